"""Fuzz one parser: python -m fuzz TARGET FOLDER [libFuzzer's options, such as -max_total_time=60]

The targets are frame, control, topology, trace, scenario and problem. FOLDER keeps the inputs that reached new code,
for the next round. An input that raises, takes 10 s or needs 2 GB ends the run, and is saved there too.
"""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["cachebed", "cachebed_base", "controller", "dataplane", "topologies"]):
    from fuzz.seeds import SEEDS, WORDS
    from fuzz.targets import TARGETS


def main() -> None:
    if len(sys.argv) < 3 or sys.argv[1] not in TARGETS:
        sys.exit(__doc__)
    program, name, folder, *options = sys.argv
    (corpus := Path(folder, name)).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(SEEDS[name]):
        (corpus / f"seed-{number}").write_bytes(seed)
    escaped = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in WORDS)
    (words := Path(folder, "words")).write_text("".join(f'"{word}"\n' for word in escaped))
    settings = [f"-dict={words}", f"-artifact_prefix={corpus}-", "-timeout=10", "-rss_limit_mb=2048", "-max_len=4096"]
    atheris.Setup([program, str(corpus), *settings, *options], TARGETS[name])
    atheris.Fuzz()


main()
