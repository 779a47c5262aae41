"""From a table and its outcomes to the samples that the method takes."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from casmi_ref.data.columns import Column
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.frames import as_dataset
from casmi_ref.data.labels import check_same_index, column_name, column_names, is_name
from casmi_ref.data.preparation.advice import (
    counts_advice,
    feature_advice,
    is_surely_survival,
    outcome_advice,
)
from casmi_ref.errors import DataError
from casmi_ref.method.table import Sample
from casmi_ref.notices import Notice

Advised = tuple[Sample, tuple[Notice, ...]]
SURVIVAL_REFUSAL = (
    "y has several values a row, as an (event, time) outcome does, and CASMI cannot allow for "
    "censoring. Give one categorical outcome, such as death within a fixed follow-up."
)


def as_sample(X: Any, y: Any) -> Advised:
    """The sample and its notices, where `y` is a column of values or names a column of `X`."""
    if is_name(y):
        dataset = as_dataset(X)
        sample, notices = named_sample(dataset, column_name(y))
        return sample, tuple(dict.fromkeys(notices + counts_advice(dataset)))
    outcomes = as_outcome(y)
    return _paired(X, y, outcomes)[0]


def as_samples(X: Any, outcomes: Any) -> tuple[Advised, ...]:
    """A sample for each outcome, given as names of columns of `X`, or as a table of their own.

    No outcome is a feature for another.
    """
    outcomes = _listed(outcomes)
    if not isinstance(outcomes, list) or not all(map(is_name, outcomes)):
        return _paired(X, outcomes, as_dataset(outcomes))
    dataset, names = table_with_outcomes(X, outcomes)
    return tuple(named_sample(dataset, name, names) for name in names)


def one_table(X: Any, y: Any) -> tuple[Dataset, str]:
    """The columns of X and then y, unless y names one of them; and the outcome's name."""
    table, names = table_with_outcomes(X, [y]) if is_name(y) else _joined(X, y, as_outcome(y))
    return table, names[0]


def table_with_outcomes(X: Any, outcomes: Any) -> tuple[Dataset, list[str]]:
    """The same for several outcomes: names of columns of X, or a table of their own."""
    outcomes = _listed(outcomes)
    if not isinstance(outcomes, list) or not all(map(is_name, outcomes)):
        return _joined(X, outcomes, as_dataset(outcomes))
    dataset = as_dataset(X)
    return dataset, list(dict.fromkeys(map(dataset.resolve, column_names(outcomes))))


def _listed(outcomes: Any) -> Any:
    """A table as it is, and anything else that can be a list as one."""
    if is_name(outcomes):
        return [outcomes]
    if _is_table(outcomes) or not isinstance(outcomes, Iterable):
        return outcomes
    if not (outcomes := list(outcomes)):
        raise DataError("There are no outcomes. Name at least one.")
    return outcomes


def _joined(X: Any, y: Any, outcomes: Dataset) -> tuple[Dataset, list[str]]:
    features = as_dataset(X)
    _check_rows(X, y, features, outcomes)
    if not features.names:
        raise DataError("There are no features. Give at least one column besides the outcome.")
    names: dict[str, str] = {}
    for name in outcomes.names:
        names[name] = name
        while names[name] in features.names or list(names.values()).count(names[name]) > 1:
            names[name] += " (outcome)"
    leaks = tuple(notice for name in names for notice in _leak(features, outcomes, name))
    findings = tuple(evolve(each, column=names[each.column]) for each in outcomes.findings)
    table = evolve(
        features,
        names=(*features.names, *names.values()),
        codes=np.concatenate([features.codes, outcomes.codes]),
        levels=features.levels + outcomes.levels,
        table_notices=features.table_notices + outcomes.table_notices + leaks,
        findings=features.findings + findings,
    )
    return table, list(names.values())


def as_outcome(y: Any) -> Dataset:
    """A column of values, or a table of one column, as a Dataset."""
    if y is None:
        raise DataError("There is no outcome. Give y: its values, or the name of a column.")
    if len(getattr(getattr(y, "dtype", None), "names", None) or ()) > 1:
        raise DataError(SURVIVAL_REFUSAL)
    if not _is_table(y):
        name = getattr(y, "name", None)
        values = y if isinstance(y, Iterable) or not hasattr(y, "__array__") else np.asarray(y)
        return as_dataset({name if isinstance(name, str) and name else "y": values})
    outcomes = as_dataset(
        {"y": y[:, 0]} if isinstance(y, np.ndarray) and y.shape[1:] == (1,) else y
    )
    if len(outcomes.names) != 1:
        raise DataError(
            f"y has {len(outcomes.names):,} columns. Give one outcome, or use select_each. An "
            "(event, time) outcome cannot be used, as CASMI cannot allow for censoring."
        )
    return outcomes


def outcome_column(X: Any, dataset: Dataset, y: Any) -> Column:
    """The outcome that goes with the rows of `X`, which has been encoded as `dataset`."""
    if is_name(y):
        return dataset.coded(column_name(y))
    outcome = as_outcome(y)
    _check_rows(X, y, dataset, outcome)
    return outcome.coded(outcome.names[0])


def named_sample(dataset: Dataset, outcome: str, exclude: Iterable[str] = ()) -> Advised:
    """The sample for one column of the dataset, with the notices about the columns used."""
    outcome = dataset.resolve(outcome)
    used = dataset.without(set(map(dataset.resolve, exclude)) - {outcome})
    sample, advice = _advised(used.without([outcome]), used, outcome)
    return sample, used.notices + advice


def _is_table(value: Any) -> bool:
    return isinstance(value, Dataset | Mapping) or len(getattr(value, "shape", ())) > 1


def _check_rows(X: Any, y: Any, features: Dataset, outcomes: Dataset) -> None:
    if features.names and features.n_rows != outcomes.n_rows:
        raise DataError(
            f"X has {features.n_rows:,} rows, but y has {outcomes.n_rows:,}. "
            "Give one outcome for each row."
        )
    check_same_index(*(c for t in (X, y) for c in (t.values() if isinstance(t, Mapping) else [t])))


def _paired(X: Any, y: Any, outcomes: Dataset) -> tuple[Advised, ...]:
    features = as_dataset(X)
    _check_rows(X, y, features, outcomes)
    samples = []
    for name in outcomes.names:
        sample, advice = _advised(features, outcomes, name)
        reading = features.notices + outcomes.notices_without(set(outcomes.names) - {name})
        samples.append((sample, reading + advice + _leak(features, outcomes, name)))
    return tuple(samples)


def _advised(features: Dataset, outcomes: Dataset, name: str) -> Advised:
    outcome = outcomes.coded(name)
    if is_surely_survival(outcome.levels):
        raise DataError(SURVIVAL_REFUSAL)
    sample = Sample(features.names, features.codes, outcome.narrowed(), name)
    return sample, feature_advice(features) + outcome_advice(name, outcome)


def _leak(features: Dataset, outcomes: Dataset, name: str) -> tuple[Notice, ...]:
    if name not in features.names or features.column(name) != outcomes.column(name):
        return ()
    summary = f"The outcome {name} is also a feature. Drop it from X, or give its name as y."
    return (Notice("outcome_in_features", summary, (name,)),)
