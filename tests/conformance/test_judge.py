import json
import math
import re

import numpy as np
import pytest

from casmi_ref.conformance import grade_function, load_cases, reference_adapter
from casmi_ref.conformance.judge import Attempt
from casmi_ref.conformance.protocol import Reply, parse_reply

LETTERS = 4987 / 2520


CASES = {case.id: case for case in load_cases()}


def result_of(case_id, answer):
    def adapter(operation, inputs):
        if isinstance(answer, BaseException):
            raise answer
        return answer

    return grade_function(adapter, [CASES[case_id]]).results[0]


def right(case_id):
    case = CASES[case_id]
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
        (lambda names: names[::-1], 1, "Step 1: expected x"),
        (lambda names: names[:1], 2, "got a stop"),
        (lambda names: [*names, "x9"], 4, "expected a stop, got 'x9' (not a candidate)"),
        (lambda names: [*names, None], 4, "expected a stop"),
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


def test_a_wrong_pick_of_select_each_is_not_called_no_candidate():
    answer = right("select_each.two-40")
    other = next(name for name in ("x1", "x2") if name != answer["selected"][0])
    result = result_of("select_each.two-40", {"selected": [other]})
    assert result.message == f"Item 1 of selected: expected {answer['selected'][0]}, got {other}."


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
        ("entropy_z.registry", IndexError(), "crash"),
        ("select.rare-findings", MemoryError(), "crash"),
        ("select.many-levels", MemoryError(), "unsupported"),
        ("select.many-levels", IndexError(), "crash"),
        ("independence_test.tail-1e-20", ValueError("math domain error"), "fail"),
    ],
)
def test_only_running_out_of_room_on_a_large_case_is_excused(name, answer, verdict):
    result = result_of(name, answer)
    assert (result.verdict, result.excuse == "too_large") == (verdict, verdict == "unsupported")


def test_a_timeout_is_excused_only_on_thirty_thousand_labels_or_rows():
    results = [Attempt(case, Reply("timeout")).result for case in load_cases("paper", "select")]
    assert {result.verdict for result in results if not result.excuse} == {"timeout"}
    assert {result.id.removeprefix("select.") for result in results if result.excuse} == {
        *("35000-rows", "69000-rows", "1102-features", "1102-features-2")
    }


@pytest.mark.parametrize(
    ("filters", "name", "verdict"),
    [
        ({"ids": "select.35000-rows"}, "select.35000-rows", "timeout"),
        ({"ids": "select.35*"}, "select.35000-rows", "unsupported"),
        ({"profiles": "paper", "operations": "select"}, "select.35000-rows", "unsupported"),
        ({"profiles": "extremes"}, "coverage.trillions", "timeout"),
        ({"profiles": "capacity"}, "coverage.trillions", "timeout"),
        ({"operations": "coverage"}, "coverage.trillions", "unsupported"),
    ],
)
def test_a_large_case_that_was_asked_for_by_name_is_not_excused(filters, name, verdict):
    (case,) = (case for case in load_cases(**filters) if case.id == name)
    assert Attempt(case, Reply("timeout")).result.verdict == verdict


@pytest.mark.parametrize(
    ("name", "answer", "verdict"),
    [
        ("select.noise-1", [], "pass"),
        ("select.noise-1", ValueError("nothing passes"), "unsupported"),
        ("select_each.three-1", ValueError("nothing passes"), "unsupported"),
        ("select.noise-1", IndexError(), "crash"),
        ("select.noise-1", ["x1"], "fail"),
        ("select.nothing-passes", ValueError("nothing passes"), "fail"),
        ("select.filling-noise-1", ValueError("nothing passes"), "fail"),
    ],
)
def test_the_paper_selects_nothing_from_noise_but_allows_an_error_to_say_so(name, answer, verdict):
    assert result_of(name, answer).verdict == verdict


@pytest.mark.parametrize("name", ["select.crossing-1-below", "select.close-below", "select.halves"])
def test_two_rivals_never_show_the_same_true_score(name):
    rival = {"x1": "x2", "x2": "x1"}[CASES[name].expected["selected"][0]]
    message = result_of(name, [rival]).message
    scores = re.findall(r"true score ([\d.]+)", message)
    assert len(set(scores)) == (0 if name == "select.halves" else 2)
    assert ("tie exactly" in message) == (not scores)


def test_arrays_and_bare_items_count_as_lists():
    scores = right("select.one-feature")["scores"]
    for answer in (("x1", scores[0]), (("x1",), np.array(scores))):
        fields = dict(zip(("selected", "scores"), answer, strict=True))
        assert result_of("select.one-feature", fields).verdict == "pass"
