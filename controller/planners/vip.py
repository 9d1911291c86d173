"""VIP: Yeh et al., "Forwarding, caching and congestion control in Named Data Networks".

The controller replays the routers' reports through the virtual plane, and installs the hops and caches that result.
"""

from collections.abc import Iterator
from dataclasses import field
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Gt, Le

from controller.api import Plan, Planner, View, plan_time
from dataplane.api import Catalogue, InputError, Network, Period, Strategy
from dataplane.strategies.vip.central import CentralHalf, Note
from dataplane.strategies.vip.distributed import DistributedHalf
from dataplane.strategies.vip.layout import Flags, Integers, Layout, lay_out
from dataplane.strategies.vip.plane import VirtualPlane
from dataplane.strategies.vip.settings import Caching, Settings, Utility

_MOST_CELLS = 50_000_000
"""Links times contents. Each takes about 30 bytes."""


class Vip(Planner):
    """Forward and cache by the flows of virtual Interests, which backpressure spreads over the network."""

    plane: Literal["central", "distributed"] = "central"
    """Whether the virtual plane runs in the controller, or in each router as in the paper."""
    slot: Period = 0.08
    """The virtual plane's step (Delta)."""
    window: Period = 30.0
    """How far back flows and cache scores count (T)."""
    bias: Annotated[float, Ge(0), Le(1e6)] = 1.0
    """The cost bias: the requests that one hop toward the origin adds to a link's weight. 0 turns it off."""
    caching: Caching = "stable"
    """`stable` is Algorithm 2; `max-weight` is Algorithm 1's, which oscillates."""
    weight: Annotated[float, Gt(0), Le(1e12)] | None = None
    """W. It turns on Algorithm 3's congestion control; more of it gives more utility and more delay."""
    alpha: Annotated[float, Ge(0.1), Le(10)] = 2.0
    """The fairness of the utilities: 1 is proportional, and more approaches max-min."""
    burst: Annotated[int, Ge(1), Le(1_000_000)] = 5
    """The most requests for one content that a router admits in a slot (alpha_max)."""
    buffer: Annotated[int, Ge(0)] = 100
    """The most requests for one content that wait at a router (Q_max). More are refused."""

    _replay: "Replay | None" = field(default=None, init=False, repr=False)

    @property
    def central(self) -> bool:
        return self.plane == "central"

    def check(self, network: Network, catalogue: Catalogue) -> None:
        if self.window < self.slot:
            raise InputError(f"the window, {self.window:g}s, is shorter than one slot, {self.slot:g}s.")
        if self.replan is not None and not self.central:
            raise InputError("'replan' has no effect with plane: distributed, which makes no plans.")
        for option in ("alpha", "burst", "buffer"):
            if self.weight is None and getattr(self, option) != getattr(Vip, option):
                raise InputError(f"'{option}' belongs to congestion control, which is off. Set 'weight' too.")
        if len(network.links) * len(catalogue.contents) > _MOST_CELLS:
            raise InputError(
                f"vip keeps a count for each link and content, and {len(network.links)} directed links times "
                f"{len(catalogue.contents):,} contents are more than {_MOST_CELLS:,}. Use fewer contents."
            )

    def router_half(self) -> Strategy:
        utility = None if self.weight is None else Utility(self.weight, self.alpha, self.burst, self.buffer)
        if self.central:
            return CentralHalf(settings=self._settings(), utility=utility)
        return DistributedHalf(settings=self._settings(), utility=utility)

    def plan(self, view: View) -> Plan:
        self._replay = self._replay or Replay(view, self._settings(), admission=self.weight is not None)
        plane = self._replay.advance(view)
        hops: dict[str, dict[int, str]] = {}
        notes: dict[str, dict[int, Any]] = {}
        for row, router in enumerate(view.network.names):
            faces, neighbours = plane.detours(row), list(view.network.faces[router])
            hops[router] = {content: neighbours[face - 1] for content, face in _nonzero(faces)}
            notes[router] = {Note.KEEP.number(content): 1 for content, _ in _nonzero(plane.cached[row])}
            usual = plane.layout.default[plane.tails == row]
            for content, face in _nonzero(faces * (plane.layout.sizes > 1)):
                notes[router][Note.HOP.number(content)] = (face, int(usual[:, content].argmax()) + 1)
            if self.weight is not None:
                counts = (plane.counts[row] / plane.layout.sizes + 1e-6).astype(int)
                notes[router] |= {Note.COUNT.number(content): count for content, count in _nonzero(counts)}
        return Plan(hops=hops, notes=notes)

    def _settings(self) -> Settings:
        return Settings(self.slot, self.window, self.bias, self.caching)


def _nonzero(by_content: Integers | Flags) -> Iterator[tuple[int, int]]:
    contents = np.flatnonzero(by_content)
    return zip(contents.tolist(), by_content[contents].tolist(), strict=True)


class Replay:
    """Runs the whole network's virtual plane, as far as the reports reach."""

    def __init__(self, view: View, settings: Settings, admission: bool) -> None:
        self._settings = settings
        self._admission = admission
        self._routes = view.routes
        self._plane = VirtualPlane(self._lay_out(view), settings)
        self._random = np.random.default_rng(view.random.getrandbits(64))
        self._slot = int(max(view.now - view.report_period, 0) / settings.slot)
        self._early: Integers = np.zeros((3, 0), np.intp)
        """The requests of a slot that the reports did not cover to its end."""

    def advance(self, view: View) -> VirtualPlane:
        plane, settings = self._plane, self._settings
        if view.routes is not self._routes:
            self._routes = view.routes
            plane.use(self._lay_out(view))
        # A router without requests sends no report, so silence too moves the clock.
        known = max([view.now - 2 * view.report_period, *(report.end for _, report in view.reports)])
        end = max(int(known / settings.slot + 1e-6), self._slot)
        requests = self._requests(view)
        starts = np.searchsorted(requests[0], np.arange(self._slot + 1, end + 1)).tolist()
        allowed = plane.layout.allowed
        view.charge(len(starts) * (plan_time.ITEM * len(allowed) / 2 + plan_time.ARRAY_CELL * allowed.size))
        first = 0
        for last in starts:
            plane.step(requests[1, first:last], requests[2, first:last])
            first = last
        self._slot, self._early = end, requests[:, first:]
        plane.choose_caches()
        return plane

    def _lay_out(self, view: View) -> Layout:
        view.charge(plan_time.ITEM * len(view.network.links) * len(view.catalogue.origin_sets) / 2)
        return lay_out(view.routes, view.catalogue, self._settings.slot, view.network.names)

    def _requests(self, view: View) -> Integers:
        """Return rows of slots, routers and contents, by slot. Each request gets a random time within its report."""
        parts = [self._early]
        for router, report in view.reports:
            counts = (report.status or {}) if self._admission else report.counts
            contents = np.repeat(np.array(list(counts), np.intp), list(counts.values()))
            start = min(max(report.start, self._slot * self._settings.slot), report.end)
            slots = (self._random.uniform(start, report.end, len(contents)) / self._settings.slot).astype(np.intp)
            parts.append(np.stack([slots, np.full_like(contents, view.network.index[router]), contents]))
        requests = np.concatenate(parts, axis=1)
        return requests[:, np.argsort(requests[0], kind="stable")]
