"""Notices, which tell the user of doubts and changes in a result, and their catalogue."""

import re
from collections.abc import Collection, Iterable, Sequence
from enum import IntEnum

from attrs import evolve, field, frozen

from casmi_ref._compat import fills_new_fields
from casmi_ref.common.text import WIDTH, counted, listed, paragraph, printable


class Severity(IntEnum):
    """How much a notice matters. A lower number is more serious."""

    WARNING = 0  # The result may mean nothing, so the notice is printed before it.
    UNSAFE = 1  # The selection is in doubt. The scikit-learn selector issues a warning.
    UNSAFE_IF_SELECTED = 2  # This acts as UNSAFE only if a column in the notice was selected.
    CAUTION = 3  # The data or a figure may be wrong.
    ADVICE = 4  # The user may have to decide something.
    NOTE = 5  # Something was inferred or left out. NOTE and ROUTINE print as one line.
    ROUTINE = 6  # The notice only confirms what was asked for.


# These notices describe how a file was read. The same table in another file may give different
# ones.
_READING_CAUTIONS = {
    "joined_lines": "A quoted cell joins lines that look like separate rows.",
    "doubtful_header": "The header looks like data.",
    "second_header": "A row that looks like units was read as data.",
    "doubtful_footer": "A row that looks like notes was read as data.",
    "total_row": "A row that looks like totals was read as data.",
    "formula_results": "The stored results of formulas may be placeholders.",
    "declared_weights": "The file declares weights, which are not used.",
}
_READING_ADVICE = {
    "several_sheets": "The file has other tables, which were not read.",
    "possible_missing": "Text that looks like a missing value counts as a level.",
    "error_cells": "Spreadsheet errors such as `#DIV/0!` count as levels.",
    "case_variants": "Labels that differ only in letter case were kept apart.",
    "similar_labels": "Labels that look alike were kept apart.",
    "ambiguous_numbers": "A comma may mark decimals or thousands, so text was kept.",
    "ambiguous_dates": "The order of day and month was inferred, or is unknown.",
    "mixed_numbers": "A few cells are not numbers, so the column was read as text.",
    "times_as_numbers": "Dates or times were kept as the numbers that the file stores.",
}
_READING_NOTES = {
    "guessed_encoding": "The file is not UTF-8, so its encoding was guessed.",
    "guessed_delimiter": "Cells were split at spaces.",
    "title_lines": "Lines above the header were skipped.",
    "footer_lines": "Lines below the table were skipped.",
    "empty_rows": "Empty rows were skipped.",
    "repeated_header": "Repeats of the header were skipped.",
    "survey_header": "The extra header rows of a survey export were skipped.",
    "row_names": "A column of row names was skipped.",
    "unnamed_columns": "Columns without a name were named by position.",
    "duplicate_names": "Repeated column names got their position added.",
    "merged_header": "Columns were named from a merged cell.",
    "named_index": "A frame's index became a column.",
    "merged_cells": "A merged cell was read as one value and blanks.",
    "hidden_cells": "Hidden rows or columns were read.",
    "missing_values": "Cells of some columns were read as missing.",
    "declared_missing": "The file marks values of some columns as missing.",
    "merged_text": "Labels differing only in padding or encoding were merged.",
    "merged_case": "Labels that differ only in letter case were merged.",
    "merged_numbers": "Spellings of one number were merged.",
    "merged_dates": "Spellings of one date were merged.",
    "number_format": "Numbers had a decimal comma or a thousands separator.",
    "unknown_type": "A column of an unknown Arrow type was read as stored.",
}
READING_CODES = frozenset(_READING_CAUTIONS | _READING_ADVICE | _READING_NOTES)

