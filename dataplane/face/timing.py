"""When a frame that enters a link arrives, if it does. Both back ends ask here.

A frame waits for those before it, takes its size over the rate to leave, and then travels for the link's delay.
Independent loss strikes before the queue, as tc's filter does, and is the back end's own business.
"""

from random import Random
from typing import Final

from dataplane.codec.ethernet import frame_sizes, largest_frame
from dataplane.core.packets import Data
from dataplane.core.timers import NEVER
from dataplane.face.gilbert_elliott import GilbertElliott
from topologies.network import Arc, Link

OVERFLOW: Final = -NEVER
LOST: Final = NEVER
"""What `Transit.arrival` returns for a frame that finds the queue full, and for one that a burst takes."""
_MARK_AFTER: Final = 0.025
"""Seconds of waiting. Marking after 5 ms would leave lossy links partly idle."""
_MARK_BEHIND: Final = 4
"""Data frames. A slow link would otherwise mark a Data that waits for just one, and so keep every window shut."""


def burst_bytes(link: Link, chunk_size: int) -> int:
    """Return the bucket of a shaped link: one frame, and a millisecond for a timer that is late."""
    return largest_frame(chunk_size) + int((link.rate or 0) / 8 * 0.001)


def queue_bytes(link: Link, chunk_size: int) -> int:
    """Return what a shaped link holds before it overflows: at least its bucket and one frame more."""
    least = burst_bytes(link, chunk_size) + largest_frame(chunk_size)
    return max(int(link.queue_bytes or (link.rate or 0) / 8 * link.queue), least)


def marking_threshold(link: Link, chunk_size: int) -> float:
    """Return the seconds of waiting in a link's queue after which Data is marked."""
    byte_time = 8 / link.rate if link.rate else 0.0
    frame, queue = byte_time * frame_sizes(chunk_size)[1], byte_time * queue_bytes(link, chunk_size)
    return min(max(_MARK_AFTER, _MARK_BEHIND * frame), (queue - frame) / 2)


class Transit:
    """One direction of a link."""

    __slots__ = (
        "_bursts",
        "_busy_until",
        "_byte_time",
        "_chunk_size",
        "_drops",
        "_jitter",
        "_longest_wait",
        "_mark_after",
        "_peak",
        "link",
    )

    def __init__(self, arc: Arc, link: Link, chunk_size: int, seed: int, drops: bool) -> None:
        """`drops` is False where the frames have already passed a real queue, which dropped what did not fit."""
        self._bursts = GilbertElliott(seed, *arc)
        self._jitter = Random(f"{seed}/jitter/{arc[0]}/{arc[1]}").uniform
        self._chunk_size = chunk_size
        self._drops = drops
        self._busy_until = -NEVER
        self._peak = 0.0
        self.set(link)

    @property
    def only_delays(self) -> bool:
        """Whether every frame arrives after exactly the link's delay."""
        return not (self.link.rate or self.link.jitter) and self.link.burst is None

    def set(self, link: Link) -> None:
        self.link = link
        self._byte_time = 8 / link.rate if link.rate else 0.0
        queue = self._byte_time * queue_bytes(link, self._chunk_size)
        self._longest_wait = queue if self._drops else NEVER
        self._mark_after = marking_threshold(link, self._chunk_size)

    def clear(self) -> None:
        """The link has failed, and its queue is gone."""
        self._busy_until = -NEVER

    def longest_queue(self) -> float:
        """Return the longest that a frame has waited for those before it since the last call, in seconds."""
        peak, self._peak = self._peak, 0.0
        return peak

    def arrival(self, sent: float, size: int, packet: object) -> float:
        """Return when a frame of `size` bytes arrives, or else `OVERFLOW` or `LOST`. Data that waits long is marked."""
        link, leaves = self.link, sent
        if self._byte_time:
            wait = self._busy_until - sent if self._busy_until > sent else 0.0
            takes = wait + size * self._byte_time
            if takes > self._longest_wait:
                return OVERFLOW
            self._busy_until = leaves = sent + takes
            if wait > self._peak:
                self._peak = wait
            if wait > self._mark_after and type(packet) is Data:
                packet.congested = True
        if link.burst is not None and self._bursts.loses(link):
            return LOST
        if link.jitter:
            return leaves + max(link.delay + self._jitter(-link.jitter, link.jitter), 0.0)
        return leaves + link.delay
