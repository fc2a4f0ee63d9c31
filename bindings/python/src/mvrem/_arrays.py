"""The arguments of `fit` as the columns of a table, and the settings that go with them."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _tables, _uncertain
from ._labels import Rows, index_of, outcome_order
from ._tables import Column

Studies = tuple[list[Column], dict[str, object]]


def _array(values: Any) -> NDArray[Any]:
    """Doubles, with NaN for what is missing, or else objects, so that text and decimals keep their digits."""
    if type(values) is np.ndarray and values.dtype == float:
        return values
    if hasattr(values, "isna"):
        values = np.where(np.asarray(values.isna()), np.nan, np.asarray(values, dtype=object)).tolist()
    array = np.asarray(values)
    is_short = array.dtype.kind in "iu" and array.size > 0 and max(-int(array.min()), int(array.max())) <= 2**53
    array = array.astype(float) if is_short or array.dtype.name in ("float16", "float32") else array
    array = array if array.dtype == float else np.asarray(values, dtype=object)
    return np.where(values.mask, np.nan, array) if np.ma.is_masked(values) else array


def _shaped(values: Any, name: str, shape: tuple[int, ...]) -> NDArray[np.float64]:
    array = _array(values).astype(float)
    if array.shape != shape and (shape[1] > 1 or array.shape not in [shape[:1], shape[:2]]):
        raise ValueError(f"`{name}` has the shape {array.shape}, but the values call for {shape}.")
    return array.reshape(shape)


def _by_outcome(frame: Any, outcomes: list[str] | None, name: str) -> Any:
    return _array(frame)[:, outcome_order(outcomes, frame.columns, name)] if hasattr(frame, "columns") else frame


def _square(matrix: Any, outcomes: list[str] | None, name: str) -> Any:
    """A matrix with its labelled rows and columns in the order of the outcomes."""
    if not hasattr(matrix, "columns"):
        return matrix
    # The rows of a polars frame follow its columns.
    labels = matrix.index if hasattr(matrix, "iloc") and not _tables.counts_rows(matrix.index) else None
    if labels is None and hasattr(matrix, "iloc") and set(matrix.columns) == set(matrix.index):
        labels = matrix.index
    rows = outcome_order(outcomes, matrix.columns if labels is None else labels, name)
    return _by_outcome(matrix, outcomes, name)[rows]


def _matrices(given: Any, rows: Rows, outcomes: list[str] | None, name: str) -> Any:
    """One matrix, or a number or a matrix for each study."""
    if hasattr(given, "columns") and len(given.columns) == len(given) > 1:
        return _square(given, outcomes, name)
    given = rows.align(given, name)
    is_listed = isinstance(given, list | tuple) or (index_of(given) is not None and given.ndim == 1)
    return [_square(item, outcomes, name) for item in _tables.values_of(given)] if is_listed else given


def _symmetric(matrices: NDArray[np.float64], name: str, reported: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Blanks the outcomes that a study did not report, and allows the rounding that the C interface allows."""
    matrices = np.where(reported[:, :, None] & reported[:, None, :], matrices, np.nan)
    mirrored, scale = matrices.transpose(0, 2, 1), np.sqrt(abs(matrices.diagonal(axis1=1, axis2=2)))
    differs = abs(matrices - mirrored) > 1e-12 * scale[:, :, None] * scale[:, None, :]
    for study in np.flatnonzero((differs | (np.isnan(matrices) != np.isnan(mirrored))).any(axis=(1, 2))):
        raise ValueError(f"`{name}[{study}]` is not symmetric.")
    return (matrices + mirrored) / 2


def _correlations(r: Any, reported: NDArray[np.bool_]) -> list[Column]:
    (n, p), given = reported.shape, _array(r).astype(float)
    if given.ndim == 0 or (p == 2 and given.shape == (n,)):
        given = np.where(np.eye(p, dtype=bool), 1.0, given[..., None, None])
    if given.shape not in [(p, p), (n, p, p)]:
        raise ValueError(
            f"`r` has the shape {given.shape}. Give one number, a {p} x {p} matrix, or one for each study."
        )
    matrices = _symmetric(np.broadcast_to(given, (n, p, p)), "r", reported)
    if (abs(matrices.diagonal(axis1=1, axis2=2) - 1) > 1e-12).any():
        raise ValueError("`r` needs ones on its diagonal. Give covariance matrices as `covariance`.")
    return [(f"r{j + 1}_{k + 1}", matrices[:, j, k]) for j, k in itertools.combinations(range(p), 2)]


def _numbered(stem: str, array: NDArray[Any]) -> list[Column]:
    return [(f"{stem}{j + 1}", array[:, j]) for j in range(array.shape[1])]


