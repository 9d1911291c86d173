"""When does central control pay? The study of docs/break-even.md.

Sets a planner, with its control crossing the data links, beside the strongest rival that needs no controller. Prints
each table, and draws the figures. Every interval is Student's at 95%, over differences that are paired by seed.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy

import cachebed
from cachebed.report.data.intervals import estimate
from cachebed.report.style import figure, footnote, series

SCENARIO = {
    "duration": "120s",
    "warmup": "60s",
    "topology": {
        "generator": {"use": "barabasi-albert", "routers": 12},
        "cache": 10,
        "link": {"rate": "100Mbit", "delay": "2ms"},
    },
    "catalogue": {"contents": 200},
    "workload": {"zipf": 0.8, "rate": 10},
}
SIZE, PERIOD, ROUTERS = "catalogue.chunk_size", "controller.report_period", "topology.generator.routers"
SMALL, MIDDLE, LARGE = 64, 1024, 8192
"""Content sizes in bytes. A content is one packet, so its size changes nothing but the bytes of its Data."""
PERIODS = [0.25, 1, 2, 5]
LEADER = {"controller.at": {"best": 3}, "controller.planning": "leader"}
DOMAINS = LEADER | {"controller.planning": "domains"}
DRIFTING = {"catalogue.contents": 2000, "workload.shots": {"lifetime": "30s"}}

PLANNERS = {
    "mincost": {},
    "mincost at routers": {"use": "mincost", "decide": "at-routers"},
    "nccm": {},
    "vip": {},
}
NEAREST = {"use": "nearest-replica", "keep": "lce", "gather": "300ms"}
STEADY_RIVALS = {"lfu": {}, "nearest-lfu": NEAREST | {"eviction": "lfu"}}
DRIFTING_RIVALS = {
    "s3-fifo": {},
    "nearest-s3-fifo": NEAREST | {"eviction": "s3-fifo"},
    "nearest-recent-lfu": NEAREST | {"eviction": {"use": "lfu", "history": "15s"}},
}
STRATEGIES = PLANNERS | STEADY_RIVALS | DRIFTING_RIVALS


def run_one(label, changes, out, backend, seed):
    """Return a summary. A run that is in the folder already is not made again."""
    if label in PLANNERS:
        changes = {"controller.at": "centre", PERIOD: "1s"} | changes
    else:  # A rival has no controller inside the network, and so no control on links.
        changes = {key: value for key, value in changes.items() if not key.startswith("controller.")}
    if (free := changes.pop("free entries", None)) is not None and label in PLANNERS:
        defaults = run_one("lfu", changes, out, "sim", seed).control.entries_peak
        changes["topology.switch.entries"] = defaults + free
    scenario = cachebed.Scenario(SCENARIO | {"seed": seed, "strategies": {label: STRATEGIES[label]}})
    [result] = cachebed.run(scenario.with_values({SIZE: MIDDLE} | changes), backend=backend, out=out / f"seed{seed}")
    if result.summary.requests.completed < result.summary.requests.issued:
        raise RuntimeError(f"{label} did not complete every request under {changes}, which flatters it.")
    return result.summary


class Runs:
    """One strategy's runs in one setting. Each attribute has a value for each seed, and traffic is in kB/s."""

    def __init__(self, label, changes, summaries):
        self.label, self.changes, self.summaries = label, changes, summaries
        self.data = self.each(lambda run: run.bytes.total / run.measured_seconds / 1000)
        self.control = self.each(lambda run: run.bytes.control_links / run.measured_seconds / 1000)
        self.total = self.data + self.control

    def each(self, measure):
        return numpy.array([measure(run) for run in self.summaries])


