import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest

from casmi_ref.conformance import grade_function, load_cases, reference_adapter
from casmi_ref.conformance.ci import format_junit
from casmi_ref.conformance.judge import Attempt
from casmi_ref.conformance.protocol import parse_reply, request_line
from tests.conformance.spoiling import picks_only

LETTERS = 4987 / 2520


def result_of(case_id, answer):
    def adapter(operation, inputs):
        if isinstance(answer, BaseException):
            raise answer
        return answer

    return grade_function(adapter, load_cases(ids=case_id)).results[0]


def right(case_id):
    (case,) = load_cases(ids=case_id)
    return reference_adapter(case.operation, case.input)


@pytest.mark.parametrize(
    ("answer", "verdict", "digits"),
    [
        (LETTERS, "pass", 15),
        ({"value": np.float64(LETTERS), "n": 10.0, "note": "mine"}, "pass", 15),
        (LETTERS * (1 + 0.9e-12), "pass", 12),
        (LETTERS * (1 + 0.9e-8), "fail", 8),
        ({"value": LETTERS, "singletons": 2}, "fail", 15),
        *((bad, "fail", 0) for bad in (math.nan, math.inf, 1e308, 10**400, str(LETTERS), True)),
        ({"value": None}, "fail", 0),
        ([LETTERS], "fail", 0),
        ({"entropy": LETTERS}, "invalid", None),
        (None, "unsupported", None),
        (NotImplementedError(), "unsupported", None),
        (ValueError("no"), "fail", None),
        (ZeroDivisionError(), "crash", None),
        (SystemExit(0), "crash", None),
    ],
)
def test_verdict_and_digits(answer, verdict, digits):
    result = result_of("entropy_z.letters", answer)
    assert (result.verdict, result.digits, result.clauses) == (verdict, digits, ("ENT-1", "ENT-3"))


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [(ValueError(), "pass"), (0.0, "fail"), (math.nan, "fail"), (KeyError(), "crash")],
)
def test_invalid_input_must_be_refused(answer, verdict):
    assert result_of("entropy_z.negative-count", answer).verdict == verdict


@pytest.mark.parametrize(
    ("change", "step", "words"),
    [
        (lambda names: names[::-1], 1, "should take"),
        (lambda names: names[:1], 2, "not stop"),
        (lambda names: [*names, "x9"], 4, "should stop, not take 'x9' (not a candidate)"),
        (lambda names: [*names, None], 4, "should stop"),
        (lambda names: [[1], {}], 1, "not a candidate"),
    ],
)
def test_the_first_step_that_diverges_is_named(change, step, words):
    answer = right("select.takes-all")
    result = result_of("select.takes-all", answer | {"selected": change(answer["selected"])})
    assert (result.verdict, result.step) == ("fail", step)
    assert words in result.message


@pytest.mark.parametrize(
    ("change", "verdicts"),
    [
        (lambda a: a, ("pass", "pass", "pass")),
        (lambda a: {"selected": a["selected"]}, ("pass", "pass", None)),
        (lambda a: {"selected": a["selected"], "scores": None}, ("pass", "pass", None)),
        (lambda a: a["selected"], ("pass", "pass", None)),
        (lambda a: {"scores": a["scores"]}, ("unsupported", None, "pass")),
        (lambda a: {"selected": []}, ("fail", "fail", None)),
        (lambda a: {"selected": None}, ("fail", "fail", None)),
        (lambda a: a | {"scores": []}, ("fail", "pass", "fail")),
        (lambda a: a | {"scores": [0.1, 0.2, 0.3]}, ("fail", "pass", "fail")),
    ],
)
def test_the_selection_and_its_numbers_are_graded_apart(change, verdicts):
    result = result_of("select.takes-all", change(right("select.takes-all")))
    assert (result.verdict, result.selection, result.numbers) == verdicts


def test_a_report_says_what_was_checked():
    report = grade_function(picks_only(reference_adapter), load_cases("baselines"))
    assert report.ok
    assert "No scores were checked in 36 of the right selections." in str(report)
    assert report.to_dict()["checked"] == {
        "selections": {"passed": 36, "failed": 0},
        "numbers": {"passed": 0, "failed": 0},
    }


