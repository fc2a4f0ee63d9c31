"""Pairing arguments that carry labels. They are aligned by those or refused, and never paired by position in silence."""

import itertools
import os
from collections.abc import Iterator, Mapping
from typing import Any


def index_of(values: object) -> Any:
    """The index of a pandas object, the keys of a dict, or None."""
    if isinstance(values, Mapping):
        return list(values)
    return getattr(values, "index", None) if hasattr(values, "iloc") else None


def _order(wanted: list[Any], given: list[Any]) -> list[int] | None:
    """Where each wanted label stands among those given, if they are the same labels."""
    if wanted == given:
        return list(range(len(given)))
    places = {label: place for place, label in enumerate(given)}
    is_same = len(places) == len(given) == len(wanted) and places.keys() == set(wanted)
    return [places[label] for label in wanted] if is_same else None


def _counts_up(names: list[str]) -> bool:
    return all(map(str.isdecimal, names)) and all(int(a) < int(b) for a, b in itertools.pairwise(names))


class Rows:
    """The studies in their order, known by the index of their values and by their labels."""

    def __init__(self, values: object, labels: Any = None) -> None:
        self._index, self.labels = index_of(values), None
        if labels is not None:
            self.labels = self.align(labels, "labels")

    def align(self, other: Any, name: str) -> Any:
        """`other` with its rows in the order of the studies."""
        index = index_of(other)
        if index is None:
            return other
        given, in_place = list(map(str, index)), list(range(len(index)))
        by_index, by_label = (
            None if known is None else _order(list(map(str, known)), given) for known in (self._index, self.labels)
        )
        # Row numbers may happen to be the labels of other studies.
        if getattr(index, "names", None) == [None] and index.dtype.kind in "iu":
            if self._index is None and _counts_up(given) and by_label in (None, in_place):
                self._index, by_index = index, in_place
            by_label = by_label if by_index is None and by_label == in_place else None
        order = by_label or by_index
        if order is None or by_index not in (None, order):
            raise ValueError(
                f"`{name}` and the values have different indices, so their rows cannot be paired. Give both the same "
                f"index, or give `{name}` as an array in the order of the values."
            )
        return [other[index[place]] for place in order] if isinstance(other, Mapping) else other.iloc[order]


def _stems(names: list[str]) -> list[str]:
    """Without what all begin and end with, so that u_Cu and u_Zn pair with Cu and Zn."""
    for _ in range(2):
        shared = len(os.path.commonprefix(names))
        names = [name[shared:][::-1] for name in names]
    return names


def outcome_order(outcomes: list[str] | None, headings: Any, name: str) -> list[int]:
    """Where each outcome stands among the headings of an argument. Headings that merely count up keep their order."""
    given, known = list(map(str, headings)), outcomes or []
    order = _order(known, given) or _order(_stems(known), _stems(given))
    is_numbered = all(map(str.isdecimal, _stems(known)))
    if order is None and (
        len(given) < 2 or (_counts_up(_stems(given)) and (not is_numbered or _counts_up(_stems(known))))
    ):
        order = list(range(len(given)))
    if order is None:
        raise ValueError(
            f"`{name}` has the labels {given}, which cannot be paired with the outcomes {outcomes or 'of the values'}. "
            "Give both the same names, or give it as an array in their order."
        )
    return order


def labels_in(value: Any) -> Iterator[Any]:
    """The labels of each list of items in the value of a setting."""
    if (labels := getattr(value, "columns", index_of(value))) is not None:
        yield labels
    elif isinstance(value, list | tuple):
        for item in value:
            yield from labels_in(item)
