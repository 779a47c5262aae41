"""What a record can tell about a table that is not the recorded one."""

from collections.abc import Iterator
from contextlib import suppress

from attrs import evolve

from casmi_ref.audit.records.counts import loaded_counts, table_name
from casmi_ref.audit.records.hashes import Json, table_sha256
from casmi_ref.audit.records.request import Request, request_of
from casmi_ref.audit.verifying.preparation_checks import Twins
from casmi_ref.audit.verifying.request_checks import meant
from casmi_ref.common.text import counted, listed
from casmi_ref.data import Dataset

_CHOOSING = ("options", "exclude", "features", "group")


def as_recorded(content: Json, analysis: Json, table: Dataset) -> Twins | None:
    """The analysed columns, if preparing them gives exactly the recorded ones."""
    with suppress(ValueError):
        twins = _prepared(content, analysis, table)
        if table_sha256(twins.product.dataset) == analysis["prepared_sha256"]:
            return twins
    return None


def likeness(content: Json, table: Dataset) -> tuple[int, int]:
    """A rank for the readings of one file: by the analyses that hold, then the names found."""
    held = sum(as_recorded(content, each, table) is not None for each in content["analyses"])
    return held, len(set(_analysed(content)) & set(table.names))


def account(content: Json, table: Dataset) -> str:
    """How the table differs: in its shape, its names, its analysed columns and their counts."""
    analyses = content["analyses"]
    sentences = [_shape(content["table"], table), *_names(content, table)]
    differing = [each for each in analyses if as_recorded(content, each, table) is None]
    if differing:
        sentences += (_recount(content, analysis, table) for analysis in differing)
    elif content["preparation"].get("where"):
        sentences.append(
            "Once prepared, the analysed columns are exactly the recorded ones, so the difference "
            "lies only in unused rows or columns, or in values that the preparation merges."
        )
    elif any(value for key, value in content["preparation"].items() if key not in _CHOOSING):
        sentences.append(
            "Once prepared, the analysed columns are exactly the recorded ones, so the difference "
            "lies only in unused columns, or in values that binning or regrouping merges."
        )
    else:
        sentences.append(
            "The analysed columns are exactly the recorded ones, so the difference lies only in "
            "unused columns."
        )
    return " ".join(sentences)


def _columns(analysis: Json) -> list[str]:
    return [*analysis["features"], analysis["outcome"]]


def _analysed(content: Json) -> list[str]:
    return list(dict.fromkeys(name for each in content["analyses"] for name in _columns(each)))


def _prepared(content: Json, analysis: Json, table: Dataset) -> Twins:
    """Those of an analysis's columns that the table has, prepared as the record asks."""
    request, analysed = request_of(content, table), _analysed(content)
    asked, kept = request.preparation, set(_columns(analysis)) & set(table.names)
    filters = {table.resolve(name) for name, _ in asked.where}
    roles = set(map(table.resolve, filter(None, [asked.count, asked.group])))
    needed = kept | filters | roles

    def is_needed(name: str) -> bool:
        return meant(name, list(table.names)) in needed

    preparation = evolve(
        asked,
        exclude=sorted(filters - kept - roles),
        features=(),
        bins=[rule for rule in asked.bins if meant(rule.column, analysed) in kept],
        regroupings=[rule for rule in asked.regroupings if meant(rule.column, analysed) in kept],
        blanks=[pair for pair in asked.blanks if is_needed(pair[0])],
        missing_codes=[pair for pair in asked.missing_codes if is_needed(pair[0])],
    )
    settings = evolve(
        request.settings, include=[x for x in request.settings.include if is_needed(x)]
    )
    request = Request(preparation, (analysis["outcome"],), settings, request.extras)
    table = table.without(set(table.names) - needed)
    return Twins(table, request, preparation.apply(table, request.outcomes, settings.include)[0])


def _shape(recorded: Json, table: Dataset) -> str:
    shape = f"{counted(table.n_rows, 'row')} and {counted(len(table.names), 'column')}"
    if (recorded["n_rows"], recorded["n_columns"]) == (table.n_rows, len(table.names)):
        return f"Other data: {shape} as recorded, but a name, a cell or their order differs."
    return (
        f"Other data: {shape}, where the record has {recorded['n_rows']:,} and "
        f"{recorded['n_columns']:,}."
    )


def _names(content: Json, table: Dataset) -> Iterator[str]:
    analysed, excluded, present = _analysed(content), [], set(table.names)
    for decision in content["analyses"][0]["decisions"]:
        if decision["name"] == "exclude" and isinstance(decision["value"], list):
            excluded = list(map(str, decision["value"]))
    unused = content["analyses"][0]["left_out"] or ()
    excluded = list(dict.fromkeys([*excluded, *(x["column"] for x in unused)]))
    excluded = [name for name in excluded if name not in analysed]
    known = {*analysed, *excluded}
    groups = {
        "Analysed columns that are absent": [name for name in analysed if name not in present],
        "Excluded columns that are absent": [name for name in excluded if name not in present],
        "Columns that the record does not name": [n for n in table.names if n not in known],
    }
    for title, names in groups.items():
        if names:
            yield f"{title}: {listed(list(map(repr, names)))}."


def _recount(content: Json, analysis: Json, table: Dataset) -> str:
    """The first recorded counts to fail, of those whose columns are there."""
    lead, absent = f"For {analysis['outcome']!r},", set(_columns(analysis)) - set(table.names)
    if analysis["outcome"] in absent or absent >= set(analysis["features"]):
        return f"{lead} nothing can be recounted."
    try:
        tables = loaded_counts(analysis["counts"], analysis["features"])
        sample = _prepared(content, analysis, table).sample
        recounted = {t: sample.profiles_of(*t) for t in tables if absent.isdisjoint([*t[0], t[1]])}
    except ValueError as error:
        return f"{lead} nothing can be recounted: {str(error).rstrip('.')}."
    rule = analysis["settings"]["missing"]
    if sample.n_rows != analysis["n_rows"]:
        doubt = " Gaps in an absent column could explain that."
        return (
            f"{lead} the analysis would use {counted(sample.n_rows, 'row')}, not "
            f"{analysis['n_rows']:,}."
        ) + doubt * bool(absent and rule == "listwise" and sample.n_rows > analysis["n_rows"])
    failing = [t for t in recounted if recounted[t] != tables[t]]
    # Under `pairwise`, a feature's gaps change the outcome's counts too.
    if rule != "pairwise" and any(t[1] is None and recounted[t].y != tables[t].y for t in failing):
        return f"{lead} the outcome's own counts differ."
    if alone := [repr(names[0]) for names, target in failing if len(names) == 1 and target is None]:
        return f"{lead} the counts of {listed(alone)} against the outcome differ."
    if failing:
        return f"{lead} the first counts to differ are those of {table_name(failing[0])}."
    if absent:
        return f"{lead} the counts of the remaining columns hold."
    return (
        f"{lead} the analysed columns differ, yet every recorded count holds, as when rows or "
        "columns are sorted or levels renamed."
    )
