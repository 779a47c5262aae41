"""Decide which differences between a record and a rerun of its analysis are acceptable.

By default they must be equal, key for key. Some circumstances excuse a difference: the record has
an older format or specification, the data are a copy, or another build wrote the record. A record
can claim any of these falsely.

So each circumstance has a fixed rule here. The rule removes the excused parts from the comparison,
and the verdict lists them as unchecked. A report made with the data shows none of those parts.
"""

import shlex
from collections.abc import Callable, Iterable, Sequence

from attrs import evolve, frozen

from casmi_ref.audit.content import (
    GUESSED_OPTIONS,
    READING_OPTIONS,
    ParsedRecord,
    RecordBody,
    StoredAnalysis,
)
from casmi_ref.audit.rerun import Rerun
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
# The specification or the plan says when these notices must be given, so every build gives them.
_LASTING_NOTICES = ("binned", "regrouped", "sparse_table", "too_few_features", "listwise_deletion")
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

_Edit = Callable[[StoredAnalysis, StoredAnalysis], tuple[StoredAnalysis, StoredAnalysis]]


@frozen
class Excused:
    """Hold the recorded and the recomputed (`due`) contents, with the excused parts removed.

    `unchecked` and `caveats` tell the user which parts were not compared.
    """

    recorded: RecordBody
    due: RecordBody
    unchecked: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()

    def with_analyses(self, edit: _Edit) -> "Excused":
        """Apply `edit` to each recorded analysis and the matching recomputed one.

        Do nothing if the two lists differ in length. The check of the data reports that.
        """
        if len(self.recorded.analyses) != len(self.due.analyses):
            return self
        then, now = zip(*map(edit, self.recorded.analyses, self.due.analyses), strict=True)
        recorded, due = evolve(self.recorded, analyses=then), evolve(self.due, analyses=now)
        return evolve(self, recorded=recorded, due=due)

    def admitting(self, *unchecked: str, caveat: str = "") -> "Excused":
        """Add to the list of unchecked parts, and add the caveat if there is one."""
        caveats = (*self.caveats, caveat) if caveat else self.caveats
        return evolve(self, unchecked=(*self.unchecked, *unchecked), caveats=caveats)


def apply_excuses(record: ParsedRecord, rerun: Rerun) -> Excused | None:
    """Return what is left to compare after each excuse, or None if the plan could not be run."""
    if rerun.derivation is None:
        return None
    derived = rerun.derivation.body
    excused = _older_format(record, derived)
    if (version := record.plan.specification) < SPECIFICATION_VERSION:
        excused = excused.admitting(
            f"Rules and notices that came after specification {version}, which the record names."
        )
    if is_copy(record, rerun):
        excused = _copy(excused, record, derived)
    return excused if record.is_from_this_build else _another_build(excused)


def is_copy(record: ParsedRecord, rerun: Rerun) -> bool:
    """Tell whether the data are a copy: the same table as recorded, but from another source."""
    if rerun.derivation is None or rerun.match == "same_file":
        return False
    due = _older_format(record, rerun.derivation.body).due
    then, now = ((x.reading, x.reading_notices, x.labels) for x in (record, due))
    return record.source is not None or then != now


def _older_format(record: ParsedRecord, derived: RecordBody) -> Excused:
    """Excuse the parts that the record's format did not hold."""

    def edit(then: StoredAnalysis, now: StoredAnalysis) -> tuple[StoredAnalysis, StoredAnalysis]:
        absent: Json = {name: None for name in _LATER_PARTS if getattr(then, name) is None}
        now = evolve(now, **absent)
        if record.is_from_first_release:
            now = evolve(now, decisions=as_in_first_release(then.decisions, now.decisions))
        return then, now

    excused = Excused(record, derived).with_analyses(edit)
    if not record.is_from_first_release:
        return excused
    reading = as_in_first_release(record.reading, excused.due.reading)
    due = evolve(excused.due, reading=reading, reading_notices=None, labels=None)
    return evolve(excused, due=due).admitting(
        "What release 0.1.0 did not record: the flow of rows, the classes, the missing cells, the "
        "file's descriptions and some decisions. A report made with the data has them."
    )


def as_in_first_release(
    recorded: Sequence[Decision], derived: Iterable[Decision]
) -> tuple[Decision, ...]:
    """Drop the derived decisions and keys that came after release 0.1.0, unless recorded."""
    names = {*_FIRST_DECISIONS, *(each.name for each in recorded)}
    kept = [each for each in derived if each.name in names]
    for number, (then, now) in enumerate(zip(recorded, kept, strict=False)):
        if isinstance(then.value, dict) and isinstance(now.value, dict) and "column" in now.value:
            value = {key: x for key, x in now.value.items() if key in (*_FIRST_KEYS, *then.value)}
            kept[number] = evolve(now, value=value)
    return tuple(kept)


