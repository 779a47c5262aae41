"""Differential search: drawn data for the adapter and the oracle, and disagreements made small."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import cycle, islice
from typing import Any, get_args

from attrs import asdict, evolve, frozen

from casmi_ref.conformance.cases import OPERATIONS, Case, known
from casmi_ref.conformance.exchange import csv_text
from casmi_ref.conformance.generator.build import case_of
from casmi_ref.conformance.generator.draws import Draws, cross_table, named
from casmi_ref.conformance.generator.truth import truth_of
from casmi_ref.conformance.grading import FEWEST_TRIES, Progress, report_on
from casmi_ref.conformance.protocol import Ask
from casmi_ref.conformance.results import CaseResult, Verdict, kit_versions
from casmi_ref.method.settings import BASELINES, MISSING_RULES, checked_whole

SEARCHED = tuple(operation for operation in OPERATIONS if operation != "select_each")
_OF_COUNTS = ("entropy_plugin", "entropy_z", "coverage")
_OF_COLUMNS = ("select", "baseline")
_LEVELS = (1, 2, 2, 3, 3, 4, 6, 12, 40)
_SHRINKING_TRIES = 400
_COST_OF_A_TIMEOUT = 50  # in tries
_MOST_SHRUNK = 20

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
    result: CaseResult
    conventions: frozenset[str]
    implementation: str
    count: int = 1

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
    chosen = known("operation", operations, SEARCHED)
    # Selections have far more ways to go wrong, so they get more of the budget.
    turns = [*chosen, *[each for each in chosen if each in _OF_COLUMNS] * 3]
    counts: Counter[str] = Counter()
    findings: dict[object, Finding] = {}
    smallest_kind: dict[object, object] = {}
    stated = ""
    for number, operation in enumerate(islice(cycle(turns), budget), 1):
        examine = _examiner(ask, f"{operation}.seed-{seed}-{number}", paper_only)
        draws = Draws(f"search/{seed}/{number}")
        while (seen := examine(_drawn_trial(operation, draws, paper_only))) is None:
            pass
        counts[seen.result.verdict] += 1
        stated = stated or seen.implementation
        is_alive = bool(counts.keys() & {"pass", "fail", "unsupported"})
        if seen.result.failed:
            if _kind(seen) not in smallest_kind:
                can_shrink = is_alive and len(findings) < _MOST_SHRUNK
                small = _shrunk(seen, examine) if can_shrink else seen
                smallest_kind[_kind(seen)] = _kind(small)
                findings.setdefault(_kind(small), evolve(small, count=0))
            kind = smallest_kind[_kind(seen)]
            findings[kind] = evolve(findings[kind], count=findings[kind].count + 1)
        if progress:
            progress(number, budget)
        if number == FEWEST_TRIES and not is_alive:
            break
    tallies = {verdict: counts[verdict] for verdict in get_args(Verdict)}
    return SearchResult(stated or name, seed, tallies, tuple(findings.values()))


Examine = Callable[[Trial], Finding | None]


def _examiner(ask: Ask, name: str, paper_only: bool) -> Examine:
    """Judges a trial, unless it is invalid or rests on a convention that is ruled out."""

    def examine(trial: Trial) -> Finding | None:
        try:
            truth = truth_of(trial.operation, inputs := trial.inputs())
        except ValueError:
            return None
        if paper_only and truth.conventions:
            return None
        case = case_of(truth, "edges" if truth.conventions else "core", name, "Drawn.", inputs)
        report = report_on("", [case], [ask(case)])
        return Finding(trial, case, report.results[0], truth.conventions, report.implementation)

    return examine


def _kind(finding: Finding) -> tuple[object, ...]:
    """What must stay the same while it shrinks. A refusal is told by the adapter's words."""
    result = finding.result
    words = result.message if result.message.startswith("Refused") else ""
    letters = "".join(filter(str.isalpha, words))
    return result.operation, result.verdict, result.cause, letters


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


def _shrunk(finding: Finding, examine: Examine) -> Finding:
    """Take any smaller trial that disagrees in the same way, until none does or tries run out."""
    tries = _SHRINKING_TRIES
    candidates = _smaller(finding.trial)
    while tries > 0 and (trial := next(candidates, None)):
        if seen := examine(trial):
            tries -= _COST_OF_A_TIMEOUT if seen.result.verdict == "timeout" else 1
            if _is_alike(seen, finding):
                finding, candidates = seen, _smaller(trial)
    return finding


def _is_alike(seen: Finding, finding: Finding) -> bool:
    """A smaller trial may reveal a cause where none was known, but not change it."""
    revealed = evolve(seen, result=evolve(seen.result, cause=None))
    return _kind(seen if finding.result.cause else revealed) == _kind(finding)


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
