"""The wires between the routers, on which tc loses, shapes and queues frames.

A link is two veth pairs, whose inner ends mirror into each other. Open vSwitch sends on all its ports through
one socket, so a queue on a port itself would block the others; the mirrored copy belongs to no socket.

    router a: f1 -- w3f1  <mirror>  w7f2 -- f2 :router b

A frame from a to b meets its loss filter, and then its token bucket, on the way out of b's inner end.

A link fails when its inner ends go down, which takes the carrier from both switches' ports. The kernel does not
count what a switch then sends there, so for that time a filter on the port turns it into a *sink* that does.

On a link that repairs or codes, a filter on the port turns routed Interests back: `dataplane.agent.faces` says why.
"""

import json
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cachebed.backends.emulator.network import commands
from dataplane.api.transport import Coding
from dataplane.codec import ethernet
from dataplane.face.service import protects
from dataplane.face.timing import burst_bytes, queue_bytes
from topologies.network import Arc, Link, Network

_STOLEN, _PASS = "6 0 0 4", "6 0 0 0"
"""Classic BPF returns. A stolen frame vanishes without an error for its sender."""
_RANDOM = "32 0 0 4294963256"
_OURS = f"protocol {ethernet.NDN_TYPE:#x}"
_TURN_BACK = (
    f"filter add dev f{{0}} egress {_OURS} prio 2 u32 match u8 {ethernet.TO_ROUTE >> 40} 0xff at -{ethernet.HEADER} "
    "action mirred ingress redirect dev f{0}"
)
_FIRST_INDEX = 10_000
"""The kernel may put off the news of a carrier for a second if both ends of a veth pair have the same index."""


@dataclass(frozen=True)
class WireCounts:
    """Of one direction."""

    frames: int
    bytes: int
    lost: int
    overflow: int
    queued: int


def loss_program(loss: float) -> str:
    """Return classic BPF that drops a frame with the given probability."""
    threshold = round(loss * 2**32)
    if threshold >= 2**32:
        return f"1,{_STOLEN}"
    return f"4,{_RANDOM},53 1 0 {threshold},{_STOLEN},{_PASS}"


def _devices() -> dict[str, list[int]]:
    lines = (line.partition(":") for line in Path("/proc/net/dev").read_text().splitlines()[2:])
    return {name.strip(): list(map(int, numbers.split())) for name, _, numbers in lines}


