"""The forwarding of the VIP paper's AIMD rival, after Carofiglio, Gallo, Muscariello, Papalini and Wang, "Optimal
multipath congestion control and request forwarding in information-centric networks"."""

from collections import Counter, OrderedDict
from collections.abc import Mapping, Sequence

from dataplane.api import Catalogue, Data, Interest, Request, Routes, Strategy
from dataplane.strategies.downhill import downhill

_FORGET = 4.0
"""Seconds after which an Interest that was never answered no longer counts as pending."""


class LeastPending(Strategy):
    """Send each Interest on the link toward the origin that has the fewest pending for its content."""

    shed: bool = False
    """Whether a request that finds the transport's window full is refused, as a window at the network's edge would."""

    def brief(self, routes: Routes, catalogue: Catalogue) -> Mapping[str, list[list[int]]]:
        """Give each router the faces that it may use, by origin set, the shortest path first."""
        network, homes = routes.network, [downhill(routes, origins) for origins in catalogue.origin_sets]
        return {
            name: [
                [network.faces[name][other] for other in sorted(home.get(name, ()), key=list(home).index)]
                for home in homes
            ]
            for name in network.names
        }

    def start(self) -> None:
        self._sent: OrderedDict[tuple[int, int], tuple[int, float]] = OrderedDict()
        """By content and chunk, the oldest first: its face, and when it left."""
        self._by_content: Counter[tuple[int, int]] = Counter()
        self._by_face: Counter[int] = Counter()

    def on_request(self, request: Request) -> bool:
        if self.shed and self.router.must_wait(request.content):
            self.router.refuse(request)
            return False
        return True

    def on_miss(self, interest: Interest, face: int) -> Sequence[int] | None:
        """Break ties by the Interests pending for all contents. For a content of one chunk, that always decides."""
        router, content = self.router, interest.content
        self._settle((content, interest.chunk))
        while self._sent and next(iter(self._sent.values()))[1] < router.now - _FORGET:
            self._settle(next(iter(self._sent)))
        faces = list(filter(router.is_up, router.briefing[router.catalogue.homes[content]]))
        if interest.direct or not faces:
            return None
        best = min(faces, key=lambda face: (self._by_content[content, face], self._by_face[face]))
        self._sent[content, interest.chunk] = best, router.now
        self._by_content[content, best] += 1
        self._by_face[best] += 1
        return (best,)

    def on_data(self, data: Data, face: int, asked: bytes) -> bool:
        self._settle((data.content, data.chunk))
        return True

    def _settle(self, chunk: tuple[int, int]) -> None:
        if chunk in self._sent:
            face, _ = self._sent.pop(chunk)
            self._by_face[face] -= 1
            self._by_content[chunk[0], face] -= 1
            if not self._by_content[chunk[0], face]:
                del self._by_content[chunk[0], face]
