"""Hold the sheets that LibreOffice read from a workbook to the CSV files of the same run, and parse its plots."""

import csv
import math
import sys
from pathlib import Path
from xml.etree import ElementTree

TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


def cells(path: Path) -> list[list[str | float]]:
    """Read quoted cells as text, and the others as numbers."""
    with path.open(encoding="utf-8", newline="") as file:
        return [list(row) for row in csv.reader(file, quoting=csv.QUOTE_NONNUMERIC)]


def sheets(path: Path) -> dict[str, list[list[str | float]]]:
    """Read a flat OpenDocument spreadsheet, in which no cell may be a formula."""
    found = {}
    for table in ElementTree.parse(path).iter(f"{TABLE}table"):
        rows = []
        for row in table.iter(f"{TABLE}table-row"):
            values: list[str | float] = []
            for cell in row:
                assert cell.get(f"{TABLE}formula") is None
                is_number = cell.get(f"{OFFICE}value-type") == "float"
                value = float(cell.attrib[f"{OFFICE}value"]) if is_number else "".join(cell.itertext()).strip()
                values += [value] * int(cell.get(f"{TABLE}number-columns-repeated", "1"))
            rows.append(values)
        found[table.attrib[f"{TABLE}name"]] = [row for row in rows if any(value != "" for value in row)]
    return found


def is_same(ours: str | float, theirs: str | float) -> bool:
    if isinstance(ours, float) and isinstance(theirs, float):
        # LibreOffice writes 15 digits, and at most 20 decimals.
        return math.isclose(ours, theirs, rel_tol=1e-14, abs_tol=1e-20)
    return ours in (theirs, f"'{theirs}")


def main() -> None:
    folder = Path(sys.argv[1])
    tables, plots = sorted(folder.glob("csv/*.csv")), sorted(folder.glob("plots/*.svg"))
    read = sheets(folder / "t.fods")
    assert len(tables) == len(read) >= 5
    for table in tables:
        for ours, theirs in zip(cells(table), read[table.stem], strict=True):
            assert all(is_same(*pair) for pair in zip(ours, theirs[: len(ours)], strict=True)), (table.name, ours, theirs)
    assert len(plots) >= 6
    for plot in plots:
        assert ElementTree.parse(plot).getroot().tag == "{http://www.w3.org/2000/svg}svg"
    print(f"{folder.name}: {len(tables)} sheets agree, {len(plots)} plots")


if __name__ == "__main__":
    main()
