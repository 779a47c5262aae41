"""Judge one reply to one case: the verdict, the correct digits and the first difference."""

import math
import re
import reprlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial
from itertools import zip_longest
from typing import Literal, SupportsFloat

from attrs import field, frozen

from casmi_ref._compat import fills_new_fields
from casmi_ref.conformance.cases import (
    LIST_FIELDS,
    NUMBER_FIELDS,
    PROFILES,
    REAL_FIELDS,
    Case,
    input_counts,
    input_features,
    input_size,
)
from casmi_ref.conformance.protocol import Answer, Reply

CaseVerdict = Literal["pass", "fail", "unsupported", "crash", "timeout", "invalid", "not_run"]
PartVerdict = Literal["pass", "fail"] | None

_MOST_DIGITS = 15.0  # A double always holds 15 significant digits.
_FEW_DIGITS = 9  # A pass with fewer correct digits gets an explanation.
_UNDERFLOW = Fraction(1, 10**300)
_OTHER_FORM = " If the kit does not know your form of the criterion, send no scores."
# An input is large if it has at least this many data values, or if its counts sum to this many.
_LARGE_DATA = 30_000
# A contingency table is large if it has at least this many cells, including the empty ones.
_LARGE_TABLE = 10**7
# The kit counts these failures as unsupported, and always says so.
EXCUSES = {
    "too_large": "The input or its joint table is huge, and the adapter hit a limit.",
    "unknown_operation": "The adapter treats this newer operation as it treats a made-up one.",
    "empty_selection": "Nothing passes the screen, and the adapter reports that as an error.",
}
# Python, numpy, R, C++ and Java use these words when memory runs out. Status -9 is the system's
# kill. A number too large for a double and a segmentation fault are bugs, and must not match.
_OUT_OF_MEMORY = re.compile(
    r"memoryerror|(out ?of|not enough|insufficient) ?memory|memory (exhausted|limit)|allocate"
    r"|bad_alloc|(array|table|vector|matrix|size)( \w+){0,2} too (big|large)|too long a vector"
    r"|too many (dim|cells|elements)|2\^31|maximum (possible|allowed|supported)|status -9\b",
    re.IGNORECASE,
)


@fills_new_fields
@frozen(kw_only=True)
class CaseResult:
    """The verdict on one case.

    Attributes
    ----------
    id, profile, operation, clauses
        The same as in the `Case`.
    verdict : str
        "pass", "fail", "unsupported", "crash", "timeout", "invalid" or "not_run".
    message : str
        The first difference, or what the implementation did instead of answering.
    digits : float or None
        The fewest correct digits among its numbers: -log10 of the relative error, up to 15.
    step : int or None
        The first step, counting from 1, at which the selection is wrong.
    cause : str or None
        The id of the mistake that explains the failure, if the answers prove one.
    selection, numbers : {"pass", "fail"} or None
        Separate verdicts on the selected features and on the numbers. None if none were checked.
    form : str or None
        The form in which a baseline was judged, if it is not the specification's.
    size : int
        How many counts or labels the input holds.
    excuse : {"too_large", "unknown_operation", "empty_selection"} or None
        Why a failure to answer counts as "unsupported". None if the case was not excused.

    See Also
    --------
    Report : The results of all the cases.

    Examples
    --------
    >>> from casmi_ref.conformance import grade_function, load_cases
    >>> cases = load_cases(ids="select.halves")
    >>> (result,) = grade_function(lambda *request: {"selected": ["x1", "x2"]}, cases).results
    >>> result.verdict, result.selection, result.numbers
    ('pass', 'pass', None)
    """

    id: str
    profile: str
    operation: str
    clauses: tuple[str, ...]
    verdict: CaseVerdict
    message: str = ""
    digits: float | None = None
    step: int | None = None
    cause: str | None = None
    selection: PartVerdict = None
    numbers: PartVerdict = None
    form: str | None = None
    size: int = 0
    excuse: str | None = None

    @property
    def failed(self) -> bool:
        """Whether the case counts against the implementation."""
        return self.verdict not in ("pass", "unsupported")

    @property
    def is_wrong(self) -> bool:
        """Whether the case failed in a way that a different convention cannot explain."""
        is_garbled = self.verdict in ("invalid", "not_run")
        return is_garbled or (self.failed and PROFILES[self.profile] in ("paper", "capacity"))


