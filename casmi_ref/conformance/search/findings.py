"""Put drawn inputs to an adapter, and shrink one disagreement of each kind."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import cycle, islice
from typing import Any, get_args

from attrs import asdict, evolve, frozen

from casmi_ref.common.errors import checked_whole
from casmi_ref.common.workers import Progress
from casmi_ref.conformance.adapters.protocol import Ask, Reply
from casmi_ref.conformance.grading.allowances import (
    Forms,
    forms_found,
    judged_in,
    sparing_older_adapters,
)
from casmi_ref.conformance.grading.causes.diagnosis import fits, with_causes
from casmi_ref.conformance.grading.causes.evidence import Evidence
from casmi_ref.conformance.grading.judge import LARGE, TOO_LARGE, judge
from casmi_ref.conformance.grading.runs import FEWEST_TRIES
from casmi_ref.conformance.grading.verdicts import (
    CaseResult,
    Conclusion,
    Verdict,
    conclusion_of,
    kit_versions,
)
from casmi_ref.conformance.search.trials import SELECTIONS, Trial, drawn_trial, smaller
from casmi_ref.conformance.vectors.cases import SEARCHED, Case, known
from casmi_ref.conformance.vectors.generator.build import case as make_case
from casmi_ref.conformance.vectors.generator.draws import Draws
from casmi_ref.conformance.vectors.generator.truth import truth_of

_SMALL_AT_FIRST = 30
_ONE_LARGE_IN = 8
_SHRINKING_TRIES = 400
_LABELS_A_TRY = 2000  # A larger input costs several tries.
_COST_OF_A_TIMEOUT = 50  # in tries
_MOST_SHRUNK = 20
_DIAGNOSED_TOGETHER = 2000  # This bounds the memory of a large budget.


@frozen
class Finding:
    """One kind of disagreement, on the smallest data found, and how many trials showed it."""

    trial: Trial
    case: Case
    reply: Reply
    result: CaseResult
    conventions: frozenset[str]
    count: int = 0

    def to_dict(self) -> dict[str, Any]:
        """The finding as JSON values."""
        verdict = {key: value for key, value in asdict(self.result).items() if key != "profile"}
        return verdict | {
            "count": self.count,
            "conventions": sorted(self.conventions),
            "settings": self.trial.settings,
            "input": self.case.input,
            "expected": self.case.expected,
            "csv": self.trial.to_csv(),
        }


@frozen
class SearchResult:
    """How many trials had each verdict, and the disagreements."""

    implementation: str
    seed: int
    counts: Mapping[str, int]
    findings: tuple[Finding, ...]
    forms: tuple[str, ...] = ()

    @property
    def conclusion(self) -> Conclusion:
        """The headline: "passed", "failed", or "differs" where only conventions differ."""
        return "passed" if self.ok else conclusion_of(found.result for found in self.findings)

    @property
    def ok(self) -> bool:
        """Whether something agreed and nothing disagreed."""
        return not self.findings and self.counts["pass"] > 0

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values, with the keys of `casmi conformance search --json`."""
        findings = [finding.to_dict() for finding in self.findings]
        plain = {"ok": self.ok, "conclusion": self.conclusion, "kit": kit_versions()}
        return asdict(self, recurse=False) | plain | {"findings": findings}


def search_adapter(
    ask: Ask,
    name: str,
    *,
    seed: int = 0,
    budget: int = 500,
    operations: Iterable[str] = (),
    paper_only: bool = False,
    progress: Progress | None = None,
) -> SearchResult:
    """Try `budget` drawn inputs, and shrink one disagreement of each kind."""
    seed, budget = checked_whole("seed", seed, least=0), checked_whole("budget", budget)
    chosen = known("operation to search named", operations, SEARCHED)
    examine = partial(_examined, sparing_older_adapters(ask, chosen), paper_only)
    counts: Counter[str] = Counter()
    findings: dict[object, Finding] = {}
    stated, forms = "", dict[str, str]()
    trials = _trials(examine, chosen, seed, budget, paper_only, progress)
    while batch := list(islice(trials, _DIAGNOSED_TOGETHER)):
        if not counts:
            forms |= forms_found([seen.case for seen in batch], [seen.reply for seen in batch])
        stated = stated or next(filter(None, (seen.reply.implementation for seen in batch)), "")
        for seen in _diagnosed([_rejudged(forms, seen) for seen in batch]):
            counts[seen.result.verdict] += 1
            if seen.result.failed:
                other = findings.get(_kind(seen), seen)
                plainest = min(other, seen, key=lambda f: (bool(f.conventions), f.trial.size))
                findings[_kind(seen)] = evolve(plainest, count=other.count + 1)
    found = list(findings.values())
    causes = {each.result.cause for each in found if each.result.cause}
    if counts.keys() & {"pass", "fail", "unsupported"}:
        found[:_MOST_SHRUNK] = [_shrunk(f, examine, forms, causes) for f in found[:_MOST_SHRUNK]]
    tallies = {verdict: counts[verdict] for verdict in get_args(Verdict)}
    return SearchResult(stated or name, seed, tallies, tuple(found), tuple(forms.values()))


