"""Room for the frames that arrive while a process waits for a core."""

import socket

_SO_RCVBUFFORCE = 33
_BYTES = 4 << 20


def enlarge(receiver: socket.socket) -> None:
    """Only root may pass the host's `net.core.rmem_max`."""
    try:
        receiver.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BYTES)
    except PermissionError:
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BYTES)
