"""What quadrature saves: more digits, the consensus alone, and many separate outcomes."""

from collections.abc import Sequence
from ctypes import byref, c_double

from .bench import Bench
from .markdown import Table, middle, ratio
from .meters import seconds_of_a_call


def measure(bench: Bench) -> None:
    table, hypertension = (
        Table("Quadrature", "this", "against", "this", "that", "ratio"),
        bench.own_file("hypertension"),
    )

    def row(this: str, that: str, unit: str, pairs: Sequence[tuple[float, float]]) -> None:
        above, below = zip(*pairs, strict=True)
        table.row(this, that, f"{middle(above)} {unit}", f"{middle(below)} {unit}", ratio(above, below))

    if bench.wants("digits"):
        run = bench.present.seconds_and_megabytes
        runs = [(run(hypertension, seed, "--digits 3"), run(hypertension, seed)) for seed in bench.seeds]
        for index, unit in enumerate(["s", "MB"]):
            row("hypertension, `--digits 3`", "the default command", unit, [(a[index], b[index]) for a, b in runs])
    for name, p in [("hypertension", 2), ("p1_n10", 1)]:
        if bench.wants(f"integrate_{name}"):
            pairs = [integrating_and_sampling(bench, name, p, seed) for seed in bench.seeds]
            row(f"{name}, integrating for μ and its interval", "default sampling", "ms", pairs)
    if bench.wants("separately"):
        file, seconds = bench.own_file("separate1000_n12"), bench.present.seconds
        pairs = [(seconds(file, seed, "--separately"), seconds(hypertension, seed)) for seed in bench.seeds]
        row("1 000 outcomes of 12 laboratories, `--separately`", "hypertension", "s", pairs)


def integrating_and_sampling(bench: Bench, name: str, p: int, seed: int) -> tuple[float, float]:
    library = bench.present.library
    model, options = library.model(library.read(bench.own_file(name))), library.options(seed)

    def integrate() -> None:
        posterior = library.new("draws", "integrate", model, options)
        for j in range(p):
            summary = library.summary(posterior, f"mu[{j + 1}]")
            library.number("summary_interval", summary, c_double(0.95), 0, byref(c_double()))

    return 1e3 * seconds_of_a_call(integrate), 1e3 * seconds_of_a_call(
        lambda: library.new("draws", "sample", model, options)
    )
