"""The hashes in a record. Stored records depend on every byte that is hashed here."""

import hashlib
import json
from typing import Any, TypeAlias

import numpy as np
import rfc8785

from casmi_ref.data import Dataset
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.columns import Column, Label

Json: TypeAlias = dict[str, Any]

_LARGEST_JSON_INTEGER = 2**53 - 1
# A digest leaves out words, and doubles, whose last bit can vary by platform.
_NOT_DIGESTED = {
    "analysis": ("decisions", "notices"),
    "screen": ("statistic", "p_value"),
    "step": ("score", "kappa", "coverage", "margin"),
    "intervals": ("kappas", "score"),
    "validation": ("kappa", "standard_error", "low", "seen", "coverage", "auc"),
}
# It also leaves out how the table was saved, and what is true of every table from Python.
_FORM = ("compression", "format", "encoding", "delimiter", "sheet", "header_row")
_USUAL_READING = {"na": ["NA", "N/A", "NaN", "NULL", "#N/A", ".", "?"], "decimal": "by column"}


def sorted_levels(column: Column) -> list[Label]:
    """The labels that occur, in the order in which `table_sha256` takes them."""
    return [column.levels[code] for _, _, code in _sorted_texts(column)]


def _sorted_texts(column: Column) -> list[tuple[str, bool, int]]:
    seen, levels = np.flatnonzero(column.counts()).tolist(), column.levels
    return sorted((cell_text(levels[i]), isinstance(levels[i], str), i) for i in seen)


def table_sha256(table: Dataset) -> str:
    """A hash of the names and labels alone, so that the form of the file does not enter.

    Each column adds the JSON of [name, its distinct labels as sorted texts], and then each row's
    position among those, or -1 if missing, as 4 bytes, little-endian.
    """
    digest = hashlib.sha256()
    for name, codes, levels in zip(table.names, table.codes, table.levels, strict=True):
        labels = _sorted_texts(Column(codes, levels))
        positions = np.full(len(levels) + 1, -1, "<i4")
        positions[[code for _, _, code in labels]] = np.arange(len(labels))
        digest.update(json.dumps([name, [text for text, _, _ in labels]]).encode())
        digest.update(positions[codes].tobytes())
    return digest.hexdigest()


def digest_of(content: Json) -> str:
    """The hash that two runs of one analysis share. docs/records.md lists what it covers."""
    parts = [content["specification"], content["table"], [*map(_exact_part, content["analyses"])]]
    if content["format"] > 1:
        parts += [_asked(content), [*map(_decided, content["analyses"])]]
    return _sha256(parts)


def checksum_of(content: Json) -> str:
    """The hash of all else in the record."""
    return _sha256(_without(content, ("checksum",)))


def sealed(content: Json) -> Json:
    """The content with its digest and checksum."""
    content = content | {"digest": digest_of(content)}
    return content | {"checksum": checksum_of(content)}


def _exact_part(analysis: Json) -> Json:
    def exact(step: Json) -> Json:
        return _without(step, _NOT_DIGESTED["step"]) | {"candidates": sorted(step["candidates"])}

    extensions = {
        name: _without(analysis[name], _NOT_DIGESTED[name])
        for name in ("intervals", "validation")
        if analysis.get(name)
    }
    return _without(analysis, _NOT_DIGESTED["analysis"]) | {
        "screen": [_without(entry, _NOT_DIGESTED["screen"]) for entry in analysis["screen"]],
        "steps": list(map(exact, analysis["steps"])),
        "rejected": analysis["rejected"] and exact(analysis["rejected"]),
        **extensions,
    }


def _asked(content: Json) -> list[Any]:
    """How the cells were read and prepared. Whatever was left unset adds nothing."""
    reading = [
        [each["name"], each["value"]]
        for each in content["reading"]
        if each["name"] not in _FORM
        and each["value"]
        and (each["given"] or each["value"] != _USUAL_READING.get(each["name"]))
    ]
    preparation = _without(content["preparation"], ("options",))
    # Python and a flag spell some requests in two ways, which must give one digest.
    for key in ("where", "missing_codes", "blanks"):
        preparation[key] = _as_typed(preparation.get(key, []))
    preparation["bins"] = [
        rule if rule.get("cuts") is None else _without(rule, ("method", "n_bins"))
        for rule in preparation["bins"]
    ]
    return [reading, {key: value for key, value in preparation.items() if value}]


def _as_typed(labels: Any) -> Any:
    if isinstance(labels, list):
        return list(map(_as_typed, labels))
    return "" if labels is None else str(labels)


def _decided(analysis: Json) -> list[Any]:
    decisions = [[each["name"], each["value"]] for each in analysis["decisions"]]
    return [decisions, [[each["code"], each["columns"]] for each in analysis["notices"]]]


def _without(content: Json, keys: tuple[str, ...]) -> Json:
    return {key: value for key, value in content.items() if key not in keys}


def _sha256(value: Any) -> str:
    try:
        canonical = rfc8785.dumps(value)
    except rfc8785.IntegerDomainError:
        canonical = rfc8785.dumps(_long_integers_as_text(value))
    return hashlib.sha256(canonical).hexdigest()


def _long_integers_as_text(value: Any) -> Any:
    """RFC 8785 has only doubles, which cannot hold a seed of 128 bits."""
    if isinstance(value, dict):
        return {key: _long_integers_as_text(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_long_integers_as_text, value))
    return str(value) if isinstance(value, int) and abs(value) > _LARGEST_JSON_INTEGER else value
