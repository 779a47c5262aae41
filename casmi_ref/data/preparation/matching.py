"""The labels that a user names, matched with those that a column holds."""

from collections.abc import Collection, Iterator, Sequence

from casmi_ref.data.cells.dates import possible_dates
from casmi_ref.data.cells.numbers import readings
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.columns import Column, Label, relabelled
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.findings import quoted
from casmi_ref.notices import Notice
from casmi_ref.wording.text import listed


def matching_level(label: Label, levels: Collection[Label]) -> Label | None:
    """The level that equals the label, or else the number that it spells. None if there is none.

    A command line can give only text, also for a column of numbers.

    >>> matching_level("7.0", [7, 9]), matching_level("7", ["7", 7]), matching_level(7, ["7"])
    (7, '7', None)
    """
    if label not in levels and isinstance(label, str):
        label = readings(label)[0]
    return label if label in levels else None


def similar_level(label: Label, dataset: Dataset, name: str) -> Label | None:
    """A level that may be meant by a label which matches none, as TRUE is by the file's "true"."""
    wanted, described = set(_spellings(label)), dataset.value_labels.get(name, {})
    for level in dataset.coded(name).observed():
        if not wanted.isdisjoint([*_spellings(level), *_spellings(described.get(level))]):
            return level
    return None


def _spellings(label: Label) -> Iterator[object]:
    if label is not None:
        text = cell_text(label)
        yield "".join(text.casefold().split())
        yield from set(readings(text)) - {None}
        yield from possible_dates(text)


def guess(label: Label, dataset: Dataset, name: str) -> str:
    """A sentence, with a space before it, on what may have been meant. It may be empty."""
    if (level := similar_level(label, dataset, name)) is not None:
        return f" Did you mean {level!r}?"
    for level in dataset.coded(name).observed():
        if isinstance(level, str) and "," in level and level.partition(",")[0].strip() == label:
            return f" For {quoted(level)} in a flag, put double quotes around it."
    return ""


def unmatched_notice(rule: str, dataset: Dataset, name: str, labels: Sequence[Label]) -> Notice:
    """The notice for a rule that names labels which its column lacks."""
    summary = f"The {rule} of {name} names labels that it does not hold. Check the spelling."
    detail = f"They are: {listed([quoted(label) for label in labels])}."
    detail += guess(labels[0], dataset, name)
    return Notice("unmatched_labels", summary, (name,), detail)


def without_levels(column: Column, labels: Collection[Label]) -> Column:
    """The column in which these labels are missing."""
    return relabelled(column.codes, [None if each in labels else each for each in column.levels])


def without_unused_levels(column: Column) -> Column:
    """The column with only the levels that occur, so that no other can block its binning."""
    if isinstance(column.levels, range) or column.counts().all():
        return column
    return without_levels(column, set(column.levels) - set(column.observed()))
