"""Prints tests/data/latent_problems.csv: the quantiles that general.py finds for the small random problems.

    cargo test --test api write_the_small_problems -- --ignored
    PYTHONPATH=../shared/reference python tests/latent/reference.py target/tmp/latent

It needs numpy, scipy and numba, and takes about five minutes.
"""

import importlib
import pathlib
import sys

LEVELS = {"lower": 0.025, "median": 0.5, "upper": 0.975}


def main(folder: pathlib.Path) -> None:
    general = importlib.import_module("general")
    print("problem,variable,probability,value,error")
    for line in (folder / "list").read_text().splitlines():
        name, *flags = line.split()
        chosen = general.parse([str(folder / name), *flags, "--sweeps", "3600"])
        for variable, statistic, value, error in general.summarise(chosen):
            if statistic in LEVELS:
                print(f'{name.removesuffix(".csv")},"{variable}",{LEVELS[statistic]},{value:.9g},{error:.2g}')


if __name__ == "__main__":
    main(pathlib.Path(sys.argv[1]))
