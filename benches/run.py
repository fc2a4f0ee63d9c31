#!/usr/bin/env python3
"""Measures mvrem beside its peers, and prints the tables of docs/performance.md."""

import argparse
import os
import sys
import time
from pathlib import Path

# NumPy's idle threads would count as CPU time of the library.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from suite import (
    earlier,
    growth,
    guide,
    models,
    page,
    sampling,
    shortcuts,
    sizes,
    waits,
    whole,
)
from suite.bench import Bench
from suite.data import ROOT
from suite.library import SIMD

PARTS = {
    "sampling": sampling.measure,
    "models": models.measure,
    "earlier": earlier.measure,
    "guide": guide.measure,
    "page": page.measure,
    "whole": whole.measure,
    "shortcuts": shortcuts.measure,
    "sizes": sizes.measure,
    "growth": growth.measure,
    "waits": waits.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    add("--rows", nargs="+", default=["*"], metavar="PATTERN", help="only the rows whose key matches, such as 'p5_*'")
    add("--skip", nargs="+", default=[], metavar="PATTERN", help="not these rows")
    add("--runs", type=int, default=5, help="paired runs for each row (default: 5)")
    add("--simd", choices=SIMD, default="auto", help="the instruction set")
    add("--cache", type=Path, default=Path.home() / ".cache/mvrem-bench", help="where the peers are built and kept")
    add("--profile", default="release", help="the cargo profile to build and measure (default: release)")
    add("--build", type=Path, metavar="DIR", help="measure the command and library in this folder, and build nothing")
    add("--earlier", type=Path, metavar="DIR", help="a checkout with a release build, for the part `earlier`")
    add("--data", type=Path, default=ROOT.parent / "shared/data", help="the data sets that may not be redistributed")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    if arguments.runs < 1:
        parser.error("--runs must be 1 or more")
    bench = Bench(arguments)
    for part in arguments.parts or PARTS:
        start = time.monotonic()
        PARTS[part](bench)
        print(f"{part} took {time.monotonic() - start:.0f} s; the load is {os.getloadavg()[0]:.1f}", file=sys.stderr)


if __name__ == "__main__":
    main()
