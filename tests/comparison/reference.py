"""Writes tests/data/comparison.json, the independent values for tests/api/comparison.rs.

It shares no method with the library. Psi is drawn by importance resampling, the prior is built from Kronecker
products, and every quantity is simulated from its definition and counted. Each figure is the mean of several
independent runs, stored with its standard error. Run it from the root of the repository; it needs numpy and scipy.
"""

import csv
import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.stats import multivariate_t

Array = NDArray[np.float64]
RUNS, DRAWS, LEVEL = 12, 200_000, 0.95
RNG = np.random.default_rng(6)
# vec(Psi) = DUPLICATION vech(Psi), for two outcomes
DUPLICATION = np.array([[1.0, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1]])


@dataclass(frozen=True)
class Problem:
    x: Array
    u: Array  # dispersions
    included: list[int]
    dof: float | None
    jeffreys: bool

    @property
    def n_values(self) -> int:
        return int(np.isfinite(self.x[self.included]).sum())


def read(path: str, dof: float | None, covariances: bool, jeffreys: bool) -> Problem:
    rows = list(csv.DictReader(Path(path).read_text().splitlines()))
    x = np.array([[float(row[key] or "nan") for key in ("x1", "x2")] for row in rows])
    sd = np.array([[float(row[key] or 0) for key in ("u1", "u2")] for row in rows])
    r = np.array([[[1, float(row["r12"] or 0)], [float(row["r12"] or 0), 1]] for row in rows])
    u = r * sd[:, :, None] * sd[:, None, :] * ((dof - 2) / dof if dof and covariances else 1)
    return Problem(x, u, [i for i, row in enumerate(rows) if row.get("include") != "0"], dof, jeffreys)


def times(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("tij,tj->ti", matrices, vectors))


def square(matrices: Array, vectors: Array) -> Array:
    return np.asarray((vectors * times(matrices, vectors)).sum(axis=1))


def normal(covariances: Array) -> Array:
    values, vectors = np.linalg.eigh(covariances)
    return times(vectors, np.sqrt(values.clip(0)) * RNG.standard_normal(values.shape))


def precision(problem: Problem, psi: Array, i: int) -> tuple[Array, Array]:
    """A_i, padded with zeros, and the log determinant of the reported block of Psi + U_i."""
    pick = np.eye(2)[np.isfinite(problem.x[i])]
    block = pick @ (psi + problem.u[i]) @ pick.T
    return pick.T @ np.linalg.inv(block) @ pick, np.linalg.slogdet(block)[1]


def kronecker(a: Array) -> Array:
    return np.reshape(np.einsum("tij,tkl->tikjl", a, a), (-1, 4, 4))


def pool(problem: Problem, psi: Array) -> tuple[Array, Array, Array, Array]:
    """The log posterior of each Psi, and W, the weighted mean and Q there."""
    each, log_dets = zip(*(precision(problem, psi, i) for i in problem.included), strict=True)
    x = np.nan_to_num(problem.x[problem.included])
    w = np.sum(each, axis=0)
    mean = times(np.linalg.inv(w), np.sum([a @ value for a, value in zip(each, x, strict=True)], axis=0))
    q = np.sum([square(a, value - mean) for a, value in zip(each, x, strict=True)], axis=0)
    information, log_g = np.sum([kronecker(a) for a in each], axis=0) / 2, -q / 2
    if problem.dof:
        total, flat = problem.n_values + problem.dof, w.reshape(-1, 4)
        information = information * total / (total + 2) - flat[:, :, None] * flat[:, None, :] / (2 * total + 4)
        log_g = -(total - 2) / 2 * np.log1p(q / problem.dof)
    log_prior = np.linalg.slogdet(DUPLICATION.T @ information @ DUPLICATION)[1] / 2
    log_w = 0 if problem.jeffreys else np.linalg.slogdet(w)[1]
    return log_prior - log_w / 2 - np.sum(log_dets, axis=0) / 2 + log_g, w, mean, q


def draw_psi(problem: Problem) -> Array:
    """Importance resampling in (log tau_1, log tau_2, atanh rho), from a t that is refitted three times."""
    centre, shape = np.append(np.log(np.nanstd(problem.x, axis=0)), 0), np.eye(3)
    for size in (20_000, 20_000, 20_000, 2 * DRAWS):
        proposal = multivariate_t(centre, 1.5 * shape, df=4, seed=RNG)
        z = proposal.rvs(size)
        z = z[(np.abs(z - centre)[:, :2].max(axis=1) < 12) & (np.abs(z[:, 2]) < 9)]
        tau, rho = np.exp(z[:, :2]), np.tanh(z[:, 2])
        psi = tau[:, :, None] * tau[:, None, :] * (np.eye(2) + (1 - np.eye(2)) * rho[:, None, None])
        log_weight = pool(problem, psi)[0] + 3 * z[:, :2].sum(axis=1) + np.log1p(-(rho**2)) - proposal.logpdf(z)
        weight = np.exp(log_weight - log_weight.max())
        weight /= weight.sum()
        centre, shape = weight @ z, np.cov(z.T, aweights=weight)
    return np.asarray(psi[RNG.choice(len(z), DRAWS, p=weight)])


