"""Comparison: the same folds for every method, users' selectors, and its four outputs."""

import csv
import io
import json
import math
import statistics
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations

import numpy as np
import pytest
from attrs import evolve
from scipy import stats

import casmi_ref as cr
from casmi_ref.extensions.held_out.folds import deal_folds
from casmi_ref.selection.settings import BASELINES
from tests.extensions.held_out.test_validation import by_hand, clinic
from tests.strategies import cohort_of

X, Y = clinic(150, gaps=0.05)


@pytest.mark.parametrize("settings", [{}, {"missing": "pairwise"}, {"include": ["noise"]}])
def test_each_method_is_what_validation_alone_finds(settings):
    result = cr.compare(X, Y, 4, n_features=2, **settings)
    assert [each.method for each in result.methods] == ["casmi", "calibrated", *BASELINES]
    for each in result.methods:
        own = {"calibrated": True} if each.method == "calibrated" else {"method": each.method}
        alone = cr.validate(X, Y, 4, n_features=2, **settings, **own)
        assert (each.kappa, each.low, each.auc) == (alone.kappa, alone.low, alone.auc)
        assert each.selections == alone.selections
        assert each.difference == pytest.approx(each.kappa - result["casmi"].kappa, abs=1e-14)


@pytest.mark.parametrize("reference", ["casmi", "calibrated"])
def test_baselines_take_the_references_size_in_each_fold(reference):
    result = cr.compare(*clinic(50, seed=3), alpha=0.3, calibrated=reference == "calibrated")
    sizes = list(map(len, result[reference].selections))
    assert len(set(sizes)) > 1
    assert all(list(map(len, result[method].selections)) == sizes for method in BASELINES)
    sets = map(set, result[reference].selections)
    overlaps = [len(a & b) / len(a | b) for a, b in combinations(sets, 2)]
    assert result[reference].stability == pytest.approx(statistics.mean(overlaps))
    assert (result.reference, result[reference].size) == (reference, statistics.mean(sizes))


def test_the_interval_is_the_corrected_resampled_t_interval():
    y = ["ill", "well"] * 75  # The folds are then alike, so each has a kappa of its own.
    X = {"x": [outcome if row % 7 > 1 else "ill" for row, outcome in enumerate(y)]}
    result = cr.compare(X, y, 5, selectors={"none": lambda X, y: []})
    folds, kappas = deal_folds(cohort_of(X, y), 0, 5), []
    for number in range(5):
        train, held = folds.rows[folds.fold != number], folds.rows[folds.fold == number]
        chances = [by_hand(X, y, train, row, ["x"], "category")[1][y[row]] for row in held]
        kappas.append(1 + statistics.mean(map(math.log2, chances)))
    error = math.sqrt((1 / 5 + 1 / 4) * statistics.variance(kappas))
    ends = result["none"].difference_low, result["none"].difference_high
    assert ends == pytest.approx(stats.t.interval(0.95, 4, -statistics.mean(kappas), error))


