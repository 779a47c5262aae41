"""What the reader notices in single columns. Findings of one kind make one notice."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from attrs import frozen

from casmi_ref.common.notices import Notice
from casmi_ref.common.text import listed

_LONGEST_QUOTE = 40
_SUMMARIES = {
    "missing_values": "Some cells of {} were read as missing; --na replaces the list of tokens.",
    "declared_missing": "The file declares some values of {} missing; --na overrides that.",
    "kept_missing": "Values of {} that would otherwise be missing count as levels, since --na "
    "replaces the default tokens and those that the file declares. To keep them missing, add "
    "--na for each.",
    "possible_missing": "Text in {} looks like a missing value, but counts as a level. If it is "
    "missing, list it with --na, or in Python replace it with None.",
    "merged_text": "Labels of {} that differ only in padding, or in how a space or an accent is "
    "stored, were merged.",
    "merged_case": "Labels of {} that differ only in letter case were merged, as asked.",
    "merged_numbers": "Spellings of one number in {} were merged; --text COL keeps them apart.",
    "merged_dates": "Spellings of one date in {} were merged; --text COL keeps them apart.",
    "case_variants": "Labels of {} that differ only in letter case were kept apart; --ignore-case "
    "merges them in a file.",
    "similar_labels": "Labels of {} that look alike were kept apart; --regroup merges them.",
    "number_format": "Numbers in {} were read with a decimal comma or a thousands separator; "
    "--decimal or --text COL overrides that.",
    "ambiguous_numbers": "A comma in {} may mark decimals or thousands, so the cells were kept as "
    "text. Say which with --decimal.",
    "mixed_numbers": "A few cells of {} are not numbers, so the whole column was read as text. If "
    "they are missing, list them with --na; --bin and --auto read limits such as <5 and 90+.",
    "ambiguous_dates": "Dates in {} are spelled in several ways, not all of them unambiguous, and "
    "were kept apart. Write them as year-month-day, or merge them with --regroup.",
    "day_first": "Dates in {} that could have either order were read with the day first, as "
    "others in the column are; --text COL keeps them as spelled.",
    "month_first": "Dates in {} that could have either order were read with the month first, as "
    "others in the column are; --text COL keeps them as spelled.",
    "times_as_numbers": "Values of {} lie outside the clock or the calendar that their format "
    "names, as durations do, so they were read as the numbers that the file stores.",
    "dates_as_numbers": "Values of {} are dates or times under a less common display format, and "
    "were read as the numbers that the file stores. They look like measurements, also to --auto; "
    "--exclude leaves them out.",
    "unknown_type": "The file gives {} a special type that is not known here, so the stored "
    "values were read. If they are not the values that you expect, save them as text.",
    "error_cells": "Spreadsheet errors in {} count as levels; list them with --na if missing.",
}
# These findings have their own wording, but are reported under another finding's notice code.
_CODES = {
    "kept_missing": "possible_missing",
    "dates_as_numbers": "times_as_numbers",
    "day_first": "ambiguous_dates",
    "month_first": "ambiguous_dates",
}


@frozen
class Finding:
    """Something noticed in one column, with example cells or with counts of missing tokens."""

    code: str
    column: str
    cells: tuple[str, ...] = ()
    counts: tuple[tuple[str, int], ...] = ()


def quoted(cell: object) -> str:
    """Return a cell in quotation marks for a message, cut short if it is long."""
    text = str(cell)
    return repr(text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}...")


def gathered(findings: Iterable[Finding]) -> tuple[Notice, ...]:
    """Return one notice for each kind of finding."""
    by_code = defaultdict(list)
    for finding in findings:
        by_code[finding.code].append(finding)
    notices = []
    for code, group in by_code.items():
        columns = tuple(dict.fromkeys(finding.column for finding in group))
        summary = _SUMMARIES[code].format(listed(columns))
        notices.append(Notice(_CODES.get(code, code), summary, columns, _list_examples(group)))
    return tuple(notices)


def _list_examples(findings: list[Finding]) -> str:
    totals: Counter[str] = Counter()
    for finding in findings:
        totals.update(dict(finding.counts))
    if totals:
        counts = (f"{quoted(token) if token else 'empty'} {n:,}" for token, n in totals.items())
        return f"Counts: {', '.join(counts)}."
    return " ".join(
        f"In {finding.column}: {listed([quoted(cell) for cell in finding.cells], 6)}."
        for finding in findings[:8]
        if finding.cells
    )
