"""A record beside what its request gives again on the data, key for key.

The build that wrote a record must give all of it again. Anyone can name another build, so that
excuses little: the notices that no rule fixes, and a guess about the file. Format 1 also lacks the
later decisions. Either way, a report made with the data shows what was derived.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from casmi_ref.audit.records.environment import build
from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.records.request import GUESSED_OPTIONS, READING_OPTIONS
from casmi_ref.audit.verifying.comparing import equal, key_for_key
from casmi_ref.common.text import listed

# Every record of format 1 has these decisions where they are due, with these keys.
_FORMAT_1_DECISIONS = (
    *("compression", "format", *(name for name in READING_OPTIONS if name != "sheet")),
    *("row_names", "merged_text", "merged_numbers", "merged_dates", "number_format"),
    *("outcome", "exclude", "binned", "regrouped", "auto"),
)
_FORMAT_1_KEYS = (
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
    if content["format"] > 1:
        yield from key_for_key("labels", content["labels"], derived["labels"], "labels")
    if is_this_build(content):
        yield from equal("reading_notices", content["reading_notices"], derived["reading_notices"])


def unread_differences(content: Json, derived: Json) -> Iterator[str]:
    """Where the record's own options drop more lines of a copy than the record admits."""
    asked, used = (each["preparation"]["options"] for each in (content, derived))
    then, now = ({x["name"]: x["value"] for x in each["reading"]} for each in (content, derived))
    admitted, dropped = (each.get("rows_left_out", {}) for each in (then, now))
    for option, reason in ("skip_rows", "skipped"), ("header_row", "title"):
        is_the_records = used[option] and used[option] in (asked.get(option), then.get(option))
        n = admitted.get(reason, 0) if isinstance(admitted, dict) else 0
        if content["format"] > 1 and is_the_records and dropped.get(reason, 0) > n:
            yield from equal(f"lines left out by {option}", n, dropped[reason])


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
    inferred = [each["name"] for each in content["reading"] if not each["given"]]
    for each in derived["reading"] * is_same_file:
        if each["given"] and each["name"] in inferred:
            yield (
                f"That another build guessed {each['name']} = {each['value']!r}, as the record "
                "says. This one does not, and took it as given."
            )
    added, dropped = dict[str, None](), dict[str, None]()
    for number in range(min(len(content["analyses"]), len(derived["analyses"]))):
        then, now = map(_codes, _notices(content, derived, number, is_same_file=is_same_file))
        added |= {code: None for code, columns in now if [code, columns] not in then}
        dropped |= {code: None for code, columns in then if [code, columns] not in now}
    yield " ".join(
        [
            "The record's own notices, since another build wrote it.",
            "A report made with the data has those due today.",
            *[f"The record lacks {listed(list(added))}."] * bool(added),
            # Their codes are the record's words, which stay off the page.
            *[f"Of its notices, {len(dropped):,} would not be given today."] * bool(dropped),
        ]
    )


def _decisions(
    place: str, recorded: list[Json], derived: list[Json], content: Json
) -> Iterator[str]:
    if content["format"] == 1:
        names = {*_FORMAT_1_DECISIONS, *(each["name"] for each in recorded)}
        derived = [each for each in derived if each["name"] in names]
    yield from equal(place, *([each["name"] for each in x] for x in (recorded, derived)))
    for then, now in zip(recorded, derived, strict=False):
        value, where = now["value"], f"{place}, {now['name']}"
        if isinstance(value, dict) and "column" in value:
            where = f"{now['name']} {value['column']!r}"
            if content["format"] == 1 and isinstance(then["value"], dict):
                value = _in_format_1(then["value"], value, content["preparation"])
        yield from key_for_key(where, then["value"], value)
        # Another build's guess is repeated by giving it. `request_checks` checks those marks.
        if is_this_build(content) or now["name"] not in GUESSED_OPTIONS:
            yield from equal(f"{where}, given", then["given"], now["given"])


def _in_format_1(recorded: Json, derived: Json, preparation: Json) -> Json:
    """Format 1 described supplied cut points and levels by the rule that came with them."""
    value = {key: each for key, each in derived.items() if key in (*_FORMAT_1_KEYS, *recorded)}
    for key, supplied, rules in ("method", "cuts", "bins"), ("min_count", None, "regroupings"):
        is_asked = recorded.get(key) in [rule.get(key) for rule in preparation[rules]]
        if value.get(key, 0) == supplied and is_asked:
            value[key] = recorded.get(key)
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
