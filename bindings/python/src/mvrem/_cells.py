"""The library's tables, read cell by cell. No table or column is listed here but those of `columns` and `warnings`."""

import math
from decimal import Decimal
from typing import Any

import numpy as np

from . import _library


def texts(handle: _library.Handle, table: str, column: str) -> list[str]:
    rows = _library.size("analysis_rows", handle, table)
    return [_library.text("analysis_text", handle, table, column, row) for row in range(rows)]


def table(handle: _library.Handle, name: str, callback: object) -> dict[str, Any]:
    rows = _library.size("analysis_rows", handle, name, callback=callback)
    _library.size("analysis_rows", handle, "columns", callback=callback)
    listed = zip(*(texts(handle, "columns", column) for column in ("table", "column", "type")), strict=True)
    types = {column: kind for owner, column, kind in listed if owner == name}

    def read(column: str, kind: str) -> Any:
        if kind == "text":
            return texts(handle, name, column)
        numbers = np.empty(rows)
        _library.call("analysis_numbers", handle, name, column, numbers)
        if kind != "number":
            return [None if math.isnan(x) else bool(x) if kind == "verdict" else int(x) for x in numbers]
        whole = np.array([Decimal(text or "NaN") for text in texts(handle, name, column)] if "origin" in types else [])
        return numbers if whole.size == 0 or np.array_equal(whole.astype(float), numbers, equal_nan=True) else whole

    return {column: read(column, kind) for column, kind in types.items()}


def plain(column: Any) -> Any:
    """As both pandas and polars take it."""
    return [None if x.is_nan() else x for x in column] if getattr(column, "dtype", None) == np.object_ else column


def warnings(handle: _library.Handle) -> list[_library.MvremWarning]:
    found = [_library.MvremWarning(message) for message in texts(handle, "warnings", "message")]
    for column in ("kind", "laboratory", "outcome"):
        for warning, text in zip(found, texts(handle, "warnings", column), strict=True):
            setattr(warning, column, text or None)
    return found