# Every code, with its meaning, in the order of printing. docs/notices.md is made from this table.
# When a meaning is printed, the notice's columns take the place of the words "some columns".
CATALOGUE: dict[Severity, dict[str, str]] = {
    Severity.WARNING: {
        "possible_leak": "Features almost determine the outcome or one of its classes.",
        "selected_measurement": "An identifier or an unbinned measurement was selected.",
        "selected_weight": "A column that looks like a sampling weight was selected.",
    },
    Severity.UNSAFE: {
        "outcome_in_features": "The outcome is also among the features.",
        "uncalibrated_cuts": "Calibrated p-values are too small after a supervised cut.",
        "uncalibrated_gaps": "Calibrated p-values may be too small under `pairwise`.",
        "repeated_subjects": "Subjects have several rows each, or seem to.",
        "id_like_outcome": "Nearly every value of the outcome is distinct.",
        "continuous_outcome": "The outcome looks like a measurement.",
    },
    Severity.UNSAFE_IF_SELECTED: {
        "sparse_table": "There are too few rows to test some columns reliably.",
        "small_expected_counts": "Rare values make some columns hard to test.",
    },
    Severity.CAUTION: {
        "possible_codes": "Values that look like codes for no answer count as real values.",
        "codes_as_missing": "`auto` took values that look like codes for no answer as missing.",
        "mixed_units": "A column's numbers have several units.",
        "ambiguous_mark": "A mark in numbers with a unit may stand for decimals or thousands.",
        "tiny_zero": "A value of about 5e-79 is probably a misread zero.",
        "possible_counts": "The rows look like frequencies, not single observations.",
        **_READING_CAUTIONS,
        "supervised_cut": "The outcome chose a cut point, which flatters the feature.",
        "binned_include": "An included measurement is held fixed only as far as its bins go.",
        "rare_outcome_level": "A level of the outcome is too rare to be in every fold.",
        "shared_subjects": "A separate cohort seems to have subjects that the other rows have too.",
        "unseen_classes": "A separate cohort has a class of the outcome that the other rows lack.",
        "unseen_levels": "A separate cohort has a level of a feature that the other rows lack.",
        "unbinned_values": "Values in a separate cohort fit no bin, and were taken as missing.",
        "few_groups": "The standard errors rest on few groups.",
    },
    Severity.ADVICE: {
        "id_like": "Nearly every value of a feature is distinct.",
        "continuous_feature": "A feature looks like a measurement.",
        "too_few_features": "Fewer features were found than were asked for.",
        "not_scored": "The outcome cannot be used, so no column was scored.",
        "unusable_rows": "Rows of a separate cohort were left out for a missing value.",
        "unmatched_labels": "A rule names labels that the column does not have.",
        **_READING_ADVICE,
    },
    Severity.NOTE: {
        "missing_group": "Rows without a group were each taken as their own group.",
        "one_level_subsamples": "Some subsamples had only one outcome level.",
        "degenerate_interval": "An interval is missing, as the variance is 0.",
        "missing_outcome": "Rows without an outcome were left out.",
        "listwise_deletion": "Rows with a missing feature were left out.",
        **_READING_NOTES,
    },
    Severity.ROUTINE: {
        "auto_prepared": "`auto` prepared the columns, as the notice lists.",
        "binned": "A column was cut into bins.",
        "regrouped": "Levels of a column were merged or renamed.",
        "blanks_filled": "Empty cells of some columns became a level.",
        "missing_codes": "Codes in some columns became missing values.",
        "rows_filtered": "A filter left rows out.",
        "zero_counts": "Rows with a count of 0 were left out.",
        "rows_counted": "Each row was repeated by its count.",
    },
}
_SEVERITIES = {code: severity for severity, codes in CATALOGUE.items() for code in codes}
_PLACES = {code: place for place, code in enumerate(_SEVERITIES)}
_MOST_ALIKE = 6
_AUTO_AS_REMEDY = re.compile(r"--auto( \(auto=True\))? or (?=--)")


@fills_new_fields
@frozen
class Notice:
    """Something that was inferred or changed, or that is doubtful.

    Attributes
    ----------
    code : str
        The kind of notice. It is permanent, so programs should test this and not the words.
    summary : str
        What happened, and the remedy. It never quotes a cell, so it can go into an audit record.
    columns : tuple of str
        The columns concerned.
    detail : str
        Examples, which may quote cells.
    brief : str
        A one-line version, printed by default if the whole message is too long for a line.
    """

    code: str
    summary: str
    columns: tuple[str, ...] = ()
    detail: str = ""
    brief: str = field(default="", eq=False, repr=False)

    @property
    def message(self) -> str:
        """The summary followed by the detail."""
        return f"{self.summary} {self.detail}".rstrip()

    @property
    def severity(self) -> Severity:
        """How much the notice matters. An unknown code, as from a later release, is a NOTE."""
        return _SEVERITIES.get(self.code, Severity.NOTE)

    def to_dict(self) -> dict[str, object]:
        """Return the notice as JSON values."""
        return {"code": self.code, "message": self.message, "columns": list(self.columns)}


