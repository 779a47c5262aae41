"""The warning about features that give the outcome away. The truth is what each design planted."""

import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import casmi_ref as cr
from casmi_ref.cli.main import main
from casmi_ref.data import example
from casmi_ref.extensions.inspection import inspect
from casmi_ref.sklearn import CasmiSelector, CasmiWarning
from casmi_ref.study import simulate
from tests.selection.leak_designs import LEAKS, MARKERS, with_noise
from tests.selection.test_cautions import Y, named
from tests.strategies import prepared_of

# The words that tell each kind of leak, and a design of that kind.
KINDS = {
    "The blanks of": "follow-ups",
    "One cut of": "threshold",
    "The values of": "copy, 1% errors",
    "A few cuts of": "either of two thresholds",
    "Together,": "any of three events",
}


def planted(name, n=1000, seed=0):
    X, y = with_noise(LEAKS[name], n, seed)
    return X, y, [column for column in X if not column.startswith(("noise", "noisy"))]


def warning(result):
    (notice,) = (each for each in result.notices if each.code == "possible_leak")
    return notice


@pytest.mark.parametrize("name", LEAKS)
def test_each_planted_leak_is_named_and_no_other_column(name):
    for seed in range(3):
        X, y, leaking = planted(name, seed=seed)
        assert named(cr.select(X, y, auto=True), "possible_leak") == leaking


@pytest.mark.parametrize("name", [name for name in MARKERS if name != "AUC 0.99"])
def test_a_strong_marker_or_a_chance_fit_is_no_leak(name):
    for seed in range(3):
        X, y = with_noise(MARKERS[name], 100 if "noise" in name else 1000, seed)
        assert not named(cr.select(X, y, auto=True), "possible_leak")
        assert not named(cr.select(X, y), "possible_leak")


@pytest.mark.parametrize("auto", [False, True])
@pytest.mark.parametrize("settings", [{}, {"calibrated": True}, {"method": "jmi", "n_features": 6}])
def test_the_example_and_the_papers_model_have_no_leak(settings, auto):
    for X, y in ((example(), "Class"), simulate(500)):
        assert not named(cr.select(X, y, auto=auto, **settings), "possible_leak")


@pytest.mark.parametrize(
    "settings",
    [{}, {"calibrated": True}, {"method": "jmi", "n_features": 4}, {"missing": "pairwise"}],
)
@pytest.mark.parametrize(("words", "name"), KINDS.items())
def test_the_warning_tells_the_kind_under_any_method(words, name, settings):
    X, y, leaking = planted(name, 600)
    summary = warning(cr.select(X, y, auto=True, **settings)).summary
    assert [each for each in KINDS if each in summary] == [words]
    assert summary.endswith(f"--exclude {','.join(leaking)}")


def test_blanks_are_judged_before_listwise_deletion_removes_them():
    y = np.arange(300) % 3
    X = {"packs": np.where(y > 0, np.arange(300) % 4, np.nan)}
    assert named(cr.select(X, y, missing="listwise"), "possible_leak") == ["packs"]


def test_a_threshold_is_found_in_an_unbinned_column_and_among_limits_and_gaps():
    crp = np.random.default_rng(0).lognormal(1, 1, 300)
    assert named(cr.select({"crp": crp}, crp > 10), "possible_leak") == ["crp"]
    text = [None if k % 7 == 0 else "<1" if x < 1 else f"{x:.2f}" for k, x in enumerate(crp)]
    assert named(cr.select({"crp": text}, crp > 10, auto=True), "possible_leak") == ["crp"]


def test_every_copy_of_a_rare_class_is_named():
    status = np.where(np.arange(400) < 20, 2, np.arange(400) % 2)
    X = {"died": status == 2, "autopsy": np.where(status == 2, "y", "n")}
    assert named(cr.select(X, status), "possible_leak") == ["died", "autopsy"]


@pytest.mark.parametrize("name", ["follow-ups", "threshold", "either of two thresholds"])
def test_every_way_in_gives_the_warning(name):
    X, y, leaking = planted(name, 400)
    validation = cr.validate(X, y, 2, auto=True)
    assert "evidence" not in validation.headline()
    inspection = inspect(prepared_of(X, y, auto=True))
    for result in (validation, cr.compare(X, y, 2, auto=True), inspection):
        assert list(warning(result).columns) == leaking
    assert [each.name for each in inspection.columns if "possible_leak" in each.advice] == leaking
    with pytest.warns(CasmiWarning, match="possible_leak"):
        CasmiSelector(auto=True).fit(pd.DataFrame(X), y)


def test_the_printed_flag_can_be_pasted_and_ends_the_warning(tmp_path):
    X, y, leaking = planted("follow-ups", 400)
    awkward = ["Age when you were first told", "Treated, or 'watched' for a year", 'Dose ("mg") *']
    table = pd.DataFrame(X).rename(columns=dict(zip(leaking, awkward, strict=True))).assign(y=y)
    table.to_csv(path := tmp_path / "survey.csv", index=False)
    command = ["select", str(path), "--auto"]
    printed = CliRunner().invoke(main, command).output
    flag = shlex.split(printed[printed.index("--exclude") :].splitlines()[0])
    again = CliRunner().invoke(main, command + flag)
    assert again.exit_code == 0
    assert "of 5 features" in again.output
    assert "possible_leak" not in again.output


@pytest.mark.parametrize("settings", [{}, {"calibrated": True}, {"missing": "pairwise"}])
def test_every_feature_that_restates_the_outcome_is_named(settings):
    X = {
        "strong": np.where(np.arange(200) < 20, 1 - Y, Y),
        "slips": np.where(np.arange(200) < 3, 1 - Y, Y),
        "copy": np.where(Y, "dead", "alive"),
    }
    result = cr.select(X, Y, **settings)
    assert named(result, "possible_leak") == ["slips", "copy"]
    assert str(result).startswith("Warning (possible_leak)")


def test_a_feature_that_merges_the_outcomes_levels_restates_it():
    status = np.arange(210) % 3
    assert named(cr.select({"died": status == 2}, status), "possible_leak") == ["died"]
