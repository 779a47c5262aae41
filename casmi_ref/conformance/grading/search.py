"""Differential search: drawn data for the adapter and the oracle, and disagreements made small."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import cycle, islice
from typing import Any, get_args

from attrs import asdict, evolve, frozen

from casmi_ref.conformance.adapters.csv_files import csv_text
from casmi_ref.conformance.adapters.protocol import Ask, Reply
from casmi_ref.conformance.grading.diagnosis import explains, with_causes
from casmi_ref.conformance.grading.judge import judge
from casmi_ref.conformance.grading.runs import FEWEST_TRIES, Progress
from casmi_ref.conformance.grading.verdicts import CaseResult, Verdict, kit_versions
from casmi_ref.conformance.vectors.cases import SEARCHED, Case, known
from casmi_ref.conformance.vectors.generator.build import case_of
from casmi_ref.conformance.vectors.generator.draws import Draws, cross_table, named
from casmi_ref.conformance.vectors.generator.truth import truth_of
from casmi_ref.settings import BASELINES, MISSING_RULES, checked_whole

_OF_COUNTS = ("entropy_plugin", "entropy_z", "coverage")
_OF_COLUMNS = ("select", "baseline")
_LEVELS = (1, 2, 2, 3, 3, 4, 6, 12, 40)
_SHRINKING_TRIES = 400
_COST_OF_A_TIMEOUT = 50  # in tries
_MOST_SHRUNK = 20
_DIAGNOSED_TOGETHER = 2000  # bounds the memory of a large budget

Row = tuple[int | None, ...]


@frozen
class Trial:
    """An operation on rows of labels. The outcome, if it takes one, is last."""

    operation: str
    rows: tuple[Row, ...]
    settings: Mapping[str, Any]

    def inputs(self) -> dict[str, Any]:
        """The request's input."""
        columns: list[Any] = list(zip(*self.rows, strict=True))
        if self.operation in _OF_COLUMNS:
            return named(columns[:-1], columns[-1]) | dict(self.settings)
        table = cross_table(columns[0], columns[-1])
        if self.operation in _OF_COUNTS:
            return {"counts": list(map(sum, table))}
        return {"table": table, **self.settings}

    def to_csv(self) -> str:
        """The rows, with features x1, x2, ... and the outcome y."""
        header = [f"x{number}" for number in range(1, len(self.rows[0]) + 1)]
        return csv_text(header if self.operation in _OF_COUNTS else [*header[:-1], "y"], self.rows)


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

    @property
    def ok(self) -> bool:
        """Whether something agreed and nothing disagreed."""
        return not self.findings and self.counts["pass"] > 0

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values, with the keys of `casmi conformance search --json`."""
        findings = [finding.to_dict() for finding in self.findings]
        plain = {"ok": self.ok, "kit": kit_versions(), "findings": findings}
        return asdict(self, recurse=False) | plain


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
    """Try `budget` drawn inputs, and shrink the first disagreement of each kind."""
    seed, budget = checked_whole("seed", seed, least=0), checked_whole("budget", budget)
    chosen = known("operation to search named", operations, SEARCHED)
    examine = partial(_examined, ask, paper_only)
    counts: Counter[str] = Counter()
    findings: dict[object, Finding] = {}
    stated = ""
    trials = _trials(examine, chosen, seed, budget, paper_only, progress)
    while batch := list(islice(trials, _DIAGNOSED_TOGETHER)):
        counts.update(seen.result.verdict for seen in batch)
        stated = stated or next(filter(None, (seen.reply.implementation for seen in batch)), "")
        for seen in _diagnosed(batch):
            first = findings.get(_kind(seen), seen)
            findings[_kind(seen)] = evolve(first, count=first.count + 1)
    found = list(findings.values())
    causes = {each.result.cause for each in found if each.result.cause}
    if counts.keys() & {"pass", "fail", "unsupported"}:
        found[:_MOST_SHRUNK] = [_shrunk(each, examine, causes) for each in found[:_MOST_SHRUNK]]
    tallies = {verdict: counts[verdict] for verdict in get_args(Verdict)}
    return SearchResult(stated or name, seed, tallies, tuple(found))


Examine = Callable[[str, Trial], Finding | None]


def _examined(ask: Ask, paper_only: bool, name: str, trial: Trial) -> Finding | None:
    """The trial judged, unless it is invalid or rests on a convention that is ruled out."""
    try:
        truth = truth_of(trial.operation, inputs := trial.inputs())
    except ValueError:
        return None
    if paper_only and truth.conventions:
        return None
    case = case_of(truth, "edges" if truth.conventions else "core", name, "Drawn.", inputs)
    reply = ask(case)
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
    turns = [*operations, *[each for each in operations if each in _OF_COLUMNS] * 3]
    is_alive = False
    for number, operation in enumerate(islice(cycle(turns), budget), 1):
        name, draws = f"{operation}.seed-{seed}-{number}", Draws(f"search/{seed}/{number}")
        while (seen := examine(name, _drawn_trial(operation, draws, paper_only))) is None:
            pass
        if progress:
            progress(number, budget)
        yield seen
        is_alive = is_alive or not seen.reply.is_broken
        if number == FEWEST_TRIES and not is_alive:
            return


def _diagnosed(batch: Sequence[Finding]) -> Iterator[Finding]:
    """The failures with their causes. One small table fits several mistakes; many tables do not."""
    results = with_causes(
        [seen.case for seen in batch],
        [seen.reply for seen in batch],
        [seen.result for seen in batch],
    )
    return (evolve(seen, result=r) for seen, r in zip(batch, results, strict=True) if r.failed)


def _kind(finding: Finding) -> tuple[object, ...]:
    return *_symptom(finding), finding.result.cause


def _symptom(finding: Finding) -> tuple[object, ...]:
    """A refusal is told from others by the adapter's words, less any numbers."""
    words = finding.reply.message if finding.reply.kind == "error" else ""
    return finding.case.operation, finding.result.verdict, "".join(filter(str.isalpha, words))


