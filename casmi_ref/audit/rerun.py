"""Reading a record's data again, and running its plan on them."""

import hashlib
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from attrs import asdict, evolve, field, frozen

from casmi_ref.audit import other_data
from casmi_ref.audit.content import GUESSED_OPTIONS, STORAGE_OPTIONS, ParsedRecord
from casmi_ref.audit.hashes import table_sha256
from casmi_ref.audit.oracle_checks import OracleData
from casmi_ref.audit.recording import Derivation, derive, recorded_table
from casmi_ref.audit.verdicts import DataMatch
from casmi_ref.common.errors import CasmiError, DataError, ParameterError
from casmi_ref.common.workers import Progress
from casmi_ref.data import Dataset, ReadOptions, read_file
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.formats.context import FormerlyMisreadError, describe_misreading
from casmi_ref.data.labels import is_name
from casmi_ref.data.names import is_pattern
from casmi_ref.data.reader import PathLike

_Reading = tuple[Dataset, ReadOptions]


@frozen(eq=False)
class Rerun:
    """How the data compare with the recorded ones, and the result of running the plan on them.

    Attributes
    ----------
    match : str
        As `Verification.data`.
    derivation : Derivation or None
        The result of running the plan again. It is None unless the table is the recorded one.
    oracle_data : mapping
        The prepared data for the oracle, keyed by the analysis's position in the record. An
        analysis whose data could not be reproduced is absent.
    failure : str
        Why the plan could not be run again, if data were given.
    """

    match: DataMatch = "not_given"
    derivation: Derivation | None = None
    oracle_data: Mapping[int, OracleData] = field(factory=dict)
    failure: str = ""

    @classmethod
    def of(cls, derivation: Derivation, match: DataMatch) -> "Rerun":
        """Wrap a plan that has already been run on the recorded table."""
        table, plan = derivation.table, derivation.plan
        data = (OracleData(table, plan, cohort.prepared) for cohort in derivation.cohorts)
        return cls(match, derivation, dict(enumerate(data)))


class _MisreadError(Exception):
    """The release that wrote the record misread the data file, by a bug that is now fixed."""


def run_again(
    record: ParsedRecord,
    data: TableLike | PathLike | None,
    y: ColumnLike | None,
    options: ReadOptions | None,
    executor: Executor | None,
    progress: Progress | None,
) -> Rerun:
    """Read the data, and run the record's plan on them if they are the recorded table."""
    if data is None:
        if y is not None or options not in (None, ReadOptions()):
            raise ParameterError("Reading options and y describe the data. Give the data too.")
        return Rerun()
    used, source = record.plan.preparation.options, None
    if isinstance(data, str | os.PathLike):
        try:
            data, used = _read_again(data, record, options or ReadOptions())
        except _MisreadError as error:
            return Rerun("same_file", failure=str(error))
        source = data.source if y is None or is_name(y) else None
    table = recorded_table(data, y)
    is_same_file = bool(source and record.source and source.sha256 == record.source.sha256)
    if table_sha256(table) != record.table.sha256:
        return _on_another_table(record, table, is_same_file=is_same_file)
    match: DataMatch = "same_file" if is_same_file else "same_table"
    plan = record.plan_for(table)
    plan = evolve(plan, preparation=evolve(plan.preparation, options=used))
    misread = _misreading(record, table.corrections) if is_same_file else ""
    try:
        derivation = derive(table, plan, executor, progress)
    except CasmiError as error:
        refusal = f"The request cannot be run on these data: {error}"
        return Rerun(match, failure=misread or refusal)
    # After a fix to the reader, the same labels can be parsed as other numbers, which gives other
    # bins. So compare the prepared data too.
    old, new = ([x.prepared_sha256 for x in each.analyses] for each in (record, derivation.body))
    if misread and old != new:
        return Rerun(match, failure=misread)
    return Rerun.of(derivation, match)


def _on_another_table(record: ParsedRecord, table: Dataset, *, is_same_file: bool) -> Rerun:
    difference = other_data.locate_difference(record, table)
    if is_same_file:
        why = "" if record.is_from_this_build else " Another build may have read it differently."
        failure = (
            "This is the recorded file, byte for byte, but reading it as the record says gives "
            f"another table.{why} {difference}"
        )
        return Rerun("same_file", failure=failure)
    found = (other_data.as_recorded(record, each, table) for each in record.analyses)
    return Rerun("other_data", None, {n: each for n, each in enumerate(found) if each}, difference)


