import math
from pathlib import Path

import pytest

from casmi_ref.conformance import grade_function, load_cases
from casmi_ref.conformance.grading.imitation import Imitation
from casmi_ref.conformance.grading.mistakes import MISTAKES
from tests.conformance.spoiling import EDITS, UNSPOILED, spoiled

CASES = load_cases(["paper", "ties", "missing", "edges", "extensions"])
PAPER = load_cases("paper")
CONVENTIONS = (
    *("df_zero_passes", "goes_on_after_tie", "tie_order", "missing_as_listwise"),
    *("needs_every_outcome", "needs_a_selection", "needs_enough_features"),
)


def test_a_sound_implementation_in_doubles_passes():
    report = grade_function(spoiled(), CASES)
    assert report, str(report)
    assert report.tallies("source")["paper"].passed > 0.95 * len(PAPER)


def test_the_imitation_is_right_where_it_is_given_no_mistake():
    cases = [case for case in CASES if case.operation not in ("select_each", "kappa_half_width")]
    report = grade_function(Imitation("").answer, cases)
    assert {result.verdict for result in report.results} == {"pass"}


@pytest.mark.parametrize("mistake", EDITS)
def test_each_mistake_is_caught_and_named(mistake):
    report = grade_function(spoiled(mistake), CASES)
    assert not report.ok
    assert next(iter(report.causes)) == mistake
    assert report.causes[mistake] >= 0.75 * len(report.failures)


@pytest.mark.parametrize(("mistake", "profile"), UNSPOILED.items())
def test_doubles_and_trust_in_the_input_are_named(mistake, profile):
    assert list(grade_function(spoiled(), load_cases(profile)).causes) == [mistake]


def test_the_whole_catalogue_is_tested_and_documented():
    assert {*EDITS, *UNSPOILED} == set(MISTAKES)
    guide = (Path(__file__).parents[3] / "docs" / "conformance.md").read_text(encoding="utf-8")
    assert [
        mistake for mistake in MISTAKES if f"`{mistake}` | {MISTAKES[mistake]}" not in guide
    ] == []


def test_other_conventions_all_at_once_still_pass_the_papers_profiles():
    assert grade_function(spoiled(*CONVENTIONS), PAPER).failures == ()


def test_two_mistakes_are_both_named():
    report = grade_function(spoiled("no_df_term", "mrmr_sum"), PAPER)
    assert set(report.causes) == {"no_df_term", "mrmr_sum"}


def test_of_two_mistakes_that_fit_every_failure_the_passes_decide():
    # On this table the plug-in MI is 0 too, but it would have spoiled the other table.
    cases = load_cases(ids=["mutual_information_z.independent", "mutual_information_z.two-by-two"])
    assert grade_function(spoiled("clipped_mi"), cases).causes == {"clipped_mi": 1}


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
