"""Reading a record's data again, by the decisions that it holds rather than today's guesses."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from attrs import evolve

from casmi_ref.audit.records.hashes import Json, table_sha256
from casmi_ref.audit.records.stored import RecordError
from casmi_ref.data import Dataset, Preparation, ReadOptions, read_file
from casmi_ref.data.options import MISSING_TOKENS
from casmi_ref.data.reader import PathLike
from casmi_ref.errors import CasmiError, DataError

# These describe one way to save a table. The others, such as `na`, say what its cells mean.
STORAGE_OPTIONS = ("encoding", "delimiter", "decimal", "header_row", "sheet")
READING_OPTIONS = (*STORAGE_OPTIONS, "na", "ignore_case", "text")


def recorded_preparation(content: Json) -> Preparation:
    """The user's options, with each inferred reading decision fixed as if it had been given."""
    decided = {
        each["name"]: each["value"]
        for each in content["reading"]
        if each["name"] in READING_OPTIONS
    }
    # Given tokens would switch off the missing values that a statistical file declares.
    if {"name": "na", "value": list(MISSING_TOKENS), "given": False} in content["reading"]:
        del decided["na"]
    if decided.get("decimal") == "by column":
        del decided["decimal"]
    preparation = content["preparation"]
    try:
        return Preparation.from_dict(preparation | {"options": preparation["options"] | decided})
    except (ValueError, TypeError) as error:
        raise RecordError(f"The record's preparation is malformed. {error}") from error


def read_again(
    path: PathLike,
    options: ReadOptions,
    given: Json,
    sha256: str,
    likeness: Callable[[Dataset], tuple[int, int]],
) -> Dataset:
    """The file as recorded or, if that is not the recorded table, with its form inferred afresh.

    `given` overrides both. The table is the recorded one if either way gives it, and else
    the one most like it.
    """
    afresh = evolve(options, **dict.fromkeys(STORAGE_OPTIONS))  # type: ignore[arg-type]
    tables, failure = [], None
    with _seekable(path) as copy:
        for attempt in dict.fromkeys(evolve(each, **given) for each in (options, afresh)):
            try:
                tables.append(read_file(copy, attempt) if "text" in given else _read(copy, attempt))
            except CasmiError as error:
                failure = error
                continue
            if table_sha256(tables[-1]) == sha256:
                return tables[-1]
    if not tables:
        assert failure is not None
        raise failure
    return max(reversed(tables), key=likeness)


def _read(path: PathLike, options: ReadOptions) -> Dataset:
    """A copy may lack a column that was read as text, which makes it other data and no error."""
    try:
        return read_file(path, options)
    except DataError:
        if not options.text:
            raise
    names = read_file(path, evolve(options, text=())).names
    return read_file(path, evolve(options, text=[name for name in options.text if name in names]))


@contextmanager
def _seekable(path: PathLike) -> Iterator[PathLike]:
    """The path, or a copy of a pipe, which can be read only once."""
    if path != "-" and not Path(path).is_fifo():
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
