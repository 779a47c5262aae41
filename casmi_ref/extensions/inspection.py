"""Each column's levels, coverage and score, with the advice of section 3.0 of the paper."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from attrs import asdict, evolve, frozen

from casmi_ref.common.errors import DataError
from casmi_ref.common.notices import Notice, columns_named
from casmi_ref.common.results import Json
from casmi_ref.common.text import counted, listed, paragraph, text_table
from casmi_ref.data.columns import Column
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.preparation.advice import traits
from casmi_ref.data.preparation.cohort import MissingRule, Prepared, make_cohort
from casmi_ref.engine.scorer import FastScorer
from casmi_ref.method.table import MISSING
from casmi_ref.selection.cautions import sparse_notices
from casmi_ref.selection.leaks import leak_notices

_LOW_COVERAGE = 0.5
# To save time, look for leaks only among features with at least this score. Any copy of the outcome
# scores far higher.
_LEAST_LEAK_SCORE = 0.1
_HEADER = ("column", "levels", "missing", "singletons", "coverage", "score", "p-value", "advice")
_MOST_VALUE_LABELS = 20
# For each code of advice: its name in the table, and the remedy that is printed below.
_ADVICE = {
    "constant": ("constant", "it has one level at most, so it says nothing."),
    "flag": ("one value or blank", "if blank means no, say so with --blank COL=N."),
    "id_like": ("ID-like", "leave it out (--exclude COL), or bin it if it is a measurement."),
    "continuous": (
        "continuous",
        "bin it (--bin COL=frequency:4). Exclude dates, or replace them with the year.",
    ),
    "repeated_subjects": ("repeated subjects", "leave it out (--exclude), or name it as --group."),
    "possible_leak": ("possible leak", "leave it out if it is known only after the outcome."),
    "low_coverage": (
        "coverage under 50%",
        "unless it is an identifier, bin it or merge its rare levels (--regroup COL=min:5).",
    ),
}


@frozen(kw_only=True)
class ColumnSummary:
    """The figures of one column, and the codes of the advice on it.

    `levels` and `missing` describe the whole column. The rest describe the rows that are scored.
    `score` and `p_value` are None for the outcome itself, and for every column if the outcome
    cannot be used.
    """

    name: str
    levels: int
    missing: int
    singletons: int
    coverage: float
    score: float | None = None
    p_value: float | None = None
    advice: tuple[str, ...]


@frozen
class Inspection:
    """A summary of each column of a prepared table. `n_rows` is the number of rows scored."""

    prepared: Prepared
    n_rows: int
    columns: tuple[ColumnSummary, ...]
    notices: tuple[Notice, ...]

    def to_dict(self) -> Json:
        """Return the inspection as JSON values, as `casmi inspect --json` prints it."""
        return {
            "outcome": self.prepared.outcome,
            "n_rows": self.n_rows,
            "columns": [_column_json(column, self.prepared.dataset) for column in self.columns],
            "decisions": list(map(asdict, self.prepared.dataset.decisions)),
            "notices": [notice.to_dict() for notice in self.notices],
        }

    def as_text(self, *, outcome_is_default: bool) -> str:
        """Write the table of columns, the file's labels of values, and a key to the advice."""
        outcome, dataset = self.prepared.outcome, self.prepared.dataset
        default = " (the last column; --outcome chooses another)" if outcome_is_default else ""
        header, align = list(_HEADER), "<>>>>>><"
        rows = [_row(column, outcome) for column in self.columns]
        done = {each.column: each.action for each in self.prepared.treatments if each.reason}
        for title, cells in ("auto", done), ("label", dataset.variable_labels):
            if any(row[0] in cells for row in rows):
                header, align = [*header, title], f"{align}<"
                rows = [[*row, cells.get(row[0], "")] for row in rows]
        given = {advice for column in self.columns for advice in column.advice}
        key = [f"{name}: {remedy}" for code, (name, remedy) in _ADVICE.items() if code in given]
        parts = (
            paragraph(f"Outcome: {outcome}{default}. {counted(self.n_rows, 'row')}."),
            text_table(header, rows, align),
            "\n".join(paragraph(line, "  ") for line in _value_labels(dataset)),
            "\n".join(paragraph(line, "  ") for line in key),
        )
        return "\n\n".join(filter(None, parts))


