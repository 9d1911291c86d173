"""A link's timing when each content moves as one message.

The message stands for a train of chunks, and is handed over when its last chunk arrives. Its first came earlier, and a
real router would have sent that on at once. So each link notes when the head arrived, and the next link may send from
then on, in whatever time it had free. Interests take their first chunk's time, and do not queue. Nothing overflows:
the chunks' transport would have slowed down instead.

A message may rightly take very long on a busy link, so no timeout can tell that a failure has taken it. Its requester
would have missed the next chunk within a round trip. So a link that fails Nacks the Interests that it carried.
"""

from bisect import bisect_right
from typing import Final

from dataplane.codec.ethernet import frame_sizes
from dataplane.core.packets import Data, Interest, pending_key
from dataplane.face.timing import Transit
from topologies.network import Arc, Link

_MOST_SPELLS: Final = 256


class Heads:
    """By router and nonce: when a message's first and last chunks arrive there. All links share it."""

    def __init__(self) -> None:
        self.times: dict[tuple[str, int], tuple[float, float]] = {}
        self._limit = 1024

    def note(self, router: str, nonce: int, head: float, tail: float, now: float) -> None:
        if len(self.times) > self._limit:
            self.times = {key: times for key, times in self.times.items() if times[1] >= now}
            self._limit = 1024 + 2 * len(self.times)
        self.times[router, nonce] = head, tail


class ObjectTransit(Transit):
    def __init__(self, arc: Arc, link: Link, chunk_size: int, heads: Heads) -> None:
        super().__init__(arc, link, chunk_size, 0, False)
        self._arc = arc
        self._heads = heads
        self._interest_bytes, self._data_bytes = frame_sizes(chunk_size)
        self._spells: list[float] = []
        """The starts and ends, in turn, of the times in which the link sends."""
        self.asked: dict[object, Interest] = {}
        """The latest Interest for each content and hint that has crossed. Most have long been answered."""

    @property
    def only_delays(self) -> bool:
        return False

    def clear(self) -> None:
        self._spells = []

    def arrival(self, sent: float, size: int, packet: object) -> float:
        delay, byte_time = self.link.delay, self._byte_time
        if isinstance(packet, Interest):
            self.asked[pending_key(packet.name, packet.hint)] = packet
        if not isinstance(packet, Data):
            return sent + min(size, self._interest_bytes) * byte_time + delay
        known = self._heads.times.get((self._arc[0], packet.nonce)) if self._heads.times else None
        head, tail = known[0] if known is not None and known[1] == sent else sent, sent
        if byte_time:
            one_chunk = min(size, self._data_bytes) * byte_time
            begins, ends = self._book(head, size * byte_time)
            self._peak = max(self._peak, begins - head)
            head, tail = begins + one_chunk, max(ends, sent + one_chunk)
        if head < tail:
            self._heads.note(self._arc[1], packet.nonce, head + delay, tail + delay, sent)
        return tail + delay

    def _book(self, earliest: float, seconds: float) -> tuple[float, float]:
        """Take so many seconds of the link's free time from `earliest` on, and return when they begin and end."""
        spells = self._spells
        place = bisect_right(spells, earliest)
        first = place - place % 2
        start = spells[first] if place % 2 else earliest
        begins = time = spells[place] if place % 2 else earliest
        after = place + place % 2
        while after < len(spells) and spells[after] - time < seconds:
            seconds -= spells[after] - time
            time, after = spells[after + 1], after + 2
        spells[first:after] = [start, time + seconds]
        if len(spells) > 2 * _MOST_SPELLS:
            del spells[:_MOST_SPELLS]
        return begins, time + seconds
