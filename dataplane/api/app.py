"""An application: a consumer that decides for itself what to ask for, and when."""

from collections.abc import Callable
from dataclasses import field
from random import Random
from typing import Protocol

from dataplane.api.options import Configurable
from dataplane.core.catalogue import Catalogue
from dataplane.core.outcomes import Outcome


class ConsumerView(Protocol):
    """What one user of an application can see and do."""

    router: str
    user: int
    """Which of the application's users at this router it is, from 0."""
    catalogue: Catalogue
    random: Random
    """Seeded, and this user's own. Runs repeat only if all chance comes from here."""
    warmup: float
    """The time from which the run is measured."""

    @property
    def now(self) -> float: ...

    def draw(self) -> int:
        """Return one of the application's `choices`, by the popularity that its part of the workload has now."""

    def request(self, content: int) -> int:
        """Ask for a whole content, and return the request's number. `App.on_outcome` hears how it ended."""

    def after(self, seconds: float, function: Callable[[], object]) -> None:
        """Call a function later, unless the application has stopped by then."""

    def count(self, name: str, amount: float = 1) -> None:
        """Add to a metric of the application's own, which the summary shows."""

    def record(self, table: str, /, **values: float | None) -> None:
        """Add a row of numbers to a table of the application's own, which is stored with the result."""


class App(Configurable):
    """Each user at each consumer router has an instance. It lives on through failures and changes of strategy."""

    consumer: ConsumerView = field(init=False, repr=False)

    def check(self, catalogue: Catalogue) -> None:
        """Before anything starts, raise `InputError` if the options do not fit the catalogue."""

    def users_at_a_router(self) -> int:
        return 1

    def choices(self, catalogue: Catalogue) -> range | None:
        """Return what `consumer.draw` picks from, the most popular first. None stands for the part's contents."""
        return None

    def expected_rate(self, catalogue: Catalogue, round_trip: float) -> float:
        """Return about how many requests a second one user makes. Only estimates of a run's cost use it."""
        return 1.0

    def start(self) -> None:
        """Begin to ask. `self.consumer` exists from here on."""
        raise NotImplementedError(f"{type(self).__name__} must define start()")

    def on_first_chunk(self, request: int) -> None:
        """The first chunk for one of its requests has come. The wait until now is the request's latency."""

    def on_outcome(self, outcome: Outcome) -> None:
        """One of its requests has ended, well or badly."""

    def stop(self) -> None:
        """Its part of the workload ends, or the run does. It may still count and record, and hears nothing more."""
