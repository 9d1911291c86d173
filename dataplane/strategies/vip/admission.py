"""Algorithm 3: which of its consumers' requests a router lets into the network, and when."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from dataplane.api import (
    Request,
)
from dataplane.strategies.vip.settings import Utility

_SMOOTH = 0.01
"""Once a slot adds less than this share to Y, the sum of many slots is taken as an integral."""


def auxiliary(credit: float, utility: Utility) -> float:
    """Return the gamma that maximises W g(gamma) - Y gamma, (23)."""
    if credit * utility.burst**utility.alpha <= utility.weight:
        return utility.burst
    return float((utility.weight / credit) ** (1 / utility.alpha))


def credit_after(credit: float, idle_slots: int, utility: Utility) -> float:
    """Apply (24) for slots that admit nothing. This runs at a content's next request, and not in every slot."""
    for left in range(idle_slots, 0, -1):
        gamma = auxiliary(credit, utility)
        if gamma < min(utility.burst, _SMOOTH * credit):
            power = 1 + 1 / utility.alpha
            return float(credit * (1 + power * left * gamma / credit) ** (1 / power))
        credit += gamma
    return credit


@dataclass(slots=True)
class Reservoir:
    """One content's state at the start of `slot`, and what that slot has admitted."""

    slot: int = 0
    credit: float = 0.0
    """Y."""
    admitted: int = 0
    """alpha."""
    waiting: deque[Request] = field(default_factory=deque)
    """Q."""


class Admission:
    def __init__(self, utility: Utility, backlog: Callable[[int], float], admit: Callable[[Request], None]) -> None:
        """`backlog` gives a content's VIP count V at this router, in requests."""
        self._utility = utility
        self._backlog = backlog
        self._admit = admit
        self._reservoirs: defaultdict[int, Reservoir] = defaultdict(Reservoir)
        self._blocked: dict[int, Reservoir] = {}
        """The reservoirs in which requests wait."""
        # Y is 0 in the paper's first slot, which could admit nothing. That slot lies before the run.
        self._slot = 1

    def offer(self, request: Request) -> bool:
        """Admit a request if this slot still may, or else let it wait (18). Return False if there is no room."""
        content = request.content
        reservoir = self._reservoirs[content]
        reservoir.waiting.append(request)
        self._serve(content, reservoir)
        fits = len(reservoir.waiting) <= self._utility.buffer
        if not fits:
            reservoir.waiting.pop()
        if reservoir.waiting:
            self._blocked[content] = reservoir
        return fits

    def next_slot(self) -> None:
        self._slot += 1
        for content, reservoir in self._blocked.items():
            self._serve(content, reservoir)
        self._blocked = {content: reservoir for content, reservoir in self._blocked.items() if reservoir.waiting}

    def close(self) -> list[Request]:
        """Give up the requests that still wait."""
        waiting = [request for reservoir in self._blocked.values() for request in reservoir.waiting]
        self._reservoirs.clear()
        self._blocked.clear()
        return waiting

    def _serve(self, content: int, reservoir: Reservoir) -> None:
        utility = self._utility
        if reservoir.slot < self._slot:
            credit = max(reservoir.credit - reservoir.admitted, 0) + auxiliary(reservoir.credit, utility)  # (24)
            reservoir.credit = credit_after(credit, self._slot - reservoir.slot - 1, utility)
            reservoir.slot, reservoir.admitted = self._slot, 0
        if reservoir.admitted or reservoir.credit > self._backlog(content):
            while reservoir.waiting and reservoir.admitted < utility.burst:
                reservoir.admitted += 1
                self._admit(reservoir.waiting.popleft())
