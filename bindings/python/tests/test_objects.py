"""What Python users hand over and get back: labelled arguments, categories, numbers with uncertainty, long values."""

import pickle
from decimal import Decimal
from pathlib import Path

import GTC
import numpy as np
import pandas as pd
import polars as pl
import pytest
import uncertainties

import mvrem

pytestmark = pytest.mark.filterwarnings("ignore::mvrem.MvremWarning")

X, U = np.array([10.1, 9.6, 10.4, 9.9, 10.9, 10.2]), np.array([0.2, 0.3, 0.2, 0.1, 0.2, 0.3])
LABS = list("ABCDEF")


def quick(*arguments, **keywords):
    return mvrem.fit(*arguments, estimator="common-effect", **keywords)


def problem(analysis):
    """All that the library was given, by label and by name, and so in no order."""
    record = analysis.to_dict()
    names = [outcome["name"] for outcome in record["outcomes"]]
    found = {}
    for i, study in enumerate(record["studies"]):
        found[study["study"]] = (
            study["included"],
            study["dof"],
            dict(zip(names, study["values"])),
            {(a, b): value for a, row in zip(names, study["covariance"]) for b, value in zip(names, row)},
            {covariate["name"]: covariate["values"][i] for covariate in record["model"]["covariates"]},
        )
    return found


