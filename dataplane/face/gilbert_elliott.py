"""Bursty loss: the Gilbert-Elliott chain, whose bad state loses every frame and whose good state none."""

from random import Random

from topologies.network import Link


class GilbertElliott:
    """The chain of one direction of a link. Both back ends step it once for each frame that leaves the queue."""

    def __init__(self, seed: int, sender: str, receiver: str) -> None:
        self._chance = Random(f"{seed}/bursts/{sender}/{receiver}").random
        self._bad: bool | None = None

    def loses(self, link: Link) -> bool:
        """A burst ends with r = 1 / burst, and begins with p = r loss / (1 - loss)."""
        assert link.burst is not None
        if self._bad is None or not 0 < link.loss < 1:
            self._bad = self._chance() < link.loss
        elif self._bad:
            self._bad = self._chance() >= 1 / link.burst
        else:
            self._bad = self._chance() < link.loss / (1 - link.loss) / link.burst
        return self._bad
