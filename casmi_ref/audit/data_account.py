"""The report's description of which rows and columns were analysed, and how they changed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

from attrs import define, field, frozen

from casmi_ref.audit.content import UnusedColumn, column_meant
from casmi_ref.audit.view import SUPPRESSED, AnalysisView
from casmi_ref.common.results import Json
from casmi_ref.common.text import TextTable, counted
from casmi_ref.data import Decision, Regroup
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.columns import Label
from casmi_ref.data.formats.context import REASONS
from casmi_ref.data.preparation.regrouping import RARE

# Why rows were left out. Each phrase follows the word "rows".
_ROW_REASONS = {
    "holdout": "whose {column} was {held}, which form the separate cohort",
    "where": "whose {column} was {failed}",
    "where_missing": "whose {column} was missing",
    "zero_count": "whose count in {column} was 0",
    "missing_outcome": "with a missing outcome",
    "outcome_na": "whose outcome was read as missing on request ({tokens})",
    "outcome_code": "whose outcome was a code declared missing ({codes})",
    "outcome_regrouped": "whose outcome was regrouped to missing",
    "listwise": "with a missing feature value",
}
_FAILED = {"<": "not below ", "<=": "above ", ">": "not above ", ">=": "below ", "!=": ""}
COLUMN_REASONS = {
    "excluded": "excluded on request",
    "not_in_features": "not among the features asked for",
    "other_outcome": "analysed as another outcome",
    "count": "the number of observations in a row",
    "group": "the group of a row",
    "holdout": "the mark of the separate cohort",
    "date": "taken for a date by the automatic rules",
    "identifier": "taken for an identifier by the automatic rules",
    "rare_values": "left out by the automatic rules, as no value has 5 rows",
    "repeated_identifier": "taken for a repeated identifier by the automatic rules",
}
_BIN_METHODS = {
    "width": "into bins of equal width",
    "frequency": "into bins of equal frequency",
    "supervised": "at the point most informative about the outcome in these data",
}
_MOST_CLASSES, _MOST_FEATURES = 20, 25


@frozen
class Change:
    """One change to a column, as text: "values were cut", say, with details " (cut point 5)"."""

    words: str
    details: str = ""
    is_automatic: bool = False


@define
class RecodedColumns:
    """Text that says how the outcome and the features were recoded.

    A line for each of hundreds of columns would fill many pages. So `automatic` groups the columns
    that `auto` treated alike, and `features` has a line for each other changed feature. `by_words`
    groups all changed columns by a short description, for the methods paragraph.
    """

    outcome: str = ""
    features: dict[str, str] = field(factory=dict)
    automatic: dict[str, list[str]] = field(factory=lambda: defaultdict(list))
    by_words: dict[str, list[str]] = field(factory=lambda: defaultdict(list))


def exclusions(shown: AnalysisView) -> Iterator[tuple[str, int, int]]:
    """Yield each step that changes the number of rows, as (reason, rows before, rows after).

    The reason is a phrase that follows the word "rows", such as "with a missing outcome".
    """
    analysis, body, na = shown.analysis, shown.view.body, shown.view.options.na
    asked, names = body.plan.preparation, _all_columns(shown)
    if analysis.flow is None and analysis.n_rows < body.table.n_rows:
        # A record in format 1 does not say why rows were left out, so name every possible reason.
        why = "with a missing outcome"
        regrouped = {column_meant(rule.column, names) for rule in asked.regroupings}
        if na is not None or analysis.outcome in regrouped:
            why = "whose outcome was missing, or was made so on request"
        why += " or a missing feature value" * (body.plan.settings.missing == "listwise")
        yield why, body.table.n_rows, analysis.n_rows

    def labels_for(column: str | None, lists: Iterable[tuple[str, Iterable[Label]]]) -> list[Label]:
        return [x for name, labels in lists if column_meant(name, names) == column for x in labels]

    # The flow has a "where" step for each filter by labels (arm=A,B), and then one for each
    # condition (age>=18). So the conditions belong to the last "where" steps.
    filters = [n for n, step in enumerate(analysis.flow or ()) if step.reason == "where"]
    conditions = dict(zip(reversed(filters), reversed(asked.conditions), strict=False))
    for number, step in enumerate(analysis.flow or ()):
        failed = f"not {quote(labels_for(step.column, asked.where), ' or ')}"
        if number in conditions:
            failed = _FAILED[conditions[number][1]] + quote(conditions[number][2:])
        words = _ROW_REASONS.get(step.reason, "").format(
            column=step.column,
            failed=failed,
            held=quote(labels_for(step.column, body.plan.extras.holdout), " or "),
            codes=quote(labels_for(step.column, asked.missing_codes)),
            tokens=quote(na or ()),
        )
        yield words, step.before, step.after


def flow_table(shown: AnalysisView) -> TextTable:
    """Tabulate the flow of rows: what happened, the change, and the rows that remain."""
    n_rows = shown.view.body.table.n_rows
    unread = {REASONS[x]: n for x, n in shown.view.body.unread_lines.items() if x in REASONS}
    left, rows = n_rows + sum(unread.values()), []
    is_hidden = n_rows in shown.hidden_totals or any(map(shown.is_small, unread.values()))

    def change(n: int) -> str:
        return SUPPRESSED if shown.is_small(n) else f"{n:+,}".replace("-", "\u2212") if n else "0"

    if unread:
        in_file = SUPPRESSED if is_hidden else f"{left:,}"
        rows.append(["In the file, besides its header", "", in_file])
    for words, n in unread.items():
        left -= n
        rows.append([f"Left out in reading: {words}", change(-n), "" if is_hidden else f"{left:,}"])
    rows.append(["In the table", "", shown.total(n_rows)])
    for words, before, after in exclusions(shown):
        what = f"Left out: rows {words}" if words else "Each row repeated by its count"
        rows.append([what, change(after - before), shown.total(after)])
    rows.append(["Analysed", "", f"{shown.analysis.n_rows:,}"])
    if used := rows_of_steps(shown):
        rows.append(["Of those, complete for each step's features", "", used])
    if shown.cohort_rows:
        rows.append(["Judged in the separate cohort", "", shown.total(shown.cohort_rows)])
    return ["Rows", "Change", "Left"], rows, "<>>"


def rows_of_steps(shown: AnalysisView) -> str:
    """Return "312" or "276 to 312", say, if some step used fewer rows than were analysed."""
    sizes = [step.n for step in shown.analysis.steps]
    if not sizes or min(sizes) == shown.analysis.n_rows or shown.hides_rows_of_steps:
        return ""
    return " to ".join(dict.fromkeys([f"{min(sizes):,}", f"{max(sizes):,}"]))


def class_table(shown: AnalysisView) -> TextTable:
    """Tabulate the outcome's classes. If there are many, the smaller ones share a line."""
    classes, outcome, rows = shown.analysis.classes or (), shown.analysis.outcome, []
    n_listed = len(classes) if len(classes) <= _MOST_CLASSES else _MOST_CLASSES // 2
    n_rows = shown.analysis.n_rows or 1

    def cells(n: int, is_shown: bool) -> list[str]:
        return [f"{n:,}", f"{n / n_rows:.1%}"] if is_shown else [SUPPRESSED, ""]

    for place, each in enumerate(classes[:n_listed]):
        withheld = f"(withheld, class {place + 1})"
        name = withheld if each.label is None else shown.labels.value(outcome, each.label)
        rows.append([name, *cells(each.n_rows, place < shown.n_shown_classes)])
    if rest := [each.n_rows for each in classes[n_listed:]]:
        is_shown = n_listed <= shown.n_shown_classes
        rows.append([f"{len(rest):,} other classes", *cells(sum(rest), is_shown)])
    return ["Class", "Rows", "Share"], rows, "<>>"


