"""The testbed, from the other end of its line."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from cachebed.backends.emulator import orders
from cachebed.backends.emulator.orders import Elapsed, Refusal, Remains
from cachebed.runs.events import Event
from cachebed.runs.measurements import Measurements, Observer
from cachebed.runs.steering import Focus, NetworkState
from cachebed_base.errors import InputError, RunError
from cachebed_base.line import Failure, Line, Second
from topologies.network import Arc

_STEP = 0.03


class RemoteTestbed:
    """A `Steerable`, if the testbed is a steered one. Whenever it reads, it passes the counts on to the observer."""

    def __init__(self, line: Line, observer: Observer, exit_report: Callable[[], str]) -> None:
        self._line = line
        self._observer = observer
        self._exit_report = exit_report
        self._elapsed = False
        self._remains: tuple[float, Measurements] | None = None

    def step(self) -> bool:
        with self._alive():
            if self._line.poll(_STEP):
                self._take(self._line.recv())
        return not self._elapsed

    def look(self, focus: Focus) -> NetworkState:
        state: NetworkState = self._order(orders.Look(focus))
        return state

    def sent(self) -> tuple[float, Mapping[Arc, int]]:
        sent: tuple[float, Mapping[Arc, int]] = self._order(orders.Sent())
        return sent

    def apply(self, event: Event) -> float:
        return float(self._order(orders.Apply(event)))

    def pace(self, speed: float) -> None:
        if speed not in (0, 1):
            raise InputError("an emulation keeps the --dilation that it was started with, and has no other speed.")
        self._order(orders.Pace(bool(speed)))

    def fetch(self, router: str, content: int, number: int) -> None:
        """Make one more request. Its outcome reaches the observer like any other."""
        self._order(orders.Fetch(router, content, number))

    def finish(self) -> tuple[float, Measurements]:
        ended: tuple[float, Measurements] = self._order(orders.Stop())
        return ended

    def remains(self) -> tuple[float, Measurements] | None:
        return self._remains

    def answer(self) -> Any:
        """Return the next message that is not one of counts."""
        with self._alive():
            while self._take(message := self._line.recv()):
                pass
        return message

    def _order(self, order: orders.Order) -> Any:
        with suppress(ConnectionError):  # If the testbed has ended, its last words say why.
            self._line.send(order)
        return self.answer()

    def _take(self, message: object) -> bool:
        if isinstance(message, Failure):
            raise RunError(message.message)
        if isinstance(message, Refusal):
            raise InputError(message.message)
        if isinstance(message, Second):
            self._observer.finished(message.outcomes)
            if message.counts is not None:
                self._observer.second(*message.counts)
        if isinstance(message, Remains):
            self._remains = message.at, message.measurements
        self._elapsed |= isinstance(message, Elapsed)
        return isinstance(message, Second | Elapsed | Remains)

    @contextmanager
    def _alive(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, ConnectionError):
            raise RunError(self._exit_report()) from None
