"""Recognising columns that name a subject, and so say nothing about a new one (AUT-4)."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from casmi_ref.data.cells.dates import is_date
from casmi_ref.data.cells.measurements import possible_numbers
from casmi_ref.data.columns import Column, Label, is_number
from casmi_ref.data.dataset import Dataset
from casmi_ref.method.table import MISSING

FEW_VALUES = 6  # A column with no more values is a set of categories, whatever they are.
MANY_VALUES = 20

_NAME = re.compile(
    "mrn|seqn|identifier|u?subj(ect)?|patient|participant|pid"
    "|(u?subj(ect)?|pat(ient)?|pt|participant|person|record|case|study|sample|row|seq)"
    "(id|no|nr|num|number)"
)
_CODE_NAME = re.compile("(site|center|centre|hospital|clinic|zip)(id|no|nr|num|number)?|.*code")


def words(name: str) -> list[str]:
    """The words of a column's name, in lower case.

    >>> words("patientID_2"), words("Lipid")
    (['patient', 'id'], ['lipid'])
    """
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


def names_subjects(name: str, column: Column) -> bool:
    """Whether the column has an identifier's name, or the layout of repeated visits."""
    parts = words(name)
    is_named = "id" in parts[:1] + parts[-1:] or bool(_NAME.fullmatch("".join(parts)))
    return is_named or _has_blocks(column)


def names_codes(name: str) -> bool:
    """Whether the name says that the column's numbers are codes, such as those of sites."""
    return bool(_CODE_NAME.fullmatch("".join(words(name))))


def is_repeated(column: Column) -> bool:
    """Whether at least half of the rows share their value with another."""
    counts = column.counts()
    return bool(2 * np.count_nonzero(counts == 1) <= counts.sum())


def numbers_the_rows(column: Column) -> bool:
    """Whether distinct whole numbers fill over half of their range, as chance ones would not."""
    counts = column.counts()
    if counts.max() > 1 or counts.sum() <= MANY_VALUES:
        return False
    values = [label for label in column.observed() if type(label) is int]
    return len(values) == counts.sum() and max(values) - min(values) < 2 * len(values)


def _has_blocks(column: Column) -> bool:
    """Whether each of many values has its rows together, and most have equally many."""
    if len(column.levels) <= MANY_VALUES:
        return False
    codes = column.codes[column.codes != MISSING]
    counts = np.bincount(codes)
    n_values = np.count_nonzero(counts)
    if n_values <= MANY_VALUES or np.count_nonzero(codes[1:] != codes[:-1]) >= n_values:
        return False
    return bool(5 * np.bincount(counts)[2:].max(initial=0) >= 4 * n_values)


Meaning = int | float | tuple[str, int | float] | str


def meanings(dataset: Dataset, name: str) -> dict[Label, Meaning]:
    """For each label that has one: its number, its sign and limit, or "date".

    >>> from casmi_ref.data import as_dataset
    >>> meanings(as_dataset({"crp": ["2.5", "<1", "2020-01-31", "lost"]}), "crp")
    {'2.5': 2.5, '2020-01-31': 'date', '<1': ('<', 1)}
    """
    result: dict[Label, Meaning] = {}
    for label, sign, options in possible_numbers(dataset, name, given(dataset, "decimal")):
        if len(options) == 1 and (value := options.pop()) is not None:
            result[label] = (sign, value) if sign else value
        elif is_date(label):
            result[label] = "date"
    return result


def is_declared_categorical(dataset: Dataset, name: str) -> bool:
    """Whether the column was asked for as text, or its source says that it holds categories."""
    if name in (given(dataset, "text") or ()):
        return True
    labelled = dataset.value_labels.get(name, {})
    if not labelled and name not in dataset.categorical:
        return False
    values = dataset.coded(name).observed().keys()
    # Whole tables are often cast to categories, measurements and all, so the type alone is weak.
    return labelled.keys() >= values or (name in dataset.categorical and len(values) <= MANY_VALUES)


def all_numbers(labels: Collection[Label]) -> bool:
    """Whether every label is a number."""
    return set(map(type, labels)) <= {int, float} or all(map(is_number, labels))


def given(dataset: Dataset, name: str) -> Any:
    """The value of a reading option that the user gave, or None."""
    return next((d.value for d in dataset.decisions if d.name == name and d.given), None)
