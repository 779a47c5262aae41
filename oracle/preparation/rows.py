"""Blanks, missing codes, filters and counts (PRE-2 to PRE-5, PRE-8)."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from oracle.preparation.cleaning import on_one_scale
from oracle.preparation.labels import (
    Label,
    Labels,
    Reading,
    as_labels,
    is_number,
    is_whole,
    meaning,
    present,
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
    """Add the numeric meaning of each label that fills empty cells, such as 0 for "0".

    The label comes from the plan, so the file reader may never have parsed it.
    """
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
    for name, sign, value in plan.get("conditions", ()):
        known = [row for row in rows if table[name][row] is not None]
        labels = {table[name][row] for row in known}
        meeting = _meeting(labels, sign, value, table[name], name, reading)
        passing = [row for row in known if table[name][row] in meeting]
        flow.append(RowStep("where_missing", name, len(rows), len(known)))
        flow.append(RowStep("where", name, len(known), len(passing)))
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


def _meeting(
    labels: set[Label], sign: str, value: Label, column: Labels, name: str, reading: Reading
) -> set[Label]:
    """Return those of a column's labels that meet a condition (PRE-8)."""
    if sign == "!=":
        (other,) = as_labels([value], column, reading.meanings.get(name, {}))
        if other is not None and other not in column:
            raise ValueError(f"the label of a condition on {name!r} matches no row")
        return labels - {other}
    if isinstance(value, str):
        meant = {x: str(x)[:10] for x in labels if re.match("[0-9]{4}(-[0-9]{2}){2}", str(x))}
    else:
        meant = dict(on_one_scale(present(column), reading.measures.get(name, {})))
    if not labels <= set(meant):
        raise ValueError(f"a value of {name!r} cannot be compared")
    return {x for x in labels if _side(meant[x], sign, value) in sign}


def _side(meant: Any, sign: str, bound: Any) -> str:
    """Say on which side of the bound a value lies: "<", "=" or ">"."""
    if not isinstance(meant, tuple):
        return "<" if meant < bound else ">" if meant > bound else "="
    side, limit = meant[0][0], meant[1]
    is_beyond = limit < bound if side == "<" else limit > bound
    # A limit that equals the bound is usually clear too: "<5" meets the condition <5. But "<=5" is
    # unclear, since 5 itself fails that condition while lower values meet it.
    if is_beyond or (limit == bound and ("=" not in meant[0] or (side in sign) == ("=" in sign))):
        return str(side)
    raise ValueError("a limit could lie on either side of the bound")


def _by_column(table: Columns, given: Any, reading: Reading) -> dict[str, set[Label]]:
    """Collect the user's labels by column. `given` maps names to labels, or lists such pairs."""
    labels: dict[str, set[Label]] = {}
    for name, each in given.items() if isinstance(given, Mapping) else given:
        matching = as_labels(each, table[name], reading.meanings.get(name, {}))
        labels.setdefault(name, set()).update(matching)
    return labels
