"""What a report says of runs of format 1, which were counted in another way and compare only with each other."""

from collections.abc import Sequence

from cachebed.results.manifest import describe
from cachebed.results.summary import FORMAT, Summary

KEY = "format"
"""Where formats are mixed, it is the last key of each setting. Nothing is averaged or compared across settings."""
OLD_WAY = "counted the old way (format 1)"
DIFFERENCE = (
    "There, the hit ratio is over what was delivered: it leaves out requests that failed, and includes those at their "
    "own origin. Hits, bytes and cache sizes followed other rules too."
)
_MOST_NAMED = 12


def is_old(run: Summary) -> bool:
    return run.format < FORMAT


def are_mixed(runs: Sequence[Summary]) -> bool:
    return len({run.format for run in runs}) > 1


def heading(value: str) -> str:
    """Return what a figure's heading says for a value of `KEY`."""
    return f"Format {value}" if value == str(FORMAT) else OLD_WAY.capitalize()


def alerts(runs: Sequence[Summary]) -> list[str]:
    """Say which of the runs were counted the old way, if any were."""
    old = [describe(run.strategy, run.parameters, run.seed) for run in runs if is_old(run)]
    if not old:
        return []
    advice = "cachebed rerun makes them again, counted the new way."
    if len(old) == len(runs):
        return [f"All runs here were {OLD_WAY}. {DIFFERENCE} {advice}"]
    more = f"; and {len(old) - _MOST_NAMED:,} more, which report.csv marks" * (len(old) > _MOST_NAMED)
    return [
        f"Of these {len(runs):,} runs, the following were {OLD_WAY}: {'; '.join(old[:_MOST_NAMED])}{more}. "
        f"{DIFFERENCE} So they stand apart, under {KEY}=1, and are never averaged or compared with the others. {advice}"
    ]
