"""Keep held-out rows out of the preparation, and then code them by what it learnt.

A fold learns the rules again from its training rows (AUT-7). A separate cohort is set aside before
any preparation (HOL-1 to HOL-3).
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from casmi_ref.common.errors import DataError, ParameterError
from casmi_ref.common.text import counted, listed
from casmi_ref.data.cells.measurements import Limit, Measure, on_one_scale, read_measures
from casmi_ref.data.cells.numbers import Number, readings
from casmi_ref.data.columns import Column, Label, code_type, relabelled
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.findings import quoted
from casmi_ref.data.labels import number_key
from casmi_ref.data.names import expand
from casmi_ref.data.preparation.binning import Bins, in_bins, learnt_cuts, on_scale
from casmi_ref.data.preparation.cohort import Cohort, HeldOut, Prepared
from casmi_ref.data.preparation.recoding import (
    LabelLists,
    matching_level,
    with_blanks,
    with_missing_codes,
)
from casmi_ref.data.preparation.regrouping import Regroup, mapped, pooled
from casmi_ref.data.preparation.rows import Mask, RowStep, chosen_rows, passes, take_rows, with_rows
from casmi_ref.data.preparation.rules import Rule, one_column
from casmi_ref.data.preparation.steps import Preparation, expand_patterns, prepare_table, resolved
from casmi_ref.method.table import MISSING, Codes, Sample

Positions = NDArray[np.integer]


@frozen(eq=False)
class _Cutting:
    """A rule whose cut points a fold learns from `scale`.

    A fold whose training rows have no value takes `usual_cuts`, which were learnt from all rows.
    """

    rule: Bins
    scale: Column
    usual_cuts: tuple[float, ...]


@frozen(eq=False)
class _Recoding:
    """How one feature is coded in a fold: `start` is binned, if need be, and then regrouped."""

    index: int
    start: Column
    cutting: _Cutting | None
    regroupings: tuple[Regroup, ...]

    def learnt_from(self, train: Positions, outcome: Codes) -> Column:
        column = self.start
        if cutting := self.cutting:
            seen = cutting.scale.take(train)
            has_values = seen.codes.max(initial=MISSING) != MISSING
            cuts = learnt_cuts(cutting.rule, seen, outcome) if has_values else cutting.usual_cuts
            column = in_bins(column, cuts)
        for rule in self.regroupings:
            column = mapped(rule, column)[0]
            keep = rule.keep
            if keep is None and rule.min_count is not None:
                counts = column.take(train).observed()
                keep = tuple(label for label, n in counts.items() if n >= rule.min_count)
            column = pooled(column, keep, rule.other)
        return column


@frozen(eq=False)
class FoldCoder:
    """Codes the rows of any fold. `unprepared` holds the features before bins and regrouping."""

    sample: Sample
    unprepared: Dataset
    _recodings: tuple[_Recoding, ...]

    def split(self, train: Positions, held: Positions) -> tuple[Sample, Sample]:
        """Return the training and the held-out rows, coded by what the training rows show."""
        sample, outcome = self.sample, self.sample.outcome[train]
        if columns := {each.index: each.learnt_from(train, outcome) for each in self._recodings}:
            widest = code_type(max(len(column.levels) for column in columns.values()))
            features = sample.features.astype(np.promote_types(widest, sample.features.dtype))
            for index, column in columns.items():
                features[index] = column.codes
            sample = evolve(sample, features=features)
        return sample.take(train), sample.take(held)


def fold_coder(prepared: Prepared) -> FoldCoder:
    """Make the coder for the folds of a prepared table. It reads the labels once for all folds.

    >>> from casmi_ref.data import Bins, Preparation, as_dataset
    >>> table = as_dataset({"age": [20, 30, 40, 50, 60, 70], "died": [0, 0, 0, 1, 1, 1]})
    >>> (prepared,) = Preparation(bins=[Bins("age", "frequency", 2)]).apply(table)
    >>> train, held = fold_coder(prepared).split(np.arange(4), np.array([4, 5]))
    >>> train.features.tolist(), held.features.tolist()
    ([[0, 0, 1, 1]], [[1, 1]])
    """
    table = (prepared.before_rules or prepared.dataset).without([prepared.outcome])
    rules: dict[str, list[tuple[Rule, Rule]]] = {}
    for asked, fitted in zip(prepared.asked_rules, prepared.rules, strict=True):
        rules.setdefault(asked.column, []).append((asked, fitted))
    recodings = [
        _recoding(index, one_column(table, name), rules[name])
        for index, name in enumerate(table.names)
        if any(asked != fitted for asked, fitted in rules.get(name, ()))
    ]
    return FoldCoder(prepared.sample, table, tuple(recodings))


def _recoding(index: int, table: Dataset, rules: list[tuple[Rule, Rule]]) -> _Recoding:
    name, (asked, fitted) = table.names[0], rules[0]
    regroupings = tuple(rule for rule, _ in rules if isinstance(rule, Regroup))
    if not (isinstance(asked, Bins) and isinstance(fitted, Bins)):
        return _Recoding(index, table.coded(name), None, regroupings)
    values, cuts = on_scale(table, name), fitted.cuts or ()
    # A mapping names bins by their cut points, so these cannot change from fold to fold.
    is_named = asked.method != "supervised" and any(rule.mapping for rule in regroupings)
    if asked.cuts is not None or is_named:
        return _Recoding(index, in_bins(values, cuts), None, regroupings)
    scale = on_scale(table, name, asked.method) if asked.method == "width" else values
    return _Recoding(index, values, _Cutting(asked, scale, cuts), regroupings)


def prepare_apart(
    holdout: LabelLists,
    preparation: Preparation,
    table: Dataset,
    outcomes: Sequence[str],
    include: Sequence[str],
    specification: int,
) -> Iterator[Prepared]:
    """Set a separate cohort aside, and prepare the other rows as if they were all (HOL-1)."""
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
        narrowed = _for_side(asked, others, held)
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
    """Attach a separate cohort to what was prepared from the `others` (HOL-2)."""
    # A pattern's codes apply to all its columns, also where only the cohort has them.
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
        asked, held = _for_side(asked, held, others), _with_recodings(held, asked)
        rows = chosen_rows(held, asked.where, asked.conditions, asked.count, asked.options)
        held = with_rows(held, rows)
        groups = None if asked.group is None else held.coded(asked.group)
    if asked.group is not None and groups is not None:
        known = others.coded(asked.group).take(prepared.row_numbers - 1)
        if shared := [quoted(x) for x in groups.observed().keys() & known.observed()]:
            raise DataError(
                f"The separate cohort shares {counted(len(shared), 'subject')} with the other "
                f"rows, by {asked.group!r}: {listed(sorted(shared), 3)}. Keep each subject on one "
                "side, or give different people different labels."
            )
    held_out = HeldOut(held, numbers[rows.numbers - 1], None if groups is None else groups.codes)
    return evolve(prepared, held_out=held_out)


def code_held_out(cohort: Cohort, name: str) -> tuple[Column, Mask]:
    """Code a column of the separate cohort by what was learnt from the training rows (HOL-3).

    Return the training rows followed by the cohort's rows, and which of the latter fit no bin.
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
    # Each list of labels follows a None, so a missing cell's code, -1, still points at a None.
    labels = [None, *known.levels, None, *column.levels]
    places = (known.codes[cohort.rows] + np.intp(1), column.codes + np.intp(len(known.levels) + 2))
    return relabelled(np.concatenate(places), labels), is_unbinned


