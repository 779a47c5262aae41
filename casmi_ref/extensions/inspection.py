"""Each column's levels, coverage and score, with the advice of section 3.0 of the paper."""

import numpy as np
from attrs import frozen

from casmi_ref.common.errors import DataError
from casmi_ref.common.notices import Notice, columns_named
from casmi_ref.data.columns import Column
from casmi_ref.data.preparation.advice import traits
from casmi_ref.data.preparation.cohort import MissingRule, Prepared, make_cohort
from casmi_ref.engine.scorer import FastScorer, factors
from casmi_ref.method.table import MISSING, Sample
from casmi_ref.selection.cautions import sparse_notices
from casmi_ref.selection.leaks import leak_notices
from casmi_ref.selection.settings import Settings

_LOW_COVERAGE = 0.5
_LEAST_LEAK_SCORE = 0.1  # This is far below the score of any copy of the outcome.


@frozen(kw_only=True)
class ColumnSummary:
    """The figures of one column, and the codes of the advice on it.

    `levels` and `missing` describe the whole column. The rest describe the rows that are scored.
    The outcome has no score and no p-value, nor has any column if the outcome cannot be used.
    """

    name: str
    levels: int
    missing: int
    singletons: int
    coverage: float
    score: float | None
    p_value: float | None
    advice: tuple[str, ...]


@frozen(kw_only=True)
class Inspection:
    """The summary of every column used, in the order of the table."""

    outcome: str
    n_rows: int
    columns: tuple[ColumnSummary, ...]
    notices: tuple[Notice, ...]


@frozen
class _Figures:
    singletons: int
    coverage: float
    score: float | None = None
    p_value: float | None = None


def inspect(prepared: Prepared, missing: MissingRule = "category", u: float = 1.0) -> Inspection:
    """Return the figures that `select` would start from, and advice, for each column alone."""
    settings, dataset = Settings(missing=missing, u=u), prepared.dataset
    try:
        cohort = make_cohort(prepared, settings.missing)
    except DataError as error:
        # The columns are still worth seeing: that is how one finds the right outcome.
        sample, figures = prepared.sample, dict[str, _Figures]()
        notices = (*prepared.notices, Notice("not_scored", str(error)))
    else:
        sample = cohort.sample
        figures, sparse = _scored(sample, settings)
        figures[prepared.outcome] = _unscored(Column(sample.outcome, ()))
        likely = [x for x in sample.names if (figures[x].score or 0) >= _LEAST_LEAK_SCORE]
        notices = cohort.notices + sparse + leak_notices(cohort, likely)
    repeated = columns_named(notices, "repeated_subjects")
    leaking = columns_named(notices, "possible_leak")
    summaries = []
    for name, codes, levels in zip(dataset.names, dataset.codes, dataset.levels, strict=True):
        column = Column(codes, levels)
        found = figures.get(name) or _unscored(column)
        advice = ("repeated_subjects",) if name in repeated else traits(column)
        advice += ("low_coverage",) * (found.coverage < _LOW_COVERAGE)
        summaries.append(
            ColumnSummary(
                name=name,
                levels=int(np.count_nonzero(column.counts())),
                missing=int(np.count_nonzero(codes == MISSING)),
                singletons=found.singletons,
                coverage=found.coverage,
                score=found.score,
                p_value=found.p_value,
                advice=advice + ("possible_leak",) * (name in leaking),
            )
        )
    return Inspection(
        outcome=prepared.outcome,
        n_rows=sample.n_rows,
        columns=tuple(summaries),
        notices=notices,
    )


def _unscored(column: Column) -> _Figures:
    return _Figures(column.singletons(), column.coverage())


def _scored(sample: Sample, settings: Settings) -> tuple[dict[str, _Figures], tuple[Notice, ...]]:
    scorer = FastScorer(sample, settings.u)
    tables, score = scorer.singles, scorer.scores((), range(len(sample.names))).tolist()
    figures = {
        entry.feature: _Figures(
            int(tables.singletons[index]),
            factors(tables, index, scorer.kernel.weights)[1],
            score[index],
            entry.p_value,
        )
        for index, entry in enumerate(scorer.screen(alpha=1))
    }
    return figures, sparse_notices(sample.names, *scorer.shapes())
