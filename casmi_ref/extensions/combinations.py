"""Exhaustive search for the best sets of exactly k features, and the greedy set (EXT-10)."""

import math
from bisect import insort
from collections.abc import Callable
from concurrent.futures import Executor
from functools import cmp_to_key, lru_cache, partial
from itertools import chain, combinations, islice
from typing import TYPE_CHECKING

from attrs import asdict, evolve, field, frozen

from casmi_ref.common.errors import ParameterError, checked_whole
from casmi_ref.common.notices import Notice
from casmi_ref.common.results import Json, Result
from casmi_ref.common.text import NO_LABELS, FileLabels, counted, paragraph, text_table
from casmi_ref.common.workers import Progress, run_tasks
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.preparation.cohort import Cohort, MissingRule
from casmi_ref.data.preparation.steps import Preparation
from casmi_ref.engine.scorer import FastScorer
from casmi_ref.method.exact import compare_scores
from casmi_ref.method.near_ties import compare_safely, slack
from casmi_ref.method.table import Columns, Sample
from casmi_ref.selection.plan import plan_call
from casmi_ref.selection.runner import select_sample
from casmi_ref.selection.settings import Settings

if TYPE_CHECKING:
    from _typeshed import SupportsAllComparisons

DEFAULT_TOP, DEFAULT_LIMIT = 10, 1_000_000
_MOST_TASKS, _LEAST_PREFIXES_A_TASK = 200, 32


@frozen
class Combination:
    """One set of features, with its score.

    Attributes
    ----------
    features : tuple of str
        The set, in column order.
    score, kappa, coverage, n
        The values for these features taken jointly, as in `SelectionStep`.

    Examples
    --------
    >>> from casmi_ref import best_combinations
    >>> best_combinations({"smoker": list("yn" * 20)}, [1, 0] * 20, k=1).best[0].features
    ('smoker',)
    """

    features: tuple[str, ...]
    score: float
    kappa: float
    coverage: float
    n: int

    def to_dict(self) -> Json:
        """Return the combination as JSON values."""
        return asdict(self) | {"features": list(self.features)}


