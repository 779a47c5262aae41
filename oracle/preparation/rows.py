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
    """One reason why the number of rows changed (PRE-7)."""

    reason: str
    column: str | None
    before: int
    after: int


def empty_cells(table: Columns, name: str, reading: Reading) -> Sequence[bool]:
    """Whether each cell was empty, and not a token for a missing value."""
    return reading.empty[name] if name in reading.empty else [x is None for x in table[name]]


def with_blanks_meanings(reading: Reading, plan: Plan) -> Reading:
    """A blank's label, which the reader may never have met, means the number that it spells."""
    meanings = dict(reading.meanings)
    for name, label in dict(plan.get("blanks", ())).items():
        if is_number(number := spelled(label, {})):
            meanings[name] = {label: number, **meanings.get(name, {})}
    return replace(reading, meanings=meanings)


def with_blanks(table: Columns, plan: Plan, reading: Reading) -> Columns:
    """PRE-2."""
    filled = dict(table)
    for name, given in dict(plan.get("blanks", ())).items():
        has_text = any(isinstance(x, str) for x in table[name])
        label = given if has_text else spelled(given, reading.meanings.get(name, {}))
        cells = zip(table[name], empty_cells(table, name, reading), strict=True)
        filled[name] = [label if is_empty else x for x, is_empty in cells]
    return filled


def without_codes(table: Columns, plan: Plan, reading: Reading) -> Columns:
    """PRE-3."""
    cleared = dict(table)
    for name, codes in _by_column(table, plan.get("missing_codes", ()), reading).items():
        cleared[name] = [None if x in codes else x for x in table[name]]
    return cleared


def chosen_rows(table: Columns, plan: Plan, reading: Reading) -> tuple[list[int], list[RowStep]]:
    """The numbers of the rows that pass the filters, each as often as it counts (PRE-4, PRE-5)."""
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
    """The user's labels for each column. `given` maps names to labels, or lists such pairs."""
    labels: dict[str, set[Label]] = {}
    for name, each in given.items() if isinstance(given, Mapping) else given:
        matching = as_labels(each, table[name], reading.meanings.get(name, {}))
        labels.setdefault(name, set()).update(matching)
    return labels
