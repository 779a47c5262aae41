"""Name the mistake behind each failure, where the answers prove one.

Each known wrong formula is run on the test cases. It is named only if it reproduces the wrong
answers, no right answer contradicts it, and no other mistake fits equally well. Mistakes that are
not wrong formulas are recognised in signs.py.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from attrs import evolve

from casmi_ref.conformance import signs
from casmi_ref.conformance.judge import Attempt, CaseResult, as_number
from casmi_ref.conformance.mistakes import IMITATED, VARIANTS, Imitation
from casmi_ref.conformance.protocol import Answer

Mistakes = frozenset[str]

# Two different mistakes can select the same feature, or both give 0, by chance. So unless a wrong
# number is reproduced exactly, a mistake must explain this many failures.
_FEWEST_COINCIDENCES = 3
_SMALL = 500  # An input with at most this many counts or labels is quick to imitate.


def diagnose(attempts: Sequence[Attempt]) -> tuple[CaseResult, ...]:
    """Return the attempts' results, with a cause on each failure for which one is proved."""
    by_size = sorted(attempts, key=lambda each: each.result.size)
    causes: signs.Causes = {}
    for group in _group(by_size):
        causes |= signs.find_input_faults(group)
    causes |= _find_wrong_formulas([e for e in by_size if signs.is_answered(e) and e not in causes])
    for group in _group(by_size):
        causes |= signs.find_numerical_faults(group, causes)
    return tuple(evolve(each.result, cause=causes.get(each)) for each in attempts)


def could_explain(mistake: str, failure: Attempt, known: Iterable[str] = ()) -> bool:
    """Tell whether a mistake, alone or with the known ones, could give this one failure."""
    if mistake not in IMITATED:
        return signs.has_sign_of(mistake, failure)
    others = frozenset(name for name in known if name in IMITATED and name != mistake)
    return signs.is_answered(failure) and any(
        _follows_from(failure, base | {mistake}) and _differ(failure, base | {mistake}, base)
        for base in (Mistakes(), others)
    )


def _group(attempts: Iterable[Attempt]) -> list[list[Attempt]]:
    """Group attempts by operation and baseline, since such a group runs through the same code."""
    groups = defaultdict(list)
    for each in attempts:
        groups[each.case.operation, each.case.input.get("method")].append(each)
    return list(groups.values())


def _predict(attempt: Attempt, mistakes: Mistakes) -> Answer:
    """Return the answer that the mistakes would give. It is empty if they would stop the run."""
    if mistakes not in attempt.predictions:
        try:
            made = Imitation(mistakes).answer(attempt.case.operation, attempt.case.input)
        except (ArithmeticError, ValueError, StopIteration):
            made = {}
        attempt.predictions[mistakes] = {key: made[key] for key in made if key in attempt.answer}
    return attempt.predictions[mistakes]


def _differ(attempt: Attempt, mistakes: Mistakes, others: Mistakes = frozenset()) -> bool:
    """Tell whether the mistakes give a different answer from the others, or from correct code."""
    return not signs.answers_agree(attempt, _predict(attempt, others), _predict(attempt, mistakes))


def _matches(attempt: Attempt, mistakes: Mistakes) -> bool:
    return signs.answers_agree(attempt, attempt.answer, _predict(attempt, mistakes))


def _follows_from(attempt: Attempt, mistakes: Mistakes) -> bool:
    """Tell whether the mistakes give this wrong answer, while correct code does not."""
    return _matches(attempt, mistakes) and _differ(attempt, mistakes)


def _refutes(attempt: Attempt, mistakes: Mistakes) -> bool:
    """Tell whether the mistakes would have changed this right answer."""
    return not _matches(attempt, mistakes) and _differ(attempt, mistakes)


def _find_wrong_formulas(answers: Sequence[Attempt]) -> signs.Causes:
    """Find the wrong formulas behind the failures. A program can have several.

    Each round adds the mistake that explains the most failures that are still unexplained.
    """
    right = [each for each in answers if not each.result.failed]
    # Skip the profile "exact". Rounding alone can fail its cases, so they prove no wrong formula.
    left = [each for each in answers if each.result.failed and each.case.profile != "exact"]
    causes: signs.Causes = {}
    known = Mistakes()
    while left:
        suspects = {v: _prove(v, known, left, right) for v in VARIANTS if v not in known}
        if not (leader := _find_clear_leader(suspects)):
            break
        known |= {leader}
        causes |= dict.fromkeys(suspects[leader], VARIANTS[leader])
        left = [each for each in left if each not in causes]
    return causes


