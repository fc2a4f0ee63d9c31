"""Hold the sheets that LibreOffice read from a workbook to the CSV files of the same run, and parse its plots."""

import csv
import math
import sys
from pathlib import Path
from xml.etree import ElementTree


def cells(path: Path) -> list[list[str | float]]:
    """Read quoted cells as text, and the others as numbers."""
    with path.open(encoding="utf-8", newline="") as file:
        return [list(row) for row in csv.reader(file, quoting=csv.QUOTE_NONNUMERIC)]


def is_same(ours: str | float, theirs: str | float) -> bool:
    if isinstance(ours, float) and isinstance(theirs, float):
        # LibreOffice writes 15 digits, and at most 20 decimals.
        return math.isclose(ours, theirs, rel_tol=1e-14, abs_tol=1e-20)
    return ours in (theirs, f"'{theirs}")


def main() -> None:
    folder = Path(sys.argv[1])
    tables, plots = sorted(folder.glob("csv/*.csv")), sorted(folder.glob("plots/*.svg"))
    assert len(tables) == len(list(folder.glob("read/*.csv"))) >= 6
    for table in tables:
        for ours, theirs in zip(cells(table), cells(folder / "read" / f"t-{table.name}"), strict=True):
            assert all(is_same(*pair) for pair in zip(ours, theirs, strict=True)), (table.name, ours, theirs)
    assert len(plots) >= 10
    for plot in plots:
        assert ElementTree.parse(plot).getroot().tag == "{http://www.w3.org/2000/svg}svg"
    print(f"{folder.name}: {len(tables)} sheets agree, {len(plots)} plots")


if __name__ == "__main__":
    main()
