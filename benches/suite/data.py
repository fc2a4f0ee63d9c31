"""Made-up comparisons of any size, the same in every run."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]


def made_up(name: str, folder: Path) -> Path | None:
    """A name is a kind of table, its number of outcomes if that can vary, and its laboratories: p5_n30, or dof_n12."""
    match = re.fullmatch(r"([a-z]+)(\d*)_n(\d+)", name)
    if not match or match[1] not in KINDS:
        return None
    path = folder / f"{name}.csv"
    if not path.exists():
        sizes = [int(size) for size in match.groups()[1:] if size]
        path.write_text("\n".join(KINDS[match[1]](*sizes)) + "\n")
    return path


def joint(p: int, n: int) -> list[str]:
    """Each tau is 2, with correlations of 0.5 to the power of the distance. Each u lies between 1 and 2."""
    rng = np.random.RandomState(1)
    outcomes, (rows, columns) = np.arange(1, p + 1), np.triu_indices(p, 1)
    psi = 4 * 0.5 ** np.abs(np.subtract.outer(outcomes, outcomes))
    pairs = [f"r{i + 1}{'_' * (p >= 10)}{j + 1}" for i, j in zip(rows, columns, strict=True)]
    lines = [",".join(["study", *(f"{letter}{j}" for letter in "xu" for j in outcomes), *pairs])]
    for study in range(n):
        u, r = rng.uniform(1, 2, p), np.atleast_2d(np.corrcoef(rng.standard_normal((p, 2 * p + 20))))
        x = outcomes + np.linalg.cholesky(psi + r * np.outer(u, u)) @ rng.standard_normal(p)
        lines.append(",".join([f"L{study + 1}", *(f"{value:.8g}" for value in [*x, *u, *r[rows, columns]])]))
    return lines


def separate(p: int, n: int) -> list[str]:
    """Frequencies without correlations, each with its own tau between 0 and 3."""
    rng = np.random.RandomState(1)
    lines = ["lab,measurand,value,u"]
    for outcome in range(p):
        tau, u = rng.uniform(0, 3), rng.uniform(1, 2, n)
        x = rng.normal(100, np.hypot(tau, u))
        lines += [f"L{study + 1},{10 * (outcome + 1)} Hz,{x[study]:.6f},{u[study]:.6f}" for study in range(n)]
    return lines


def results(n: int, seed: int = 1) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Values about 100 with a tau of 2, and their uncertainties."""
    rng = np.random.RandomState(seed)
    u = rng.uniform(1, 2, n)
    return rng.normal(100, np.hypot(2, u)), u


def listed(headings: str, row: Callable[[int, float, float], str]) -> Callable[[int], list[str]]:
    """A table of one outcome, whose `row` comes from the index, the value and the uncertainty."""
    return lambda n: [headings, *(row(i, x, u) for i, (x, u) in enumerate(zip(*results(n), strict=True)))]


def drifting(i: int, x: float, u: float) -> str:
    """Every fourth row is the pilot's."""
    value = (x if i % 4 else 100 + (x - 100) / 2) + i / 10
    return f"{f'L{i + 1}' if i % 4 else 'Pilot'},{np.datetime64('2020-01-01') + 20 * i},{value:.4f},{u:.4f}"


def regional(n: int) -> list[str]:
    """A third of the laboratories took part in the key comparison too."""
    x, u = results(n)
    key = [f"{value - 50:.4f},{u[i]:.4f}" if 3 * i < n else "," for i, value in enumerate((x + results(n, 2)[0]) / 2)]
    return ["lab,KC,u_KC,RMO,u_RMO", *(f"L{i + 1},{key[i]},{x[i]:.4f},{u[i]:.4f}" for i in range(n))]


def reflection(frequencies: int, n: int) -> list[str]:
    lines = ["lab,frequency,Re,Im,u_Re,u_Im,r"]
    for frequency in range(1, frequencies + 1):
        (re_, u_re), (im, u_im) = results(n, 2 * frequency), results(n, 2 * frequency + 1)
        lines += [f"L{i + 1},{frequency},{re_[i]:.4f},{im[i]:.4f},{u_re[i]:.4f},{u_im[i]:.4f},0.1" for i in range(n)]
    return lines


def replicates(n: int) -> list[str]:
    """Six readings of each laboratory."""
    readings = np.random.RandomState(2).normal(results(n)[0], 2, (6, n))
    return ["lab,replicate,value", *(f"L{i + 1},{k + 1},{readings[k, i]:.4f}" for i in range(n) for k in range(6))]


KINDS: dict[str, Callable[..., list[str]]] = {
    "p": joint,
    "separate": separate,
    "reflection": reflection,
    "regional": regional,
    "replicates": replicates,
    "plain": listed("lab,value,u", lambda i, x, u: f"L{i + 1},{x:.4f},{u:.4f}"),
    "dof": listed("lab,value,u,dof", lambda i, x, u: f"L{i + 1},{x:.4f},{u:.4f},{[3, 5, 9, 20, 60][i % 5]}"),
    "outlier": listed("lab,value,u", lambda i, x, u: f"L{i + 1},{x + 30 * (i % 12 == 0):.4f},{u:.4f}"),
    "drift": listed("lab,date,value,u", drifting),
    "loops": listed("lab,loop,value,u", lambda i, x, u: f"L{i + 1},{'AB'[i % 2]},{x + 5 * (i % 2):.4f},{u:.4f}"),
    "values": listed("participant,value", lambda i, x, _: f"P{i + 1},{x:.4f}"),
    # For --between: all laboratories of a table of one outcome share a calibrant.
    "source": listed("study,source,u", lambda i, *_: f"L{i + 1},calibrant,0.8"),
}
