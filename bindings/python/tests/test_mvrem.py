"""Tests of the installed package. MVREM names the command, whose results the package must give."""

import base64
import contextlib
import datetime
import gc
import importlib.metadata
import io
import json
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import mvrem

EXAMPLES = Path(__file__).parents[3] / "examples"
HYPERTENSION, COMPARISON = str(EXAMPLES / "hypertension.csv"), str(EXAMPLES / "comparison.csv")
TRIALS = np.loadtxt(HYPERTENSION, delimiter=",", skiprows=1)
X, U, R = TRIALS[:, 1:3], TRIALS[:, 3:5], TRIALS[:, 5]
CORRELATIONS = np.array([[[1, r], [r, 1]] for r in R])
COVARIANCES = U[:, :, None] * U[:, None, :] * CORRELATIONS
ENDLESS = {"sampler": "collapsed", "thin": 100_000}

lenient = pytest.mark.filterwarnings("ignore::mvrem.MvremWarning")


def command(*arguments):
    return subprocess.run([os.environ["MVREM"], "fit", *arguments], capture_output=True, check=True).stdout


def studies(*arguments, **keywords):
    """What the library was given, bit for bit."""
    return mvrem.fit(*arguments, frequentist_only=True, **keywords).to_dict()["studies"]


@pytest.fixture(scope="module")
def analysis():
    return mvrem.fit(HYPERTENSION)


def test_the_posterior_is_that_of_quadrature(analysis):
    mu = analysis.variables["mu[1]"]
    assert abs(mu.mean - -9.5933706) < 5 * mu.mcse_mean + 1e-3
    assert analysis.consensus.estimate[0] == pytest.approx(mu.mean, abs=0.03)
    assert analysis.consensus.covariance.shape == (2, 2)
    assert analysis.studies[0].values.tolist() == [-6.66, -2.99]
    assert mvrem.__version__ == analysis.version == importlib.metadata.version("mvrem")


@lenient
def test_every_format_has_the_bytes_of_the_command(tmp_path):
    flags = "--draws 500 --seed 18446744073709551615 --prior jeffreys --exclude A --exclude B --leave-one-out"
    flags += " --combination 1,-1 --combination 0.5,0.5 --outcome-units g,kg --level 0.9"
    found = mvrem.fit(
        Path(COMPARISON),
        draws=5e2,
        seed=2**64 - 1,
        prior="jeffreys",
        exclude=["A", "B"],
        leave_one_out=np.True_,
        combination=np.array([[1, -1], [0.5, 0.5]]),
        outcome_units=("g", "kg"),
        level=0.9,
        verbose=False,
        digits=None,
    )
    found.save(tmp_path / "found.html")
    assert found.render("text") == command(COMPARISON, *flags.split(), "--report", tmp_path / "expected.html")
    assert (tmp_path / "found.html").read_bytes() == (tmp_path / "expected.html").read_bytes()
    assert found.to_dict() == json.loads(command(COMPARISON, *flags.split(), "--json"))
    assert repr(found).startswith(found.render("text").decode().rstrip())
    with pytest.raises(mvrem.MvremError, match="no format"):
        found.save(tmp_path / "report.pdf")
    assert not (tmp_path / "report.pdf").exists()


def test_every_flag_of_the_command_that_names_no_output_is_a_keyword():
    lines = command("--help").decode().splitlines()
    flags = {line.split()[0][2:].replace("-", "_") for line in lines if line.lstrip().startswith("--")}
    assert {flag for flag in flags - set(mvrem.settings()) if not flag.startswith("save_")} == {"json", "report"}
    own = mvrem.fit.__code__.co_varnames[: mvrem.fit.__code__.co_argcount + mvrem.fit.__code__.co_kwonlyargcount]
    assert set(own) & set(mvrem.settings()) == {"include"}
    assert mvrem.settings()["draws"].default == "10000" and "jeffreys" in mvrem.settings()["prior"].choices


