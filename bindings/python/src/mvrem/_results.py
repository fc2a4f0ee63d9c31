"""The JSON record as attributes, arrays and rows. No key is listed here, so every key of the library arrives."""

import copy
from collections.abc import Iterator, KeysView
from typing import Any

import numpy as np


class Results:
    """A part of the JSON record. A key is read as `part.key` or `part["key"]`.

    Lists of numbers are numpy arrays, with NaN for what does not exist. A single number that does not exist is None.
    """

    __module__ = "mvrem"

    def __init__(self, record: dict[str, Any]) -> None:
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
        return copy.deepcopy(self._record)


def _is_numbers(value: object) -> bool:
    if isinstance(value, list):
        return all(map(_is_numbers, value)) and len({len(x) if isinstance(x, list) else None for x in value}) == 1
    return value is None or type(value) in (int, float)


def _wrap(value: object) -> Any:
    if isinstance(value, dict):
        return Results(value)
    if isinstance(value, list):
        return np.array(value, dtype=float) if _is_numbers(value) else [_wrap(item) for item in value]
    return value


def _is_plain(value: object) -> bool:
    return not isinstance(value, dict | list)


def rows(record: dict[str, Any], key: str) -> list[dict[str, object]]:
    """The part under `key` with a row for each of its entries, and for each outcome if it has lists by outcome.

    Matrices do not fit in a row. Where each outcome was fitted separately, their rows follow each other.
    """
    if record.get("separate") and not record.get(key):
        return [
            {"outcome": outcome["name"]} | row
            for outcome, fit in zip(record["outcomes"], record["separate"], strict=True)
            for row in rows(fit or {}, key)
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