def missing_table(shown: AnalysisView) -> TextTable:
    """Tabulate the features with the most missing cells, and the selected ones that have any."""
    analysis, gaps = shown.analysis, shown.analysis.missing_cells or {}
    steps = (step.before for step in analysis.flow or () if step.reason == "listwise")
    with_outcome = next(steps, analysis.n_rows) or 1
    most = sorted(gaps, key=lambda name: -gaps[name])[:_MOST_FEATURES]
    names, rows = dict.fromkeys([*most, *(x for x in analysis.selected if x in gaps)]), []
    for name in names:
        is_hidden = shown.is_small(gaps[name]) or shown.is_small(with_outcome - gaps[name])
        cells = [f"{gaps[name]:,}", f"{gaps[name] / with_outcome:.1%}"]
        rows.append([name, *([SUPPRESSED, ""] if is_hidden else cells)])
    if rest := [gaps[name] for name in gaps if name not in names]:
        total = SUPPRESSED if any(map(shown.is_small, rest)) else f"{sum(rest):,}"
        rows.append([counted(len(rest), "other feature"), total, ""])
    return ["Feature", "Missing cells", "Share"], rows, "<>>"


def unused_columns(shown: AnalysisView) -> dict[str, list[str]]:
    """List the columns that were not candidate features, grouped by the reason in words."""
    body, columns = shown.view.body, shown.analysis.left_out
    if columns is None:
        others = [each.outcome for each in body.analyses if each is not shown.analysis]
        columns = (
            *(UnusedColumn(name, "excluded") for name in body.plan.preparation.exclude),
            *(UnusedColumn(name, "other_outcome") for name in others),
        )
    by_reason = defaultdict(list)
    for each in columns:
        by_reason[COLUMN_REASONS[each.reason]].append(each.column)
    return dict(by_reason)


