"""Files, data frames and arrays as the bytes of a table, so that one reader and every setting serve them all."""

import csv
import datetime
import io
import itertools
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Column = tuple[str, list[object]]


class Table(NamedTuple):
    content: bytes
    name: str


def is_table(source: object) -> bool:
    is_file = isinstance(source, str | os.PathLike | bytes | bytearray) or hasattr(source, "read")
    return is_file or isinstance(source, Mapping) or hasattr(source, "columns")


def table(source: Any, name: str) -> Table:
    """`name` is what to call a source that has no name."""
    if isinstance(source, str | os.PathLike):
        return Table(Path(source).expanduser().read_bytes(), str(source))
    if isinstance(source, bytes | bytearray):
        return Table(bytes(source), name)
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        return from_columns(_index(source) + columns(source), name)
    if hasattr(source, "read"):
        content = source.read()
        return Table(content.encode() if isinstance(content, str) else content, str(getattr(source, "name", name)))
    raise TypeError(f"{name} must be a path, a file, bytes, a data frame or a dict of columns.")


def cell(value: object) -> str:
    """A number has the fewest digits that give back its bits."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]")
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)


def _values(column: Any) -> list[object]:
    if hasattr(column, "isna"):  # pandas has several kinds of missing value.
        return [None if missing else value for value, missing in zip(column, column.isna(), strict=True)]
    if isinstance(column, str) or not hasattr(column, "__iter__"):
        raise TypeError(f"{column!r} is not a column. Give a value for each study.")
    return [None if value is np.ma.masked else value for value in column]


def columns(frame: Any) -> list[Column]:
    pairs = frame.items() if hasattr(frame, "items") else ((name, frame[name]) for name in frame.columns)
    return [(" ".join(map(cell, key)) if isinstance(key, tuple) else cell(key), _values(data)) for key, data in pairs]


def _index(source: Any) -> list[Column]:
    """The levels of a pandas index, unless it only numbers the rows."""
    index: Any = getattr(source, "index", None)
    if not hasattr(index, "names") or (index.names == [None] and index.dtype.kind in "iu"):
        return []
    return [(cell(name), _values(index.get_level_values(level))) for level, name in enumerate(index.names)]


def from_columns(named: list[Column], name: str) -> Table:
    for heading, values in named:
        if len(values) != len(named[0][1]):
            raise ValueError(f"{heading!r} has {len(values)} entries, but {named[0][0]!r} has {len(named[0][1])}.")
    out = io.StringIO()
    csv.writer(out).writerows(zip(*([heading, *map(cell, values)] for heading, values in named), strict=True))
    return Table(out.getvalue().encode(), name)


def _numbers(values: Any) -> NDArray[np.float64]:
    if hasattr(values, "isna"):
        values = values.to_numpy(dtype=float, na_value=np.nan)
    return np.asarray(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))


def _shaped(values: ArrayLike, name: str, shape: tuple[int, ...], alike: list[tuple[int, ...]]) -> NDArray[np.float64]:
    array = _numbers(values)
    if array.shape != shape and array.shape not in alike:
        raise ValueError(f"`{name}` has the shape {array.shape}, but the values call for {shape}.")
    return array.reshape(shape)


def _symmetric(matrices: NDArray[np.float64], name: str, reported: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Blanks the outcomes that a study did not report, and allows the rounding that the C interface allows."""
    matrices = np.where(reported[:, :, None] & reported[:, None, :], matrices, np.nan)
    mirrored, scale = matrices.transpose(0, 2, 1), np.sqrt(abs(matrices.diagonal(axis1=1, axis2=2)))
    differs = abs(matrices - mirrored) > 1e-12 * scale[:, :, None] * scale[:, None, :]
    for study in np.flatnonzero((differs | (np.isnan(matrices) != np.isnan(mirrored))).any(axis=(1, 2))):
        raise ValueError(f"`{name}[{study}]` is not symmetric.")
    return (matrices + mirrored) / 2


def _correlations(r: ArrayLike, reported: NDArray[np.bool_]) -> NDArray[np.float64]:
    (n, p), given = reported.shape, _numbers(r)
    if given.ndim == 0 or (p == 2 and given.shape == (n,)):
        given = np.where(np.eye(p, dtype=bool), 1.0, given[..., None, None])
    if given.shape not in [(p, p), (n, p, p)]:
        raise ValueError(
            f"`r` has the shape {given.shape}. Give one number, a {p} x {p} matrix, or one for each study."
        )
    matrices = _symmetric(np.broadcast_to(given, (n, p, p)), "r", reported)
    if (abs(matrices.diagonal(axis1=1, axis2=2) - 1) > 1e-12).any():
        raise ValueError("`r` needs ones on its diagonal. Give covariance matrices as `covariance`.")
    return matrices


def array_columns(
    x: ArrayLike, u: ArrayLike | None, r: ArrayLike | None, covariance: ArrayLike | None, labels: Any
) -> list[Column]:
    """The plain layout: study, x1, x2, and then u1, u2, r1_2 or V1_1, V1_2, V2_2."""
    if (u is None) == (covariance is None) or (r is not None and u is None):
        raise TypeError("values need either their standard uncertainties `u`, with `r` if any, or their `covariance`.")
    values = _numbers(x)
    if values.ndim not in (1, 2) or values.size == 0:
        raise ValueError(f"the values have the shape {values.shape}. Give a row for each study.")
    values = values.reshape(len(values), -1)
    (n, p), reported = values.shape, ~np.isnan(values)
    for other in (u, covariance, labels):
        if hasattr(x, "isna") and hasattr(other, "isna") and not _same_rows(x, other):
            raise ValueError("the pandas objects have different indices. Put their rows in the same order.")

    if labels is None:
        labels = next((level for _, level in _index(x)), range(1, n + 1))
    named = [("study", _values(labels)), *((f"x{j + 1}", list(values[:, j])) for j in range(p))]
    vectors: list[tuple[int, ...]] = [(n,), (n, 1)] if p == 1 else []
    if covariance is not None:
        matrices = _symmetric(_shaped(covariance, "covariance", (n, p, p), vectors), "covariance", reported)
        pairs = itertools.combinations_with_replacement(range(p), 2)
        return named + [(f"V{j + 1}_{k + 1}", list(matrices[:, j, k])) for j, k in pairs]
    if u is not None:
        uncertainties = np.where(reported, _shaped(u, "u", (n, p), vectors), np.nan)
        named += [(f"u{j + 1}", list(uncertainties[:, j])) for j in range(p)]
    if r is not None:
        matrices = _correlations(r, reported)
        named += [(f"r{j + 1}_{k + 1}", list(matrices[:, j, k])) for j, k in itertools.combinations(range(p), 2)]
    return named


def _same_rows(first: Any, second: Any) -> bool:
    return not (hasattr(first, "index") and hasattr(second, "index")) or bool(first.index.equals(second.index))
