"""Sampling the default model: against Stan, and against drawing independent normals."""

import time
from statistics import median

import numpy as np

from . import peer, stan
from .bench import Bench
from .markdown import Table, middle, number, ratio

# The data, and the draws of a chain.
ROWS = {"p1_n10": 10_000, "hypertension": 10_000, "p2_n100": 10_000, "p3_n15": 10_000, "p5_n30": 10_000, "p10_n50": 2_000}


def measure(bench: Bench) -> None:
    headings = ["Stan, ESS/s", "its warm-up, %", "mvrem, ESS/s", "mvrem / Stan"]
    table, floors = Table("Sampling", "data", *headings), []
    for name, draws in ROWS.items():
        if not bench.wants(name):
            continue
        record = bench.present.record(bench.own_file(name), f"--no-equivalence --draws {draws}")
        studies, variables = record["studies"], [v for v in record["variables"] if v.startswith(("mu", "psi"))]
        data = {"n": len(studies), "p": len(record["outcomes"])}
        inputs = data | {"x": [s["values"] for s in studies], "U": [s["covariance"] for s in studies]}
        library = bench.present.library
        chains, ours = [], []
        for seed in bench.seeds:
            chains.append(stan.chain(bench, "marginal", inputs, variables, f"num_samples={draws}", seed))
            ours.append(library.speed(library.spec(studies), variables, draws, seed))
        theirs = peer.speeds(library, chains, record)
        warmup = middle([100 * chain.warmup for chain in chains])
        table.row(name, middle(theirs), warmup, middle(ours), ratio(ours, theirs))
        floors.append((name, 1 / median(ours), len(variables) * seconds_of_a_normal()))

    table = Table("The cost of an effective draw", "data", "an effective draw, µs", "as many normals, µs", "ratio")
    for name, cost, floor in floors:
        table.row(name, number(1e6 * cost), number(1e6 * floor), number(cost / floor))


def seconds_of_a_normal() -> float:
    """By NumPy's ziggurat, into a buffer that stays in the cache."""
    rng, buffer, rounds = np.random.default_rng(1), np.empty(10_000), 1_000
    start = time.process_time()
    for _ in range(rounds):
        rng.standard_normal(out=buffer)
    return (time.process_time() - start) / (rounds * buffer.size)
