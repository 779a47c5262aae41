import math
import re
from pathlib import Path

import pytest

from casmi_ref.conformance import grade_function, load_cases
from casmi_ref.conformance.cases import input_size
from casmi_ref.conformance.mistakes import MISTAKES, Imitation
from tests.conformance.spoiling import (
    EDITS,
    MISREADINGS,
    UNLISTED,
    UNSPOILED,
    picks_only,
    spoiled,
)
from tests.strategies import every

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
SMALL = [case for case in load_cases(ANSWERED) if input_size(case.input) <= 500]
# Leaving out the numbered repeats saves time, and fewer right answers make a false name likelier.
CASES = [
    case
    for case in SMALL
    if not re.fullmatch(r"select.*[a-z]-[123]", case.id)
    or case.id.endswith(("alpha-1", "choice-1"))
    if "fill" not in case.input and "outcomes" not in case.input
]
PAPER = [case for case in SMALL if case.profile in ("core", "baselines")]
REALISTIC = load_cases("realistic")
CONVENTIONS = (
    *("df_zero_passes", "goes_on_after_tie", "tie_order", "missing_as_listwise"),
    *("needs_every_outcome", "needs_a_selection", "needs_enough_features"),
)


@pytest.fixture(scope="module", autouse=True)
def _imitate_each_case_once():
    """Share the imitations between tests, since all try the same mistakes on the same cases."""
    imitate, answers = Imitation.answer, {}

    def answer(self, operation, inputs):
        key = self.mistakes, operation, id(inputs)
        if key not in answers:
            # Keeping the input alive stops another from getting the same id.
            answers[key] = inputs, imitate(self, operation, inputs)
        return answers[key][1]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Imitation, "answer", answer)
        yield


def test_a_sound_implementation_in_doubles_passes():
    report = grade_function(spoiled(), [*load_cases(ANSWERED), *REALISTIC])
    assert report, str(report)
    assert report.tallies("source")["paper"].passed > 0.95 * len(load_cases("paper"))


def test_the_imitation_is_right_where_it_is_given_no_mistake():
    cases = [case for case in SMALL if case.operation not in ("select_each", "kappa_half_width")]
    cases += [case for case in REALISTIC if not case.id.endswith(("-2", "69000-rows"))]
    report = grade_function(Imitation().answer, cases)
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
    assert f"{len(UNLISTED | MISREADINGS)} bugs" in guide
    assert [
        mistake for mistake in MISTAKES if f"`{mistake}`: {MISTAKES[mistake]}" not in guide
    ] == []


def test_other_conventions_all_at_once_still_pass_the_papers_profiles():
    assert grade_function(spoiled(*CONVENTIONS), PAPER).failures == ()


@pytest.mark.parametrize("bug", every(4, UNLISTED))
def test_a_bug_outside_the_catalogue_is_caught_and_given_no_name(bug):
    report = grade_function(spoiled(bug), CASES)
    assert (report.conclusion, report.causes) == ("failed", {})
    has_wrong_answer = any(result.verdict == "fail" for result in report.results)
    assert ("The smallest is" in str(report)) == has_wrong_answer


@pytest.mark.parametrize("bug", every(3, UNLISTED))
def test_nor_is_it_named_from_the_picks_alone(bug):
    cases = [case for case in CASES if case.operation in ("select", "baseline")]
    cases += [case for case in REALISTIC if "ladder" in case.id]
    assert grade_function(picks_only(spoiled(bug)), cases).causes == {}


def test_u_ignored_is_named_from_numbers_and_never_from_picks():
    cases, ignoring = [case for case in CASES if case.operation == "select"], spoiled("u_ignored")
    assert list(grade_function(ignoring, cases).causes) == ["u_ignored"]
    assert grade_function(picks_only(ignoring), cases).causes == {}


@pytest.mark.parametrize("bug", ["half alpha", "two-sided", "alpha_005"])
def test_a_fixed_threshold_is_not_named_from_a_single_alpha(bug):
    report = grade_function(spoiled(bug), load_cases(ids="select.*-passes-?"))
    assert (len(report.failures) >= 6, report.causes) == (True, {})


def test_clipping_is_not_named_from_picks_that_an_absolute_value_gives_too():
    report = grade_function(
        picks_only(spoiled("absolute mi")), load_cases(ids="select.negative-mi-?")
    )
    assert (len(report.failures), report.causes) == (3, {})


@pytest.mark.parametrize("bug", MISREADINGS)
def test_no_misreading_is_given_a_name(bug):
    cases = [c for c in PAPER if "alpha" in c.input and not c.id.endswith(("-2", "-3"))]
    assert grade_function(picks_only(spoiled(bug)), cases).causes == {}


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
