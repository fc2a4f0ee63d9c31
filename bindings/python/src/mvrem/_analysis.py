"""`fit`, and the analysis that it returns."""

import base64
import html
import importlib
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _cells, _labels, _library, _results, _settings, _tables, _uncertain

#: A notebook shows the first so many plots with the tables.
_PLOTS_SHOWN = 6


class _Request(NamedTuple):
    """All that an analysis depends on."""

    table: bytes
    choices: list[_settings.Choice]

    def run(self, progress: _library.Progress = None) -> tuple[_library.Handle, Mapping[str, Any]]:
        """The analysis and its record."""
        with _library.cancellable(progress) as callback:
            settings = _settings.handle(self.choices, callback)
            handle = _library.create("analysis", "analysis_from_table", self.table, settings)
        if any(name == "read-only" and value.lower() == "true" for name, value, _ in self.choices):
            return handle, {"version": _library.version(), "outcomes": []}
        return handle, _results.Record(handle)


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

    def __init__(self, request: _Request, progress: _library.Progress) -> None:
        handle, record = request.run(progress)
        self._request = request
        self._kept: _library.Handle | None = handle
        self._warnings = _cells.warnings(handle)
        super().__init__(record)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_kept": None}

    def _handle(self) -> _library.Handle:
        if self._kept is None:
            refusal = RuntimeError(f"mvrem {self.version} made this analysis, and only it can repeat it. Fit it again.")
            try:
                handle, record = self._request.run()
            except _library.MvremError as cause:
                raise refusal from cause
            if record["version"] != self.version and not _results.agree(self._record, record):
                raise refusal
            self._kept = handle
        return self._kept

    @property
    def warnings(self) -> list[str]:
        """What a reader should know. The table "warnings" adds the kind, the laboratory and the outcome of each."""
        return list(map(str, self._warnings if "_warnings" in vars(self) else self._record["warnings"]))

    def __repr__(self) -> str:
        try:
            text = self.render("text").decode().rstrip()
        except RuntimeError:
            rows = (row for key in ("consensus", "frequentist") for row in _results.rows(self._record, key))
            text = "\n".join(
                [f"The results of mvrem {self.version}, which this release does not repeat", *map(str, rows)]
            )
        return text + "".join(f"\nwarning: {warning}" for warning in self.warnings)

    def _repr_html_(self) -> str:
        # As images, the plots keep their styles and identifiers to themselves.
        text = repr(self)
        plots = [name for name in self.formats() if name.endswith(".svg")] if self._kept else []
        images = [
            f'<img alt="{html.escape(name)}" src="data:image/svg+xml;base64,{base64.b64encode(self.render(name)).decode()}">'
            for name in plots[:_PLOTS_SHOWN]
        ]
        return f"<pre>{html.escape(text)}</pre>{''.join(images)}"

    def formats(self) -> list[str]:
        """The names that `render` takes: "text", "json", "html", and those of the tables and the plots."""
        return self.render("list").decode().splitlines()

    def render(self, format: str) -> bytes:
        """The bytes that the command writes for one of the `formats`. Ctrl-C cancels."""
        return _results.render(self._handle(), format)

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

    def table(self, name: str) -> dict[str, Any]:
        """The columns of one of the library's tables, such as "equivalence". The table "columns" describes them all.

        Numbers are an array with NaN for what does not exist, and of Decimals if they have more digits than a float.
        Text, integers and verdicts are lists.
        """
        return _cells.table(self._handle(), name)

    def to_gtc(self) -> dict[Any, Any]:
        """The consensus of each outcome as a correlated number of GTC, whose dof give its coverage factor."""
        return _uncertain.consensus(self._record, "GTC")

    def to_uncertainties(self) -> dict[Any, Any]:
        """The consensus of each outcome as a correlated number of the package uncertainties."""
        return _uncertain.consensus(self._record, "uncertainties")

    def frame(self, name: str = "consensus", library: Literal["pandas", "polars"] = "pandas") -> Any:
        """A data frame of a key, such as "equivalence" or "variables", or of a ".csv" table that `formats` names."""
        module = importlib.import_module(library)
        if name.endswith(".csv"):
            columns = self.table(name.removesuffix(".csv"))
            # polars takes Decimals only in a list, and none that is NaN.
            long = [heading for heading, cells in columns.items() if getattr(cells, "dtype", None) == np.object_]
            return module.DataFrame(columns | {k: [None if x.is_nan() else x for x in columns[k]] for k in long})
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
                _library.call("draws_copy", handle, variable, column)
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
    progress: _library.Progress = None,
    **settings: object,
) -> Analysis:
    """Analyses a table of results, as the command `mvrem fit` does.

    Args:
        data: A path, an open file or bytes in any form that the command reads; a pandas or polars frame or a dict of
            columns with the same headings; or, with `u` or `covariance`, the values of n studies: n numbers, or n x p
            with NaN for what was not reported. Numbers of GTC or uncertainties need neither.
        u: The standard uncertainties, in the shape of the values.
        r: The correlations that go with `u`: one number, a p x p matrix, n such matrices, or for p = 2 n numbers.
        covariance: In place of those, n matrices of p x p, or for one outcome n variances.
        labels: The name of each study. A pandas index gives them too.
        include: For each study, whether it counts towards the consensus. Labels here are the setting of that name.
        study_dof: For each study, its degrees of freedom.
        covariates: A data frame or a dict with a column for each covariate. A category is a factor.
        progress: Is told the share that is done, some twenty times a second. It cancels by returning False or by
            raising. Ctrl-C cancels too.
        settings: The flags of the command, as in `prior="jeffreys"`, `leave_one_out=True` or `exclude=["A", "B"]`.
            `mvrem.settings()` lists them. One that names a second file takes any table that `data` takes.

    Arguments that carry labels, as those of pandas do, are aligned by them, or refused if those do not match.

    Raises:
        MvremError: The library refuses the data or the settings.

    Warns:
        MvremWarning: For each of the analysis's `warnings`.
    """
    others = {"u": u, "r": r, "covariance": covariance, "labels": labels, "study_dof": study_dof}
    arrays = {name: value for name, value in (others | {"covariates": covariates}).items() if value is not None}
    given = {keyword: value for keyword, value in settings.items() if value is not None}
    is_table = _tables.is_file(data) or (
        _tables.is_frame(data) and u is None and covariance is None and not _arrays.all_carry(data)
    )
    if include is not None:
        kind = np.asarray(include).dtype.kind
        (given if kind == "U" or (is_table and kind != "b") else arrays)["include"] = include
    if is_table and arrays:
        raise TypeError(f"`{next(iter(arrays))}` goes with arrays. A table has it as a column.")

    implied: dict[str, object]
    if _tables.is_file(data):
        table, implied = _tables.table(data, "data"), {}
    else:
        columns, implied = _arrays.of_frame(data) if is_table else _arrays.of_arrays(data, arrays, given)
        table = _tables.packed(columns, "data" if is_table else "arrays")
        if "between" in implied and "between" in given:
            raise ValueError("both the values and `between` correlate studies. Keep one.")
    keywords = {"input_name": table.name, **implied, **given}
    if _tables.is_frame(source := data if is_table else covariates):
        _settings.add_factors(keywords, _tables.categories(source))
    request = _Request(table.content, _settings.choices(keywords))
    try:
        analysis = Analysis(request, progress)
    except _library.MvremError as refusal:
        for message in refusal.warnings:
            warnings.warn(message, _library.MvremWarning, stacklevel=2)
        raise

    _settings.check_order(given, [outcome["name"] for outcome in analysis._record["outcomes"]])
    if labels is None and _tables.counts_rows(_labels.index_of(data)):
        _check_labelled(analysis, is_table, given)
    for warning in analysis._warnings:
        warnings.warn(warning, stacklevel=2)
    return analysis


def _check_labelled(analysis: Analysis, is_table: bool, given: Mapping[str, object]) -> None:
    """pandas counts rows from 0, and the library numbers studies from 1."""
    for keyword in _settings.naming_studies(given):
        columns = analysis._record.get("input", {}).get("columns", [])
        if not is_table or (columns and all(column["meaning"] != "label" for column in columns)):
            raise ValueError(
                f"`{keyword}` names studies, which the index counts from 0 and the results from 1. Give the index a "
                'name, as with `rename_axis("study")`, to make it their labels.'
            )
