"""In words: which rows and columns were analysed, and what was done to them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from attrs import frozen

from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.reporting.view import View
from casmi_ref.audit.verifying.request_checks import meant
from casmi_ref.common.text import counted, labelled
from casmi_ref.data import Bins, Regroup
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.columns import Label, is_number
from casmi_ref.data.formats.context import REASONS
from casmi_ref.data.preparation.regrouping import RARE

# Each follows "rows".
_ROWS = {
    "where": "whose {column} was not {kept}",
    "zero_count": "whose count in {column} was 0",
    "missing_outcome": "with a missing outcome",
    "outcome_na": "whose outcome was read as missing on request ({tokens})",
    "outcome_code": "whose outcome was a code declared missing ({codes})",
    "outcome_regrouped": "whose outcome was regrouped to missing",
    "listwise": "with a missing feature value",
}
COLUMN_REASONS = {
    "excluded": "excluded on request",
    "not_in_features": "not among the features asked for",
    "other_outcome": "analysed as another outcome",
    "count": "the number of observations in a row",
    "group": "the group of a row",
    "date": "taken for a date by the automatic rules",
    "identifier": "taken for an identifier by the automatic rules",
    "repeated_identifier": "taken for a repeated identifier by the automatic rules",
}
_BINS = {
    "width": "into bins of equal width",
    "frequency": "into bins of equal frequency",
    "supervised": "at the point most informative about the outcome in these data",
}
_MOST_CLASSES = 20


@frozen
class Change:
    """One thing that was done to a column: a clause, and the figures that follow it."""

    words: str
    details: str = ""
    is_automatic: bool = False


def exclusions(view: View, analysis: Json) -> list[tuple[str, int, int]]:
    """Each step of the flow: the words that follow "rows", and the rows before and after."""
    asked, total = view.request.preparation, view.content["table"]["n_rows"]
    if analysis["flow"] is None:  # Format 1 did not tell the reasons apart.
        why = "with a missing outcome"
        if view.options.na is not None or _own(asked.regroupings, analysis["outcome"], analysis):
            why = "whose outcome was missing, or was made so on request"
        why += " or a missing feature value" * (view.request.settings.missing == "listwise")
        return [(why, total, analysis["n_rows"])] * (analysis["n_rows"] < total)
    steps = []
    for step in analysis["flow"]:
        column = step["column"] or ""
        words = _ROWS.get(step["reason"], "").format(
            column=column,
            kept=quoted(_labels_for(asked.where, column, view), " or "),
            codes=quoted(_labels_for(asked.missing_codes, column, view)),
            tokens=quoted(view.options.na or ()),
        )
        steps.append((words, step["before"], step["after"]))
    return steps


def flow_rows(view: View, analysis: Json) -> Iterator[list[str]]:
    """The table of the flow of rows: what happened, the change, and the rows that remain."""
    left = view.content["table"]["n_rows"]
    unread = {REASONS[x]: n for x, n in view.rows_left_out.items() if x in REASONS}
    if unread:
        left += sum(unread.values())
        yield ["In the file, besides its header", "", f"{left:,}"]
    for words, n in unread.items():
        yield [f"Left out in reading: {words}", f"\u2212{n:,}", f"{(left := left - n):,}"]
    yield ["In the table", "", f"{left:,}"]
    for words, before, after in exclusions(view, analysis):
        what = f"Left out: rows {words}" if words else "Each row repeated by its count"
        yield [what, f"{after - before:+,}".replace("-", "\u2212").replace("+0", "0"), f"{after:,}"]
    yield ["Analysed", "", f"{analysis['n_rows']:,}"]
    if used := rows_of_steps(analysis):
        yield ["Of those, complete for each step's features", "", used]


def rows_of_steps(analysis: Json) -> str:
    """Such as "312" or "276 to 312", where some step used fewer rows than were analysed."""
    sizes = [step["n"] for step in analysis["steps"]]
    if not sizes or min(sizes) == analysis["n_rows"]:
        return ""
    return " to ".join(dict.fromkeys([f"{min(sizes):,}", f"{max(sizes):,}"]))


def classes(view: View, analysis: Json) -> list[tuple[str, int]]:
    """The outcome's classes by name, and their rows."""
    found = analysis["classes"] or []
    labels = view.labels["classes"].get(analysis["outcome"], {})
    named = [
        (
            f"(withheld, class {number})"
            if each["label"] is None
            else labelled(each["label"], labels.get(each["label"])),
            each["n_rows"],
        )
        for number, each in enumerate(found, 1)
    ]
    if len(named) <= _MOST_CLASSES:
        return named
    rest = named[_MOST_CLASSES // 2 :]
    return [*named[: _MOST_CLASSES // 2], (f"{len(rest):,} other classes", sum(n for _, n in rest))]


def left_out(view: View, analysis: Json) -> dict[str, list[str]]:
    """The columns that were no candidates, under the words for each reason."""
    columns = analysis["left_out"]
    if columns is None:
        others = [x["outcome"] for x in view.content["analyses"] if x is not analysis]
        columns = [{"column": x, "reason": "excluded"} for x in view.request.preparation.exclude]
        columns += [{"column": name, "reason": "other_outcome"} for name in others]
    by_reason = defaultdict(list)
    for each in columns:
        by_reason[COLUMN_REASONS[each["reason"]]].append(each["column"])
    return dict(by_reason)


def recodings(view: View, analysis: Json) -> dict[str, list[Change]]:
    """The changes to each column that had any, in order."""
    asked, names = view.request.preparation, _columns(view, analysis)
    changes = defaultdict(list)
    for name, label in asked.blanks:
        changes[meant(name, names)].append(Change(f"empty cells were taken as {quoted([label])}"))
    for name, codes in asked.missing_codes:
        changes[meant(name, names)].append(Change(f"{quoted(codes)} counted as missing"))
    facts = defaultdict(list)
    for decision in analysis["decisions"]:
        match decision:
            case {"name": str(kind), "value": {"column": str(name)} as value, "given": given}:
                facts[name, kind, given].append(value)
    for name in (analysis["outcome"], *analysis["features"]):
        found = [
            *map(_binning, _own(asked.bins, name, analysis), [*facts[name, "binned", True], {}]),
            *(_binning(None, value) for value in facts[name, "binned", False] * asked.auto),
        ]
        rules = _own(asked.regroupings, name, analysis)
        found += map(_regrouping, rules, [*facts[name, "regrouped", True], *[{}] * len(rules)])
        found += (
            _regrouping(None, value) for value in facts[name, "regrouped", False] * asked.auto
        )
        if any(
            x["code"] == "unmatched_labels" and name in x["columns"] for x in analysis["notices"]
        ):
            found.append(Change("but some of those labels do not occur"))
        if found:
            changes[name] += found
    return dict(changes)


def quoted(labels: Iterable[Label], separator: str = ", ") -> str:
    """Labels in quotation marks, so that none can pass for the report's own words."""
    return separator.join("missing" if x is None else f"\u201c{cell_text(x)}\u201d" for x in labels)


def _columns(view: View, analysis: Json) -> list[str]:
    unused = (name for names in left_out(view, analysis).values() for name in names)
    return [analysis["outcome"], *analysis["features"], *unused]


def _labels_for(
    lists: Iterable[tuple[str, Iterable[Label]]], column: str, view: View
) -> list[Label]:
    names = _columns(view, view.content["analyses"][0])
    return [label for name, labels in lists if meant(name, names) == column for label in labels]


def _own(rules: Iterable[Any], name: str, analysis: Json) -> list[Any]:
    names = [analysis["outcome"], *analysis["features"]]
    return [rule for rule in rules if meant(rule.column, names) == name]


def _binning(rule: Bins | None, facts: Json) -> Change:
    """What was asked decides the words. Only the cut points that a rule found are facts."""
    cuts = facts.get("cuts") if rule is None or rule.cuts is None else list(rule.cuts)
    cuts = list(filter(is_number, cuts)) if isinstance(cuts, list) else []
    points = ", ".join(repr(cut).removesuffix(".0") for cut in cuts)
    at = f" (cut point{'s' * (len(cuts) > 1)} {points})" if cuts else ""
    if rule is None:
        return Change("values were cut at quantiles by the automatic rules", at, is_automatic=True)
    if rule.cuts is not None:
        return Change("values were cut at supplied points", at)
    return Change(f"values were cut {_BINS[rule.method]}", at)


def _regrouping(rule: Regroup | None, facts: Json) -> Change:
    merged = defaultdict(list)
    for old, new in rule.mapping if rule else ():
        merged[new].append(old)
    parts = [f"{quoted(olds, ' and ')} became {quoted([new])}" for new, olds in merged.items()]
    # The pool can have the label of a level that is kept, which merges the two.
    pooled = "pooled" if rule is None or rule.other == RARE else f"pooled as {quoted([rule.other])}"
    if rule is None:
        parts.append("rare levels were pooled by the automatic rules")
    elif rule.keep is not None:
        parts.append(f"levels outside a supplied list were {pooled}")
    elif rule.min_count:
        parts.append(f"levels with under {counted(rule.min_count, 'row')} were {pooled}")
    levels = ""
    match facts:
        case {"levels_before": int(before), "levels_after": int(after)}:
            levels = f" (from {counted(before, 'level')} to {after:,})"
    return Change("; ".join(parts), levels, is_automatic=rule is None)