@lenient
def test_every_source_gives_the_same_studies():
    expected, text = studies(HYPERTENSION), Path(HYPERTENSION).read_text()
    frame = pd.read_csv(HYPERTENSION)
    sources = [text.encode(), io.StringIO(text), io.BytesIO(text.encode()), frame, pl.read_csv(HYPERTENSION)]
    for source in [*sources, frame.set_index("study"), frame.to_dict("list"), frame.convert_dtypes()]:
        assert studies(source) == expected
    assert studies(X, U, r=R) == studies(X.tolist(), U.tolist(), r=CORRELATIONS) == expected
    assert (
        studies(X, covariance=COVARIANCES) == studies(frame[["x1", "x2"]], frame[["u1", "u2"]], r=frame.r12) == expected
    )
    assert studies(X, U, r=0.3) == studies(X, U, r=[[1, 0.3], [0.3, 1]]) == studies(X, U, correlation=0.3)
    assert studies(X[:, 0], U[:, 0]) == studies(frame.x1, covariance=frame.u1**2) == studies(frame[["x1", "u1"]])

    expected = studies(COMPARISON)
    assert (
        studies(pd.read_csv(COMPARISON, index_col=0).convert_dtypes()) == studies(pl.read_csv(COMPARISON)) == expected
    )


@lenient
@pytest.mark.parametrize("p", [1, 2, 3, 11])
def test_random_arrays_arrive_bit_for_bit(p):
    random = np.random.default_rng(p)
    n, scale = 40, 10.0 ** random.integers(-30, 30, p)
    x, roots = random.normal(size=(n, p)) * scale, random.normal(size=(n, p, 2 * p)) * scale[:, None]
    covariances = roots @ roots.transpose(0, 2, 1)
    covariances = (covariances + covariances.transpose(0, 2, 1)) / 2
    labels = [f'µ; "{i}", 測' for i in range(n)]
    found = studies(
        x, covariance=covariances, labels=labels, include=np.arange(n) != 3, study_dof=[np.inf] + [4.5] * 39
    )
    assert [study["values"] for study in found] == x.tolist()
    assert [study["covariance"] for study in found] == covariances.tolist()
    assert [study["study"] for study in found] == labels
    assert [i for i, study in enumerate(found) if not study["included"]] == [3]
    assert [study["dof"] for study in found[:2]] == [None, 4.5]


@lenient
def test_missing_values_labels_and_names():
    gappy = pd.DataFrame(X, index=list("ABCDEFGHIJ"), columns=["systolic", "diastolic"])
    gappy.iloc[2, 1] = np.nan
    found = mvrem.fit(gappy, covariance=COVARIANCES, frequentist_only=True)
    assert [outcome.name for outcome in found.outcomes] == ["systolic", "diastolic"]
    assert found.studies[2].study == "C" and np.isnan(found.studies[2].values[1])
    assert studies(np.ma.masked_equal(X, X[2, 1]), U, r=R, labels=gappy.index) == found.to_dict()["studies"]


@lenient
def test_a_second_table_is_a_file_or_a_frame(tmp_path):
    long = {"lab": np.repeat(range(1, 11), 2), "measurand": ["x1", "x2"] * 10, "value": X.ravel(), "u": U.ravel()}
    second = pd.DataFrame({"lab": range(1, 11), "outcome1": "x1", "outcome2": "x2", "r": R})
    second.to_csv(tmp_path / "r.csv", index=False)
    expected = studies(HYPERTENSION)
    assert studies(long, correlation_table=second) == studies(long, correlation_table=tmp_path / "r.csv") == expected


@lenient
def test_covariates_from_arrays_are_those_of_a_file():
    dates, loops = pd.date_range("2020-01-01", periods=10, freq="90D"), ["A", "B"] * 5
    rows = [f"{x},{u},{date:%Y-%m-%d},{loop}" for x, u, date, loop in zip(X[:, 0], U[:, 0], dates, loops)]
    file = "\n".join(["x1,u1,date,loop", *rows]).encode()
    expected = mvrem.fit(file, covariate=["date", "loop"], at="date=2021-01-01", draws=500).to_dict()
    for column in (dates, dates.to_numpy(), pl.Series(dates.date)):
        at = {"date": datetime.date(2021, 1, 1)}
        found = mvrem.fit(X[:, 0], U[:, 0], covariates={"date": column, "loop": loops}, at=at, draws=500)
        assert found.to_dict()["variables"] == expected["variables"]
    assert found.draws()["beta"].shape == (4, 500, 2, 1)


@lenient
def test_separate_outcomes_share_a_frame():
    found = mvrem.fit(X, U, separately=True, outcome_names=["a", "b"])
    assert list(found.frame()["estimate"]) == [part.consensus.estimate[0] for part in found.separate]
    assert list(found.frame("equivalence")["outcome"]) == ["a"] * 10 + ["b"] * 10