def about_columns(code: str, summary: str, columns: Sequence[str]) -> tuple[Notice, ...]:
    """Make one notice about the columns, if there are any. Their names replace {} in `summary`."""
    return (Notice(code, summary.format(listed(columns)), tuple(columns)),) if columns else ()


def columns_named(notices: Iterable[Notice], *codes: str) -> set[str]:
    """Return the columns that the notices with these codes are about."""
    return {name for each in notices if each.code in codes for name in each.columns}


def most_serious_first(notices: Iterable[Notice]) -> list[Notice]:
    """Sort the notices by severity, and drop duplicates.

    Within one severity, ADVICE and milder keep their given order. Others follow `CATALOGUE`.
    """

    def place(notice: Notice) -> tuple[int, int]:
        return notice.severity, _PLACES[notice.code] if notice.severity < Severity.ADVICE else 0

    return sorted(dict.fromkeys(notices), key=place)


def is_unsafe(notice: Notice, selected: Collection[str] | None) -> bool:
    """Tell whether the notice puts the selection in doubt.

    If `selected` is None, assume that any column may have been selected.
    """
    if notice.severity is Severity.UNSAFE_IF_SELECTED:
        return selected is None or not set(selected).isdisjoint(notice.columns)
    return notice.severity <= Severity.UNSAFE


def without_spent_advice(notices: Sequence[Notice]) -> list[Notice]:
    """Remove the advice to use --auto from the notices, if --auto was already used.

    For example, "--auto or --bin" becomes "--bin".
    """
    if all(each.code != "auto_prepared" for each in notices):
        return list(notices)
    return [evolve(each, summary=_AUTO_AS_REMEDY.sub("", each.summary)) for each in notices]


def leading_warnings(notices: Iterable[Notice]) -> list[str]:
    """Write a paragraph for each warning. These go before the result."""
    warnings = (each for each in most_serious_first(notices) if each.severity is Severity.WARNING)
    return [f"Warning ({each.code}): {each.message}" for each in warnings]


def without_warnings(notices: Iterable[Notice]) -> list[Notice]:
    """Return the notices that go after the result."""
    return [each for each in most_serious_first(notices) if each.severity > Severity.WARNING]


def full_notices(notices: Iterable[Notice]) -> list[str]:
    """Write each notice in full, wrapped for a terminal.

    The flags that reproduce the choices of `auto` stay on one line, so that users can paste them.
    """
    return [
        paragraph(f"Notice ({each.code}): {each.summary}", "  ") + f"\n  {printable(each.detail)}"
        if each.code == "auto_prepared" and each.detail
        else paragraph(f"Notice ({each.code}): {each.message}", "  ")
        for each in most_serious_first(notices)
    ]


def calm_notices(notices: Iterable[Notice], selected: Collection[str] | None = None) -> list[str]:
    """Write in full only the notices that may need action, and the others as a line each.

    If many notices share a code, show the first and count the rest. `selected` has the selected
    features, or is None if the result is not a selection.
    """
    by_code: dict[str, list[Notice]] = {}
    for notice in most_serious_first(notices):
        by_code.setdefault(notice.code, []).append(notice)
    texts = []
    for code, alike in by_code.items():
        shown = alike if len(alike) <= _MOST_ALIKE else alike[:1]
        for each in shown:
            needs_action = each.severity in (Severity.CAUTION, Severity.ADVICE)
            in_full = needs_action or is_unsafe(each, selected)
            texts += full_notices([each]) if in_full else [_one_line(each)]
        if len(shown) < len(alike):
            texts.append(f"Notice ({code}): And {len(alike) - 1:,} more like this.")
    return texts


def _one_line(notice: Notice) -> str:
    """Return the fullest form of the notice that fits on a line."""
    meaning = CATALOGUE[notice.severity].get(notice.code, notice.summary)
    forms = [notice.message, notice.brief, notice.summary]
    if columns := notice.columns:
        sentence = meaning if "some columns" in meaning else f"{meaning[:-1]} (some columns)."
        subjects = listed(columns), counted(len(columns), "column")
        forms += [sentence.replace("some columns", subject) for subject in subjects]
    lines = [printable(f"Notice ({notice.code}): {form}") for form in (*forms, meaning) if form]
    return next((line for line in lines if len(line) <= WIDTH), paragraph(lines[-1], "  "))
