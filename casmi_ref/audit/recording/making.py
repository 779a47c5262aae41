"""Making a record of an analysis."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from attrs import asdict

import oracle
from casmi_ref.api import run_selection
from casmi_ref.audit.recording.python_data import one_table
from casmi_ref.audit.records.counts import Table, stored_counts
from casmi_ref.audit.records.environment import environment
from casmi_ref.audit.records.hashes import Json, sealed, table_sha256
from casmi_ref.audit.records.replay import replayed
from casmi_ref.audit.records.results import Analysis, stored
from casmi_ref.audit.records.stored import FORMAT, KIND, Record, RecordError, as_record
from casmi_ref.data import Dataset, Decision, Preparation, Prepared, Source, read_file
from casmi_ref.data.options import json_values
from casmi_ref.data.preparation.missing import apply_missing_rule
from casmi_ref.engine.counting import count_table, join
from casmi_ref.errors import ParameterError
from casmi_ref.extensions.intervals import intervals_of
from casmi_ref.extensions.stability import stability_of
from casmi_ref.method.table import Codes, Sample
from casmi_ref.settings import Settings
from casmi_ref.version import SPECIFICATION_VERSION
from casmi_ref.wording.text import printable
from oracle.sample import Names


def record(
    X: Any,
    y: Any = None,
    *,
    outcomes: Iterable[str] = (),
    preparation: Preparation | None = None,
    intervals: bool = False,
    stability: int | None = None,
    **settings: Any,
) -> Record:
    """Select, with the settings of `casmi_ref.select`, and keep a record of it.

    Args:
        X: A table as `select` takes it, or the path of a file.
        y: The outcome's values, or the name of its column. The default is the last column.
        outcomes: In place of y, the names of several outcomes.
        preparation: How to read the file, and what to exclude, bin and regroup.
        intervals: Add intervals for kappa and the score (an extension).
        stability: Add how often this many subsamples select each feature (an extension).
        settings: Such as `alpha=0.05`.
    """
    checked, preparation = Settings.from_keywords(settings), preparation or Preparation()
    is_file = isinstance(X, str | os.PathLike)
    table = one_table(read_file(X, preparation.options) if is_file else X, y)
    if y is not None:
        if outcomes:
            raise ParameterError("Give either y or outcomes, not both.")
        outcomes = [y if isinstance(y, str) else table.names[-1]]
    prepared, analyses = preparation.apply(table, outcomes), []
    for each in prepared:
        selection = run_selection(each.sample, checked, each.notices)
        ranges = intervals_of(each.sample, checked, selection.selected) if intervals else None
        repeats = (
            None
            if stability is None
            else stability_of(run_selection, each.sample, checked, stability)
        )
        analyses.append(Analysis(selection, ranges, repeats))
    # Only here is it known that the table is the file's, and the whole of it.
    source = table.source if is_file and (y is None or isinstance(y, str)) else None
    return record_of(table, source, preparation, prepared, analyses)


def record_of(
    table: Dataset,
    source: Source | None,
    preparation: Preparation,
    prepared: Sequence[Prepared],
    analyses: Sequence[Analysis],
) -> Record:
    """The record of analyses that this preparation of the table led to."""
    if any(notice.code == "doubtful_header" for notice in table.notices):
        raise RecordError(
            "The row taken as the header resembles data, and a record would hold its cells as the "
            "columns' names. Give --header-row: that row's number, or 0 if the file has no header."
        )
    content = {
        "kind": KIND,
        "format": FORMAT,
        "specification": SPECIFICATION_VERSION,
        "digest": "",
        "checksum": "",
        "environment": environment(),
        "source": source and asdict(source) | {"name": printable(source.name)},
        "table": {
            "n_rows": table.n_rows,
            "n_columns": len(table.names),
            "sha256": table_sha256(table),
        },
        "reading": _decisions(table.decisions),
        "preparation": preparation.to_dict(),
        "analyses": [_analysis(table, *pair) for pair in zip(prepared, analyses, strict=True)],
    }
    try:
        return as_record(sealed(content))
    except ValueError as error:
        raise RecordError(
            f"A column's name or an option cannot be stored as JSON ({error}). Use only valid "
            "text and finite numbers in them."
        ) from error


def _decisions(decisions: Iterable[Decision]) -> list[Json]:
    return [json_values(asdict(decision)) for decision in decisions]


def _analysis(table: Dataset, prepared: Prepared, analysis: Analysis) -> Json:
    content = stored(analysis) | {
        "decisions": _decisions(prepared.dataset.decisions[len(table.decisions) :]),
        "prepared_sha256": table_sha256(prepared.dataset),
    }
    sample = apply_missing_rule(prepared.sample, analysis.selection.settings.missing)[0]
    return content | {"counts": stored_counts(_tables(content, sample), sample.names)}


def _tables(analysis: Json, sample: Sample) -> dict[Table, oracle.Profiles]:
    """The tables that a replay will ask for, which one replay shows."""
    columns = dict(zip(sample.names, sample.features, strict=True)) | {None: sample.outcome}
    tables = {}

    @lru_cache(maxsize=64)
    def joint(names: Names) -> Codes:
        if not names:
            return np.zeros(sample.n_rows, np.int8)
        return join(joint(names[:-1]), columns[names[-1]])

    def profiles_of(names: Names, target: str | None) -> oracle.Profiles:
        found = count_table(joint(names), columns[target])
        parts = found.x_counts, found.y_counts, found.joint_counts
        tables[names, target] = oracle.Profiles(*map(Counter, parts))
        return tables[names, target]

    replayed(analysis, profiles_of)
    return tables
