"""The whole command, against release 1."""

from .bench import Bench
from .markdown import Table, middle, ratio

ROWS = ["hypertension", "p2_n1000", "p5_n30", "p10_n50", "p16_n40"]


def measure(bench: Bench) -> None:
    table = Table("The whole command", "data", "release 1, s", "mvrem, s", "release 1 / mvrem")
    for name in filter(bench.wants, ROWS):
        file = bench.own_file(name)
        pairs = [(bench.release_1.seconds(file, seed), bench.present.seconds(file, seed)) for seed in bench.seeds]
        old, ours = zip(*pairs, strict=True)
        table.row(name, middle(old), middle(ours), ratio(old, ours))
