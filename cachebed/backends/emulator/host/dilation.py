"""How many times slower than real time an emulation runs: as the user says, or as the load and the machine need."""

import math
from dataclasses import replace
from typing import Literal

from cachebed.backends.emulator.host import capacity_estimate
from cachebed.backends.emulator.host.machine_speed import MachineSpeed, measure
from cachebed.results import fidelity as limits
from cachebed.results.summary import Fidelity
from cachebed.runs.experiment import Experiment
from cachebed_base.errors import InputError

Dilation = float | Literal["auto"]
MOST_DILATION = 1000
MOST_CHOSEN = 100
"""`auto` goes no further."""
MOST_TRIES = 4

_BUSY = 0.6
"""The share of the free cores' capacity that a run may expect to use."""
_HANDLING = 0.00005
"""Real seconds from waking to having sent a frame on, at a core speed of 1."""
_AIM = 0.08
"""The share of a link's time that lateness may be expected to add."""


def read_dilation(given: object, backend: str) -> Dilation | None:
    """Check a user's value, which may be text. None leaves the choice to the command."""
    if given is None:
        return None
    if backend != "emu":
        raise InputError("--dilation slows an emulation down, and a simulation has no real time. Use --backend emu.")
    if given == "auto":
        return "auto"
    try:
        factor = float(str(given))
    except ValueError:
        factor = 0.0
    if not 1 <= factor <= MOST_DILATION:
        raise InputError(f"--dilation {given}: it should be 'auto', or a number from 1 to {MOST_DILATION:,}.")
    return factor


def slowed(experiment: Experiment, dilation: Dilation) -> tuple[Experiment, str]:
    """Return the experiment with its dilation set; and, if that was chosen here, why. Call it in the run's turn."""
    if dilation != "auto":
        return replace(experiment, dilation=dilation), ""
    if experiment.serves_outside:
        return experiment, "real time, because outside applications take part"
    factor, reason = first_choice(experiment, measure(2 * len(experiment.network.names)))
    return replace(experiment, dilation=factor), reason


def first_choice(experiment: Experiment, machine: MachineSpeed) -> tuple[float, str]:
    """The cores must carry the load, and waking up at each hop must take little of a link's time."""
    crossings = capacity_estimate.packets_per_second(experiment)
    carried = capacity_estimate.CROSSINGS_PER_CORE * machine.free_cores * machine.core_speed * _BUSY
    for_load = crossings / carried
    late, link = machine.wake_up + _HANDLING / machine.core_speed, _link_seconds(experiment)
    for_links = 0.0 if _too_short(link) else late / (_AIM * link)
    factor = _whole(max(for_load, for_links))
    reason = f"up to {crossings:,.0f} packets a second cross links, and this machine now carries {carried:,.0f} in time"
    if for_links > max(for_load, 1):
        reason = f"a link takes {1000 * link:.2g} ms, and this machine now adds about {1000 * late:.2g} ms to each"
    return factor, f"{'real time' if factor == 1 else f'{factor:g} times slower than real time'}, as {reason}"


def next_choice(experiment: Experiment, outcome: Fidelity) -> float | None:
    """Return the dilation at which to repeat a run; None if it needs no repeat, or if none would help."""
    if outcome.ok or experiment.serves_outside or outcome.dilation >= MOST_CHOSEN:
        return None
    error = outcome.delay_error or 0.0
    hopeless = error == 1 or _too_short(_link_seconds(experiment))
    if hopeless and outcome.lag_p99_ms <= limits.MOST_LAG_MS and not outcome.unplanned_drops:
        return None
    # Lateness falls at least as fast as the run slows, and much faster once the cores are no longer full.
    excess = max(0.0 if hopeless else error / (1 - error) / _AIM, outcome.lag_p99_ms / limits.MOST_LAG_MS)
    return _whole(outcome.dilation * min(max(excess, 2), 4))


def _whole(factor: float) -> float:
    return float(min(max(math.ceil(factor), 1), MOST_CHOSEN))


def _too_short(link: float) -> bool:
    """Whether no dilation that `auto` may choose would make an agent's time negligible beside a link's."""
    return link * _AIM * MOST_CHOSEN < 2 * _HANDLING


def _link_seconds(experiment: Experiment) -> float:
    """Return what a frame takes over the mean link, when idle. Half of all frames are Data."""
    bits, links = 4 * experiment.catalogue.chunk_size, experiment.network.links.values()
    return sum(link.delay + (bits / link.rate if link.rate else 0) for link in links) / max(len(links), 1)
