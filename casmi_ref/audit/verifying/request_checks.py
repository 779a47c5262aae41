"""Whether a record's account fits its own request. This needs no data."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.records.request import READING_OPTIONS, Request
from casmi_ref.audit.verifying.comparing import equal, key_for_key
from casmi_ref.data import ReadOptions
from casmi_ref.data.names import resolve


def inconsistencies(content: Json, request: Request) -> Iterator[str]:
    """Where an upgraded record does other than it says was asked."""
    if content["source"]:
        yield from _reading(content["reading"], request.preparation.options)
    outcomes = [analysis["outcome"] for analysis in content["analyses"]]
    named = list(dict.fromkeys(meant(name, outcomes) for name in request.outcomes))
    yield from equal("outcomes", outcomes, named or outcomes[:1])
    yield from equal("auto", request.preparation.auto, request.settings.auto)
    for analysis in content["analyses"]:
        yield from key_for_key("settings", analysis["settings"], request.settings.to_dict())
        yield from _extras(analysis, request)
        yield from _rules(analysis, request)
        yield from _rows(analysis, content["table"]["n_rows"])


def meant(name: str, names: list[str]) -> str:
    """The one of these names that was typed as `name`, or else `name` itself."""
    with suppress(ValueError):
        return resolve(name, names)
    return name


def _reading(reading: list[Json], options: ReadOptions) -> Iterator[str]:
    asked, unset = options.to_dict(), ReadOptions().to_dict()
    decided = {each["name"]: each for each in reading}
    if len(decided) < len(reading):
        yield "reading: the record has one decision twice"
    for name in ("format", "na", "decimal", "ignore_case", "text"):
        if name not in decided:
            yield f"reading: the record lacks {name!r}"
    for name in READING_OPTIONS:
        decision, is_given = decided.get(name, {"given": False}), asked[name] != unset[name]
        yield from equal(f"reading, {name}, given", decision["given"], is_given)
        # A sheet and the text columns are recorded by their resolved names, and not as typed.
        if is_given and decision["given"] and name not in ("sheet", "text"):
            yield from equal(f"reading, {name}", decision["value"], asked[name])


def _extras(analysis: Json, request: Request) -> Iterator[str]:
    extras = request.extras
    yield from equal("intervals", analysis["intervals"] is not None, extras.intervals)
    for part, key, asked in (
        ("stability", "subsamples", extras.stability),
        ("validation", "folds", extras.folds),
        ("table", "min_count", extras.min_count),
    ):
        yield from equal(f"{part}, {key}", analysis[part] and analysis[part][key], asked)


def _rules(analysis: Json, request: Request) -> Iterator[str]:
    """Each rule for a column that is used has its decision and its notice, and no other has."""
    columns, preparation = [*analysis["features"], analysis["outcome"]], request.preparation
    for name, rules in (("binned", preparation.bins), ("regrouped", preparation.regroupings)):
        asked = sorted(found for rule in rules if (found := meant(rule.column, columns)) in columns)
        values = [e["value"] for e in analysis["decisions"] if e["name"] == name and e["given"]]
        decided = [str(v.get("column")) if isinstance(v, dict) else "" for v in values]
        yield from equal(f"{name} columns", sorted(decided), asked)
        noted = {x for each in analysis["notices"] if each["code"] == name for x in each["columns"]}
        yield from (f"notices: the record lacks {name} for {x!r}" for x in asked if x not in noted)


def _rows(analysis: Json, n_rows: int) -> Iterator[str]:
    if analysis["flow"] is None:
        if analysis["n_rows"] > n_rows:
            yield f"n_rows: the record has {analysis['n_rows']:,}, which is more than its table has"
        return
    steps = [{"after": n_rows}, *analysis["flow"], {"before": analysis["n_rows"]}]
    if any(first["after"] != second["before"] for first, second in pairwise(steps)):
        yield "the flow of rows does not lead from the table's rows to the rows analysed"
    in_classes = sum(each["n_rows"] for each in analysis["classes"])
    yield from equal("rows in the outcome's classes", in_classes, analysis["n_rows"])
