"""The last few minutes of a run, second by second, for the page's charts."""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from cachebed.runs.experiment import Experiment
from cachebed.runs.measurements import Observer, since
from cachebed.workload.parts import Feed
from controller.core.counts import ControlCounts
from dataplane.app_host import FIRST_NUMBER
from dataplane.core.counts import Strain
from dataplane.core.outcomes import COMPLETED, Outcome
from dataplane.face.meter import Traffic

SECONDS = 120


@dataclass(slots=True)
class _Ended:
    """Sums over the requests that ended within one second."""

    requests: int = 0
    completed: int = 0
    asked_bytes: int = 0
    hit_bytes: int = 0
    delay: float = 0.0


class History:
    """An `Observer` that passes everything on to another."""

    def __init__(self, recorder: Observer, experiment: Experiment) -> None:
        self._duration = experiment.duration
        self._feed = Feed(experiment.workload)
        self._issued: dict[int, int] = {}
        """Drawn requests by their second. A back end tells only of those that end, which in an outage takes long."""
        self._prompt: Counter[int] = Counter()
        """Of those, the ones that ended within a second."""
        self._recorder = recorder
        self._ended: dict[int, _Ended] = defaultdict(_Ended)
        self._counts: deque[tuple[int, Traffic, ControlCounts]] = deque(maxlen=SECONDS + 1)

    def finished(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            ended = self._ended[int(outcome.issued + outcome.delay)]
            ended.requests += 1
            if outcome.delay < 1 and outcome.request < FIRST_NUMBER:
                self._prompt[int(outcome.issued)] += 1
            ended.asked_bytes += outcome.asked_bytes
            ended.hit_bytes += outcome.hit_bytes
            if outcome.status == COMPLETED:
                ended.completed += 1
                ended.delay += outcome.delay
        self._recorder.finished(outcomes)

    def second(self, traffic: Traffic, control: ControlCounts, strain: Strain) -> None:
        self._add_second(traffic, control)
        self._recorder.second(traffic, control, strain)

    def idle(self, seconds: int) -> None:
        for _ in range(seconds):
            self._add_second(*self._counts[-1][1:])
        self._recorder.idle(seconds)

    def _add_second(self, traffic: Traffic, control: ControlCounts) -> None:
        second = self._counts[-1][0] + 1 if self._counts else 0
        self._counts.append((second, replace(traffic), replace(control)))
        if 0 < second <= self._duration:
            self._issued[second - 1] = len(self._feed.take(second)[1])
        for counts in (self._ended, self._issued, self._prompt):
            counts.pop(second - SECONDS - 2, None)

    @property
    def seconds(self) -> int:
        """How many whole ones have passed."""
        return self._counts[-1][0] if self._counts else 0

    def points(self) -> list[dict[str, float | None]]:
        """Return one for each whole second, under the time of its end. A ratio of nothing is None."""
        points = []
        for (second, traffic, control), (end, later_traffic, later_control) in pairwise(self._counts):
            ended, told = self._ended.get(second, _Ended()), since(control, later_control)
            cost = later_traffic.link_cost - traffic.link_cost
            issued = self._issued.get(second - 1)
            points.append(
                {
                    "time": end,
                    "hit_ratio": ended.hit_bytes / ended.asked_bytes if ended.asked_bytes else None,
                    "delay_ms": 1000 * ended.delay / ended.completed if ended.completed else None,
                    "link_cost": cost / ended.requests if ended.requests else None,
                    "control_bytes": told.bytes_up + told.bytes_down,
                    "queue_ms": 1000 * told.queue_seconds / told.handled if told.handled else None,
                    "unserved": ended.requests - ended.completed,
                    "late_share": max(1 - self._prompt[second - 1] / issued, 0.0) if issued else None,
                    "failed_share": 1 - ended.completed / ended.requests if ended.requests else None,
                }
            )
        return points
