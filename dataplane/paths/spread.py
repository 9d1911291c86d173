"""Fetching a generation over several paths, each under its own window.

Invariants:
- No chunk is given to a path ahead of time. A path takes the next one when its window has room, so each carries as
  much as it delivers.
- A chunk that is lost or Nacked moves to another path. A path that has fallen silent is left alone for a while.
- While chunks are left, the first usable path has a turn in its flow's queue.
"""

from collections import deque
from typing import Final

from dataplane.coding.echelon import Echelon
from dataplane.core.packets import SEGMENT, Data, Interest
from dataplane.fetching.consumer import Delivery, Download
from dataplane.fetching.fetch import HORIZON, ChunkFetch, Owner
from dataplane.fetching.fetcher import Fetcher
from dataplane.fetching.flow import Flow
from dataplane.paths.table import PathTable

_MOST_MOVES: Final = 3
"""After so many, a chunk stays on its path, and the usual rules for retries decide."""
_FIRST_REST: Final = 0.25
_LONGEST_REST: Final = 8.0


class _Path:
    def __init__(self, label: int, flow: Flow) -> None:
        self.label = label
        self.flow = flow
        self.rest = self.rests_until = 0.0

    def failed(self, now: float) -> None:
        if now >= self.rests_until:
            self.rest = min(max(2 * self.rest, _FIRST_REST), _LONGEST_REST)
            self.rests_until = now + self.rest


class Multipath:
    """The consumers' `Delivery`. What a plan delivers it leaves to `planned`."""

    def __init__(self, table: PathTable, fetcher: Fetcher, planned: Delivery) -> None:
        self._table = table
        self._fetcher = fetcher
        self._planned = planned
        self._paths: dict[tuple[Flow, int], _Path] = {}

    def takes(self, content: int, generation: int) -> bool:
        return self._planned.takes(content, generation) or bool(self._table.labels(content))

    def fetch(self, download: Download, generation: int, now: float) -> None:
        if self._planned.takes(download.content, generation):
            self._planned.fetch(download, generation, now)
        else:
            _Spread(self, download, generation).start(now)

    def paths(self, content: int) -> list[_Path]:
        """Return a content's paths, the ordinary one first."""
        ordinary = self._fetcher.flow(content)
        found = []
        for label in (0, *self._table.labels(content)):
            if (ordinary, label) not in self._paths:
                self._paths[ordinary, label] = _Path(label, self._fetcher.new_flow() if label else ordinary)
            found.append(self._paths[ordinary, label])
        return found


class _Turn:
    """A generation's place in one path's queue for the window."""

    def __init__(self, spread: "_Spread", path: _Path, now: float) -> None:
        self.rank = spread.rank
        self.born = now
        self._spread = spread
        self._path = path

    @property
    def wanted(self) -> bool:
        return not self._spread.download.over

    def take_turn(self, now: float) -> None:
        self._spread.take_turn(self._path, now)

    def give_up(self, now: float) -> None:
        self._spread.path_died(self._path, now)


class _Spread(Owner):
    def __init__(self, multipath: Multipath, download: Download, generation: int) -> None:
        consumer = download.consumer
        self.download = download
        self.rank = consumer.fetcher.rank(download.content)
        self._multipath = multipath
        self._segments = consumer.catalogue.segments(download.content, generation)
        self._later = consumer.catalogue.chunks[download.content] - self._segments.stop
        self._left: deque[int] = deque()
        self._moved: dict[int, ChunkFetch] = {}
        """By segment: the fetch on the path that it last left."""
        self._on: dict[ChunkFetch, _Path] = {}
        self._queued: set[_Path] = set()
        self._echelon = Echelon(consumer.catalogue.generation)
        self._payloads: dict[int, bytes] = {}

    def start(self, now: float) -> None:
        """What the router holds, or has asked for on any path, needs no window."""
        content, forwarder = self.download.content, self.download.consumer.fetcher.forwarder
        paths = self._multipath.paths(content)
        for segment in self._segments:
            for path in paths:
                if forwarder.needs_no_link((content, SEGMENT, path.label, segment), now):
                    self._ask(path, segment, now)
                    break
            else:
                self._left.append(segment)
        self._queue(now)

    def take_turn(self, path: _Path, now: float) -> None:
        self._queued.discard(path)
        if self._left and path in self._worth_using(now):
            self._ask(path, self._left.popleft(), now)
        self._queue(now)

    def path_died(self, path: _Path, now: float) -> None:
        self._queued.discard(path)
        path.failed(now)
        if self._left and all(each.flow.silence >= HORIZON for each in self._usable(now)):
            self.download.end("timeout", now)
        self._queue(now)

    def received(self, fetch: ChunkFetch, data: Data, source: int, now: float) -> None:
        download, path = self.download, self._forget(fetch)
        if data.hops:
            path.rest = path.rests_until = 0.0
        download.count(fetch.name[3], source, data.hops)
        download.consumer.progress += 1
        self._payloads.update(self._echelon.add(fetch.name[3], data.coefficients, data.payload))
        if len(self._payloads) == len(self._segments):
            download.decoded(self._segments, [self._payloads[segment] for segment in self._segments], now)
        elif len(self._queued) < 2:
            self._queue(now)

    def gave_up(self, fetch: ChunkFetch, reason: str, now: float) -> None:
        self.download.end(reason, now)

    def rescue(self, fetch: ChunkFetch, failed: Interest, now: float) -> bool:
        return self.download.rescue(fetch, failed, now)

    def moves(self, fetch: ChunkFetch, refused: bool, now: float) -> bool:
        path, segment, retries = self._on[fetch], fetch.name[3], self.download.policy.retries
        if refused or path.flow.silence > path.flow.srtt:
            path.failed(now)
        others = [each for each in self._multipath.paths(self.download.content) if each is not path]
        most = _MOST_MOVES if retries is None else min(retries, _MOST_MOVES)
        if fetch.attempt >= most or all(now < each.rests_until for each in others):
            return False
        self._forget(fetch)
        fetch.cancel()
        self.download.consumer.fetcher.counts.retransmissions += 1
        self._moved[segment] = fetch
        self._left.appendleft(segment)
        self._queue(now)
        return True

    def _usable(self, now: float) -> list[_Path]:
        paths = self._multipath.paths(self.download.content)
        return [path for path in paths if now >= path.rests_until] or paths

    def _worth_using(self, now: float) -> list[_Path]:
        """A further path must not be given a chunk that the first would bring sooner."""
        first, *further = self._usable(now)
        flow = first.flow
        alone = flow.srtt + (len(self._left) + self._later) * max(flow.interval, flow.srtt / flow.window)
        return [first, *(path for path in further if path.flow.srtt <= 1.1 * alone or not flow.srtt)]

    def _queue(self, now: float) -> None:
        for path in self._worth_using(now) if self._left else ():
            if self._left and path not in self._queued and not self.download.over:
                self._queued.add(path)
                path.flow.enqueue(_Turn(self, path, now), False, now)

    def _ask(self, path: _Path, segment: int, now: float) -> None:
        download = self.download
        name = (download.content, SEGMENT, path.label, segment)
        fetch = ChunkFetch(download.consumer.fetcher, path.flow, self, name, download.policy, self.rank)
        fetch.issued, fetch.wanted_since = download.issued, download.wanted_since
        if segment in self._moved:
            fetch.follow(self._moved[segment])
        self._on[fetch] = path
        download.fetches[fetch] = None
        fetch.born = now
        fetch.take_turn(now)

    def _forget(self, fetch: ChunkFetch) -> _Path:
        del self.download.fetches[fetch]
        return self._on.pop(fetch)
