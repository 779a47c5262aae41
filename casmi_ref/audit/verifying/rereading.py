"""Reading a record's data again: as was asked, or failing that as the record says was inferred."""

import hashlib
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from attrs import asdict, evolve, frozen

from casmi_ref.audit.records.hashes import Json, table_sha256
from casmi_ref.audit.records.request import GUESSED_OPTIONS, STORAGE_OPTIONS
from casmi_ref.audit.verifying.derivation_checks import is_this_build
from casmi_ref.common.errors import CasmiError, DataError
from casmi_ref.data import Dataset, ReadOptions, read_file
from casmi_ref.data.formats.context import FormerlyMisreadError, describe_misreading
from casmi_ref.data.reader import PathLike


@frozen(eq=False)
class Reread:
    """A file's table, and the options that gave it."""

    table: Dataset
    options: ReadOptions


def read_again(
    path: PathLike,
    content: Json,
    asked: ReadOptions,
    given: ReadOptions,
    likeness: Callable[[Dataset], tuple[int, int]],
) -> Reread | str:
    """The recorded table if any way of reading gives it, and else the table most like it.

    The ways are: as was asked; with the guesses of the build that wrote the record; and, for a
    copy, with its form inferred afresh. What is `given` overrides these for a copy, and only the
    limits for the recorded file. Where that is no longer read as it was, the result says why.
    """
    plain = asdict(ReadOptions())
    overrides = {name: value for name, value in asdict(given).items() if value != plain[name]}
    limits = {name: overrides.pop(name) for name in list(overrides) if name.startswith("max_")}
    afresh = evolve(asked, skip_rows=(), **dict.fromkeys(STORAGE_OPTIONS))  # type: ignore[arg-type]
    own = [asked, _pinned(content, asked)]
    ways = [evolve(way, **overrides) for way in (*own, afresh)]
    found, failures = list[Reread](), list[CasmiError]()
    with _seekable(path) as copy:
        is_recorded = _is_recorded_file(content, copy)
        for options in dict.fromkeys(own if is_recorded else ways):
            read = read_file if is_recorded or "text" in overrides else _read
            try:
                table = read(copy, evolve(options, **limits))
            except CasmiError as error:
                failures.append(error)
                continue
            found.append(Reread(table, options))
            if _holds(content, table) and (not is_recorded or _is_guessed_alike(content, table)):
                return found[-1]
        if matching := [each for each in found if _holds(content, each.table)]:
            return matching[0]
        if is_recorded and (why := _why_changed(content, found, failures)):
            return why
    if not found:
        raise failures[0 if is_recorded else -1]
    return max(reversed(found), key=lambda each: likeness(each.table))


def _pinned(content: Json, asked: ReadOptions) -> ReadOptions:
    """The options, with each guess fixed as if it had been given."""
    decided = {e["name"]: e["value"] for e in content["reading"] if e["name"] in GUESSED_OPTIONS}
    with suppress(ValueError, TypeError):  # The comparison then names the impossible decision.
        return evolve(asked, **decided)
    return asked


def _holds(content: Json, table: Dataset) -> bool:
    return bool(table_sha256(table) == content["table"]["sha256"])


def _is_guessed_alike(content: Json, table: Dataset) -> bool:
    if is_this_build(content):
        return True
    guesses = {each.name: each.value for each in table.decisions}
    recorded = (each for each in content["reading"] if each["name"] in GUESSED_OPTIONS)
    return all(guesses.get(each["name"]) == each["value"] for each in recorded)


def _is_recorded_file(content: Json, path: PathLike) -> bool:
    source = content["source"]
    with suppress(OSError):
        if source and Path(path).stat().st_size == source["size"]:
            with Path(path).open("rb") as stream:
                return bool(hashlib.file_digest(stream, "sha256").hexdigest() == source["sha256"])
    return False


def _why_changed(content: Json, found: list[Reread], failures: list[CasmiError]) -> str | None:
    codes = [code for each in found for code in each.table.corrections]
    codes += [each.correction for each in failures if isinstance(each, FormerlyMisreadError)]
    why = misreading(content, codes)
    return why if found or not why else f"{why} This release refuses the file: {failures[0]}"


def misreading(content: Json, corrections: Iterable[str]) -> str | None:
    """What the release that wrote the record is known to have misread in its file."""
    faults = describe_misreading(content["environment"]["package"], corrections)
    if is_this_build(content) or not faults:
        return None
    return (
        "This is the recorded file, byte for byte, but it is now read more rightly than when the "
        f"record was made. {faults} The record's results may rest on that, so run "
        "the analysis again."
    )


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
