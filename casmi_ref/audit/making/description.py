"""What a report says about the data: the flow of rows, the outcome's classes, and the gaps."""

from collections.abc import Collection, Sequence

import numpy as np
from attrs import asdict
from numpy.typing import NDArray

from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.records.request import Request
from casmi_ref.data import Prepared
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.columns import Column, Label
from casmi_ref.data.preparation.column_kinds import names_subjects, words
from casmi_ref.method.table import MISSING

_MOST_NAMED_CLASSES = 10
_FEWEST_FOR_A_LABEL = 5


def description(request: Request, prepared: Prepared, typed: set[str]) -> Json:
    """The keys `flow`, `classes`, `missing_cells` and `left_out` of one analysis."""
    sample, rule = prepared.sample, request.settings.missing
    has_outcome, gaps = sample.outcome != MISSING, sample.features == MISSING
    used = has_outcome & ~gaps.any(axis=0) if rule == "listwise" else has_outcome
    missing = np.count_nonzero(gaps & has_outcome, axis=1).tolist()
    return {
        "flow": list(map(asdict, prepared.row_flow(rule))),
        "classes": _classes(request, prepared, used, typed),
        "missing_cells": {name: n for name, n in zip(sample.names, missing, strict=True) if n},
        "left_out": [{"column": name, "reason": reason} for name, reason in prepared.unused],
    }


def _classes(
    request: Request, prepared: Prepared, used: NDArray[np.bool_], typed: Collection[str]
) -> list[Json]:
    """The classes from the largest down. A label that could point to a person is withheld."""
    whole = prepared.dataset.coded(prepared.outcome)
    outcome = Column(whole.codes[used], whole.levels)
    sizes = subjects = outcome.observed()
    if prepared.groups is not None:  # Five visits of one patient are no crowd to hide in.
        pairs = np.unique([outcome.codes, prepared.groups[used]], axis=1)
        subjects = Column(pairs[0], whole.levels).observed()
    is_binned = any(
        each.name == "binned" and each.value["column"] == prepared.outcome
        for each in prepared.dataset.decisions
    )
    # Whoever asks for the table of combinations asks for the classes, however many they are.
    min_count = request.extras.min_count
    are_few = len(sizes) <= _MOST_NAMED_CLASSES or is_binned or min_count is not None
    are_people = names_subjects(prepared.outcome, whole) or "name" in words(prepared.outcome)
    fewest = min_count or _FEWEST_FOR_A_LABEL

    def entry(label: Label) -> Json:
        text, is_safe = cell_text(label), are_few and not are_people and subjects[label] >= fewest
        return {"label": text if is_safe or text in typed else None, "n_rows": sizes[label]}

    return list(map(entry, sorted(sizes, key=lambda label: (-sizes[label], cell_text(label)))))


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
