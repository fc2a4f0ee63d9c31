"""`fit`, and the analysis that it returns."""

import base64
import ctypes
import html
import importlib
import io
import json
import os
import re
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library, _results, _settings, _tables

#: A notebook shows the first so many plots with the tables.
_PLOTS_SHOWN = 6


class _Request(NamedTuple):
    """All that an analysis depends on."""

    table: bytes
    choices: list[_settings.Choice]

    def run(self, progress: Callable[[float], object] | None = None) -> _library.Handle:
        return _settings.run("analysis", "analysis_from_table", [self.table], self.choices, progress)


class Plot(str):
    """The text of an SVG file, which a notebook shows as a picture."""

    __module__ = "mvrem"
    __slots__ = ()

    def _repr_svg_(self) -> str:
        return str(self)


class Analysis(_results.Results):
    """All that `mvrem fit` computes. It prints as the command's tables, and has the keys of its JSON as attributes.

    It never changes, so threads can share it. A pickled one keeps its results, and repeats the run when it is first
    asked for anything else.
    """

    __module__ = "mvrem"

    def __init__(self, request: _Request, handle: _library.Handle) -> None:
        self._request = request
        self._kept: _library.Handle | None = handle
        super().__init__(json.loads(self.render("json")))

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_kept": None}

    def _handle(self) -> _library.Handle:
        if self._kept is None:
            if self.version != _library.version():
                raise RuntimeError(f"mvrem {self.version} made this analysis, and only it can repeat it. Fit it again.")
            self._kept = self._request.run()
        return self._kept

    def __repr__(self) -> str:
        notes = [f"\nwarning: {warning}" for warning in self.warnings]
        return self.render("text").decode().rstrip() + "".join(notes)

    def _repr_html_(self) -> str:
        # As images, the plots keep their styles and identifiers to themselves.
        images = [
            f'<img alt="{html.escape(name)}" src="data:image/svg+xml;base64,{base64.b64encode(self.render(name)).decode()}">'
            for name in [name for name in self.formats() if name.endswith(".svg")][:_PLOTS_SHOWN]
        ]
        return f"<pre>{html.escape(repr(self))}</pre>{''.join(images)}"

    def formats(self) -> list[str]:
        """The names that `render` takes: "text", "json", "html", and those of the tables and the plots."""
        return self.render("list").decode().splitlines()

    def render(self, format: str) -> bytes:
        """The bytes that the command writes for one of the `formats`. Ctrl-C cancels."""
        handle = self._handle()
        return _library.cancellable(lambda hook: _library.content("analysis_render", handle, format, callback=hook), None)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Writes one of the `formats`. By default that is the file's name, or else its ending: "report.html"."""
        file = Path(path).expanduser()
        if format is None:
            ending = file.suffix.lower()[1:]
            format = file.name if file.name in self.formats() else {"txt": "text", "htm": "html"}.get(ending, ending)
        file.write_bytes(self.render(format))

    def plot(self, name: str) -> Plot:
        """A plot that `formats` names, with or without its ".svg"."""
        return Plot(self.render(name.removesuffix(".svg") + ".svg").decode())

    def frame(self, name: str = "consensus", library: Literal["pandas", "polars"] = "pandas") -> Any:
        """A data frame of a key, such as "equivalence" or "variables", or of a ".csv" table that `formats` names."""
        module = importlib.import_module(library)
        if name.endswith(".csv"):
            # A laboratory may be called NA, and a column's first fraction may come late.
            options: dict[str, dict[str, object]] = {
                "pandas": {"keep_default_na": False, "na_values": [""]},
                "polars": {"infer_schema_length": None},
            }
            return module.read_csv(io.BytesIO(self.render(name)), **options[library])
        rows = _results.rows(self._record, name)
        if not rows:
            getattr(self, name)  # A key that is not merely empty is an error.
        headings = dict.fromkeys(heading for row in rows for heading in row)
        return module.DataFrame({heading: [row.get(heading) for row in rows] for heading in headings})

    def draws(self) -> dict[str, NDArray[np.float64]]:
        """The draws as ArviZ takes them: "mu" is chains x draws x outcomes, and "psi" chains x draws x p x p."""
        handle = _library.create("draws", "analysis_draws", self._handle())
        model = _library.create("model", "draws_model", handle)
        shape = _library.size("draws_chains", handle), _library.size("draws_per_chain", handle)
        groups: dict[str, dict[tuple[int, ...], str]] = {}
        for index in range(_library.size("model_variables", model)):
            variable = _library.text("model_variable_name", model, index)
            stem, _, indices = variable.partition("[")
            groups.setdefault(stem, {})[tuple(int(i) - 1 for i in re.findall(r"\d+", indices))] = variable

        arrays = {}
        column = np.empty(shape)
        for stem, variables in groups.items():
            # The library names one triangle of a symmetric matrix, and of correlations not the diagonal.
            sizes = [max(axis) + 1 for axis in zip(*variables, strict=True)]
            is_symmetric = stem in ("psi", "rho") and len(sizes) == 2
            array = np.full((*shape, *([max(sizes)] * 2 if is_symmetric else sizes)), float(stem == "rho"))
            entries = np.moveaxis(array, (0, 1), (-2, -1))
            for place, variable in variables.items():
                _library.call("draws_copy", handle, variable, ctypes.c_void_p(column.ctypes.data), column.size)
                entries[place] = column
                if is_symmetric:
                    entries[place[::-1]] = column
            arrays[stem] = array
        return arrays


