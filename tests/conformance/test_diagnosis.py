import math
from pathlib import Path

import pytest

from casmi_ref.conformance import grade_function, load_cases
from casmi_ref.conformance.cases import input_size
from casmi_ref.conformance.judge import Attempt
from casmi_ref.conformance.mistakes import MISTAKES, Imitation
from casmi_ref.conformance.protocol import call_function
from casmi_ref.conformance.runs import find_forms
from tests.conformance.spoiling import (
    AT_SCALE,
    EDITS,
    IN_LONG_BASELINES,
    UNLISTED,
    UNSPOILED,
    picks_only,
    spoiled,
)

ANSWERED = [
    "core",
    "baselines",
    "information",
    "extremes",
    "ties",
    "missing",
    "edges",
    "extensions",
]
CASES = [case for case in load_cases(ANSWERED) if input_size(case.input) <= 500]
PAPER = load_cases(["core", "baselines"])
REALISTIC = load_cases("realistic")
CONVENTIONS = (
    *("df_zero_passes", "goes_on_after_tie", "tie_order", "missing_as_listwise"),
    *("needs_every_outcome", "needs_a_selection", "needs_enough_features"),
)


def test_a_sound_implementation_in_doubles_passes():
    report = grade_function(spoiled(), [*load_cases(ANSWERED), *REALISTIC])
    assert report, str(report)
    assert report.tallies("source")["paper"].passed > 0.95 * len(load_cases("paper"))


def test_the_imitation_is_right_where_it_is_given_no_mistake():
    cases = [case for case in CASES if case.operation not in ("select_each", "kappa_half_width")]
    report = grade_function(Imitation().answer, [*cases, *REALISTIC])
    assert {result.verdict for result in report.results} == {"pass"}


@pytest.mark.parametrize("mistake", EDITS)
def test_each_mistake_is_caught_and_named(mistake):
    report = grade_function(spoiled(mistake), CASES)
    assert not report.ok
    assert list(report.causes) == [mistake]
    # An operation with a single refusal gives too little evidence, so some failures go unnamed.
    assert report.causes[mistake] > len(report.failures) / 2


@pytest.mark.parametrize(("mistake", "profile"), UNSPOILED.items())
def test_doubles_and_trust_in_the_input_are_named(mistake, profile):
    assert list(grade_function(spoiled(), load_cases(profile)).causes) == [mistake]


def test_the_whole_catalogue_is_tested_and_documented():
    assert {*EDITS, *UNSPOILED} == set(MISTAKES)
    guide = (Path(__file__).parents[2] / "docs" / "mistakes.md").read_text(encoding="utf-8")
    assert f"plant {len(UNLISTED)} bugs" in guide
    assert [
        mistake for mistake in MISTAKES if f"`{mistake}`: {MISTAKES[mistake]}" not in guide
    ] == []


def test_other_conventions_all_at_once_still_pass_the_papers_profiles():
    assert grade_function(spoiled(*CONVENTIONS), PAPER).failures == ()


@pytest.mark.parametrize("bug", UNLISTED)
def test_a_bug_outside_the_catalogue_is_caught_and_given_no_name(bug):
    report = grade_function(spoiled(bug), CASES)
    assert (report.conclusion, report.causes) == ("failed", {})
    has_wrong_answer = any(result.verdict == "fail" for result in report.results)
    assert ("The smallest is" in str(report)) == has_wrong_answer


@pytest.mark.parametrize("bug", UNLISTED)
def test_nor_is_it_named_from_the_picks_alone(bug):
    cases = [case for case in CASES if case.operation in ("select", "baseline")]
    cases += [case for case in REALISTIC if "ladder" in case.id]
    # A power of the whole score keeps the order of the scores, so u truly has no effect on picks.
    true = {"u_ignored"} if bug == "u on the whole score" else set()
    assert set(grade_function(picks_only(spoiled(bug)), cases).causes) == true


@pytest.mark.parametrize("bug", AT_SCALE)
def test_a_bug_that_needs_real_size_is_caught_by_the_picks_alone(bug):
    function = picks_only(spoiled(bug))
    cases = sorted(
        (case for case in REALISTIC if case.operation == "select"),
        key=lambda case: input_size(case.input),
    )
    assert any(
        Attempt(case, call_function(function, case)).result.verdict == "fail" for case in cases
    )


