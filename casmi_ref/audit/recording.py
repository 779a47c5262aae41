"""Making a record: run a plan, describe the data, and add the counts and the hashes.

Verifying runs the plan again through `derive`, and compares the result with the record.
"""

import math
import operator
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from heapq import nlargest
from typing import Unpack

import numpy as np
from attrs import evolve, fields, frozen

from casmi_ref.analysis import Analysis, analyse
from casmi_ref.audit.content import (
    FORMAT,
    KIND,
    Descriptions,
    Display,
    OutcomeClass,
    RecordBody,
    RecordError,
    StoredAnalysis,
    TableIdentity,
    UnusedColumn,
    as_json,
    body_as_json,
    current_environment,
    typed_labels,
)
from casmi_ref.audit.counts import count_for_record
from casmi_ref.audit.hashes import sealed, sorted_levels, table_sha256
from casmi_ref.audit.stored import Record, as_record
from casmi_ref.audit.stored_extras import STORED_FORMS
from casmi_ref.common.errors import CasmiError, ParameterError, checked_whole
from casmi_ref.common.notices import Notice
from casmi_ref.common.results import json_values
from casmi_ref.common.text import printable
from casmi_ref.common.workers import Progress
from casmi_ref.data.cells.dates import is_date
from casmi_ref.data.cells.measurements import signed
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.columns import Column, Label, Levels, is_number
from casmi_ref.data.dataset import ColumnLike, Dataset, Decision, Source, TableLike
from casmi_ref.data.formats.frames import as_dataset
from casmi_ref.data.labels import column_name, column_names, is_name
from casmi_ref.data.options import looks_missing
from casmi_ref.data.preparation.cohort import Cohort, Prepared
from casmi_ref.data.preparation.column_kinds import names_subjects, words
from casmi_ref.data.preparation.inputs import with_outcome
from casmi_ref.data.preparation.recoding import ByColumn
from casmi_ref.data.preparation.regrouping import Regroup
from casmi_ref.data.preparation.steps import Preparation, expand_patterns
from casmi_ref.data.reader import PathLike, read_file
from casmi_ref.method.table import MISSING, Codes
from casmi_ref.selection.plan import Extras, Plan
from casmi_ref.selection.result import Selection
from casmi_ref.selection.settings import Settings, SettingsKeywords

_MOST_NAMED_CLASSES = 10
_FEWEST_FOR_A_LABEL = 5


@frozen(eq=False)
class Derivation:
    """A plan that has been run on a table, and the body of the record that this gives."""

    table: Dataset
    plan: Plan
    cohorts: Sequence[Cohort]
    body: RecordBody


def record(
    X: TableLike | PathLike,
    y: ColumnLike | None = None,
    *,
    outcomes: Iterable[str] = (),
    preparation: Preparation | None = None,
    intervals: bool = False,
    stability: int | None = None,
    folds: int | None = None,
    min_count: int | None = None,
    holdout: ByColumn = (),
    study: str | None = None,
    analyst: str | None = None,
    sign_off: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **settings: Unpack[SettingsKeywords],
) -> Record:
    """Select as `casmi_ref.select` does, and return a record that `verify` can check.

    Parameters
    ----------
    X : table or path
        A table as `select` takes it, or a file.
    y : column or str, optional
        The outcome's values, or the name of its column. The default is the last column.
    outcomes : list of str
        The names of several outcomes, in place of `y`.
    preparation : Preparation, optional
        How to read the file, and how to prepare its rows and columns.
    intervals : bool
        Whether to add intervals for kappa and the score.
    stability : int, optional
        Add how often each feature is selected in this many subsamples.
    folds : int, optional
        Add a cross-validation with this many folds.
    min_count : int, optional
        Add the table of combinations, which holds labels of cells. Counts below this number are
        suppressed, in that table and on the record's page.
    holdout : mapping of one column to labels, optional
        Select without the rows that have these labels, and judge on them as `evaluate` does.
    study, analyst, sign_off : str, optional
        The study, the analyst, and who is to sign the report. The digest leaves them out.
    executor : concurrent.futures.Executor, optional
        Runs the subsamples and folds in parallel. It changes no result.
    progress : callable, optional
        Called with (done, total) in each slow part.
    **settings
        The fields of `casmi_ref.Settings`.

    Returns
    -------
    Record
        It holds no rows, but it is not anonymous. `Record.text_held` lists its text.

    Raises
    ------
    DataError, ParameterError
        As `casmi_ref.select` does.
    RecordError
        If the header of the file may be a row of data, or a name cannot be stored as JSON.

    See Also
    --------
    verify : Check a record against its data.
    report_html : Write a record as a page.

    Examples
    --------
    >>> made = record({"smoker": list("yn" * 10)}, [1, 0] * 10, alpha=0.05, study="Lung 7")
    >>> made.text_held()["column names"]
    ['y', 'smoker']
    """
    asked = {"stability": stability, "folds": folds, "min_count": min_count}
    numbers = {name: None if n is None else checked_whole(name, n) for name, n in asked.items()}
    extras = Extras(intervals=bool(intervals), holdout=holdout, **numbers)
    plan = Plan(preparation, column_names(outcomes), Settings.from_keywords(settings), extras)
    data = read_file(X, plan.preparation.options) if isinstance(X, str | os.PathLike) else X
    table = recorded_table(data, y)
    if y is not None:
        if plan.outcomes:
            raise ParameterError("Give either y or outcomes, not both.")
        plan = evolve(plan, outcomes=(column_name(y) if is_name(y) else table.names[-1],))
    plan = evolve(plan, preparation=without_needless_keeps(plan, table))
    # Record a source file only if this call read it. A Dataset that was passed in may have been
    # changed since it was read.
    source = table.source if data is not X and (y is None or is_name(y)) else None
    statement = {"study": study, "analyst": analyst, "sign_off": sign_off}
    return seal_record(derive(table, plan, executor, progress), source, statement)