def _read_again(path: PathLike, record: ParsedRecord, given: ReadOptions) -> _Reading:
    """Return the recorded table if some way of reading gives it, or else the closest table.

    These ways are tried in order:

    1. The record's options.
    2. Those, and what the recording build guessed, such as the delimiter.
    3. For a copy only: the options about the cells' meaning, with the file's form inferred.

    For a copy, the `given` options override each of these. For the recorded file, only the limits
    among them apply.
    """
    unset, asked = asdict(ReadOptions()), record.plan.preparation.options
    overrides = {name: value for name, value in asdict(given).items() if value != unset[name]}
    limits = {name: overrides.pop(name) for name in list(overrides) if name.startswith("max_")}
    guesses = {each.name: each.value for each in record.reading if each.name in GUESSED_OPTIONS}
    own = [asked]
    # If the recorded guesses are invalid, a later check says so.
    with suppress(ValueError, TypeError):
        own.append(evolve(asked, **guesses))
    inferred = evolve(asked, skip_rows=(), **{name: unset[name] for name in STORAGE_OPTIONS})
    found, matching, failures = list[_Reading](), list[_Reading](), list[CasmiError]()
    with _seekable(path) as copy:
        is_recorded = _is_recorded_file(record, copy)
        ways = own if is_recorded else [evolve(way, **overrides) for way in (*own, inferred)]
        read = read_file if is_recorded or "text" in overrides else _read_copy
        for options in dict.fromkeys(ways):
            try:
                table = read(copy, evolve(options, **limits))
            except CasmiError as error:
                failures.append(error)
                continue
            found.append((table, options))
            if table_sha256(table) == record.table.sha256:
                matching.append((table, options))
                decided = {each.name: each.value for each in table.decisions}
                # If another build guessed other options, go on to way 2, which uses its guesses.
                is_alike = all(decided.get(name) == value for name, value in guesses.items())
                if is_alike or not is_recorded or record.is_from_this_build:
                    return table, options
    if matching:
        return matching[0]
    codes = [code for table, _ in found for code in table.corrections]
    codes += [each.correction for each in failures if isinstance(each, FormerlyMisreadError)]
    if is_recorded and (why := _misreading(record, codes)):
        raise _MisreadError(why if found else f"{why} This release refuses the file: {failures[0]}")
    if not found:
        raise failures[0 if is_recorded else -1]
    return max(reversed(found), key=lambda each: other_data.rank_reading(record, each[0]))


def _is_recorded_file(record: ParsedRecord, path: PathLike) -> bool:
    with suppress(OSError):
        if record.source and Path(path).stat().st_size == record.source.size:
            with Path(path).open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest() == record.source.sha256
    return False


def _misreading(record: ParsedRecord, corrections: Iterable[str]) -> str:
    """Say what the release that wrote the record is known to have misread in its file."""
    faults = describe_misreading(record.environment.package, corrections)
    if record.is_from_this_build or not faults:
        return ""
    return (
        "This is the recorded file, byte for byte, but a fault in reading it has been corrected "
        f"since the record was made. {faults} The record's results may rest on that, so run the "
        "analysis again."
    )


def _read_copy(path: PathLike, options: ReadOptions) -> Dataset:
    """Read a copy, even if it lacks a column that the record reads as text."""
    try:
        return read_file(path, options)
    except DataError:
        if not options.text:
            raise
    names = read_file(path, evolve(options, text=())).names
    present = [name for name in options.text if name in names or is_pattern(name, names)]
    return read_file(path, evolve(options, text=present))


@contextmanager
def _seekable(path: PathLike) -> Iterator[PathLike]:
    """Yield the path itself, or a temporary copy of a pipe, which can be read only once."""
    is_pipe = sys.stdin is not None if path == "-" else Path(path).is_fifo()
    if not is_pipe:  # If standard input is closed, `read_file` reports that.
        yield path
        return
    with TemporaryDirectory() as folder:
        copy = Path(folder, "data")
        try:
            with (
                nullcontext(sys.stdin.buffer) if path == "-" else Path(path).open("rb") as pipe,
                copy.open("wb") as stream,
            ):
                shutil.copyfileobj(pipe, stream)
        except OSError as error:
            raise DataError(f"Cannot read {path}: {error.strerror}. Save it as a file.") from error
        yield copy
