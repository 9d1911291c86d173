"""An agent's links: it frames what the router sends, and holds what arrives until it is due.

tc has no delay without netem, and its token bucket passes a lone frame at once. So the receiving agent holds each
frame until it would have arrived over the real link, reckoned from the time stamp that the sender put in it. The same
reckoning marks Data that has queued for long, and draws jitter and bursty loss. A held frame is on its link, and is
lost if that fails.

Link repair and coding must know which link a frame takes, and for a routed Interest only the switch knows. So on a
link that does either, tc turns routed frames back into the switch, which labels them with the face. The agent knows
them for its own, and sends them on with their numbers.
"""

from collections import Counter, OrderedDict, deque
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from heapq import heapify, heappop, heappush
from itertools import count

from dataplane.api.strategy import Face
from dataplane.api.transport import Coding
from dataplane.codec import ethernet, reliability
from dataplane.codec.ndn_fast import FastCodec
from dataplane.codec.short_chunks import TrimmingCodec
from dataplane.codec.tlv import BadFrame
from dataplane.core.packets import LOCAL, PARCEL, ROUTED, Data, Frame, Interest, Packet
from dataplane.core.timers import NEVER, Timers
from dataplane.face.meter import Meter
from dataplane.face.repair_packets import Codec
from dataplane.face.service import LinkService, protects
from dataplane.face.timing import LOST, Transit
from dataplane.router_config import RouterConfig
from topologies.routing import lane_of

_MOST_ROUTED = 4096


class Faces:
    def __init__(self, config: RouterConfig) -> None:
        self.meter = Meter(config.catalogue)
        self.timers = Timers()
        self.unsent: deque[bytes] = deque()
        self.held: list[tuple[float, int, int, Packet | Frame, float]] = []
        """A heap: when each is due, its order, its face, and after the frame when it was sent."""
        self.data_sent: Counter[int] = Counter()
        self.data_bytes: Counter[int] = Counter()
        self.parcel_bytes: Counter[int] = Counter()
        self.lost: Counter[int] = Counter()
        self.received = 0
        self._catalogue = catalogue = config.catalogue
        self._codec = TrimmingCodec(catalogue) if catalogue.sizes else FastCodec(catalogue.chunk_size)
        self._order = count()
        self._dead: frozenset[int] = frozenset()
        self._routed: OrderedDict[bytes, None] = OrderedDict()
        """The latest routed Interests, while any link repairs."""
        self._transits = {
            face: Transit((end.neighbour, config.name), end.inward, catalogue.chunk_size, config.seed, drops=False)
            for face, end in config.faces.items()
        }
        self._coding = config.setup.coding
        codec = Codec(self._codec.encode, self._decode)
        self._repairs = {
            face: LinkService(
                end.outward, end.inward, catalogue, self._coding, self.timers, partial(self._transmit, face), codec
            )
            for face, end in config.faces.items()
        }
        self.change(config.faces, frozenset())

    def change(self, faces: Mapping[int, Face], dead: frozenset[int]) -> None:
        self._faces, self._dead = faces, dead
        self._repairing = frozenset(face for face, end in faces.items() if protects(end.outward, self._coding))
        for face, end in faces.items():
            self._transits[face].set(end.inward)
            self._repairs[face].set(end.outward, end.inward)
        self.lose(dead)

    def code(self, coding: Coding | None) -> None:
        """Follow a new transport."""
        self._coding = coding
        for end in self._repairs.values():
            end.coding = coding
        self.change(self._faces, self._dead)

    @property
    def turn_back(self) -> bool:
        """Whether routed Interests come back from any link, to be numbered."""
        return bool(self._repairing)

    def lose(self, faces: Collection[int]) -> None:
        """Lose all that is under way on some links."""
        lost = [face for _, _, face, _, _ in self.held if face in faces]
        self.lost.update(lost)
        self.received -= len(lost)
        self.held[:] = [held for held in self.held if held[2] not in faces]
        heapify(self.held)
        for face in faces:
            self._transits[face].clear()
            self._repairs[face].clear()

    def longest_queue(self) -> float:
        return max((transit.longest_queue() for transit in self._transits.values()), default=0.0)

    def send(self, face: int, packet: Packet, now: float) -> None:
        if face == ROUTED:
            assert isinstance(packet, Interest)
            content, encoded = packet.name[0], self._codec.encode(packet)
            address = content << ethernet.CONTENT_SHIFT | lane_of(content) << ethernet.LANE_SHIFT | packet.branch
            self.meter.sent(packet, 0.0)
            self.unsent.append(
                ethernet.header(ethernet.TO_ROUTE | address, self._catalogue.homes[content], now) + encoded
            )
            if self._repairing:
                self._routed[encoded] = None
                if len(self._routed) > _MOST_ROUTED:
                    self._routed.popitem(last=False)
        elif face in self._repairing:
            self._repairs[face].send(packet, now)
        else:
            self._note(face, packet, self.meter.sent(packet, self._faces[face].outward.cost))
            self.unsent.append(ethernet.header(ethernet.TO_FACE | face, 0, now) + self._codec.encode(packet))

    def take(self, frame: bytes, now: float, not_before: float) -> None:
        """Hold a frame from the switch. One that was sent before `not_before` is lost. Raises `BadFrame`."""
        face, body = ethernet.destination_of(frame) & ethernet.BRANCH_MASK, frame[ethernet.HEADER :]
        read = reliability.decode(body, self._decode)
        packet = read.packet if isinstance(read, Frame) else read
        sent = now + 1 - ethernet.age_of(frame, now + 1)  # In a pause, the sender's clock may be a little ahead.
        if face == LOCAL and isinstance(read, Interest):
            self.meter.returned(read)
            heappush(self.held, (now, next(self._order), face, read, now))
        elif face not in self._faces:
            return
        elif isinstance(read, Interest) and self._routed and body in self._routed:
            self.meter.returned(read)
            if sent >= not_before:
                self.send(face, read, sent)
        elif (
            face in self._dead
            or sent < not_before
            or (due := self._transits[face].arrival(sent, len(frame), packet)) == LOST
        ):
            self.lost[face] += 1
        else:
            self.received += 1
            heappush(self.held, (due, next(self._order), face, read, sent))

    def release(self, now: float) -> tuple[int, Sequence[Packet]]:
        """Return the first held frame's face, and the packets that it brings the router."""
        _, _, face, read, _ = heappop(self.held)
        return face, self._repairs[face].receive(read, now) if isinstance(read, Frame) else (read,)

    def drop_first(self) -> None:
        """It then shows as an unplanned drop."""
        self.received -= heappop(self.held)[2] != LOCAL

    @property
    def due(self) -> float:
        return min(self.held[0][0] if self.held else NEVER, self.timers.next)

    def _decode(self, encoded: bytes) -> Packet:
        if not self._catalogue.explains(packet := self._codec.decode(encoded)):
            raise BadFrame("no such chunk")
        return packet

    def _note(self, face: int, packet: Packet | None, size: int, repairs_data: bool = False) -> None:
        if type(packet) is Data or repairs_data:
            self.data_sent[face] += 1
            self.data_bytes[face] += size
        elif type(packet) is Interest and packet.name[1] == PARCEL:
            self.parcel_bytes[face] += size

    def _transmit(self, face: int, frame: Frame, again: bool, now: float) -> None:
        self._note(
            face,
            frame.packet,
            self.meter.sent_reliably(frame, again, self._faces[face].outward.cost),
            frame.repairs_data,
        )
        self.unsent.append(
            ethernet.header(ethernet.TO_FACE | face, 0, now) + reliability.encode(frame, self._codec.encode)
        )
