"""The process in which the planner runs, at a lower priority than anything that moves packets."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cachebed_base import line as says
from controller.core.config import ControllerConfig
from controller.core.planning import Planning
from dataplane.plugins.loading import blame


def _plan(line: says.Line) -> None:
    os.nice(10)
    planning = None
    while True:
        if isinstance(order := line.recv(), ControllerConfig):
            planning = Planning(order) if order.planner is not None else None
            line.send(says.Ready())
        else:
            assert planning is not None
            waited = _waited_for_a_core()
            result = planning.run(order)
            line.send(replace(result, seconds=max(result.seconds - (_waited_for_a_core() - waited), 0.0)))


def _waited_for_a_core() -> float:
    """Return the seconds so far, where the system counts them. They are the machine's doing, and not the planner's."""
    with suppress(OSError):
        return int(Path("/proc/self/schedstat").read_text().split()[1]) / 1e9
    return 0.0


if __name__ == "__main__":
    says.serve(_plan, blame)
