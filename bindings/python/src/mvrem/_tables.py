"""Files and data frames as the bytes of a table, so that one reader and every setting serve them all."""

import ctypes
import datetime
import math
import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from . import _library
from ._labels import Rows, index_of

#: A heading, and an array of doubles or a list of anything.
Column = tuple[str, Any]


class Table(NamedTuple):
    content: bytes
    name: str


def is_frame(source: object) -> bool:
    return isinstance(source, Mapping) or hasattr(source, "columns")


def is_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike | bytes | bytearray) or (
        not is_frame(source) and hasattr(source, "read")
    )


def table(source: Any, name: str) -> Table:
    """`name` is what to call a source that has no name."""
    if isinstance(source, str | os.PathLike):
        return Table(Path(source).expanduser().read_bytes(), str(source))
    if isinstance(source, bytes | bytearray):
        return Table(bytes(source), name)
    if is_frame(source):
        return packed(whole_frame(source), name)
    if hasattr(source, "read"):
        content = source.read()
        return Table(content.encode() if isinstance(content, str) else content, str(getattr(source, "name", name)))
    raise TypeError(f"{name} must be a path, a file, bytes, a data frame or a dict of columns.")


def cell(value: object) -> str:
    """A value as text, with all its digits."""
    if type(value) in (str, int):
        return str(value)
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
    # Numbers with an uncertainty or a unit round themselves when they are printed.
    is_numeric = hasattr(value, "__float__") or hasattr(value, "__neg__")
    if is_numeric and not isinstance(value, numbers.Number | datetime.timedelta):
        raise TypeError(f"{value!r} is not a plain number. Give its value and its uncertainty.")
    return str(value)


def values_of(column: Any) -> Any:
    if isinstance(column, str) or not hasattr(column, "__iter__"):
        raise TypeError(f"{column!r} is not a column. Give a value for each study.")
    if type(column) is np.ndarray and column.dtype == float and column.ndim == 1:
        return column
    if hasattr(column, "isna"):  # pandas has several kinds of missing value.
        return [None if missing else value for value, missing in zip(column, column.isna(), strict=True)]
    return [None if value is np.ma.masked else value for value in column]


def _named(frame: Any) -> list[Column]:
    if not is_frame(frame):
        raise TypeError(f"a {type(frame).__name__} has no named columns. Give a data frame or a dict of columns.")
    pairs = frame.items() if hasattr(frame, "items") else ((name, frame[name]) for name in frame.columns)
    return [(" ".join(map(cell, key)) if isinstance(key, tuple) else cell(key), data) for key, data in pairs]


def columns(frame: Any, rows: Rows) -> list[Column]:
    """Those of a frame or a dict, in the order of `rows`."""
    return [(heading, values_of(rows.align(data, heading))) for heading, data in _named(frame)]


def categories(frame: Any) -> list[str]:
    """The headings of the columns that hold levels, whatever those look like."""
    kinds = ("category", "Categorical", "Enum")
    return [heading for heading, data in _named(frame) if str(getattr(data, "dtype", "")).startswith(kinds)]


def row_names(index: Any) -> list[Column]:
    """The levels of a pandas index, unless it only counts the rows."""
    if not hasattr(index, "names") or counts_rows(index):
        return []
    return [(cell(name), values_of(index.get_level_values(level))) for level, name in enumerate(index.names)]


def counts_rows(index: Any) -> bool:
    return getattr(index, "names", None) == [None] and list(index) == list(range(len(index)))


def whole_frame(frame: Any) -> list[Column]:
    first = next((data for _, data in _named(frame)), None)
    return row_names(index_of(first)) + columns(frame, Rows(first))


def packed(named: list[Column], name: str) -> Table:
    rows = len(named[0][1]) if named else 0
    doubles, texts = np.full((len(named), rows), np.nan), (ctypes.c_char_p * (len(named) * rows))()
    for k, (heading, values) in enumerate(named):
        if len(values) != rows:
            raise ValueError(f"{heading!r} has {len(values)} entries, but {named[0][0]!r} has {rows}.")
        if getattr(values, "dtype", None) == np.float64:
            doubles[k] = values
            continue
        for row, value in enumerate(values):
            if isinstance(value, float):
                doubles[k, row] = value
            else:
                texts[k * rows + row] = _library.encoded(cell(value))
    headings = (ctypes.c_char_p * len(named))(*(_library.encoded(heading) for heading, _ in named))
    return Table(_library.content("pack_columns", headings, len(named), doubles, texts, len(texts)), name)
