"""Compare an adapter with the oracle on random data, and shrink each kind of disagreement."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import cycle, islice

from attrs import asdict, evolve, frozen

from casmi_ref.common.errors import checked_whole
from casmi_ref.common.text import counted
from casmi_ref.common.workers import Progress
from casmi_ref.conformance import runs
from casmi_ref.conformance.cases import SEARCHED, check_names
from casmi_ref.conformance.diagnosis import could_explain, diagnose
from casmi_ref.conformance.draws import Draws
from casmi_ref.conformance.forms import describe_form
from casmi_ref.conformance.judge import Attempt, CaseResult
from casmi_ref.conformance.mistakes import explain_mistake
from casmi_ref.conformance.protocol import Ask
from casmi_ref.conformance.report import Report, Unanswered, describe_verdict, join_blocks
from casmi_ref.conformance.trials import SELECTIONS, Trial, draw_trial, shrink_trial
from casmi_ref.conformance.truth import solve

_SMALL_AT_FIRST = 30
_ONE_LARGE_IN = 8
_SHRINKING_TRIES = 400
_LABELS_PER_TRY = 2000  # While shrinking, a larger input counts as several tries.
_TRIES_PER_TIMEOUT = 50
_MOST_SHRUNK = 20
_ROWS_SHOWN = 13
_DIAGNOSED_TOGETHER = 2000  # This limits the memory that a large budget takes.


@frozen
class Disagreement:
    """One kind of disagreement, on the smallest data found, and how many trials showed it."""

    trial: Trial
    attempt: Attempt
    conventions: frozenset[str]
    cause: str | None = None
    count: int = 0

    @property
    def result(self) -> CaseResult:
        """The verdict on the trial, with its cause."""
        return evolve(self.attempt.result, cause=self.cause)

    @property
    def symptom(self) -> tuple[str, str, str]:
        """The operation, the verdict and, for a refusal, the adapter's words without numbers."""
        result, reply = self.attempt.result, self.attempt.reply
        words = reply.message if reply.kind == "error" else ""
        return result.operation, result.verdict, "".join(filter(str.isalpha, words))

    def to_dict(self) -> dict[str, object]:
        """Return the disagreement as JSON values."""
        return {key: value for key, value in asdict(self.result).items() if key != "profile"} | {
            "count": self.count,
            "conventions": sorted(self.conventions),
            "settings": self.trial.settings,
            "input": self.attempt.case.input,
            "expected": self.attempt.case.expected,
            "csv": self.trial.to_csv(),
        }

    def __str__(self) -> str:
        result, seen = self.result, counted(self.count, "input")
        lines = [f"{result.verdict.upper()} {result.id} ({seen}): {result.message}"]
        if self.cause:
            lines.append(f"Likely cause: {self.cause}. {explain_mistake(self.cause)}")
        if self.conventions:
            lines.append(
                f"Our answer depends on these conventions: {', '.join(sorted(self.conventions))}"
            )
        if settings := self.trial.settings.items():
            lines.append(f"Settings: {', '.join(f'{key} = {value}' for key, value in settings)}")
        rows = self.trial.to_csv().split()
        rest = [f"... {len(rows) - 1} rows in all, which --out saves"] * (len(rows) > _ROWS_SHOWN)
        return "\n    ".join([join_blocks(lines), *rows[:_ROWS_SHOWN], *rest])


