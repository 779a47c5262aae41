"""The best sets of exactly k features, beside the one that greedy selection finds (EXT-10)."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

from attrs import asdict, evolve, field, frozen

from casmi_ref.data.preparation.missing import apply_missing_rule
from casmi_ref.errors import ParameterError
from casmi_ref.extensions.exhaustive import search
from casmi_ref.method.table import Sample
from casmi_ref.notices import Notice
from casmi_ref.parallel import Progress
from casmi_ref.selection import select_sample
from casmi_ref.settings import Settings, checked_whole
from casmi_ref.wording.printed import Printed
from casmi_ref.wording.text import counted, paragraph, text_table

DEFAULT_TOP, DEFAULT_LIMIT = 10, 1_000_000


@frozen
class Combination:
    """A set of features, in column order, and the score of their joint on n rows."""

    features: tuple[str, ...]
    score: float
    kappa: float
    coverage: float
    n: int

    def to_dict(self) -> dict[str, Any]:
        """The combination as JSON values."""
        return asdict(self) | {"features": list(self.features)}


@frozen(kw_only=True)
class Combinations(Printed):
    """The `best` of the `searched` sets, and the set that k greedy steps reach.

    `best` is empty, and `greedy` is None, if fewer than k features passed a screen.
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
        """The best score less that of the greedy set."""
        return max(0.0, self.best[0].score - self.greedy.score) if self.greedy else None

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values, with the keys of `casmi combinations --json`."""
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

    def as_text(self) -> str:
        """The ranking, and how far greedy selection is from its top."""
        size = counted(self.k, "feature")
        if self.greedy is None:
            return f"There is no set of {size} among those that passed the screen."
        heading = (
            f"Exhaustive search (an extension of the paper's method) scored "
            f"{counted(self.searched, 'set')} of {size} for the outcome {self.outcome}, "
            f"from {counted(self.n_rows, 'row')}."
        )
        rows = [
            [rank, *(f"{x:.4f}" for x in (c.score, c.kappa, c.coverage)), f"{c.n:,}", _named(c)]
            for rank, c in enumerate(self.best, 1)
        ]
        header = ["Rank", "Score", "Kappa", "Coverage", "Rows", "Features"]
        distance = f"{self.greedy_gap:.4g} below the best" if self.greedy_gap else "the best score"
        summary = (
            f"Greedy selection of {size} takes {_named(self.greedy)}, at {self.greedy.score:.4f}: "
            f"{distance}. No set was tested, and the best of many scores flatters its set."
        )
        table = text_table(header, rows, ">>>>><")
        return "\n\n".join([paragraph(heading), table, paragraph(summary)])


def combinations_of(
    sample: Sample,
    settings: Settings,
    k: int,
    top: int = DEFAULT_TOP,
    limit: int = DEFAULT_LIMIT,
    notices: Sequence[Notice] = (),
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Combinations:
    """The search of coded data, under the settings' `alpha` (1: no screen), `u` and `missing`."""
    k, top, limit = map(checked_whole, ("k", "top", "limit"), (k, top, limit))
    settings = Settings(alpha=settings.alpha, u=settings.u, missing=settings.missing, n_features=k)
    sample, dropped = apply_missing_rule(sample, settings.missing)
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
        found = search(screened, k, top, settings.u, executor, progress)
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
        notices=(*notices, *dropped, *(stepwise.notices if settings.alpha < 1 else ())),
    )


def _named(combination: Combination) -> str:
    return ", ".join(combination.features)
