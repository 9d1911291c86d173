"""Simulates a plug-in in this process. `cachebed.run` would start another for it, which takes a second."""

import tempfile
from pathlib import Path

import cachebed
from cachebed.backends.simulator.simulation import simulate
from cachebed.results.recorder import Recorder


def simulated(scenario):
    """Return the result of a scenario's only strategy."""
    (label,) = scenario.strategies
    experiment, folder = scenario._resolved.experiment(label), tempfile.TemporaryDirectory(prefix="cachebed-")
    with Recorder(experiment, Path(folder.name)) as recorder:
        recorder.finish("sim", {}, scenario._resolved.text(label), simulate(experiment, recorder))
    result = cachebed.Result(folder.name)
    result._keeps_alive = folder
    return result
