"""The routers' sockets and HTTP ports. Only a socket on which nobody listens, as a killed run leaves, is removed."""

import errno
import os
import socket
import stat
from contextlib import suppress
from pathlib import Path

from cachebed.runs.experiment import Experiment
from cachebed_base.errors import InputError


def require_free(experiment: Experiment) -> None:
    """Raise `InputError` if a router could not listen where it should."""
    for router, port in experiment.http.items():
        listen(router, port).close()
    for router, path in experiment.sockets.items():
        if not os.path.isdir(path.parent):
            cause = f"there is no folder {path.parent}"
        elif not os.access(path.parent, os.W_OK | os.X_OK):
            cause = f"the folder {path.parent} cannot be written to"
        elif os.path.lexists(path) and not _abandoned(path):
            cause = f"{path} is in use" if _is_socket(path) else f"{path} exists, and is not a socket"
        else:
            continue
        raise InputError(f"topology.routers.{router}.socket: {cause}. Choose another path.")


def listen(router: str, port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else os.strerror(error.errno or 0)
        raise InputError(f"topology.routers.{router}.http: port {port} will not do: {cause}. Choose another.") from None


def front_name(experiment: Experiment, router: str) -> str:
    """Return the name of the socket, in the run's staging folder, between a router's HTTP front and its agent."""
    return f"front-{experiment.network.index[router]}"


def make_way(experiment: Experiment) -> None:
    require_free(experiment)
    clear_away(experiment)


def clear_away(experiment: Experiment) -> None:
    for path in filter(_abandoned, experiment.sockets.values()):
        with suppress(OSError):
            path.unlink()


def _is_socket(path: Path) -> bool:
    return os.path.lexists(path) and stat.S_ISSOCK(path.lstat().st_mode)


def _abandoned(path: Path) -> bool:
    with suppress(OSError), socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        try:
            if _is_socket(path):
                probe.connect(os.fspath(path))
        except ConnectionRefusedError:
            return True
    return False