def _copy(excused: Excused, record: ParsedRecord, derived: RecordBody) -> Excused:
    """Excuse what only the original could show: how it was read, and its descriptions.

    The record may have extra notices, if reading a source can cause them. It may lack a notice only
    if reading this copy caused it. So the record cannot omit a warning about the analysis.
    """
    of_the_copy = set(derived.reading_notices or ())
    of_any_source = {*READING_CODES, *(() if record.source else _FROM_PYTHON)}

    def edit(then: StoredAnalysis, now: StoredAnalysis) -> tuple[StoredAnalysis, StoredAnalysis]:
        due = tuple(each for each in now.notices if each.code not in of_the_copy)
        kept = {(each.code, each.columns) for each in due}
        recorded = tuple(
            each
            for each in then.notices
            if (each.code, each.columns) in kept or each.code not in of_the_copy | of_any_source
        )
        then, now = evolve(then, notices=recorded), evolve(now, notices=due)
        has_tokens = any(step.reason == "outcome_na" for step in now.flow or ())
        return (then, now) if has_tokens else (_without_tokens(then), _without_tokens(now))

    codes = record.reading_notices
    if codes and record.is_from_this_build:  # Any other code stays in the record, and so differs.
        codes = tuple(code for code in codes if code in of_the_copy | of_any_source)
    due = evolve(excused.due, reading=record.reading, reading_notices=codes, labels=record.labels)
    unchecked = [_ORIGINAL, _DESCRIPTIONS]
    flags = as_flags(Plan(Preparation(options=derived.plan.preparation.options)))
    is_file = any(each.name == "format" for each in derived.reading)
    if flags and is_file and record.reading != derived.reading:
        unchecked.append(f"Whether it was right to read this copy with {shlex.join(flags)}.")
    caveat = "The data are a copy, so the original and its descriptions were not checked."
    return evolve(excused, due=due).with_analyses(edit).admitting(*unchecked, caveat=caveat)


def _without_tokens(analysis: StoredAnalysis) -> StoredAnalysis:
    """Drop the row flow's steps for missing outcomes. For other steps, keep the number removed."""
    if analysis.flow is None:
        return analysis
    steps = (x for x in analysis.flow if x.reason not in ("missing_outcome", "outcome_na"))
    flow = tuple(evolve(step, before=step.before - step.after, after=0) for step in steps)
    return evolve(analysis, flow=flow)


def _another_build(excused: Excused) -> Excused:
    """Excuse what may vary between builds: guessed reading options, and unspecified notices.

    Only an actual difference is mentioned. So if two builds give the same record, they also give
    the same verdict, and each can confirm the other's page.
    """
    record, due = excused.recorded, excused.due
    inferred = {x.name for x in record.reading if x.name in GUESSED_OPTIONS and not x.given}
    guesses = [each for each in due.reading if each.given and each.name in inferred]
    reading = tuple(evolve(x, given=False) if x in guesses else x for x in due.reading)
    unchecked = [
        f"That another build guessed {each.name} = {each.value!r}, as the record says. This one "
        "does not guess that, and was told it."
        for each in guesses
    ]
    then, now = _notice_keys(record), _notice_keys(due)
    added = list(dict.fromkeys(code for _, code, _ in sorted(now - then)))
    n_dropped = len({code for _, code, _ in then - now})
    is_reworded = [x.notices for x in record.analyses] != [x.notices for x in due.analyses]
    if is_reworded or record.reading_notices != due.reading_notices:
        # Codes found only in the record are unverified text, so count them but do not show them.
        text = "The record's notices, since another build wrote it, and today's are not the same."
        if added:
            text += f" The record lacks {listed(added, len(added))}."
        if n_dropped:
            text += f" Of its notices, {n_dropped:,} would not be given today."
        unchecked.append(f"{text} A report made with the data has today's notices.")
    serious = [x for x in added if x in CATALOGUE[Severity.WARNING] | CATALOGUE[Severity.UNSAFE]]
    caveat = f"The record lacks warnings that this release gives: {listed(serious)}."
    due = evolve(due, reading=reading, reading_notices=record.reading_notices)
    excused = evolve(excused, due=due).with_analyses(lambda a, b: (_lasting(a), _lasting(b)))
    return excused.admitting(*unchecked, caveat=caveat if serious else "")


def _lasting(analysis: StoredAnalysis) -> StoredAnalysis:
    kept = sorted((x.code, x.columns) for x in analysis.notices if x.code in _LASTING_NOTICES)
    return evolve(analysis, notices=tuple(Notice(code, "", columns) for code, columns in kept))


def _notice_keys(body: RecordBody) -> set[tuple[str, str, tuple[str, ...]]]:
    return {(each.outcome, x.code, x.columns) for each in body.analyses for x in each.notices}
