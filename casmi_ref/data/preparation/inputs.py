"""Put X and y, in the forms that Python users hold them, into one table."""

from collections.abc import Iterable, Mapping
from typing import cast

import numpy as np
from attrs import evolve

from casmi_ref.common.errors import DataError
from casmi_ref.common.notices import Notice
from casmi_ref.data.columns import Column
from casmi_ref.data.dataset import ColumnLike, Dataset, TableLike
from casmi_ref.data.formats.frames import as_dataset
from casmi_ref.data.labels import check_same_index, column_name, column_names, is_name

SURVIVAL_REFUSAL = (
    "y has several values a row, as an (event, time) outcome does, and CASMI cannot allow for "
    "censoring. Give one categorical outcome, such as death within a fixed follow-up."
)
_ALSO_A_FEATURE = "The outcome {} is also a feature. Drop it from X, or give its name as y."
# Maps each outcome's name in the table to its original name. They differ if X has that name too.
OutcomeNames = dict[str, str]


def with_outcome(X: TableLike, y: ColumnLike) -> tuple[Dataset, OutcomeNames]:
    """Return one table of X and the outcome, and the outcome's name.

    y is the outcome's values, which are added as the last column, or the name of a column of X.
    """
    return with_outcomes(X, [y]) if is_name(y) else _joined(X, y, as_outcome(y))


def with_outcomes(X: TableLike, outcomes: object) -> tuple[Dataset, OutcomeNames]:
    """Return one table of X and several outcomes, and the outcomes' names.

    `outcomes` is a list of names of columns of X, or a separate table.
    """
    if is_name(outcomes):
        outcomes = [outcomes]
    elif isinstance(outcomes, Iterable) and not _is_table(outcomes):
        outcomes = list(outcomes)
        if not outcomes:
            raise DataError("There are no outcomes. Name at least one.")
    if not isinstance(outcomes, list) or not all(map(is_name, outcomes)):
        return _joined(X, outcomes, as_dataset(cast(TableLike, outcomes)))
    table = as_dataset(X)
    return table, {name: name for name in map(table.resolve, column_names(outcomes))}


def with_groups(table: Dataset, groups: ColumnLike) -> tuple[Dataset, str]:
    """Add a column with each row's group to the table, and return that column's name too."""
    column = as_dataset({"groups": groups})
    if column.n_rows != table.n_rows:
        raise DataError(
            f"X has {table.n_rows:,} rows, but groups has {column.n_rows:,}. "
            "Give one group for each row."
        )
    table = _appended(table, column, "group")
    return table, table.names[-1]


def as_outcome(y: ColumnLike | None) -> Dataset:
    """Turn y, a column of values or a table of one column, into a Dataset."""
    if y is None:
        raise DataError("There is no outcome. Give y: its values, or the name of a column.")
    if len(getattr(getattr(y, "dtype", None), "names", None) or ()) > 1:
        raise DataError(SURVIVAL_REFUSAL)
    if not _is_table(y):
        name = getattr(y, "name", None)
        values = y if isinstance(y, Iterable) or not hasattr(y, "__array__") else np.asarray(y)
        return as_dataset({name if isinstance(name, str) and name else "y": values})
    if isinstance(y, np.ndarray) and y.shape[1:] == (1,):
        return as_dataset({"y": y[:, 0]})
    outcomes = as_dataset(cast(TableLike, y))
    if len(outcomes.names) != 1:
        raise DataError(
            f"y has {len(outcomes.names):,} columns. Give one outcome, or use select_each. An "
            "(event, time) outcome cannot be used, as CASMI cannot allow for censoring."
        )
    return outcomes


def outcome_column(X: object, dataset: Dataset, y: ColumnLike | None) -> Column:
    """Return the outcome that goes with the rows of X, which has been encoded as `dataset`."""
    if is_name(y):
        return dataset.coded(column_name(y))
    outcome = as_outcome(y)
    _check_rows(X, y, dataset, outcome)
    return outcome.coded(outcome.names[0])


def _is_table(value: object) -> bool:
    return isinstance(value, Dataset | Mapping) or len(getattr(value, "shape", ())) > 1


def _joined(X: TableLike, y: object, outcomes: Dataset) -> tuple[Dataset, OutcomeNames]:
    features = as_dataset(X)
    _check_rows(X, y, features, outcomes)
    if not features.names:
        raise DataError("There are no features. Give at least one column besides the outcome.")
    copies = tuple(
        Notice("outcome_in_features", _ALSO_A_FEATURE.format(name), (name,))
        for name in outcomes.names
        if name in features.names and features.column(name) == outcomes.column(name)
    )
    table = _appended(features, outcomes, "outcome")
    names = dict(zip(table.names[len(features.names) :], outcomes.names, strict=True))
    return table.with_notes(copies), names


def _appended(table: Dataset, more: Dataset, role: str) -> Dataset:
    """Add columns without copying the table. A name in use gets the role added: "y (outcome)"."""
    names: dict[str, str] = {}
    for name in more.names:
        unique = name
        while unique in table.names or unique in names.values():
            unique += f" ({role})"
        names[name] = unique
    findings = tuple(evolve(each, column=names[each.column]) for each in more.findings)
    return evolve(
        table,
        names=(*table.names, *names.values()),
        codes=table.blocks + more.blocks,
        levels=table.levels + more.levels,
        table_notices=table.table_notices + more.table_notices,
        findings=table.findings + findings,
    )


def _check_rows(X: object, y: object, features: Dataset, outcomes: Dataset) -> None:
    if features.names and features.n_rows != outcomes.n_rows:
        raise DataError(
            f"X has {features.n_rows:,} rows, but y has {outcomes.n_rows:,}. "
            "Give one outcome for each row."
        )
    check_same_index(*(c for t in (X, y) for c in (t.values() if isinstance(t, Mapping) else [t])))