def test_a_wrong_pick_of_select_each_is_not_called_no_candidate():
    answer = right("select_each.two-40")
    other = next(name for name in ("x1", "x2") if name != answer["selected"][0])
    result = result_of("select_each.two-40", {"selected": [other]})
    assert (
        result.message
        == f"Item 1 of selected should take {answer['selected'][0]}, not take {other}."
    )


@pytest.mark.parametrize("name", ["entropy_z.letters", "independence_test.tall", "select.halves"])
def test_a_bare_null_is_a_nan(name):
    (case,) = load_cases(ids=name)
    result = Attempt(
        case, parse_reply(json.dumps({"id": name, "result": None}).encode(), name)
    ).result
    assert (result.verdict, "NaN" in result.message) == ("fail", True)


@pytest.mark.parametrize(
    ("name", "answer", "verdict"),
    [
        ("entropy_z.trillions", MemoryError(), "unsupported"),
        ("entropy_z.trillions", ValueError("not an integer"), "unsupported"),
        ("entropy_z.trillions", 0.25, "fail"),
        ("select.36-steps", MemoryError(), "unsupported"),
        ("select.36-steps", ValueError("a table with >= 2^31 elements"), "unsupported"),
        ("select.36-steps", ValueError("cannot allocate vector of size 9 Gb"), "unsupported"),
        ("select.36-steps", ValueError("array is too big"), "unsupported"),
        ("select.36-steps", RuntimeError("java.lang.OutOfMemoryError"), "unsupported"),
        ("select.36-steps", IndexError(), "crash"),
        ("select.36-steps", OverflowError("int too large to convert to float"), "crash"),
        ("select.36-steps", OverflowError("integer division result too large"), "crash"),
        ("select.36-steps", RuntimeError("segfault, cause 'memory not mapped'"), "crash"),
        ("select.36-steps", ValueError("too many values to unpack"), "fail"),
        ("select.halves", MemoryError(), "crash"),
        ("select.dip", MemoryError(), "crash"),
        ("entropy_z.registry", MemoryError(), "unsupported"),
    ],
)
def test_only_running_out_of_room_on_a_large_case_is_excused(name, answer, verdict):
    assert result_of(name, answer).verdict == verdict


@pytest.mark.parametrize(
    ("wrong_on", "conclusion", "words"),
    [
        ("", "passed", "PASSED:"),
        ("coverage.fraction", "differs", "all right.\nIt differs from a convention"),
        ("coverage.trillions", "failed", "only beyond what the paper demands.\nFAILED:"),
        ("coverage.letters", "failed", "\n\nFAILED:"),
    ],
)
def test_the_headline_tells_a_wrong_result_from_another_convention(wrong_on, conclusion, words):
    cases = load_cases(operations="coverage")
    spoiled = [case.input for case in cases if case.id == wrong_on]
    report = grade_function(
        lambda op, x: 0.123 if x in spoiled else reference_adapter(op, x), cases
    )
    assert (report.conclusion, report.ok) == (conclusion, not wrong_on)
    assert words in str(report)


def test_arrays_and_bare_items_count_as_lists():
    scores = right("select.one-feature")["scores"]
    for answer in (("x1", scores[0]), (("x1",), np.array(scores))):
        fields = dict(zip(("selected", "scores"), answer, strict=True))
        assert result_of("select.one-feature", fields).verdict == "pass"


def test_a_function_cannot_alter_the_cases():
    cases = load_cases(ids="entropy_z.letters")
    grade_function(lambda operation, inputs: inputs["counts"].clear(), cases)
    assert grade_function(reference_adapter, cases).ok


def test_a_request_withholds_the_answer():
    for case in load_cases():
        assert json.loads(request_line(case)).keys() == {"protocol", "id", "operation", "input"}


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        (b'\xef\xbb\xbf{"id":"a", "result": 0, "error": null, "unsupported": false}\r\n', "result"),
        (b'{"id": "a", "error": "caf\xe9"}', "error"),
        (b'{"id": "a", "unsupported": true}', "unsupported"),
        (b'{"id": "a", "result": 1, "error": "both"}', "invalid"),
        (b'{"id": "b", "result": 1}', "invalid"),
        (b'{"id": "a"}', "invalid"),
        (b"[1] 0.5", "invalid"),
        pytest.param(b"[" * 100_000, "invalid", id="nested"),
    ],
)
def test_replies(line, kind):
    assert parse_reply(line, "a").kind == kind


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
