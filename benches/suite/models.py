"""The other models against Stan and JAGS: effective draws, and for the preset the time to three stable digits of u."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import jags, peer, stan
from .bench import Bench
from .markdown import Table, middle, ratio

Data = dict[str, Any]
DIGITS = 3


def included(record: Any) -> list[Any]:
    return [study for study in record["studies"] if study["included"]]


def values(studies: list[Any]) -> Data:
    """What is not reported is 0."""
    x, u = (np.nan_to_num(np.array([s[key] for s in studies], dtype=float)) for key in ("values", "covariance"))
    return {"n": len(x), "p": x.shape[1], "x": x.tolist(), "U": u.tolist()}


def builder(record: Any) -> Data:
    studies, model = included(record), record["model"]
    u = [study["covariance"][0][0] ** 0.5 for study in studies]
    data = {"n": len(u), "x": [s["values"][0] for s in studies], "u": u, "dof": [s["dof"] for s in studies]}
    scales = {"tau_scale": model["tau_scale"][0], "sigma_scale": float(np.median(u))}
    return data | scales | {"laplace": int(model["effects"] == "laplace")}


def covariate(record: Any) -> Data:
    return values(record["studies"]) | {"covariate": record["model"]["covariates"][0]["values"]}


def student(record: Any) -> Data:
    studies = sorted(included(record), key=lambda study: study["dof"] is None)
    dof = [study["dof"] for study in studies if study["dof"] is not None]
    has_second = [int(study["values"][1] is not None) for study in studies]
    return values(studies) | {"has_second": has_second, "nu": record["model"]["effects_dof"], "k": len(dof), "dof": dof}


def exponential(record: Any) -> Data:
    return values(included(record)) | {"tau_scale": record["model"]["tau_scale"]}


@dataclass(frozen=True)
class Row:
    file: str
    flags: str
    # It makes the data of the Stan program of its name.
    data: Callable[[Any], Data]
    stan_options: str = "num_samples=10000"
    jags_program: str | None = None


ROWS = [
    Row("kc_pcb28", "--preset consensus-builder", builder, jags_program="builder_normal"),
    Row("kc_k49_cadmium", "--preset consensus-builder --effects laplace", builder, jags_program="builder_laplace"),
    Row("bcg_bivariate", "--covariate ablat", covariate),
    Row("bivariate_made_up", "--effects student --use-dof", student),
    Row(
        "ccauv_v_k1_bb_replicates",
        "--repeats replicates --structure exponential",
        exponential,
        "num_samples=6000 num_warmup=500 algorithm=hmc metric=dense_e",
    ),
]


def measure(bench: Bench) -> None:
    headings = ["peer", "peer, ESS/s", "its warm-up, %", "mvrem, ESS/s", "mvrem / peer"]
    table = Table("The other models", "data", "flags", *headings)
    digits = []
    for row in ROWS:
        if not bench.wants(row.file) or not (file := bench.file(row.file)):
            continue
        record, library = bench.present.record(file, f"--no-equivalence {row.flags}"), bench.present.library
        variables = [variable for variable in record["variables"] if variable.startswith(("mu", "tau"))]
        spec, data = library.read(file, row.flags), row.data(record)
        peers: dict[str, list[peer.Chain]] = {}
        ours = []
        for seed in bench.seeds:
            chain = stan.chain(bench, row.data.__name__, data, variables, row.stan_options, seed)
            peers.setdefault("Stan", []).append(chain)
            ours.append(library.speed(spec, variables, 10_000, seed))
            if row.jags_program:
                chain = jags.chain(bench, row.jags_program, data | {"u2": np.square(data["u"])}, seed)
                peers.setdefault("JAGS", []).append(chain)
        for name, chains in peers.items():
            theirs, warmup = peer.speeds(library, chains, record), middle([100 * chain.warmup for chain in chains])
            table.row(row.file, f"`{row.flags}`", name, middle(theirs), warmup, middle(ours), ratio(ours, theirs))
            if row.data is builder:
                stable = [bench.present.seconds(file, seed, f"{row.flags} --digits {DIGITS}") for seed in bench.seeds]
                digits.append((row.file, name, peer.seconds_until_stable(library, chains, DIGITS), stable))

    table = Table("Three stable digits of u", "data", "peer", "peer, s", "mvrem, s", "peer / mvrem")
    for data_name, name, theirs, stable in digits:
        table.row(data_name, name, middle(theirs), middle(stable), ratio(theirs, stable))
