"""Match the labels that a user names with those of a column, and recode its cells."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from casmi_ref.common.errors import ParameterError, as_list
from casmi_ref.common.notices import Notice
from casmi_ref.common.text import counted, listed
from casmi_ref.data.cells.dates import possible_dates
from casmi_ref.data.cells.numbers import readings
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.columns import Column, Label, relabelled
from casmi_ref.data.dataset import Dataset, Decision
from casmi_ref.data.findings import Finding, quoted
from casmi_ref.data.labels import column_name, label_key
from casmi_ref.data.names import expand

LabelLists = tuple[tuple[str, tuple[Label, ...]], ...]
# A mapping from column to labels, or a list of (column, labels) pairs.
ByColumn = Mapping[Any, object] | Iterable[Sequence[object]]


def _by_column(given: ByColumn) -> list[tuple[str, object]]:
    pairs = given.items() if isinstance(given, Mapping) else given
    pairs = list(pairs) if isinstance(pairs, Iterable) else [pairs]
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise ParameterError(f"Expected a mapping from column to labels, not {given!r}.")
    return [(column_name(name), value) for name, value in pairs]


def label_lists(given: ByColumn) -> LabelLists:
    """Check the labels that a user gives for each column. Two entries for a column become one."""
    lists: dict[str, dict[Label, None]] = {}
    for name, value in _by_column(given):
        labels = list(map(label_key, as_list(value)))
        if not labels:
            raise ParameterError(f"The list of labels for {name!r} is empty. Give at least one.")
        # A set has no order of its own, and a record must not vary from run to run.
        labels = sorted(labels, key=repr) if isinstance(value, set | frozenset) else labels
        lists.setdefault(name, {}).update(dict.fromkeys(labels))
    return tuple((name, tuple(labels)) for name, labels in lists.items())


def missing_code_lists(given: ByColumn) -> LabelLists:
    """Check the missing codes that a user gives for each column."""
    lists = label_lists(given)
    for name, labels in lists:
        if None in labels:
            raise ParameterError(f"A missing code of {name!r} is empty. Leave it out.")
    return lists


def blank_labels(given: ByColumn) -> tuple[tuple[str, Label], ...]:
    """Check the label that a user gives to each column's empty cells."""
    lists = label_lists(given)
    for name, labels in lists:
        if len(labels) > 1 or None in labels:
            raise ParameterError(f"The empty cells of {name!r} need one label, such as N.")
    return tuple((name, labels[0]) for name, labels in lists)


def matching_level(label: Label, levels: Collection[Label]) -> Label | None:
    """Return the level that a user's label refers to, or None.

    A command line gives only text, so "7.0" also matches the number 7 if no text level matches.

    >>> matching_level("7.0", [7, 9]), matching_level("7", ["7", 7]), matching_level(7, ["7"])
    (7, '7', None)
    """
    if label not in levels and isinstance(label, str):
        label = readings(label)[0]
    return label if label in levels else None


def similar_level(label: Label, dataset: Dataset, name: str) -> Label | None:
    """Find the level that an unmatched label may mean, as "true" may mean TRUE."""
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


def suggest_label(label: Label, dataset: Dataset, name: str) -> str:
    """Return a hint such as " Did you mean 'Yes'?" for a label that matches no level, or ""."""
    if (level := similar_level(label, dataset, name)) is not None:
        return f" Did you mean {level!r}?"
    for level in dataset.coded(name).observed():
        if isinstance(level, str) and "," in level and level.partition(",")[0].strip() == label:
            return f" For {quoted(level)} in a flag, put double quotes around it."
    return ""


def unmatched_notice(rule: str, dataset: Dataset, name: str, labels: Sequence[Label]) -> Notice:
    """Make the notice for a rule that names labels which its column lacks."""
    summary = f"The {rule} of {name} names labels that it does not hold. Check the spelling."
    detail = f"They are: {listed([quoted(label) for label in labels])}."
    detail += suggest_label(labels[0], dataset, name)
    return Notice("unmatched_labels", summary, (name,), detail)


def without_levels(column: Column, labels: Collection[Label]) -> Column:
    """Make these labels missing."""
    return relabelled(column.codes, [None if each in labels else each for each in column.levels])


