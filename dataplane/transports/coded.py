"""`adaptive`'s window over links that code. docs/coding.md explains what the routers do for it."""

from typing import Annotated

from annotated_types import Ge, Le

from dataplane.api import Coding, Share
from dataplane.transports.adaptive import Adaptive


class Coded(Adaptive):
    """Each link adds repair packets for its own loss, so that a loss seldom costs a round trip."""

    paths: Annotated[int, Ge(1), Le(8)] = 1
    """How many ways to a content a consumer draws on at once."""
    residual: Share = 0.03
    """How often at most a link's repair packets may fall short. Less costs bytes, and more costs delay."""

    def coding(self) -> Coding:
        return Coding(self.residual, self.paths)

    def start(self) -> None:
        super().start()
        self.flow.by_order = False  # A chunk that a link has decoded arrives after later ones, and is not lost.

    def timeout(self, attempt: int) -> float:
        """Wait two more round trips, because each link may need several of its own to repair a loss."""
        return super().timeout(attempt) + 2 * self.flow.srtt
