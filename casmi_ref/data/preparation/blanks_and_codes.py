"""What a column's empty cells and special codes stand for (PRE-2, PRE-3)."""

from collections.abc import Iterable, Sequence

import numpy as np
from attrs import evolve

from casmi_ref.data.cells.numbers import readings
from casmi_ref.data.columns import Column, Label, relabelled
from casmi_ref.data.dataset import Dataset, Decision, stacked
from casmi_ref.data.findings import Finding, quoted
from casmi_ref.data.preparation.matching import (
    matching_level,
    similar_level,
    unmatched_notice,
    without_levels,
)
from casmi_ref.method.table import MISSING
from casmi_ref.notices import Notice
from casmi_ref.wording.text import counted, listed


def with_blanks(dataset: Dataset, blanks: Iterable[tuple[str, Label]]) -> Dataset:
    """The table as read, with each named column's empty cells set to its label."""
    for name, label in blanks:
        column, empty = dataset.coded(name), dataset.empty_cells(name)
        codes = np.where(empty, len(column.levels), column.codes.astype(np.intp))
        n_cells = int(empty.sum())
        level = _as_level(label, column) if n_cells else None
        filled = relabelled(codes, [*column.levels, level])
        summary = f"Took {counted(n_cells, 'empty cell')} of {name} as a level."
        if still := int(np.count_nonzero(filled.codes == MISSING)):
            summary += f" It still has {counted(still, 'cell')} marked as missing, as by NA."
        notices = [Notice("blanks_filled", summary, (name,), f"The level is {quoted(label)}.")]
        if level is not None and level not in column.levels:
            notices += _split_notice(level, dataset, name)
        findings = filter(None, (_without_empty_cells(each, name) for each in dataset.findings))
        dataset = evolve(dataset, findings=tuple(findings))
        dataset = _replaced(dataset, name, filled, "blank", n_cells, notices)
    return dataset


def with_missing_codes(dataset: Dataset, codes: Iterable[tuple[str, Sequence[Label]]]) -> Dataset:
    """The table in which each named column's codes are missing."""
    for name, labels in codes:
        column = dataset.coded(name)
        observed = column.observed()
        levels = {label: matching_level(label, observed) for label in labels}
        matched = set(levels.values()) - {None}
        n_cells = sum(observed[level] for level in matched)
        summary = f"Took {counted(n_cells, 'cell')} of {name} as missing, by its codes."
        detail = f"The codes are: {listed([quoted(label) for label in labels])}."
        notices = [Notice("missing_codes", summary, (name,), detail)] if n_cells else []
        if unmatched := [label for label, level in levels.items() if level is None]:
            notices.append(unmatched_notice("list of missing codes", dataset, name, unmatched))
        column = without_levels(column, matched)
        dataset = _replaced(dataset, name, column, "missing_code", n_cells, notices)
    return dataset


def _split_notice(new_level: Label, dataset: Dataset, name: str) -> list[Notice]:
    if (level := similar_level(new_level, dataset, name)) is None:
        return []
    summary = (
        f"The empty cells of {name} became a new level, beside one that may mean the same. To "
        "join that one, give --blank its exact label or code."
    )
    return [Notice("similar_labels", summary, (name,), f"It is {quoted(level)}.")]


def _as_level(label: Label, column: Column) -> Label:
    """A label such as "0" is a number in a column that holds no text."""
    if not isinstance(label, str) or any(isinstance(level, str) for level in column.levels):
        return label
    number = readings(label)[0]
    return label if number is None else number


def _without_empty_cells(finding: Finding, name: str) -> Finding | None:
    if (finding.code, finding.column) != ("missing_values", name):
        return finding
    tokens = tuple((token, n) for token, n in finding.counts if token)
    return evolve(finding, counts=tokens) if tokens else None


def _replaced(
    dataset: Dataset, name: str, column: Column, step: str, n_cells: int, notices: list[Notice]
) -> Dataset:
    codes, levels = stacked(dataset.codes, dataset.levels, {dataset.names.index(name): column})
    decision = Decision(step, {"column": name, "cells": n_cells}, given=True)
    return evolve(
        dataset,
        codes=codes,
        levels=levels,
        table_notices=(*dataset.table_notices, *notices),
        decisions=(*dataset.decisions, decision),
    )
