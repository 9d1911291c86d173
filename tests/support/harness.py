"""Small scenarios, and ways to run them, for the tests."""

import signal
import subprocess
import sys
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import cachebed
from cachebed.backends.simulator.simulation import Simulation
from cachebed.runs.run import Run
from dataplane.core.catalogue import Catalogue
from dataplane.core.counts import RouterCounts
from dataplane.forwarding.content_store import ContentStore

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
SHARED = ROOT.parent / "shared"
LONG_LINKS = {"topology.link.delay": "5ms"}
"""Beside these an agent's own time is negligible, so an emulation slows down only if the machine is busy."""
PATIENT = LONG_LINKS | {"workload.timeout": "2s"}
"""For exact counts in emulation: no chunk is asked for twice because the machine stalled."""


def default_signals():
    """A `preexec_fn` for a process that a test will signal. Under `nohup` or `&` it would inherit ignored signals."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def line(*names, **link):
    """Return the links of routers in a row."""
    return [{"between": [a, b], **link} for a, b in pairwise(names)]


def small(changes=None):
    """Return a scenario of user - c1 - c2 - server, with some values replaced by dotted path."""
    data = {
        "duration": "10s",
        "topology": {
            "cache": 5,
            "link": {"delay": "1ms"},
            "routers": {"user": {"cache": 0}, "server": {"cache": 0}},
            "links": line("user", "c1", "c2", "server"),
        },
        "catalogue": {"contents": 20, "origins": ["server"]},
        "workload": {"rate": 20, "consumers": ["user"]},
        "strategies": {"lce": {}},
    }
    return cachebed.Scenario(data).with_values(changes or {})


def example(name, changes=None):
    return cachebed.Scenario.load(EXAMPLES / f"{name}.yaml").with_values(changes or {})


def summaries(scenario, *strategies, backend="sim", timed=True):
    """Return the summaries of a run, by label. An emulation that is not `timed` keeps real time, however late it is."""
    speed = {"dilation": 1} if backend == "emu" and not timed else {}
    results = cachebed.run(scenario, backend=backend, strategies=strategies or None, **speed)
    return {result.summary.strategy: result.summary for result in results}


def summary(scenario, *strategy, **options):
    (only,) = summaries(scenario, *strategy, **options).values()
    return only


class Watched(Run):
    """A simulation with real payloads, to be advanced step by step and looked into."""

    def __init__(self, scenario, label=None):
        self.outcomes = []
        experiment = scenario._resolved.experiment(label or scenario.strategies[0])
        super().__init__(experiment, simulation := Simulation(experiment, self, payloads=True))
        self.fabric, self.control, self.snapshot = simulation.fabric, simulation.control, simulation.snapshot
        self.routers = {name: station.router for name, station in self.fabric.stations.items()}

    @property
    def core(self):
        """The first controller that lives."""
        return self.control.plane.cores[min(self.control.plane.cores)]

    def run(self):
        return self.finish()

    def drop_requests(self, since):
        """Leave out the requests from a time on."""
        add = self.backend.add_requests
        self.backend.add_requests = lambda first, block: add(first, block[block["time"] < since])

    def finished(self, outcomes):
        self.outcomes += outcomes

    def second(self, traffic, control, strain):
        pass

    def idle(self, seconds):
        pass


def command(*arguments, **options):
    """Run the command line as a user would."""
    words = [sys.executable, "-P", "-m", "cachebed", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, check=False, **options)


def content_store(eviction, capacity, sizes, random, linger=0.0):
    """Return a cache without a router. `sizes` are the lengths of contents 1, 2 and so on."""
    catalogue = Catalogue([0, *sizes], [0] * (len(sizes) + 1), (("origin",),))
    host = SimpleNamespace(catalogue=catalogue, random=random, now=0.0)
    return ContentStore(capacity, eviction, host, RouterCounts(), linger)
