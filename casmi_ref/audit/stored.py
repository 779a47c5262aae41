"""A record as a file: writing it, and refusing to read one that is malformed."""

import json
import math
import os
import sys
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from attrs import field, frozen

from casmi_ref.audit.content import (
    FORMAT,
    KIND,
    Descriptions,
    RecordError,
    parse_record,
    typed_labels,
)
from casmi_ref.common.errors import checked_whole
from casmi_ref.common.files import write_atomically
from casmi_ref.common.results import Json
from casmi_ref.data.reader import PathLike
from casmi_ref.version import SPECIFICATION_VERSION

# The size limit in bytes. Parsed JSON can take 25 times the file's size in memory.
MAX_SIZE = 100_000_000

_REMEDY = "Get the record again from whoever made it."
_LONGEST_QUOTE = 160
_DEEPEST = 20
_LONGEST_LINE = 200
_inline = json.JSONEncoder(allow_nan=False).encode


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
        """Return the record as JSON values."""
        content: Json = json.loads(self.text)
        return content

    def text_held(self) -> dict[str, list[str]]:
        """List your own text that the record holds, by kind. Read it before you share a record."""
        record = parse_record(self.to_dict())
        analyses, labels = record.analyses, record.labels or Descriptions({}, {})
        decisions = [*record.reading, *(x for each in analyses for x in each.decisions)]
        rules = [each.value for each in decisions if isinstance(each.value, dict)]
        descriptions = (labels.columns, *labels.classes.values())
        kinds: dict[str, Iterable[object]] = {
            "file and sheet": [
                record.source and record.source.name,
                *(each.value for each in record.reading if each.name == "sheet"),
            ],
            "a notice that names other sheets": [
                x.summary for each in analyses for x in each.notices if x.code == "several_sheets"
            ],
            "column names": [
                *(name for each in analyses for name in (each.outcome, *each.features)),
                *(unused.column for each in analyses for unused in each.left_out or ()),
                *record.plan.preparation.exclude,
            ],
            "the file's descriptions of columns and codes": [
                text for each in descriptions for text in each.values()
            ],
            "labels that you typed": typed_labels(record.plan, record.reading),
            "cut points": [cut for rule in rules for cut in rule.get("cuts", ())],
            "outcome classes": [x.label for each in analyses for x in each.classes or ()],
            "labels in the table of combinations": [
                label for each in analyses for x in each.extras.values() for label in x.cell_labels
            ],
            "your statement": record.statement.values(),
        }
        held = {kind: [str(x) for x in texts if x is not None] for kind, texts in kinds.items()}
        return {kind: list(dict.fromkeys(texts)) for kind, texts in held.items() if texts}

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the record to a file. If that fails, no part of it is left behind."""
        write_atomically(Path(path), self.text, overwrite=overwrite)


def record_schema() -> Json:
    """Return the JSON Schema of a record, in every format that this release reads.

    Returns
    -------
    dict
        The schema, in draft 2020-12.

    See Also
    --------
    load_record : Read a record, and check it against this schema.

    Examples
    --------
    >>> record_schema()["properties"]["format"]
    {'enum': [1, 2, 3]}
    """
    schema: Json = json.loads(files(__package__).joinpath("record.schema.json").read_bytes())
    return schema


def as_record(content: Json) -> Record:
    """Return the record with this content, without checking that it is well formed."""
    return Record(_laid_out(content, "") + "\n", content["digest"])


def read_limited(path: PathLike, max_size: int) -> bytes:
    """Read a record's or a page's bytes, unless there are more than `max_size`."""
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
    """Read a record, and check that it is well formed.

    Parameters
    ----------
    path : path
        A record that this release or an earlier one wrote.
    max_size : int
        A file of more bytes is refused before it is read.

    Returns
    -------
    Record
        The record. It has not been verified.

    Raises
    ------
    RecordError
        If the file is too large, cut short, malformed, or from a newer release.

    See Also
    --------
    verify : Check whether a record is true.

    Examples
    --------
    >>> load_record("absent.json")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    casmi_ref.audit.RecordError: Cannot read absent.json: ...
    """
    raw = read_limited(path, max_size)
    try:
        content = json.loads(
            raw, object_pairs_hook=_without_repeats, parse_float=_finite, parse_constant=_finite
        )
        # This raises on invalid Unicode, such as a lone "\ud800".
        json.dumps(content, ensure_ascii=False).encode()
        _check_depth(content)
    except (ValueError, RecursionError) as error:
        raise RecordError(
            f"{path} is cut short, damaged or not a record: it is not valid JSON ({error}). "
            f"{_REMEDY}"
        ) from error
    _check_version(content, path)
    _check_schema(content, path)
    return as_record(content)


def _check_depth(content: object) -> None:
    """Refuse deep nesting, which no record has and which would exhaust Python's stack."""
    level = [content]
    for _ in range(_DEEPEST):
        nested = (each for each in level if isinstance(each, dict | list))
        level = [x for each in nested for x in (each.values() if isinstance(each, dict) else each)]
    if level:
        raise ValueError("it is nested too deeply")


def _check_version(content: object, path: PathLike) -> None:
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

    # Make two types stricter. JSON Schema accepts 2.0 as an integer, but Python cannot use it as an
    # index. It accepts 10^400 as a number, but no float can hold that.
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
        if len(message) > _LONGEST_QUOTE:  # Keep the end, which names the fault.
            message = f"...{message[-_LONGEST_QUOTE:]}"
        raise RecordError(f"{path} is malformed at {error.json_path}: {message}. {_REMEDY}")


def _without_repeats(pairs: list[tuple[str, object]]) -> Json:
    """Refuse a repeated key, since two JSON readers could then see different values for it."""
    content = dict(pairs)
    if len(content) < len(pairs):
        raise ValueError("an object has one key twice")
    return content


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(f"{text} is not a finite number")
    return value


def _laid_out(value: object, indent: str) -> str:
    """Write strict JSON in ASCII, with each short value, such as a feature's test, on one line."""
    if not isinstance(value, dict | list) or (
        isinstance(value, list) and all(isinstance(each, int) for each in value)
    ):
        return _inline(value)
    if _may_fit(value) and len(line := _inline(value)) <= _LONGEST_LINE:
        return line
    deeper, brackets = indent + " ", "{}" if isinstance(value, dict) else "[]"
    if isinstance(value, dict):
        items = [f"{_inline(key)}: {_laid_out(each, deeper)}" for key, each in value.items()]
    else:
        items = [_laid_out(each, deeper) for each in value]
    body = f",\n{deeper}".join(items)
    return f"{brackets[0]}\n{deeper}{body}\n{indent}{brackets[1]}"


def _may_fit(value: Json | list[Any]) -> bool:
    """Tell cheaply whether a value might fit on one line. Encoding it to find out is slow."""
    parts = value.values() if isinstance(value, dict) else value
    return len(value) <= _LONGEST_LINE and all(
        _may_fit(each) for each in parts if type(each) in (dict, list)
    )
