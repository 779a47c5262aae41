"""The order in which notices are read: the most serious first."""

from collections.abc import Iterable

from attrs import evolve

from casmi_ref.notices import Notice
from casmi_ref.wording.text import paragraph, printable

# These undo the result, so they are printed before it.
_WARNINGS = ("possible_leak", "selected_measurement")
_SERIOUS = (
    *_WARNINGS,
    "outcome_in_features",
    "uncalibrated_cuts",
    "uncalibrated_gaps",
    "repeated_subjects",
    "possible_counts",
    "doubtful_header",
    "second_header",
    "doubtful_footer",
    "total_row",
    "formula_results",
    "declared_weights",
    "id_like_outcome",
    "continuous_outcome",
    "supervised_cut",
    "rare_outcome_level",
    "few_groups",
    "sparse_table",
    "small_expected_counts",
)
# These only confirm what was asked for.
_ROUTINE = (
    "auto_prepared",
    "binned",
    "regrouped",
    "blanks_filled",
    "missing_codes",
    "rows_filtered",
    "zero_counts",
    "rows_counted",
)
_RANKS = {code: place - len(_SERIOUS) for place, code in enumerate(_SERIOUS)}
_RANKS |= dict.fromkeys(_ROUTINE, 1)


def most_serious_first(notices: Iterable[Notice]) -> list[Notice]:
    """Each notice once, from those that put the result in doubt to those that are routine."""
    return sorted(dict.fromkeys(notices), key=lambda notice: _RANKS.get(notice.code, 0))


def leading_warnings(notices: Iterable[Notice]) -> list[str]:
    """The paragraphs that go before a selection."""
    leading = (each for each in most_serious_first(notices) if each.code in _WARNINGS)
    return [f"Warning ({each.code}): {each.message}" for each in leading]


def without_warnings(notices: Iterable[Notice]) -> list[Notice]:
    """The notices that are left to go after a selection."""
    return [each for each in most_serious_first(notices) if each.code not in _WARNINGS]


def notice_paragraphs(notices: Iterable[Notice]) -> list[str]:
    """A paragraph for each notice, with its permanent code."""
    return [f"Notice ({each.code}): {each.message}" for each in most_serious_first(notices)]


def notice_text(notice: Notice) -> str:
    """A notice for a terminal. Flags that are there to be pasted stay on one line."""
    if notice.code == "auto_prepared" and notice.detail:
        return f"{notice_text(evolve(notice, detail=''))}\n  {printable(notice.detail)}"
    return paragraph(f"Notice ({notice.code}): {notice.message}", "  ")
