"""`CacheEnv`, which gives an episode Gymnasium's interface."""

import weakref
from collections.abc import Callable
from functools import partial
from os import PathLike
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from cachebed.gym.episode import Episode, Scores, Turn
from cachebed.gym.experiments import Experiments
from cachebed.gym.rewards import REWARDS
from cachebed.gym.turns import Turns
from cachebed.runs.experiment import Experiment
from cachebed.scenario.public import Scenario
from cachebed_base.errors import InputError, RunError, suggest
from controller.api.planner import WINDOW
from controller.policy.observation import Observation, layout
from controller.policy.scores import read_scores
from dataplane.plugins.loading import blame


class CacheEnv(gymnasium.Env[Observation, ArrayLike]):
    """An episode is one simulated run of the scenario, in which the agent is the controller's planner.

    A step lasts one `period`. An action has a score for each router and content, and each cache holds its best-scored
    contents that fit. The `reward` is the period's `link_cost`, `hit_ratio` or `delay`, negated where less is better.
    The observed rates are means over the `window`. The scenario's own strategies are not used.
    """

    def __init__(
        self,
        scenario: Scenario | str | PathLike[str],
        period: str = "1s",
        reward: str = "link_cost",
        *,
        window: str = f"{WINDOW:g}s",
    ) -> None:
        if not isinstance(reward, str) or reward not in REWARDS:
            raise InputError(f"there is no reward {reward!r}. {suggest(str(reward), REWARDS)}")
        self._reward = reward
        self._experiments = Experiments(scenario, period, window)
        self.network, self.catalogue = self._experiments.own.network, self._experiments.own.catalogue
        """Those of the latest episode. The seed may draw other links and origins, but never other names."""
        self._shape = len(self.network.names), len(self.catalogue.contents)
        self.action_space = spaces.Box(-1.0, 1.0, self._shape, np.float32)
        arrays: dict[str, spaces.Space[Any]] = {
            name: spaces.Box(low, high, shape, np.float32) for name, (shape, low, high) in layout(*self._shape).items()
        }
        self.observation_space: spaces.Space[Any] = spaces.Dict(arrays)
        self._turns: Turns[Turn, Scores] | None = None
        self._end_episode: Callable[[], object] | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin a run with this as the scenario's seed. Without one, the first run has the scenario's own."""
        if options:
            raise InputError(f"reset() has no options, and was given {', '.join(map(repr, options))}.")
        if seed is None and self._np_random is None:
            seed = self._experiments.own.seed
        super().reset(seed=seed)
        self.close()
        experiment = self._experiments.seeded(int(self.np_random.integers(2**31)) if seed is None else seed)
        self.network, self.catalogue = experiment.network, experiment.catalogue
        turns = Turns(partial(_play, experiment, self._reward))
        self._end_episode = weakref.finalize(self, turns.close)  # An environment that is dropped leaves no thread.
        turn = turns.start()
        self._turns = turns
        return turn.observation, turn.info

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """An episode never terminates. It is truncated at the scenario's duration."""
        if (turns := self._turns) is None:
            raise ResetNeeded("No episode is under way. Call reset().")
        scores = read_scores(action, self._shape)
        self._turns = None  # If this step fails or is interrupted, its episode cannot go on.
        turn = turns.answer(scores)
        self._turns = None if turn.is_last else turns
        return turn.observation, turn.reward, False, turn.is_last, turn.info

    def close(self) -> None:
        if self._end_episode is not None:
            self._end_episode()
        self._turns = self._end_episode = None


def _play(experiment: Experiment, reward: str, ask: Callable[[Turn], Scores]) -> Turn:
    try:
        return Episode(experiment, reward, ask).play()
    except Exception as error:
        if not isinstance(error, RunError) and (place := blame(error)):
            raise RunError(place) from error
        raise
