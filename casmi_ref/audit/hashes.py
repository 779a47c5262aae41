"""The hashes in a record. Stored records depend on every byte that is hashed here.

They are defined on a record's JSON, exactly as it was written, so this module uses no typed values.
"""

import hashlib
import json
import re
from weakref import WeakKeyDictionary

import numpy as np
import rfc8785

from casmi_ref.audit.stored_extras import STORED_FORMS
from casmi_ref.common.results import Json
from casmi_ref.data import Dataset
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.columns import Column, Label
from casmi_ref.method.table import Codes

# The digest must be equal on every platform. So it leaves out the wording of notices, and computed
# floats, whose last bit can vary.
_INEXACT_IN_ANALYSIS = ("decisions", "notices", "display")
_INEXACT_IN_SCREEN = ("statistic", "p_value")
_INEXACT_IN_STEP = ("score", "kappa", "coverage", "margin")
# The digest also leaves out how the table was saved, and default reading rules. So a file, and the
# same table passed from Python, give the same digest.
_STORAGE = ("compression", "format", "encoding", "delimiter", "sheet", "header_row")
_USUAL_READING = {"na": ["NA", "N/A", "NaN", "NULL", "#N/A", ".", "?"], "decimal": "by column"}

# Cache each table's hash, since a Dataset cannot change and verification asks for it several times.
_KNOWN_HASHES = WeakKeyDictionary[Dataset, str]()

_LARGEST_JSON_INTEGER = 2**53 - 1
# Group 1 matches JSON text that Python and RFC 8785 write alike: strings, punctuation and most
# numbers. Group 2 matches the next number that they may write differently: a long integer, or a
# float with an exponent or a final ".0".
_ALIKE_THEN_NUMBER = re.compile(
    r"""( (?: "(?:[^"\\]++|\\.)*+" | [^"\d-]++ | -?\d{1,15}+(?:\.(?!0\b)\d++)?+(?![\d.e]) )*+ )
        ( -?[\d.]+(?:e[-+]\d+)? )?""",
    re.VERBOSE | re.ASCII,
)
_BEYOND_16_BITS = re.compile("[\U00010000-\U0010ffff]")


def sorted_levels(column: Column) -> list[Label]:
    """List the labels that occur, in the order in which `table_sha256` takes them."""
    return [column.levels[code] for _, _, code in _sorted_texts(column)]


def _sorted_texts(column: Column) -> list[tuple[str, bool, int]]:
    seen, levels = column.counts().nonzero()[0].tolist(), column.levels
    return sorted([(cell_text(levels[i]), isinstance(levels[i], str), i) for i in seen])


def table_sha256(table: Dataset) -> str:
    """Hash the column names and the cells alone, so that the file format has no effect.

    Each column adds the JSON of [name, its distinct labels as sorted texts], and then each row's
    position among those, or -1 if missing, as 4 bytes, little-endian.
    """
    if table in _KNOWN_HASHES:
        return _KNOWN_HASHES[table]
    digest, known = hashlib.sha256(), dict[tuple[int, bytes], tuple[str, Codes]]()
    for name, column in zip(table.names, map(Column, table.codes, table.levels), strict=True):
        # The columns of a wide table often share their levels, which are then sorted only once.
        key = id(column.levels), (column.counts() > 0).tobytes()
        if key not in known:
            labels, positions = _sorted_texts(column), np.full(len(column.levels) + 1, -1, "<i4")
            positions[[code for _, _, code in labels]] = range(len(labels))
            known[key] = json.dumps([text for text, _, _ in labels]), positions
        texts, positions = known[key]
        digest.update(f"[{json.dumps(name)}, {texts}]".encode())
        digest.update(positions.take(column.codes).tobytes())
    return _KNOWN_HASHES.setdefault(table, digest.hexdigest())


def digest_of(content: Json) -> str:
    """Return the hash that two runs of one analysis share. docs/records.md says what it covers."""
    parts = [content["specification"], content["table"], [*map(_exact_part, content["analyses"])]]
    if content["format"] > 1:
        parts += [_asked(content), [*map(_decided, content["analyses"])]]
    return hashlib.sha256(canonical_json(parts)).hexdigest()


def checksum_of(content: Json) -> str:
    """Return the hash of everything else in the record."""
    return hashlib.sha256(canonical_json(_without(content, ("checksum",)))).hexdigest()


def sealed(content: Json) -> Json:
    """Return the content with its digest and checksum filled in."""
    content = content | {"digest": digest_of(content)}
    return content | {"checksum": checksum_of(content)}


def _exact_part(analysis: Json) -> Json:
    def exact(step: Json) -> Json:
        return _without(step, _INEXACT_IN_STEP) | {"candidates": sorted(step["candidates"])}

    extras = {
        name: _without(analysis[name], form.computed_doubles)
        for name, form in STORED_FORMS.items()
        if analysis.get(name)
    }
    return _without(analysis, _INEXACT_IN_ANALYSIS) | {
        "screen": [_without(entry, _INEXACT_IN_SCREEN) for entry in analysis["screen"]],
        "steps": list(map(exact, analysis["steps"])),
        "rejected": analysis["rejected"] and exact(analysis["rejected"]),
        **extras,
    }


def _asked(content: Json) -> list[object]:
    """Return the reading and preparation options for the digest, without the unset ones."""
    reading = [
        [each["name"], each["value"]]
        for each in content["reading"]
        if each["name"] not in _STORAGE
        and each["value"]
        and (each["given"] or each["value"] != _USUAL_READING.get(each["name"]))
    ]
    preparation = _without(content["preparation"], ("options",))
    # A label may be the number 1 in Python but the text "1" in a flag. Both must give the same
    # digest.
    for key in ("where", "conditions", "missing_codes", "blanks"):
        preparation[key] = _as_flag_text(preparation.get(key, []))
    preparation["bins"] = [
        rule if rule.get("cuts") is None else _without(rule, ("method", "n_bins"))
        for rule in preparation["bins"]
    ]
    return [reading, {key: value for key, value in preparation.items() if value}]


def _as_flag_text(labels: object) -> object:
    if isinstance(labels, list):
        return list(map(_as_flag_text, labels))
    return "" if labels is None else str(labels)


def _decided(analysis: Json) -> list[object]:
    decisions = [[each["name"], each["value"]] for each in analysis["decisions"]]
    return [decisions, [[each["code"], each["columns"]] for each in analysis["notices"]]]


def _without(content: Json, keys: tuple[str, ...]) -> Json:
    return {key: value for key, value in content.items() if key not in keys}


def canonical_json(value: object) -> bytes:
    """Write JSON in the canonical form of RFC 8785, with integers from 2^53 as text.

    The standard has only doubles, which cannot hold a seed of 128 bits. The package `rfc8785` is
    slow, so it writes only what Python's own encoder would write differently.
    """
    text = json.dumps(
        value, ensure_ascii=False, allow_nan=False, sort_keys=True, separators=(",", ":")
    )
    text = _ALIKE_THEN_NUMBER.sub(lambda match: match[1] + _canonical_number(match[2]), text)
    if _BEYOND_16_BITS.search(text):  # The standard sorts keys by UTF-16, and Python does not.
        return rfc8785.dumps(json.loads(text, parse_int=float))
    return text.encode()


def _canonical_number(text: str | None) -> str:
    if text is None:
        return ""
    number = json.loads(text)
    is_too_long = isinstance(number, int) and abs(number) > _LARGEST_JSON_INTEGER
    return rfc8785.dumps(text if is_too_long else number).decode()
