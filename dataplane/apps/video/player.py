"""`app: video`."""

import math
from bisect import bisect_right
from dataclasses import field
from numbers import Integral, Real
from statistics import fmean
from typing import Annotated

from annotated_types import Ge, Le

from dataplane.api import App, BitrateRule, Catalogue, InputError, Outcome, Period, RunError, Seconds, Video
from dataplane.apps.video.estimate import Estimate
from dataplane.apps.video.playback import Playback
from dataplane.apps.video.rules import Throughput

_USUAL_BUFFER = 25.0
"""Seconds, as in Sabre."""
_USUAL_SEGMENTS = 3
"""The least in a default buffer. With fewer, half of it would not last for a download at the link's full rate."""
_SHORTEST_DOWNLOAD = 0.001
"""Seconds. A segment from the viewer's own router takes no simulated time, which would be an infinite rate."""
_AFTER_A_FAILURE = 1.0
"""Seconds from a request that fails to the next. Some failures are instant."""


class Player(App):
    """Viewers of the catalogue's video. Each fetches one segment at a time, and plays one title after another."""

    rule: BitrateRule = field(default_factory=Throughput)
    """What chooses each segment's bitrate: one of the rules, or a plug-in."""
    viewers: Annotated[int, Ge(1), Le(10_000)] = 1
    """At each consumer."""
    buffer: Period | None = None
    """The most video that a player holds. By default 25s, or three segments if that is more."""
    startup: Seconds = 0.0
    """The video that it needs to begin playing, and to resume after a stall. It always needs a segment."""
    spread: Seconds | None = None
    """Viewers arrive at random within this time from their part's start. By default it is one segment's."""
    record_segments: bool = True
    """Whether the result gets the table of segments, which the report's figures of bitrate and buffer need."""

    def check(self, catalogue: Catalogue) -> None:
        video = _video_of(catalogue)
        if (capacity := self._capacity(video)) < 2 * video.segment:
            raise InputError(f"a 'buffer' of {capacity:g}s must hold at least two segments of {video.segment:g}s.")
        if self.startup > capacity - video.segment:
            raise InputError(
                f"a 'startup' of {self.startup:g}s must leave room for a segment of {video.segment:g}s "
                f"in the buffer of {capacity:g}s."
            )

    def users_at_a_router(self) -> int:
        return self.viewers

    def choices(self, catalogue: Catalogue) -> range:
        return range(1, _video_of(catalogue).titles + 1)

    def expected_rate(self, catalogue: Catalogue, round_trip: float) -> float:
        """Estimates take all contents as equally likely. So many of those are the bytes of the highest bitrate."""
        video = _video_of(catalogue)
        return video.bitrates[-1] / fmean(video.bitrates) * video.segments / video.length

    def start(self) -> None:
        self._viewer: _Viewer | None = None
        spread = _video_of(self.consumer.catalogue).segment if self.spread is None else self.spread
        self.consumer.after(spread * self.consumer.random.random(), self._arrive)

    def on_first_chunk(self, request: int) -> None:
        assert self._viewer is not None
        self._viewer.first_chunk_at = self.consumer.now

    def on_outcome(self, outcome: Outcome) -> None:
        assert self._viewer is not None
        self._viewer.receive(outcome)

    def stop(self) -> None:
        if self._viewer is not None:
            self._viewer.leave()

    def _arrive(self) -> None:
        self._viewer = _Viewer(self, self._capacity(_video_of(self.consumer.catalogue)))
        self._viewer.begin()

    def _capacity(self, video: Video) -> float:
        return self.buffer or max(_USUAL_BUFFER, _USUAL_SEGMENTS * video.segment)


