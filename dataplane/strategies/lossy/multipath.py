"""The paper's routing and replication. `Multipath` is its multipath baseline, and the base class of POT and PGA."""

from collections.abc import Mapping, Sequence
from random import Random
from typing import Annotated, ClassVar, Literal

from annotated_types import Ge, Le

from dataplane.api import (
    LOCAL,
    Catalogue,
    Data,
    InputError,
    Interest,
    Request,
    Routes,
    Share,
    Strategy,
)
from dataplane.strategies.lossy.chart import NEWS, Chart, Way
from dataplane.strategies.lossy.paths import read_faces, write_faces
from dataplane.strategies.messages import UNCACHED, claim_copy

_PAPER_PROBABILITY = 0.1


class Multipath(Strategy):
    """Send each request along one of the shortest few paths, at random, and leave copies on the way back.

    The first path is the default route, and is left to the switches. On any other, the Interest's mark ends with
    the faces still to take. One seed gives a request the same path under this strategy and all that extend it.
    """

    paths: Annotated[int, Ge(1), Le(16)] = 1
    """Among how many shortest paths each request draws one."""
    replication: Literal["lce", "lcd", "bernoulli"] = "lce"
    """Which caches are offered a passing content: all, the first below its source, or each by chance."""
    p: Share | None = None
    """That chance, under bernoulli; 0.1 if not given."""

    _HEAD: ClassVar[int] = 0
    """How many bytes a subclass puts in an Interest's mark, before the faces."""

    def __post_init__(self) -> None:
        if self.p is not None and self.replication != "bernoulli":
            raise InputError(f"'p' would do nothing under {self.replication}. Set 'replication' to bernoulli.")

    def brief(self, routes: Routes, catalogue: Catalogue) -> Mapping[str, Routes]:
        return dict.fromkeys(routes.network.names, routes.over(routes.network))

    def start(self) -> None:
        self._chart = Chart(self.router, self.router.briefing, self.paths)
        self._path_random = Random(self.router.random.getrandbits(64))
        self._detours: dict[int, bytes] = {}
        """The faces for each content whose latest request here drew another path than the first."""

    def on_request(self, request: Request) -> bool:
        draw, ways = self._path_random.random(), self._chart.ways(request.content)
        self._detours.pop(request.content, None)
        if ways:
            if number := int(draw * len(ways)):
                self._detours[request.content] = ways[number].faces
            self._on_way(request.content, ways[number])
        return True

    def on_interest(self, interest: Interest, face: int) -> bool:
        # A cache that fills, and a consumer whose Interest has looped, ask by the default routes.
        if face == LOCAL and not interest.direct:
            interest.mark = bytes(self._HEAD) + self._detours.get(interest.content, b"")
        return True

    def on_miss(self, interest: Interest, face: int) -> Sequence[int] | None:
        if len(interest.mark) <= self._HEAD:
            return None
        first, *rest = read_faces(interest.mark[self._HEAD :])
        interest.mark = interest.mark[: self._HEAD]
        if first not in self.router.faces or not self.router.is_up(first):
            return None
        interest.mark += write_faces(rest)
        return (first,)

    def on_answer(self, interest: Interest, data: Data) -> None:
        if self.replication == "lcd":
            data.mark = UNCACHED

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        if self.replication == "bernoulli":
            return self.router.random.random() < (_PAPER_PROBABILITY if self.p is None else self.p)
        return self.replication == "lce" or claim_copy(self.router, data)

    def on_link(self, face: int, up: bool) -> None:
        self._chart.on_link()
        self._detours.clear()

    def on_signal(self, message: bytes, face: int) -> None:
        if message.startswith(NEWS):
            self._chart.on_news(message)

    def _on_way(self, content: int, way: Way) -> None:
        """Called when a local request has drawn its path."""
