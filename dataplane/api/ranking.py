"""Contents in the order of a score, for evictions that would otherwise sort their whole cache for each newcomer."""

from collections.abc import Iterator
from heapq import heappop, heappush
from typing import Any


class Ranking:
    """Setting a score, and each step through the lowest ones, takes logarithmic time. Scores may be tuples."""

    def __init__(self) -> None:
        self._entries: dict[int, tuple[Any, int]] = {}
        self._heap: list[tuple[Any, int]] = []
        """Has every entry, and outdated ones."""

    def __contains__(self, content: int) -> bool:
        return content in self._entries

    def __getitem__(self, content: int) -> Any:
        return self._entries[content][0]

    def __setitem__(self, content: int, score: Any) -> None:
        entry = self._entries[content] = score, content
        heappush(self._heap, entry)
        if len(self._heap) > 2 * len(self._entries):
            self._heap = sorted(self._entries.values())

    def discard(self, content: int) -> None:
        self._entries.pop(content, None)

    def __iter__(self) -> Iterator[int]:
        """Give the contents, the lowest score first. No score may be set meanwhile."""
        heap, entries = self._heap, self._entries
        while heap and entries.get(heap[0][1]) is not heap[0]:
            heappop(heap)
        frontier = [(heap[0], 0)] if heap else []
        while frontier:
            entry, place = heappop(frontier)
            if entries.get(entry[1]) is entry:
                yield entry[1]
            for child in range(2 * place + 1, min(2 * place + 3, len(heap))):
                heappush(frontier, (heap[child], child))