def with_blanks(dataset: Dataset, blanks: Iterable[tuple[str, Label]]) -> Dataset:
    """Set each named column's empty cells to its label."""
    columns, notices, decisions = {}, [], []
    for name, label in blanks:
        column, empty = dataset.coded(name), dataset.empty_cells(name)
        codes = np.where(empty, len(column.levels), column.codes.astype(np.intp))
        n_cells = int(empty.sum())
        level = _as_level(label, column) if n_cells else None
        columns[name] = relabelled(codes, [*column.levels, level])
        summary = f"Took {counted(n_cells, 'empty cell')} of {name} as a level."
        if still := columns[name].count_missing():
            summary += f" It still has {counted(still, 'cell')} marked as missing, as by NA."
        notices.append(Notice("blanks_filled", summary, (name,), f"The level is {quoted(label)}."))
        if level is not None and level not in column.levels:
            notices += _split_notice(level, dataset, name)
        decisions.append(Decision("blank", {"column": name, "cells": n_cells}, given=True))
    findings = (_without_empty_cells(x) if x.column in columns else x for x in dataset.findings)
    dataset = evolve(dataset, findings=tuple(filter(None, findings)))
    return dataset.with_columns(columns).with_notes(notices, decisions)


def with_missing_codes(dataset: Dataset, codes: Iterable[tuple[str, Sequence[Label]]]) -> Dataset:
    """Turn the given codes, such as 999, into missing values in each named column."""
    columns, notices, decisions = {}, [], []
    for name, labels in codes:
        column = dataset.coded(name)
        observed = column.observed()
        levels = {label: matching_level(label, observed) for label in labels}
        matched = set(levels.values()) - {None}
        n_cells = sum(observed[level] for level in matched)
        summary = f"Took {counted(n_cells, 'cell')} of {name} as missing, by its codes."
        detail = f"The codes are: {listed([quoted(label) for label in labels])}."
        notices += [Notice("missing_codes", summary, (name,), detail)] if n_cells else []
        if unmatched := [label for label, level in levels.items() if level is None]:
            notices.append(unmatched_notice("list of missing codes", dataset, name, unmatched))
        columns[name] = without_levels(column, matched)
        decisions.append(Decision("missing_code", {"column": name, "cells": n_cells}, given=True))
    return dataset.with_columns(columns).with_notes(notices, decisions)


def expand_codes(
    text: str, codes: Sequence[Label], table: Dataset, aside: Collection[str]
) -> list[tuple[str, Sequence[Label]]]:
    """Pair each missing code with the columns that match the pattern `text` and hold that code.

    A code that no such column holds is paired with the first, so that it is reported as unmatched.
    """
    seen = {name: table.coded(name).observed() for name in expand([text], table.names, aside)}
    holders = {c: [x for x in seen if matching_level(c, seen[x]) is not None] for c in codes}
    return [(name, [code]) for code in codes for name in holders[code] or list(seen)[:1]]


def _split_notice(new_level: Label, dataset: Dataset, name: str) -> list[Notice]:
    if (level := similar_level(new_level, dataset, name)) is None:
        return []
    summary = (
        f"The empty cells of {name} became a new level, beside one that may mean the same. To "
        "join that one, give --blank its exact label or code."
    )
    return [Notice("similar_labels", summary, (name,), f"It is {quoted(level)}.")]


def _as_level(label: Label, column: Column) -> Label:
    """Read a label such as "0" as a number in a column that holds no text."""
    if not isinstance(label, str) or any(isinstance(level, str) for level in column.levels):
        return label
    number = readings(label)[0]
    return label if number is None else number


def _without_empty_cells(finding: Finding) -> Finding | None:
    if finding.code != "missing_values":
        return finding
    tokens = tuple((token, n) for token, n in finding.counts if token)
    return evolve(finding, counts=tokens) if tokens else None


def recoded(
    dataset: Dataset,
    name: str,
    column: Column,
    code: str,
    action: str,
    facts: Mapping[str, object],
    detail: str = "",
) -> Dataset:
    """Replace one column, and add a notice and a decision with its coverage before and after."""
    before, after = dataset.coded(name).coverage(), column.coverage()
    summary = f"{action}. Coverage went from {before:.1%} to {after:.1%}."
    notice = Notice(code, summary, (name,), detail)
    value = {"column": name, **facts, "coverage_before": before, "coverage_after": after}
    meanings = dataset.value_labels.get(name, {})
    meanings = {level: meanings[level] for level in column.levels if level in meanings}
    value_labels = {k: v for k, v in {**dataset.value_labels, name: meanings}.items() if v}
    dataset = evolve(dataset.with_columns({name: column}), value_labels=value_labels)
    return dataset.with_notes([notice], [Decision(code, value, given=True)])
