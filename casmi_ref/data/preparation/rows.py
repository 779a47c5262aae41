"""Filter rows, repeat them by their counts, and record how many remain (PRE-4 to PRE-8)."""

import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from casmi_ref.common.errors import DataError, ParameterError, as_list
from casmi_ref.common.notices import Notice
from casmi_ref.common.text import counted, listed
from casmi_ref.data.cells.dates import is_date
from casmi_ref.data.cells.measurements import Limit, on_one_scale, read_measures, signed
from casmi_ref.data.cells.numbers import Number, readings
from casmi_ref.data.columns import Column, Label
from casmi_ref.data.dataset import Dataset, Decision, replace_columns
from casmi_ref.data.findings import quoted
from casmi_ref.data.labels import column_name, label_key
from casmi_ref.data.options import ReadOptions, looks_missing
from casmi_ref.data.preparation.recoding import (
    LabelLists,
    matching_level,
    suggest_label,
    with_missing_codes,
    without_levels,
)
from casmi_ref.data.preparation.spelling import split_condition
from casmi_ref.method.table import MISSING, Sample

Mask = NDArray[np.bool_]
Condition = tuple[str, str, Label]  # A column, a comparison and a value: ("age", ">=", 18).
_CELLS_A_ROW = 20
_COMPARE: dict[str, Callable[..., bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_LIKE_COMPARISON = re.compile(r"[<>]|!=|[0-9.]+(-|:|[.][.]| to )[0-9.]+$")
_DAY = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")


@frozen
class RowStep:
    """One step in the flow of rows, from the table as read to the sample that is scored.

    Attributes
    ----------
    reason : str
        "holdout", "where", "where_missing", "zero_count", "count" (which adds rows),
        "missing_outcome", "outcome_na", "outcome_code", "outcome_regrouped" or "listwise". PRE-7
        defines them.
    column : str or None
        The column whose values caused the step.
    before, after : int
        The number of rows before and after the step.
    """

    reason: str
    column: str | None
    before: int
    after: int


@frozen(eq=False)
class Rows:
    """Which rows are analysed, and the steps that chose them.

    `repeats` has a number for each row of the table as read: 0 if it is left out, else its count.
    """

    repeats: NDArray[np.int64]
    flow: tuple[RowStep, ...] = ()

    @property
    def n_rows(self) -> int:
        """The number of rows that are analysed."""
        return int(self.repeats.sum())

    @property
    def numbers(self) -> NDArray[np.intp]:
        """For each row that is analysed, its number from 1 in the table as read."""
        numbers = np.arange(1, len(self.repeats) + 1)
        return numbers.repeat(self.repeats) if self.flow else numbers

    def repeated(self, repeats: NDArray[np.int64], reason: str, column: str) -> "Rows":
        """Return the rows with new `repeats`, and record the step if the total changed.

        A filter is recorded even if it keeps every row.
        """
        step = RowStep(reason, column, self.n_rows, int(repeats.sum()))
        is_listed = step.before != step.after or reason == "where"
        return Rows(repeats, self.flow + (step,) * is_listed)

    def without(self, rows: Mask, reason: str, column: str) -> "Rows":
        """Leave out some rows, for the given reason."""
        return self.repeated(np.where(rows, 0, self.repeats), reason, column)


def checked_conditions(given: str | Iterable[str | Sequence[object]]) -> tuple[Condition, ...]:
    """Check conditions that are given as texts such as "age>=18", or as (column, sign, value)."""
    conditions = []
    for each in as_list(given):
        found: Sequence[object] = split_condition(each) if isinstance(each, str) else []
        for parts in found or [each]:
            match parts:
                case [name, "!=", value]:
                    conditions.append((column_name(name), "!=", label_key(value)))
                case [name, str(sign), value] if sign in _COMPARE:
                    conditions.append((column_name(name), sign, _bound(value)))
                case _:
                    raise ParameterError(
                        f"{each!r} is not a condition. Write one as 'age>=18' or 'arm!=C'."
                    )
    return tuple(conditions)


def _bound(value: object) -> Number | str:
    """Return the number that a value spells, or the day as ISO text."""
    text = str(label_key(value)).removesuffix(" 00:00:00")
    if _DAY.fullmatch(text) and is_date(text):
        return text
    if (number := readings(text)[0]) is None:
        raise ParameterError(
            f"Cannot compare with {value!r}. Give one number without a unit, such as 18.5, or a "
            "day such as 2021-12-31. For a range, give two conditions: 'age>=18' and 'age<65'."
        )
    return number


def chosen_rows(
    dataset: Dataset,
    where: Iterable[tuple[str, Sequence[Label]]],
    conditions: Iterable[Condition],
    count: str | None,
    options: ReadOptions,
) -> Rows:
    """Choose the rows that pass every filter and condition, each as often as its count says."""
    rows = Rows(np.ones(dataset.n_rows, np.int64))
    for name, labels in where:
        rows = rows.without(~passes(dataset, name, labels), "where", name)
    for name, sign, value in conditions:
        rows = rows.without(dataset.coded(name).codes == MISSING, "where_missing", name)
        if sign == "!=":
            fails = passes(dataset, name, [] if value is None else [value])
        else:
            fails = ~_meets(dataset, name, sign, value, rows.repeats > 0)
        rows = rows.without(fails, "where", name)
    if emptied := [step.column for step in rows.flow if not step.after]:
        if all(step.column == emptied[0] for step in rows.flow):
            raise DataError(f"No row passes the filter on {emptied[0]!r}. Widen it.")
        raise DataError(
            f"No row passes both the filter on {emptied[0]!r} and those before it. Widen one."
        )
    if count is None:
        return rows
    counts = _counts(count, dataset.coded(count), rows.repeats > 0, len(dataset.names), options)
    return rows.without(counts == 0, "zero_count", count).repeated(counts, "count", count)


def with_rows(dataset: Dataset, rows: Rows) -> Dataset:
    """Return the table of these rows, with a notice and a decision for each step."""
    if not rows.flow:
        return dataset
    dataset = take_rows(dataset, rows.repeats > 0)
    codes = dataset.codes
    if rows.n_rows > codes.shape[1]:
        codes = codes.repeat(rows.repeats[rows.repeats > 0], axis=1)
    decisions = (
        Decision(step.reason, {"column": step.column, "rows": [step.before, step.after]}, True)
        for step in rows.flow
    )
    dataset = evolve(dataset, codes=codes, spelled_missing={})
    return dataset.with_notes(map(_notice, rows.flow), decisions)


def take_rows(dataset: Dataset, kept: Mask) -> Dataset:
    """Return these rows, with only the levels that occur in them."""
    codes = dataset.codes.compress(kept, axis=1)
    columns = map(_without_unused_levels, map(Column, codes, dataset.levels))
    codes, levels = replace_columns(codes, dataset.levels, dict(enumerate(columns)))
    spelled = {
        name: np.packbits(np.unpackbits(bits, count=len(kept))[kept])
        for name, bits in dataset.spelled_missing.items()
    }
    return evolve(dataset, codes=codes, levels=levels, spelled_missing=spelled)


def _without_unused_levels(column: Column) -> Column:
    """Drop the levels that no row has. An unused text level would prevent binning."""
    if isinstance(column.levels, range) or column.counts().all():
        return column
    return without_levels(column, set(column.levels) - set(column.observed()))


def outcome_flow(
    rows: Rows, filled: Dataset, coded: Dataset, sample: Sample, found_codes: LabelLists
) -> tuple[RowStep, ...]:
    """Add steps to the flow for the rows that have no outcome, one step per cause (PRE-7).

    A row counts under the first cause that applies. `filled` is the table after empty cells got
    their labels, and `coded` is that table after the user's missing codes were applied.
    `found_codes` are the codes that `auto` found later.
    """
    name, remaining = sample.outcome_name, int(np.count_nonzero(sample.outcome != MISSING))
    if remaining == sample.n_rows:
        return rows.flow
    as_read = filled.coded(name).codes == MISSING
    by_token = as_read & ~filled.empty_cells(name) & (filled.given("na") is not None)
    rows = rows.without(as_read & ~by_token, "missing_outcome", name)
    rows = rows.without(by_token, "outcome_na", name)
    coded = with_missing_codes(coded, (x for x in found_codes if x[0] == name))
    rows = rows.without(coded.coded(name).codes == MISSING, "outcome_code", name)
    last = RowStep("outcome_regrouped", name, rows.n_rows, remaining)
    return rows.flow + (last,) * (remaining < rows.n_rows)


def _notice(step: RowStep) -> Notice:
    # The notice lists no `columns`, because it would then be dropped when that column is excluded.
    name, before, after = step.column, counted(step.before, "row"), step.after
    left_out = f"Left out {step.before - after:,} of {before}"
    if step.reason == "where":
        return Notice("rows_filtered", f"The filter on {name} kept {after:,} of {before}.")
    if step.reason == "where_missing":
        return Notice("rows_filtered", f"{left_out}, with {name} missing.")
    if step.reason == "zero_count":
        return Notice("zero_counts", f"{left_out}, whose count in {name} is 0.")
    return Notice("rows_counted", f"By the counts in {name}, {before} became {after:,}.")


def passes(dataset: Dataset, name: str, labels: Sequence[Label]) -> Mask:
    """Mark the rows that have one of these labels. A label that no row has is an error."""
    column = dataset.coded(name)
    observed = column.observed()
    wanted = {label: matching_level(label, observed) for label in labels if label is not None}
    if unmatched := [label for label, level in wanted.items() if level is None]:
        hint = suggest_label(unmatched[0], dataset, name)
        if not hint and _LIKE_COMPARISON.match(str(unmatched[0])):
            hint = f" To compare, write a condition such as {f'{name}>=1'!r}, or two for a range."
        if not hint and looks_missing(str(unmatched[0])) and MISSING in column.codes:
            hint = " An empty item, or in Python None, keeps the missing values."
        raise DataError(
            f"No row has {quoted(unmatched[0])} in {name!r}, so the filter may be misspelled."
            f"{hint} Its values are: {listed(list(map(quoted, observed)), 12) or 'none'}."
        )
    if None in labels and MISSING not in column.codes:
        raise DataError(f"No row has a missing value in {name!r}. Leave that out of the filter.")
    levels = set(wanted.values())
    is_wanted: Mask = np.array([*(level in levels for level in column.levels), None in labels])
    return is_wanted[column.codes]


def _meets(dataset: Dataset, name: str, sign: str, bound: Label, kept: Mask) -> Mask:
    """Mark the rows that meet a comparison such as >= 18 (PRE-8).

    Raise DataError if it cannot be decided for a row in `kept`, as for the value "<20" or for text.
    """
    column = dataset.coded(name)
    scale = on_one_scale(read_measures(dataset, name), column.observed())[1]
    meets: dict[Label, bool] = {}
    for label in column.take(kept).observed():
        ends = _day_of(label) if isinstance(bound, str) else _ends_of(scale.get(label))
        if len(answers := {_COMPARE[sign](end, bound) for end in ends}) != 1:
            remedy = (
                "Compare dates with a day, such as 2021-12-31, and numbers with a number."
                if (label in scale if isinstance(bound, str) else is_date(label))
                else "Change the condition, declare that value missing (--missing-code), or first "
                "leave its rows out with !=."
            )
            raise DataError(
                f"Cannot tell whether {quoted(label)} in {name!r} is {sign} {bound}. {remedy}"
            )
        meets[label] = answers.pop()
    return np.array([*(meets.get(level, False) for level in column.levels), False])[column.codes]


def unit_notices(dataset: Dataset, conditions: Iterable[Condition]) -> Iterator[Notice]:
    """Say in which unit each column was compared. A user who writes stay>3 may mean days."""
    for name in dict.fromkeys(name for name, sign, _ in conditions if sign in _COMPARE):
        if unit := on_one_scale(read_measures(dataset, name), dataset.coded(name).observed())[0]:
            yield Notice("rows_filtered", f"The unit in the filter on {name} is {unit!r}.")


def _day_of(label: Label) -> list[str]:
    return _DAY.findall(str(label)[:10])


def _ends_of(value: Number | Limit | None) -> list[Number]:
    """Return the two ends of the range that a limit such as <5 allows, or a number by itself."""
    if not isinstance(value, Limit):
        return [] if value is None else [value]
    far = -math.inf if "<" in value.sign else math.inf
    return [value.number if "=" in value.sign else math.nextafter(value.number, far), far]


def _counts(
    name: str, column: Column, kept: Mask, n_columns: int, options: ReadOptions
) -> NDArray[np.int64]:
    """Return each row's count, or 0 if it is not kept."""
    rows = column.take(kept)
    if n_missing := rows.count_missing():
        raise DataError(
            f"The count {name!r} is missing in {counted(n_missing, 'row')}. If an empty cell means "
            f"none, add --blank {name}=0; otherwise fill them in."
        )
    observed = rows.observed()
    count_of = {label: _whole_count(name, label) for label in observed}
    total = sum(count_of[label] * n for label, n in observed.items())
    if not total:
        raise DataError(f"Every count in {name!r} is 0, so there are no rows. Name another column.")
    n_cells = total * max(n_columns - 1, 1)
    options.check_limit("max_cells", n_cells, f"The number of cells that {name!r} stands for")
    # Scoring takes far more memory for a row than its few cells suggest.
    most_rows = max(options.max_cells, ReadOptions().max_cells) // _CELLS_A_ROW
    if total > most_rows:
        raise DataError(
            f"The counts in {name!r} add up to {total:,} rows, above the limit of {most_rows:,}. "
            f"If the machine has 80 bytes for each, raise --max-cells to {_CELLS_A_ROW * total}."
        )
    by_code = np.array([*(count_of.get(level, 0) for level in column.levels), 0], np.int64)
    return np.where(kept, by_code[column.codes], 0)


def _whole_count(name: str, label: Label) -> int:
    sign, pair = signed(label)
    values = set(pair) - {None}
    value = values.pop() if len(values) == 1 and not sign else None
    if isinstance(value, int) and value >= 0:
        return value
    remedy = "Sampling weights are not supported." if isinstance(value, float) else "Correct it."
    raise DataError(
        f"The count {name!r} holds {quoted(label)}, but a count is a number of observations: a "
        f"whole number, 0 or more. {remedy}"
    )
