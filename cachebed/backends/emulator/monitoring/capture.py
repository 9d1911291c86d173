"""The testbed's side of the process that writes `links.pcap` and `openflow.pcap`."""

from pathlib import Path
from typing import Any

from cachebed.runs.experiment import Experiment
from cachebed_base import line as says
from cachebed_base.child import Child, exit_report
from cachebed_base.errors import RunError


class Captures:
    """Does nothing unless the experiment asks for captures."""

    def __init__(self, experiment: Experiment, scratch: Path) -> None:
        self._child = None
        if experiment.capture is not None:
            self._child = Child("The capture", "cachebed.capture.writer", scratch / "capture.log")
            self._child.line.send((experiment.capture, experiment.warmup))

    def await_ready(self) -> None:
        if self._child:
            _hear(self._child)

    def start(self, order: says.Start) -> None:
        if self._child:
            self._child.line.send(order)

    def finish(self) -> tuple[str, ...]:
        """Close the files, and return what is wrong with them."""
        return tuple(_hear(self._child, says.Finish())) if self._child else ()


def _hear(child: Child, order: object = None) -> Any:
    try:
        if order is not None:
            child.line.send(order)
        message = child.line.recv()
    except (EOFError, ConnectionError):
        raise RunError(exit_report(child.title, child.log)) from None
    if isinstance(message, says.Failure):
        raise RunError(message.message)
    return message
