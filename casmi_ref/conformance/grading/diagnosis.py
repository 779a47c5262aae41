"""Which mistakes would give the wrong answers, and the fewest that explain them all."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

from attrs import evolve

from casmi_ref.conformance.adapters.protocol import Reply, call_function
from casmi_ref.conformance.grading.imitation import Imitation
from casmi_ref.conformance.grading.judge import (
    Pair,
    as_list,
    as_number,
    diverging_step,
    judge,
    pairs,
)
from casmi_ref.conformance.grading.mistakes import IMITATED, MISTAKES
from casmi_ref.conformance.grading.verdicts import CaseResult
from casmi_ref.conformance.vectors.cases import Case

_SAME = 1e-8
_SINGLE_PRECISION = 4e-6  # some tens of roundings at 6e-8
_INTEGER_LIMIT = 2**31
_TIE = Fraction(1, 10**28)
# Every wrong answer is tried against the whole catalogue unless it fits a mistake seen this often.
_CONVINCING = 5


def with_causes(
    cases: Sequence[Case], replies: Sequence[Reply], results: Sequence[CaseResult]
) -> tuple[CaseResult, ...]:
    """The results, each failure with the suspect that explains most failures, if it has any."""
    graded = list(zip(cases, replies, results, strict=True))
    passed = [(case, reply.result) for case, reply, result in graded if result.verdict == "pass"]
    suspects: dict[int, list[str]] = {}
    votes: Counter[str] = Counter()
    for index, (case, reply, result) in enumerate(graded):
        if result.verdict == "fail" and reply.result is not None:
            shown = [name for name in MISTAKES if votes[name] >= _CONVINCING]
            suspects[index] = _fitting(shown, case, reply.result) or _fitting(
                MISTAKES, case, reply.result
            )
            votes.update(suspects[index])
        elif result.failed:
            suspects[index] = _obstacles_met(case, reply, passed)

    @cache
    def is_ruled_out(mistake: str, operation: str) -> bool:
        """Whether the mistake would have spoiled an answer that was right."""
        return mistake in IMITATED and any(
            answer and case.profile != "exact" and _spoils(mistake, case)
            for case, answer in passed
            if case.operation == operation
        )

    def likeliest(names: list[str], operation: str) -> str | None:
        most = max((votes[name] for name in names), default=0)
        leaders = [name for name in names if votes[name] == most]
        if len(leaders) > 1:
            leaders = [name for name in leaders if not is_ruled_out(name, operation)] or leaders
        return next(iter(leaders), None)

    return tuple(
        evolve(result, cause=likeliest(suspects.get(index, []), result.operation))
        for index, result in enumerate(results)
    )


def explains(mistakes: Collection[str], case: Case, reply: Reply) -> bool:
    """Whether one of the mistakes could account for this failing reply."""
    if reply.result is None:
        return any(name in mistakes for name in _obstacles(case, reply))
    return bool(_fitting(mistakes, case, reply.result))


def _fitting(mistakes: Collection[str], case: Case, answer: Mapping[str, Any]) -> list[str]:
    """Those of the mistakes that fit a wrong answer, in the order given."""
    if case.expected is None:
        is_interval = case.operation == "kappa_half_width"
        fitting = {"zero_width_interval" if is_interval else "no_input_check"}
        return [name for name in mistakes if name in fitting]
    step = diverging_step(case, answer)
    wrong = [pair for pair in pairs(case, answer) if not pair.agrees]
    fields = {pair.field for pair in wrong} | ({"selected"} if step else set())
    fitting = set(_signs(case, answer, step, wrong))
    imitated = [name for name in mistakes if name in IMITATED]
    if not step and all(map(_is_rounded, wrong)) and any(pair.given for pair in wrong):
        fitting.add("rounded_output")
    # In the profile "exact", doubles go wrong without any mistake, and so would every imitation.
    elif imitated and not _gives("", case, answer, fields):
        fitting.update(name for name in imitated if _gives(name, case, answer, fields))
    return [name for name in mistakes if name in fitting]


def _obstacles_met(case: Case, reply: Reply, passed: Sequence[tuple[Case, object]]) -> list[str]:
    """An input is blamed only if its operation works on others."""
    others = [other for other, answer in passed if answer and other.operation == case.operation]
    takes_zeros = _zeros(case) <= set().union(*map(_zeros, others))
    names = _obstacles(case, reply) if others else ()
    return [name for name in names if not (name == "log_of_zero" and takes_zeros)]


def _obstacles(case: Case, reply: Reply) -> list[str]:
    """What is unusual in a valid input that got no answer."""
    columns = [*case.input.get("columns", ()), case.input.get("outcome", ())]
    widest = sorted(len(set(column)) for column in columns)[-3:]
    stopped = case.expected is not None and reply.kind in ("error", "crash")
    holds = {
        "integer_overflow": stopped and case.intermediate.get("n", 0) >= _INTEGER_LIMIT,
        "dense_tables": (stopped or reply.kind == "timeout")
        and math.prod(widest) >= _INTEGER_LIMIT,
        "log_of_zero": stopped and bool(_zeros(case)),
        "needs_every_outcome": stopped and "MIS-4" in case.clauses,
        "needs_a_selection": stopped and "SEL-7" in case.clauses,
        "needs_enough_features": stopped and "NUM-3" in case.clauses,
    }
    return [name for name, is_held in holds.items() if is_held]


def _zeros(case: Case) -> set[str]:
    """The kinds of count that are 0. A program may leave out one kind and not another."""
    table = case.input.get("table") or [[count] for count in case.input.get("counts", ())]
    counts = {
        "cell": (count for row in table for count in row),
        "row": map(sum, table),
        "column": map(sum, zip(*table, strict=False)),
    }
    return {kind for kind, each in counts.items() if 0 in each}


def _spoils(mistake: str, case: Case) -> bool:
    reply = call_function(Imitation(mistake).answer, case)
    return reply.kind == "result" and judge(case, reply).verdict == "fail"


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
    elif _zeros(case) and any(_is_nan(pair.given) for pair in wrong):
        yield "log_of_zero"


def _is_nan(value: Any) -> bool:
    """JSON has no NaN, so most writers send null for it."""
    return str(value).lower() in ("none", "nan")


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
