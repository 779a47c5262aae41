"""Hold out a separate cohort, and code it by rules fitted on the other rows (HOL-1 to HOL-3)."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from casmi_ref.common.errors import DataError, ParameterError
from casmi_ref.common.notices import about_columns
from casmi_ref.common.text import counted, listed
from casmi_ref.data.cells.measurements import Limit, on_one_scale, on_scale_of, read_measures
from casmi_ref.data.cells.numbers import Number, readings
from casmi_ref.data.columns import Column, Label, relabelled
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.findings import quoted
from casmi_ref.data.names import expand
from casmi_ref.data.preparation.binning import Bins, in_bins, without_na_numbers
from casmi_ref.data.preparation.cohort import Cohort, HeldOut, Prepared
from casmi_ref.data.preparation.column_kinds import MANY_VALUES, names_subjects
from casmi_ref.data.preparation.recoding import (
    LabelLists,
    matching_level,
    with_blanks,
    with_missing_codes,
)
from casmi_ref.data.preparation.regrouping import mapped, pooled
from casmi_ref.data.preparation.rows import Mask, RowStep, chosen_rows, passes, take_rows, with_rows
from casmi_ref.data.preparation.rules import one_column
from casmi_ref.data.preparation.steps import Preparation, expand_patterns, prepare_table, resolved
from casmi_ref.method.table import MISSING

_SHARED_SUBJECTS = (
    "The separate cohort shares values of {} with the other rows. If those are the same subjects, "
    "its results can be far too good, so keep each subject on one side. If the numbering only "
    "starts again at each site, ignore this."
)


def prepare_apart(
    holdout: LabelLists,
    preparation: Preparation,
    table: Dataset,
    outcomes: Sequence[str],
    include: Sequence[str],
    specification: int,
) -> Iterator[Prepared]:
    """Hold out a separate cohort, and prepare the other rows as if it did not exist (HOL-1)."""
    column, labels = table.resolve(holdout[0][0]), holdout[0][1]
    used = (*outcomes, *include, *(rule.column for rule in preparation.rules))
    if column.casefold() in map(str.casefold, used):
        raise ParameterError(f"{column!r} marks the separate cohort, so it cannot also be used.")
    with _prefixing_errors("The separate cohort cannot be found."):
        is_held = passes(table, column, labels)
    if is_held.all():
        raise DataError(f"Every row is held out by {column!r}. Leave some rows to select from.")
    others = _with_own_numbers(take_rows(table, ~is_held))
    held = take_rows(table, is_held)
    asked = resolved(expand_patterns(preparation, table, outcomes, include), table)
    with _prefixing_errors("Outside the separate cohort:"):
        narrowed = filters_for_side(asked, others, held)
        found = prepare_table(narrowed, others, outcomes, include, specification)
    step = RowStep("holdout", column, table.n_rows, others.n_rows)
    for each in found:
        yield evolve(
            with_held_out(each, asked, others, held, np.flatnonzero(is_held) + 1),
            flow=(step, *each.flow),
            row_numbers=np.flatnonzero(~is_held)[each.row_numbers - 1] + 1,
            unused=tuple((x, "holdout" if x == column else why) for x, why in each.unused),
        )


def with_held_out(
    prepared: Prepared,
    preparation: Preparation,
    others: Dataset,
    held: Dataset,
    numbers: NDArray[np.intp],
) -> Prepared:
    """Filter the `held` rows, and attach them to `prepared` as its separate cohort (HOL-2).

    `others` is the table of the rows that are not held out, from which `prepared` was made.
    """
    # Missing codes given for a pattern such as "Q*" apply to every matching column, even if only
    # the separate cohort has those codes.
    aside = [others.resolve(name) for name in (preparation.count, preparation.group) if name]
    codes = [
        (x, labels)
        for text, labels in preparation.missing_codes
        for x in expand([text], others.names, aside)
    ]
    asked = evolve(preparation, missing_codes=codes)
    asked = resolved(expand_patterns(asked, others, [prepared.outcome], ()), others)
    held = _with_known_spellings(held, others)
    with _prefixing_errors("In the separate cohort:"):
        asked, held = filters_for_side(asked, held, others), _with_recodings(held, asked)
        rows = chosen_rows(held, asked.where, asked.conditions, asked.count, asked.options)
        held = with_rows(held, rows)
        groups = None if asked.group is None else held.coded(asked.group).codes

    def shared_labels(name: str) -> set[Label]:
        known = others.coded(name).take(prepared.row_numbers - 1)
        return held.coded(name).observed().keys() & known.observed()

    if asked.group is not None and (shared := [quoted(x) for x in shared_labels(asked.group)]):
        raise DataError(
            f"The separate cohort shares {counted(len(shared), 'subject')} with the other "
            f"rows, by {asked.group!r}: {listed(sorted(shared), 3)}. Keep each subject on one "
            "side, or give different people different labels."
        )
    recurring = [x for x in _subject_columns(others) if x in held.names and shared_labels(x)]
    notices = about_columns("shared_subjects", _SHARED_SUBJECTS, recurring)
    held_out = HeldOut(held, numbers[rows.numbers - 1], groups, notices)
    return evolve(prepared, held_out=held_out)


def _subject_columns(table: Dataset) -> Iterator[str]:
    """Yield the columns that seem to identify subjects.

    A column with few values is skipped, because it more likely identifies sites.
    """
    for name, column in zip(table.names, map(table.coded, table.names), strict=True):
        if names_subjects(name, column) and len(column.observed()) > MANY_VALUES:
            yield name


def code_held_out(cohort: Cohort, name: str) -> tuple[Column, Mask]:
    """Apply the training rows' bins and regroupings to a column of the separate cohort (HOL-3).

    Return one column with the training rows followed by the separate cohort's rows, and a mask of
    the cohort's rows whose value fits no bin.
    """
    prepared = cohort.prepared
    assert prepared.held_out is not None
    assert prepared.before_rules is not None
    codes = (x for x in prepared.missing_codes if x[0] == name)
    table = with_missing_codes(prepared.held_out.table, codes)
    column, is_unbinned = table.coded(name), np.zeros(table.n_rows, np.bool_)
    for rule in (rule for rule in prepared.rules if rule.column == name):
        if isinstance(rule, Bins):
            binned = _in_learnt_bins(table, rule, prepared.before_rules)
            column, is_unbinned = binned, (binned.codes == MISSING) & (column.codes != MISSING)
        else:
            column = pooled(mapped(rule, column)[0], rule.keep, rule.other)
    known = prepared.dataset.coded(name)
    # The two lists of labels are joined, each after a None. The codes are shifted to match, so a
    # missing cell's code, -1, lands on that None.
    labels = [None, *known.levels, None, *column.levels]
    places = (known.codes[cohort.rows] + np.intp(1), column.codes + np.intp(len(known.levels) + 2))
    return relabelled(np.concatenate(places), labels), is_unbinned


def _in_learnt_bins(table: Dataset, rule: Bins, training: Dataset) -> Column:
    """Bin a column at the training rows' cut points. A value with no sure bin becomes missing."""
    name, cuts = rule.column, rule.cuts or ()
    known = read_measures(training, name)
    unit = on_one_scale(known, training.coded(name).observed())[0]
    # Read the training rows' labels too, as they may show whether "." or "," marks decimals.
    column, both = table.coded(name), one_column(table, name)
    both = evolve(both, levels=((*column.levels, *training.coded(name).levels),))
    scale = without_na_numbers(table, on_scale_of(known, unit, read_measures(both, name)))
    places = {
        label: value.place if isinstance(value, Limit) else value
        for label, value in scale.items()
        if not (isinstance(value, Limit) and any(map(value.straddles, cuts)))
    }
    return in_bins(relabelled(column.codes, list(map(places.get, column.levels))), cuts)


