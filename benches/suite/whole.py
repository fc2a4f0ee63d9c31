"""The whole command, what leave-one-out adds to it, and a large proficiency test against the reading of its table."""

from .bench import Bench
from .markdown import Table, middle, ratio

ROWS = ["hypertension", "p2_n1000", "p5_n30", "p10_n50", "p16_n40"]
READ = "--separately --read-only"
SCORES = "--separately --estimator algorithm-a --sigma-pt robust --no-checks"


def measure(bench: Bench) -> None:
    table = Table("The whole command", "data", "default, s", "`--no-leave-one-out`, s", "ratio")
    for name in filter(bench.wants, ROWS):
        file, seconds = bench.own_file(name), bench.present.seconds
        pairs = [(seconds(file, seed), seconds(file, seed, "--no-leave-one-out")) for seed in bench.seeds]
        default, without = zip(*pairs, strict=True)
        table.row(name, middle(default), middle(without), ratio(default, without))

    table = Table("What follows the consensus", "data", "flags", "time with them / time without")
    for name in filter(bench.wants, ["p1_n10", "hypertension", "p5_n30"]):
        file, seconds = bench.own_file(name), bench.present.seconds
        plain = [seconds(file, seed) for seed in bench.seeds]
        for flags in ["--add-uncertainty stability=1%", "--derive square=x1^2"]:
            table.row(name, f"`{flags}`", ratio([seconds(file, seed, flags) for seed in bench.seeds], plain))

    table = Table("A proficiency test", "data", "reading, s", "scoring, s", "scoring / reading")
    for name in filter(bench.wants, ["separate1000_n200"]):
        file, seconds = bench.own_file(name), bench.present.seconds
        pairs = [(seconds(file, seed, READ, output=""), seconds(file, seed, SCORES, output="")) for seed in bench.seeds]
        reading, scoring = zip(*pairs, strict=True)
        table.row(name, middle(reading), middle(scoring), ratio(scoring, reading))
