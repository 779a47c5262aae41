"""Describe how a table differs from the one that a record was made from."""

from collections.abc import Iterator
from contextlib import suppress

from attrs import evolve

from casmi_ref.audit.content import ParsedRecord, StoredAnalysis, column_meant
from casmi_ref.audit.counts import table_name
from casmi_ref.audit.hashes import table_sha256
from casmi_ref.audit.oracle_checks import OracleData
from casmi_ref.common.text import counted, listed
from casmi_ref.data import Dataset

# These parts of a preparation change no value of a table that has been read.
_CHOOSING = ("options", "exclude", "features", "group")


def as_recorded(
    record: ParsedRecord, analysis: StoredAnalysis, table: Dataset
) -> OracleData | None:
    """Return the analysed columns, if preparing them gives exactly the recorded ones."""
    with suppress(ValueError):
        data = _prepare_analysed(record, analysis, table)
        if table_sha256(data.product.dataset) == analysis.prepared_sha256:
            return data
    return None


def rank_reading(record: ParsedRecord, table: Dataset) -> tuple[int, int]:
    """Score how well a table matches the record, to choose between ways of reading a file.

    Return the number of analyses whose prepared data it reproduces exactly, and then the number of
    analysed column names that it contains.
    """
    n_exact = sum(as_recorded(record, each, table) is not None for each in record.analyses)
    return n_exact, len(set(_analysed(record)) & set(table.names))


def locate_difference(record: ParsedRecord, table: Dataset) -> str:
    """Say how the table differs: in its shape, its names, its analysed columns and their counts."""
    sentences = [_shape(record, table), *_names(record, table)]
    if differing := [x for x in record.analyses if as_recorded(record, x, table) is None]:
        return " ".join([*sentences, *(_recount(record, each, table) for each in differing)])
    asked = record.plan.preparation
    is_changed = any(value for key, value in asked.to_dict().items() if key not in _CHOOSING)
    place = "columns" + ", or in values that binning or regrouping merges" * is_changed
    if asked.where or asked.conditions:
        place = "rows or columns, or in values that the preparation merges"
    if record.plan.extras.holdout:
        is_changed, place = True, "values, or in the separate cohort"
    sentences.append(
        f"{'Once prepared, the' if is_changed else 'The'} analysed columns are exactly the "
        f"recorded ones, so the difference lies only in unused {place}."
    )
    return " ".join(sentences)


def _analysed(record: ParsedRecord) -> list[str]:
    return list(dict.fromkeys(name for each in record.analyses for name in each.columns))


def _prepare_analysed(record: ParsedRecord, analysis: StoredAnalysis, table: Dataset) -> OracleData:
    """Prepare those columns of an analysis that the table has, as the record asks."""
    plan, analysed = record.plan_for(table), _analysed(record)
    asked, kept = plan.preparation, set(analysis.columns) & set(table.names)
    filters = {table.resolve(name) for name, _ in (*plan.extras.holdout, *asked.where)}
    filters |= {table.resolve(name) for name, _, _ in asked.conditions}
    roles = set(map(table.resolve, filter(None, [asked.count, asked.group])))
    needed = kept | filters | roles

    def is_needed(name: str) -> bool:
        return column_meant(name, table.names) in needed

    preparation = evolve(
        asked,
        exclude=sorted(filters - kept - roles),
        features=(),
        bins=[rule for rule in asked.bins if column_meant(rule.column, analysed) in kept],
        regroupings=[x for x in asked.regroupings if column_meant(x.column, analysed) in kept],
        blanks=[pair for pair in asked.blanks if is_needed(pair[0])],
        missing_codes=[pair for pair in asked.missing_codes if is_needed(pair[0])],
    )
    settings = evolve(plan.settings, include=[x for x in plan.settings.include if is_needed(x)])
    plan = evolve(plan, preparation=preparation, outcomes=(analysis.outcome,), settings=settings)
    table = table.without(set(table.names) - needed)
    return OracleData(table, plan, plan.prepare(table)[0])


def _shape(record: ParsedRecord, table: Dataset) -> str:
    shape = f"{counted(table.n_rows, 'row')} and {counted(len(table.names), 'column')}"
    n_rows, n_columns = record.table.n_rows, record.table.n_columns
    if (n_rows, n_columns) == (table.n_rows, len(table.names)):
        return f"Other data: {shape} as recorded, but a name, a cell or their order differs."
    return f"Other data: {shape}, where the record has {n_rows:,} and {n_columns:,}."


def _names(record: ParsedRecord, table: Dataset) -> Iterator[str]:
    analysed, first, present = _analysed(record), record.analyses[0], set(table.names)
    lists = (x.value for x in first.decisions if x.name == "exclude" and isinstance(x.value, list))
    unused = [str(name) for names in lists for name in names]
    unused += (each.column for each in first.left_out or ())
    excluded = [name for name in dict.fromkeys(unused) if name not in analysed]
    known = {*analysed, *excluded}
    groups = {
        "Analysed columns that are absent": [name for name in analysed if name not in present],
        "Excluded columns that are absent": [name for name in excluded if name not in present],
        "Columns that the record does not name": [n for n in table.names if n not in known],
    }
    return (f"{title}: {listed(list(map(repr, x)))}." for title, x in groups.items() if x)


def _recount(record: ParsedRecord, analysis: StoredAnalysis, table: Dataset) -> str:
    """Recount from the columns that the table has, and name the first counts that differ."""
    lead, absent = f"For {analysis.outcome!r},", set(analysis.columns) - set(table.names)
    if analysis.outcome in absent or absent >= set(analysis.features):
        return f"{lead} nothing can be recounted."
    try:
        tables = analysis.counts.load(analysis.features)
        sample = _prepare_analysed(record, analysis, table).sample
        recounted = {t: sample.profiles_of(*t) for t in tables if absent.isdisjoint([*t[0], t[1]])}
    except ValueError as error:
        return f"{lead} nothing can be recounted: {str(error).rstrip('.')}."
    rule = analysis.settings.missing
    if sample.n_rows != analysis.n_rows:
        rows = f"{counted(sample.n_rows, 'row')}, not {analysis.n_rows:,}"
        may_be_missing = absent and rule == "listwise" and sample.n_rows > analysis.n_rows
        doubt = " Missing cells in an absent column could explain that." if may_be_missing else ""
        return f"{lead} the analysis would use {rows}.{doubt}"
    failing = [t for t in recounted if recounted[t] != tables[t]]
    # Under `pairwise`, a feature's missing cells change the outcome's counts too.
    if rule != "pairwise" and any(t[1] is None and recounted[t].y != tables[t].y for t in failing):
        return f"{lead} the outcome's own counts differ."
    if alone := [repr(names[0]) for names, target in failing if len(names) == 1 and target is None]:
        return f"{lead} the counts of {listed(alone)} against the outcome differ."
    if failing:
        return f"{lead} the first counts to differ are those of {table_name(failing[0])}."
    if absent:
        return f"{lead} the counts of the remaining columns match."
    return (
        f"{lead} the analysed columns differ, yet every recorded count matches, as when rows or "
        "columns are sorted or levels renamed."
    )