@contextmanager
def _prefixing_errors(place: str) -> Iterator[None]:
    """Put `place` before the message of any DataError that the block raises."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{place} {error}") from error


def filters_for_side(preparation: Preparation, side: Dataset, other: Dataset) -> Preparation:
    """Adapt the row filters to one side of the split: the separate cohort, or the other rows.

    A filter refuses a label that no row has, as a likely misspelling. So a label that occurs only
    on the other side is removed from the filter.
    """
    side, other = (_with_recodings(table, preparation) for table in (side, other))

    def has(column: Column, label: Label) -> bool:
        is_level = matching_level(label, column.observed()) is not None
        return MISSING in column.codes if label is None else is_level

    def stays(name: str, label: Label) -> bool:
        return has(side.coded(name), label) or not has(other.coded(name), label)

    where = [(name, [x for x in xs if stays(name, x)] or xs) for name, xs in preparation.where]
    conditions = [
        (name, sign, x if sign != "!=" or stays(name, x) else None)
        for name, sign, x in preparation.conditions
    ]
    return evolve(preparation, where=where, conditions=conditions)


def _with_recodings(table: Dataset, asked: Preparation) -> Dataset:
    """Apply `blanks` and `missing_codes`, skipping any column that the table does not have."""
    table = with_blanks(table, (x for x in asked.blanks if x[0] in table.names))
    return with_missing_codes(table, (x for x in asked.missing_codes if x[0] in table.names))


def _with_own_numbers(table: Dataset) -> Dataset:
    """Turn a text column into numbers if all its remaining labels are numbers.

    A column is read as text if any cell is text, and that cell may now be in the separate cohort.
    """
    columns = {}
    for name in table.names if table.source else ():
        column = table.coded(name)
        if _has_text(column.levels) and name not in (table.given("text") or ()):
            numbers = _spelled_numbers(table, name)
            if len(numbers) == len(column.levels):
                columns[name] = relabelled(column.codes, list(numbers.values()))
    findings = (x for x in table.findings if x.code != "mixed_numbers" or x.column not in columns)
    return evolve(table.with_columns(columns), findings=tuple(findings))


def _with_known_spellings(held: Dataset, others: Dataset) -> Dataset:
    """Spell the cohort's numbers as the other rows do, so that "7" and 7 are one level."""
    columns, levels_of = {}, dict(zip(others.names, others.levels, strict=True))
    for name, levels in zip(held.names, held.levels, strict=True):
        known = set(levels_of.get(name, levels))
        if _has_text(known.union(levels)) and not known.issuperset(levels):
            spelled = reversed(_spelled_numbers(others, name).items())
            label_of, is_text = {number: label for label, number in spelled}, _has_text(known)
            changed = {
                label: label_of.get(number, label if is_text else number)
                for label, number in _spelled_numbers(held, name).items()
                if label not in known
            }
            columns[name] = relabelled(held.coded(name).codes, [changed.get(x, x) for x in levels])
    return held.with_columns(columns)


def _has_text(labels: Iterable[Label]) -> bool:
    return any(isinstance(label, str) for label in labels)


def _spelled_numbers(table: Dataset, name: str) -> dict[Label, Number]:
    """Return the number that each label of a column is or spells, if there is one."""
    measures = read_measures(table, name, plain=True)
    # If 1.250 is ambiguous, take the point as a decimal point, as the file reader does.
    numbers = {
        label: readings(str(label))[0] if number is None and "," not in str(label) else number
        for label, (sign, number, _) in measures.items()
        if not sign
    }
    return {label: number for label, number in numbers.items() if number is not None}