def _prove(
    variant: str, known: Mistakes, failures: Sequence[Attempt], right: Sequence[Attempt]
) -> set[Attempt]:
    """Return the failures that `variant` explains, when it is added to the known mistakes.

    Return an empty set if the evidence is too weak, or if another answer contradicts the mistake.
    """
    mistakes = known | {variant}
    # If only large cases failed, small right answers are the cheap way to rule a mistake out.
    small = (each for each in right if each.result.size <= _SMALL)
    if failures[0].result.size > _SMALL and any(_refutes(each, mistakes) for each in small):
        return set()
    explained = {e for group in _group(failures) for e in _explain(group, mistakes, known)}
    if not _is_convincing(variant, explained) or any(_refutes(each, mistakes) for each in right):
        return set()
    of_paper = sum(each.is_paper for each in explained)
    unexplained = [each for each in failures if each.is_paper and each not in explained]
    # The mistake would have changed some other failing case, but it gives the wrong answer there.
    # A second mistake could be the reason, but we assume that only if the evidence is strong.
    if of_paper < _FEWEST_COINCIDENCES and any(_differ(e, mistakes, known) for e in unexplained):
        return set()
    # An unknown bug in the paper's cases could also be what fails one or two cases of conventions.
    is_slight = len(explained) < _FEWEST_COINCIDENCES and not of_paper
    return set() if is_slight and unexplained else explained


def _explain(failures: Sequence[Attempt], mistakes: Mistakes, known: Mistakes) -> list[Attempt]:
    """Return the failures in one group that the mistakes predict.

    Return none unless the mistakes predict every failure among the paper's cases. Other cases may
    also differ by convention, so they need not fit. If none of the paper's cases failed, the
    mistakes must instead predict every failure that the newest of them would affect.
    """
    affected = (each for each in failures if _differ(each, mistakes, known))
    decisive = [each for each in failures if each.is_paper] or affected
    if all(_follows_from(each, mistakes) or not _predict(each, mistakes) for each in decisive):
        return [each for each in failures if _follows_from(each, mistakes)]
    return []


def _is_convincing(variant: str, explained: set[Attempt]) -> bool:
    """Tell whether the explained failures are too many or too exact to be a coincidence.

    One failure is enough if the mistake reproduces a wrong number to eight digits. One is also
    enough for the mistake in which a baseline method stops selecting at a criterion of 0.
    """
    # At a single alpha, a threshold of 0.05 cannot be told from alpha / 2 or a doubled p-value.
    if variant == "alpha_005" and len({each.case.input.get("alpha") for each in explained}) < 2:
        return False
    fewest = 1 if variant == "baseline_stops_at_zero" else _FEWEST_COINCIDENCES
    # The selected features alone cannot prove these mistakes. A wrong logarithm base only scales
    # the statistic, as other mistakes do. Raising the whole score to the power u selects the same
    # features as ignoring u. Taking the absolute value of MIz can do what clipping it does.
    needs_numbers = VARIANTS[variant] in ("base_2", "base_10", "u_ignored", "clipped_mi")
    with_numbers = [e for e in explained if any(v.digits is not None for v in e.wrong_values)]
    evidence = with_numbers if needs_numbers else explained
    # A wrong length of a list is not a reproduced number, and neither is a 0.
    numbers = (v for e in explained for v in e.wrong_values if not v.place.startswith("The length"))
    return len(evidence) >= fewest or any(as_number(value.given) for value in numbers)


def _find_clear_leader(suspects: dict[str, set[Attempt]]) -> str | None:
    """Return the mistake that explains the most failures.

    A mistake is passed over if a different one explains all its failures too, since the answers
    then cannot tell the two apart.
    """
    for variant in sorted(suspects, key=lambda name: -len(suspects[name])):
        alike = {VARIANTS[name] for name in suspects if suspects[variant] <= suspects[name]}
        if suspects[variant] and len(alike) == 1:
            return variant
    return None
