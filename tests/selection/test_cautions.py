"""The notices that say when a selection should not be taken at its word."""

import numpy as np
import pytest
from scipy.stats.contingency import crosstab, expected_freq

import casmi_ref as cr
from casmi_ref.data import Bins, Preparation, as_dataset
from casmi_ref.selection.plan import Plan
from casmi_ref.selection.runner import select_cohort

RNG = np.random.default_rng(0)
Y = RNG.integers(2, size=200)


def named(selection, code):
    return [name for each in selection.notices if each.code == code for name in each.columns]


@pytest.mark.parametrize("events", [6, 25, 150])
def test_small_expected_counts_follow_cochrans_rule(events):
    rng, y = np.random.default_rng(events), np.arange(300) < events
    X = {
        f"f{k}": np.minimum(rng.geometric(rng.uniform(0.2, 0.98), 300), 2 + k % 5)
        for k in range(40)
    }
    tables = {name: expected_freq(crosstab(x, y).count) for name, x in X.items()}
    failing = [name for name, each in tables.items() if each.min() < 1 or (each < 5).mean() > 0.2]
    assert failing
    assert named(cr.select(X, y, alpha=1, max_features=1), "small_expected_counts") == failing
    screened = cr.select(X, y, alpha=0.5)
    passed = [entry.feature for entry in screened.screen if entry.passed]
    assert named(screened, "small_expected_counts") == [x for x in failing if x in passed]
    assert not named(cr.select(X, y, calibrated=True), "small_expected_counts")


def test_a_selected_measurement_leads_the_text_and_the_html():
    X = {"weight": np.round(RNG.normal(Y, 1), 2), "height": RNG.random(200)}
    result = cr.select(X, Y)
    assert named(result, "selected_measurement") == ["weight"] == list(result.selected)
    assert str(result).startswith("Warning (selected_measurement)")
    assert str(result).count("selected_measurement") == 1
    assert result._repr_html_().index("Warning") < result._repr_html_().index("CASMI selected")
    assert not named(result, "possible_leak")
    assert "Warning" not in str(cr.select(X, Y, auto=True))


def test_calibration_says_where_its_level_does_not_hold():
    X = {"marker": [None if i % 4 else i % 3 for i in range(200)], "dose": RNG.random(200)}
    X = Bins("dose", "supervised").apply(X, Y)
    result = cr.select(X, Y, calibrated=True, missing="pairwise")
    assert named(result, "uncalibrated_gaps") == ["marker"]
    assert named(result, "uncalibrated_cuts") == ["dose"]
    assert "may be too small" in " ".join(result.explain().split())
    assert not named(cr.select(X, Y, calibrated=True), "uncalibrated_gaps")
    assert not named(cr.select(X, Y, missing="pairwise"), "uncalibrated_cuts")


@pytest.mark.parametrize("auto", [False, True])
@pytest.mark.parametrize("run", [cr.select, cr.validate, cr.compare, cr.stability])
def test_an_event_with_its_time_is_refused(run, auto):
    X = {"arm": [0, 1] * 30}
    for y in ([(x % 2 == 0, x + 0.5) for x in range(60)], [(x, x % 2) for x in range(60)]):
        with pytest.raises(cr.DataError, match="censoring"):
            run(X, y, auto=auto)


def test_a_joint_outcome_is_no_survival_time():
    y = [(row % 2, row % 3 + 1) for row in range(60)]
    assert cr.select({"arm": [0, 1] * 30}, y).selected == ("arm",)


def test_auto_says_thirds_only_where_it_cut_twice():
    X = {"even": list(range(10)) * 6, "tied": [0] * 51 + list(range(1, 10))}
    notices = {each.code: each.summary for each in cr.select(X, [0, 1] * 30, auto=True).notices}
    assert "thirds: even. Cut into fewer bins" in notices["auto_prepared"]


@pytest.mark.parametrize("settings", [{}, {"calibrated": True}])
def test_grouping_does_not_silence_the_warning_about_repeated_subjects(settings):
    X = {"patient": np.arange(200) // 4, "row": np.arange(200), "smoker": Y ^ (np.arange(200) < 50)}
    result = cr.select(X, Y, preparation=Preparation(group="patient", exclude=["row"]), **settings)
    (notice,) = (each for each in result.notices if each.code == "repeated_subjects")
    assert notice.columns == ("patient",)
    assert "--" not in notice.message
    assert "too small (see repeated_subjects)" in " ".join(result.explain().split())
    assert ("too small (see repeated_subjects)" in " ".join(str(result).split())) == bool(settings)
    alone = Preparation(group="row", exclude=["patient"])
    assert not named(cr.select(X, Y, preparation=alone, **settings), "repeated_subjects")


def test_an_included_measurement_is_said_to_be_held_fixed_only_by_its_bins():
    X = {"age": np.arange(200) / 4, "weight": np.arange(200) % 37 / 3, "sex": np.arange(200) % 2}
    assert named(cr.select(X, Y, auto=True, include=["AGE", "sex"]), "binned_include") == ["age"]
    own = Preparation(bins=[Bins("age", cuts=[20])])
    assert named(cr.select(X, Y, preparation=own, include=["age"]), "binned_include") == ["age"]
    assert not named(cr.select(X, Y, auto=True, include=["sex"]), "binned_include")


def test_version_1_of_the_specification_has_none_of_the_later_notices():
    table = as_dataset(
        {"id": np.arange(200) // 2, "age": np.arange(200) / 4, "old": np.arange(200) > 170}
    )
    later = {"possible_leak", "binned_include", "repeated_subjects"}
    for version, due in ((1, set()), (2, later)):
        settings = cr.Settings(auto=True, include=["age"])
        (cohort,) = Plan(Preparation(group="id"), (), settings, specification=version).cohorts(
            table
        )
        assert {each.code for each in select_cohort(cohort, settings).notices} & later == due
