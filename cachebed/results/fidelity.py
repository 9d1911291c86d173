"""Whether an emulation kept up: how much of what it measured is the machine's doing, and not the scenario's."""

from cachebed.results.summary import Fidelity
from cachebed.runs.measurements import Timing
from dataplane.agent.lag import Lateness

MOST_DELAY_ERROR = 0.1
MOST_LAG_MS = 10.0
MOST_DROPS = 0.001


def judge(timing: Timing, mean_delay: float | None, dilation: float) -> Fidelity:
    """`mean_delay` is in seconds, and None if no request completed."""
    lag = round(1000 * timing.lag_p99, 3)
    error = round(delay_error(timing.lateness, mean_delay), 4) if mean_delay else None
    kept_up = lag <= MOST_LAG_MS and timing.unplanned_drops <= MOST_DROPS * timing.frames
    return Fidelity(
        lag_p99_ms=lag,
        unplanned_drops=timing.unplanned_drops,
        ok=kept_up and (error or 0.0) <= MOST_DELAY_ERROR,
        startup_seconds=round(timing.startup_seconds, 3),
        dilation=dilation,
        delay_error=error,
    )


def delay_error(late: Lateness, mean_delay: float) -> float:
    """Return the share of the mean delay that is lateness.

    A request starts late, and spends the rest of its delay on links, which lateness stretches all alike.
    """
    start = min(late.request_seconds / late.requests / mean_delay, 1.0) if late.requests else 0.0
    crossing = late.train_seconds + late.link_seconds
    return start + (1 - start) * (late.train_seconds / crossing if crossing else 1.0)


def lapse(fidelity: Fidelity) -> str:
    """Return what went wrong in a run that is not `ok`."""
    causes = []
    if (error := fidelity.delay_error or 0.0) > MOST_DELAY_ERROR:
        causes.append(f"about {error:.0%} of the mean delay is the machine's own lateness")
    if fidelity.lag_p99_ms > MOST_LAG_MS:
        causes.append(f"1% of its events were at least {fidelity.lag_p99_ms:g} ms late")
    if fidelity.unplanned_drops:
        causes.append(f"{fidelity.unplanned_drops:,} frames vanished unplanned")
    return ", and ".join(causes)


def warning(fidelity: Fidelity, timing: Timing) -> str:
    remedy = f"Give a --dilation above {fidelity.dilation:g}, lower the load, free the machine, or simulate."
    if not timing.lateness.link_seconds and fidelity.lag_p99_ms <= MOST_LAG_MS and not fidelity.unplanned_drops:
        remedy = "No frame crossed a link that has a delay or a rate, so the true delay is 0. Its counts are sound."
    return f"The emulator lost fidelity: {lapse(fidelity)}. {remedy}"
