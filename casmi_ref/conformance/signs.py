"""Recognise mistakes that show directly in the answers, such as rounding or a crash on zeros.

The functions here look at a group of attempts: those of one operation, or of one baseline.
"""

import math
import struct
from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from functools import partial
from itertools import product
from typing import cast

from casmi_ref.conformance.cases import Inputs, input_counts
from casmi_ref.conformance.judge import Attempt, ComparedValue, as_number, is_nan, json_list
from casmi_ref.conformance.mistakes import Imitation
from casmi_ref.conformance.protocol import Answer

Causes = dict[Attempt, str]
_Trait = Callable[[Attempt], bool]

_SAME = 1e-8
_SINGLE_PRECISION = 4e-6  # This allows for some tens of rounding errors of 6e-8 each.
_TIE = Fraction(1, 10**28)
_NEAR_TIE = Fraction(1, 10**12)
_NO_WIDTH = 1e-6  # A narrower interval comes from a variance that is 0 but for rounding.
_ROUNDINGS = [f".{digits}{style}" for digits in range(1, 10) for style in "fe"]


def is_answered(attempt: Attempt) -> bool:
    """Tell whether valid input got an answer, right or wrong."""
    is_judged = attempt.result.verdict in ("pass", "fail")
    return is_judged and bool(attempt.case.expected and attempt.answer)


def answers_agree(attempt: Attempt, given: Answer, made: Answer) -> bool:
    """Tell whether two answers to a case agree, up to rounding, in the fields that both have."""

    def is_same(name: str, one: object, other: object) -> bool:
        if not isinstance(other, int | float):
            return one == other
        number, absolute = as_number(one), attempt.tolerance(name)[0]
        return number is not None and math.isclose(number, other, rel_tol=_SAME, abs_tol=absolute)

    return all(
        len(ones := json_list(given[name])) == len(others := json_list(made[name]))
        and all(map(partial(is_same, name), ones, others))
        for name in given.keys() & made.keys()
    )


def find_input_faults(group: Sequence[Attempt]) -> Causes:
    """Name the failures that come from how the input is handled, not from a wrong formula.

    These are found first, so that they do not count as evidence against a wrong formula.
    """
    causes: Causes = {}
    for each in (e for e in group if e.case.expected is None and e.result.verdict == "fail"):
        width = as_number(each.answer.get("value"))
        if each.case.operation != "kappa_half_width":
            causes[each] = "no_input_check"
        elif width is not None and abs(width) < _NO_WIDTH:
            causes[each] = "zero_width_interval"
    valid = [each for each in group if is_answered(each) or _has_stopped(each)]
    for obstacle in _OBSTACLES:
        causes = _blame_obstacle(valid, *obstacle) | causes
    return causes


def find_numerical_faults(group: Sequence[Attempt], explained: Collection[Attempt]) -> Causes:
    """Name the wrong answers that come from lost digits or ties, among those not yet explained."""
    answers = [each for each in group if is_answered(each) and each not in explained]
    causes = _find_lost_digits(answers)
    left = [each for each in answers if each.result.failed and each not in causes]
    # Blame ties only if the paper's cases are right. Otherwise an unknown bug could be the cause.
    stopped = [each for each in group if _has_stopped(each) and each not in explained]
    if not any(each.is_paper for each in (*left, *stopped)):
        causes |= {each: "tie_order" for each in left if _gap_to_rival(each) < _TIE}
        left = [each for each in left if each not in causes]
        if all(map(_tips_a_near_tie, left)):
            causes |= dict.fromkeys(left, "inexact_decision")
    return causes


def has_sign_of(mistake: str, failure: Attempt) -> bool:
    """Tell whether one failure, taken by itself, shows the sign of a mistake."""
    if any(name == mistake and has_trait(failure) for name, has_trait, _ in _OBSTACLES):
        return _gives_nothing(failure)
    return mistake in find_numerical_faults([failure], ()).values()


def _has_stopped(each: Attempt) -> bool:
    """Tell whether valid input got an error or a crash."""
    return bool(each.case.expected) and each.result.failed and each.reply.kind in ("error", "crash")


def _gives_nan(each: Attempt) -> bool:
    return is_answered(each) and any(is_nan(value.given) for value in each.wrong_values)


def _gives_nothing(each: Attempt) -> bool:
    return _has_stopped(each) or _gives_nan(each)


