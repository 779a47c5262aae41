"""Which mistakes would give the wrong answers, and the fewest that explain them all."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from attrs import evolve

from casmi_ref.conformance.cases import Case
from casmi_ref.conformance.imitation import Imitation
from casmi_ref.conformance.judge import Pair, as_list, as_number, pairs
from casmi_ref.conformance.mistakes import IMITATED, MISTAKES
from casmi_ref.conformance.protocol import Reply
from casmi_ref.conformance.results import CaseResult

_SAME = 1e-8
_SINGLE_PRECISION = 4e-6  # some tens of roundings at 6e-8
_INTEGER_LIMIT = 2**31
_TIE = Fraction(1, 10**28)
# Every wrong answer is tried against the whole catalogue until one mistake has shown itself.
_CONVINCING = 5


def with_causes(
    cases: Sequence[Case], replies: Sequence[Reply], results: Sequence[CaseResult]
) -> tuple[CaseResult, ...]:
    """The results, each failure with the suspect that explains most failures, if it has any."""
    suspects: dict[int, list[str]] = {}
    votes: Counter[str] = Counter()
    working = {result.operation for result in results if result.verdict == "pass" and result.digits}
    for index, (case, reply, result) in enumerate(zip(cases, replies, results, strict=True)):
        if result.verdict == "fail" and reply.result is not None:
            known = [name for name, count in votes.most_common(1) if count >= _CONVINCING]
            suspects[index] = _suspects(case, reply.result, result.step, known)
            votes.update(suspects[index])
        elif result.verdict in ("fail", "crash") and case.operation in working:
            suspects[index] = list(_obstacles(case))
    causes = {
        index: max(names, key=votes.__getitem__, default=None) for index, names in suspects.items()
    }
    return tuple(evolve(result, cause=causes.get(index)) for index, result in enumerate(results))


def _suspects(
    case: Case, answer: Mapping[str, Any], step: int | None, known: list[str]
) -> list[str]:
    """The mistakes that fit, in the catalogue's order."""
    if case.expected is None:
        return ["no_input_check"]
    wrong = [pair for pair in pairs(case, answer) if not pair.agrees]
    fields = {pair.field for pair in wrong} | ({"selected"} if step else set())
    if not step and all(map(_is_rounded, wrong)) and any(pair.given for pair in wrong):
        return ["rounded_output", *_signs(case, answer, step, wrong)]
    if any(name in IMITATED and _gives(name, case, answer, fields) for name in known):
        return known
    # In the profile "exact", doubles go wrong without any mistake, and so would every imitation.
    imitated = () if _gives("", case, answer, fields) else IMITATED
    fitting = {name for name in imitated if _gives(name, case, answer, fields)}
    fitting.update(_signs(case, answer, step, wrong))
    return [name for name in MISTAKES if name in fitting]


def _obstacles(case: Case) -> Iterator[str]:
    """What is unusual in a valid input that stopped an operation which works on others."""
    columns = [*case.input.get("columns", ()), case.input.get("outcome", ())]
    widest = sorted(len(set(column)) for column in columns)[-3:]
    holds = {
        "integer_overflow": case.intermediate.get("n", 0) >= _INTEGER_LIMIT,
        "dense_tables": math.prod(widest) >= _INTEGER_LIMIT,
        "needs_every_outcome": "MIS-4" in case.clauses,
        "needs_a_selection": "SEL-7" in case.clauses,
        "needs_enough_features": "NUM-3" in case.clauses,
    }
    return (name for name, is_held in holds.items() if is_held)


def _gives(mistake: str, case: Case, answer: Mapping[str, Any], wrong: set[str]) -> bool:
    """Whether the mistake gives this answer, and so accounts for some field that is wrong."""
    try:
        imitated = Imitation(mistake).answer(case.operation, case.input)
    except (ArithmeticError, ValueError):
        return False
    shared = imitated.keys() & answer.keys()
    return bool(shared & wrong) and all(
        len(given := as_list(answer[field])) == len(made := as_list(imitated[field]))
        and all(_same(one, other, case, field) for one, other in zip(given, made, strict=True))
        for field in shared
    )


def _same(given: Any, made: Any, case: Case, field: str) -> bool:
    if isinstance(made, str):
        return bool(given == made)
    number = as_number(given)
    absolute = case.tolerances.get(field, case.tolerances["default"])["absolute"]
    return number is not None and math.isclose(number, made, rel_tol=_SAME, abs_tol=absolute)


def _signs(
    case: Case, answer: Mapping[str, Any], step: int | None, wrong: list[Pair]
) -> Iterator[str]:
    if step and _takes_tied_rival(case, as_list(answer["selected"]), step):
        yield "tie_order"
    elif "SEL-5" in case.clauses and (step or {pair.field for pair in wrong} == {"passed"}):
        yield "inexact_decision"
    elif not step and case.profile != "extremes" and all(map(_is_nearly_right, wrong)):
        yield "single_precision"


def _takes_tied_rival(case: Case, selected: list[Any], step: int) -> bool:
    right = (case.expected or {})["selected"]
    if step > min(len(selected), len(right)) or "candidates" not in case.intermediate:
        return False
    scores, name = case.intermediate["candidates"][step - 1], str(selected[step - 1])
    return name in scores and abs(Fraction(scores[name]) - Fraction(scores[right[step - 1]])) < _TIE


def _is_nearly_right(pair: Pair) -> bool:
    number = as_number(pair.given)
    if number is None or not isinstance(pair.right, Fraction):
        return False
    # The statistic multiplies the error of MIz by 2 n, and passes it on to the p-value.
    allowed = _SINGLE_PRECISION * (100 if pair.field in ("statistic", "p_value", "p_values") else 1)
    return abs(number - pair.right) <= allowed * max(1.0, abs(float(pair.right)))


def _is_rounded(pair: Pair) -> bool:
    number = as_number(pair.given)
    if number is None or not isinstance(pair.right, Fraction):
        return False
    right = float(pair.right)
    roundings = (f"{right:.{digits}{style}}" for digits in range(2, 9) for style in "fe")
    return float(number) in map(float, roundings)
