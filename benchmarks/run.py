"""Runs the benchmarks, each in a process of its own. Every other `.py` file here is one, and prints its figures."""

import argparse
import os
import subprocess
import sys
from pathlib import Path


def main() -> int:
    known = {path.stem.replace("_", "-"): path for path in sorted(Path(__file__).parent.glob("*.py"))}
    del known["run"]
    parser = argparse.ArgumentParser(prog="scripts/bench", description="Measure the figures of docs/benchmarks.md.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default all of: {', '.join(known)}")
    parser.add_argument("--icarus", metavar="PYTHON", help="a Python that can import Icarus, to compare with")
    parser.add_argument("--sabre", metavar="FOLDER", help="a checkout of the Sabre video simulator, to compare with")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - known.keys():
        parser.error(f"no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    others = {"ICARUS_PYTHON": arguments.icarus or "", "SABRE_CHECKOUT": arguments.sabre or ""}
    environment = os.environ | others | {"OPENBLAS_NUM_THREADS": "1"}
    failures = 0
    for name in arguments.names or known:
        print(f"\n== {name}", flush=True)
        failures += bool(subprocess.run([sys.executable, "-P", known[name]], env=environment, check=False).returncode)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
