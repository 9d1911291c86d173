"""Hears the agents and the controller, notices when a process dies, and passes each second's counts on."""

import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from cachebed.backends.emulator.network.network import EmulatedNetwork
from cachebed.runs.measurements import total
from cachebed_base import line as says
from cachebed_base.child import Child, exit_report
from cachebed_base.errors import RunError
from dataplane.agent import orders
from dataplane.core.counts import strain_of
from dataplane.core.outcomes import Outcome
from dataplane.face.meter import Traffic

_POLL = 0.2
_LAST_PATIENCE = 5.0


class Supervisor:
    def __init__(self, network: EmulatedNetwork, line: says.Line, patience: float) -> None:
        """`line` leads out of the testbed. A process that takes over `patience` seconds to answer ends the run."""
        self.agents = list(network.agents.values())
        self.heard: dict[type, dict[Child, Any]] = defaultdict(dict)
        """The last message of each kind from each child."""
        self.readings: dict[bool, dict[Child, Any]] = {False: {}, True: {}}
        """By whether they are the final ones."""
        self.failure: str | None = None
        """The first that a child told of."""
        self._network = network
        self._line = line
        self._patience = patience
        self._seconds: dict[int, dict[Child, Any]] = defaultdict(dict)
        self._outcomes: list[Outcome] = []

    def counts(self, final: bool) -> dict[str, orders.AgentCounts]:
        """Return the agents' readings, by router."""
        return {name: self.readings[final][child] for name, child in self._network.agents.items()}

    def pass_on_last_outcomes(self) -> None:
        last = [outcome for counts in self.readings[True].values() for outcome in counts.outcomes]
        self._line.send(says.Second(0, None, self._outcomes + last))

    def gather_remains(self) -> None:
        """After a failure: take the final reading of each process that lives, and the last words of the others."""
        controllers = self._network.controllers
        children = [child for child in (controllers.current, *self.agents) if child]
        for child in children:
            with suppress(OSError):
                child.line.send(says.Finish())
        for child in children:
            with suppress(RunError, OSError):
                while child not in self.readings[True] and child.line.poll(_LAST_PATIENCE):
                    self._hear(child)
        self.readings[True] |= self.heard[orders.AgentCounts]

    def ask(self, answer: type, orders: Mapping[Child, object]) -> dict[Child, Any]:
        """Give some children an order each, and return their answers."""
        answers = self.heard[answer] = {}
        for child, order in orders.items():
            child.line.send(order)
        self.require(lambda: len(answers) == len(orders), "An agent does not answer.")
        return answers

    def tell(self, order: object) -> None:
        for child in self.agents:
            child.line.send(order)

    def require(self, done: Callable[[], bool], otherwise: str) -> None:
        if not self.listen(done, time.monotonic() + self._patience):
            raise RunError(otherwise)

    def listen(self, done: Callable[[], bool], deadline: float, or_order: bool = False) -> bool:
        """Hear the children until `done`, which is returned, or until the monotonic `deadline`.

        With `or_order`, a message on the testbed's own line also makes it look at `done` at once.
        """
        while not done() and (left := deadline - time.monotonic()) > 0:
            children = (self._network.controllers.current, *self.agents)
            talking = {child.line: child for child in children if child and child not in self.readings[True]}
            orders = [self._line] if or_order else []
            for line in wait([*talking, *orders], min(left, _POLL)):
                if line in talking:
                    self._hear(talking[line])
            for node in self._network.nodes.values():
                for log, daemon in node.daemons.items():
                    if daemon.poll() is not None:
                        raise RunError(exit_report(f"The switch of {node.name} ({log.stem})", log))
        return done()

    def _hear(self, child: Child) -> None:
        try:
            message = child.line.recv()
        except (EOFError, ConnectionError):
            raise RunError(exit_report(child.title, child.log)) from None
        if isinstance(message, says.Failure):
            self.failure = self.failure or message.message
            raise RunError(message.message)
        self.heard[type(message)][child] = message
        if child is self._network.controllers.current:
            self._network.controllers.hear(message)
        elif isinstance(message, says.Reading):
            self.readings[message.final][child] = message.counts
        elif isinstance(message, says.Second):
            self._outcomes += message.outcomes
            self._seconds[message.second][child] = message.counts
        self._pass_on_seconds()

    def _pass_on_seconds(self) -> None:
        for second, counts in list(self._seconds.items()):
            if len(counts) < len(self.agents) or (control := self._network.controllers.counts_at(second)) is None:
                return
            traffic, strains = zip(*counts.values(), strict=True)
            self._line.send(says.Second(second, (total(Traffic, traffic), control, strain_of(strains)), self._outcomes))
            self._outcomes = []
            del self._seconds[second]