def without_needless_keeps(plan: Plan, table: Dataset) -> Preparation:
    """Drop a regrouping's list of levels to keep, if its `min_count` alone gives the same list."""

    def labels(preparation: Preparation, name: str) -> list[list[Label]]:
        datasets = (each.dataset for each in evolve(plan, preparation=preparation).prepare(table))
        return [dataset.column(name) for dataset in datasets if name in dataset.names]

    preparation = plan.preparation
    for place, rule in enumerate(preparation.regroupings):
        if rule.keep is not None and rule.min_count is not None:
            rules = list(preparation.regroupings)
            rules[place] = evolve(rule, keep=None)
            shorter = evolve(preparation, regroupings=rules)
            with suppress(CasmiError):  # If `min_count` alone fails, the list is needed.
                name = table.resolve(rule.column)
                if labels(shorter, name) == labels(preparation, name):
                    preparation = shorter
    return preparation


def recorded_table(X: TableLike, y: ColumnLike | None) -> Dataset:
    """Return the columns of X and then y, unless y is None or names one of them."""
    return as_dataset(X) if y is None else with_outcome(X, y)[0]


def seal_record(
    derivation: Derivation, source: Source | None, statement: Mapping[str, str | None]
) -> Record:
    """Add the counts, the provenance and the hashes to the body of a record."""
    refuse_doubtful_header(derivation.table)
    stated = {name: text for name, text in statement.items() if text is not None}
    for name, text in stated.items():
        if not isinstance(text, str) or not text.strip():
            raise ParameterError(f"{name} must be some text, not {text!r}. Or leave it out.")
    analyses = tuple(
        evolve(each, counts=count_for_record(each.selection, cohort.sample))
        for each, cohort in zip(derivation.body.analyses, derivation.cohorts, strict=True)
    )
    content = {
        "kind": KIND,
        "format": FORMAT,
        "specification": derivation.plan.specification,
        "digest": "",
        "checksum": "",
        "statement": stated,
        "environment": as_json(current_environment()),
        "source": source and as_json(evolve(source, name=printable(source.name))),
        **body_as_json(evolve(derivation.body, analyses=analyses)),
    }
    try:
        return as_record(sealed(content))
    except (ValueError, TypeError) as error:
        raise RecordError(
            f"A column's name or an option cannot be stored as JSON ({error}). Use only valid "
            "text and finite numbers in them."
        ) from error


def derive(
    table: Dataset, plan: Plan, executor: Executor | None = None, progress: Progress | None = None
) -> Derivation:
    """Prepare and analyse the table as the plan says."""
    cohorts = plan.cohorts(table)
    analyses = [analyse(cohort, plan, executor, progress) for cohort in cohorts]
    return describe_analyses(table, plan, cohorts, analyses)


