"""Cost-Reward Caching against its baselines, by the size of the caches: Gharaibeh, Khreishah, Khalil and Wu,
"Asymptotically-optimal incentive-based en-route caching scheme".

Prints the share of hops that each strategy saves, with its 95% confidence interval over the seeds, and draws it.
docs/crc.md sets that beside the paper.
"""

import argparse
from collections import defaultdict
from math import nan
from pathlib import Path

import cachebed
from cachebed.report.data.intervals import estimate, paired_ratio
from cachebed.report.style import figure, series

CHUNKS = [8, 18, 50, 150]
CHUNKS_PER_CONTENT = 2.5
RATIOS = [
    ("crc", "cache-all"),
    ("crc", "lfu"),
    ("crc-once", "cache-all-once"),
    ("crc-measured", "lfu"),
    ("crc-measured", "lru"),
]


def sweep(out, seeds):
    saved = defaultdict(lambda: defaultdict(dict))
    scenario = Path(__file__).with_name("crc.yaml")
    for result in cachebed.run(scenario, backend="sim", vary={"topology.cache": CHUNKS}, seeds=seeds):
        summary = result.summary
        chunks = summary.parameters["topology.cache"]
        saved[summary.strategy][chunks][summary.seed] = 100 * summary.traffic_savings_ratio
    sizes = [chunks / CHUNKS_PER_CONTENT for chunks in CHUNKS]
    print(f"{'Hops saved (%), by contents a cache':36}" + "".join(f"{size:14.0f}" for size in sizes))
    with figure(out / "crc-cache-size") as axes:
        for number, (label, by_size) in enumerate(saved.items()):
            points = [estimate(by_size[chunks].values()) for chunks in CHUNKS]
            print(f"{label:36}" + "".join(f"{point.mean:8.1f} ± {point.margin or nan:3.1f}" for point in points))
            means, margins = [point.mean for point in points], [point.margin or nan for point in points]
            apart = [size * 1.025 ** (number - 3) for size in sizes]  # So that each interval can be seen.
            axes.errorbar(apart, means, margins, label=label, elinewidth=0.6, **series(number))
        axes.set(xlabel="Contents that a cache holds", ylabel="Hops saved (%)", xscale="log", ylim=(0, None))
        axes.set_xticks(sizes, [f"{size:.0f}" for size in sizes])
        axes.minorticks_off()
    for label, rival in RATIOS:
        points = [paired_ratio(saved[label][chunks], saved[rival][chunks]) for chunks in CHUNKS]
        print(f"{f'{label} over {rival}':36}" + "".join(f"{p.mean:7.2f} ± {p.margin or nan:4.2f}" for p in points))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="how many seeds to average over (default: 5)")
    parser.add_argument("--out", type=Path, default=Path("results/crc"), help="where the figure goes")
    arguments = parser.parse_args()
    sweep(arguments.out, arguments.seeds)
