from xml.etree import ElementTree

import pytest

from casmi_ref.conformance import grade_function, load_cases, reference_adapter
from casmi_ref.conformance.cases import input_size
from casmi_ref.conformance.ci import format_junit
from casmi_ref.conformance.report import format_report
from tests.conformance.spoiling import picks_only, spoiled
from tests.conformance.test_protocol import words_of

SMALL = [case for case in load_cases() if input_size(case.input) <= 300]
SELECTIONS = [case for case in SMALL if (case.profile, case.operation) == ("core", "select")]


@pytest.mark.parametrize(
    ("wrong_on", "conclusion", "words"),
    [
        ("", "passed", "PASSED:"),
        ("coverage.fraction", "differs", "DIFFERS in convention: "),
        ("coverage.trillions", "failed", "FAILED:"),
        ("coverage.letters", "failed", "FAILED:"),
    ],
)
def test_the_headline_tells_a_wrong_result_from_another_convention(wrong_on, conclusion, words):
    cases = load_cases(operations="coverage")
    spoiled = [case.input for case in cases if case.id == wrong_on]
    report = grade_function(
        lambda op, x: 0.123 if x in spoiled else reference_adapter(op, x), cases
    )
    assert (report.conclusion, report.ok) == (conclusion, not wrong_on)
    assert str(report).startswith(words)
    is_beyond = wrong_on in ("coverage.fraction", "coverage.trillions")
    assert ("the paper's cases are all right" in str(report)) == is_beyond


@pytest.mark.parametrize(
    "bugs", [(), ("plugin_for_hz",), ("half alpha",), ("no_df_term", "mrmr_sum", "doubletons")]
)
def test_a_report_fits_a_screen(bugs):
    lines = str(grade_function(spoiled(*bugs), SMALL)).splitlines()
    assert len(lines) <= 24
    assert "partial" not in " ".join(lines)


def test_a_named_cause_comes_first_with_one_example():
    report = grade_function(spoiled("no_screen"), SELECTIONS)
    lines = str(report).splitlines()
    assert lines[1].startswith(f"Likely cause of {len(report.failures)} failures: no_screen.")
    assert sum(line.startswith("FAIL ") for line in lines) == 1
    assert format_report(report, verbose=True).count("[no_screen]") == len(report.failures) > 5


def test_operations_that_were_wholly_declined_are_left_out():
    def only_coverage(operation, inputs):
        return reference_adapter(operation, inputs) if operation == "coverage" else None

    text = str(grade_function(only_coverage, SMALL))
    assert text.startswith("PASSED")
    assert ("coverage" in text, "entropy" in text, "select" in text) == (True, False, False)


def test_the_headline_counts_every_excuse():
    def limited(operation, inputs):
        if len(inputs["outcome"]) > 30_000:
            raise MemoryError
        if not (answer := reference_adapter(operation, inputs))["selected"]:
            raise ValueError("nothing passes")
        return answer

    text = words_of(
        grade_function(limited, load_cases(ids=["select.*0-rows", "select.noise-?", "select.dip"]))
    )
    assert text.startswith(
        "PASSED: 1 passed, 0 failed, 5 unsupported (excused: 2 too large, 3 empty selection)"
    )
    assert "Excused select.35000-rows, select.69000-rows" in text


def test_declining_a_setting_is_advised_only_if_no_case_with_it_passed():
    sound = picks_only(spoiled())

    def ignoring(name):
        return lambda op, inputs: sound(op, inputs | name)

    cases = [case for case in SELECTIONS if "n_features" not in case.input]
    text = words_of(grade_function(ignoring({"u": 1}), cases))
    assert "No case with a non-default u passed. Reply unsupported" in text
    assert 'Its settings: {"u": 3, "alpha": 0.1}' in text
    # These fail only where u is changed too, but they get some of those cases right.
    for bug in ("u from the second step", "u as a whole number", "half alpha"):
        report = grade_function(picks_only(spoiled(bug)), cases)
        assert report.failures
        assert "Reply unsupported" not in words_of(report)


def test_a_report_says_what_was_checked():
    report = grade_function(picks_only(reference_adapter), load_cases("baselines"))
    assert report.ok
    assert "No scores were checked in 36 of the right selections." in str(report)
    assert report.to_dict()["checked"] == {
        "selections": {"passed": 36, "failed": 0},
        "numbers": {"passed": 0, "failed": 0},
    }


def test_a_pass_with_few_digits_is_explained():
    cases = load_cases(ids=["casmi.refines", "casmi.over-32-bits"])

    def off_by(error):
        values = {str(case.input): float(case.expected["value"]) + error for case in cases}
        report = grade_function(lambda _, inputs: values[str(inputs)], cases)
        return words_of(report if report.ok else format_report(report, verbose=True))

    assert (
        "casmi.over-32-bits passes with the fewest digits, 4.7: value should be 1.11e-10, "
        "and its error of 2e-15 is within the absolute tolerance of 1e-09."
    ) in off_by(2e-15)
    assert off_by(1.5e-9).count("passes with") == 1
    assert "casmi.refines passes with the fewest digits, 8.7" in off_by(1.5e-9)
    assert "the sum of the absolute and relative tolerances" in off_by(1.5e-9)
    assert "passes with" not in off_by(0)


def test_a_run_that_passed_nothing_fails_in_every_form():
    report = grade_function(lambda operation, inputs: None, load_cases("exact"))
    assert not report
    assert not report.failures
    assert "FAILED (nothing passed)" in str(report)
    assert len(ElementTree.fromstring(format_junit(report)).findall(".//failure")) == 1


def test_an_adapters_words_stay_text():
    def adapter(operation, inputs):
        raise ValueError("\x1b[2J<b>&\x00\ud800\uffff")

    report = grade_function(adapter, load_cases(ids="entropy_z.letters"))
    assert "\x1b" not in str(report)
    failure = ElementTree.fromstring(format_junit(report).encode()).find(".//failure")
    assert "<b>&" in failure.get("message")
