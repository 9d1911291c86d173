"""A hit makes a player overestimate its rate, so that it oscillates. The study of docs/video.md.

Runs examples/video.yaml under two rules, prints a table for each, and draws one viewer. Every interval is Student's
at 95%, over the seeds.
"""

import argparse
from pathlib import Path
from statistics import fmean

import cachebed
from cachebed.report.data.intervals import estimate
from cachebed.report.style import figure, series

SCENARIO = cachebed.Scenario.load(Path(__file__).with_suffix(".yaml"))
RULES = {"throughput": "throughput", "BOLA-O": {"use": "bola", "variant": "o"}}
STRATEGIES = {
    "none": {},
    "lru": {},
    "lfu": {},
    "nearest-lfu": {"use": "nearest-replica", "keep": "lce", "eviction": "lfu"},
    "mincost": {},
    "mincost at routers": {"use": "mincost", "decide": "at-routers"},
}
RIVAL = "nearest-lfu"
DRAWN_SECONDS = 240


def measured_segments(result):
    warmup = max(row["time_s"] for row in result.rows("viewers")) - result.summary.measured_seconds
    return [row for row in result.rows("segments") if row["time_s"] >= warmup and row["video_s"]]


def estimate_before_a_miss(result):
    return fmean(row["estimate_bps"] for row in measured_segments(result) if not row["hit_share"]) / 1000


COLUMNS = {
    "Hit ratio": (lambda result: result.summary.hit_ratio, 2),
    "Bitrate (kbit/s)": (lambda result: result.summary.video.bitrate_bps / 1000, 0),
    "Switches a minute": (lambda result: result.summary.video.switches_per_minute, 1),
    "Stalled (%)": (lambda result: 100 * result.summary.video.stall_share, 2),
    "Estimate before a miss (kbit/s)": (estimate_before_a_miss, 0),
}


def shown(values, places):
    found = estimate(values)
    return f"{found.mean:,.{places}f}" + f" ± {found.margin or 0:,.{places}f}" * bool(round(found.margin or 0, places))


def print_table(title, runs):
    print(f"\n{title}\n")
    rows = [
        [label, *(shown(map(measure, results), places) for measure, places in COLUMNS.values())]
        for label, results in runs.items()
    ]
    for row in [["", *COLUMNS], ["---"] * (len(COLUMNS) + 1), *rows]:
        print("| " + " | ".join(row) + " |", flush=True)
    print()
    for heading, (measure, places) in COLUMNS.items():
        gaps = (measure(ours) - measure(rival) for ours, rival in zip(runs["mincost"], runs[RIVAL], strict=True))
        print(f"{heading}, mincost less {RIVAL}, seed by seed: {shown(gaps, places)}")
    for label, results in runs.items():
        for result in results:
            for warning in result.summary.warnings:
                print(f"warning: {label}, seed {result.summary.seed}: {warning}")


def draw_viewer(stem, result):
    """Draw one viewer, from the end of the warm-up."""
    rows = measured_segments(result)
    rows = [
        row for row in rows if row["router"] == rows[0]["router"] and row["time_s"] < rows[0]["time_s"] + DRAWN_SECONDS
    ]
    asked = [row["time_s"] - row["download_ms"] / 1000 for row in rows]
    with figure(stem, width=5) as axes:
        for number, (label, column) in enumerate({"Bitrate": "bitrate_bps", "Estimate": "estimate_bps"}.items()):
            look = series(number) | {"marker": "", "drawstyle": "steps-post"}
            axes.plot(asked, [row[column] / 1e6 for row in rows], label=label, **look)
        hits = [(time, row["bitrate_bps"] / 1e6) for time, row in zip(asked, rows, strict=True) if row["hit_share"]]
        axes.plot(*zip(*hits, strict=True), "o", color="black", markersize=2, label="Hit")
        axes.set(xlabel="Time at which the segment was asked for (s)", ylabel="Mbit/s", ylim=(0, None))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="how many seeds (default: 5)")
    parser.add_argument("--jobs", type=int, help="simulations at once (default: one for each core)")
    parser.add_argument("--out", type=Path, default=Path("results/video"), help="where runs and the figure go")
    arguments = parser.parse_args()
    for name, rule in RULES.items():
        scenario = SCENARIO.with_values({"workload.app.rule": rule, "strategies": STRATEGIES})
        done = cachebed.run(
            scenario, backend="sim", seeds=arguments.seeds, jobs=arguments.jobs, out=arguments.out / name
        )
        by_label = {label: [each for each in done if each.summary.strategy == label] for label in STRATEGIES}
        print_table(f"The rule {name}", by_label)
        if name == "throughput":
            draw_viewer(arguments.out / "video-trap", by_label["lru"][0])
