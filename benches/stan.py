#!/usr/bin/env python3
"""Runs mvrem and the same posterior in Stan side by side, and prints the ratio of their speeds.

The speed is the smallest bulk or tail effective sample size over mu and Psi, per CPU second.
docs/performance.md gives the method. CmdStan is taken from $CMDSTAN, or else from conda-forge.
"""

import argparse
import csv
import json
import os
import resource
import shutil
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "target" / "stan"
CHAINS = 4


@dataclass(frozen=True)
class Case:
    path: Path
    draws: int
    target: int


CASES = [
    Case(ROOT / "benches/data/p1_n10.csv", 10_000, 700),
    Case(ROOT / "examples/hypertension.csv", 10_000, 500),
    Case(ROOT / "benches/data/p2_n100.csv", 10_000, 400),
    Case(ROOT / "benches/data/p3_n15.csv", 10_000, 150),
    Case(ROOT / "benches/data/p5_n30.csv", 10_000, 40),
    Case(ROOT / "benches/data/p10_n50.csv", 2_000, 20),
]


def output(*command: object) -> str:
    return subprocess.run([str(word) for word in command], check=True, stdout=subprocess.PIPE, text=True).stdout


def build_stan() -> Path:
    """Compiles the Stan program with stanc --O1, -O3 and no range checks, once."""
    program = WORK / "marginal"
    source = (ROOT / "benches/marginal.stan").read_text()
    copy = program.with_suffix(".stan")
    if program.exists() and copy.read_text() == source:
        return program
    WORK.mkdir(parents=True, exist_ok=True)
    copy.write_text(source)
    flags = ["STANCFLAGS=--O1", "O=3", "STAN_NO_RANGE_CHECKS=true", "PRECOMPILED_HEADERS=false", str(program)]
    if "CMDSTAN" in os.environ:
        make = ["make", "-C", os.environ["CMDSTAN"]]
    elif shutil.which("micromamba"):
        prefix = WORK / "cmdstan"
        if not prefix.exists():
            output("micromamba", "create", "-qy", "-p", prefix, "-c", "conda-forge", "cmdstan")
        make = ["micromamba", "run", "-p", str(prefix), "make", "-C", str(prefix / "bin/cmdstan")]
    else:
        sys.exit("Install micromamba, or set CMDSTAN to the folder of CmdStan.")
    subprocess.run(make + flags, check=True, stdout=sys.stderr)
    return program


def build_mvrem() -> str:
    """Compiles benches/speed, which times mvrem and estimates the effective sizes of both programs."""
    manifest = ROOT / "Cargo.toml"
    messages = output("cargo", "bench", "--manifest-path", manifest, "--bench=speed", "--no-run", "--message-format=json")
    built = [json.loads(line) for line in messages.splitlines()]
    return next(str(m["executable"]) for m in built if m.get("executable") and m["target"]["name"] == "speed")


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def stan_speed(stan: Path, speed: str, case: Case, seed: int) -> float:
    data, rows = WORK / "data.json", WORK / "rows.csv"
    data.write_text(output(speed, "data", case.path))
    p = json.loads(data.read_text())["p"]
    names = [f"mu.{j}" for j in range(1, p + 1)]
    names += [f"Psi.{i}.{j}" for j in range(1, p + 1) for i in range(j, p + 1)]
    seconds = 0.0
    with rows.open("w") as out:
        for chain in range(1, CHAINS + 1):
            draws = WORK / "chain.csv"
            command = [str(stan), f"id={chain}", "sample", f"num_samples={case.draws}", "data", f"file={data}"]
            command += ["random", f"seed={seed}", "output", f"file={draws}", "refresh=0"]
            before = children_cpu()
            subprocess.run(command, check=True, capture_output=True)
            seconds += children_cpu() - before
            for row in csv.DictReader(line for line in draws.read_text().splitlines() if not line.startswith("#")):
                print(",".join(row[name] for name in names), file=out)
    return float(output(speed, "ess", case.path, rows)) / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5, help="paired runs for each data set")
    parser.add_argument("names", nargs="*", help="data sets, such as p3_n15; all by default")
    arguments = parser.parse_args()
    stan, speed = build_stan(), build_mvrem()
    levels = output(speed, "levels").split()
    print(f"| data | target | Stan, ESS/s | mvrem, ESS/s | {' | '.join(f'ratio, {level}' for level in levels)} |")
    print("|---" * (4 + len(levels)) + "|")
    for case in CASES:
        if arguments.names and case.path.stem not in arguments.names:
            continue
        theirs: list[float] = []
        ours: dict[str, list[float]] = {level: [] for level in levels}
        for seed in range(1, arguments.runs + 1):
            theirs.append(stan_speed(stan, speed, case, seed))
            for level in levels:
                ours[level].append(float(output(speed, "fit", case.path, case.draws, seed, level)))
        cells = [case.path.stem, str(case.target), *(f"{statistics.median(s):.0f}" for s in (theirs, ours[levels[0]]))]
        for level in levels:
            ratios = [a / b for a, b in zip(ours[level], theirs, strict=True)]
            cells.append(f"{statistics.median(ratios):.0f} ({min(ratios):.0f} to {max(ratios):.0f})")
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
