"""A new record: a derivation with its counts, its provenance and its hashes."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from functools import lru_cache
from typing import Any, Unpack

import numpy as np
from attrs import asdict, evolve

import oracle
from casmi_ref.audit.making.derivation import Derivation, derive, recorded_table
from casmi_ref.audit.making.header import check_header
from casmi_ref.audit.records.counts import Table, replayed, stored_counts
from casmi_ref.audit.records.environment import environment
from casmi_ref.audit.records.hashes import Json, sealed
from casmi_ref.audit.records.request import Request
from casmi_ref.audit.records.stored import FORMAT, KIND, Record, RecordError, as_record
from casmi_ref.common.errors import CasmiError, ParameterError, checked_whole
from casmi_ref.common.text import printable
from casmi_ref.common.workers import Progress
from casmi_ref.data import Preparation, Source, read_file
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.labels import column_name, column_names, is_name
from casmi_ref.data.preparation.cohort import make_cohort
from casmi_ref.data.preparation.regrouping import Regroup
from casmi_ref.engine.counting import count_table, join
from casmi_ref.method.table import Codes, Sample
from casmi_ref.selection.plan import Extras
from casmi_ref.selection.settings import Settings, SettingsKeywords
from casmi_ref.version import SPECIFICATION_VERSION
from oracle.sample import Names


def record(
    X: Any,
    y: Any = None,
    *,
    outcomes: Iterable[str] = (),
    preparation: Preparation | None = None,
    intervals: bool = False,
    stability: int | None = None,
    folds: int | None = None,
    min_count: int | None = None,
    study: str | None = None,
    analyst: str | None = None,
    sign_off: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **settings: Unpack[SettingsKeywords],
) -> Record:
    """Select as `casmi_ref.select` does, and keep a record that `verify` can check.

    Parameters
    ----------
    X : table or path
        A table as `select` takes it, or a file.
    y : column or str, optional
        The outcome's values, or the name of its column. The default is the last column.
    outcomes : list of str
        In place of y, the names of several outcomes.
    preparation : Preparation, optional
        How to read the file, and how to prepare its rows and columns.
    intervals : bool
        Add intervals for kappa and the score.
    stability : int, optional
        Add how often this many subsamples select each feature.
    folds : int, optional
        Add held-out results from this many folds.
    min_count : int, optional
        Add the table of combinations, with counts below this suppressed. It holds cells' labels.
    study, analyst, sign_off : str, optional
        The study, the analyst, and who is to sign the report. The digest leaves them out.
    executor, progress, **settings
        As in `casmi_ref.stability`.

    Notes
    -----
    A record holds no rows, but it is not anonymous. `Record.text_held` lists its text.

    Examples
    --------
    >>> made = record({"smoker": list("yn" * 10)}, [1, 0] * 10, alpha=0.05, study="Lung 7")
    >>> made.text_held()["column names"]
    ['y', 'smoker']
    """
    checked, preparation = Settings.from_keywords(settings), preparation or Preparation()
    is_file, outcomes = isinstance(X, str | os.PathLike), column_names(outcomes)
    table = recorded_table(read_file(X, preparation.options) if is_file else X, y)
    if y is not None:
        if outcomes:
            raise ParameterError("Give either y or outcomes, not both.")
        outcomes = (column_name(y) if is_name(y) else table.names[-1],)
    asked = {"stability": stability, "folds": folds, "min_count": min_count}
    counts = {name: None if n is None else checked_whole(name, n) for name, n in asked.items()}
    auto = checked.auto or preparation.auto
    request = Request(
        without_kept_labels(evolve(preparation, auto=auto), table, outcomes),
        outcomes,
        evolve(checked, auto=auto),
        Extras(intervals=bool(intervals), **counts),
    )
    # Only here is it known that the table is the file's, and the whole of it.
    source = table.source if is_file and (y is None or is_name(y)) else None
    statement = {"study": study, "analyst": analyst, "sign_off": sign_off}
    return record_of(derive(table, request, executor, progress), source, statement)


def record_of(
    derivation: Derivation, source: Source | None, statement: Mapping[str, str | None]
) -> Record:
    """The record of a derivation: with its counts, its provenance and its hashes."""
    check_header(derivation.table)
    stated = {name: text for name, text in statement.items() if text is not None}
    for name, text in stated.items():
        if not isinstance(text, str) or not text.strip():
            raise ParameterError(f"{name} must be some text, not {text!r}. Or leave it out.")
    analyses = []
    for analysis, each in zip(derivation.content["analyses"], derivation.prepared, strict=True):
        sample = make_cohort(each, derivation.request.settings.missing).sample
        counts = stored_counts(_tables(analysis, sample), sample.names)
        analyses.append(analysis | {"counts": counts})
    content = {
        "kind": KIND,
        "format": FORMAT,
        "specification": SPECIFICATION_VERSION,
        "digest": "",
        "checksum": "",
        "statement": stated,
        "environment": environment(),
        "source": source and asdict(source) | {"name": printable(source.name)},
        **derivation.content,
        "analyses": analyses,
    }
    try:
        return as_record(sealed(content))
    except (ValueError, TypeError) as error:
        raise RecordError(
            f"A column's name or an option cannot be stored as JSON ({error}). Use only valid "
            "text and finite numbers in them."
        ) from error


def _tables(analysis: Json, sample: Sample) -> dict[Table, oracle.Profiles]:
    """The tables that a replay will ask for, with their counts."""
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

    settings = analysis["settings"]
    goes_on = settings["calibrated"] and settings["n_features"]
    if settings["method"] != "casmi" or settings["fill"] is not None or goes_on:
        # Their steps do not show all their tables, or not in the order that the digest fixes.
        replayed(analysis, profiles_of)
        return tables
    for entry in analysis["screen"]:
        profiles_of((entry["feature"],), None)
    for taken, step in enumerate([*analysis["steps"], *filter(None, [analysis["rejected"]])]):
        for names in ((*analysis["selected"][:taken], name) for name in step["candidates"]):
            if (names, None) not in tables:
                profiles_of(names, None)
    return tables


def without_kept_labels(
    preparation: Preparation, table: Dataset, outcomes: str | Iterable[str] = ()
) -> Preparation:
    """The same preparation for this table, without each `keep` that its `min_count` gives again.

    A record of it then holds none of those labels, which may be names.
    """
    outcomes = column_names(outcomes)
    for place, rule in enumerate(preparation.regroupings):
        if rule.keep is None or rule.min_count is None:
            continue
        rules: list[Regroup] = list(preparation.regroupings)
        rules[place] = evolve(rule, keep=None)
        shorter = evolve(preparation, regroupings=rules)
        with suppress(CasmiError):  # Learning can fail where the given labels do not.
            name = table.resolve(rule.column)
            if _labels(shorter, table, outcomes, name) == _labels(
                preparation, table, outcomes, name
            ):
                preparation = shorter
    return preparation


def _labels(
    preparation: Preparation, table: Dataset, outcomes: Iterable[str], name: str
) -> list[list[Any]]:
    """The prepared column, for each outcome that uses it."""
    datasets = (prepared.dataset for prepared in preparation.apply(table, outcomes))
    return [dataset.column(name) for dataset in datasets if name in dataset.names]