class Study:
    def __init__(self, pool, seeds, out):
        self.pool, self.seeds, self.out = pool, range(1, seeds + 1), out

    def simulate(self, label, changes):
        return Runs(label, changes, list(self.pool.map(partial(run_one, label, changes, self.out, "sim"), self.seeds)))

    def rivals(self, changes):
        labels = DRIFTING_RIVALS if "workload.shots" in changes else STEADY_RIVALS
        return [self.simulate(label, changes) for label in labels]

    def compare(self, changes, label="mincost"):
        """Return the planner's runs, and those of the rival that moves the fewest bytes in this setting."""
        return self.simulate(label, changes), min(self.rivals(changes), key=lambda rival: rival.total.mean())

    def break_even(self, changes):
        """Return the content size from which mincost beats every rival, and the two ends of its interval.

        Bytes are linear in the size, so each seed's saving is a line through two sizes, on either side of the
        break-even. The interval has the sizes at which the saving's own interval includes zero (Fieller's method).
        """
        ours, rival = self.compare(changes)
        other = SMALL if ours.total.mean() < rival.total.mean() else LARGE
        ours_there = self.simulate("mincost", changes | {SIZE: other})
        sizes, found = numpy.geomspace(SMALL, LARGE, 1000), []
        for here, there in zip(self.rivals(changes), self.rivals(changes | {SIZE: other}), strict=True):
            saved = here.total - ours.total
            slope = (there.total - ours_there.total - saved) / (other - MIDDLE)
            means, margins = numpy.transpose([interval(saved + slope * (size - MIDDLE)) for size in sizes])
            found.append([max(sizes[means + side * margins <= 0], default=SMALL) for side in (0, 1, -1)])
        return numpy.max(found, axis=0)


def gain(ours, rival):
    return 100 * (1 - ours.data / rival.total)


def net_saving(ours, rival):
    return 100 * (1 - ours.total / rival.total)


def interval(values):
    found = estimate(values.tolist())
    return found.mean, found.margin or 0.0


def shown(values):
    return "{:.1f} ± {:.1f}".format(*interval(values))


def shown_size(size):
    return f"under {SMALL}" if size <= SMALL else f"over {LARGE:,}" if size >= LARGE else f"{float(f'{size:.2g}'):,.0f}"


def shown_sizes(sizes):
    return "{} ({} to {})".format(*map(shown_size, sizes))


def table(title, columns, rows):
    print(f"\n{title}\n")
    for row in [columns, ["---"] * len(columns), *rows]:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def draw(stem, across, up, places, curves, **settings):
    """`curves` has, for each label and each of the `places`, a value for each seed."""
    with figure(stem) as axes:
        for number, (label, points) in enumerate(curves.items()):
            axes.errorbar(places, *numpy.transpose([interval(each) for each in points]), label=label, **series(number))
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set(xlabel=across, ylabel=up, **settings)
        axes.minorticks_off()


def content_size(study):
    sizes = [SMALL, 256, MIDDLE, 2048, LARGE]
    pairs = [study.compare({SIZE: size}) for size in sizes]
    curves = {"After control": [net_saving(*each) for each in pairs], "Before control": [gain(*each) for each in pairs]}
    table("Saving (%) by content size", ["Bytes", *sizes], [[key, *map(shown, row)] for key, row in curves.items()])
    across, up = "Content size (bytes)", "Saving against the best rival (%)"
    draw(study.out / "overhead-size", across, up, sizes, curves, xscale="log", xticks=sizes)


def report_period(study):
    settings = {
        "1 controller": {},
        "3, leader": LEADER,
        "3, domains": DOMAINS,
        "1, drifting demand": DRIFTING,
    }
    points = {label: [each | {PERIOD: f"{period}s"} for period in PERIODS] for label, each in settings.items()}
    curves = {label: [study.break_even(point) for point in row] for label, row in points.items()}
    columns = ["Report period", *(f"{period} s" for period in PERIODS)]
    table("Break-even size (bytes)", columns, [[label, *map(shown_sizes, row)] for label, row in curves.items()])
    for title, measure in (("Gain (%)", gain), ("Control (kB/s)", lambda ours, _: ours.control)):
        rows = [[label, *(shown(measure(*study.compare(point))) for point in row)] for label, row in points.items()]
        table(title, columns, rows)
    with figure(study.out / "overhead-break-even", height=2.6, width=4.2) as axes:
        for number, (label, row) in enumerate(curves.items()):
            size, low, high = numpy.transpose(row)
            beside = numpy.multiply(PERIODS, 1.04 ** (number - 1.5))  # So that the intervals do not hide each other.
            axes.errorbar(beside, size, [size - low, high - size], label=label, **series(number))
        axes.set(xscale="log", yscale="log", xlabel="Report period (s)", ylabel="Break-even content size (bytes)")
        axes.set(xticks=PERIODS, yticks=[SMALL, 256, MIDDLE, 4096, LARGE], ylim=(SMALL, LARGE))
        axes.minorticks_off()
        footnote(axes, ["Central control pays above a line", f"95% intervals over {len(study.seeds)} seeds"])