def describe_analyses(
    table: Dataset, plan: Plan, cohorts: Sequence[Cohort], analyses: Sequence[Analysis]
) -> Derivation:
    """Build the body of a record from finished analyses. This is the second half of `derive`."""
    identity = TableIdentity(table.n_rows, len(table.names), table_sha256(table))
    # A record names columns exactly, since a pattern could match others in a copy of the data.
    preparation = expand_patterns(plan.preparation, table, plan.outcomes, plan.settings.include)
    used = analyses[0].selection.settings
    settings = evolve(plan.settings, include=used.include, fill=used.fill)
    plan = evolve(plan, preparation=preparation, settings=settings)
    rules = [_without_cells(rule, preparation, table) for rule in preparation.regroupings]
    without_cells = evolve(preparation, regroupings=[rule for rule, _ in rules])
    stored_plan = evolve(plan, preparation=without_cells)
    reading = stored_decisions(table.decisions)
    typed = set(map(cell_text, typed_labels(stored_plan, reading)))
    stored = tuple(
        _stored_analysis(table, plan, cohort, analysis, typed)
        for cohort, analysis in zip(cohorts, analyses, strict=True)
    )
    body = RecordBody(
        table=identity,
        reading=reading,
        reading_notices=tuple(dict.fromkeys(notice.code for notice in table.notices)),
        labels=_descriptions(stored, cohorts),
        plan=stored_plan,
        kept_levels=tuple(places for _, places in rules),
        analyses=stored,
    )
    return Derivation(table, plan, cohorts, body)


def stored_decisions(decisions: Iterable[Decision]) -> tuple[Decision, ...]:
    """Return the decisions with their values as JSON would give them back."""
    return tuple(Decision(each.name, json_values(each.value), each.given) for each in decisions)


def _without_cells(
    rule: Regroup, preparation: Preparation, table: Dataset
) -> tuple[Regroup, tuple[int, ...]]:
    """Take the data's own labels out of `rule.keep`, since they may identify people.

    Return the rule, and the positions of those labels among the column's sorted labels. A label
    that the preparation creates, such as a bin's, stays in the rule. One that cannot occur is
    dropped.
    """
    if rule.keep is None:
        return rule, ()
    name, kept = table.resolve(rule.column), set(rule.keep)
    levels = sorted_levels(table.coded(name))
    made = {label for _, label in preparation.blanks}
    for other in preparation.regroupings:
        made |= {other.other, *(new for _, new in other.mapping)}
    if any(table.resolve(bins.column) == name for bins in preparation.bins):
        made |= {label for label in kept if str(label).startswith("(")}
    places = tuple(place for place, label in enumerate(levels) if label in kept)
    return evolve(rule, keep=sorted(kept & made - set(levels), key=repr)), places


def _stored_analysis(
    table: Dataset, plan: Plan, cohort: Cohort, analysis: Analysis, typed: Collection[str]
) -> StoredAnalysis:
    selection, prepared = analysis.selection, cohort.prepared
    dataset, whole = prepared.dataset, prepared.sample
    classes = _classes(cohort, plan.extras.min_count, typed)
    named = {each.label for each in classes if each.label is not None}
    gaps = np.count_nonzero((whole.features == MISSING) & (whole.outcome != MISSING), axis=1)
    # Hashing a wide table is slow, and often nothing was changed.
    is_unchanged = (
        dataset.names == table.names
        and all(map(operator.is_, dataset.levels, table.levels))
        and np.array_equal(dataset.codes, table.codes)
    )
    cuts = prepared.shortest_cuts(set(dataset.names))
    copied = {each.name: getattr(selection, each.name) for each in fields(Selection)}
    # Do not store a notice's detail, since it can quote cells of the data.
    copied["notices"] = tuple(Notice(x.code, x.summary, x.columns) for x in analysis.notices)
    return StoredAnalysis(
        **copied,
        selected=selection.selected,
        indices=selection.indices,
        extensions=(*selection.extensions, *analysis.extras),
        decisions=stored_decisions(dataset.decisions[len(table.decisions) :]),
        prepared_sha256=table_sha256(table if is_unchanged else dataset),
        flow=cohort.flow,
        classes=classes,
        missing_cells={name: n for name, n in zip(whole.names, gaps.tolist(), strict=True) if n},
        left_out=tuple(UnusedColumn(*each) for each in prepared.unused),
        display=Display(cuts, _least_count(table, plan, prepared)),
        extras={key: STORED_FORMS[key].from_result(x, named) for key, x in analysis.extras.items()},
    )


