"""Decide what the HTML report (the "page") shows, and what it hides for privacy.

With the data, a page shows the recomputed analysis. Without them, it shows the record's numbers
and names. It never shows a sentence from the record, since anyone can edit a record.
"""

import math
import re
from collections.abc import Hashable
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import Literal

from attrs import evolve, field, frozen

from casmi_ref.audit.content import (
    READING_OPTIONS,
    ParsedRecord,
    RecordBody,
    StoredAnalysis,
    column_meant,
    current_build,
    parse_record,
)
from casmi_ref.audit.stored import Record
from casmi_ref.audit.stored_extras import StoredHoldout
from casmi_ref.common.notices import Notice
from casmi_ref.common.text import FileLabels, counted
from casmi_ref.data import Decision, ReadOptions
from casmi_ref.data.columns import is_number
from casmi_ref.data.preparation.binning import respelled_bins
from casmi_ref.version import __version__

# What a page was drawn from: the recorded file, the recorded table from Python, a copy of either,
# or the record alone.
Basis = Literal["file", "table", "copy", "record"]

SUPPRESSED = "suppressed"
VERSION = "[0-9][0-9a-z.+]{0,30}"

_CODE = re.compile(r"[a-z_]{1,40}")
_PEOPLE = r"(?:\w+ )?(row|cell|value|line|observation|subject|group|event)"
# Matches a whole number in a notice's text. Group 2 is the noun that follows, if that noun counts
# people or their values. A number after "under" or "than" is a threshold, and is not matched.
_COUNT = re.compile(
    r"(?<![\w.,])(?<!under )(?<!than )(\d+(?:,\d{3})*)(?![\w%]|[.,]\d)"
    rf"(?=(?: (?:of [\d,]+ )?{_PEOPLE}s?\b)?)"
)
_SUPPRESSED_SINGULAR = re.compile(rf"\[{SUPPRESSED}\] {_PEOPLE}\b")


@frozen
class View:
    """What a page is made from: a record, the figures to show, and the release that renders it.

    `body` has the figures. It is the rerun on the data if there is one, and otherwise the record.
    """

    record: ParsedRecord
    body: RecordBody
    basis: Basis
    version: str = __version__
    build: str = field(factory=current_build)

    @property
    def is_derived(self) -> bool:
        """Whether the figures were recomputed from the data, and not taken from the record."""
        return self.basis != "record"

    @property
    def calculated_by(self) -> str:
        """The version that calculated the figures, unless the record's is not a version number."""
        version = self.version if self.is_derived else self.record.environment.package
        return version if re.fullmatch(VERSION, version) else "of an unknown version"

    @property
    def reading(self) -> list[Decision]:
        """The decisions made in reading the file. Without the data, only valid options count."""
        return [each for each in self.body.reading if self.is_derived or _is_option(each)]

    @property
    def options(self) -> ReadOptions:
        """The options that this table was read with."""
        asked, unset = self.body.plan.preparation.options, ReadOptions()
        given = {each.name: each.value for each in self.reading if each.given}
        used = {name: given.get(name, getattr(unset, name)) for name in READING_OPTIONS}
        skipped = asked.skip_rows if self.body.unread_lines or self.record.source else ()
        return evolve(asked, **used, skip_rows=skipped)


def _is_option(decision: Decision) -> bool:
    if decision == Decision("decimal", "by column", given=False):
        return True
    with suppress(ValueError, TypeError):
        return decision.name in READING_OPTIONS and bool(
            ReadOptions(**{decision.name: decision.value})
        )
    return False