def fit(
    data: Any,
    u: ArrayLike | None = None,
    *,
    r: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    labels: Iterable[object] | None = None,
    include: ArrayLike | None = None,
    study_dof: ArrayLike | None = None,
    covariates: Any = None,
    progress: Callable[[float], object] | None = None,
    **settings: object,
) -> Analysis:
    """Analyses a table of results, as the command `mvrem fit` does.

    Args:
        data: A path, an open file or bytes in any form that the command reads; a pandas or polars frame or a dict of
            columns with the same headings; or, with `u` or `covariance`, the values of n studies: n numbers, or n x p
            with NaN for what was not reported.
        u: The standard uncertainties, in the shape of the values.
        r: The correlations that go with `u`: one number, a p x p matrix, n such matrices, or for p = 2 n numbers.
        covariance: In place of those, n matrices of p x p, or for one outcome n variances.
        labels: The name of each study. A pandas index gives them too.
        include: For each study, whether it counts towards the consensus.
        study_dof: For each study, its degrees of freedom.
        covariates: A data frame or a dict with a column for each covariate.
        progress: Is told the share that is done, some twenty times a second. It cancels by returning False or by
            raising. Ctrl-C cancels too.
        settings: The flags of the command, as in `prior="jeffreys"`, `leave_one_out=True` or `exclude=["A", "B"]`.
            `mvrem.settings()` lists them. One that names a second file takes any table that `data` takes.

    Raises:
        MvremError: The library refuses the data or the settings.

    Warns:
        MvremWarning: For each of the analysis's `warnings`.
    """
    implied: dict[str, object] = {}
    if _tables.is_table(data) and u is None and covariance is None:
        if any(other is not None for other in (r, labels, include, study_dof, covariates)):
            raise TypeError("r, labels, include, study_dof and covariates go with arrays. A table has them as columns.")
        table = _tables.table(data, "data")
    elif isinstance(data, str | os.PathLike):
        raise TypeError("`u` and `covariance` go with arrays. A file has them as columns.")
    else:
        others = {name: column for name, column in (("include", include), ("dof", study_dof)) if column is not None}
        explaining = [] if covariates is None else _tables.columns(covariates)
        columns = _tables.array_columns(data, u, r, covariance, labels) + _tables.columns(others) + explaining
        table = _tables.from_columns(columns, "arrays")
        if explaining:
            implied["covariate"] = [name for name, _ in explaining]
        if hasattr(data, "columns") and all(isinstance(name, str) for name in data.columns):
            implied["outcome_names"] = list(data.columns)

    given = {keyword: value for keyword, value in settings.items() if value is not None}
    chosen = _settings.choices({"input_name": table.name, **implied, **given})
    request = _Request(table.content, chosen)
    try:
        analysis = Analysis(request, request.run(progress))
    except _library.MvremError as refusal:
        _warn(refusal.warnings)
        raise
    _warn(analysis.warnings)
    return analysis


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, _library.MvremWarning, stacklevel=3)
