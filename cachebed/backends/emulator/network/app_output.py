"""What the user's controller applications print, and the table that tells them which switch is which."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread

from cachebed.results import tables
from cachebed.runs.experiment import Experiment

LOG = "apps.log"
_PORTS = "ports.csv"
_PERIOD = 0.1


@contextmanager
def echoed(experiment: Experiment, staging: Path) -> Iterator[None]:
    """Repeat on standard error what the controller's process adds to the log."""
    if not experiment.apps:
        yield
        return
    network, over = experiment.network, Event()
    ports = ((network.index[a] + 1, port, a, b) for a in network.names for b, port in network.faces[a].items())
    tables.write(staging / _PORTS, ("datapath", "port", "source", "target"), ports)
    (staging / LOG).touch()

    def follow() -> None:
        with (staging / LOG).open(encoding="utf-8", errors="replace") as log:
            while True:
                last = over.wait(_PERIOD)
                if text := log.read():
                    print(text, end="", file=sys.stderr, flush=True)
                if last:
                    return

    (follower := Thread(target=follow, daemon=True)).start()
    try:
        yield
    finally:
        over.set()
        follower.join()


def keep(staging: Path, folder: Path) -> None:
    """Copy both files into a run's folder, if it had applications."""
    for name in (LOG, _PORTS):
        if (staging / name).exists():
            shutil.copy(staging / name, folder)