class Wires:
    def __init__(self, network: Network, chunk_size: int, dilation: float = 1.0) -> None:
        """tc keeps real time, so `dilation` divides its rates. Buckets and queues keep their bytes."""
        self._dilation = dilation
        self._network = network
        self._chunk_size = chunk_size
        self.mtu = ethernet.largest_frame(chunk_size) - ethernet.HEADER
        self._hosts: Mapping[str, Any] = {}
        self._dead: frozenset[Arc] = frozenset()
        self._sinks: set[Arc] = set()
        self._filtered: set[Arc] = set()
        self._repairing: set[Arc] = set()
        self._coding: Coding | None = None
        self._ever_lossy: set[Arc] = set()

    def inner_end(self, router: str, neighbour: str) -> str:
        return f"w{self._network.index[router]}f{self._network.faces[router][neighbour]}"

    def build(self, hosts: Mapping[str, Any]) -> None:
        """Make every link. `hosts` are the routers' Mininet nodes; the ends there are left down."""
        self._hosts = hosts
        commands.batch("ip", self._interfaces())
        commands.batch("tc", self._queues())

    def prepare_to_fail(self, arcs: Iterable[Arc]) -> None:
        """Make the sinks of some links ahead of time, so that their failure is quicker."""
        new = set(arcs) - self._sinks
        self._sinks |= new
        for a, faces in self._faces_by_router(new).items():
            made = (
                f"link add name s{face} mtu {self.mtu} up type veth peer name {self._sink(a, b)} mtu {self.mtu} netns 1"
                for b, face in faces.items()
            )
            commands.batch("ip", made, self._hosts[a])
        self._allow_filters(new)
        if new:
            commands.batch("ip", (f"link set dev {self._sink(*arc)} up" for arc in new))

    def change(self, network: Network, dead: frozenset[Arc]) -> None:
        """Give the links new values, and have exactly the `dead` ones down."""
        before, self._network = self._network, network
        shaping = [line for arc, link in network.links.items() for line in self._shaping(arc, before.links[arc], link)]
        if shaping:
            commands.batch("tc", shaping)
        self.turn_back_routed(self._coding)
        failed, mended, self._dead = dead - self._dead, self._dead - dead, dead
        self.prepare_to_fail(failed)
        self._ever_lossy |= failed
        divert = (
            "filter add dev f{0} egress " + _OURS + " prio 1 u32 match u32 0 0 action mirred egress redirect dev s{0}"
        )
        self._at_ports(failed, divert)
        if failed or mended:
            states = ((arc, "down" if arc in dead else "up") for arc in failed | mended)
            commands.batch("ip", (f"link set dev {self.inner_end(*arc)} {state}" for arc, state in states))
        self._at_ports(mended, "filter delete dev f{0} egress prio 1")

    def turn_back_routed(self, coding: Coding | None) -> None:
        """Have exactly the links that repair or code turn routed frames back."""
        before, self._coding = self._repairing, coding
        self._repairing = {arc for arc, link in self._network.links.items() if protects(link, coding)}
        self._allow_filters(self._repairing)
        self._at_ports(self._repairing - before, _TURN_BACK)
        self._at_ports(before - self._repairing, "filter delete dev f{0} egress prio 2")

    def read(self) -> dict[Arc, WireCounts]:
        """The loss filter keeps no count: what it took is what came in and went nowhere else."""
        devices = _devices()
        listed = json.loads(commands.run(["tc", "-s", "-j", "qdisc", "show"]))
        buckets = {queue["dev"]: queue for queue in listed if queue["kind"] == "tbf"}
        counts = {}
        for a, b in self._network.links:
            size, frames = devices[self.inner_end(a, b)][:2]
            out = self.inner_end(b, a)
            _, sent, _, refused = devices[out][8:12]
            overflow, queued = (buckets.get(out, {}).get(key, 0) for key in ("drops", "qlen"))
            lost = max(frames - sent - refused - overflow - queued, 0) if (a, b) in self._ever_lossy else 0
            sunk_size, sunk = devices[self._sink(a, b)][:2] if (a, b) in self._sinks else (0, 0)
            counts[a, b] = WireCounts(frames + sunk, size + sunk_size, lost + sunk, overflow, queued)
        return counts

    def bytes_sent(self) -> dict[Arc, int]:
        """Return what has entered each wire while it was up. Unlike `read`, it starts no process."""
        devices = _devices()
        return {arc: devices[self.inner_end(*arc)][0] for arc in self._network.links}

    def _allow_filters(self, arcs: set[Arc]) -> None:
        self._at_ports(arcs - self._filtered, "qdisc add dev f{0} clsact")
        self._filtered |= arcs

    def _sink(self, router: str, neighbour: str) -> str:
        return f"s{self.inner_end(router, neighbour)}"

    def _faces_by_router(self, arcs: Collection[Arc]) -> dict[str, dict[str, int]]:
        found: dict[str, dict[str, int]] = {}
        for a, b in arcs:
            found.setdefault(a, {})[b] = self._network.faces[a][b]
        return found

    def _at_ports(self, arcs: Collection[Arc], line: str) -> None:
        """Run a tc command for the sender's port of each arc, with its face filled in."""
        for router, faces in self._faces_by_router(arcs).items():
            commands.batch("tc", map(line.format, faces.values()), self._hosts[router])

    def _interfaces(self) -> Iterator[str]:
        for index, (a, b) in enumerate(self._network.links, _FIRST_INDEX):
            inner = f"name {self.inner_end(a, b)} index {index} mtu {self.mtu} up"
            outer = f"name f{self._network.faces[a][b]} mtu {self.mtu} netns {self._hosts[a].pid}"
            yield f"link add {inner} type veth peer {outer}"

    def _queues(self) -> Iterator[str]:
        for a, b in self._network.links:
            yield f"qdisc add dev {self.inner_end(a, b)} clsact"
        for (a, b), link in self._network.links.items():
            into, out = self.inner_end(a, b), self.inner_end(b, a)
            yield f"filter add dev {into} ingress {_OURS} u32 match u32 0 0 action mirred egress mirror dev {out}"
            yield from self._shaping((a, b), Link(), link)

    def _shaping(self, arc: Arc, old: Link, link: Link) -> Iterator[str]:
        """Give the tc commands that turn one link into another. A token bucket that is replaced keeps its counts."""
        out = self.inner_end(arc[1], arc[0])
        old_loss, loss = (each.loss if each.burst is None else 0.0 for each in (old, link))
        if loss != old_loss:
            self._ever_lossy.add(arc)
            yield f'filter replace dev {out} egress {_OURS} prio 1 handle 1 bpf da bytecode "{loss_program(loss)}"'
        if link.rate and link.rate != old.rate:
            burst = burst_bytes(link, self._chunk_size)
            limit = min(queue_bytes(link, self._chunk_size) - burst, 2**32 - 1)
            rate = 8 * math.ceil(link.rate / self._dilation / 8)  # tc counts whole bytes a second.
            yield f"qdisc replace dev {out} root handle 1: tbf rate {rate}bit burst {burst} limit {limit}"