def inspect(prepared: Prepared, missing: MissingRule = "category", u: float = 1.0) -> Inspection:
    """Return the figures that `select` would start from, and advice, for each column alone."""
    table = prepared.dataset
    summaries = map(_summarise, table.names, map(Column, table.codes, table.levels))
    columns = {each.name: each for each in summaries}
    try:
        cohort = make_cohort(prepared, missing)
    except DataError as error:
        # The outcome cannot be used. Show the columns anyway, to help the user choose another.
        sample, notices = prepared.sample, (*prepared.notices, Notice("not_scored", str(error)))
    else:
        sample, scorer = cohort.sample, FastScorer(cohort.sample, u)
        scores = scorer.scores((), range(len(sample.names))).tolist()
        for x, entry in enumerate(scorer.screen(alpha=1)):
            columns[entry.feature] = evolve(
                columns[entry.feature],
                singletons=int(scorer.singles.singletons[x]),
                coverage=scorer.factors((x,))[1],
                score=scores[x],
                p_value=entry.p_value,
            )
        y, name = Column(sample.outcome, ()), prepared.outcome
        columns[name] = evolve(columns[name], singletons=y.singletons(), coverage=y.coverage())
        likely = [x for x in sample.names if (columns[x].score or 0) >= _LEAST_LEAK_SCORE]
        sparse = sparse_notices(sample.names, *scorer.shapes())
        notices = cohort.notices + sparse + leak_notices(cohort, likely)
    return Inspection(prepared, sample.n_rows, tuple(_advised(columns.values(), notices)), notices)


def _summarise(name: str, column: Column) -> ColumnSummary:
    """Describe a whole column, without regard to the outcome."""
    return ColumnSummary(
        name=name,
        levels=int(np.count_nonzero(column.counts())),
        missing=int(np.count_nonzero(column.codes == MISSING)),
        singletons=column.singletons(),
        coverage=column.coverage(),
        advice=traits(column),
    )


def _advised(
    columns: Iterable[ColumnSummary], notices: Sequence[Notice]
) -> Iterator[ColumnSummary]:
    """Add the advice that follows from each column's coverage and from the notices."""
    repeated = columns_named(notices, "repeated_subjects")
    leaking = columns_named(notices, "possible_leak")
    for column in columns:
        advice = ("repeated_subjects",) if column.name in repeated else column.advice
        advice += ("low_coverage",) * (column.coverage < _LOW_COVERAGE)
        advice += ("possible_leak",) * (column.name in leaking)
        yield evolve(column, advice=advice)


def _column_json(column: ColumnSummary, dataset: Dataset) -> Json:
    """Return the column's figures, and its labels if the file has any."""
    values = dataset.value_labels.get(column.name, {})
    labels = {
        "label": dataset.variable_labels.get(column.name),
        "value_labels": {str(level): text for level, text in values.items()},
    }
    return asdict(column) | {key: value for key, value in labels.items() if value}


def _value_labels(dataset: Dataset) -> list[str]:
    lines = []
    for name in dataset.names:
        pairs = [f"{level} = {text}" for level, text in dataset.value_labels.get(name, {}).items()]
        lines += [f"{name}: {listed(pairs, _MOST_VALUE_LABELS)}."] if pairs else []
    return lines


def _row(column: ColumnSummary, outcome: str) -> list[str]:
    advice = ["outcome"] * (column.name == outcome) + [_ADVICE[each][0] for each in column.advice]
    return [
        column.name,
        *(f"{count:,}" for count in (column.levels, column.missing, column.singletons)),
        f"{column.coverage:.1%}",
        "" if column.score is None else f"{column.score:.4f}",
        "" if column.p_value is None else f"{column.p_value:.2g}" if column.p_value else "<1e-300",
        ", ".join(advice),
    ]