def _carried(cells: NDArray[Any]) -> tuple[list[Column], list[_uncertain.Link]]:
    """The columns of values that carry their uncertainty, and their correlations between studies."""
    x, u, dof, r, links = _uncertain.split(cells)
    dofs = _numbered("dof", dof) if np.isfinite(dof).any() else []
    return _numbered("x", x) + _numbered("u", u) + _correlations(r, ~np.isnan(x)) + dofs, links


def all_carry(frame: Any) -> bool:
    """Whether a frame or a dict holds nothing but numbers that carry their uncertainty, and so is no table."""
    if isinstance(frame, Mapping):
        return _uncertain.is_among(frame.values())
    return hasattr(frame, "iloc") and all(_uncertain.is_among(column) for _, column in frame.items())


def of_frame(frame: Any) -> Studies:
    """A frame as it is, but that numbers which carry their uncertainty become several columns."""
    named = _tables.whole_frame(frame)
    carrying = [column for column in named if _uncertain.is_among(column[1])]
    if not carrying:
        return named, {}
    split, links = _carried(np.array([values for _, values in carrying], dtype=object).T)
    if links:
        raise ValueError("numbers in different rows are correlated. Give their columns alone, with `labels`.")
    headings = [heading for heading, _ in carrying]
    others = [column for column in named if column[0] not in headings]
    if len(carrying) == 1:
        renamed = zip([*headings, f"u({headings[0]})", "dof"], split, strict=False)
        return others + [(heading, values) for heading, (_, values) in renamed], {}
    return others + split, {"outcome_names": headings}


def of_arrays(x: Any, given: Mapping[str, Any], chosen: Mapping[str, Any]) -> Studies:
    """The plain layout: study, x1, x2, and then u1, u2, r1_2 or V1_1, V1_2, V2_2.

    `given` has the other arguments, and `chosen` the settings.
    """
    outcomes = chosen.get("outcome_names")
    if outcomes is not None:
        outcomes = outcomes.split(",") if isinstance(outcomes, str) else list(map(str, outcomes))
    u, r, covariance = (given.get(name) for name in ("u", "r", "covariance"))
    rows, values = Rows(x, given.get("labels")), _array(list(x.values()) if isinstance(x, Mapping) else x)
    if values.ndim not in (1, 2) or values.size == 0:
        raise ValueError(f"the values have the shape {values.shape}. Give a row for each study.")
    values = values.reshape(len(values), -1)
    (n, p), is_carried = values.shape, _uncertain.is_among(values.ravel())
    # Some estimators need no uncertainties.
    spreads = (u is not None) + (covariance is not None) + is_carried
    if spreads > 1 or (spreads == 0 and "estimator" not in chosen) or (r is not None and u is None):
        raise TypeError("values need either their standard uncertainties `u`, with `r` if any, or their `covariance`.")

    settings: dict[str, object] = {}
    own = list(map(str, x.columns)) if hasattr(x, "columns") else None
    if own and outcomes and set(own) == set(outcomes) and own != outcomes:
        raise ValueError("`outcome_names` would swap the names of the columns. Reorder the columns instead.")
    if own and all(isinstance(name, str) for name in x.columns):
        settings["outcome_names"] = own
    labels = rows.labels
    if labels is None:
        index = index_of(x)
        labels = (
            index if isinstance(x, Mapping) else next((level for _, level in _tables.row_names(index)), range(1, n + 1))
        )
    labels = _tables.values_of(labels)

    if is_carried:
        named, links = _carried(values)
        names = outcomes or (own if settings else None) or [f"x{j + 1}" for j in range(p)]
        pairs = [(labels[i], names[j], labels[k], names[m], value) for i, j, k, m, value in links]
        if pairs:
            headings = ("study_a", "outcome_a", "study_b", "outcome_b", "r")
            settings["between"] = dict(zip(headings, zip(*pairs, strict=True), strict=True))
    else:
        reported = ~np.isnan(values) if values.dtype == float else np.vectorize(_tables.cell)(values) != ""
        named = _numbered("x", values)
        if u is not None:
            u = _shaped(_by_outcome(rows.align(u, "u"), own or outcomes, "u"), "u", (n, p))
            named += _numbered("u", np.where(reported, u, np.nan))
        if r is not None:
            named += _correlations(_matrices(r, rows, own or outcomes, "r"), reported)
        if covariance is not None:
            matrices = _shaped(_matrices(covariance, rows, own or outcomes, "covariance"), "covariance", (n, p, p))
            matrices = _symmetric(matrices, "covariance", reported)
            entries = itertools.combinations_with_replacement(range(p), 2)
            named += [(f"V{j + 1}_{k + 1}", matrices[:, j, k]) for j, k in entries]

    for name, heading in (("include", "include"), ("study_dof", "dof")):
        if name in given:
            named.append((heading, _tables.values_of(rows.align(given[name], name))))
    explaining = _tables.columns(given["covariates"], rows) if "covariates" in given else []
    if explaining:
        settings["covariate"] = [heading for heading, _ in explaining]
    return [("study", labels), *named, *explaining], settings
