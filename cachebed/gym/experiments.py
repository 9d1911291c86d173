"""From a user's scenario to the experiment of each episode."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from cachebed.gym.episode import AgentPolicy
from cachebed.runs.experiment import Experiment
from cachebed.scenario.public import Scenario
from cachebed.scenario.reading.document import Document
from cachebed.scenario.resolve import resolve
from cachebed_base.errors import InputError
from topologies import units

_LABEL = "policy"


class Experiments:
    """The scenario with the agent as its only strategy. Raises `InputError` if no agent could play it."""

    def __init__(self, scenario: Scenario | str | PathLike[str], period: str, window: str) -> None:
        for name, time in (("period", period), ("window", window)):
            _require_period(name, time)
        if not isinstance(scenario, Scenario | str | PathLike):
            raise InputError(f"the scenario must be a cachebed.Scenario or the path of a file, not {scenario!r:.60}.")
        document = scenario._document if isinstance(scenario, Scenario) else Document.read(Path(scenario))
        _refuse_switches(document)
        entry = {"use": AgentPolicy, "replan": period, "window": window}
        self._document = document.changed("strategies", {_LABEL: entry}, "CacheEnv")
        self.own = resolve(self._document).experiment(_LABEL)
        """With the scenario's own seed."""
        self.own.require_simulable()
        controller = self.own.controller
        if controller.planning == "domains" and len(controller.at) > 1:
            reason = "each domain has its own planner, and one agent would know more than any of them. Use 'leader'."
            raise InputError(document.explain(("controller", "planning"), reason))
        if controller.plan_time == "measured":
            reason = "a measured plan would include all the time between two steps. Give a time, such as 50ms."
            raise InputError(document.explain(("controller", "plan_time"), reason))

    def seeded(self, seed: int) -> Experiment:
        own = self.own
        if seed == own.seed:
            return own
        try:
            drawn = resolve(self._document.changed("seed", seed, "reset")).experiment(_LABEL)
        except InputError as error:
            raise InputError(f"with seed {seed}: {error}") from None
        if drawn.network.names == own.network.names and drawn.catalogue.contents == own.catalogue.contents:
            return drawn
        warning = (
            f"Seed {seed} draws other routers or contents, and an environment cannot change its spaces. So this "
            f"episode had the network and the catalogue of seed {own.seed}, with new requests."
        )
        workload, controller = replace(own.workload, seed=seed), replace(own.controller, seed=seed)
        return replace(own, workload=workload, controller=controller, warnings=(*own.warnings, warning))


def _require_period(name: str, time: str) -> None:
    try:
        seconds = units.seconds(time)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if seconds < 0.001:
        raise InputError(f"{name}: {time!r} is too short. The least is 1ms.")


def _refuse_switches(document: Document) -> None:
    """It looks at the events as written, because the labels that they name are gone when they are resolved."""
    events = document.data.get("events") if isinstance(document.data, dict) else None
    for number, event in enumerate(events if isinstance(events, list) else ()):
        if isinstance(event, dict) and event.get("strategy") is not None:
            reason = "the agent would be rewarded for the work of another strategy. Remove this event."
            raise InputError(document.explain(("events", number, "strategy"), reason))
