"""The numbers of the packages GTC and uncertainties, as input and as results. Neither is needed until one is met."""

import importlib
import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

#: A study and an outcome, another of each, and their correlation.
Link = tuple[int, int, int, int, float]


def _package(value: object) -> str | None:
    if hasattr(value, "nominal_value") and hasattr(value, "derivatives"):
        return "uncertainties"
    return "GTC" if type(value).__name__ == "UncertainReal" else None


def is_among(values: Any) -> bool:
    """Whether any of the values carries its uncertainty."""
    return getattr(values, "dtype", None) != np.float64 and any(map(_package, values))


def split(cells: Any) -> tuple[Any, Any, Any, Any, list[Link]]:
    """Of n x p cells: the values, u, dof, each study's correlation matrix, and the correlations between studies."""
    (n, p), places = cells.shape, [at for at, cell in np.ndenumerate(cells) if cell is not None and not _is_nan(cell)]
    packages = {_package(cells[at]) for at in places}
    if len(packages) > 1:
        raise TypeError("some values carry their uncertainty and others do not, or not by the same package.")
    is_gtc, (x, u, dof) = "GTC" in packages, np.full((3, n, p), np.nan)
    for at in places:
        cell = cells[at]
        x[at], u[at], dof[at] = (cell.x, cell.u, cell.df) if is_gtc else (cell.nominal_value, cell.std_dev, math.inf)
        if math.isnan(dof[at]):
            raise ValueError(f"GTC cannot tell the degrees of freedom of {cell!r}. Give its value and uncertainty.")

    slopes: dict[Any, dict[Any, float]] = {at: {} if is_gtc else cells[at].derivatives for at in places}
    signed = {at: {source: slope * source.std_dev for source, slope in slopes[at].items()} for at in places}
    r, links = np.tile(np.eye(p), (n, 1, 1)), []
    for a, b in itertools.combinations([at for at in places if u[at] > 0], 2):
        if is_gtc:
            value = cells[a].get_correlation(cells[b])
        else:
            value = math.fsum(part / u[a] * signed[b].get(source, 0) / u[b] for source, part in signed[a].items())
        value = min(max(value, -1.0), 1.0)
        if a[0] == b[0]:
            r[a[0], a[1], b[1]] = r[a[0], b[1], a[1]] = value
        elif value != 0:
            links.append((a[0], a[1], b[0], b[1], value))
    return x, u, dof, r, links


def _is_nan(cell: object) -> bool:
    return isinstance(cell, float) and math.isnan(cell)


def consensus(record: Mapping[str, Any], package: str) -> dict[Any, Any]:
    """By outcome, or by group and outcome. Problems that were fitted apart are independent."""
    if record.get("separate"):
        parts = [(part.get("group"), consensus(part, package)) for part in record["separate"] if part.get("consensus")]
        return {key if group is None else (group, key): value for group, part in parts for key, value in part.items()}
    found, names = record.get("consensus"), [outcome["name"] for outcome in record["outcomes"]]
    if not found or None in found["standard"] or not found["correlation"]:
        raise ValueError("the consensus has no standard uncertainty. The warnings say why.")
    if any(outcome.get("origin") for outcome in record["outcomes"]):
        raise ValueError(f"the consensus has more digits than {package} holds. Read it from `.consensus.estimate`.")
    module, x, u, r = importlib.import_module(package), found["estimate"], found["standard"], found["correlation"]
    if package == "uncertainties":
        return dict(zip(names, module.correlated_values_norm(list(zip(x, u, strict=True)), np.array(r)), strict=True))

    # With these degrees of freedom GTC's coverage factor is the largest of ours.
    k = max((upper - lower) / (2 * each) for lower, upper, each in zip(found["lower"], found["upper"], u, strict=True))
    percent = 100 * record["options"]["level"]
    dof = module.reporting.k_to_dof(k, percent) if k > module.reporting.k_factor(math.inf, percent) else math.inf
    values = module.multiple_ureal(x, u, max(dof, 1), names)
    for j, m in itertools.combinations(range(len(names)), 2):
        module.set_correlation(r[j][m], values[j], values[m])
    return dict(zip(names, values, strict=True))