@frozen
class SearchResult:
    """The verdicts on all trials, and the shrunk disagreements. `str` gives the printed text."""

    report: Report
    seed: int
    findings: tuple[Disagreement, ...]
    forms: tuple[str, ...]

    def to_dict(self) -> dict[str, object]:
        """Return the result as JSON values, with the keys of `casmi conformance search --json`."""
        keys = ("ok", "conclusion", "implementation", "kit", "counts")
        summary = {key: value for key, value in self.report.to_dict().items() if key in keys}
        findings = [found.to_dict() for found in self.findings]
        return summary | {"seed": self.seed, "forms": self.forms, "findings": findings}

    def __str__(self) -> str:
        if isinstance(self.report, Unanswered):
            return str(self.report)
        verdict = join_blocks([*describe_verdict(self.report)])
        source = f"Implementation: {self.report.implementation}. Seed: {self.seed}."
        ending = join_blocks([*map(describe_form, self.forms), source])
        return "\n\n".join([verdict, *map(str, self.findings), ending])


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
    """Try `budget` random inputs, and shrink one disagreement of each kind."""
    seed, budget = checked_whole("seed", seed, least=0), checked_whole("budget", budget)
    chosen = check_names("operation to search named", named := tuple(operations), SEARCHED)
    searcher = _Searcher(runs.spare_older_adapters(ask, set(chosen), named), paper_only, forms={})
    results: list[CaseResult] = []
    kinds: dict[object, Disagreement] = {}
    stated, trials = "", searcher.run_trials(chosen, seed, budget, progress)
    while batch := list(islice(trials, _DIAGNOSED_TOGETHER)):
        if not results:
            searcher = evolve(searcher, forms=runs.find_forms(seen.attempt for seen in batch))
        attempts = [runs.judge_in_form(searcher.forms, seen.attempt) for seen in batch]
        stated = stated or next(filter(None, (each.reply.implementation for each in attempts)), "")
        # Several mistakes can give the same answer on one table, so diagnose many trials together.
        for seen, attempt, result in zip(batch, attempts, diagnose(attempts), strict=True):
            results.append(result)
            if result.failed:
                new = evolve(seen, attempt=attempt, cause=result.cause)
                old = kinds.get((new.symptom, new.cause), new)
                simplest = min(old, new, key=lambda d: (bool(d.conventions), d.trial.size))
                kinds[new.symptom, new.cause] = evolve(simplest, count=old.count + 1)
    found = list(kinds.values())
    causes = {each.cause for each in found if each.cause}
    if has_replied := any(each.verdict in ("pass", "fail", "unsupported") for each in results):
        found[:_MOST_SHRUNK] = [searcher.shrink(each, causes) for each in found[:_MOST_SHRUNK]]
    report = (Report if has_replied else Unanswered)(stated or name, tuple(results))
    return SearchResult(report, seed, tuple(found), tuple(searcher.forms.values()))


@frozen
class _Searcher:
    """Put random trials to one adapter, and shrink those that it gets wrong."""

    ask: Ask
    paper_only: bool
    forms: runs.FormsInUse

    def run_trials(
        self, operations: Sequence[str], seed: int, budget: int, progress: Progress | None
    ) -> Iterator[Disagreement]:
        """Yield each trial with its reply, whether or not they disagree."""
        # Selections have far more ways to go wrong, so they get more of the budget.
        turns = [*operations, *[each for each in operations if each in SELECTIONS] * 3]
        is_alive = False
        for number, operation in enumerate(islice(cycle(turns), budget), 1):
            name, draws = f"{operation}.seed-{seed}-{number}", Draws(f"search/{seed}/{number}")
            large, seen = number > _SMALL_AT_FIRST and not draws.below(_ONE_LARGE_IN), None
            while not seen:
                trial = draw_trial(operation, draws, paper_only=self.paper_only, large=large)
                seen = self._put(name, trial)
            if progress:
                progress(number, budget)
            yield seen
            is_alive = is_alive or not seen.attempt.reply.is_broken
            if number == runs.FEWEST_TRIES and not is_alive:
                return

    def shrink(self, found: Disagreement, causes: Collection[str]) -> Disagreement:
        """Make a failing trial as small as possible, within a fixed number of tries."""
        tries, candidates, tried = _SHRINKING_TRIES, shrink_trial(found.trial), set()
        while tries > 0 and (trial := next(candidates, None)):
            request = repr(trial.inputs())
            if request not in tried and (seen := self._put(found.result.id, trial)):
                seen = evolve(seen, attempt=runs.judge_in_form(self.forms, seen.attempt))
                is_silent = (
                    seen.attempt.reply.kind == "timeout" or seen.result.excuse == "too_large"
                )
                tries -= _TRIES_PER_TIMEOUT if is_silent else 1 + trial.size // _LABELS_PER_TRY
                if _is_alike(seen, found, causes):
                    found = evolve(seen, cause=found.cause, count=found.count)
                    candidates = shrink_trial(trial)
            tried.add(request)
        return found

    def _put(self, name: str, trial: Trial) -> Disagreement | None:
        """Put a trial to the adapter, unless it is invalid or needs an excluded convention."""
        try:
            truth = solve(trial.operation, trial.inputs())
        except ValueError:
            return None
        if self.paper_only and truth.conventions:
            return None
        case = truth.to_case("edges" if truth.conventions else "core", name, "Drawn.")
        return Disagreement(trial, Attempt(case, self.ask(case)), truth.conventions)


def _is_alike(seen: Disagreement, found: Disagreement, causes: Collection[str]) -> bool:
    """Tell whether a smaller trial shows the same fault as the one that was found.

    It must have the same symptom and cause, and must not newly depend on a convention.
    """
    if seen.symptom != found.symptom or (seen.conventions and not found.conventions):
        return False
    if found.cause:
        return could_explain(found.cause, seen.attempt, causes)
    return not any(could_explain(cause, seen.attempt, causes) for cause in causes)
