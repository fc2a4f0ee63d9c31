"""Holds what an example results.* printed, on standard input, to the bits of the command's record."""

import json
import sys
from pathlib import Path

record = json.loads(Path(sys.argv[1]).read_text())
expected: dict[tuple[str, str], list[float]] = {}
for fit in record["separate"] or [record]:
    for j, outcome in enumerate(outcome["name"] for outcome in fit["outcomes"]):
        expected["consensus", outcome] = [fit["consensus"][key][j] for key in ("estimate", "expanded")]
        for degree in fit["equivalence"]:
            columns = [degree["d"], degree["expanded"], degree["verdicts"]["own"], degree["verdicts"]["among_others"]]
            expected[degree["study"], outcome] = [column[j] for column in columns]

lines = sys.stdin.read().splitlines()
warnings = [line for line in lines if line.startswith("warning: ")]
rows = [line.split() for line in lines if line not in warnings]
assert {(name, outcome): list(map(float, numbers)) for name, outcome, *numbers in rows} == expected, rows
assert len(warnings) == len(record["warnings"]) and not any("--" in warning for warning in warnings), warnings
assert expected["007", "x1"][3] == 0, "the laboratory that is 30 u off passes"