@frozen(slots=False)
class ComparedValue:
    """One value of an answer, beside the correct one.

    `place` names the value in a message, as in "Item 2 of scores". If the correct value is a real
    number, `right` is a Fraction.
    """

    field: str
    place: str
    given: object
    right: object
    agrees: bool

    @cached_property
    def digits(self) -> float | None:
        """Return how many digits of a real number are correct, rounded down to one decimal.

        This uses the relative error, or the absolute error if the correct value is 0 or underflows.
        """
        if not isinstance(self.right, Fraction):
            return None
        number, scale = as_number(self.given), abs(self.right)
        scale = scale if scale > _UNDERFLOW else Fraction(1)
        error = 1.0 if number is None else float(min(abs(number - self.right), scale) / scale)
        return math.floor(-10 * math.log10(max(error, 10**-_MOST_DIGITS)) + 1e-9) / 10


@frozen(eq=False, slots=False)
class Attempt:
    """An implementation's reply to a case, and what follows from comparing the two.

    `form` names the form of a baseline that the case was restated in. `predictions` is a cache
    for the diagnosis: the answer that each set of mistakes would give.
    """

    case: Case
    reply: Reply
    form: str | None = None
    predictions: dict[frozenset[str], Answer] = field(factory=dict, init=False)

    @property
    def is_paper(self) -> bool:
        """Whether the paper alone settles the answer, whatever the conventions and size limits."""
        return PROFILES[self.case.profile] == "paper"

    @cached_property
    def answer(self) -> Answer:
        """The fields of the reply. A bare result stands for the operation's main field."""
        answer = dict(self.reply.result or {})
        if answer.keys() == {"value"} and self.case.operation == "independence_test":
            return {"p_value": answer["value"]}
        if answer.keys() == {"value"} and "selected" in (self.case.expected or ()):
            return {"selected": answer["value"]} if isinstance(answer["value"], list) else answer
        # Adapters in typed languages write null for an empty or unused list. So a null `selected`
        # is an empty selection. Any other null list is treated as if it had been left out.
        if answer.get("selected", ...) is None:
            answer["selected"] = []
        return {key: v for key, v in answer.items() if v is not None or key not in LIST_FIELDS}

    @cached_property
    def picks(self) -> list[tuple[object, object]]:
        """The given and the correct feature at each step. `...` stands for a stop."""
        right = (self.case.expected or {}).get("selected")
        if right is None or "selected" not in self.answer:
            return []
        return [*zip_longest(json_list(self.answer["selected"]), right, fillvalue=...), (..., ...)]

    @cached_property
    def wrong_step(self) -> int | None:
        """Return the first step (from 1) with a wrong feature, an early stop or a missed stop."""
        return next((i for i, (given, right) in enumerate(self.picks, 1) if given != right), None)

    @cached_property
    def values(self) -> list[ComparedValue]:
        """Compare all values except the selected features, up to the first wrong step."""
        return list(self._compare_values())

    @cached_property
    def wrong_values(self) -> list[ComparedValue]:
        """The values that are wrong."""
        return [value for value in self.values if not value.agrees]

    @cached_property
    def result(self) -> CaseResult:
        """Return the verdict. Its cause is added later, because diagnosis needs all attempts."""
        case, reply = self.case, self.reply
        named = {name: getattr(case, name) for name in ("id", "profile", "operation", "clauses")}
        result = partial(CaseResult, **named, form=self.form, size=input_size(case.input))
        if excuse := _find_excuse(case, reply):
            message = f"{EXCUSES[excuse]} {reply.message}".strip()
            return result(verdict="unsupported", message=message, excuse=excuse)
        if reply.kind == "error" and case.expected is None:
            return result(verdict="pass")
        if reply.kind == "error":
            return result(verdict="fail", message=f"Refused valid input: {reply.message}")
        if reply.kind != "result":
            return result(verdict=reply.kind, message=reply.message)
        if case.expected is None:
            message = f"Answered input that must be refused. {case.reason}"
            return result(verdict="fail", message=message)
        if self.answer.keys() & case.expected.keys():
            return self._judge_answer(result)
        if self.answer.keys() == {"value"} and is_nan(self.answer["value"]):
            return result(verdict="fail", message="The result is NaN, not a selection.")
        return result(verdict="invalid", message=f"The result needs {next(iter(case.expected))}.")

    def tolerance(self, name: str) -> tuple[float, float]:
        """Return the absolute and the relative error that are allowed in a field."""
        allowed = self.case.tolerances.get(name, self.case.tolerances["default"])
        return allowed["absolute"], allowed["relative"]

    def true_score(self, step: int, feature: object) -> Fraction | None:
        """Return a feature's true score at a step, or None if it was no candidate there."""
        contests = self.case.intermediate.get("candidates", [])[step - 1 : step]
        return next((Fraction(c[x]) for c in contests for x in c if x == feature), None)

    def _compare_values(self) -> Iterator[ComparedValue]:
        step = self.wrong_step
        for name, correct in {**(self.case.expected or {}), **self.case.intermediate}.items():
            if name not in self.answer or name in ("selected", "candidates"):
                continue
            if name not in LIST_FIELDS:
                yield self._compare(name, name, self.answer[name], correct)
                continue
            # After a wrong pick, the numbers of later steps belong to other features.
            end = step - 1 if step and name in ("scores", "kappas", "coverages") else None
            given, right = json_list(self.answer[name])[:end], json_list(correct)[:end]
            if len(given) != len(right):
                yield ComparedValue(name, f"The length of {name}", len(given), len(right), False)
                continue
            for position, both in enumerate(zip(given, right, strict=True), 1):
                yield self._compare(name, f"Item {position} of {name}", *both)

    def _compare(self, name: str, place: str, given: object, right: object) -> ComparedValue:
        number = as_number(given)
        if name not in REAL_FIELDS:
            agrees = (number if name in NUMBER_FIELDS else given) == right
            return ComparedValue(name, place, given, right, agrees)
        exact, (absolute, relative) = Fraction(Decimal(str(right))), self.tolerance(name)
        agrees = number is not None and abs(number - exact) <= absolute + relative * abs(exact)
        return ComparedValue(name, place, given, exact, agrees)

    def _judge_answer(self, result: partial[CaseResult]) -> CaseResult:
        """Judge an answer to valid input. The selection and the numbers are also judged apart."""
        answer, expected, step = self.answer, self.case.expected or {}, self.wrong_step
        digits = min((v.digits for v in self.values if v.digits is not None), default=None)
        picks = [not step] * bool(self.picks)
        picks += [v.agrees for v in self.values if v.field == "sizes"]
        numbers = [v.agrees for v in self.values if v.field in NUMBER_FIELDS and v.field != "sizes"]
        numbers += [True] * (answer.get("scores") == [] == expected.get("scores"))
        result = partial(result, selection=_judge_part(picks), numbers=_judge_part(numbers))
        if step or self.wrong_values:
            lead = "The selection is right. " * (_judge_part(picks) == "pass")
            fault = (
                self._describe_step(step) if step else _describe_difference(self.wrong_values[0])
            )
            advice = _OTHER_FORM if lead and self.case.operation == "baseline" else ""
            return result(verdict="fail", message=lead + fault + advice, digits=digits, step=step)
        if absent := [name for name in expected if name not in (*answer, "scores")]:
            return result(verdict="unsupported", message=f"The result has no {', '.join(absent)}.")
        worst = [v for v in self.values if v.digits == digits is not None and digits < _FEW_DIGITS]
        message = self._explain_pass(worst[0]) if worst else ""
        return result(verdict="pass", message=message, digits=digits)

    def _explain_pass(self, value: ComparedValue) -> str:
        """Say which tolerance lets a value with few correct digits pass."""
        (absolute, relative), right = self.tolerance(value.field), Fraction(str(value.right))
        error = float(abs((as_number(value.given) or 0) - right))
        limit = "the sum of the absolute and relative tolerances"
        if error <= absolute:
            limit = f"the absolute tolerance of {absolute:g}"
        elif error <= relative * abs(right):
            limit = f"the relative tolerance of {relative:g}"
        lead = f"{value.place} should be {float(right):.3g}"
        return f"{lead}, and its error of {error:.2g} is within {limit}."

    def _describe_step(self, step: int) -> str:
        """Say what was expected and given at the first wrong step, with their true scores."""
        names = self.picks[step - 1]
        scores = [self.true_score(step, name) for name in names]
        # The two scores can be very close, so show as many decimals as they need to differ.
        gap = abs((scores[0] or 0) - (scores[1] or 0))
        places = max(6, 1 - math.floor(math.log10(gap or 1)))
        has_contest = self.case.intermediate.get("candidates", [])[step - 1 : step]

        def describe(name: object, score: Fraction | None) -> str:
            if score is not None and gap:
                return f"{name} (true score {Decimal(round(score * 10**places)) / 10**places:f})"
            if score is not None or (not has_contest and name in self.case.input["names"]):
                return str(name)
            return "a stop" if name is ... else f"{reprlib.repr(name)} (not a candidate)"

        given, right = map(describe, names, scores)
        place = f"Item {step} of selected" if "outcomes" in self.case.input else f"Step {step}"
        tie = "" if gap or None in scores else " They tie exactly, and the earlier column wins."
        return f"{place}: expected {right}, got {given}.{tie}"


