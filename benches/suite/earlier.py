"""The time and the peak memory of this build against those of an earlier one, in alternate runs."""

import shlex
import sys
from functools import partial

import numpy as np

from .bench import Bench
from .build import Build
from .data import results
from .markdown import Table, middle, ratio
from .meters import seconds_of_a_call

PRESET = "--preset consensus-builder --leave-one-out"

# The key, the data, and the flags.
ROWS = [
    ("hypertension", "hypertension", ""),
    ("p1_n10", "p1_n10", ""),
    ("p3_n10", "p3_n10", ""),
    ("p3_n15", "p3_n15", ""),
    ("p5_n10", "p5_n10", ""),
    ("p5_n30", "p5_n30", ""),
    ("preset_n12", "dof_n12", PRESET),
    ("preset_n120", "dof_n120", PRESET),
    ("bilateral", "dof_n60", "--use-dof --bilateral-all"),
    ("source", "p1_n100", "--between source_n100"),
    ("reml", "p1_n1000", "--estimator reml --leave-one-out"),
    ("p5_n20", "p5_n20", "--leave-one-out"),
    ("p16_n40", "p16_n40", ""),
    ("p32_n100", "p32_n100", ""),
    ("memory_dof", "dof_n1500", "--use-dof"),
    ("memory_pairs", "p1_n447", "--bilateral-all --json"),
]


def measure(bench: Bench) -> None:
    if not (earlier := bench.earlier):
        print("left out: the comparison with an earlier build, as --earlier names none", file=sys.stderr)
        return
    headings = ["then, s", "now, s", "times faster", "then, MB", "now, MB", "times less"]
    table, builds = Table("Against the earlier build", "data", "flags", *headings), [earlier, bench.present]
    for key, name, flags in ROWS:
        if bench.wants(key):
            file, given = (
                bench.own_file(name),
                flags.replace("source_n100", shlex.quote(str(bench.own_file("source_n100")))),
            )
            pairs = np.array(
                [[build.seconds_and_megabytes(file, seed, given, "") for build in builds] for seed in bench.seeds]
            )
            cells = [cell for then, now in pairs.T.tolist() for cell in (middle(then), middle(now), ratio(then, now))]
            table.row(name, f"`{flags}`" if flags else "", *cells)
    if bench.wants("python"):
        then, now = np.array([[1e3 * python_call(build) for build in builds] for _ in bench.seeds]).T.tolist()
        table = Table("One call from Python", "data", "then, ms", "now, ms", "times faster")
        table.row('10 values in arrays, `method="quadrature"`', middle(then), middle(now), ratio(then, now))


def python_call(build: Build) -> float:
    x, u = results(10)
    fit = partial(build.package.fit, x, u=u, method="quadrature")
    return seconds_of_a_call(lambda: fit().consensus.estimate)
