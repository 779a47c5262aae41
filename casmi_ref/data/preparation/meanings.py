"""What the labels of a column stand for: numbers, limits such as `<0.5`, or dates."""

from collections.abc import Collection
from typing import Any

from casmi_ref.data.cells.dates import is_date
from casmi_ref.data.cells.measurements import possible_numbers
from casmi_ref.data.columns import Label, is_number
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.preparation.identifiers import MANY_VALUES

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