@frozen(slots=False)
class AnalysisView:
    """One analysis as a page shows it.

    If the plan has a `min_count`, a count above 0 is suppressed when it could stand for fewer
    subjects than that. A count is also suppressed if a reader could get a suppressed count from it
    by subtraction.
    """

    view: View
    analysis: StoredAnalysis

    @cached_property
    def least_count(self) -> float:
        """The smallest count above 0 that is shown."""
        plan, display = self.view.body.plan, self.analysis.display
        fewest = plan.extras.min_count or 1
        if display:
            return max(fewest, display.least_count)
        # An older record does not say how many rows a subject can have, so with groups no count is
        # safe.
        return math.inf if plan.preparation.group and fewest > 1 else fewest

    def is_small(self, n: int) -> bool:
        """Tell whether a count, or a difference between two, is too small to show."""
        return 0 < abs(n) < self.least_count

    @cached_property
    def totals(self) -> list[int]:
        """The rows in the table, the rows left after each step of the flow, and those analysed."""
        left = (step.after for step in self.analysis.flow or ())
        return [self.view.body.table.n_rows, *left, self.analysis.n_rows]

    @cached_property
    def hidden_totals(self) -> set[int]:
        """The row totals to hide, because subtraction would reveal a small number of excluded rows.

        For example, showing both 200 rows in the table and 198 analysed would reveal a count of 2.
        """
        totals = self.totals
        small = [i for i, (a, b) in enumerate(pairwise(totals), 1) if self.is_small(a - b)]
        hidden, judged = set(totals[: max(small, default=0)]) - {totals[-1]}, self.cohort_rows
        # The first step sets the separate cohort aside. Hide the number of its rows that were
        # judged if that is small, or if only a few of its rows were dropped.
        if judged and (self.is_small(judged) or self.is_small(totals[0] - totals[1] - judged)):
            hidden.add(judged)
        return hidden

    @property
    def cohort_rows(self) -> int:
        """How many rows of a separate cohort were judged, or 0 if there is none."""
        cohort = self.analysis.extras.get("holdout")
        return cohort.n_rows if isinstance(cohort, StoredHoldout) else 0

    @cached_property
    def n_shown_classes(self) -> int:
        """How many of the largest classes have their sizes shown."""
        sizes = [each.n_rows for each in self.analysis.classes or ()]
        n_shown = sum(not self.is_small(n) for n in sizes)
        # The total would reveal the size of a single hidden class, or a small sum of the hidden
        # classes. In those cases, hide one more class.
        is_given_away = len(sizes) - n_shown == 1 or self.is_small(sum(sizes[n_shown:]))
        return max(0, n_shown - is_given_away)

    @cached_property
    def hides_rows_of_steps(self) -> bool:
        """Whether to hide how many rows each step and each test used.

        Under `pairwise`, those numbers could reveal a small count of missing or filled cells.
        """
        n_rows, analysis = self.analysis.n_rows, self.analysis
        used = sorted({n_rows, *(step.n for step in analysis.steps)})
        lost = [*(b - a for a, b in pairwise(used)), *(n_rows - x.n for x in analysis.screen)]
        return any(map(self.is_small, [*lost, *(x.n for x in analysis.screen if x.n < n_rows)]))

    @property
    def may_repeat_subjects(self) -> bool:
        """Whether a subject may have several rows, by the plan or by a notice."""
        is_noted = any(notice.code == "repeated_subjects" for notice in self.analysis.notices)
        return is_noted or self.view.body.plan.preparation.group is not None

    def rows(self, n: int, *, is_hidden: bool = False) -> str:
        """Write a number of rows for a sentence."""
        return "a suppressed number of rows" if is_hidden or self.is_small(n) else counted(n, "row")

    def total(self, n: int) -> str:
        """Write one of the `totals`, or the size of the separate cohort, unless it is hidden."""
        return SUPPRESSED if n in self.hidden_totals else f"{n:,}"

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """The notices. Without the data, they have only their codes and columns."""
        notices, names = self.analysis.notices, set(self.analysis.columns)
        if not self.view.is_derived:
            return tuple(
                Notice(each.code, "", tuple(name for name in each.columns if name in names))
                for each in notices
                if _CODE.fullmatch(each.code)
            )
        return tuple(evolve(each, summary=self._suppress_counts(each.summary)) for each in notices)

    def _suppress_counts(self, text: str) -> str:
        """Replace each count in a notice's text by "[suppressed]", if the page must hide it."""
        min_count = self.view.body.plan.extras.min_count or 1
        classes = (self.analysis.classes or ())[self.n_shown_classes :]
        hidden = self.hidden_totals | {each.n_rows for each in classes}
        totals = {*self.totals, self.cohort_rows}

        def replacement(match: re.Match[str]) -> str:
            n, noun = int(match[1].replace(",", "")), match[2]
            if noun in ("subject", "group"):
                is_hidden = 0 < n < min_count
            elif self.is_small(n):
                is_hidden = noun is not None  # Other small numbers count bins, levels or folds.
            else:
                # "197 empty cells" among 200 rows would say that 3 are filled.
                is_nearly_all = n not in totals and any(self.is_small(x - n) for x in totals)
                is_hidden = n in hidden or (noun is not None and is_nearly_all)
            return f"[{SUPPRESSED}]" if is_hidden else match[0]

        # A noun in the singular would say that the count is 1.
        return _SUPPRESSED_SINGULAR.sub(r"\g<0>s", _COUNT.sub(replacement, text))

    @cached_property
    def cuts(self) -> dict[str, tuple[list[float], list[float]]]:
        """For each binned column, its exact cut points and those that are shown."""
        display, found = self.analysis.display, {}
        for decision in self.analysis.decisions:
            match decision:
                case Decision("binned", {"column": str(name), "cuts": list(cuts)}):
                    exact = list(filter(is_number, cuts))
                    shown = list(display.cuts.get(name, exact)) if display else _rounded(exact)
                    found[name] = exact, shown
        for rule in self.view.body.plan.preparation.bins:
            if rule.cuts is not None:  # Supplied cut points are a definition, and stay as they are.
                found[column_meant(rule.column, self.analysis.columns)] = ([*rule.cuts],) * 2
        return found

    @cached_property
    def labels(self) -> FileLabels:
        """The file's descriptions of columns and classes, and the bin labels as they are shown."""
        bins = {name: respelled_bins(*pair) for name, pair in self.cuts.items()}
        described = self.view.body.labels if self.view.is_derived else None
        if described is None:
            return FileLabels(respelled=bins)
        return FileLabels(described.columns, described.classes, bins)


def _rounded(cuts: list[float]) -> list[float]:
    """Round the cut points for display, for an older record that stores no rounded ones."""
    for digits in range(3, 17):
        short = [
            x if x == int(x) else float(f"{x:.{max(digits, len(str(int(x))))}g}") for x in cuts
        ]
        if len(set(short)) == len(cuts):
            return short
    return cuts


def text_held_for_people(record: Record) -> dict[str, list[str]]:
    """Return `record.text_held()`, with cut points as a page shows them."""
    parsed, short = parse_record(record.to_dict()), dict[Hashable, str]()
    for shown in (AnalysisView(View(parsed, parsed, "record"), x) for x in parsed.analyses):
        for name, (exact, cuts) in shown.cuts.items():
            short |= {str(a): f"{b:.15g}" for a, b in zip(exact, cuts, strict=True) if a != b}
            short |= shown.labels.respelled[name]
    held, titles = record.text_held(), {}
    for kind in {"cut points", "outcome classes", "labels in the table of combinations"} & {*held}:
        texts = [short.get(text, text) for text in held[kind]]
        if texts != held[kind]:
            held[kind] = texts
            titles[kind] = f"{kind} (shortened here; a record has every digit)"
    return {titles.get(kind, kind): texts for kind, texts in held.items()}
