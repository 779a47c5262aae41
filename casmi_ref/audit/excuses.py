"""Decide which differences between a record and a rerun of its analysis are acceptable.

By default they must be equal, key for key. Some circumstances excuse a difference: the record has
an older format or specification, the data are a copy (the same table, saved differently), or
another build of this package wrote the record. A forged record can claim any of these.

So each circumstance has a fixed rule here. The rule removes the excused parts from the comparison,
and the verdict lists them as unchecked. A report made with the data shows none of those parts.
"""

import shlex
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from attrs import evolve, frozen

from casmi_ref.audit.content import (
    GUESSED_OPTIONS,
    READING_OPTIONS,
    ParsedRecord,
    RecordBody,
    StoredAnalysis,
)
from casmi_ref.audit.verdicts import DataMatch
from casmi_ref.common.notices import CATALOGUE, READING_CODES, Notice, Severity
from casmi_ref.common.results import Json
from casmi_ref.common.text import listed
from casmi_ref.data import Decision, Preparation
from casmi_ref.flags import as_flags
from casmi_ref.selection.plan import Plan
from casmi_ref.version import SPECIFICATION_VERSION

# Release 0.1.0 stored these decisions whenever they applied, with these keys.
_FIRST_DECISIONS = (
    *("compression", "format", *(name for name in READING_OPTIONS if name != "sheet")),
    *("row_names", "merged_text", "merged_numbers", "merged_dates", "number_format"),
    *("outcome", "exclude", "binned", "regrouped", "auto"),
)
_FIRST_KEYS = (
    *("column", "method", "cuts", "min_count", "levels_before", "levels_after"),
    *("coverage_before", "coverage_after"),
)
_LATER_PARTS = ("flow", "classes", "missing_cells", "left_out", "display")
# Every build must give these notices, since the specification or the plan fixes when they apply.
_REQUIRED_NOTICES = ("binned", "regrouped", "sparse_table", "too_few_features", "listwise_deletion")
# A table from Python may already have been prepared or joined, which can add these notices.
_FROM_PYTHON = (
    *CATALOGUE[Severity.ROUTINE],
    *("supervised_cut", "unmatched_labels", "possible_counts", "outcome_in_features"),
)

_ORIGINAL = (
    "The original file or table: its hash, how it was read, the notices about reading it, and "
    "whether a missing outcome was an empty cell or a token."
)
_DESCRIPTIONS = "The file's descriptions of columns and codes, such as the labels of the classes."

_Pair = tuple[StoredAnalysis, StoredAnalysis]


@frozen
class Excused:
    """The recorded and the recomputed contents, without the parts that are excused.

    `unchecked` and `caveats` tell the user which parts those are. `is_copy` is true if the data
    have the recorded table, but come from another source.
    """

    recorded: RecordBody
    recomputed: RecordBody
    unchecked: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    is_copy: bool = False

    def with_analyses(self, edit: Callable[[StoredAnalysis, StoredAnalysis], _Pair]) -> "Excused":
        """Apply `edit` to each recorded analysis and the matching recomputed one.

        Do nothing if the two lists differ in length. The check of the data reports that.
        """
        if len(self.recorded.analyses) != len(self.recomputed.analyses):
            return self
        old, new = zip(*map(edit, self.recorded.analyses, self.recomputed.analyses), strict=True)
        recorded = evolve(self.recorded, analyses=old)
        return evolve(self, recorded=recorded).with_recomputed(analyses=new)

    def with_recomputed(self, **parts: Any) -> "Excused":
        """Replace parts of the recomputed contents. To excuse a part, pass the recorded value."""
        return evolve(self, recomputed=evolve(self.recomputed, **parts))

    def with_unchecked(self, *unchecked: str, caveat: str = "") -> "Excused":
        """Add to the list of unchecked parts, and add the caveat if there is one."""
        caveats = (*self.caveats, caveat) if caveat else self.caveats
        return evolve(self, unchecked=(*self.unchecked, *unchecked), caveats=caveats)


def apply_excuses(record: ParsedRecord, derived: RecordBody, match: DataMatch) -> Excused:
    """Return what is left to compare after each excuse that applies."""
    excused = _excuse_older_format(record, derived)
    if (version := record.plan.specification) < SPECIFICATION_VERSION:
        excused = excused.with_unchecked(
            f"Rules and notices that came after specification {version}, which the record names."
        )
    # A table from Python has no file hash. It counts as the original if its reading decisions,
    # notices and descriptions equal the recorded ones.
    old, new = ((x.reading, x.reading_notices, x.labels) for x in (record, excused.recomputed))
    if match != "same_file" and (record.source or old != new):
        excused = _excuse_copy(evolve(excused, is_copy=True), record, derived)
    return excused if record.is_from_this_build else _excuse_another_build(excused)


def _excuse_older_format(record: ParsedRecord, derived: RecordBody) -> Excused:
    """Excuse the parts that the record's format did not have."""

    def edit(old: StoredAnalysis, new: StoredAnalysis) -> _Pair:
        absent: Json = {name: None for name in _LATER_PARTS if getattr(old, name) is None}
        if record.is_from_first_release:
            new = evolve(new, decisions=as_in_first_release(old.decisions, new.decisions))
        return old, evolve(new, **absent)

    excused = Excused(record, derived).with_analyses(edit)
    if not record.is_from_first_release:
        return excused
    reading = as_in_first_release(record.reading, derived.reading)
    return excused.with_recomputed(
        reading=reading, reading_notices=None, labels=None
    ).with_unchecked(
        "What release 0.1.0 did not record: the flow of rows, the classes, the missing cells, the "
        "file's descriptions and some decisions. A report made with the data has them."
    )


