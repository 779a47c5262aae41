"""One reply against one case: the verdict, the correct digits and the first difference."""

import math
import re
import reprlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import zip_longest
from typing import Any

from attrs import frozen

from casmi_ref.conformance.adapters.protocol import Reply
from casmi_ref.conformance.grading.verdicts import CaseResult, Check
from casmi_ref.conformance.vectors.cases import (
    LIST_FIELDS,
    NUMBER_FIELDS,
    PROFILES,
    REAL_FIELDS,
    Case,
    size_of,
)

MOST_DIGITS = 15.0  # all that every double holds
_FEW_DIGITS = 9  # a pass with fewer needs explaining
_UNDERFLOW = Fraction(1, 10**300)
_OF_EACH_STEP = ("scores", "kappas", "coverages")
_OTHER_FORM = " If your criterion has a form that the kit lacks, send no scores."
LARGE = 1000  # labels
TOO_LARGE = "Too large for it."
# How Python, numpy, R, C++ and Java say that they ran out of room; -9 is the system's kill.
# A number too large for a double, or a fault in reading memory, is a bug and must not match.
_OUT_OF_ROOM = re.compile(
    r"memoryerror|(out ?of|not enough|insufficient) ?memory|memory (exhausted|limit)|allocate"
    r"|bad_alloc|(array|table|vector|matrix|size)( \w+){0,2} too (big|large)|too long a vector"
    r"|too many (dim|cells|elements)|2\^31|maximum (possible|allowed|supported)|status -9\b",
    re.IGNORECASE,
)


@frozen
class Pair:
    """One value of an answer beside the right one."""

    field: str
    place: str
    given: Any
    right: Any
    agrees: bool


def judge(case: Case, reply: Reply) -> CaseResult:
    """The verdict on a reply."""
    named = {name: getattr(case, name) for name in ("id", "profile", "operation", "clauses")}
    result = partial(CaseResult, **named, size=size_of(case))
    if _is_too_large(case, reply):
        return result(verdict="unsupported", message=f"{TOO_LARGE} {reply.message}")
    if reply.kind == "error":
        if case.expected is None:
            return result(verdict="pass")
        return result(verdict="fail", message=f"Refused valid input: {reply.message}")
    if reply.kind != "result":
        return result(verdict=reply.kind, message=reply.message)
    if case.expected is None:
        return result(verdict="fail", message=f"Answered input that must be refused. {case.reason}")
    answer = answer_in(case, reply)
    if answer.keys() & case.expected.keys():
        return _compared(case, answer, result)
    if answer.keys() == {"value"} and is_nan(answer["value"]):
        return result(verdict="fail", message="The result is NaN, not a selection.")
    return result(verdict="invalid", message=f"The result needs {next(iter(case.expected))}.")


def answer_in(case: Case, reply: Reply) -> Mapping[str, Any]:
    """The fields of a reply. A bare result stands for the operation's main field."""
    answer = dict(reply.result or {})
    if answer.keys() == {"value"} and case.operation == "independence_test":
        return {"p_value": answer["value"]}
    if answer.keys() == {"value"} and "selected" in (case.expected or ()):
        return {"selected": answer["value"]} if isinstance(answer["value"], list) else answer
    # Typed languages write null for a list that is empty, or that they never filled.
    if answer.get("selected", ...) is None:
        answer["selected"] = []
    return {key: v for key, v in answer.items() if v is not None or key not in LIST_FIELDS}


def is_nan(value: Any) -> bool:
    """JSON has no NaN, so most writers send null for it."""
    return str(value).lower() in ("none", "nan")


def _is_too_large(case: Case, reply: Reply) -> bool:
    """A program may lack the time or memory for a large input. A wrong answer is never excused."""
    if reply.kind not in ("error", "crash", "timeout"):
        return False
    ran_out = reply.kind == "timeout" or bool(_OUT_OF_ROOM.search(reply.message))
    # A small table can stand for many rows, but a few columns of labels are just what they seem.
    is_large = case.profile == "realistic" and (
        "columns" not in case.input or size_of(case) > LARGE
    )
    return PROFILES[case.profile] == "capacity" or (is_large and ran_out)


def _compared(case: Case, answer: Mapping[str, Any], result: partial[CaseResult]) -> CaseResult:
    step = diverging_step(case, answer)
    compared = list(pairs(case, answer))
    digits = min(_digits_of(compared), default=None)
    selection = [not step] if "selected" in answer and "selected" in (case.expected or ()) else []
    selection += [pair.agrees for pair in compared if pair.field == "sizes"]
    numbers = [pair.agrees for pair in compared if pair.field in NUMBER_FIELDS - {"sizes"}]
    numbers += [True] * (answer.get("scores") == [] == (case.expected or {}).get("scores"))
    result = partial(result, selection=_check(selection), numbers=_check(numbers))
    if step:
        message = _divergence(case, answer, step)
        return result(verdict="fail", message=message, digits=digits, step=step)
    if wrong := [pair for pair in compared if not pair.agrees]:
        lead = "The selection is right. " * (_check(selection) == "pass")
        advice = _OTHER_FORM if lead and case.operation == "baseline" else ""
        return result(verdict="fail", message=lead + _difference(wrong[0]) + advice, digits=digits)
    if absent := [name for name in case.expected or () if name not in (*answer, "scores")]:
        return result(verdict="unsupported", message=f"The result has no {', '.join(absent)}.")
    if digits is not None and digits < _FEW_DIGITS:
        worst = next(pair for pair in compared if digits in _digits_of([pair]))
        return result(verdict="pass", message=_why_it_passes(case, worst), digits=digits)
    return result(verdict="pass", digits=digits)