def _in_learnt_bins(table: Dataset, rule: Bins, training: Dataset) -> Column:
    """Cut a column at the learnt points. A value whose bin cannot be told becomes missing."""
    name, cuts = rule.column, rule.cuts or ()
    unit = on_one_scale(read_measures(training, name), training.coded(name).observed())[0]
    # The training rows' labels are read too, since they may show which mark is the decimal one.
    column, both = table.coded(name), one_column(table, name)
    both = evolve(both, levels=((*column.levels, *training.coded(name).levels),))
    # The value 1 in the training rows' unit is added. It fixes the unit, and gives the conversion.
    scale = on_one_scale({**read_measures(both, name), None: Measure("", 1, unit)}, {None: 1})[1]
    limits = {
        x: value if isinstance(value, Limit) else Limit("", value) for x, value in scale.items()
    }
    places, ratio = dict[Label, float](), limits[None].number
    for label, (sign, number) in limits.items():
        value = Limit(sign, number if ratio == 1 else number_key(number / ratio) or 0)
        if not (sign and any(map(value.straddles, cuts))):
            places[label] = value.place
    return in_bins(relabelled(column.codes, list(map(places.get, column.levels))), cuts)


@contextmanager
def _prefixing_errors(place: str) -> Iterator[None]:
    """Put these words before the message of any error in the data."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{place} {error}") from error


def _for_side(preparation: Preparation, side: Dataset, other: Dataset) -> Preparation:
    """Fit the filters to one side of the split: the separate cohort, or the other rows.

    A label that only the other side has is dropped, as it would be refused here as misspelled.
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
    """Fill the blanks and remove the missing codes, in those columns that the table has."""
    table = with_blanks(table, (x for x in asked.blanks if x[0] in table.names))
    return with_missing_codes(table, (x for x in asked.missing_codes if x[0] in table.names))


def _with_own_numbers(table: Dataset) -> Dataset:
    """Read a file's column as numbers, if only the separate cohort's cells had made it text."""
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
    # The reader takes the point in 1.250 for a decimal one, unless something says otherwise.
    numbers = {
        label: readings(str(label))[0] if number is None and "," not in str(label) else number
        for label, (sign, number, _) in measures.items()
        if not sign
    }
    return {label: number for label, number in numbers.items() if number is not None}