def test_a_selector_sees_training_rows_only_and_may_answer_in_any_form():
    shapes = []

    def spy(X, y):
        shapes.append((X.shape, y.shape))
        return np.array([0, 1])

    selectors = {
        "positions": spy,
        "names": lambda X, y: ["u", "v"],
        "mask": lambda X, y: np.array([True, True, False]),
        "set": lambda X, y: {"v", "u"},
        "sized": lambda X, y, k: range(k),
        "zeros and ones": lambda X, y: np.array([1, 1, 0]),
        "keyword": lambda X, y, *, k: range(k),
        "ours": cr.select,
    }
    result = cr.compare(X, Y, 5, selectors=selectors, n_features=2)
    assert shapes == [((120, 3), (120,))] * 5
    assert all(set(result[name].selections) == {("u", "v")} for name in list(selectors)[:-1])
    assert result["ours"].selections == cr.validate(X, Y, 5).selections


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"selectors": {"mine": lambda X, y: [3]}}, "'mine' returned 3"),
        ({"selectors": {"mine": lambda X, y: [-1]}}, "returned -1"),
        ({"selectors": {"mine": lambda X, y: None}}, "returned None"),
        ({"selectors": {"mine": lambda X, y: [0.0, 1.0]}}, "returned 0.0"),
        ({"selectors": {"mine": lambda X, y: [True]}}, "returned True"),
        ({"selectors": {"jmi": len}}, "Two methods are named 'jmi'"),
        ({"selectors": {"JMI ": len}}, "Two methods are named 'JMI '"),
        ({"selectors": {"Calibrated CASMI": len}}, "Two methods are named"),
        ({"selectors": {" ": len}}, "has no name"),
        ({"selectors": {"mine": lambda X, y: [1, 1, 2]}}, "with repeats"),
        ({"selectors": {"mine": lambda X, y: {0: 0.1, 1: 0.9}}}, "a mapping"),
        ({"selectors": {"mine": lambda X: [0]}}, r"takes \(X\), not"),
        ({"selectors": ["jmi"]}, "must be a function"),
        ({"method": "jmi", "n_features": 1}, "runs jmi already"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(cr.ParameterError, match=cause):
        cr.compare(X, Y, 2, **arguments)


def test_users_text_stays_text_in_every_output():
    name = r"=1+$\frac_&%"
    result = cr.compare(X | {name: Y}, name, 2, selectors={name: lambda X, y: [0]})
    rows = list(csv.DictReader(io.StringIO(result.to_csv())))
    assert rows[-1]["method"] == rows[-1]["outcome"] == f"'{name}"
    assert [float(row["kappa"]) for row in rows] == [each.kappa for each in result.methods]
    assert result.to_latex().count(r"=1+\$\textbackslash{}frac\_\&\%") == 2
    result.figure().savefig(io.BytesIO(), format="svg")


def test_the_command_writes_what_python_gives(casmi, tmp_path):
    paths = {
        kind: tmp_path / f"out.{suffix}"
        for kind, suffix in (("csv", "csv"), ("latex", "tex"), ("figure", "PDF"))
    }
    flags = [word for kind, path in paths.items() for word in (f"--{kind}", path)]
    data = tmp_path / "clinic.csv"
    with data.open("w", newline="") as stream:
        csv.writer(stream).writerows([[*X, "y"], *zip(*X.values(), Y, strict=True)])
    done, result = casmi("compare", data, "--folds", 3, "--json", *flags), cr.compare(X, Y, 3)
    assert json.loads(done.stdout)["methods"] == result.to_dict()["methods"]
    assert paths["csv"].read_text() == result.to_csv()
    assert paths["latex"].read_text() == result.to_latex()
    assert paths["figure"].read_bytes().startswith(b"%PDF")
    for bad in (flags, ["--csv", data, "--overwrite"], ["--figure", tmp_path / "out.gif"]):
        done = casmi("compare", data, *bad)
        assert (done.exit_code, done.stdout) == (2, "")


def test_a_mask_of_zeros_and_ones_is_not_read_as_positions():
    result = cr.compare(X, Y, 2, selectors={"mine": lambda X, y: [0, 0, 1]})
    assert set(result["mine"].selections) == {("noise",)}


def test_selectors_of_scikit_learn_are_taken_as_they_are():
    from sklearn.feature_selection import SelectKBest, chi2

    given = SelectKBest(chi2, k=1)
    selectors = {
        "mask": lambda X, y: SelectKBest(chi2, k=1).fit(X, y).get_support(),
        "fitted": lambda X, y: SelectKBest(chi2, k=1).fit(X, y),
        "unfitted": given,
    }
    result = cr.compare(X, Y, 3, selectors=selectors)
    assert len({result[name].selections for name in selectors}) == 1
    assert not hasattr(given, "scores_")
    with pytest.raises(cr.ParameterError, match="must be a function"):
        cr.compare(X, Y, 3, selectors=SelectKBest)
    with pytest.raises(ValueError, match="non-negative") as caught:
        cr.compare(X, Y, 3, selectors=given, missing="pairwise")
    assert "'SelectKBest'" in caught.value.__notes__[0]
    assert "-1 for a missing cell" in caught.value.__notes__[0]


def test_a_selector_that_cannot_reach_a_process_is_named():
    with ProcessPoolExecutor(1) as pool, pytest.raises(cr.ParameterError, match="'mine' cannot"):
        cr.compare(X, Y, 2, selectors={"mine": lambda X, y: [0]}, executor=pool)


def test_methods_are_found_as_they_are_printed():
    result = cr.compare(X, Y, 2)
    assert list(result) == ["casmi", "calibrated", *BASELINES]
    assert result["Calibrated CASMI"] is result["calibrated"]
    with pytest.raises(KeyError, match="The methods are: casmi"):
        result["lasso"]


def test_the_latex_table_stands_alone():
    result = cr.compare(X, Y, 2, auto=True, include=["noise"])
    close = evolve(result["jmi"], method="λ--Ω", difference_low=2e-5, difference_high=0.1)
    latex = evolve(result, methods=(*result.methods, close)).to_latex()
    assert latex.isascii()
    assert r"\ensuremath{\lambda}-{}-\ensuremath{\Omega}" in latex
    assert "$+0.00002$ to $+0.100$" in latex
    assert all(x in latex for x in ("not Cohen's", "prepared automatically", "started from noise"))


def test_a_leak_and_an_unbinned_measurement_are_named():
    outcome = [0, 1] * 40
    leaking = {"discharge": outcome, "ward": [0, 0, 1, 1] * 20}
    measured = {"dose": [row % 40 / 4 for row in range(80)], "ward": leaking["ward"]}
    for X, code, column in (
        (leaking, "possible_leak", "discharge"),
        (measured, "selected_measurement", "dose"),
    ):
        notices = cr.compare(X, outcome, folds=2).notices
        assert [each.columns for each in notices if each.code == code] == [(column,)]


@pytest.mark.parametrize(("calibrated", "other"), [(False, "calibrated"), (True, "casmi")])
def test_an_interval_that_may_be_too_narrow_is_marked_in_every_output(calibrated, other):
    result = cr.compare(X, Y, 2, calibrated=calibrated, selectors={"mine": lambda X, y: [2]})
    assert [x["method"] for x in result.to_dict()["methods"] if x["approximate"]] == [other, "mine"]
    rows = csv.DictReader(io.StringIO(result.to_csv()))
    assert [row["method"] for row in rows if row["approximate"] == "True"] == [other, "mine"]
    assert result.to_latex().count("{*} &") == 2
    assert "mine*  " in str(result)
    assert all("approximate" in text for text in (str(result), result.to_latex()))
    differences = result.figure().axes[1]
    dotted = [each.get_linestyle()[0][1] is not None for each in differences.collections]
    assert dotted == [method in (other, "mine") for method in result]
    assert "approximate" in differences.get_xlabel()
