"""The modelled time of plans, beside the CPU time that they really take on this machine."""

import sys
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import cachebed
from cachebed.backends.simulator.simulation import Simulation
from cachebed.runs.run import Run
from controller.core.planning import PlanJob, Planning, PlanResult

NETWORKS = [{"name": "abilene"}, {"name": "geant"}, {"generator": {"use": "barabasi-albert", "routers": 40}}]
DEMANDS = [
    ({"contents": 200}, {"rate": 10, "shots": {"lifetime": "4s"}}),
    ({"contents": 60, "chunks": 4}, {"rate": 5}),
    ({"contents": 3000}, {"rate": 20}),
]
PLUG_IN = f"{Path(__file__).parents[1]}/examples/plugins/local_favourites.py:LocalFavourites"
PLANNERS = {
    "nccm": {"replan": "3s"},
    "r-cache": {"replan": "3s", "routing": "shared"},
    "g-cache": {"replan": "3s"},
    "mincost": {},
    "vip": {},
    "dr-offline": {"replan": "3s"},
    "potential": {},
    "a plug-in": {"use": PLUG_IN, "replan": "3s"},
}
LEAST_SECONDS = 0.005
"""A quicker plan is left out: it delays nothing that can be seen."""
MOST_SPREAD = 3
"""Each planner's median ratio may differ by this factor from that of all plans, which is the machine's speed."""


def measure(label: str) -> list[tuple[float, float]]:
    """Return the modelled and the real seconds of each plan."""
    plans = []

    class Timed(Planning):
        def run(self, job: PlanJob) -> PlanResult:
            started = time.thread_time()
            result = super().run(job)
            plans.append((result.modelled_seconds, time.thread_time() - started))
            return replace(result, modelled_seconds=0.0)

    deaf = SimpleNamespace(finished=lambda *_: None, second=lambda *_: None)
    for network in NETWORKS:
        for catalogue, workload in DEMANDS:
            topology = network | {"cache": "5%", "link": {"rate": "20Mbit"}}
            data = {"duration": "6.1s", "topology": topology, "catalogue": catalogue, "workload": workload}
            experiment = cachebed.Scenario(data | {"strategies": {label: PLANNERS[label]}})._resolved.experiment(label)
            Run(experiment, Simulation(experiment, deaf, planning=Timed)).finish()
    return [plan for plan in plans if plan[1] >= LEAST_SECONDS]


if __name__ == "__main__":
    ratios: dict[str, list[float]] = defaultdict(list)
    for name in sys.argv[1:] or PLANNERS:
        measured = measure(name)
        ratios[name] = [modelled / real for modelled, real in measured]
        low, median, high = np.percentile(ratios[name], [10, 50, 90])
        longest = max(real for _, real in measured)
        print(f"{name}: {len(measured)} plans of up to {longest:.2f} s; modelled over real {median:.2f}", end="")
        print(f", and from {low:.2f} to {high:.2f} for four in five", flush=True)
    machine = float(np.median([ratio for own in ratios.values() for ratio in own]))
    missed = [name for name, own in ratios.items() if not 1 / MOST_SPREAD <= np.median(own) / machine <= MOST_SPREAD]
    for name in missed:
        print(f"MISSED: the model is off by over {MOST_SPREAD} times for {name}")
    sys.exit(bool(missed))
