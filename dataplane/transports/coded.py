"""`adaptive`'s window over links that code. docs/coding.md explains what the routers do for it."""

from typing import Annotated

from annotated_types import Ge, Le

from dataplane.api import Coding, Share
from dataplane.transports.adaptive import Adaptive


class Coded(Adaptive):
    """Routers add coded spares for each link's own loss, so that a loss seldom costs a round trip."""

    paths: Annotated[int, Ge(1), Le(8)] = 1
    """How many ways to a content a consumer draws on at once."""
    residual: Share = 0.003
    """The share of a link's batches that may have to ask for more spares. Less costs bytes, and more costs delay."""

    def coding(self) -> Coding:
        return Coding(self.residual, self.paths)

    def start(self) -> None:
        super().start()
        self.flow.by_order = False  # A spare comes after the chunks that overtook the one it stands in for.

    def timeout(self, attempt: int) -> float:
        """The links mend their own losses, and that may take each a round trip of its own, or several."""
        return super().timeout(attempt) + 2 * self.flow.srtt
