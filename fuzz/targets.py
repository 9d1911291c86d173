"""Each target hands bytes to one of our parsers. Any error but the parser's own refusal is a finding."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from cachebed.scenario.reading.document import Document, parse
from cachebed.scenario.resolve import resolve
from cachebed.workload.traces import is_trace, open_trace, survey
from cachebed_base.errors import InputError
from controller.placement.files import read_placement, read_problem
from dataplane.codec import ndn, reliability
from dataplane.codec.tlv import BadFrame
from dataplane.control import messages
from dataplane.control.channel import Channel
from dataplane.core.catalogue import Catalogue
from dataplane.core.packets import Frame
from dataplane.core.timers import Timers
from dataplane.face.repair_packets import Codec, RepairCoder
from topologies.files import read_topology

FRAME_GAP = b"\n--\n"
"""Parts the control frames of one conversation."""

_CATALOGUE = Catalogue([0, 1, 3, 70], [0, 0, 0, 0], (("a",),), chunk_size=4)


def frame(data: bytes) -> None:
    with suppress(BadFrame):
        read = reliability.decode(data)
        packet = read.packet if isinstance(read, Frame) else read
        if isinstance(read, Frame) and read.repair is not None:
            RepairCoder(_CATALOGUE, Codec(ndn.encode, ndn.decode)).decode(read.repair)
        if packet is not None and _CATALOGUE.explains(packet):
            assert len(ndn.encode(packet)) == ndn.encoded_size(packet, _CATALOGUE.chunk_size)


def control(data: bytes) -> None:
    channel = Channel(1, 0.001, Timers(), lambda frame: None, lambda now: channel.send(messages.Inventory({}), now))
    for now, part in enumerate(data.split(FRAME_GAP)):
        with suppress(BadFrame):
            channel.receive(part, now)
    with suppress(BadFrame):
        messages.encode(messages.decode(data))


def topology(data: bytes) -> None:
    with suppress(InputError):
        network = read_topology(_file(data)).network
        for link in network.links.values():
            assert 0 <= link.loss <= 1 and min(link.delay, link.cost, link.queue) >= 0, link
            assert link.rate is None or link.rate > 0, link


def trace(data: bytes) -> None:
    with suppress(InputError):
        is_trace(path := _file(data))
        found = survey(open_trace(path))
        assert found.requests > 0 and 0 <= found.seconds < float("inf")


def scenario(data: bytes) -> None:
    """The scenario's folder is empty, so it can name no plug-in there."""
    with suppress(InputError):
        resolved = resolve(Document.read(_file(data)))
        for label in resolved.specs:
            parse(resolved.text(label), "the resolved scenario")


def problem(data: bytes) -> None:
    for read in (read_problem, read_placement):
        with suppress(InputError):
            read(_file(data))


TARGETS: dict[str, Callable[[bytes], None]] = {
    target.__name__: target for target in (frame, control, topology, trace, scenario, problem)
}


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="cachebed-fuzz-")


def _file(data: bytes) -> Path:
    (path := Path(_folder().name, "input")).write_bytes(data)
    return path