def as_in_first_release(
    recorded: Sequence[Decision], derived: Iterable[Decision]
) -> tuple[Decision, ...]:
    """Reduce the recomputed decisions to those that release 0.1.0 would have stored.

    A newer decision, or a newer key in one, is kept only if the record has it too.
    """
    names = {*_FIRST_DECISIONS, *(each.name for each in recorded)}
    kept = [each for each in derived if each.name in names]
    for number, (old, new) in enumerate(zip(recorded, kept, strict=False)):
        if isinstance(old.value, dict) and isinstance(new.value, dict) and "column" in new.value:
            value = {key: x for key, x in new.value.items() if key in (*_FIRST_KEYS, *old.value)}
            kept[number] = evolve(new, value=value)
    return tuple(kept)


def _excuse_copy(excused: Excused, record: ParsedRecord, derived: RecordBody) -> Excused:
    """Excuse what a copy cannot confirm: how the original was read, and its descriptions.

    The record may have extra notices, if reading a file or table can cause them. It may lack a
    notice only if reading this copy caused it. So the record cannot omit a warning about the
    analysis.
    """
    may_lack = set(derived.reading_notices or ())
    may_add = {*may_lack, *READING_CODES, *(() if record.source else _FROM_PYTHON)}

    def edit(old: StoredAnalysis, new: StoredAnalysis) -> _Pair:
        expected = tuple(x for x in new.notices if x.code not in may_lack)
        keys = {(x.code, x.columns) for x in expected}
        kept = tuple(x for x in old.notices if (x.code, x.columns) in keys or x.code not in may_add)
        old, new = evolve(old, notices=kept), evolve(new, notices=expected)
        # A copy may have empty cells where the original had a token such as NA.
        has_tokens = any(step.reason == "outcome_na" for step in new.flow or ())
        return (old, new) if has_tokens else (_without_tokens(old), _without_tokens(new))

    codes = record.reading_notices
    # Expect only the codes that reading can cause, so that any other code is reported as a
    # difference.
    if codes and record.is_from_this_build:
        codes = tuple(code for code in codes if code in may_add)
    unchecked = [_ORIGINAL, _DESCRIPTIONS]
    flags = as_flags(Plan(Preparation(options=derived.plan.preparation.options)))
    is_file = any(each.name == "format" for each in derived.reading)
    if flags and is_file and record.reading != derived.reading:
        unchecked.append(f"Whether it was right to read this copy with {shlex.join(flags)}.")
    caveat = "The data are a copy, so the original and its descriptions were not checked."
    excused = excused.with_analyses(edit).with_unchecked(*unchecked, caveat=caveat)
    return excused.with_recomputed(
        reading=record.reading, reading_notices=codes, labels=record.labels
    )


def _without_tokens(analysis: StoredAnalysis) -> StoredAnalysis:
    """Make the flow of rows the same whether missing outcomes were empty cells or tokens (NA).

    Drop the steps for missing outcomes. In each other step, keep only the number of rows removed.
    """
    if analysis.flow is None:
        return analysis
    steps = (x for x in analysis.flow if x.reason not in ("missing_outcome", "outcome_na"))
    flow = tuple(evolve(step, before=step.before - step.after, after=0) for step in steps)
    return evolve(analysis, flow=flow)


def _excuse_another_build(excused: Excused) -> Excused:
    """Excuse what may vary between builds: guessed reading options, and optional notices.

    The verdict mentions these only if they really differ. So if two builds give the same record,
    they also give the same verdict, and each can confirm the other's report.
    """
    record, derived = excused.recorded, excused.recomputed
    # The rerun may have been given an option, such as the delimiter, that the other build guessed.
    # Mark such an option as guessed again, so that it matches the record.
    inferred = {x.name for x in record.reading if x.name in GUESSED_OPTIONS and not x.given}
    guesses = [each for each in derived.reading if each.given and each.name in inferred]
    reading = tuple(evolve(x, given=False) if x in guesses else x for x in derived.reading)
    unchecked = [
        f"That another build guessed {each.name} = {each.value!r}, as the record says. This one "
        "guesses otherwise, so it used the record's value."
        for each in guesses
    ]
    old, new = _notice_keys(record), _notice_keys(derived)
    added = list(dict.fromkeys(code for _, code, _ in sorted(new - old)))
    n_dropped = len({code for _, code, _ in old - new})
    is_reworded = [x.notices for x in record.analyses] != [x.notices for x in derived.analyses]
    if is_reworded or record.reading_notices != derived.reading_notices:
        # Codes found only in the record are unverified text, so count them but do not show them.
        text = "The record's notices. They come from another build, and this build gives others."
        if added:
            text += f" The record lacks {listed(added, len(added))}."
        if n_dropped:
            text += f" Of its notices, {n_dropped:,} would not be given today."
        unchecked.append(f"{text} A report made with the data has today's notices.")
    serious = [x for x in added if x in CATALOGUE[Severity.WARNING] | CATALOGUE[Severity.UNSAFE]]
    caveat = f"The record lacks warnings that this release gives: {listed(serious)}."
    excused = excused.with_recomputed(reading=reading, reading_notices=record.reading_notices)
    excused = excused.with_analyses(lambda old, new: (_only_required(old), _only_required(new)))
    return excused.with_unchecked(*unchecked, caveat=caveat if serious else "")


def _only_required(analysis: StoredAnalysis) -> StoredAnalysis:
    """Keep only the notices that every build must give, without their words or their order."""
    kept = sorted((x.code, x.columns) for x in analysis.notices if x.code in _REQUIRED_NOTICES)
    return evolve(analysis, notices=tuple(Notice(code, "", columns) for code, columns in kept))


def _notice_keys(body: RecordBody) -> set[tuple[str, str, tuple[str, ...]]]:
    return {(each.outcome, x.code, x.columns) for each in body.analyses for x in each.notices}
