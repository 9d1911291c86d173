"""A queue of contents that knows how much room they take. Evictions with several lists are made of these."""

from collections import OrderedDict
from collections.abc import Callable, Iterator


class SizedQueue:
    """The oldest content comes first."""

    def __init__(self, size: Callable[[int], int]) -> None:
        self.room = 0
        self._size = size
        self._order: OrderedDict[int, None] = OrderedDict()

    def __contains__(self, content: int) -> bool:
        return content in self._order

    def __iter__(self) -> Iterator[int]:
        return iter(self._order)

    def __len__(self) -> int:
        return len(self._order)

    def add(self, content: int) -> None:
        """Make a content the newest, whether or not it is in the queue."""
        if content in self._order:
            self._order.move_to_end(content)
        else:
            self._order[content] = None
            self.room += self._size(content)

    def put_back(self, content: int) -> None:
        """Make a content the oldest."""
        self.add(content)
        self._order.move_to_end(content, last=False)

    def take_oldest(self) -> int:
        content, _ = self._order.popitem(last=False)
        self.room -= self._size(content)
        return content

    def discard(self, content: int) -> bool:
        """Take a content out, and return whether it was there."""
        if content not in self._order:
            return False
        del self._order[content]
        self.room -= self._size(content)
        return True

    def trim(self, room: float) -> list[int]:
        """Take out the oldest contents until the rest fit in `room`, and return them."""
        taken = []
        while self._order and self.room > room:
            taken.append(self.take_oldest())
        return taken
