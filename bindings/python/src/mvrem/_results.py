"""The JSON record as attributes, arrays and rows. No key is listed here, so every key of the library arrives."""

import copy
import functools
import json
from collections.abc import Iterator, KeysView, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from . import _library


class Record(Mapping[str, Any]):
    """The record of an analysis. A key is written and parsed when it is first read, as the whole can take far longer."""

    def __init__(self, handle: _library.Handle) -> None:
        self._handle = handle
        self._read = {"outcomes": json.loads(_library.content("analysis_render", handle, "json:outcomes"))}

    def _parsed(self, format: str) -> Any:
        is_long = any(outcome["origin"] for outcome in self._read["outcomes"])
        return json.loads(render(self._handle, format), parse_float=_with_all_digits if is_long else None)

    @functools.cached_property
    def _whole(self) -> dict[str, Any]:
        return dict(self._parsed("json"))

    def __getitem__(self, key: str) -> Any:
        if key not in self._read:
            try:
                self._read[key] = self._parsed(f"json:{key}")
            except _library.MvremError:
                return self._whole[key]
        return self._read[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._whole)

    def __len__(self) -> int:
        return len(self._whole)

    def __reduce__(self) -> tuple[type, tuple[object]]:
        """A pickle or a copy is a plain dict."""
        return dict, (self._whole,)


class Results:
    """A part of the JSON record. A key is read as `part.key` or `part["key"]`.

    Lists of numbers are numpy arrays, with NaN for what does not exist. A single number that does not exist is None.
    A value with more digits than a float is a Decimal.
    """

    __module__ = "mvrem"

    def __init__(self, record: Mapping[str, Any]) -> None:
        self._record = record

    def __getitem__(self, key: str) -> Any:
        return _wrap(self._record[key])

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_"):
            raise AttributeError(key)
        if key not in self._record:
            raise AttributeError(f"there is no result {key!r}. There are {', '.join(self._record)}.")
        return self[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._record)

    def __len__(self) -> int:
        return len(self._record)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *filter(str.isidentifier, self._record)]

    def __repr__(self) -> str:
        return f"Results({', '.join(f'{key}={self[key]!r}' for key in self)})"

    def keys(self) -> KeysView[str]:
        return self._record.keys()

    def to_dict(self) -> dict[str, Any]:
        """This part as `json.loads` gives it."""
        return dict(copy.deepcopy(self._record))


def render(handle: _library.Handle, format: str) -> bytes:
    with _library.cancellable() as callback:
        return _library.content("analysis_render", handle, format, callback=callback)


def _with_all_digits(literal: str) -> float | Decimal:
    return float(literal) if Decimal(repr(float(literal))) == Decimal(literal) else Decimal(literal)


def _is_numbers(value: object) -> bool:
    if isinstance(value, list):
        return all(map(_is_numbers, value)) and len({len(x) if isinstance(x, list) else None for x in value}) == 1
    return value is None or type(value) in (int, float, Decimal)


def _wrap(value: object) -> Any:
    if isinstance(value, dict):
        return Results(value)
    if isinstance(value, list):
        return _array(value) if _is_numbers(value) else [_wrap(item) for item in value]
    return value


def _array(numbers: list[Any]) -> Any:
    if any(isinstance(number, Decimal) or (type(number) is int and abs(number) > 2**53) for number in numbers):
        return np.array([Decimal("NaN" if number is None else str(number)) for number in numbers])
    return np.array(numbers, dtype=float)


def _is_plain(value: object) -> bool:
    return not isinstance(value, dict | list)


def rows(record: Mapping[str, Any], key: str) -> list[dict[str, object]]:
    """The part under `key` with a row for each of its entries, and for each outcome if it has lists by outcome.

    Matrices do not fit in a row. Where outcomes or groups were fitted separately, their rows follow each other.
    """
    if record.get("separate") and not record.get(key):
        return [
            ({"group": fit["group"]} if fit.get("group") else {}) | {"outcome": fit["outcomes"][0]["name"]} | row
            for fit in record["separate"]
            for row in rows(fit, key)
        ]
    part = record.get(key) or []
    if isinstance(part, dict):
        is_named = all(isinstance(entry, dict) for entry in part.values())
        part = [{"name": name} | entry for name, entry in part.items()] if is_named else [part]

    found: list[dict[str, object]] = []
    for entry in part if isinstance(part, list) else [part]:
        entry = entry if isinstance(entry, dict) else {key: entry}
        names = [outcome["name"] for outcome in record["outcomes"]]
        by_outcome = [k for k, v in entry.items() if isinstance(v, list) and len(v) == len(names) and _is_plain(v[0])]
        for j, name in enumerate(names if by_outcome else names[:1]):
            row: dict[str, object] = {}
            for k, value in entry.items():
                if k in by_outcome:
                    row |= {"outcome": name, k: value[j]}
                elif _is_plain(value):
                    row[k] = value
            found.append(row)
    return found


def agree(kept: Mapping[str, Any], repeated: Mapping[str, Any]) -> bool:
    """Whether two records have the same consensus, to a millionth of its interval."""
    old, new = (rows(record, "consensus") for record in (kept, repeated))

    def is_close(a: dict[str, Any], b: dict[str, Any]) -> bool:
        room = (Decimal(a["upper"]) - Decimal(a["lower"])) / 10**6
        return all(abs(Decimal(a[key]) - Decimal(b[key])) <= room for key in ("estimate", "lower", "upper"))

    return len(old) == len(new) > 0 and all(map(is_close, old, new))