Examine = Callable[[str, Trial], Finding | None]


def _examined(ask: Ask, paper_only: bool, name: str, trial: Trial) -> Finding | None:
    """The trial judged, unless it is invalid or rests on a convention that is ruled out."""
    try:
        truth = truth_of(trial.operation, inputs := trial.inputs())
    except ValueError:
        return None
    if paper_only and truth.conventions:
        return None
    is_large = trial.size > LARGE
    profile = "edges" if truth.conventions else "realistic" if is_large else "core"
    case = make_case(profile, name, "Drawn.", inputs, truth=truth)
    reply = ask(case)
    # Running out of room on a large input is excused, whatever its answer rests on.
    as_large = judge(evolve(case, profile="realistic"), reply) if is_large else None
    if as_large and as_large.verdict == "unsupported":
        reply = evolve(reply, kind="unsupported", message=as_large.message)
    return Finding(trial, case, reply, judge(case, reply), truth.conventions)


def _trials(
    examine: Examine,
    operations: Sequence[str],
    seed: int,
    budget: int,
    paper_only: bool,
    progress: Progress | None,
) -> Iterator[Finding]:
    # Selections have far more ways to go wrong, so they get more of the budget.
    turns = [*operations, *[each for each in operations if each in SELECTIONS] * 3]
    is_alive = False
    for number, operation in enumerate(islice(cycle(turns), budget), 1):
        name, draws = f"{operation}.seed-{seed}-{number}", Draws(f"search/{seed}/{number}")
        large = number > _SMALL_AT_FIRST and not draws.below(_ONE_LARGE_IN)
        draw = partial(drawn_trial, operation, draws, paper_only=paper_only, large=large)
        while (seen := examine(name, draw())) is None:
            pass
        if progress:
            progress(number, budget)
        yield seen
        is_alive = is_alive or not seen.reply.is_broken
        if number == FEWEST_TRIES and not is_alive:
            return


def _rejudged(forms: Forms, seen: Finding) -> Finding:
    case, result = judged_in(forms, seen.case, seen.reply)
    return evolve(seen, case=case, result=result)


def _diagnosed(batch: Sequence[Finding]) -> Iterator[Finding]:
    """The trials with their causes. One small table fits several mistakes; many tables do not."""
    results = with_causes(
        [seen.case for seen in batch],
        [seen.reply for seen in batch],
        [seen.result for seen in batch],
    )
    return (evolve(seen, result=r) for seen, r in zip(batch, results, strict=True))


def _kind(finding: Finding) -> tuple[object, ...]:
    return *_symptom(finding), finding.result.cause


def _symptom(finding: Finding) -> tuple[object, ...]:
    """A refusal is told from others by the adapter's words, less any numbers."""
    words = finding.reply.message if finding.reply.kind == "error" else ""
    return finding.case.operation, finding.result.verdict, "".join(filter(str.isalpha, words))


def _shrunk(finding: Finding, examine: Examine, forms: Forms, causes: Collection[str]) -> Finding:
    """Take any smaller trial that disagrees in the same way, until none does or tries run out."""
    tries, cause = _SHRINKING_TRIES, finding.result.cause
    candidates = smaller(finding.trial)
    tried = set()
    while tries > 0 and (trial := next(candidates, None)):
        if (question := repr(trial.inputs())) in tried:
            continue
        tried.add(question)
        if seen := examine(finding.case.id, trial):
            seen = _rejudged(forms, seen)
            is_silent = seen.result.verdict == "timeout" or seen.result.message.startswith(
                TOO_LARGE
            )
            tries -= _COST_OF_A_TIMEOUT if is_silent else 1 + trial.size // _LABELS_A_TRY
            if _is_alike(seen, finding, causes):
                finding = evolve(seen, result=evolve(seen.result, cause=cause), count=finding.count)
                candidates = smaller(trial)
    return finding


def _is_alike(seen: Finding, finding: Finding, causes: Collection[str]) -> bool:
    """A cause must still fit, and a fault must not turn into another, or into a convention."""
    if _symptom(seen) != _symptom(finding) or (seen.conventions and not finding.conventions):
        return False
    evidence = Evidence(seen.case, seen.reply, seen.result)
    if finding.result.cause:
        return fits(finding.result.cause, evidence, causes)
    return not any(fits(cause, evidence, causes) for cause in causes)
