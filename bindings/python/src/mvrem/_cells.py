"""The library's tables, read cell by cell. No table or column is listed here but those of `columns` and `warnings`."""

import math
from decimal import Decimal
from typing import Any

import numpy as np

from . import _library
from ._library import cells


def table(handle: _library.Handle, name: str) -> dict[str, Any]:
    with _library.cancellable() as callback:
        rows = _library.size("analysis_rows", handle, name, callback=callback)
        _library.size("analysis_rows", handle, "columns", callback=callback)
    listed = zip(*(cells(handle, "columns", column) for column in ("table", "column", "type")), strict=True)
    types = {column: kind for owner, column, kind in listed if owner == name}

    def read(column: str, kind: str) -> Any:
        if kind == "text":
            return cells(handle, name, column)
        numbers = np.empty(rows)
        _library.call("analysis_numbers", handle, name, column, numbers)
        if kind != "number":
            return [None if math.isnan(x) else bool(x) if kind == "verdict" else int(x) for x in numbers]
        whole = np.array([Decimal(text or "NaN") for text in cells(handle, name, column)] if "origin" in types else [])
        return numbers if whole.size == 0 or np.array_equal(whole.astype(float), numbers, equal_nan=True) else whole

    return {column: read(column, kind) for column, kind in types.items()}


def warnings(handle: _library.Handle) -> list[_library.MvremWarning]:
    found = [_library.MvremWarning(message) for message in cells(handle, "warnings", "message")]
    for column in ("kind", "laboratory", "outcome") if found else ():
        for warning, text in zip(found, cells(handle, "warnings", column), strict=True):
            setattr(warning, column, text or None)
    return found