@frozen(kw_only=True)
class Combinations(Result):
    """The result of `best_combinations`: the best sets of k features, and the greedy set.

    Attributes
    ----------
    best : tuple of Combination
        The sets, with the highest score first. It is empty if fewer than k features passed the
        screen.
    greedy, greedy_gap
        The set that k greedy steps select, and how far its score is below the best. Both are None
        if `best` is empty.
    searched : int
        How many sets were scored.
    outcome, n_rows, k, settings, notices
        The outcome's name, the number of rows, the size of a set, the settings and the notices.

    Examples
    --------
    >>> from casmi_ref import best_combinations
    >>> best_combinations({"smoker": list("yn" * 20)}, [1, 0] * 20, k=1).greedy_gap
    0.0
    """

    outcome: str
    n_rows: int
    k: int
    settings: Settings = field(repr=False)
    searched: int
    best: tuple[Combination, ...]
    greedy: Combination | None
    notices: tuple[Notice, ...] = field(repr=False)

    @property
    def greedy_gap(self) -> float | None:
        """The best score minus the greedy set's score."""
        return max(0.0, self.best[0].score - self.greedy.score) if self.greedy else None

    def to_dict(self) -> Json:
        """Return the result as JSON values, with the keys of `casmi combinations --json`."""
        return {
            "outcome": self.outcome,
            "n_rows": self.n_rows,
            "extensions": ["best_combinations"],
            "k": self.k,
            "settings": {name: getattr(self.settings, name) for name in ("alpha", "u", "missing")},
            "searched": self.searched,
            "best": [combination.to_dict() for combination in self.best],
            "greedy": self.greedy.to_dict() if self.greedy else None,
            "greedy_gap": self.greedy_gap,
            "notices": [notice.to_dict() for notice in self.notices],
        }

    def as_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Write the ranking, and say how far the greedy set is from the best."""
        size = counted(self.k, "feature")
        if self.greedy is None:
            return f"There is no set of {size} among those that passed the screen."
        heading = (
            f"Exhaustive search (an extension of the paper's method) scored "
            f"{counted(self.searched, 'set')} of {size} for the outcome "
            f"{labels.column(self.outcome)}, from {counted(self.n_rows, 'row')}."
        )
        rows = []
        for rank, each in enumerate(self.best, 1):
            figures = (f"{x:.4f}" for x in (each.score, each.kappa, each.coverage))
            rows.append([rank, *figures, f"{each.n:,}", ", ".join(each.features)])
        header = ["Rank", "Score", "Kappa", "Coverage", "Rows", "Features"]
        distance = f"{self.greedy_gap:.4g} below the best" if self.greedy_gap else "the best score"
        summary = (
            f"Greedy selection of {size} takes {', '.join(self.greedy.features)}, "
            f"at {self.greedy.score:.4f}: {distance}. No set was tested for significance, and the "
            "highest of many scores is biased upwards."
        )
        table = text_table(header, rows, ">>>>><")
        return "\n\n".join([paragraph(heading), table, paragraph(summary)])


def best_combinations(
    X: TableLike,
    y: ColumnLike,
    k: int,
    top: int = DEFAULT_TOP,
    *,
    alpha: float = 1.0,
    u: float = 1.0,
    missing: MissingRule = "category",
    limit: int = DEFAULT_LIMIT,
    preparation: Preparation | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Combinations:
    """Search all sets of exactly k features for those with the highest score (EXT-10).

    Parameters
    ----------
    X : table
        The table, as in `select`.
    y : column or str
        The outcome's values, or the name of a column of X.
    k : int
        The number of features in a set.
    top : int
        How many sets to return.
    alpha : float
        The significance level of the screen. With the default of 1, every feature is searched.
    u : float
        The exponent of the sample coverage in the score.
    missing : {"category", "pairwise", "listwise"}
        How to treat a missing feature value. See `Settings`.
    limit : int
        Refuse to search more sets than this.
    preparation : casmi_ref.data.Preparation, optional
        Your own filters, bins and choice of columns.
    executor : concurrent.futures.Executor, optional
        Runs the search in parallel. It changes no result.
    progress : callable, optional
        Called with the amount of work done, and the total or None.

    Returns
    -------
    Combinations
        The best sets, and the set that greedy selection finds.

    Raises
    ------
    DataError
        If `select` cannot use the data.
    ParameterError
        If there are fewer than k features, or more sets than `limit`.

    See Also
    --------
    select : Select greedily, as the paper does.

    Notes
    -----
    This is an extension. No set is tested for significance, and the highest of many scores is
    biased upwards.

    Examples
    --------
    >>> X = {"a": [0, 0, 1, 1] * 5, "b": [0, 1] * 10, "c": [0] * 10 + [1] * 10}
    >>> best_combinations(X, [0, 1, 1, 0] * 5, k=2).best[0]
    Combination(features=('a', 'b'), score=1.0, kappa=1.0, coverage=1.0, n=20)
    """
    settings = Settings(alpha=alpha, u=u, missing=missing)
    _, cohort = plan_call(X, y, preparation, settings, keep_name=True)
    return search_combinations(cohort, settings, k, top, limit, executor, progress)


def search_combinations(
    cohort: Cohort,
    settings: Settings,
    k: int,
    top: int,
    limit: int,
    executor: Executor | None,
    progress: Progress | None,
) -> Combinations:
    """Search a cohort, under the settings' `alpha` and `u`. An alpha of 1 means no screen."""
    k, top, limit = map(checked_whole, ("k", "top", "limit"), (k, top, limit))
    settings = Settings(alpha=settings.alpha, u=settings.u, missing=settings.missing, n_features=k)
    sample = cohort.sample
    if k > len(sample.names):
        raise ParameterError(
            f"k is {k:,}, but the data has {counted(len(sample.names), 'feature')}. Lower k."
        )
    stepwise = select_sample(sample, settings)
    pool = [column for column, entry in enumerate(stepwise.screen) if entry.passed]
    names, searched = tuple(sample.names[column] for column in pool), math.comb(len(pool), k)
    if searched > limit:
        count = f"{searched:,}" if searched < 10**18 else f"over 10^{int(math.log10(searched))}"
        raise ParameterError(
            f"{len(pool):,} features have {count} sets of {k}, above the limit of {limit:,}. Lower "
            "k, exclude features, screen them with an alpha below 1, or raise the limit."
        )
    found, greedy = [], None
    if searched:
        screened = evolve(sample, names=names, features=sample.features[pool])
        found = _search(screened, k, top, settings.u, executor, progress)
        last, taken = stepwise.steps[-1], tuple(sample.names[c] for c in sorted(stepwise.indices))
        greedy = Combination(taken, last.score, last.kappa, last.coverage, last.n)
    return Combinations(
        outcome=sample.outcome_name,
        n_rows=sample.n_rows,
        k=k,
        settings=settings,
        searched=searched,
        best=tuple(
            Combination(tuple(names[c] for c in each.columns), each.score, *each.factors)
            for each in found
        ),
        greedy=greedy,
        notices=cohort.notices + (stepwise.notices if settings.alpha < 1 else ()),
    )


