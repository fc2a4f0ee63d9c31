"""Made-up comparisons of any size, the same in every run."""

import re
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]


def made_up(name: str, folder: Path) -> Path | None:
    """p5_n30 has 5 correlated outcomes of 30 studies; separate100_n12 has 100 outcomes with no correlations."""
    if not (match := re.fullmatch(r"(p|separate)(\d+)_n(\d+)", name)):
        return None
    path, make = folder / f"{name}.csv", joint if match[1] == "p" else separate
    if not path.exists():
        path.write_text("\n".join(make(int(match[2]), int(match[3]))) + "\n")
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
    """Each outcome has its own tau between 0 and 3."""
    rng = np.random.RandomState(1)
    lines = ["lab,measurand,value,u"]
    for outcome in range(p):
        tau, u = rng.uniform(0, 3), rng.uniform(1, 2, n)
        x = rng.normal(100, np.hypot(tau, u))
        lines += [f"L{study + 1},M{outcome + 1},{x[study]:.6f},{u[study]:.6f}" for study in range(n)]
    return lines
