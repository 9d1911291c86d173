"""What a transport is: the rules for how fast a router asks, and for how long it waits."""

from dataclasses import field
from typing import Final, NamedTuple

from dataplane.api.flow_view import FlowView
from dataplane.api.options import Configurable

INITIAL_WINDOW: Final = 10
"""Chunks, as in RFC 9002, section 7.2."""


class Coding(NamedTuple):
    """What a transport that codes asks of the routers and the controller. docs/coding.md explains both."""

    residual: float = 0.03
    paths: int = 1


class Transport(Configurable):
    """Each flow has its own instance. With nothing overridden, it has a window of 10 and RFC 6298's timeout."""

    flow: FlowView = field(init=False, repr=False)

    def coding(self) -> Coding | None:
        """Return a `Coding` to have every link code. It is asked once, when the scenario is read."""
        return None

    def start(self) -> None:
        """Set up state, and the flow's first window. `self.flow` exists from here on."""

    def on_data(self, rtt: float | None, congested: bool) -> None:
        """A chunk has come over a link, perhaps with a congestion mark. `flow.in_flight` still counts it.

        `rtt` is None if the time that it took is no round trip, as when it answered someone else's Interest.
        """

    def on_loss(self, sent: float) -> None:
        """The chunk that was asked for at the time `sent` now counts as lost."""

    def timeout(self, attempt: int) -> float:
        """Return the seconds after which a chunk counts as lost. `attempt` is 0 for its first Interest.

        It is asked again when that time is up, and may then give longer. This one is RFC 6298's, for a clock of 10 ms.
        """
        return self.flow.srtt + max(4 * self.flow.deviation, 0.01) if self.flow.srtt else 1.0

    def rest(self, attempt: int, age: float, refused: bool) -> float:
        """Return the seconds for which a lost chunk waits, outside the window, before it is asked for again.

        It was first asked for `age` seconds ago. `refused` says that its last Interest was Nacked.
        """
        return 0.0
