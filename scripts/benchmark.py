#!/usr/bin/env python3
"""Measure sisnet beside its peers, in one run. Leave the machine idle meanwhile.

python3 scripts/run.py pip install -e ".[peers]"
python3 scripts/run.py python scripts/benchmark.py [SECTION ...]
"""

import argparse
import os
import platform
import tempfile
import warnings
from pathlib import Path

# One core for every library unless a section says otherwise; this must come before NumPy is loaded.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

from benchmarks import accuracy, engines, waiting
from benchmarks.harness import Bench, MissingError

from abm import SisnetWarning
from abm.provenance import library_versions

SPEED = {section.__name__: section for section in (*engines.SECTIONS, *waiting.SECTIONS)}
ACCURACY = {section.__name__: section for section in accuracy.SECTIONS}
BESIDE_CHECKOUT = Path(__file__).resolve().parents[2] / "shared"


def main() -> None:
    sections = SPEED | ACCURACY
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "sections", nargs="*", help=f"speed (the default), accuracy, or any of: {', '.join(sections)}"
    )
    parser.add_argument(
        "--yardstick",
        type=Path,
        default=BESIDE_CHECKOUT / "yardstick" / "gillespie.c",
        help="the C baseline's source",
    )
    parser.add_argument(
        "--networks", type=Path, default=BESIDE_CHECKOUT / "networks", help="the real network files"
    )
    parser.add_argument("--system-python", default="/usr/bin/python3", help="a Python that has graph-tool")
    options = parser.parse_args()
    groups = {"speed": list(SPEED), "accuracy": list(ACCURACY)}
    chosen = [name for word in options.sections or ["speed"] for name in groups.get(word, [word])]
    if unknown := [name for name in chosen if name not in sections]:
        parser.error(f"unknown section {unknown[0]!r}")
    warnings.simplefilter("ignore", SisnetWarning)
    print(
        f"{platform.machine()}, {os.cpu_count()} cores;", ", ".join(map(" ".join, library_versions().items()))
    )
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), options.yardstick, options.networks, options.system_python)
        for name in chosen:
            print(f"\n{name}: {sections[name].__doc__}", flush=True)
            try:
                sections[name](bench)
            except MissingError as missing:
                print(f"  not measured: {missing}")


if __name__ == "__main__":
    main()
