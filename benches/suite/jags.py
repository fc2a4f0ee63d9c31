"""Runs the JAGS programs, which have one outcome."""

import shutil
import sys
from typing import Any

import numpy as np

from .bench import Bench
from .data import ROOT
from .meters import cpu_seconds
from .peer import Chain

ADAPTATION, BURN_IN, DRAWS = 1_000, 1_000, 50_000


def chain(bench: Bench, name: str, data: dict[str, Any], seed: int) -> Chain:
    if not shutil.which("jags"):
        sys.exit("Install JAGS; Debian's package is jags.")
    start = {"mu": np.median(data["x"]), "tau": data["tau_scale"], "sigma": np.sqrt(data["u2"]), ".RNG.seed": seed}
    (bench.scratch / "data.R").write_text(dump(data))
    (bench.scratch / "start.R").write_text(dump(start) + '".RNG.name" <- "base::Mersenne-Twister"\n')
    script = [f'model in "{ROOT}/benches/peers/{name}.jags"', 'data in "data.R"', "compile", 'parameters in "start.R"']
    script += ["initialize", f"adapt {ADAPTATION}", f"update {BURN_IN}", "monitor mu", "monitor tau"]
    (bench.scratch / "script").write_text("\n".join([*script, f"update {DRAWS}", "coda *", "exit\n"]))
    seconds = cpu_seconds(["jags", "script"], bench.scratch)
    output = bench.scratch / "CODAchain1.txt"
    mu, tau = np.loadtxt(output, usecols=1).reshape(2, DRAWS)
    output.unlink()
    return Chain({"mu[1]": mu, "tau[1]": tau}, seconds, 1 - DRAWS / (ADAPTATION + BURN_IN + DRAWS))


def dump(values: dict[str, Any]) -> str:
    """In R's notation."""
    return "".join(f'"{name}" <- c({", ".join(map(str, np.ravel(value)))})\n' for name, value in values.items())