def model(study):
    """Predict each break-even from the base's cost of a report and the setting's own gain, at one content size."""
    settings = {
        "The base": {},
        "A report each 0.25 s": {PERIOD: "0.25s"},
        "A report each 5 s": {PERIOD: "5s"},
        "6 routers": {ROUTERS: 6},
        "36 routers": {ROUTERS: 36},
        "3 requests a second": {"workload.rate": 3},
    }
    rows, report_bytes = [], None
    for label, changes in settings.items():
        ours, rival = study.compare(changes)
        hops = ours.each(lambda run: run.control.distance_ms / 2).mean()  # Each link takes 2 ms.
        report_hops = changes.get(ROUTERS, 12) * hops / float(changes.get(PERIOD, "1s").removesuffix("s"))
        report_bytes = report_bytes or 1000 * ours.control.mean() / report_hops
        control = report_bytes * report_hops / 1000
        crossings = rival.each(lambda run: run.packets.data / run.measured_seconds).mean()
        headers = 1000 * rival.total.mean() / crossings - MIDDLE
        size = 1000 * control / (gain(ours, rival).mean() / 100 * crossings) - headers
        numbers = [f"{each:.1f}" for each in (hops, ours.control.mean(), control)]
        rows.append(
            [label, shown(gain(ours, rival)), *numbers, shown_sizes(study.break_even(changes)), shown_size(size)]
        )
    columns = ["", "Gain (%)", "Hops", "Control (kB/s)", "By the model", "Break-even size (bytes)", "By the model"]
    table(f"The model, with {report_bytes:.0f} bytes for each report and hop", columns, rows)


def table_size(study):
    free = {"0": 0, "2": 2, "8": 8, "No limit": None}
    curves = {
        label: [net_saving(*study.compare({SIZE: LARGE, "free entries": each}, label)) for each in free.values()]
        for label in PLANNERS
    }
    rows = [[label, *map(shown, row)] for label, row in curves.items()]
    table(f"Net saving (%) with contents of {LARGE:,} bytes", ["Free entries", *free], rows)
    draw(study.out / "overhead-tables", "Free entries at the fullest switch", "Net saving (%)", list(free), curves)


def capacity(study):
    limits, rows = [None, 30, 10, 3], []
    for label, demand in (("Steady", {}), ("Drifting", DRIFTING)):
        pairs = [study.compare(demand | {SIZE: LARGE} | ({"controller.capacity": n} if n else {})) for n in limits]
        waits = [ours.each(lambda run: run.control.queue_ms).mean() for ours, _ in pairs]
        rows.append([f"{label}: net saving (%)", *(shown(net_saving(*pair)) for pair in pairs)])
        rows.append([f"{label}: mean wait (ms)", *(f"{wait:,.0f}" for wait in waits)])
    table(f"Contents of {LARGE:,} bytes", ["Messages a second", *(limit or "No limit" for limit in limits)], rows)


def emulation(study):
    """Run three points on both back ends, with seed 1, one at a time."""
    settings = {
        "256 bytes": {SIZE: 256},
        f"{LARGE:,} bytes": {SIZE: LARGE},
        f"{LARGE:,} bytes, 3 controllers, 2 free entries": LEADER | {SIZE: LARGE, "free entries": 2},
    }
    rows = []
    for name, setting in settings.items():
        changes = setting | {"duration": "40s", "warmup": "20s"}
        pairs = [
            [Runs(label, changes, [run_one(label, changes, study.out, end, 1)]) for label in ("mincost", "nearest-lfu")]
            for end in ("sim", "emu")
        ]
        controls = [f"{ours.control[0]:.2f}" for ours, _ in pairs]
        rows.append([name, *controls, *(f"{net_saving(*pair)[0]:.1f}" for pair in pairs)])
    columns = ["", "Control (kB/s), simulated", "Emulated", "Net saving (%), simulated", "Emulated"]
    table("In real packets", columns, rows)


PARTS = {"size": content_size, "period": report_period, "model": model, "tables": table_size, "capacity": capacity}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--only", choices=PARTS, help="run one part")
    choice.add_argument("--emulate", action="store_true", help="instead, confirm three points in real packets")
    parser.add_argument("--seeds", type=int, default=5, help="how many seeds (default: 5)")
    parser.add_argument("--jobs", type=int, help="simulations at once (default: one for each core)")
    parser.add_argument("--out", type=Path, default=Path("results/overhead"), help="where runs and figures go")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for part in [emulation] if arguments.emulate else [PARTS[arguments.only]] if arguments.only else PARTS.values():
            part(Study(pool, arguments.seeds, arguments.out))
