"""Verifying a record: against its data if they are given, against the oracle, and its hashes."""

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import oracle
from casmi_ref.audit.recording.python_data import one_table
from casmi_ref.audit.records.counts import Table, loaded_counts, table_name
from casmi_ref.audit.records.hashes import Json, checksum_of, digest_of
from casmi_ref.audit.records.replay import differences, equal, replayed
from casmi_ref.audit.records.stored import Record, load_record
from casmi_ref.audit.verifying import data_checks, extension_checks, other_data
from casmi_ref.audit.verifying.rereading import read_again, recorded_preparation
from casmi_ref.audit.verifying.verdicts import Check, DataMatch, Verification, judged
from casmi_ref.data import Dataset, Prepared, ReadOptions
from casmi_ref.data.reader import PathLike
from casmi_ref.errors import ParameterError
from casmi_ref.parallel import Progress
from casmi_ref.wording.text import counted
from oracle.sample import Names

_NO_ROWS = oracle.Profiles((), (), ())
_MATCHES = {
    "same_file": "The same file, byte for byte.",
    "same_table": "The same table, saved differently: every name and label is as recorded.",
}
_WITHOUT_DATA = (
    "That the counts come from any data: the hashes of the file and table, the reading, the "
    "preprocessing, and the rule for missing values."
)
_WITH_DATA = "The reader and the preprocessing themselves: casmi_ref repeats them, not the oracle."
_OTHER_FILE = "The hash of the original file, and how that file was read."
_OTHER_DATA = "The original file: its hashes, how it was read, and its unused columns."
_ALWAYS = (
    "The notices, except that sparse_table and too_few_features are given where due.",
    "Who made the record, when and where.",
)


def verify(
    record: Record | PathLike,
    data: Any = None,
    y: Any = None,
    *,
    options: ReadOptions | None = None,
    quick: bool = False,
    progress: Progress | None = None,
) -> Verification:
    """Replay every number and decision of a record through the oracle.

    Args:
        record: A record, or the path of one.
        data: The path of the data, or a table. Without it, the recorded counts are taken as given.
        y: The outcome's values, if they were given apart from the table.
        options: How to read the file, where it was saved in a way that cannot be inferred.
        quick: Take the results of permutations and subsamples, which are slow to replay, as given.
        progress: Called with (done, total) in each long check.
    """
    content = (record if isinstance(record, Record) else load_record(record)).to_dict()
    if data is None:
        if y is not None or options not in (None, ReadOptions()):
            raise ParameterError("Reading options and y describe the data. Give the data too.")
        return verify_table(content, None, "not_given", progress, quick=quick)
    is_file = isinstance(data, str | os.PathLike)
    if is_file:
        plain = ReadOptions().to_dict()
        given = {k: v for k, v in (options or ReadOptions()).to_dict().items() if v != plain[k]}
        recorded = recorded_preparation(content).options
        likeness = partial(other_data.likeness, content)
        data = read_again(data, recorded, given, content["table"]["sha256"], likeness)
    table = one_table(data, y)
    match = data_checks.data_match(content, table, is_file=is_file)
    return verify_table(content, table, match, progress, quick=quick)


def verify_table(
    content: Json,
    table: Dataset | None,
    match: DataMatch,
    progress: Progress | None,
    *,
    quick: bool,
) -> Verification:
    """`verify`, for data that are already read. The checks that can name a place come first."""
    analyses, checks = content["analyses"], []
    prepared: Sequence[Prepared | None] = [None] * len(analyses)
    if table is not None and match == "other_data":
        checks.append(Check("data", None, False, other_data.account(content, table)))
        prepared = [other_data.as_recorded(content, analysis, table) for analysis in analyses]
    elif table is not None:
        found = data_checks.table_differences(content, table, match)
        checks.append(judged("data", None, found, _MATCHES[match]))
        try:
            prepared = _prepared(content, table)
        except ValueError as error:
            checks.append(Check("preprocessing", None, False, f"It cannot be repeated: {error}"))
    for analysis, each in zip(analyses, prepared, strict=True):
        checks += _analysis_checks(content, analysis, table, match, each, progress, quick)
    checks.append(judged("integrity", None, _integrity(content), "The digest and checksum hold."))
    has_data = None not in prepared
    given = extension_checks.taken_as_given(analyses, has_data=has_data, quick=quick)
    unseen = [_OTHER_FILE] if match == "same_table" and content["source"] else []
    unseen += [_OTHER_DATA] if match == "other_data" and has_data else []
    unchecked = (*given, *unseen, _WITH_DATA if has_data else _WITHOUT_DATA, *_ALWAYS)
    is_complete = has_data and not given and match != "other_data"
    return Verification(content["digest"], match, tuple(checks), unchecked, is_complete)


