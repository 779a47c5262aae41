"""What a report says about the data: the flow of rows, the outcome's classes, and the gaps."""

from collections.abc import Collection, Sequence

import numpy as np
from attrs import asdict

from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.records.request import Request
from casmi_ref.data import Prepared
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.columns import Column
from casmi_ref.method.table import MISSING

MOST_CLASSES = 20
FEWEST_ROWS_FOR_A_LABEL = 5
LONGEST_WHOLE_LABEL = 3


def description(request: Request, prepared: Prepared, typed: set[str]) -> Json:
    """The keys `flow`, `classes`, `missing_cells` and `left_out` of one analysis."""
    sample, rule = prepared.sample, request.settings.missing
    has_outcome, gaps = sample.outcome != MISSING, sample.features == MISSING
    used = has_outcome & ~gaps.any(axis=0) if rule == "listwise" else has_outcome
    outcome = prepared.dataset.coded(prepared.outcome)
    is_binned = any(
        each.name == "binned" and each.value["column"] == prepared.outcome
        for each in prepared.dataset.decisions
    )
    # Whoever asks for the table of combinations asks for the outcome's labels.
    is_open = is_binned or request.extras.min_count is not None
    missing = np.count_nonzero(gaps & has_outcome, axis=1).tolist()
    return {
        "flow": list(map(asdict, prepared.row_flow(rule))),
        "classes": _classes(Column(outcome.codes[used], outcome.levels), typed, is_open=is_open),
        "missing_cells": {name: n for name, n in zip(sample.names, missing, strict=True) if n},
        "left_out": [{"column": name, "reason": reason} for name, reason in prepared.unused],
    }


def _classes(outcome: Column, typed: Collection[str], *, is_open: bool) -> list[Json]:
    """The classes from the largest down. A label is a cell, so most are cut short or withheld."""
    sizes = sorted(((cell_text(label), n) for label, n in outcome.observed().items()))
    sizes.sort(key=lambda each: -each[1])

    def label(text: str, n_rows: int) -> str | None:
        if text in typed:
            return text
        if n_rows < FEWEST_ROWS_FOR_A_LABEL or len(sizes) > MOST_CLASSES:
            return None
        return text if is_open or len(text) <= LONGEST_WHOLE_LABEL else f"{text[0]}\u2026"

    return [{"label": label(text, n_rows), "n_rows": n_rows} for text, n_rows in sizes]


def file_labels(analyses: Sequence[Json], prepared: Sequence[Prepared]) -> Json:
    """What a statistical file calls the outcomes, their classes, and the features selected."""
    labels: Json = {"columns": {}, "classes": {}}
    for analysis, each in zip(analyses, prepared, strict=True):
        described, outcome = each.dataset.variable_labels, each.outcome
        named = (outcome, *analysis["selected"])
        labels["columns"] |= {name: described[name] for name in named if name in described}
        shown = {one["label"] for one in analysis["classes"]}
        codes = each.dataset.value_labels.get(outcome, {})
        if found := {cell_text(x): text for x, text in codes.items() if cell_text(x) in shown}:
            labels["classes"][outcome] = found
    return labels