class _Viewer:
    """One viewer from its arrival on, and its rule's `PlayerView`."""

    def __init__(self, player: Player, capacity: float) -> None:
        self._consumer, self._rule, self._records_segments = player.consumer, player.rule, player.record_segments
        self.video, self.capacity, self.random = _video_of(player.consumer.catalogue), capacity, player.consumer.random
        self.title, self.segment, self.level = self._consumer.draw(), 0, 0
        self._playback = Playback(self.now, self._consumer.warmup, player.startup)
        self._estimate = Estimate()
        self._chosen, self.first_chunk_at = 0, 0.0

    @property
    def now(self) -> float:
        return self._consumer.now

    @property
    def buffer(self) -> float:
        self._playback.advance(self.now)
        return self._playback.buffer

    @property
    def throughput(self) -> float:
        return self._estimate.throughput

    @property
    def latency(self) -> float:
        return self._estimate.latency

    def level_by(self, seconds: float, share: float = 1.0) -> int:
        bits = share * self.throughput * (seconds - self.latency)
        return max(bisect_right(self.video.bitrates, bits / self.video.segment) - 1, 0)

    def count(self, name: str, amount: float = 1) -> None:
        self._consumer.count(name, amount)

    def begin(self) -> None:
        self._rule.player = self
        self._rule.start()
        self._choose()

    def receive(self, outcome: Outcome) -> None:
        video, has_come = self.video, outcome.status == "completed"
        seconds, estimate = video.seconds(self.segment) if has_come else 0.0, self.throughput
        if has_come:
            self.level = self._chosen
            self._measure(outcome, seconds)
            self._playback.add(self.now, video.bitrates[self.level], seconds)
        if self._records_segments:
            self._record(outcome, seconds, estimate)
        if has_come:
            self.segment = (self.segment + 1) % video.segments
            self.title = self.title if self.segment else self._consumer.draw()
        self._rule.on_outcome(outcome)
        until_room = self.buffer + video.segment - self.capacity
        rest = (_SHORTEST_DOWNLOAD if has_come else _AFTER_A_FAILURE) - outcome.delay
        self._consumer.after(max(until_room, rest, 0.0), self._choose)

    def leave(self) -> None:
        seen = self._playback
        seen.advance(self.now)
        self._consumer.record(
            "viewers",
            arrived_s=seen.began,
            startup_ms=None if seen.started is None else 1000 * (seen.started - seen.began),
            played_s=seen.played,
            stalled_s=seen.stalled,
            bitrate_bps=seen.bits / seen.played if seen.played else None,
            stalls=seen.stalls,
            switches=seen.switches,
            waiting_s=0.0 if seen.waiting_since is None else self.now - seen.waiting_since,
        )

    def _measure(self, outcome: Outcome, video_seconds: float) -> None:
        """The chunks after the first show the rate. What that rate does not explain of the delay is latency."""
        size, chunk = self.video.size(self.segment, self.level), self._consumer.catalogue.chunk_size
        delay, rest = max(outcome.delay, _SHORTEST_DOWNLOAD), self.now - self.first_chunk_at
        moving = min(rest * size / (size - chunk), delay) if size > chunk and rest >= _SHORTEST_DOWNLOAD else delay
        self._estimate.add(8 * size, moving, delay - moving, video_seconds)

    def _choose(self) -> None:
        level, levels = self._rule.choose(), len(self.video.bitrates)
        if isinstance(level, bool) or not isinstance(level, Integral) or not 0 <= level < levels:
            raise _wrong(self._rule, "choose", level, f"a level from 0 to {levels - 1}")
        self._chosen = int(level)
        pause = self._rule.pause(self._chosen)
        if not isinstance(pause, Real) or not 0 <= pause < math.inf:
            raise _wrong(self._rule, "pause", pause, "a number of seconds, 0 or more")
        self._consumer.after(float(pause), self._ask)

    def _ask(self) -> None:
        self._consumer.request(self.video.content(self.title, self.segment, self._chosen))

    def _record(self, outcome: Outcome, seconds: float, estimate: float) -> None:
        self._consumer.record(
            "segments",
            title=self.title,
            segment=self.segment,
            level=self._chosen,
            bitrate_bps=self.video.bitrates[self._chosen],
            content=outcome.content,
            download_ms=1000 * outcome.delay,
            hit_share=outcome.hit_bytes / outcome.asked_bytes if outcome.asked_bytes else None,
            estimate_bps=estimate or None,
            video_s=seconds,
            buffer_s=self.buffer,
            playing=int(self._playback.is_playing),
        )


def _video_of(catalogue: Catalogue) -> Video:
    if catalogue.video is None:
        raise InputError("the catalogue has no video to play. Give it one, like video: {bitrates: [400kbit, 3Mbit]}.")
    return catalogue.video


def _wrong(rule: BitrateRule, method: str, answer: object, due: str) -> RunError:
    code = getattr(getattr(rule, method), "__code__", None)
    place = f"{code.co_filename}, line {code.co_firstlineno}, in {method}: " if code else ""
    return RunError(f"{place}{type(rule).__name__}.{method} returned {answer!r:.60}, and must return {due}.")