@pytest.mark.parametrize(
    ("arguments", "keywords", "kind", "words"),
    [
        ((X,), {}, TypeError, "either"),
        ((X, U), {"covariance": COVARIANCES}, TypeError, "either"),
        ((HYPERTENSION, U), {}, TypeError, "arrays"),
        ((HYPERTENSION,), {"labels": "AB"}, TypeError, "arrays"),
        ((HYPERTENSION,), {"include": [True] * 10}, TypeError, "arrays"),
        ((X, U.T), {}, ValueError, r"shape \(2, 10\)"),
        ((X, U), {"r": R, "covariates": R}, TypeError, "no named columns"),
        (([], []), {}, ValueError, "a row for each study"),
        ((X, U), {"r": COVARIANCES}, ValueError, "ones on its diagonal"),
        ((X, U), {"r": R[:3]}, ValueError, "shape"),
        ((X,), {"covariance": np.triu(COVARIANCES)}, ValueError, r"covariance\[0\]` is not symmetric"),
        ((X, U), {"r": R, "labels": ["A"]}, ValueError, "10 entries"),
        ((pd.Series(X[:, 0]), pd.Series(U[:, 0], range(1, 11))), {}, ValueError, "different indices"),
        ((X, U), {}, mvrem.MvremError, 'study "1".*correlation'),
        ((X[:, 0], -U[:, 0]), {}, mvrem.MvremError, "negative"),
        (({"x": ["1,234", "2,345", "3,456"], "u": [1, 1, 1]},), {}, mvrem.MvremError, "decimal"),
        ((HYPERTENSION,), {"chain": 2}, TypeError, "Did you mean 'chains'"),
        ((HYPERTENSION,), {"draws": [1, 2]}, TypeError, "one value"),
        ((HYPERTENSION,), {"draws": 2.5}, mvrem.MvremError, "draws"),
        ((HYPERTENSION,), {"prior": "flat"}, mvrem.MvremError, "jeffreys"),
        ((HYPERTENSION,), {"exclude": "1\0x"}, ValueError, "NUL"),
        (("absent.csv",), {}, FileNotFoundError, "absent"),
    ],
)
def test_bad_input_is_refused(arguments, keywords, kind, words):
    with pytest.raises(kind, match=words):
        mvrem.fit(*arguments, **keywords)


def test_warnings_are_python_warnings_at_the_callers_line():
    with pytest.warns(mvrem.MvremWarning) as caught:
        few = mvrem.fit(X[:3], U[:3], r=R[:3], draws=1000)
    assert [str(warning.message) for warning in caught] == few.warnings
    assert caught[0].filename == __file__ and few.warnings[0] in repr(few)
    assert few.variables["mu[1]"].mean is None and np.isnan(few.consensus.standard).all()

    with pytest.warns(mvrem.MvremWarning, match="footnote|mark"), pytest.raises(mvrem.MvremError) as refusal:
        mvrem.fit(b"lab,value,u\nA,10.4*,1\n")
    assert refusal.value.status == 3 and pickle.loads(pickle.dumps(refusal.value)).warnings == refusal.value.warnings


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_hold_all_digits(analysis, library):
    consensus, degrees, variables = (analysis.frame(key, library) for key in ("consensus", "equivalence", "variables"))
    assert type(consensus).__module__.startswith(library)
    assert list(consensus["outcome"]) == ["x1", "x2"]
    assert list(consensus["estimate"]) == analysis.consensus.estimate.tolist()
    assert (len(degrees), degrees["study"][19], degrees["d"][19]) == (20, "10", analysis.equivalence[9].d[1])
    assert dict(zip(variables["name"], variables["median"]))["tau[2]"] == analysis.variables["tau[2]"].median
    assert list(analysis.frame("reference-value.csv", library)["u"]) == pytest.approx(analysis.consensus.standard)
    assert len(analysis.frame("bilateral", library)) == 0
    with pytest.raises(AttributeError, match="consensus"):
        analysis.frame("consensu", library)


def test_plots_and_tables_come_by_name(analysis, tmp_path):
    command(HYPERTENSION, "--save-plots", tmp_path, "--save-tables", tmp_path)
    assert {file.name for file in tmp_path.glob("[!.]*")} == {name for name in analysis.formats() if "." in name}
    assert analysis.plot("studies-1")._repr_svg_().encode() == (tmp_path / "studies-1.svg").read_bytes()
    shown = re.findall(r'<img alt="(.*?)" src="data:image/svg\+xml;base64,(.*?)">', analysis._repr_html_())
    assert len(shown) > 2 and all(base64.b64decode(image) == (tmp_path / name).read_bytes() for name, image in shown)
    analysis.save(tmp_path / "tables.xlsx")
    assert zipfile.ZipFile(tmp_path / "tables.xlsx").testzip() is None