def _drawn_trial(operation: str, draws: Draws, paper_only: bool) -> Trial:
    n = 1 + draws.below(draws.choice((6, 20, 60, 150)))
    width = 1 + draws.below(5) if operation in _OF_COLUMNS else 1
    columns: list[Any] = [draws.column(n, draws.choice(_LEVELS)) for _ in range(width)]
    if operation in _OF_COUNTS:
        return Trial(operation, tuple(zip(*columns, strict=True)), {})
    noise = draws.column(n, draws.choice((1, 3, 30)))
    outcome = draws.outcome([noise, *columns[:3]], 2 + draws.below(3))
    settings: dict[str, Any] = {}
    if operation == "baseline":
        method = draws.choice(BASELINES)
        settings = {"method": method, "estimator": "plugin", "n_features": 1 + draws.below(width)}
    if operation == "select":
        settings["alpha"] = draws.choice((0.1, 0.1, 0.05, 0.5, 1))
    if operation in ("select", "casmi"):
        settings["u"] = draws.choice((1, 1, 1, 1, 0.5, 2))
    if operation in _OF_COLUMNS and not paper_only:
        if not draws.below(5):
            columns.append(draws.choice(columns))
        if not draws.below(4):
            columns = [draws.with_gaps(column, draws.choice((3, 10))) for column in columns]
            settings["missing"] = draws.choice(MISSING_RULES)
    return Trial(operation, tuple(zip(*draws.shuffled(columns), outcome, strict=True)), settings)


def _shrunk(finding: Finding, examine: Examine, causes: Collection[str]) -> Finding:
    """Take any smaller trial that disagrees in the same way, until none does or tries run out."""
    tries, cause = _SHRINKING_TRIES, finding.result.cause
    candidates = _smaller(finding.trial)
    tried = set()
    while tries > 0 and (trial := next(candidates, None)):
        if (question := repr(trial.inputs())) in tried:
            continue
        tried.add(question)
        if seen := examine(finding.case.id, trial):
            tries -= _COST_OF_A_TIMEOUT if seen.result.verdict == "timeout" else 1
            if _is_alike(seen, finding, causes):
                finding = evolve(seen, result=evolve(seen.result, cause=cause), count=finding.count)
                candidates = _smaller(trial)
    return finding


def _is_alike(seen: Finding, finding: Finding, causes: Collection[str]) -> bool:
    """A cause must still fit, and a fault without one must not turn into one that has."""
    if _symptom(seen) != _symptom(finding):
        return False
    if finding.result.cause:
        return explains([finding.result.cause], seen.case, seen.reply)
    return not explains(causes, seen.case, seen.reply)


def _smaller(trial: Trial) -> Iterator[Trial]:
    """Fewer steps, fewer columns, fewer rows, then smaller labels."""
    rows, width = trial.rows, len(trial.rows[0])
    steps = trial.settings.get("n_features", 1)
    if steps > 1:
        yield evolve(trial, settings={**trial.settings, "n_features": steps - 1})
    for column in range(width - 1) if width - 1 > steps else ():
        yield evolve(trial, rows=tuple(row[:column] + row[column + 1 :] for row in rows))
    size = len(rows)
    while size := size // 2:
        for start in range(0, len(rows), size):
            yield evolve(trial, rows=rows[:start] + rows[start + size :])
    for column in range(width):
        for old in sorted({row[column] or 0 for row in rows}, reverse=True):
            for new in range(1, min(old, 6)):
                yield evolve(trial, rows=tuple(_relabelled(row, column, old, new) for row in rows))


def _relabelled(row: Row, column: int, old: int, new: int) -> Row:
    return (*row[:column], new, *row[column + 1 :]) if row[column] == old else row
