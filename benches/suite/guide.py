"""Each row of the pilot's guide through the command, C and Python, with the usual laboratories and ten times as many."""

import shlex
import warnings
from functools import partial
from pathlib import Path
from typing import Any

from .bench import Bench
from .library import pairs_of
from .markdown import Table, middle, ratio
from .meters import seconds_of_a_call

# The key, the kind of data, the usual number of laboratories, and the flags.
ROWS = [
    ("disagree", "p2", 10, ""),
    ("few", "plain", 3, "--prior half-normal"),
    ("agree", "plain", 10, "--estimator common-effect"),
    ("moments", "plain", 10, "--estimator moments"),
    ("spectrum", "separate8", 6, "--separately"),
    ("structure", "separate8", 6, "--structure exponential --prior half-normal --correlation 0"),
    ("by", "reflection3", 6, "--by frequency"),
    ("drift", "drift", 12, "--covariate date --repeats same-laboratory"),
    ("loops", "loops", 10, "--factor loop"),
    ("calibrant", "plain", 10, "--between source"),
    ("dof", "dof", 10, ""),
    ("preset", "dof", 10, "--preset consensus-builder"),
    ("outlier", "outlier", 12, "--effects student"),
    ("prescribed", "plain", 10, "--estimator power-moderated"),
    ("justify", "plain", 10, "--compare-estimators"),
    ("link", "regional", 12, "--reference-value KC=50(0.5) --correlation 0"),
    ("proficiency", "values", 20, "--estimator algorithm-a --sigma-pt robust"),
    ("precision", "replicates", 10, "--repeats replicates --pool-repeatability"),
    ("certificate", "plain", 10, "--add-uncertainty stability=1%"),
    ("derive", "p2", 10, "--derive ratio=x1/(x2+100)"),
]


def measure(bench: Bench) -> None:
    headings = ["n", "command, ms", "C, ms", "Python, ms", "the same at 10 n", "growth in C"]
    table = Table("The pilot's guide", "row", "flags", *headings)
    for key, kind, n, flags in ROWS:
        if bench.wants(key):
            usual, larger = (milliseconds(bench, kind, size, flags) for size in (n, 10 * n))
            shown = f"`{flags}`" if flags else ""
            growth = ratio(larger[1], usual[1])
            table.row(key, shown, str(n), *map(middle, usual), ", ".join(map(middle, larger)), growth)


def milliseconds(bench: Bench, kind: str, n: int, flags: str) -> list[list[float]]:
    """Those of each run, for the command, C and Python."""
    build, file = bench.present, bench.own_file(f"{kind}_n{n}")
    flags = flags.replace("source", shlex.quote(str(bench.own_file(f"source_n{n}"))))
    keywords: dict[str, Any] = {name.replace("-", "_"): value for name, value in pairs_of(flags)}

    def in_python(file: Path) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            build.package.fit(file, **keywords).table("reference-value")

    calls = [partial(build.library.analyse, file, flags), partial(in_python, file)]
    runs = [[build.seconds(file, seed, flags, output=""), *map(seconds_of_a_call, calls)] for seed in bench.seeds]
    return [[1e3 * seconds for seconds in host] for host in zip(*runs, strict=True)]