def _blame_obstacle(
    valid: Sequence[Attempt], mistake: str, has_trait: _Trait, is_similar: _Trait
) -> Causes:
    """Blame a trait of the input, such as an empty cell, for errors and NaNs.

    Every input with the trait must give an error or NaN, and none of the paper's other cases may.
    Over three quarters of the similar inputs without the trait must pass.
    """
    met = list(filter(has_trait, valid))
    others = [each for each in valid if not has_trait(each)]
    similar = list(filter(is_similar, others))
    # One error alone proves little. The exception is a request for too many features, which is
    # the only unusual thing in its case.
    is_alone = mistake == "needs_enough_features" and len(similar) > 1
    is_proved = (
        (len(met) > 1 or any(map(_gives_nan, met)) or (met and is_alone))
        and all(map(_gives_nothing, met))
        and not any(each.is_paper and _gives_nothing(each) for each in others)
        and 4 * sum(each.result.failed for each in similar) < len(similar)
    )
    return dict.fromkeys(met, mistake) if is_proved else {}


def _has_empty(kinds: Collection[str], each: Attempt) -> bool:
    """Tell whether the input has an empty "cell", "row" or "column", whichever `kinds` lists."""
    table = input_counts(each.case.input)
    counts = {
        "cell": (count for row in table for count in row),
        "row": map(sum, table),
        "column": map(sum, zip(*table, strict=False)),
    }
    return any(0 in counts[kind] for kind in kinds)


def _cites(*clauses: str) -> _Trait:
    return lambda each: not set(clauses).isdisjoint(each.case.clauses)


def _screened_yet_empty(each: Attempt) -> bool:
    return "SEL-7" in each.case.clauses and bool(each.case.intermediate.get("passed"))


# Each entry has a mistake, a test for the inputs that trigger it, and a test for the inputs to
# compare them with. `bool` accepts every input.
_OBSTACLES: list[tuple[str, _Trait, _Trait]] = [
    *(
        ("log_of_zero", partial(_has_empty, kinds), bool)
        for kinds in (["cell"], ["row", "column"], ["row"], ["column"])
    ),
    ("needs_every_outcome", _cites("MIS-4"), _cites("MIS-1", "MIS-2", "MIS-3")),
    ("needs_a_selection", _cites("SEL-7"), bool),
    ("needs_a_selection", _screened_yet_empty, bool),
    ("needs_enough_features", _cites("NUM-3"), lambda each: "n_features" in each.case.input),
]


def _find_lost_digits(answers: Sequence[Attempt]) -> Causes:
    """Blame rounding or single precision, if one such format explains the wrong numbers.

    The format must also fit the right answers, in every field that is wrong anywhere.
    """
    fields = {value.field for each in answers if each.is_paper for value in each.wrong_values}
    for style in (*_ROUNDINGS, None):
        fitting = [
            each
            for each in answers
            if not each.wrong_step
            and all(_is_cut(v, style) for v in each.values if v.field in fields or not v.agrees)
        ]
        explained = [each for each in fitting if each.result.failed]
        is_refuted = any(e.is_paper or not e.result.failed for e in set(answers) - set(fitting))
        if not is_refuted and any(value.given for each in explained for value in each.wrong_values):
            return dict.fromkeys(explained, "rounded_output" if style else "single_precision")
    return {}


def _is_cut(value: ComparedValue, style: str | None) -> bool:
    """Tell whether a value is the right one, rounded by a format such as ".4f".

    If `style` is None, tell whether it is the right one in single precision.
    """
    exact = as_number(value.given)
    if exact is None or not isinstance(value.right, Fraction):
        return False
    number, right = float(exact), float(value.right)
    if style:
        # A value that is exactly half-way can round up or down, so try both. A value that passed
        # only needs to have this format, because a true 0 can come out as something like 1e-17.
        sources = [right * (1 - 1e-12), right * (1 + 1e-12), *[number] * value.agrees]
        return any(float(format(source, style)) == number for source in sources)
    # The statistic multiplies the error of MIz by 2 n, and passes it on to the p-value.
    factor = 1e4 if value.field in ("statistic", "p_value", "p_values") else 1
    is_near = abs(number - right) <= _SINGLE_PRECISION * factor * max(1.0, abs(right))
    # A double almost never fits exactly in 32 bits, unless it was computed in 32 bits.
    return is_near and struct.unpack("f", struct.pack("f", number))[0] == number


def _gap_to_rival(each: Attempt) -> Fraction | float:
    """Return the right pick's true score minus the wrong pick's, or infinity if there is none."""
    if not (step := each.wrong_step) or each.wrong_values:
        return math.inf
    given, right = (each.true_score(step, name) for name in each.picks[step - 1])
    return math.inf if given is None or right is None else abs(right - given)


def _tips_a_near_tie(each: Attempt) -> bool:
    """Tell whether the answer would be right if a score or a threshold moved very slightly."""
    if "SEL-5" not in each.case.clauses:
        return False
    for name, factor in product(("alpha", "max_score"), (1 - 1e-9, 1 + 1e-9)):
        if isinstance(value := each.case.input.get(name), float | int):
            inputs = cast(Inputs, {**each.case.input, name: value * factor})
            if answers_agree(each, each.answer, Imitation().answer(each.case.operation, inputs)):
                return True
    return _gap_to_rival(each) < _NEAR_TIE
