"""One simulated run, whose policy asks an agent for its scores."""

import math
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cachebed.backends.simulator.simulation import Simulation
from cachebed.gym.rewards import Ledger, Reward
from cachebed.results.summarise import summarise
from cachebed.runs.experiment import Experiment
from cachebed.runs.run import Run
from controller.policy.observation import Observation, layout
from controller.policy.policy import Policy, period_start

Scores = NDArray[np.float64]

_TWO_PLANNERS = (
    "Two controllers planned in one period, as they do when the network is cut in two. The agent saw only what the "
    "first knew, and both got its scores. As a strategy, a policy would answer each by itself."
)


class Turn(NamedTuple):
    """What the agent sees before it acts for a period, with the reward and the counts of the period before."""

    observation: Observation
    reward: float
    is_last: bool
    info: dict[str, Any]


_episode: ContextVar["Episode"] = ContextVar("episode")
"""That of this thread. A planner is built from a pickle, and so cannot be handed it."""


class AgentPolicy(Policy):
    """Take the scores from the environment's agent."""

    def scores(self, observation: Observation) -> Scores:
        return _episode.get().scores(observation)


class Episode:
    """The agent has one turn in each period: when a policy wants scores, or at the period's end if none did."""

    def __init__(self, experiment: Experiment, reward: str, ask: Callable[[Turn], Scores]) -> None:
        self._experiment = experiment
        self._ask = ask
        self._reward = Reward(reward)
        self._ledger = Ledger(experiment)
        self._simulation = Simulation(experiment, self._ledger)
        self._last_reward = 0.0
        self._last_info: dict[str, Any] = {"seed": experiment.seed}
        shapes = layout(len(experiment.network.names), len(experiment.catalogue.contents))
        self._seen = {name: np.zeros(shape, np.float32) for name, (shape, _, _) in shapes.items()}
        """The last observation."""
        self._action: Scores | None = None
        """That of this period, once the agent has had its turn."""
        self._warnings: tuple[str, ...] = ()

    def play(self) -> Turn:
        """Run to the end, and return the last turn, which takes no action."""
        _episode.set(self)
        experiment, period = self._experiment, self._experiment.controller.replan
        run = Run(experiment, self._simulation)
        periods = max(math.ceil(experiment.duration / period - 1e-6), 1)
        for number in range(periods - 1):
            run.advance(period_start(number + 1, period))
            self._simulation.collect()
            self._end_period(number * period, (number + 1) * period)
        measurements = run.finish()
        self._end_period((periods - 1) * period, experiment.duration)
        measurements = replace(measurements, warnings=(*measurements.warnings, *self._warnings))
        summary = summarise(experiment, "sim", {}, self._ledger.tally(), measurements)
        return Turn(
            self._without_news(), self._last_reward, True, self._last_info | {"asked": False, "summary": summary}
        )

    def scores(self, observation: Observation) -> Scores:
        if self._action is None:
            self._seen = {name: values.copy() for name, values in observation.items()}
            self._action = self._ask(Turn(observation, self._last_reward, False, self._last_info | {"asked": True}))
        else:
            self._warnings = (_TWO_PLANNERS,)
        return self._action

    def _end_period(self, start: float, end: float) -> None:
        if self._action is None:  # No controller planned, so the agent's answer has nowhere to go.
            self._ask(Turn(self._without_news(), self._last_reward, False, self._last_info | {"asked": False}))
        counts = self._ledger.close(self._simulation.fabric.meter.read(), self._simulation.control.counts)
        self._action, self._last_reward = None, self._reward.of(counts)
        self._last_info = {
            "time": round(end, 9),
            "measured": round(start, 9) >= self._experiment.warmup,
            **vars(counts),
        }

    def _without_news(self) -> Observation:
        self._seen["requests"][:] = 0
        return {name: values.copy() for name, values in self._seen.items()}
