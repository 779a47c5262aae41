"""A mistake is named only if it predicts the wrong answers, and no right answer refutes it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from attrs import evolve

from casmi_ref.conformance.adapters.protocol import Reply
from casmi_ref.conformance.grading.causes import signs
from casmi_ref.conformance.grading.causes.evidence import Evidence, Mistakes
from casmi_ref.conformance.grading.causes.imitation import VARIANTS
from casmi_ref.conformance.grading.causes.mistakes import IMITATED
from casmi_ref.conformance.grading.judge import as_number
from casmi_ref.conformance.grading.verdicts import CaseResult
from casmi_ref.conformance.vectors.cases import Case

# Many mistakes lead to the same pick, or to 0, so it takes several such answers to tell them apart.
_FEWEST_COINCIDENCES = 3
_SMALL = 500  # counts or labels


def with_causes(
    cases: Sequence[Case], replies: Sequence[Reply], results: Sequence[CaseResult]
) -> tuple[CaseResult, ...]:
    """The results, each failure with its cause if the answers prove one."""
    everything = [Evidence(*each) for each in zip(cases, replies, results, strict=True)]
    by_size = sorted(everything, key=lambda each: each.result.size)
    groups = _grouped(by_size)
    causes: dict[Evidence, str] = {}
    for group in groups:
        causes |= signs.before_imitation(group)
    causes |= _imitated([each for each in by_size if each.answer and each not in causes])
    for group in groups:
        causes |= signs.after_imitation(group, causes)
    return tuple(evolve(each.result, cause=causes.get(each)) for each in everything)


def fits(mistake: str, failure: Evidence, known: Iterable[str] = ()) -> bool:
    """Whether a mistake, alone or with the known ones, could give this one failure."""
    if mistake not in IMITATED:
        return signs.shows(mistake, failure)
    others = frozenset(name for name in known if name in IMITATED and name != mistake)
    return bool(failure.answer) and any(
        failure.follows_from(base | {mistake}) and failure.matters(base | {mistake}, base)
        for base in (frozenset[str](), others)
    )


def _grouped(evidence: Iterable[Evidence]) -> list[list[Evidence]]:
    groups = defaultdict(list)
    for each in evidence:
        groups[each.group].append(each)
    return list(groups.values())


def _imitated(answers: Sequence[Evidence]) -> dict[Evidence, str]:
    """Add one mistake at a time, each time the one that explains most of what is left."""
    right = [each for each in answers if not each.result.failed]
    # In the profile "exact", doubles go wrong without any mistake, and so would an imitation.
    left = [each for each in answers if each.result.failed and each.case.profile != "exact"]
    causes: dict[Evidence, str] = {}
    known: Mistakes = frozenset()
    while left:
        suspects = {
            variant: explained
            for variant in VARIANTS
            if variant not in known and (explained := _proved(variant, known, left, right))
        }
        leader = _clear_leader(suspects)
        if not leader:
            break
        known |= {leader}
        causes |= dict.fromkeys(suspects[leader], _mistake_of(leader))
        left = [each for each in left if each not in causes]
    return causes


def _proved(
    variant: str, known: Mistakes, failures: Sequence[Evidence], right: Sequence[Evidence]
) -> list[Evidence]:
    """The failures that one more mistake explains, or none if anything speaks against it."""
    mistakes = known | {variant}
    # If only large cases failed, small right answers are the cheap way to rule a mistake out.
    small = (each for each in right if each.result.size <= _SMALL)
    if failures[0].result.size > _SMALL and any(each.refutes(mistakes) for each in small):
        return []
    explained = [e for group in _grouped(failures) for e in _explained(group, mistakes, known)]
    if not _is_telling(variant, explained) or any(each.refutes(mistakes) for each in right):
        return []
    # A second mistake may spoil another operation in its own way. To assume one takes more proof.
    is_contradicted = sum(each.is_paper for each in explained) < _FEWEST_COINCIDENCES and any(
        each.is_paper and each not in explained and each.matters(mistakes, known)
        for each in failures
    )
    # Nor do one or two cases of conventions prove much, while an unknown mistake is at large.
    is_slight = len(explained) < _FEWEST_COINCIDENCES and not any(e.is_paper for e in explained)
    is_in_doubt = is_slight and any(each.is_paper for each in failures)
    return [] if is_contradicted or is_in_doubt else explained


def _explained(failures: Sequence[Evidence], mistakes: Mistakes, known: Mistakes) -> list[Evidence]:
    """The failures of one group that the mistakes predict, or none unless they predict all.

    "All" is the paper's cases, since another convention can spoil the rest in its own way.
    Where the paper's are all right, it is every case on which the new mistake has an effect.
    """
    decisive: Iterable[Evidence] = [each for each in failures if each.is_paper] or (
        each for each in failures if each.matters(mistakes, known)
    )
    if all(each.follows_from(mistakes) or not each.prediction(mistakes) for each in decisive):
        return [each for each in failures if each.follows_from(mistakes)]
    return []


def _is_telling(variant: str, explained: Sequence[Evidence]) -> bool:
    """A wrong number that is reproduced to eight digits is no coincidence, nor is a stop at 0."""
    fewest = 1 if variant == "baseline_stops_at_zero" else _FEWEST_COINCIDENCES
    # To the picks, another base is only a factor in the statistic, which many slips also are.
    needs_numbers = variant.startswith("base_")
    return (len(explained) >= fewest and not needs_numbers) or any(
        as_number(pair.given) and pair.place.startswith(("Item", pair.field))
        for each in explained
        for pair in each.wrong_values
    )


def _clear_leader(suspects: dict[str, list[Evidence]]) -> str | None:
    """The suspect that explains most, passing over any whose failures another explains as well."""
    for variant in sorted(suspects, key=lambda name: -len(suspects[name])):
        explained = set(suspects[variant])
        alike = {_mistake_of(name) for name in suspects if explained <= set(suspects[name])}
        if len(alike) == 1:
            return variant
    return None


def _mistake_of(variant: str) -> str:
    return variant.partition("/")[0]
