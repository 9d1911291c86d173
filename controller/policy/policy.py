"""The base of a planner that only scores contents."""

from typing import TYPE_CHECKING

from cachebed_base.errors import InputError, RunError
from controller.api.planner import Plan, Planner, View
from dataplane.api.options import Period
from dataplane.core.catalogue import Catalogue
from dataplane.plugins.slips import slipped
from topologies.network import Network

if TYPE_CHECKING:  # Agents load a plug-in's file, and must start without NumPy.
    from numpy.typing import ArrayLike

    from controller.policy.observation import Observation, Observations
    from controller.policy.scores import Placer

MAX_CELLS = 10_000_000
"""Routers x (routers + contents). An observation takes at most 16 bytes for each."""


def period_start(number: int, period: float) -> float:
    """Return when a period begins. That is a trifle early, so that rounding puts no multiple in the period before."""
    return (number - 1e-6) * period


def require_small(network: Network, catalogue: Catalogue) -> None:
    routers, contents = len(network.names), len(catalogue.contents)
    if (cells := routers * (routers + contents)) > MAX_CELLS:
        raise InputError(
            f"a policy for {routers:,} routers and {contents:,} contents would see {cells:,} pairs, routers x "
            f"(routers + contents). That is over the limit, {MAX_CELLS:,}."
        )


class Policy(Planner):
    """Have each cache hold its best-scored contents that fit, and route Interests to the nearest copy.

    `scores` is called at the first plan of each period, until requests stop. Further plans, as after a failure, reuse
    its last answer.
    """

    replan: Period | None = 1.0

    def scores(self, observation: "Observation") -> "ArrayLike":
        """Return a score for each router and content: a row for each router, and a column for each content."""
        raise RunError(f"{type(self).__name__} must define scores().")

    def check(self, network: Network, catalogue: Catalogue) -> None:
        if type(self).scores is Policy.scores:
            raise InputError(f"{type(self).__name__} must define scores().")
        require_small(network, catalogue)

    def plan(self, view: View) -> Plan | None:
        # A subclass need not call any method to have this state set up, so it is made on first use.
        if "_decisions" not in vars(self):
            self._decisions = _Decisions(self, view)
        return self._decisions.plan(view)


class _Decisions:
    """What one instance of a policy remembers between plans."""

    def __init__(self, policy: Policy, view: View) -> None:
        from controller.policy import observation, scores

        self._policy = policy
        self._period = policy.replan or view.report_period
        self._observations: Observations = observation.Observations(view.network, view.catalogue)
        self._placer: Placer = scores.Placer(view.network, view.catalogue)
        self._due = 0.0
        if view.now >= period_start(1, self._period):  # It takes over, and its predecessor may have had this period.
            self._due = self._next_period(view.now)

    def plan(self, view: View) -> Plan | None:
        self._observations.hear(view)
        if self._due <= view.now < view.duration:
            self._due = self._next_period(view.now)
            answer = self._policy.scores(self._observations.take(view))
            try:
                self._placer.score(answer)
            except InputError as error:
                raise slipped(self._policy, "scores", f"gave a wrong answer: {str(error).rstrip('.')}") from None
        return self._placer.plan(view, self._observations.held(view))

    def _next_period(self, now: float) -> float:
        number = int(now / self._period) + 1
        return period_start(number + (period_start(number, self._period) <= now), self._period)
