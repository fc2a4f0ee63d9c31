"""The time of the whole command at ten times the studies, the draws or the separate outcomes."""

from .bench import Bench
from .markdown import Table, middle, ratio

# What grows, and then the data and the flags before and after.
ROWS = [
    ("studies", ("p2_n100", ""), ("p2_n1000", "")),
    ("studies", ("p5_n30", ""), ("p5_n300", "")),
    ("draws", ("hypertension", ""), ("hypertension", "--draws 100000")),
    ("draws", ("p5_n30", ""), ("p5_n30", "--draws 100000")),
    ("outcomes", ("separate100_n12", "--separately"), ("separate1000_n12", "--separately")),
]


def measure(bench: Bench) -> None:
    table = Table("Growth", "ten times the", "of", "before, s", "after, s", "ratio")
    for what, *runs in ROWS:
        if bench.wants(f"{runs[0][0]}_{what}"):
            time = bench.present.seconds
            pairs = [[time(bench.own_file(name), seed, flags) for name, flags in runs] for seed in bench.seeds]
            before, after = zip(*pairs, strict=True)
            table.row(what, runs[0][0], middle(before), middle(after), ratio(after, before))
