"""The user's text that a record holds, to be read before the record is shared."""

from collections.abc import Iterator
from typing import Any

from casmi_ref.audit.records.hashes import Json


def text_held(content: Json) -> dict[str, list[str]]:
    """Each kind of text that the record has, with its distinct items in order."""
    analyses, labels = content["analyses"], content.get("labels") or {}
    tables = [each["table"] for each in analyses if each.get("table")]
    kinds = {
        "file and sheet": [
            (content["source"] or {}).get("name"),
            [each["value"] for each in content["reading"] if each["name"] == "sheet"],
        ],
        "a notice that names other sheets": [
            notice["summary"]
            for each in analyses
            for notice in each["notices"]
            if notice["code"] == "several_sheets"
        ],
        "column names": [
            [[each["outcome"], each["features"]] for each in analyses],
            [left["column"] for each in analyses for left in each.get("left_out") or ()],
            content["preparation"]["exclude"],
        ],
        "the file's descriptions of columns and codes": list(labels.values()),
        "labels that you typed": list(typed_labels(content)),
        "cut points": [
            decision["value"].get("cuts")
            for decisions in (content["reading"], *(each["decisions"] for each in analyses))
            for decision in decisions
            if isinstance(decision["value"], dict)
        ],
        "outcome classes": [one["label"] for each in analyses for one in each.get("classes") or ()],
        "labels in the table of combinations": [
            [line["values"], line["mostly"]] for table in tables for line in table["lines"]
        ],
        "your statement": content.get("statement"),
    }
    held = {kind: list(dict.fromkeys(map(str, _leaves(value)))) for kind, value in kinds.items()}
    return {kind: texts for kind, texts in held.items() if texts}


def typed_labels(content: Json) -> Iterator[Any]:
    """The labels that the request names."""
    preparation = content["preparation"]
    typed = [
        preparation["options"].get("na"),
        [each["value"] for each in content["reading"] if each["name"] == "na" and each["given"]],
    ]
    for key in ("where", "missing_codes", "blanks"):
        typed += [labels for _, labels in dict(preparation.get(key, ())).items()]
    for rule in preparation["regroupings"]:
        kept = [each for each in rule.get("keep") or () if not isinstance(each, dict)]
        typed += [rule.get("mapping"), kept, [rule.get("other")] * (rule.get("other") != "(rare)")]
    return _leaves(typed)


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _leaves(each)
    elif value is not None:
        yield value
