"""Mistakes that show in the answers themselves. Each function takes the cases of one operation."""

import struct
from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction
from functools import partial

from casmi_ref.conformance.grading.causes.evidence import Evidence
from casmi_ref.conformance.grading.judge import Pair, as_list, as_number, is_nan

Causes = dict[Evidence, str]
Group = Sequence[Evidence]
Test = Callable[[Evidence], bool]

_SINGLE_PRECISION = 4e-6  # This is some tens of roundings at 6e-8.
_TIE = Fraction(1, 10**28)
_NEAR_TIE = Fraction(1, 10**12)
_NO_WIDTH = 1e-6  # The root of a variance that is 0 but for rounding.
_ROUNDINGS = [f".{digits}{style}" for digits in range(1, 10) for style in "fe"]


def before_imitation(group: Group) -> Causes:
    """Failures that are no wrong formula, and so must not count against one."""
    causes = {each: _of_invalid(each) for each in group if not each.is_valid and each.result.failed}
    causes = {each: cause for each, cause in causes.items() if cause}
    valid = [each for each in group if each.is_valid and (each.answer or each.has_stopped)]
    for mistake, is_met, is_similar in _OBSTACLES:
        causes = _stopped_by(valid, mistake, is_met, is_similar) | causes
    return causes


def after_imitation(group: Group, explained: Collection[Evidence]) -> Causes:
    """The causes of the wrong answers that no imitated mistake explains."""
    answers = [each for each in group if each.answer and each not in explained]
    left = [each for each in answers if each.result.failed]
    causes = _imprecise(answers, left)
    left = [each for each in left if each not in causes]
    # An unknown mistake in the paper's mathematics could tip a tie or a near-tie too.
    stopped = [each for each in group if each.has_stopped and each not in explained]
    if not any(each.is_paper for each in (*left, *stopped)):
        causes |= {each: "tie_order" for each in left if _takes_tied_rival(each)}
        left = [each for each in left if each not in causes]
        if all(map(_tips_a_near_tie, left)):
            causes |= dict.fromkeys(left, "inexact_decision")
    return causes


def shows(mistake: str, failure: Evidence) -> bool:
    """Whether one failure, by itself, has the sign of the mistake."""
    if any(name == mistake and is_met(failure) for name, is_met, _ in _OBSTACLES):
        return _gives_nothing(failure)
    return mistake in after_imitation([failure], ()).values()


def _of_invalid(each: Evidence) -> str:
    if each.result.verdict != "fail":
        return ""
    if each.case.operation != "kappa_half_width":
        return "no_input_check"
    width = as_number((each.reply.result or {}).get("value"))
    return "zero_width_interval" if width is not None and abs(width) < _NO_WIDTH else ""


def _gives_nan(each: Evidence) -> bool:
    return any(is_nan(pair.given) for pair in each.wrong_values)


def _gives_nothing(each: Evidence) -> bool:
    return each.has_stopped or _gives_nan(each)


def _stopped_by(valid: Group, mistake: str, is_met: Test, is_similar: Test) -> Causes:
    """Blame a trait of the input if it always stops the run, and similar input mostly passes."""
    met = list(filter(is_met, valid))
    others = [each for each in valid if not is_met(each)]
    similar = list(filter(is_similar, others))
    # One refusal is little evidence, unless it is of an input that is odd in no other way.
    is_alone = mistake == "needs_enough_features" and len(similar) > 1
    is_proved = (
        (len(met) > 1 or any(map(_gives_nan, met)) or (met and is_alone))
        and all(map(_gives_nothing, met))
        and not any(each.is_paper and _gives_nothing(each) for each in others)
        and 4 * sum(each.result.failed for each in similar) < len(similar)
    )
    return dict.fromkeys(met, mistake) if is_proved else {}


def _has_empty(kinds: Collection[str], each: Evidence) -> bool:
    inputs = each.case.input
    table = inputs.get("table") or [[count] for count in inputs.get("counts", ())]
    counts = {
        "cell": (count for row in table for count in row),
        "row": map(sum, table),
        "column": map(sum, zip(*table, strict=False)),
    }
    return any(0 in counts[kind] for kind in kinds)


