"""`run`, as users of the Python API meet it."""

import tempfile
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from cachebed.backends.emulator.host.dilation import Dilation
from cachebed.results.result import Result
from cachebed.results.summary import Backend
from cachebed.scenario.public import Scenario, with_strategies
from cachebed.sweep.execute import Sweep, Watcher
from cachebed.sweep.grid import plan_cells
from cachebed_base.errors import InputError, suggest


def run(
    scenario: Scenario | str | PathLike[str],
    *,
    backend: Backend = "emu",
    strategies: Iterable[str] | None = None,
    out: str | PathLike[str] | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    seeds: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    capture: bool = False,
    dilation: Dilation | None = None,
) -> list[Result]:
    """Run each strategy on the same requests. The results come by varied value, then by seed, then by strategy.

    `strategies` are labels of the scenario, or else names of strategies; by default, all its labels. Without
    `out`, the files live as long as the results do; with it, runs that are there already are not made again.

    `vary` gives the values of dotted paths, and every combination runs with the scenario's seed and the next
    `seeds - 1`. A simulated sweep uses `jobs` processes, by default one for each core, or else the Dask cluster
    whose `scheduler` is at that address.

    With `capture`, each emulation's folder also gets `links.pcap` and `openflow.pcap`. An emulation runs
    `dilation` times slower than real time; by default, `"auto"`, as slowly as this machine needs.

    Raises `InputError` before anything starts. If runs fail, the others finish, and then `RunError` names them.
    """
    if backend not in get_args(Backend):
        raise InputError(f"there is no back end '{backend}'. {suggest(backend, get_args(Backend))}")
    if not isinstance(scenario, Scenario):
        scenario = Scenario.load(scenario)
    labels = [strategies] if isinstance(strategies, str) else list(strategies or ())
    document = scenario._document
    if not set(labels) <= set(scenario.strategies):
        document = with_strategies(document, labels, "")
    cells = plan_cells(document, backend, labels, vary, seeds, capture, dilation)
    temporary = None
    with Sweep(cells, jobs, scheduler) as sweep:
        if out is None:
            temporary = tempfile.TemporaryDirectory(prefix="cachebed-")
            out = temporary.name
        try:
            outcome = sweep.run(document.name, Path(out), Watcher())
            outcome.raise_failures()
        except BaseException:
            if temporary:
                temporary.cleanup()
            raise
    for result in outcome.results:
        result._keeps_alive = temporary
    return outcome.results