def posterior(problem: Problem) -> tuple[Array, Array, Array]:
    """Draws of mu, Psi and 1 / w."""
    psi = draw_psi(problem)
    _, w, mean, q = pool(problem, psi)
    deviation = normal(np.linalg.inv(w).astype(np.float64))
    if not problem.dof:
        return mean + deviation, psi, np.ones((DRAWS, 1, 1))
    total = problem.n_values + problem.dof
    deviation *= np.sqrt((problem.dof + q) / RNG.chisquare(total - 2, DRAWS))[:, None]
    factor = RNG.gamma(total / 2, 2 / (problem.dof + q + square(w, deviation)))
    return mean + deviation, psi, 1 / factor[:, None, None]


def mahalanobis(draws: Array, deviations: Array) -> Array:
    inverse = np.linalg.inv(np.atleast_2d(np.cov(draws.T)))
    return np.asarray(np.sqrt((deviations @ inverse * deviations).sum(axis=1)))


def correlation(draws: Array) -> float:
    return float(np.asarray(np.corrcoef(draws.T))[0, 1])


def equivalence(d: Array, draws: Array) -> dict[str, float]:
    seen = np.flatnonzero(np.isfinite(d))
    deviations = (draws - d)[:, seen]
    figures = {"p": float(np.mean(mahalanobis(deviations, deviations) > mahalanobis(deviations, d[None, seen])))}
    for j, column in zip(seen, deviations.T, strict=True):
        figures |= {f"estimate{j}": d[j], f"u{j}": column.std(), f"U{j}": np.quantile(np.abs(column), LEVEL)}
    return figures | ({"r": correlation(deviations)} if len(seen) == 2 else {})


def joint(draws: Array) -> dict[str, float]:
    deviations = draws - draws.mean(axis=0)
    figures = {
        "r": correlation(draws),
        "ellipsoid": np.quantile(mahalanobis(draws, deviations), LEVEL),
        "rectangle": np.quantile(np.abs(deviations / draws.std(axis=0)).max(axis=1), LEVEL),
    }
    for j, column in enumerate(draws.T):
        figures |= {f"estimate{j}": column.mean(), f"u{j}": column.std(), f"upper{j}": np.quantile(column, 0.975)}
    return figures


def run(problem: Problem, studies: list[int]) -> dict[str, dict[str, float]]:
    x, u = problem.x, problem.u
    mu, psi, scale = posterior(problem)
    results = {"consensus": joint(mu), "prediction": joint(mu + normal(psi * scale))}
    for i in studies:
        gain = psi @ precision(problem, psi, i)[0]
        theta = mu + times(gain, np.nan_to_num(x[i]) - mu) + normal((psi - gain @ psi) * scale)
        results[f"true {i}"] = joint(theta)
        for name, dark in (("with", psi), ("without", 0 * psi)):
            draws = x[i] - mu + normal((dark + u[i]) * scale)
            results[f"unilateral {i} {name}"] = equivalence(x[i] - mu.mean(axis=0), draws)
            draws = x[i] - x[0] + normal((2 * dark + u[i] + u[0]) * scale)
            results[f"bilateral {i} {name}"] = equivalence(x[i] - x[0], draws)
    i = studies[0]
    mu, psi, scale = posterior(replace(problem, included=[k for k in problem.included if k != i]))
    results[f"left {i} with"] = equivalence(x[i] - mu.mean(axis=0), x[i] - mu + normal((psi + u[i]) * scale))
    return results


def case(path: str, dof: float | None, covariances: bool, prior: str, studies: list[int]) -> dict[str, object]:
    problem = read(path, dof, covariances, prior == "jeffreys")
    runs = [run(problem, studies) for _ in range(RUNS)]

    def figure(result: str, name: str) -> list[float]:
        values = np.array([one[result][name] for one in runs])
        return [float(f"{values.mean():.10g}"), float(f"{values.std(ddof=1) / np.sqrt(RUNS):.2g}")]

    return {
        "data": Path(path).name,
        "family": f"t({dof})" if dof else "normal",
        "covariances": covariances,
        "prior": prior,
        "results": {result: {name: figure(result, name) for name in names} for result, names in runs[0].items()},
    }


if __name__ == "__main__":
    MADE_UP = "tests/data/comparison_made_up.csv"
    cases = [
        case("examples/hypertension.csv", None, True, "reference", [8, 2]),
        case(MADE_UP, 4, True, "reference", [2, 3, 4, 7, 9]),
        case(MADE_UP, 1.5, False, "jeffreys", [6, 9]),
    ]
    Path("tests/data/comparison.json").write_text("[\n" + ",\n".join(map(json.dumps, cases)) + "\n]\n")
