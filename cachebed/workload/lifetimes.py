"""Traffic for contents that are requested only while they live."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cachebed.workload.parts import Part
from cachebed.workload.requests import BLOCK_REQUESTS, Block, ZipfTraffic
from cachebed.workload.shot_noise import ShotNoise
from cachebed.workload.window import Window
from cachebed_base.errors import InputError
from dataplane.core.catalogue import Catalogue
from dataplane.core.retry_policy import RetryPolicy


@dataclass(frozen=True)
class LivingTraffic:
    """The requests of steady traffic that fall within their content's lifetime.

    So a living content has a fixed rate, whichever others live. `total_rate` and `popularity` are means over the run.
    """

    steady: ZipfTraffic
    catalogue: Catalogue
    duration: float
    window: Window

    @property
    def policy(self) -> RetryPolicy:
        return self.steady.policy

    @property
    def consumers(self) -> tuple[int, ...]:
        return self.steady.consumers

    @property
    def contents(self) -> range:
        return self.steady.contents

    @property
    def total_rate(self) -> float:
        return self.steady.total_rate * float(self._kept.sum())

    def popularity(self) -> np.ndarray:
        return np.asarray(self._kept / self._kept.sum())

    def blocks(self, random: np.random.Generator, span: float) -> Iterator[tuple[Block, float]]:
        """`span` varies with the duration, and the requests must not, so the blocks have a length of their own."""
        births, ends = self._lives()
        last = ends[self.contents.start : self.contents.stop].max()
        for block, horizon in self.steady.blocks(random, BLOCK_REQUESTS / self.steady.total_rate):
            times, contents = self.window.place(block["time"]), block["content"]
            yield block[(births[contents] <= times) & (times < ends[contents])], horizon
            if self.window.reaches(horizon) >= last:
                return

    def _lives(self) -> tuple[np.ndarray, np.ndarray]:
        births = np.asarray(self.catalogue.births)
        return births, births + np.asarray(self.catalogue.lifetimes)

    @cached_property
    def _kept(self) -> np.ndarray:
        """By content, the share of all steady requests that it keeps."""
        births, ends = np.minimum(self._lives(), self.duration)[:, self.contents.start : self.contents.stop]
        return np.asarray(self.steady.popularity() * (ends - births) / self.duration)


def while_living(part: Part, catalogue: Catalogue, duration: float, reshuffled: bool) -> Part:
    """Return a part under the catalogue's lifetimes. Raises `InputError` where they make no sense."""
    if not catalogue.lifetimes or not (traffic := part.traffic).total_rate:
        return part
    if part.app:
        raise InputError("an application or a closed loop asks when it likes, so a lifetime cannot apply.")
    if isinstance(traffic, ShotNoise):
        raise InputError("workload.shots gives contents lifetimes of another kind. Leave one of the two out.")
    if not isinstance(traffic, ZipfTraffic):
        raise InputError("a trace says when each content is requested, so a lifetime cannot. Leave it out.")
    if traffic.demands:
        raise InputError("workload.demands binds consumers to contents for the whole run. Leave one of the two out.")
    if reshuffled:
        raise InputError("a content keeps one popularity while it lives, so 'popularity: reshuffle' cannot apply.")
    living = LivingTraffic(traffic, catalogue, duration, part.window)
    if not living.total_rate:
        raise InputError(
            f"none of contents {traffic.contents[0]} to {traffic.contents[-1]} is requested within the run's "
            f"{duration:g}s. Lower catalogue.born_within."
        )
    return replace(part, traffic=living)