def _check(agreements: list[bool]) -> Check:
    return ("pass" if all(agreements) else "fail") if agreements else None


def pairs(case: Case, answer: Mapping[str, Any]) -> Iterator[Pair]:
    """Each value that the answer gives and the case knows, up to the step that diverges."""
    step = diverging_step(case, answer)
    for field, right in {**(case.expected or {}), **case.intermediate}.items():
        if field not in answer or field == "candidates":
            continue
        if field not in LIST_FIELDS:
            yield _pair(case, field, field, answer[field], right)
            continue
        given = as_list(answer[field])
        if step and field in _OF_EACH_STEP:
            given, right = given[: step - 1], right[: step - 1]  # noqa: PLW2901
        if len(given) != len(right):
            yield Pair(field, f"The length of {field}", len(given), len(right), agrees=False)
            continue
        for position, both in enumerate(zip(given, right, strict=True), 1):
            yield _pair(case, field, f"Item {position} of {field}", *both)


def diverging_step(case: Case, answer: Mapping[str, Any]) -> int | None:
    """The first step, from 1, at which the answer selects another feature, stops or goes on."""
    if not case.expected or "selected" not in case.expected or "selected" not in answer:
        return None
    steps = zip_longest(as_list(answer["selected"]), case.expected["selected"], fillvalue=...)
    return next((step for step, (given, right) in enumerate(steps, 1) if given != right), None)


def as_list(value: Any) -> list[Any]:
    """A list of one may come bare, since R does not tell the two apart."""
    return value if isinstance(value, list) else [value]


def as_number(value: Any) -> Fraction | None:
    """The exact value of a finite number; None for text, a truth value, NaN or anything else."""
    if not isinstance(value, str | bytes | bool):
        with suppress(TypeError, ValueError, OverflowError):
            return Fraction(float(value))
    return None


def _pair(case: Case, field: str, place: str, given: Any, right: Any) -> Pair:
    number = as_number(given)
    if field not in REAL_FIELDS:
        agrees = (number if field in NUMBER_FIELDS else given) == right
        return Pair(field, place, given, right, agrees)
    exact = Fraction(right)
    tolerance = case.tolerances.get(field, case.tolerances["default"])
    allowed = tolerance["absolute"] + tolerance["relative"] * abs(exact)
    return Pair(field, place, given, exact, number is not None and abs(number - exact) <= allowed)


def _digits_of(compared: list[Pair]) -> Iterator[float]:
    """Log relative errors, rounded down; log absolute errors where the right value is 0."""
    for pair in compared:
        if isinstance(pair.right, Fraction):
            number = as_number(pair.given)
            scale = abs(pair.right) if abs(pair.right) > _UNDERFLOW else Fraction(1)
            error = 1.0 if number is None else float(min(abs(number - pair.right), scale) / scale)
            yield math.floor(-10 * math.log10(max(error, 10**-MOST_DIGITS)) + 1e-9) / 10


def _why_it_passes(case: Case, pair: Pair) -> str:
    tolerance = case.tolerances.get(pair.field, case.tolerances["default"])
    error, right = float(abs(Fraction(float(pair.given)) - pair.right)), float(pair.right)
    limit = "the sum of the absolute and relative tolerances"
    if error <= tolerance["absolute"]:
        limit = f"the absolute tolerance of {tolerance['absolute']:g}"
    elif error <= tolerance["relative"] * abs(right):
        limit = f"the relative tolerance of {tolerance['relative']:g}"
    return f"{pair.place} should be {right:.3g}, and its error of {error:.2g} is within {limit}."


def _difference(pair: Pair) -> str:
    right = float(pair.right) if isinstance(pair.right, Fraction) else pair.right
    is_text = isinstance(pair.given, str) and pair.field in NUMBER_FIELDS
    advice = " Send a number, not text." if is_text else ""
    given = "NaN (null)" if pair.given is None else reprlib.repr(pair.given)
    return f"{pair.place} is {given}, not {right!r}.{advice}"


def _divergence(case: Case, answer: Mapping[str, Any], step: int) -> str:
    contests = case.intermediate.get("candidates", [])
    scores = contests[step - 1] if step <= len(contests) else {}

    def move(selected: list[Any]) -> str:
        if len(selected) < step:
            return "stop"
        name = selected[step - 1]
        if isinstance(name, str) and name in scores:
            return f"take {name} (true score {float(scores[name]):.12g})"
        is_known = not scores and name in case.input["names"]
        return f"take {name}" if is_known else f"take {reprlib.repr(name)} (not a candidate)"

    right = (case.expected or {})["selected"]
    place = f"Item {step} of selected" if case.operation == "select_each" else f"Step {step}"
    return f"{place} should {move(right)}, not {move(as_list(answer['selected']))}."