@lenient
def test_draws_are_those_of_the_command_and_arviz_takes_them(tmp_path):
    import arviz

    found = mvrem.fit(HYPERTENSION, draws=500, sampler="collapsed")
    draws = found.draws()
    command(HYPERTENSION, "--draws", "500", "--save-draws", tmp_path / "draws.csv")
    saved = pl.read_csv(tmp_path / "draws.csv").to_dict(as_series=False)
    assert draws["mu"][:, :, 1].ravel().tolist() == saved["mu[2]"]
    assert draws["psi"][..., 0, 1].ravel().tolist() == draws["psi"][..., 1, 0].ravel().tolist() == saved["psi[2,1]"]
    assert draws["rho"].shape == (4, 500, 2, 2) and (draws["rho"][..., 1, 1] == 1).all()
    rhat = arviz.rhat(arviz.convert_to_dataset(draws), var_names=["tau"])
    assert float(rhat["tau"][0]) == pytest.approx(found.variables["tau[1]"].rhat, rel=1e-6)
    with pytest.raises(mvrem.MvremError, match="no draws"):
        mvrem.fit(HYPERTENSION, frequentist_only=True).draws()


def test_a_pickled_analysis_keeps_its_results_and_can_repeat_its_run(analysis):
    copied = pickle.loads(pickle.dumps(analysis))
    assert copied.to_dict() == analysis.to_dict() and repr(copied) == repr(analysis)
    assert (copied.draws()["mu"] == analysis.draws()["mu"]).all()


def test_progress_is_told_on_this_thread_and_can_cancel():
    told = []
    mvrem.fit(HYPERTENSION, progress=lambda share: told.append((share, threading.get_ident())))
    assert told == sorted(told) and told[-1] == (1, threading.get_ident())
    for answer in (False, np.False_):
        with pytest.raises(mvrem.MvremError, match="cancelled"):
            mvrem.fit(HYPERTENSION, progress=lambda _, answer=answer: answer, **ENDLESS)
    with pytest.raises(ZeroDivisionError):
        mvrem.fit(HYPERTENSION, progress=lambda _: 1 / 0, threads=2, **ENDLESS)


def test_a_cancelled_rendering_can_be_repeated(analysis, monkeypatch):
    fresh, library = mvrem.fit(HYPERTENSION), mvrem._library
    with monkeypatch.context() as patch, pytest.raises(mvrem.MvremError, match="cancelled"):
        patch.setattr(library, "cancellable", lambda: contextlib.nullcontext(library.ProgressFunction(lambda _: True)))
        fresh.render("html")
    assert fresh.render("html") == analysis.render("html")


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_another_thread_runs_meanwhile_and_its_ctrl_c_cancels():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        mvrem.fit(HYPERTENSION, **ENDLESS)
    signal.signal(signal.SIGINT, before)


@pytest.mark.skipif(sys.platform == "win32", reason="sets a timer")
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_what_a_signal_handler_raises_is_never_lost():
    before = signal.signal(signal.SIGALRM, lambda *_: 1 / 0)
    for delay in np.linspace(0.005, 0.02, 10):
        gc.collect()  # Python drops what arises in the finaliser of an earlier test's object.
        with pytest.raises(ZeroDivisionError):
            signal.setitimer(signal.ITIMER_REAL, delay, 10)
            mvrem.fit(HYPERTENSION, **ENDLESS)
        signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, before)


@lenient
def test_keys_that_are_read_one_by_one_are_those_of_the_record():
    found = mvrem.fit(X, U, separately=True, title="µ" * 900)
    record = json.loads(found.render("json"))
    assert {key: found._record[key] for key in record} == record and "_whole" not in vars(found._record)
    assert list(found) == list(record) and not hasattr(found, "absent")
    assert any("µ" * 900 in cell for column in found.table("about").values() for cell in column)


@lenient
def test_threads_get_the_serial_results():
    def run(seed):
        gc.collect(0)
        return mvrem.fit(X, U, r=R, seed=seed, draws=200).render("json")

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(8))) == [run(seed) for seed in range(8)]


def test_a_record_verifies_unless_it_was_changed_and_the_build_validates(analysis):
    assert mvrem.verify(analysis.render("json"), threads=2).passed
    record = analysis.to_dict()
    record["consensus"]["estimate"][0] += 0.5
    audit = mvrem.verify(io.StringIO(json.dumps(record)))
    assert not audit and "consensus" in repr(audit)
    with pytest.raises(mvrem.MvremError):
        mvrem.verify(HYPERTENSION)
    assert mvrem.validate()
