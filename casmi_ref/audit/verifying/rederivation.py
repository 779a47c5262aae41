"""A record beside what its request gives again on the data, key for key.

The build that wrote a record must give all of it again. Any other build may have more to say, or
say it in other words, so there the record's decisions and notices are held only to what cannot
change. Either way, a report shows what was derived.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from casmi_ref.audit.records.environment import build
from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.records.request import READING_OPTIONS
from casmi_ref.audit.verifying.comparing import equal, key_for_key
from casmi_ref.wording.text import listed

# Every release has made these decisions, with these keys.
_LASTING_DECISIONS = (
    *("compression", "format", *(name for name in READING_OPTIONS if name != "sheet")),
    *("row_names", "merged_text", "merged_numbers", "merged_dates", "number_format"),
    *("outcome", "exclude", "binned", "regrouped", "auto"),
)
_LASTING_KEYS = (
    *("column", "method", "cuts", "min_count", "levels_before", "levels_after"),
    *("coverage_before", "coverage_after"),
)
# The specification, or the request itself, says when these notices are due.
_LASTING_NOTICES = ("binned", "regrouped", "sparse_table", "too_few_features", "listwise_deletion")
_ADDED_IN_FORMAT_2 = ("flow", "classes", "missing_cells", "left_out")


def is_this_build(content: Json) -> bool:
    """Whether the record says that the running code wrote it."""
    return bool(content["environment"]["build"] == build())


def table_differences(content: Json, derived: Json, *, is_same_file: bool) -> Iterator[str]:
    """Where the record misdescribes its table and, given the very file, how that is read."""
    yield from key_for_key("table", content["table"], derived["table"])
    if not is_same_file:
        return
    yield from _decisions("reading", content["reading"], derived["reading"], content)
    if is_this_build(content):
        for key in ("reading_notices", "labels"):
            yield from key_for_key(key, content[key], derived[key], key)


def decision_differences(
    content: Json, analysis: Json, derived: Json, names: Iterable[str] | None = None
) -> Iterator[str]:
    """Where preparing again gives other decisions (of those named) or other columns."""
    wanted = names and set(names)
    recorded, again = (
        [decision for decision in each["decisions"] if not wanted or decision["name"] in wanted]
        for each in (analysis, derived)
    )
    yield from _decisions("preprocessing", recorded, again, content)
    for key in ("outcome", "features", "prepared_sha256"):
        yield from equal(key, analysis[key], derived[key])


def result_differences(
    content: Json, derived: Json, number: int, *, is_same_file: bool
) -> Iterator[str]:
    """Where anything else in one analysis differs."""
    analysis, again = content["analyses"][number], derived["analyses"][number]
    skipped = ["decisions", "notices", *_ADDED_IN_FORMAT_2 * (content["format"] == 1)]
    has_tokens = any(step["reason"] == "outcome_na" for step in again["flow"])
    if not is_same_file and not has_tokens and content["format"] > 1:
        analysis, again = _without_tokens(analysis), _without_tokens(again)
    for key in (key for key in again if key not in skipped):
        yield from key_for_key(key, analysis[key], again[key], key)
    recorded, due = _notices(content, derived, number, is_same_file=is_same_file)
    if is_this_build(content):
        yield from equal("notices", *([each["code"] for each in x] for x in (recorded, due)))
        for then, now in zip(recorded, due, strict=False):
            yield from equal(f"the notice {now['code']}, columns", then["columns"], now["columns"])
            if then["summary"] != now["summary"]:  # Quoting them would put them on the page.
                yield f"the record has other words for the notice {now['code']}"
    else:
        yield from equal("notices", *(_codes(x, _LASTING_NOTICES) for x in (recorded, due)))


def remarks(content: Json, derived: Json, *, is_same_file: bool) -> Iterator[str]:
    """What was excused because another build wrote the record."""
    if is_this_build(content):
        return
    added, dropped = dict[str, None](), dict[str, None]()
    for number in range(min(len(content["analyses"]), len(derived["analyses"]))):
        then, now = map(_codes, _notices(content, derived, number, is_same_file=is_same_file))
        added |= {code: None for code, columns in now if [code, columns] not in then}
        dropped |= {code: None for code, columns in then if [code, columns] not in now}
    yield " ".join(
        [
            "The record's own notices, since another build wrote it. A report has those due today.",
            *[f"The record lacks {listed(list(added))}."] * bool(added),
            # Their codes are the record's words, which stay off the page.
            *[f"Of its notices, {len(dropped):,} would not be given today."] * bool(dropped),
        ]
    )


def _decisions(
    place: str, recorded: list[Json], derived: list[Json], content: Json
) -> Iterator[str]:
    if not is_this_build(content):
        names = {*_LASTING_DECISIONS, *(each["name"] for each in recorded)}
        derived = [each for each in derived if each["name"] in names]
    yield from equal(place, *([each["name"] for each in x] for x in (recorded, derived)))
    for then, now in zip(recorded, derived, strict=False):
        value, where = now["value"], f"{place}, {now['name']}"
        if isinstance(value, dict) and "column" in value:
            where = f"{now['name']} {value['column']!r}"
            if not is_this_build(content) and isinstance(then["value"], dict):
                value = _as_then(then["value"], value, content)
        yield from key_for_key(where, then["value"], value)
        # A guess of an earlier release is repeated by giving it. `consistency` checks those marks.
        if is_this_build(content) or now["name"] not in READING_OPTIONS:
            yield from equal(f"{where}, given", then["given"], now["given"])


def _as_then(recorded: Json, derived: Json, content: Json) -> Json:
    value = {key: each for key, each in derived.items() if key in (*_LASTING_KEYS, *recorded)}
    # Format 1 described supplied cut points by the rule that came with them.
    rules = [rule.get("method") for rule in content["preparation"]["bins"]]
    if content["format"] == 1 and value.get("method") == "cuts" and recorded.get("method") in rules:
        value["method"] = recorded["method"]
    if content["format"] == 1 and value.get("min_count", 0) is None:  # Likewise supplied levels.
        counts = [rule.get("min_count") for rule in content["preparation"]["regroupings"]]
        value["min_count"] = (
            recorded.get("min_count") if recorded.get("min_count") in counts else None
        )
    return value


def _notices(
    content: Json, derived: Json, number: int, *, is_same_file: bool
) -> tuple[list[Json], list[Json]]:
    """The notices recorded and due. A copy of the data has its own notices about reading."""
    codes = (
        set()
        if is_same_file
        else {*(content["reading_notices"] or ()), *derived["reading_notices"]}
    )
    recorded, due = (
        [notice for notice in each["analyses"][number]["notices"] if notice["code"] not in codes]
        for each in (content, derived)
    )
    return recorded, due


def _codes(notices: list[Json], among: Iterable[str] | None = None) -> list[list[Any]]:
    kept = (each for each in notices if among is None or each["code"] in among)
    return sorted([each["code"], each["columns"]] for each in kept)


def _without_tokens(analysis: Json) -> Json:
    """A copy cannot show which missing outcomes were tokens of `na` in the original file."""
    apart = ("missing_outcome", "outcome_na")
    flow = [
        [step["reason"], step["column"], step["before"] - step["after"]]
        for step in analysis["flow"]
        if step["reason"] not in apart
    ]
    return analysis | {"flow": flow}
