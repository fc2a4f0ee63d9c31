"""The time and the memory of the default command, by p and n. Each is one run."""

from .bench import Bench
from .markdown import Table, number

# p, n, and the structure of Psi.
ROWS = [(p, n, "unstructured") for p in (1, 2, 3, 5) for n in (10, 100, 1000)]
ROWS += [(10, 30, "unstructured"), (10, 100, "unstructured"), (16, 100, "unstructured"), (32, 100, "unstructured")]
ROWS += [(16, 100, "exchangeable"), (32, 100, "exchangeable")]


def measure(bench: Bench) -> None:
    table = Table("Time and memory", "p", "n", "structure", "time, s", "memory, MB")
    for p, n, structure in ROWS:
        if bench.wants(f"p{p}_n{n}_{structure}"):
            file = bench.own_file(f"p{p}_n{n}")
            seconds, megabytes = bench.present.seconds_and_megabytes(file, 1, f"--structure {structure}")
            table.row(str(p), str(n), structure, number(seconds), number(megabytes))