def _prepared(content: Json, table: Dataset) -> tuple[Prepared, ...]:
    outcomes = [analysis["outcome"] for analysis in content["analyses"]]
    first = content["analyses"][0]
    was_inferred = {"name": "outcome", "value": outcomes[0], "given": False} in first["decisions"]
    named = () if was_inferred and len(outcomes) == 1 else outcomes
    prepared = recorded_preparation(content).apply(table, named)
    if len(prepared) < len(outcomes):
        raise ValueError("an outcome is listed twice.")
    return prepared


def _analysis_checks(
    content: Json,
    analysis: Json,
    table: Dataset | None,
    match: DataMatch,
    prepared: Prepared | None,
    progress: Progress | None,
    quick: bool,
) -> Iterator[Check]:
    outcome, name, sample = analysis["outcome"], "counts", None
    try:
        tables = loaded_counts(analysis["counts"], analysis["features"])
        if table is not None and prepared is not None:
            found = data_checks.preprocessing_differences(analysis, prepared, table, match)
            agreement = "Repeating it gives the recorded columns."
            yield (check := judged("preprocessing", outcome, found, agreement))
            if check.agrees:
                sample = data_checks.oracle_sample(analysis, prepared)
                found = data_checks.count_differences(analysis, tables, sample, progress)
                agreement = f"The oracle recounted {counted(len(tables), 'table')} from the labels."
                yield judged(name, outcome, found, agreement)
        name = "replay"
        agreement = "Every test, score, margin, tie and decision follows from the counts."
        yield (check := judged(name, outcome, _replay(content, analysis, tables), agreement))
        if check.agrees:
            name = "extensions"
            yield from extension_checks.checks(analysis, sample, progress, quick=quick)
    except ValueError as error:  # the oracle's refusal of impossible counts or settings
        yield Check(name, outcome, False, f"The record cannot be right: {error}.")


def _replay(
    content: Json, analysis: Json, tables: Mapping[Table, oracle.Profiles]
) -> Iterator[str]:
    n_rows, is_pairwise = analysis["n_rows"], analysis["settings"]["missing"] == "pairwise"
    if n_rows > content["table"]["n_rows"]:
        yield f"n_rows: the record has {n_rows:,}, which is more than its table has"
    for table, profiles in tables.items():
        if profiles.n > n_rows or (profiles.n < n_rows and not is_pairwise):
            yield f"the counts of {table_name(table)} add up to {profiles.n:,}, not {n_rows:,} rows"
    asked: dict[Table, None] = {}

    def profiles_of(names: Names, target: str | None) -> oracle.Profiles:
        asked[names, target] = None
        # Going on without a table lets the decision that led to it be named.
        return tables.get((names, target), _NO_ROWS)

    exact = replayed(analysis, profiles_of)
    lacking = [f"the record lacks the counts of {table_name(t)}" for t in asked if t not in tables]
    yield from ("; ".join([found, *lacking[:1]]) for found in differences(analysis, exact))
    yield from lacking
    yield from (f"no step uses the counts of {table_name(t)}" for t in tables if t not in asked)


def _integrity(content: Json) -> Iterator[str]:
    for name, computed in (("digest", digest_of), ("checksum", checksum_of)):
        for found in equal(name, content[name], computed(content)):
            yield f"the record was changed after it was written. Its {found}"
