"""The video player on a steady link, beside the Sabre simulator on a varying one, and in real packets."""

import json
import os
import re
import subprocess
import sys
import tempfile
from itertools import cycle
from pathlib import Path
from random import Random

import cachebed

CHUNK, SEGMENT, DELAY = 1024, 2, 0.01
PAYLOAD = CHUNK / cachebed.frame_sizes(CHUNK)[1]
"""The share of a link's rate that carries video."""
LADDER = [400, 1200, 3000]
FINE_LADDER = [230, 331, 477, 688, 991, 1427, 2056, 2962, 5027, 6000]
"""In kbit/s. The finer one is that of Sabre's example video."""
LENGTH = 600


def viewer(kbits: float, ladder: list[int], rule: object) -> cachebed.Scenario:
    video = {"length": f"{LENGTH}s", "segment": f"{SEGMENT}s", "bitrates": [f"{each}kbit" for each in ladder]}
    return cachebed.Scenario(
        {
            "duration": "300s",
            "warmup": "60s",
            "topology": {"links": [{"between": ["home", "o"]}], "link": {"rate": f"{kbits}kbit", "delay": f"{DELAY}s"}},
            "catalogue": {"origins": ["o"], "video": video},
            "workload": {"consumers": ["home"], "app": {"use": "video", "rule": rule, "spread": "0s"}},
            "strategies": {"none": {}},
        }
    )


def steady() -> bool:
    met = True
    for kbits in (300, 500, 1000, 1400, 2000, 3000, 3500, 10_000):
        fits = max((each for each in LADDER if each <= PAYLOAD * kbits), default=LADDER[0])
        stalls = max(1 - PAYLOAD * kbits / LADDER[0], 0)
        for rule in ("throughput", "bola"):
            (result,) = cachebed.run(viewer(kbits, LADDER, rule), backend="sim")
            seen = result.summary.video
            print(
                f"{kbits:6,} kbit/s, {rule:10}: plays {seen.bitrate_bps / 1000:5,.0f} where {fits:5,} fits; "
                f"stall share {seen.stall_share:.3f} (by the rates: {stalls:.3f})"
            )
            met &= fits - 1 <= seen.bitrate_bps / 1000 <= max(kbits, fits) + 1
            met &= abs(seen.stall_share - stalls) <= (0.03 if stalls else 0)
    return met


def traces() -> dict[str, list[tuple[int, float]]]:
    """Each has periods of seconds and kbit/s of payload, and comes round again."""
    random = Random(1)
    return {
        "steps of 30 s": [(30, 5000), (30, 3000), (30, 1500), (30, 3000)],
        "a square wave": [(20, 4000), (20, 700)],
        "random, each 5 s": [(5, round(2000 * random.lognormvariate(0, 0.6))) for _ in range(100)],
    }


def our_bitrate(trace: list[tuple[int, float]], ladder: list[int], options: dict[str, object]) -> float:
    """Return the mean kbit/s of the first title's segments."""
    events, time, duration = [], 0, 1.2 * LENGTH
    for seconds, kbits in cycle(trace):
        events.append({"at": f"{time}s", "link": {"between": ["home", "o"], "rate": f"{kbits / PAYLOAD}kbit"}})
        if (time := time + seconds) >= duration:
            break
    changes = {"duration": f"{duration}s", "warmup": "0s", "events": events[1:]}
    scenario = viewer(trace[0][1] / PAYLOAD, ladder, {"use": "bola", **options}).with_values(changes)
    (result,) = cachebed.run(scenario, backend="sim")
    bitrates = [row["bitrate_bps"] / 1000 for row in result.rows("segments") if row["video_s"]]
    return sum(bitrates[: LENGTH // SEGMENT]) / (LENGTH // SEGMENT)


def sabre_bitrate(checkout: str, trace: list[tuple[int, float]], ladder: list[int], flags: list[str]) -> float:
    sizes = [[1000 * SEGMENT * each for each in ladder]] * (LENGTH // SEGMENT)
    inputs = {
        "movie": {"segment_duration_ms": 1000 * SEGMENT, "bitrates_kbps": ladder, "segment_sizes_bits": sizes},
        "network": [{"duration_ms": 1000 * s, "bandwidth_kbps": k, "latency_ms": 2000 * DELAY} for s, k in trace],
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, data in inputs.items():
            Path(folder, f"{name}.json").write_text(json.dumps(data))
        command = [sys.executable, Path(checkout, "src", "sabre.py").resolve(), "--abr", "bola", *flags]
        printed = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    return float(re.search(r"total played bitrate: (\S+)", printed)[1]) / len(sizes)


def beside_sabre() -> bool:
    if not (checkout := os.environ.get("SABRE_CHECKOUT")):
        print("Give --sabre FOLDER to compare with Sabre.")
        return True
    pairs = {
        "both as they come": ({}, []),
        "the same BOLA-U": ({"drain": None}, ["--abr-basic"]),
        "the same BOLA-O": ({"drain": None, "variant": "o"}, ["--abr-basic", "--abr-osc"]),
    }
    met = True
    for name, (options, flags) in pairs.items():
        for ladder in (LADDER, FINE_LADDER):
            for shape, trace in traces().items():
                ours, theirs = our_bitrate(trace, ladder, options), sabre_bitrate(checkout, trace, ladder, flags)
                print(
                    f"{name}, {len(ladder)} bitrates, {shape}: {ours:,.0f} kbit/s, and Sabre {theirs:,.0f}: "
                    f"{ours / theirs - 1:+.1%} (target: within 10%)"
                )
                met &= abs(ours / theirs - 1) <= 0.1
    return met


def emulated() -> bool:
    met = True
    for kbits, rule in ((2000, "throughput"), (2000, "bola"), (300, "bola")):
        scenario = viewer(kbits, LADDER, rule).with_values({"duration": "90s", "warmup": "30s"})
        sim, emu = (cachebed.run(scenario, backend=backend)[0].summary for backend in ("sim", "emu"))
        print(
            f"{kbits:,} kbit/s, {rule}: emulated {emu.video.bitrate_bps / 1000:,.0f} kbit/s, and simulated "
            f"{sim.video.bitrate_bps / 1000:,.0f} (target: within 10%); stall shares {emu.video.stall_share:.3f} and "
            f"{sim.video.stall_share:.3f}; start-ups {emu.video.startup_ms:,.0f} and {sim.video.startup_ms:,.0f} ms"
        )
        met &= emu.fidelity.ok and abs(emu.video.bitrate_bps / sim.video.bitrate_bps - 1) <= 0.1
    return met


if __name__ == "__main__":
    sys.exit(0 if all([steady(), beside_sabre(), emulated()]) else 1)