def describe_recodings(shown: AnalysisView) -> RecodedColumns:
    """Put what was done to the columns into words, grouped as the page needs them."""
    found = RecodedColumns()
    for name, done in _recodings(shown).items():
        text = "; ".join(each.words + each.details for each in done)
        if name == shown.analysis.outcome:
            found.outcome = text
            found.by_words[text].append(f"the outcome {name}")
            continue
        if len(done) == 1 and done[0].is_automatic:
            found.automatic[done[0].words].append(name + done[0].details)
        else:
            found.features[name] = text
        briefly = "; ".join(each.words + each.details * (not each.is_automatic) for each in done)
        found.by_words[briefly].append(name)
    return found


def _recodings(shown: AnalysisView) -> dict[str, list[Change]]:
    """List what was done to each column that was changed, in order.

    The user's rules are described from the plan and not from the recorded decisions, so that an
    edited record cannot hide or misdescribe a rule.
    """
    analysis, asked, names = shown.analysis, shown.view.body.plan.preparation, _all_columns(shown)
    facts = defaultdict(list)
    for decision in analysis.decisions:
        match decision:
            case Decision(kind, {"column": str(name)} as value, given):
                facts[kind, given].append((name, value))
    sizes = defaultdict(list)  # Each column's numbers of levels, before and after each regrouping.
    for name, value in facts["regrouped", True]:
        sizes[name].append(value)
    steps = [(x, Change(f"empty cells were taken as {quote([v])}")) for x, v in asked.blanks]
    steps += ((x, Change(f"{quote(v)} counted as missing")) for x, v in asked.missing_codes)
    for rule in asked.rules:
        if (name := column_meant(rule.column, names)) not in analysis.columns:
            continue
        if isinstance(rule, Regroup):
            steps.append((name, _regrouping(rule, sizes[name].pop(0) if sizes[name] else {})))
        else:
            how = _BIN_METHODS[rule.method] if rule.cuts is None else "at supplied points"
            steps.append((name, Change(f"values were cut {how}", _cut_points(shown, name))))
    if asked.auto:
        words = "values were cut at quantiles by the automatic rules"
        steps += (
            (x, Change(words, _cut_points(shown, x), True)) for x, _ in facts["binned", False]
        )
        steps += ((x, _regrouping(None, value)) for x, value in facts["regrouped", False])
    unmatched = (x for n in analysis.notices if n.code == "unmatched_labels" for x in n.columns)
    caveat = Change("but some of those labels do not occur")
    steps += ((name, caveat) for name in dict.fromkeys(unmatched))
    done: dict[str, list[Change]] = {name: [] for name in (analysis.outcome, *names)}
    for name, step in steps:
        done.setdefault(name if name in done else column_meant(name, names), []).append(step)
    return {name: each for name, each in done.items() if each}


def quote(labels: Iterable[Label], separator: str = ", ") -> str:
    """Put labels in quotation marks, so that a reader cannot mistake them for the report's text."""
    return separator.join("missing" if x is None else f"\u201c{cell_text(x)}\u201d" for x in labels)


def _all_columns(shown: AnalysisView) -> list[str]:
    return [*shown.analysis.columns, *chain(*unused_columns(shown).values())]


def _cut_points(shown: AnalysisView, name: str) -> str:
    """Write a column's cut points in brackets, or nothing if it has none."""
    exact, cuts = shown.cuts.get(name, ([], []))
    about = "about " if cuts != exact and shown.analysis.display is None else ""
    points = ", ".join(repr(cut).removesuffix(".0") for cut in cuts)
    return f" (cut point{'s' * (len(cuts) > 1)} {about}{points})" if cuts else ""


def _regrouping(rule: Regroup | None, facts: Json) -> Change:
    merged = defaultdict(list)
    for old, new in rule.mapping if rule else ():
        merged[new].append(old)
    parts = [f"{quote(olds, ' and ')} became {quote([new])}" for new, olds in merged.items()]
    # If the user named the pooled level, show that name: it may equal a level that is kept, which
    # merges the two.
    pooled = "pooled" if rule is None or rule.other == RARE else f"pooled as {quote([rule.other])}"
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
