"""Invalidation: an origin tells the controller that a content has changed, and the controller tells the caches."""

from collections.abc import Mapping
from functools import partial
from itertools import islice

from dataplane.control.channel import Channel
from dataplane.control.messages import Outdated
from dataplane.core.changes import Changes
from dataplane.core.timers import NEVER, Call, Timers

_IN_ONE_FRAME = 90
"""Contents. A notice of so many always fits, so a frame can be counted as a notice by itself."""


def merged(older: Mapping[int, int], newer: Mapping[int, int]) -> dict[int, int]:
    return {**older, **{content: max(version, older.get(content, 0)) for content, version in newer.items()}}


class Notices:
    """What one end of a channel has yet to tell the other. While the channel is busy, each content keeps one place."""

    def __init__(self) -> None:
        self._waiting: dict[int, int] = {}
        self._sent: dict[int, int] = {}
        """Until they are acknowledged."""

    def add(self, versions: Mapping[int, int]) -> None:
        for content, version in versions.items():
            self._waiting[content] = max(version, self._waiting.get(content, 0))

    def flush(self, channel: Channel, now: float) -> None:
        if channel.idle:
            self._sent, self._waiting = self._waiting, {}
            listed = iter(self._sent.items())
            while versions := dict(islice(listed, _IN_ONE_FRAME)):
                channel.send(Outdated(versions), now)

    def begin_anew(self) -> None:
        """The other end has restarted, and may not have had the last ones."""
        self.add(self._sent)
        self._sent = {}


class Leases:
    """The contents of which an origin has sent the present version. Only a change of one of these needs a notice.

    They outlive a restart of the router, as an origin's contents do.
    """

    def __init__(self, changes: Changes, duration: float) -> None:
        self.duration = duration
        """Like reports, notices stop with the requests."""
        self.notices = Notices()
        self._changes = changes
        self._ends: dict[int, float] = {}

    def attach(self, channel: Channel, timers: Timers) -> None:
        self._channel, self._timers = channel, timers
        for content, end in self._ends.items():
            timers.set(Call(partial(self._changed, content)), end)

    def sent(self, content: int, version: int, now: float) -> None:
        if self._ends.get(content, NEVER) <= now:  # Its timer is late, and must not end the lease of the new version.
            self._changed(content, now)
        if content not in self._ends and (end := self._changes.replaced_at(content, version)) > now:
            self._ends[content] = end
            self._timers.set(Call(partial(self._changed, content)), end)

    def _changed(self, content: int, now: float) -> None:
        if self._ends.get(content, NEVER) <= now < self.duration:
            del self._ends[content]
            self.notices.add({content: self._changes.version(content, now)})
            self.notices.flush(self._channel, now)
