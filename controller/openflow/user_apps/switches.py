"""The switches as a user's application sees them. What it sends passes here, and is told apart from ours."""

import struct
import sys
from collections.abc import Callable
from threading import Lock
from types import FrameType
from typing import Any

from os_ken.ofproto import ofproto_v1_3 as of

from controller.core.counts import ControlCounts
from controller.core.flows import Rule
from controller.openflow.user_apps.guard import objection
from dataplane.plugins.loading import is_ours

_HEADER = struct.Struct("!BBHI")
"""Version, type, length, and the transaction id that a reply repeats."""
_MOST_REMEMBERED = 4096
_UNASKED = (of.OFPT_PACKET_IN, of.OFPT_FLOW_REMOVED, of.OFPT_PORT_STATUS, of.OFPT_ECHO_REQUEST)
_OUR_PACKET_INS = (Rule.CONTROL, Rule.ASK_CONTROLLER)


class AppDatapath:
    """Stands for os-ken's `Datapath`."""

    def __init__(self, datapath: Any, counts: ControlCounts, lock: Lock, warn: Callable[[str], None]) -> None:
        """`lock` guards the applications' part of `counts`."""
        self._datapath = datapath
        self._counts = counts
        self._lock = lock
        self._warn = warn
        self.xid: int = datapath.xid ^ 1 << 31
        """As far from our own transaction ids as can be."""
        self._sent_from: dict[int, str] = {}
        """The file and line of recent messages, by transaction id."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._datapath, name)

    def set_xid(self, msg: Any) -> int:
        with self._lock:
            self.xid = xid = int(self.xid + 1 & of.MAX_XID)
        msg.set_xid(xid)
        return xid

    def send_msg(self, msg: Any, close_socket: bool = False) -> bool:
        if msg.xid is None:
            self.set_xid(msg)
        msg.serialize()
        return self.send(msg.buf, close_socket)

    def send_barrier(self) -> bool:
        return self.send_msg(self.ofproto_parser.OFPBarrierRequest(self))

    def send(self, buf: bytes, close_socket: bool = False) -> bool:
        place, allowed, rest = _caller(), [], bytes(buf)
        while rest:
            _, _, length, xid = _HEADER.unpack_from(rest)
            length = max(length, _HEADER.size)
            message, rest = rest[:length], rest[length:]
            if reason := objection(message):
                self._warn(f"{place}: not sent: {reason}.")
                continue
            allowed.append(message)
            with self._lock:
                self._counts.app_messages_down += 1
                self._counts.app_bytes_down += length
                self._sent_from[xid] = place
                if len(self._sent_from) > _MOST_REMEMBERED:
                    del self._sent_from[next(iter(self._sent_from))]
        return bool(allowed and self._datapath.send(b"".join(allowed), close_socket))

    def caused(self, message: Any) -> bool:
        """Return whether a switch's message answers an application, or comes of one of its entries."""
        if message.msg_type == of.OFPT_PACKET_IN:
            return message.table_id != 0 or message.cookie >> 60 not in _OUR_PACKET_INS
        if message.msg_type in _UNASKED:
            ours = message.msg_type != of.OFPT_FLOW_REMOVED or (
                not message.table_id and message.priority == message.cookie >> 60 == Rule.CONTENT
            )
            return not ours
        return message.xid in self._sent_from

    def book(self, message: Any) -> None:
        """Count a message that the applications `caused`."""
        with self._lock:
            self._counts.app_messages_up += 1
            self._counts.app_bytes_up += message.msg_len
        if message.msg_type == of.OFPT_ERROR:
            kind, code = of.ofp_error_type_to_str(message.type), of.ofp_error_code_to_str(message.type, message.code)
            self._warn(f"{self._sent_from.get(message.xid)}: a switch refused this message: {kind}, {code}.")


def _caller() -> str:
    """Return the innermost place on the stack that is not ours."""
    frame: FrameType = sys._getframe()
    while frame.f_back and is_ours(frame.f_code.co_filename):
        frame = frame.f_back
    return f"{frame.f_code.co_filename}, line {frame.f_lineno}"
