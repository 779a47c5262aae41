"""The best sets of exactly k features, beside the one that greedy selection finds (EXT-10)."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor

from attrs import evolve, frozen

from casmi_ref.data.preparation.missing import apply_missing_rule
from casmi_ref.errors import ParameterError
from casmi_ref.extensions.exhaustive import search
from casmi_ref.method.table import Sample
from casmi_ref.notices import Notice
from casmi_ref.parallel import Progress
from casmi_ref.results.combinations import Combination, CombinationsFacts
from casmi_ref.selection import select_sample
from casmi_ref.settings import Settings, checked_whole
from casmi_ref.wording.combinations import combinations_text
from casmi_ref.wording.printed import Printed
from casmi_ref.wording.text import counted

DEFAULT_TOP, DEFAULT_LIMIT = 10, 1_000_000


@frozen(kw_only=True)
class Combinations(CombinationsFacts, Printed):
    """The best sets of k features, and the greedy one. `best_combinations` makes it.

    Attributes
    ----------
    best : tuple of Combination
        The ranking. It is empty if fewer than k features passed a screen.
    greedy, greedy_gap
        The set that k greedy steps reach, and how far its score is below the best; or None.
    searched : int
        How many sets were scored.
    outcome, n_rows, k, settings, notices
        What was analysed, and how.

    Examples
    --------
    >>> from casmi_ref import best_combinations
    >>> best_combinations({"smoker": list("yn" * 20)}, [1, 0] * 20, k=1).greedy_gap
    0.0
    """

    def as_text(self) -> str:
        """The ranking, and how far greedy selection is from its top."""
        return combinations_text(self)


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
