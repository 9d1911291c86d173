"""From a score for each router and content to a plan."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cachebed_base.errors import InputError
from controller import plan_time
from controller.api.planner import Plan, View
from controller.delivery.nearest import serve_nearest
from controller.delivery.savings import rank_routes
from dataplane.core.catalogue import Catalogue, tie_break
from topologies.network import Network


def read_scores(scores: ArrayLike, shape: tuple[int, int]) -> NDArray[np.float64]:
    """Return a copy of the scores. Raises `InputError` unless they are numbers in an array of that shape."""
    due = f"scores must be numbers in an array of shape {shape}, routers by contents"
    try:
        array = np.asarray(scores)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{due}, and these make no array ({error}).") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{due}, not {scores!r:.60}.")
    if array.shape != shape:
        raise InputError(f"{due}, and these have the shape {array.shape}.")
    if (unordered := np.isnan(array)).any():
        row, column = np.argwhere(unordered)[0]
        raise InputError(f"the score in row {row}, column {column} is NaN. To keep a content out, score it -inf.")
    return array.astype(np.float64)


class Placer:
    """Turns one planner's scores into plans. It makes none while the last one would come out again."""

    def __init__(self, network: Network, catalogue: Catalogue) -> None:
        self._rooms = np.asarray(catalogue.rooms, np.int64)[1:]
        self._ties = tie_break(np.array(catalogue.contents, np.float64))
        is_origin = np.zeros((len(network.names), len(catalogue.origin_sets)), bool)
        for home, origins in enumerate(catalogue.origin_sets):
            is_origin[[network.index[name] for name in origins], home] = True
        self._is_origin = is_origin[:, np.asarray(catalogue.homes)[1:]]
        self._scores: NDArray[np.float64] | None = None
        self._is_new = False
        """Whether the scores have changed since the last plan."""
        self._placement: dict[str, dict[int, int]] = {}
        self._plan = Plan()
        self._routes: object = None

    def score(self, scores: ArrayLike) -> None:
        before, self._scores = self._scores, read_scores(scores, (len(self._is_origin), len(self._rooms)))
        self._is_new |= before is None or not np.array_equal(before, self._scores)

    def plan(self, view: View, held: NDArray[np.bool_]) -> Plan | None:
        """`held` is what the last plan has. Caches of other domains stay as they are, and routes may lead to them."""
        if self._scores is None:
            return None
        before, rerouted = self._placement, view.routes is not self._routes
        if self._is_new or rerouted or view.domain is not None:
            self._placement = self._place(view, self._scores, held)
        self._is_new, self._routes = False, view.routes
        if has_changed := rerouted or view.domain is not None or self._placement != before:
            self._plan = serve_nearest(view, self._placement)
        if any(len(self._plan.hops.get(router, ())) > free for router, free in view.free_entries.items()):
            return rank_routes(view, self._plan)  # What a route saves changes with the demand.
        return self._plan if has_changed else None

    def _place(self, view: View, scores: NDArray[np.float64], held: NDArray[np.bool_]) -> dict[str, dict[int, int]]:
        placement, chunks = {}, view.catalogue.chunks
        for row, name in enumerate(view.network.names):
            if view.domain is not None and name not in view.domain:
                columns = np.flatnonzero(held[row]).tolist()
            elif capacity := view.catalogue.capacity(view.network.routers[name]):
                plan_time.charge(plan_time.ARRAY_STEP + plan_time.ARRAY_CELL * len(self._rooms))
                # On a tie, what is held stays, since filling costs bytes.
                order = np.lexsort((self._ties, ~held[row], -scores[row]))
                allowed = ~self._is_origin[row] & (scores[row] > -np.inf)
                columns = _fitting(order[allowed[order]], self._rooms, capacity)
            else:
                continue
            placement[name] = {column + 1: chunks[column + 1] for column in columns}
        return placement


def _fitting(order: NDArray[np.intp], rooms: NDArray[np.int64], free: int) -> list[int]:
    """Take contents in their order, and pass over each that is larger than the room that is left."""
    taken: list[int] = []
    while len(order := order[rooms[order] <= free]):
        used = rooms[order].cumsum()
        count = int(used.searchsorted(free, side="right"))
        taken += order[:count].tolist()
        order, free = order[count:], free - int(used[count - 1])
    return taken