@pytest.mark.parametrize(
    "bug", ["disr over redundancy", "disr as a ratio of sums", "cmim of the last"]
)
def test_a_near_miss_of_a_baseline_is_caught_by_the_picks_alone(bug):
    cases = [case for case in REALISTIC if case.input.get("method") == bug[:4]]
    replies = [call_function(picks_only(spoiled(bug)), case) for case in cases]
    attempts = list(map(Attempt, cases, replies))
    assert any(each.result.failed for each in attempts)
    assert find_forms(attempts) == {}


@pytest.mark.parametrize("bug", IN_LONG_BASELINES)
def test_a_shortcut_in_a_long_baseline_is_caught_by_the_picks_alone(bug):
    (case,) = load_cases(ids="baseline.mrmr-14-of-70")
    assert Attempt(case, call_function(picks_only(spoiled(bug)), case)).result.verdict == "fail"


def test_failures_that_all_change_a_setting_are_said_to():
    sound = picks_only(spoiled())

    def plain(operation, inputs):
        data = {name: inputs[name] for name in ("names", "columns", "outcome", "alpha")}
        return sound(operation, data | {"u": 1})

    cases = load_cases("core", "select")
    text = " ".join(str(grade_function(plain, cases)).split())
    assert "Each of those failures changes a setting (u, alpha, n_features, fill)" in text
    assert 'Its settings: {"u": 1.591598324, "alpha": 1, "n_features": 1}' in text
    assert "changes a setting" not in str(grade_function(spoiled("half alpha"), cases))


def test_a_right_answer_to_another_operation_refutes_a_mistake():
    in_bits, sound = spoiled("base_2"), spoiled()
    cases = load_cases("core", ["entropy_z", "mutual_information_z"])

    def mixed(operation, inputs):
        return (sound if operation == "entropy_z" else in_bits)(operation, inputs)

    assert grade_function(mixed, cases).causes == {}


def test_one_wrong_pick_names_nothing():
    assert (
        grade_function(picks_only(spoiled("no_joint")), load_cases(ids="select.redundant")).causes
        == {}
    )


def test_two_mistakes_in_one_operation_are_both_named():
    report = grade_function(spoiled("no_df_term", "no_coverage"), PAPER)
    assert set(report.causes) == {"no_df_term", "no_coverage"}
    assert sum(report.causes.values()) == len(report.failures)


def test_two_mistakes_are_both_named():
    report = grade_function(spoiled("no_df_term", "mrmr_sum"), PAPER)
    assert set(report.causes) == {"no_df_term", "mrmr_sum"}


def test_nan_for_an_empty_cell_is_named():
    sound = spoiled()

    def flawed(operation, inputs):
        return math.nan if 0 in inputs["counts"] else sound(operation, inputs)

    assert grade_function(flawed, load_cases("core", "entropy_z")).causes == {"log_of_zero": 2}


def test_an_error_outside_the_catalogue_is_given_no_cause():
    sound = spoiled()
    cases = load_cases("core", ["entropy_z", "kappa_z"])
    report = grade_function(lambda *request: sound(*request) + 0.0123, cases)
    assert (len(report.failures), report.causes) == (len(cases), {})


def test_refusing_everything_is_given_no_cause():
    def refuse(operation, inputs):
        raise ValueError

    report = grade_function(refuse)
    assert report.causes == {}
    assert report.tallies("profile")["errors"].verdict == "fail"


@pytest.mark.parametrize(
    "odd", [None, math.inf, 10**400, "x1", [], [[1], {}], [None] * 3, {"a": 1}]
)
def test_no_answer_breaks_the_diagnosis(odd):
    cases = [case for case in CASES if input_size(case.input) < 130]
    answer = dict.fromkeys(("value", "p_value", "selected", "scores", "passed", "df"), odd)
    report = grade_function(lambda operation, inputs: answer, cases)
    assert (report.conclusion, report.causes) == ("failed", {})
