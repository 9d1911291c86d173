"""A placement that is given, and never changes."""

from collections import Counter, defaultdict
from dataclasses import field

from controller.api import Plan, Planner, View, suggest
from controller.delivery.builder import Coding, FillTime, PlanBuilder
from controller.delivery.multicast import THRESHOLD, popular_sets, require_chunks
from controller.delivery.nearest import Routing, serve_placement
from controller.delivery.rooms import served_room
from controller.placement.files import is_plan, read_placement
from dataplane.api import Catalogue, InputError, InputFile, Network, Share


class Static(Planner):
    """Hold a given placement, and serve routers from the nearest chunks or over shared links."""

    placement: InputFile
    """A JSON file: {router: {content: chunks}}, or the output of `cachebed plan --json`."""
    routing: Routing | None = None
    """`nearest` or `shared`. By default `shared` for a plan, whose cost assumes it, and else `nearest`."""
    threshold: Share | None = None
    """Under `shared` routing, the share of all requests from which a router counts as a requester, as in `nccm`."""
    coding: Coding = "deterministic"
    """How caches that hold part of a content choose their chunks."""
    fill: FillTime = "now"
    """When caches fetch what they are to hold."""
    replan: float | None = field(default=float("inf"), init=False)
    window: float = field(default=1.0, init=False)

    def __post_init__(self) -> None:
        self._written = read_placement(self.placement)
        self._shared = self.routing == "shared" if self.routing else is_plan(self.placement)
        if self._shared:
            self.replan = None
        elif self.threshold is not None:
            raise InputError("'threshold' has no meaning unless the routing is 'shared'.")
        self._requests: dict[str, Counter[int]] = defaultdict(Counter)
        self._planned: tuple[Network, dict[int, list[str]]] | None = None
        self._due = 0.0

    def check(self, network: Network, catalogue: Catalogue) -> None:
        require_chunks(catalogue)
        for router, held in self._written.items():
            if router not in network.routers:
                raise InputError(f"{self.placement}: there is no router '{router}'. {suggest(router, network.names)}")
            for name, chunks in held.items():
                if not name.isdecimal() or int(name) not in catalogue.contents:
                    last = len(catalogue.contents)
                    raise InputError(f"{self.placement}: there is no content '{name}'; they are 1 to {last}.")
                if chunks > (length := catalogue.chunks[int(name)]):
                    raise InputError(f"{self.placement}: {router} holds {chunks} of content {name}'s {length} chunks.")
                if chunks and router in catalogue.origins(int(name)):
                    raise InputError(f"{self.placement}: {router} is an origin of content {name}, and cannot cache it.")
            total = sum(served_room(catalogue, int(name), chunks, self.coding) for name, chunks in held.items())
            if total > (room := catalogue.capacity(network.routers[router])):
                unit = catalogue.room_unit
                raise InputError(f"{self.placement}: {router} holds {total} {unit}, and its cache has {room}.")

    def plan(self, view: View) -> Plan | None:
        """Requesters are learnt from all reports so far. They settle, so they are looked at ever more rarely."""
        for router, report in view.reports if self._shared else ():
            self._requests[router].update(report.counts)
        if self._planned is not None and self._planned[0] is view.network and view.now < self._due:
            return None
        counts = {router: self._requests[router] for router in view.network.names}
        together = popular_sets(counts, THRESHOLD if self.threshold is None else self.threshold)
        if self._planned == (view.network, together):
            return None
        self._planned, self._due = (view.network, together), view.now * 1.25
        placement = {
            router: {int(name): chunks for name, chunks in held.items()} for router, held in self._written.items()
        }
        return serve_placement(view, placement, together, PlanBuilder(view, self.coding, self.fill))
