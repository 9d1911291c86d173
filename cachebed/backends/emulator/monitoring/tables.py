"""Reads a switch's flow table where `ovs-ofctl` does, so that the controller and its counts take no part."""

import os
import socket
import struct
from collections.abc import Iterator
from contextlib import suppress

from cachebed.backends.emulator.network.node import BRIDGE, RouterNode
from cachebed.runs.steering import TableRow
from cachebed_base.errors import InputError
from controller.core.flows import SHARED_COOKIE, Match, Rule, cookie_of, read_cookie
from controller.openflow.messages import AGENT_PORT

# OpenFlow 1.3.
_HEADER = struct.Struct("!BBHI")
_VERSION, _HELLO, _ERROR, _ECHO, _ECHO_REPLY, _REQUEST, _REPLY = 4, 0, 1, 2, 3, 18, 19
_FLOWS_REQUEST = struct.Struct("!HH4x B3xII4xQQ HH4x")
"""Kind and flags; table, port, group, cookie and its mask; an empty match."""
_ENTRY = struct.Struct("!HB9xHH8xQQ")
"""Length, table, priority, idle timeout, cookie, packets."""
_OUTPUT = struct.Struct("!HHI8x")
"""Type 0, length 16, port."""
_ANY = 0xFFFFFFFF
_RULE_AND_SUBJECT = (1 << 28) - 1 << 36
"""Of a cookie, as `cookie_of` makes it."""
_PATIENCE = 10


class TableReader:
    """Open vSwitch drops a connection that is idle for two minutes, so one that has failed is made anew."""

    def __init__(self, node: RouterNode) -> None:
        self._node = node
        self._socket: socket.socket | None = None
        self._requests: list[bytes] = []
        """Those whose answers have not been read."""

    def ask(self, only: tuple[int, int] | None) -> None:
        """Ask for all entries, or `only` for those of a content, those of a home, and those that contents share."""
        if self._requests:  # The last look failed elsewhere, and its answers would be taken for this one's.
            self._hang_up()
        cookies = [(0, 0)]
        if only is not None:
            rules = zip((Rule.CONTENT, Rule.HOME), only, strict=True)
            cookies = [(cookie_of(Match(rule, subject)), _RULE_AND_SUBJECT) for rule, subject in rules]
            cookies[0] = cookies[0][0], _RULE_AND_SUBJECT | SHARED_COOKIE
            cookies.append((Rule.CONTENT << 60 | SHARED_COOKIE, 15 << 60 | SHARED_COOKIE))
        bodies = (_FLOWS_REQUEST.pack(1, 0, 0xFF, _ANY, _ANY, *cookie, 1, 4) for cookie in cookies)
        self._requests = [_message(_REQUEST, body) for body in bodies]
        try:
            self._send()
        except OSError:
            self._hang_up()

    def rows(self) -> list[TableRow]:
        """Wait for the answer. Entries that the controller did not make are left out.

        Raises `InputError` if there is none, which refuses the look and leaves the run alone.
        """
        try:
            with suppress(ConnectionError):
                if self._socket is not None:
                    return self._receive(self._socket)
            self._hang_up()
            return self._receive(self._send())
        except OSError as error:
            self._hang_up()
            raise InputError(f"the flow table of {self._node.name} cannot be read just now: {error}.") from None

    def _send(self) -> socket.socket:
        link = self._socket or self._connect()
        link.sendall(b"".join(self._requests))
        return link

    def _receive(self, link: socket.socket) -> list[TableRow]:
        rows: list[TableRow] = []
        awaited = len(self._requests)
        while awaited:
            _, kind, length, _ = _HEADER.unpack(self._read(_HEADER.size))
            body = self._read(length - _HEADER.size)
            if kind == _REPLY:
                rows += _entries(body)
                awaited -= not body[3] & 1
            elif kind == _ECHO:
                link.sendall(_message(_ECHO_REPLY, body))
            elif kind == _ERROR:
                raise OSError("it refused")
        self._requests = []
        return rows

    def _read(self, size: int) -> bytes:
        if len(data := self._answers.read(size)) < size:
            raise ConnectionError("it hung up")
        return data

    def _connect(self) -> socket.socket:
        link = self._socket = socket.socket(socket.AF_UNIX)
        link.settimeout(_PATIENCE)
        self._answers = link.makefile("rb")
        folder = os.open(self._node.folder, os.O_RDONLY)
        try:
            link.connect(f"/proc/self/fd/{folder}/{BRIDGE}.mgmt")  # Its own path may be too long for an address.
        finally:
            os.close(folder)
        link.sendall(_message(_HELLO, b""))
        return link

    def _hang_up(self) -> None:
        if self._socket is not None:
            self._answers.close()
            self._socket.close()
            self._socket = None


def _message(kind: int, body: bytes) -> bytes:
    return _HEADER.pack(_VERSION, kind, _HEADER.size + len(body), 0) + body


def _entries(reply: bytes) -> Iterator[TableRow]:
    at = 8
    while at < len(reply):
        length, table, priority, idle, cookie, packets = _ENTRY.unpack_from(reply, at)
        at += length
        kind, size, port = _OUTPUT.unpack_from(reply, at - _OUTPUT.size)
        if not table and cookie >> 60 == priority <= max(Rule) and (kind, size) == (0, _OUTPUT.size):
            match, flow = read_cookie(cookie, port if port < AGENT_PORT else 0)
            yield TableRow(match, flow._replace(expires=bool(idle)), packets)