@frozen
class _Scored:
    """A set of columns in ascending order, with its score. `factors` is (kappa, coverage, n)."""

    columns: Columns
    score: float
    factors: tuple[float, float, int]


def _search(
    sample: Sample, k: int, top: int, u: float, executor: Executor | None, progress: Progress | None
) -> list[_Scored]:
    """Find the best `top` sets. Each is a prefix of k - 1 columns, followed by a later column."""
    prefixes = math.comb(len(sample.names) - 1, k - 1)
    size = max(_LEAST_PREFIXES_A_TASK, -(-prefixes // _MOST_TASKS))
    tasks = [range(start, start + size) for start in range(0, prefixes, size)]
    parts = run_tasks(partial(_search_part, sample, k, top, u), tasks, executor, progress)
    return sorted(chain.from_iterable(parts), key=_best_first(FastScorer(sample, u), k))[:top]


def _search_part(sample: Sample, k: int, top: int, u: float, numbers: range) -> list[_Scored]:
    """Find the best `top` sets in one task's share of the search.

    A prefix is a set's first k - 1 columns. `numbers` picks a range of them, in lexicographic
    order.
    """
    scorer, count = FastScorer(sample, u), len(sample.names)
    order, error = _best_first(scorer, k), scorer.error(k - 1)
    best: list[_Scored] = []
    for prefix in islice(combinations(range(count - 1), k - 1), numbers.start, numbers.stop):
        later = range(prefix[-1] + 1 if prefix else 0, count)
        for last, score in zip(later, scorer.scores(prefix, later).tolist(), strict=True):
            if len(best) < top or score >= best[-1].score - slack(score, error):
                columns = (*prefix, last)
                insort(best, _Scored(columns, score, scorer.factors(columns)), key=order)
                del best[top:]
    return best


def _best_first(scorer: FastScorer, k: int) -> Callable[[_Scored], "SupportsAllComparisons"]:
    """Make a key that sorts by score, then by columns. Close scores are compared exactly."""
    table, error = lru_cache(maxsize=256)(scorer.table), scorer.error(k - 1)

    def order(first: _Scored, second: _Scored) -> int:
        def exactly() -> int:
            return compare_scores(table(second.columns), table(first.columns), scorer.u)

        by_score = compare_safely(second.score, first.score, error, exactly)
        return by_score or (-1 if first.columns < second.columns else 1)

    return cmp_to_key(order)