def _find_excuse(case: Case, reply: Reply) -> str | None:
    """Return the reason why a failure to answer does not count, if there is one."""
    if reply.is_unknown_operation:
        return "unknown_operation"
    if case.id in case.requested or not case.expected:
        return None
    if reply.kind in ("error", "crash", "timeout") and _is_too_large(case, reply):
        return "too_large"
    # If nothing passes the screen, the paper selects nothing. It does not say how to report that,
    # so an error is excused, except in the cases that test our own rule for it (SEL-7).
    sizes = case.expected.get("sizes", [len(case.expected.get("selected", [None]))])
    is_refusal = reply.kind == "error" and 0 in sizes and "SEL-7" not in case.clauses
    return "empty_selection" if is_refusal else None


def _is_too_large(case: Case, reply: Reply) -> bool:
    """Tell whether the size of the case explains a timeout, an error or a crash."""
    is_extreme, inputs = case.profile == "extremes", case.input
    if is_extreme and case.requested & {"extremes", "capacity"}:
        return False
    is_out_of_memory = bool(_OUT_OF_MEMORY.search(reply.message))
    if (sum(map(sum, input_counts(inputs))) or input_size(inputs)) >= _LARGE_DATA:
        return is_extreme or is_out_of_memory or reply.kind == "timeout"
    if not is_out_of_memory or case.operation != "select":
        return False
    # Some programs store a cell for every combination of levels, even unobserved ones. They can
    # run out of memory on a few hundred rows, so estimate the largest table that they would need.
    levels = {name: len(set(column)) for name, column in input_features(inputs).items()}
    joint = math.prod(levels[name] for name in (case.expected or {})["selected"])
    return joint * max(levels.values()) * len(set(inputs["outcome"])) >= _LARGE_TABLE


def _judge_part(agreements: Sequence[bool]) -> PartVerdict:
    return ("pass" if all(agreements) else "fail") if agreements else None


def _describe_difference(value: ComparedValue) -> str:
    right = float(value.right) if isinstance(value.right, Fraction) else value.right
    is_text = isinstance(value.given, str) and value.field in NUMBER_FIELDS
    advice = " Send a number, not text." if is_text else ""
    given = "NaN (null)" if value.given is None else reprlib.repr(value.given)
    return f"{value.place} is {given}, not {right!r}.{advice}"


def is_nan(value: object) -> bool:
    """Tell whether a value is NaN. JSON has no NaN, so most adapters send null for it."""
    return str(value).lower() in ("none", "nan")


def json_list(value: object) -> list[object]:
    """Wrap a single item in a list. R does not tell an item from a list of one."""
    return value if isinstance(value, list) else [value]


def as_number(value: object) -> Fraction | None:
    """Return the exact value of a finite number, and None for anything else, such as text."""
    # Naming float first skips the slow check of a protocol for most values.
    if isinstance(value, float | SupportsFloat) and not isinstance(value, str | bytes | bool):
        with suppress(TypeError, ValueError, OverflowError):
            return Fraction(float(value))
    return None
