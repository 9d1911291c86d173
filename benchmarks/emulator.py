"""What the emulator carries in real time on Abilene, beside bare relays through the same switches and links."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

import cachebed
from cachebed.backends.emulator.host import machine

TARGET = 0.6
"""Of the bare relays' link crossings a second."""


def scenario(rate: float, seconds: int) -> cachebed.Scenario:
    return cachebed.Scenario(
        {
            "duration": f"{seconds}s",
            "warmup": "2s",
            "topology": {"name": "abilene", "link": {"delay": "2ms"}},
            "catalogue": {"contents": 100_000},
            "workload": {"zipf": 0, "rate": rate},
            "strategies": {"none": {}},
        }
    )


def crossings(result: cachebed.Result) -> float:
    """Return the median of the measured seconds."""
    seconds = list(result.rows("seconds"))[2 : 2 + int(result.summary.measured_seconds)]
    return statistics.median(row["interests"] + row["data"] for row in seconds)


def main() -> int:
    relays = [*machine.namespaces(), sys.executable, "-P", Path(__file__).parent / "parts" / "bare_relays.py"]
    bare = float(subprocess.run(relays, env=machine.environment(), stdout=subprocess.PIPE, check=True).stdout)
    print(f"bare relays: {bare:,.0f} link crossings a second")
    rate = 1.02 * 100 * bare / crossings(*cachebed.run(scenario(100, 20), backend="sim"))

    runs = {}
    for load, seconds in ((0.25, 6), (0.45, 6), (TARGET, 6), (0.75, 6), (5, 3)):
        started = time.monotonic()
        (runs[load],) = cachebed.run(scenario(load * rate, seconds), dilation=1)
        summary = runs[load].summary
        print(
            f"{load * bare:,.0f} offered: {crossings(runs[load]):,.0f} sent a second, "
            f"{summary.completion_ratio:.1%} completed, lag {summary.fidelity.lag_p99_ms:g} ms, "
            f"fidelity {'ok' if summary.fidelity.ok else 'lost'}; up in {summary.fidelity.startup_seconds:.1f} s, "
            f"over in {time.monotonic() - started:.0f} s",
            flush=True,
        )
    # Only a run that dropped nothing shows what was carried, and not merely sent.
    flooded = runs.pop(5).summary
    most = max((crossings(run) for run in runs.values() if not run.summary.fidelity.unplanned_drops), default=0)
    print(f"most carried, over the bare relays' rate: {most / bare:.2f} (target: at least {TARGET})")
    return 0 if most >= TARGET * bare and not flooded.fidelity.ok and flooded.warnings else 1


if __name__ == "__main__":
    sys.exit(main())
