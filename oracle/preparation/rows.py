"""Blanks, missing codes, filters and counts (PRE-2 to PRE-5)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from oracle.preparation.labels import (
    Label,
    Labels,
    Reading,
    as_labels,
    is_number,
    is_whole,
    meaning,
    spelled,
)

Columns: TypeAlias = Mapping[str, Labels]
Plan: TypeAlias = Mapping[str, Any]
"""What the user asked for, as `casmi_ref.data.Preparation.to_dict` gives it, with exact names."""


class RowStep(NamedTuple):
    """One step that changes the number of rows, with its reason (PRE-7)."""

    reason: str
    column: str | None
    before: int
    after: int


def empty_cells(table: Columns, name: str, reading: Reading) -> Sequence[bool]:
    """Tell for each cell whether it was empty. A token such as NA is missing, but not empty."""
    return reading.empty[name] if name in reading.empty else [x is None for x in table[name]]


def with_blanks_meanings(reading: Reading, plan: Plan) -> Reading:
    """Record the number that each blank's label spells, as the reader may not have seen it."""
    meanings = dict(reading.meanings)
    for name, label in dict(plan.get("blanks", ())).items():
        if is_number(number := spelled(label, {})):
            meanings[name] = {label: number, **meanings.get(name, {})}
    return replace(reading, meanings=meanings)


def with_blanks(table: Columns, plan: Plan, reading: Reading) -> Columns:
    """Fill the empty cells of each column with the label that the plan gives for them (PRE-2)."""
    filled = dict(table)
    for name, given in dict(plan.get("blanks", ())).items():
        has_text = any(isinstance(x, str) for x in table[name])
        label = given if has_text else spelled(given, reading.meanings.get(name, {}))
        cells = zip(table[name], empty_cells(table, name, reading), strict=True)
        filled[name] = [label if is_empty else x for x, is_empty in cells]
    return filled


def without_codes(table: Columns, plan: Plan, reading: Reading) -> Columns:
    """Make the cells that hold one of the user's missing-value codes missing (PRE-3)."""
    cleared = dict(table)
    for name, codes in _by_column(table, plan.get("missing_codes", ()), reading).items():
        cleared[name] = [None if x in codes else x for x in table[name]]
    return cleared


def chosen_rows(table: Columns, plan: Plan, reading: Reading) -> tuple[list[int], list[RowStep]]:
    """Return the numbers of the rows that pass the filters, and the steps that chose them.

    Each row's number is repeated by its count, if there is a count column (PRE-4, PRE-5).
    """
    rows, flow = list(range(len(next(iter(table.values()))))), []
    for name, labels in _by_column(table, plan.get("where", ()), reading).items():
        if not labels <= set(table[name]):
            raise ValueError(f"a label of the filter on {name!r} matches no row")
        passing = [row for row in rows if table[name][row] in labels]
        flow.append(RowStep("where", name, len(rows), len(passing)))
        rows = passing
    if plan.get("count") is not None:
        name = plan["count"]
        counts = {row: meaning(table[name][row], reading.meanings.get(name, {})) for row in rows}
        if not all(is_whole(count) and count >= 0 for count in counts.values()):
            raise ValueError(f"every count in {name!r} must be a whole number from 0")
        counted = [row for row in rows if counts[row]]
        repeated = [row for row in counted for _ in range(int(counts[row]))]
        flow.append(RowStep("zero_count", name, len(rows), len(counted)))
        flow.append(RowStep("count", name, len(counted), len(repeated)))
        rows = repeated
    if not rows:
        raise ValueError("no row is left")
    return rows, flow


def _by_column(table: Columns, given: Any, reading: Reading) -> dict[str, set[Label]]:
    """Collect the user's labels by column. `given` maps names to labels, or lists such pairs."""
    labels: dict[str, set[Label]] = {}
    for name, each in given.items() if isinstance(given, Mapping) else given:
        matching = as_labels(each, table[name], reading.meanings.get(name, {}))
        labels.setdefault(name, set()).update(matching)
    return labels
