"""Print a C program that misuses every function of the header, one argument at a time.

Each function is first called rightly and must succeed, so that a refusal is known to come from the one wrong argument.
The arguments are chosen by type and name, and a parameter that is not provided for here stops the generator.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

# fmt: off
GOOD = {
    "size_t": {
        "outcomes": "2", "outcome": "1", "study": "1", "other": "2", "index": "0", "chains": "1", "per_chain": "10",
        "threads": "2", "iterations": "10", "thin": "2", "count": "2", "bins": "4", "points": "4", "digits": "1",
        "max_draws": "100", "x_len": "2", "cov_len": "4", "mu_len": "2", "psi_len": "4", "rows_len": "5",
        "coefficients_len": "2", "point_len": "2", "outcomes_len": "1", "out_len": "ROOM",
        "u_len": "2", "r_len": "1", "len": "strlen(table)", "other_outcome": "0", "covariate": "0", "scales_len": "2",
        "positions_len": "2", "values_len": "TRIALS", "names_len": "2", "numbers_len": "2", "texts_len": "2",
        "row": "1",
    },
    "double": {
        "dof": "5", "shape": "1", "level": "0.9", "beta": "0.01", "probability": "0.5", "eta": "2", "value": "3",
        "correlation": "0.5", "u": "0.1",
    },
    "const double *": {
        "x": "pair", "mu": "pair", "coefficients": "pair", "point": "pair", "cov": "matrix", "psi": "matrix", "rows": "row",
        "u": "pair", "r": "half", "scales": "pair", "positions": "pair", "values": "years", "numbers": "pair",
    },
    "const char *": {
        "variable": '"tau[1]"', "name": '"mass"', "unit": '"kg"', "label": '"Lab2"', "value": '"7"', "format": '"text"',
        "source": '"calibrant"', "table": '"equivalence"', "column": '"D"',
    },
}
GOOD_BY_TYPE = {
    "int32_t": "0", "uint64_t": "UINT64_MAX", "const size_t *": "indices", "void *": "NULL", "double *": "numbers",
    "size_t *": "sizes", "int32_t *": "&flag", "char *": "text", "mvrem_progress_fn": "go_on",
    "mvrem_generator_fn": "normal", "const uint8_t *": "(const uint8_t *)table",
    "const char *const *": "headings",
}
GOOD_HERE = {
    ("mvrem_verify", "bytes"): "(const uint8_t *)record",
    ("mvrem_verify", "len"): "strlen(record)",
    ("mvrem_spec_dof", "spec"): "of_t",
    ("mvrem_spec_shape", "spec"): "of_power_exponential",
    ("mvrem_spec_effects_dof", "spec"): "of_t",
    ("mvrem_spec_covariate_name", "spec"): "with_covariate",
    ("mvrem_spec_covariate_values", "spec"): "with_covariate",
    ("mvrem_spec_set_reference_point", "spec"): "with_covariate",
    ("mvrem_spec_reference_point", "spec"): "with_covariate",
    ("mvrem_spec_consistency", "statistic"): "MVREM_CONSISTENCY_DOF",
    ("mvrem_draws_weights", "statistic"): "MVREM_WEIGHT_SHARE",
    ("mvrem_estimate_standard_error", "variable"): '"mu[1]"',
    ("mvrem_error_warnings", "source"): "other_error",
    ("mvrem_settings_set", "name"): '"seed"',
    ("mvrem_settings_set_table", "name"): '"correlation-table"',
    ("mvrem_settings_describe", "property"): "MVREM_SETTING_HELP",
    ("mvrem_spec_add_study", "label"): '"new"',
    ("mvrem_summary_get", "statistic"): "MVREM_SUMMARY_MEAN",
    ("mvrem_estimate_get", "statistic"): "MVREM_ESTIMATE_PSI",
    ("mvrem_joint_summary_get", "statistic"): "MVREM_JOINT_ESTIMATE",
    ("mvrem_equivalence_get", "statistic"): "MVREM_EQUIVALENCE_ESTIMATE",
}
# fmt: on
DEFAULTED = ("const mvrem_options *", "const mvrem_settings *")
HUGE = ["SIZE_MAX", "SIZE_MAX / 2 + 1"]


class Parameter(NamedTuple):
    kind: str
    name: str


def good(function: str, parameter: Parameter) -> str:
    kind, name = parameter
    if (function, name) in GOOD_HERE:
        return GOOD_HERE[function, name]
    if kind.endswith("**"):
        return f"&made.{handle_of(kind)}"
    if re.fullmatch(r"(const )?mvrem_\w+ \*", kind):
        return f"live.{handle_of(kind)}"
    return GOOD_BY_TYPE.get(kind) or GOOD[kind][name]


def handle_of(kind: str) -> str:
    return kind.removeprefix("const ").removeprefix("mvrem_").rstrip(" *")


def variations(function: str, parameter: Parameter) -> Iterator[tuple[str, bool]]:
    """Yield other values for an argument, each with whether it must be refused."""
    kind, name = parameter
    if kind.endswith(("*", "_fn")):
        optional = name in ("error", "needed", "data", "unit", "progress") or kind in DEFAULTED
        yield "NULL", not optional and (function, name) != ("mvrem_spec_add_study", "label")
    if kind == "const char *":
        yield '"\\xff"', True
    if name == "variable":
        yield from ((f'"{bad}"', True) for bad in ("", "mu[0]", "mu[3]", "rho[1,1]", "psi[18446744073709551615,1]"))
    if kind == "const double *" and name != "numbers":
        yield "infinities", True
    if kind == "int32_t":
        yield from ((bad, True) for bad in ("-1", "99", "INT32_MAX", "INT32_MIN"))
    if kind == "double":
        yield from ((bad, True) for bad in ("NAN", "-INFINITY"))
        yield "-1", name not in ("value", "correlation", "u")
    if name == "level":
        yield "95", True
    if kind == "size_t":
        # A cap that is never reached does no harm.
        yield from ((bad, name != "max_draws") for bad in HUGE)
        if name == "out_len":
            yield "0", True
        elif name.endswith("_len"):
            if function not in ("mvrem_options_set_start", "mvrem_spec_set_tau_scale") and name != "names_len":
                yield f"{good(function, parameter)} - 1", True
        elif name != "max_draws":
            yield "(size_t)1 << 31", True


def calls(function: str, parameters: list[Parameter]) -> Iterator[str]:
    arguments = [good(function, parameter) for parameter in parameters]
    made = next((argument[1:] for argument in arguments if argument.startswith("&made.")), None)

    def call(changed: dict[int, str], refused: bool) -> str:
        given = [changed.get(position, argument) for position, argument in enumerate(arguments)]
        text = f"{function}({', '.join(given)})"
        if made and f"&{made}" in given:
            return f"{'REFUSED_TO_MAKE' if refused else 'MADE'}({made.removeprefix('made.')}, {text});"
        return f"{'REFUSED' if refused else 'ACCEPTED'}({text});"

    if function != "mvrem_validate":  # It takes long under valgrind, and the other suites run it.
        yield call({}, refused=False)
    for position, parameter in enumerate(parameters):
        for value, refused in variations(function, parameter):
            if not refused and (parameter.kind in DEFAULTED or function == "mvrem_validate"):
                continue  # The default run is long, and tests/c has it.
            yield call({position: value}, refused)
        if parameter.name == "out_len":
            # One element is too few for all of them, and valgrind sees a write past it.
            buffer = f"({parameters[position - 1].kind})one_element"
            yield call({position - 1: buffer, position: "1"}, refused=True)


def main() -> None:
    code = re.sub(r"//.*", "", Path(sys.argv[1]).read_text())
    print('#include "fixture.h"\n\nint main(void) {\n    set_up();')
    for result, function, listed in re.findall(r"^([\w ]+?[ *]+)(mvrem_\w+)\(([^)]*)\);", code, re.MULTILINE):
        if result.strip() != "int32_t" or listed == "void":
            if function != "mvrem_error_new":  # set_up calls it.
                print(f"    {function}({'' if listed == 'void' else 'NULL'});")
            continue
        parameters = [Parameter(kind.strip(), name) for kind, name in re.findall(r"([\w\s*]+?[\s*]+)(\w+)(?:,|$)", listed)]
        for line in calls(function, parameters):
            print(f"    {line}")
    print("    return tear_down();\n}")


if __name__ == "__main__":
    main()
