"""Tables, printed row by row as they are measured."""

from collections.abc import Sequence
from math import floor, log10
from statistics import median


class Table:
    """One that gets no row prints nothing."""

    def __init__(self, title: str, *headings: str) -> None:
        self.head = f"\n### {title}\n\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|\n"

    def row(self, *cells: str) -> None:
        print(f"{self.head}| {' | '.join(cells)} |", flush=True)
        self.head = ""


def number(value: float, digits: int = 2) -> str:
    rounded = float(f"{value:.{digits}g}")
    decimals = max(0, digits - 1 - floor(log10(rounded))) if rounded > 0 else 0
    return f"{rounded:,.{decimals}f}".replace(",", " ")


def middle(values: Sequence[float]) -> str:
    return number(median(values))


def ratio(above: Sequence[float], below: Sequence[float]) -> str:
    """The median and the range over pairs of runs."""
    ratios = [a / b for a, b in zip(above, below, strict=True)]
    return f"**{number(median(ratios), 3)}** ({number(min(ratios), 3)} to {number(max(ratios), 3)})"