@pytest.mark.parametrize("seed", range(40))
def test_shuffling_any_labelled_argument_changes_nothing(seed):
    random = np.random.default_rng(seed)
    n, p = 9, 1 + seed % 3
    rows = pd.Index([list("KBXDAFGZM"), random.permutation(n) * 3, random.permutation(n)][seed // 3 % 3])
    names = [["Zn", "Cu", "Co"], ["x3", "x1", "x2"]][seed % 2][:p]
    x = pd.DataFrame(random.normal(size=(n, p)), rows, names)
    roots = random.normal(size=(n, p, p + 3))
    matrices = [pd.DataFrame((a @ a.T + (a @ a.T).T) / 2, names, names) for a in roots]
    given = {
        "labels": pd.Series([f"lab {i}" for i in range(n)], rows),
        "include": pd.Series(np.arange(n) != 2, rows),
        "study_dof": pd.Series(np.arange(n) + 9.0, rows),
        "covariates": pd.DataFrame({"year": random.normal(size=n)}, rows),
    }
    if seed % 4 == 0:
        given["covariance"] = dict(zip(rows, matrices))
    else:
        given["u"] = pd.DataFrame(random.uniform(1, 2, (n, p)), rows, [f"u({name})" for name in names])
        r = pd.DataFrame(np.array([[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]])[:p, :p], names, names)
        given |= {1: {}, 2: {"r": pd.Series(random.uniform(-0.5, 0.5, n), rows)}, 3: {"r": r}}[p]

    def shuffled(value):
        if isinstance(value, dict):
            return {key: shuffled(value[key]) for key in random.permutation(np.array(list(value), dtype=object))}
        value = value.iloc[random.permutation(len(value))]
        return value.iloc[:, random.permutation(value.shape[1])] if value.ndim == 2 else value

    expected = problem(quick(x, **given))
    assert expected["lab 2"][:3] == (False, 11, dict(x.iloc[2])) and expected["lab 1"][0]
    assert problem(quick(shuffled(x), **{name: shuffled(value) for name, value in given.items()})) == expected

    for setting, values in (("combination", [1, 2, 3]), ("outcome_units", ["g", "kg", "s"])):
        in_order = pd.Series(values[:p], names)
        wanted = quick(x, **given, **{setting: in_order}).settings.to_dict()
        try:
            assert quick(x, **given, **{setting: shuffled(in_order)}).settings.to_dict() == wanted
        except ValueError as refusal:
            assert "order of the outcomes" in str(refusal)

    # Values without labels have nothing that the others could be aligned with.
    for name in ("include", "study_dof", "covariates"):
        reversed_rows = given[name].reset_index(drop=True).iloc[::-1]
        with pytest.raises(ValueError, match="cannot be paired"):
            quick(x.iloc[:, 0].to_numpy(), np.ones(n), **{name: reversed_rows})


def test_labels_that_do_not_match_are_refused():
    x = pd.DataFrame({"Cu": X, "Zn": X[::-1]}, LABS)
    u = pd.DataFrame({"Cu": U, "Zn": 2 * U}, LABS)
    for wrong in [u.rename(index={"A": "Q"}), u.reset_index(drop=True), u.set_axis(["u2", "u1"], axis=1)]:
        with pytest.raises(ValueError, match="cannot be paired"):
            quick(x, wrong, r=0)
    with pytest.raises(ValueError, match="cannot be paired"):
        quick(x.to_numpy(), u.reset_index(drop=True), r=0)
    with pytest.raises(ValueError, match="order of the outcomes"):
        quick(x, u, r=0, combination=pd.Series({"Zn": 1, "Cu": -1}))
    assert quick(x, u, r=0, combination={"Cu": 1, "Zn": -1}).combinations[0].coefficients.tolist() == [1, -1]
    by_label = quick(X, U, labels=LABS, include={lab: lab != "B" for lab in LABS[::-1]})
    assert [study.study for study in by_label.studies if not study.included] == ["B"]
    in_a_dict = quick({"x": x.Cu, "u": u.Cu[::-1]})
    assert problem(in_a_dict)["A"][3] == {("x1", "x1"): 0.2 * 0.2}


def test_an_integer_index_labels_the_studies():
    frame = pd.DataFrame({"x": X, "u": U}, [0, 1, 3, 4, 6, 7])
    for analysis in (quick(frame, exclude=[3]), quick(frame.x, frame.u, exclude=[3])):
        assert [study.values[0] for study in analysis.studies if not study.included] == [frame.x[3]]
    assert quick(frame.assign(lab=LABS)).studies[2].study == "C"
    assert quick(frame.assign(who=LABS)[["who", "x", "u"]]).studies[2].study == "C"
    assert quick(frame.assign(name=LABS), columns="x,u,study").studies[2].study == "C"
    counted = frame.reset_index(drop=True)
    for arguments in ((counted,), (counted.x, counted.u)):
        with pytest.raises(ValueError, match="counts from 0"):
            quick(*arguments, exclude=[3])
    assert not quick(counted.rename_axis("study"), exclude=[3]).studies[3].included


def test_a_category_of_numbers_has_levels():
    loop, weights = np.array([1, 1, 2, 2, 7, 7]), U**-2
    means = [np.average(X[loop == level], weights=weights[loop == level]) for level in (1, 2, 7)]
    frame = pd.DataFrame({"x": X, "u": U, "loop": pd.Categorical(loop)})
    in_polars = pl.DataFrame({"loop": pl.Series(loop.astype(str), dtype=pl.Categorical)})
    for analysis in (
        quick(frame, covariate="loop"),
        quick(X, U, covariates=frame[["loop"]]),
        quick(X, U, covariates=in_polars),
    ):
        assert analysis.consensus.estimate[0] == pytest.approx(means[0])
        assert analysis.table("slopes")["slope"] == pytest.approx(np.array(means[1:]) - means[0])


@pytest.mark.parametrize("number", [GTC.ureal, uncertainties.ufloat])
def test_numbers_with_uncertainty_keep_their_digits_and_correlations(number):
    x, u = X + np.pi * 1e-7, U + np.e * 1e-7
    cells = [number(*pair) for pair in zip(x, u)]
    expected = problem(quick(x, u, labels=LABS))
    assert problem(quick(cells, labels=LABS)) == problem(quick(pd.Series(cells, LABS))) == expected
    assert problem(quick(dict(zip(LABS, cells)))) == problem(quick({"lab": LABS, "value": cells})) == expected
    assert problem(quick({"lab": LABS, "Cu": cells}))["B"][2:4] == ({"Cu": x[1]}, {("Cu", "Cu"): u[1] ** 2})
    long = quick({"lab": LABS[:3] * 2, "measurand": ["Cu"] * 3 + ["Zn"] * 3, "value": cells}, correlation=0)
    assert problem(long)["B"][3]["Zn", "Zn"] == u[4] ** 2

    # What all laboratories share is not averaged away.
    calibrant = number(0, 0.5)
    shared = quick([cell + calibrant for cell in cells])
    assert shared.consensus.standard[0] == pytest.approx(np.sqrt(0.25 + 1 / sum(u**-2)))
    with pytest.raises(ValueError, match="different rows"):
        quick({"lab": LABS, "value": [cell + calibrant for cell in cells]})

    pairs = pd.DataFrame({"a": cells, "2,4-D": [number(1, 0.5) - 2 * cell for cell in cells]}, LABS)
    for analysis in (quick(pairs), quick(pairs.reset_index(names="lab"))):
        assert problem(analysis)["B"][3]["a", "2,4-D"] == pytest.approx(-2 * u[1] ** 2)
    for arguments in (([*cells[1:], 10.0],), (cells, u), ({"value": [GTC.ucomplex(1j, 1)] * 6},)):
        with pytest.raises(TypeError):
            quick(*arguments)


def test_gtc_brings_its_degrees_of_freedom():
    cells = [GTC.ureal(x, u, dof) for x, u, dof in zip(X, U, [2.5, 3, 4, 5, 6, np.inf])]
    for analysis in (quick(cells), quick({"value": cells}), quick({"lab": LABS, "Cu": cells})):
        assert [study.dof for study in analysis.studies] == [2.5, 3, 4, 5, 6, None]


def test_the_consensus_converts_with_its_correlations():
    analysis = mvrem.fit(Path(__file__).parents[3] / "examples" / "hypertension.csv", combination=[1, -1])
    consensus, difference = analysis.consensus, analysis.combinations[0]
    a, b = analysis.to_uncertainties().values()
    assert ((a - b).nominal_value, (a - b).std_dev) == pytest.approx((difference.mean, difference.sd), rel=1e-4)
    a, b = analysis.to_gtc().values()
    assert (a.x, a.u, a.label) == (consensus.estimate[0], consensus.standard[0], "x1")
    assert (a - b).u == pytest.approx(difference.sd, rel=1e-4)
    k = max((consensus.upper - consensus.lower) / 2 / consensus.standard)
    assert GTC.reporting.k_factor(a.df, 95) == pytest.approx(k, rel=1e-4)
    assert list(mvrem.fit(np.c_[X, X], np.c_[U, U], separately=True).to_gtc()) == ["x1", "x2"]
    with pytest.raises(ValueError, match="no standard uncertainty"):
        mvrem.fit(X[:2], U[:2]).to_gtc()


def test_labels_and_names_come_back_as_they_were():
    labels = ["007", "+B", "NA", "#4", "=1+1", 'a, "b"']
    analysis = quick(pd.DataFrame({"2,4-D": X, "a\\": X[::-1]}), np.c_[U, U], r=0, labels=labels, exclude="+B")
    for library in ("pandas", "polars"):
        frame = analysis.frame("equivalence.csv", library)
        assert list(frame["laboratory"]) == labels * 2 and list(frame["outcome"])[::6] == ["2,4-D", "a\\"]
        assert list(frame["included"])[:2] == [True, False]
    assert quick({"lab": labels, "2,4-D": X, "u(2,4-D)": U}).outcomes[0].name == "2,4-D"


def test_every_table_has_the_types_that_it_declares_and_the_bits_of_the_record():
    analysis = mvrem.fit(X, U, covariates={"t": np.arange(6.0)}, draws=1000)
    listed = analysis.table("columns")
    types = {"text": str, "number": np.float64, "integer": int, "verdict": bool}
    tables = {name: analysis.table(name) for name in set(listed["table"])}
    for table, column, kind in zip(listed["table"], listed["column"], listed["type"]):
        assert all(type(cell) is types[kind] for cell in tables[table][column] if cell is not None)
    assert tables["equivalence"]["U(D)"].tolist() == [degree.expanded[0] for degree in analysis.equivalence]
    with pytest.raises(mvrem.MvremError, match="no table"):
        analysis.table("absent")


def test_values_with_twenty_digits_lose_none():
    base, offsets = Decimal(429228004229873), [Decimal(x) / 1000 for x in (31, 29, 35, 30, 33, 36)]
    values, u = [base + offset for offset in offsets], [0.002] * 6
    for analysis in (quick(values, u), quick({"x": list(map(str, values)), "u": u})):
        for estimate in (analysis.consensus.estimate[0], analysis.table("reference-value")["value"][0]):
            assert abs(estimate - base - sum(offsets) / 6) < 1e-12
        assert analysis.frame().estimate[0] == analysis.frame("reference-value.csv").value[0] == estimate
        assert list(analysis.table("equivalence")["x"]) == values == [study.values[0] for study in analysis.studies]
        assert analysis.table("equivalence")["D"].dtype == float
    with pytest.raises(ValueError, match="more digits"):
        analysis.to_gtc()
    with pytest.raises(mvrem.MvremError, match="digits|double"):
        quick(list(map(float, values)), u)


def test_messages_are_in_the_terms_of_python():
    with pytest.raises(mvrem.MvremError, match='`effects_dof` belongs to `effects="student"`'):
        quick(X, U, effects_dof=4)
    with pytest.raises(mvrem.MvremError, match='`exclude`.*"a --prior jeffreys"'):
        quick(X, U, exclude="a --prior jeffreys")
    with pytest.raises(mvrem.MvremError, match='3rd row, column "u1"') as refusal:
        quick(X, U * [1, 1, -1, 1, 1, 1])
    assert "line" not in str(refusal.value)
    with pytest.warns(mvrem.MvremWarning) as caught:
        analysis = mvrem.fit([*X, 60], [*U, 0.2], labels=[*LABS, "+G"])
    (outlier,) = (found.message for found in caught if found.message.kind == "outlier")
    assert outlier.laboratory == "+G" and '`effects="student"`' in str(outlier) and str(outlier) in analysis.warnings


def test_a_pickle_of_the_last_release_prints_and_gives_its_results():
    kept = pickle.loads(Path(__file__).with_name("release-1.0.0.pickle").read_bytes())
    for analysis in kept.values():
        assert analysis.version == "1.0.0" and analysis.consensus.estimate[0] == 10.190079854437343
        assert "10.19" in repr(analysis) and "10.19" in analysis._repr_html_()
        assert list(analysis.frame("equivalence").study) == LABS[:5]
    assert kept["known"].draws()["mu"].shape == (4, 200, 1)
    # That release ignored the degrees of freedom, so a new run would give other results than it holds.
    assert "mvrem 1.0.0" in repr(kept["dof"]) and "not used" in kept["dof"].warnings[0]
    with pytest.raises(RuntimeError, match="only it can repeat"):
        kept["dof"].render("html")


def test_groups_bare_values_and_a_table_that_is_only_read():
    table = {
        "lab": LABS * 2,
        "g": [1] * 6 + [2] * 6,
        "x1": [*X, *X + 1],
        "x2": [*U, *U],
        "u1": [*U, *U],
        "u2": [*U, *U],
    }
    frame = quick(table, by="g", correlation=0).frame()
    assert (list(frame.group), list(frame.outcome)) == (["1", "1", "2", "2"], ["x1", "x2"] * 2)
    assert frame.estimate[2] - frame.estimate[0] == pytest.approx(1)
    with pytest.raises(mvrem.MvremError, match="uncertaint"):
        mvrem.fit(X, estimator="reml")
    assert "cells" in mvrem.fit(pd.DataFrame(table), read_only=True).table("columns")["table"]
