"""A record as a value and as a file."""

import json
import math
import os
import sys
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from typing import Any, NoReturn

from attrs import field, frozen

from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.records.privacy import text_held
from casmi_ref.common.errors import CasmiError, checked_whole
from casmi_ref.common.files import write_atomically
from casmi_ref.data.reader import PathLike
from casmi_ref.version import SPECIFICATION_VERSION

KIND = "casmi-record"
FORMAT = 2
# Python needs up to 25 times a file's size to hold its JSON.
MAX_SIZE = 100_000_000

_REMEDY = "Get the record again from whoever made it."
_LONGEST_QUOTE = 160
_DEEPEST = 20
_LONGEST_LINE = 200
_inline = partial(json.dumps, allow_nan=False)


class RecordError(CasmiError):
    """A record or a filed page cannot be read, or an analysis cannot be written as a record."""


@frozen(repr=False)
class Record:
    """An analysis as it is stored: what was asked, and what followed from it.

    Get one from `record` or `load_record`. docs/records.md describes the format.

    Attributes
    ----------
    text : str
        The JSON of the file.
    digest : str
        The hash that every run of this analysis shares.

    Examples
    --------
    >>> from casmi_ref.audit import record
    >>> made = record({"smoker": list("yn" * 10)}, [1, 0] * 10)
    >>> made.to_dict()["analyses"][0]["selected"]
    ['smoker']
    """

    text: str
    digest: str = field(eq=False)

    def __repr__(self) -> str:
        return f"<Record {self.digest[:12]}>"

    def to_dict(self) -> Json:
        """The record as JSON values."""
        content: Json = json.loads(self.text)
        return content

    def text_held(self) -> dict[str, list[str]]:
        """The text of yours that the record holds, by kind. Read it before you share the record."""
        return text_held(self.to_dict())

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the whole record, or nothing."""
        write_atomically(Path(path), self.text, overwrite=overwrite)


def record_schema() -> Json:
    """The JSON Schema of a record, in format 1 or 2.

    Examples
    --------
    >>> record_schema()["properties"]["format"]
    {'enum': [1, 2]}
    """
    schema: Json = json.loads(files(__package__).joinpath("record.schema.json").read_bytes())
    return schema


def as_record(content: Json) -> Record:
    """The record with this content, which is taken to be well formed."""
    return Record(json_text(content), content["digest"])


def limited_bytes(path: PathLike, max_size: int) -> bytes:
    """A record's or a page's bytes, unless there are too many."""
    checked_whole("max_size", max_size)
    content = bytearray()
    try:
        with Path(path).open("rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > max_size
            while not too_large and (block := stream.read(1 << 20)):  # A pipe has no size.
                content += block
                too_large = len(content) > max_size
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise RecordError(f"Cannot read {path}: {reason}. Check the path.") from error
    if too_large:
        raise RecordError(
            f"{path} is above the limit of {max_size:,} bytes for a record or a page. If it is the "
            "right file, raise --max-record-size."
        )
    return bytes(content)


def load_record(path: PathLike, *, max_size: int = MAX_SIZE) -> Record:
    """The record in a file, provided that it is well formed. `verify` says whether it is true.

    Parameters
    ----------
    path : path
        A record in format 1 or 2.
    max_size : int
        A file of more bytes is refused before it is read.

    Raises
    ------
    RecordError
        If the file is too large, cut short, malformed, or from a newer release.

    Examples
    --------
    >>> load_record("absent.json")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    casmi_ref.audit.records.stored.RecordError: Cannot read absent.json: ...
    """
    raw = limited_bytes(path, max_size)
    try:
        content = json.loads(
            raw,
            object_pairs_hook=_without_repeats,
            parse_float=_finite,
            parse_constant=_not_a_number,
        )
        json.dumps(content, ensure_ascii=False).encode()  # This refuses half a surrogate pair.
        _check_depth(content)
    except (ValueError, RecursionError) as error:
        raise RecordError(
            f"{path} is cut short, damaged or not a record: it is not valid JSON ({error}). "
            f"{_REMEDY}"
        ) from error
    _check_version(content, path)
    _check_schema(content, path)
    return as_record(content)


def _check_depth(content: Any) -> None:
    """Python runs out of stack on deep nesting, which no record has."""
    level = [content]
    for _ in range(_DEEPEST):
        nested = (each for each in level if isinstance(each, dict | list))
        level = [x for each in nested for x in (each.values() if isinstance(each, dict) else each)]
    if level:
        raise ValueError("it is nested too deeply")


def _check_version(content: Any, path: PathLike) -> None:
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise RecordError(f"{path} is JSON, but not a record. Make one with casmi select --record.")
    for key, known in (("format", FORMAT), ("specification", SPECIFICATION_VERSION)):
        if isinstance(content.get(key), int) and content[key] > known:
            raise RecordError(
                f"{path} has {key} {content[key]}, and this release knows only up to {known}. "
                "Install a newer casmi-ref."
            )


@cache
def _validator() -> Any:
    from jsonschema import Draft202012Validator as Standard
    from jsonschema.validators import extend

    # The standard takes 2.0 for an integer, which Python does not take for a position, and
    # 10^400 for a number, which no double can hold.
    types = Standard.TYPE_CHECKER.redefine_many(
        {
            "integer": lambda _, value: type(value) is int,
            "number": lambda _, v: type(v) in (int, float) and abs(v) <= sys.float_info.max,
        }
    )
    return extend(Standard, type_checker=types)(record_schema())  # type: ignore[no-untyped-call]


def _check_schema(content: Json, path: PathLike) -> None:
    from jsonschema.exceptions import best_match

    first = next(_validator().iter_errors(content), None)
    if first is not None:
        error = best_match([first]) or first
        message = error.message
        if len(message) > _LONGEST_QUOTE:  # it begins with the value, and ends with the fault
            message = f"...{message[-_LONGEST_QUOTE:]}"
        raise RecordError(f"{path} is malformed at {error.json_path}: {message}. {_REMEDY}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> Json:
    """Readers disagree on which of two equal keys counts, so one could hide the other."""
    content = dict(pairs)
    if len(content) < len(pairs):
        raise ValueError("an object has one key twice")
    return content


def _finite(text: str) -> float:
    return value if math.isfinite(value := float(text)) else _not_a_number(text)


def _not_a_number(text: str) -> NoReturn:
    raise ValueError(f"{text} is not a finite number")


def json_text(content: Any) -> str:
    """Strict JSON in ASCII, with each short value, such as one feature's test, on one line."""
    return _laid_out(content, "") + "\n"


def _laid_out(value: Any, indent: str) -> str:
    line = _inline(value)
    if len(line) <= _LONGEST_LINE or not isinstance(value, dict | list):
        return line
    deeper = indent + " "
    if isinstance(value, dict):
        items = [f"{_inline(key)}: {_laid_out(each, deeper)}" for key, each in value.items()]
    elif all(isinstance(each, int) for each in value):
        return line
    else:
        items = [_laid_out(each, deeper) for each in value]
    body = ",\n".join(deeper + item for item in items)
    return f"{line[0]}\n{body}\n{indent}{line[-1]}"