def _classes(
    cohort: Cohort, min_count: int | None, typed: Collection[str]
) -> tuple[OutcomeClass, ...]:
    """List the classes from the largest down, withholding labels that could identify a person."""
    name, dataset = cohort.prepared.outcome, cohort.prepared.dataset
    whole = dataset.coded(name)
    outcome = Column(whole.codes[cohort.rows], whole.levels)
    sizes = subjects = outcome.observed()
    if cohort.groups is not None:  # Count patients, not rows, for the privacy threshold.
        pairs = np.unique([outcome.codes, cohort.groups], axis=1)
        subjects = Column(pairs[0], whole.levels).observed()
    is_binned = any(x.name == "binned" and x.value["column"] == name for x in dataset.decisions)
    # A user who asks for the table of combinations wants the classes, however many there are.
    are_few = len(sizes) <= _MOST_NAMED_CLASSES or is_binned or min_count is not None
    are_people = names_subjects(name, whole) or "name" in words(name)
    fewest = min_count or _FEWEST_FOR_A_LABEL

    def entry(label: Label) -> OutcomeClass:
        text, is_safe = cell_text(label), are_few and not are_people and subjects[label] >= fewest
        return OutcomeClass(text if is_safe or text in typed else None, sizes[label])

    return tuple(map(entry, sorted(sizes, key=lambda label: (-sizes[label], cell_text(label)))))


def _least_count(table: Dataset, plan: Plan, prepared: Prepared) -> int:
    """Return the smallest number of rows that is sure to span `min_count` subjects.

    That is one more than the most rows that any `min_count - 1` subjects have together.
    """
    fewest, group = plan.extras.min_count or 1, plan.preparation.group
    if group is None or prepared.groups is None:
        return fewest

    def most_rows(groups: Codes) -> int:
        # A row that has no group is a subject of its own.
        sizes = np.bincount(groups[groups != MISSING]).tolist()
        return fewest - 1 + sum(n - 1 for n in nlargest(fewest - 1, sizes) if n)

    # Filters remove a subject's rows, and a count column repeats them. So take the largest value
    # over the raw table, the prepared table and the separate cohort.
    separate = prepared.held_out.groups if prepared.held_out else None
    tables = table.coded(group).codes, prepared.groups, separate
    return 1 + max(most_rows(groups) for groups in tables if groups is not None)


def _descriptions(analyses: Sequence[StoredAnalysis], cohorts: Sequence[Cohort]) -> Descriptions:
    """Return the file's descriptions of the outcomes, their named classes and the selections."""
    columns, classes = dict[str, str](), {}
    for analysis, cohort in zip(analyses, cohorts, strict=True):
        dataset, outcome = cohort.prepared.dataset, analysis.outcome
        known = dataset.variable_labels
        columns |= {name: known[name] for name in (outcome, *analysis.selected) if name in known}
        shown = {each.label for each in analysis.classes or ()}
        codes = dataset.value_labels.get(outcome, {})
        if found := {cell_text(x): text for x, text in codes.items() if cell_text(x) in shown}:
            classes[outcome] = found
    return Descriptions(columns, classes)


def refuse_doubtful_header(table: Dataset) -> None:
    """Refuse a table whose column names may be the first patient of a file with no header.

    The file reader warns when most of a header looks like data. A record is shared with others, so
    the rule here is stricter: it is enough that as many names look like data as look like real
    names.
    """
    if not any(each.name == "header_row" and not each.given for each in table.decisions):
        return
    votes = [_vote(*column, table.n_rows) for column in zip(table.names, table.levels, strict=True)]
    is_doubted = any(notice.code == "doubtful_header" for notice in table.notices)
    if is_doubted or (min(votes) < 0 and sum(votes) <= 0):
        raise RecordError(
            "The row taken as the header resembles data, and a record would hold its cells as the "
            "columns' names. Give --header-row: that row's number, or 0 if the file has no header."
        )


def _vote(name: str, levels: Levels, n_rows: int) -> float:
    """Score a column's name: below 0 if it looks like a cell, above 0 if it looks like a name."""
    if not levels:
        return 0
    if looks_missing(name) or name in map(cell_text, levels):
        return -1
    if all(map(is_number, levels)):
        return -1 if signed(name)[1] != (None, None) else math.inf
    if all(map(is_date, levels)):
        return -1 if is_date(name) else math.inf
    return 1 if 2 * len(levels) <= n_rows else 0