def _cites(*clauses: str) -> Test:
    return lambda each: not set(clauses).isdisjoint(each.case.clauses)


def _screened_yet_empty(each: Evidence) -> bool:
    return "SEL-7" in each.case.clauses and bool(each.case.intermediate.get("passed"))


# The mistake, the trait of an input that meets it, and which other inputs are most like those.
_OBSTACLES: list[tuple[str, Test, Test]] = [
    *(
        ("log_of_zero", partial(_has_empty, kinds), bool)
        for kinds in (["cell"], ["row", "column"], ["row"], ["column"])
    ),
    ("needs_every_outcome", _cites("MIS-4"), _cites("MIS-1", "MIS-2", "MIS-3")),
    ("needs_a_selection", _cites("SEL-7"), bool),
    ("needs_a_selection", _screened_yet_empty, bool),
    ("needs_enough_features", _cites("NUM-3"), lambda each: "n_features" in each.case.input),
]


def _imprecise(answers: Group, failures: Group) -> Causes:
    """One way of losing digits must fit every number in the fields that are wrong."""
    fields = {pair.field for each in failures if each.is_paper for pair in each.wrong_values}
    for mistake, is_kept in _precisions():
        fitting = [
            each
            for each in answers
            if not each.result.step
            and all(
                is_kept(pair) for pair in each.values if pair.field in fields or not pair.agrees
            )
        ]
        explained = [each for each in fitting if each.result.failed]
        exceptions = set(answers) - set(fitting)
        is_refuted = any(each.is_paper or not each.result.failed for each in exceptions)
        if not is_refuted and any(pair.given for each in explained for pair in each.wrong_values):
            return dict.fromkeys(explained, mistake)
    return {}


def _precisions() -> Iterator[tuple[str, Callable[[Pair], bool]]]:
    yield from (("rounded_output", partial(_is_rounded, style)) for style in _ROUNDINGS)
    yield "single_precision", _is_single


def _is_rounded(style: str, pair: Pair) -> bool:
    number = as_number(pair.given)
    if number is None or not isinstance(pair.right, Fraction):
        return False
    # A value that lies half-way can round either way, and a true 0 can be rounding noise.
    rights = (float(pair.right) * (1 + nudge) for nudge in (-1e-12, 1e-12))
    is_noise = pair.agrees and float(format(float(number), style)) == number
    return is_noise or any(float(format(right, style)) == float(number) for right in rights)


def _is_single(pair: Pair) -> bool:
    """Nearly right, and a number that 32 bits hold exactly, which a double is only by design."""
    number = as_number(pair.given)
    if number is None or not isinstance(pair.right, Fraction):
        return False
    # The statistic multiplies the error of MIz by 2 n, and passes it on to the p-value.
    allowed = _SINGLE_PRECISION * (1e4 if pair.field in ("statistic", "p_value", "p_values") else 1)
    is_near = abs(number - pair.right) <= allowed * max(1.0, abs(float(pair.right)))
    return is_near and struct.unpack("f", struct.pack("f", float(number)))[0] == number


def _gap_to_rival(each: Evidence) -> Fraction | None:
    """How far the true score of the first wrong pick is below that of the right one."""
    step, contests = each.result.step, each.case.intermediate.get("candidates")
    if not step or not contests or each.wrong_values:
        return None
    given, right = as_list(each.answer["selected"]), (each.case.expected or {})["selected"]
    if step > min(len(given), len(right)) or str(given[step - 1]) not in contests[step - 1]:
        return None
    scores = contests[step - 1]
    return Fraction(scores[right[step - 1]]) - Fraction(scores[given[step - 1]])


def _takes_tied_rival(each: Evidence) -> bool:
    return (gap := _gap_to_rival(each)) is not None and abs(gap) < _TIE


def _tips_a_near_tie(each: Evidence) -> bool:
    if "SEL-5" not in each.case.clauses:
        return False
    if (gap := _gap_to_rival(each)) is not None and gap < _NEAR_TIE:
        return True
    return any(each.agree(each.answer, other) for other in each.nudged_answers())
