"""What a steered emulation can be asked from outside its process, and what it says unasked."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Protocol

from cachebed.runs.events import Event
from cachebed.runs.measurements import Measurements
from cachebed.runs.run import Run
from cachebed.runs.steering import Focus

if TYPE_CHECKING:
    from cachebed.backends.emulator.network.network import EmulatedNetwork


class Controls(Protocol):
    """What only the emulator can do."""

    network: "EmulatedNetwork"

    def pause(self) -> None: ...

    def resume(self) -> None: ...

    def fetch(self, router: str, content: int, number: int) -> None: ...


class Order:
    is_last: ClassVar[bool] = False

    def obey(self, run: Run, testbed: Controls) -> object:
        """Return the answer. An `InputError` becomes a `Refusal`."""
        raise NotImplementedError


@dataclass(frozen=True)
class Look(Order):
    focus: Focus

    def obey(self, run: Run, testbed: Controls) -> object:
        return run.look(self.focus)


class Sent(Order):
    def obey(self, run: Run, testbed: Controls) -> object:
        return run.backend.now, testbed.network.wires.bytes_sent()


@dataclass(frozen=True)
class Apply(Order):
    event: Event

    def obey(self, run: Run, testbed: Controls) -> float:
        return run.apply(self.event)


@dataclass(frozen=True)
class Pace(Order):
    running: bool

    def obey(self, run: Run, testbed: Controls) -> None:
        testbed.resume() if self.running else testbed.pause()


@dataclass(frozen=True)
class Fetch(Order):
    router: str
    content: int
    number: int

    def obey(self, run: Run, testbed: Controls) -> None:
        testbed.fetch(self.router, self.content, self.number)


class Stop(Order):
    is_last = True

    def obey(self, run: Run, testbed: Controls) -> object:
        return run.stop()


@dataclass(frozen=True)
class Refusal:
    message: str


@dataclass(frozen=True)
class Remains:
    """What a run that has failed measured until then. The failure itself comes next."""

    at: float
    measurements: Measurements


@dataclass(frozen=True)
class Elapsed:
    """The duration has passed."""
