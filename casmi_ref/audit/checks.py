"""All the checks of one record, in order: the data, each analysis, the plan and the hashes.

`Verifier` runs them. The functions below it compare a record with its own plan, and with a rerun of
that plan on the data. The comparisons with the oracle are in other modules.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import cached_property
from itertools import pairwise

from attrs import frozen

from casmi_ref.analysis import EXTRAS
from casmi_ref.audit import oracle_checks
from casmi_ref.audit.content import (
    READING_OPTIONS,
    Descriptions,
    ParsedRecord,
    RecordBody,
    StoredAnalysis,
    analysis_as_json,
    as_json,
    column_meant,
)
from casmi_ref.audit.excuses import Excused, apply_excuses, as_in_first_release
from casmi_ref.audit.extra_checks import (
    EXTRA_CHECKS,
    RESAMPLED,
    Replay,
    check_shares,
    parts_to_check,
)
from casmi_ref.audit.oracle_checks import OracleData
from casmi_ref.audit.recording import stored_decisions
from casmi_ref.audit.rerun import Rerun
from casmi_ref.audit.stored_extras import StoredStability
from casmi_ref.audit.verdicts import Check, Differences, Verification, equal, run_check, same_json
from casmi_ref.audit.view import Basis, View
from casmi_ref.common.text import counted
from casmi_ref.common.workers import Progress
from casmi_ref.data import Decision, ReadOptions
from casmi_ref.selection.plan import Plan
from casmi_ref.version import SPECIFICATION_VERSION

_AGREEMENTS = {
    "same_file": "The same file, byte for byte.",
    "same_table": "The same table: every name and label is as recorded.",
    "preprocessing": "The oracle prepares the same rows and columns, cell for cell.",
    "replay": "Every test, score, margin, tie and decision follows from the counts.",
    "derivation": "Repeating the analysis gives every other value in the record.",
    "request": "The record's description of the analysis matches its settings.",
    "integrity": "The digest and checksum match the record.",
}
_WITHOUT_DATA = (
    "That the counts come from any data. This covers the hashes of the file and the table, the "
    "reading, the file's descriptions, the preparation, the flow of rows, the classes, the missing "
    "cells and most notices."
)
_WITH_DATA = (
    "Turning the data's bytes into labels, and the notices' advice. Only casmi-ref's own code "
    "repeats these, and the oracle does not."
)
_OTHER_DATA = "The original file: its hashes, reading, descriptions, unused columns and notices."
_ALWAYS = "Who made the record, when, where and with which build; the names of the study and file."


@frozen(slots=False)
class Verifier:
    """Checks one record against a rerun of its plan, and against the oracle."""

    record: ParsedRecord
    rerun: Rerun
    quick: bool = False
    executor: Executor | None = None
    progress: Progress | None = None

    @cached_property
    def excused(self) -> Excused | None:
        """The record and the rerun without the parts that may differ, or None with no rerun."""
        if self.rerun.derivation is None:
            return None
        return apply_excuses(self.record, self.rerun.derivation.body, self.rerun.match)

    @property
    def view(self) -> View:
        """What a page shows: the recomputed analysis if there is one, and otherwise the record."""
        if not (self.rerun.derivation and self.excused):
            return View(self.record, self.record, "record")
        basis: Basis = "file" if self.rerun.match == "same_file" else "table"
        basis = "copy" if self.excused.is_copy else basis
        return View(self.record, self.rerun.derivation.body, basis)

    def verify(self) -> Verification:
        """Run every check, and list what they leave unchecked."""
        record, rerun, excused, checks = self.record, self.rerun, self.excused, []
        if rerun.failure:
            checks.append(Check("data", None, False, rerun.failure))
        elif excused:
            checks.append(run_check("data", None, self._data(excused), _AGREEMENTS[rerun.match]))
        for number, analysis in enumerate(record.analyses):
            checks += self._analysis(number, analysis)
        # These come last, since the checks above name the place of a difference more exactly.
        checks.append(_run("request", None, _plan_differences(record)))
        checks.append(_run("integrity", None, self._integrity()))
        has_rows = all(number in rerun.oracle_data for number in range(len(record.analyses)))
        skipped = list(dict.fromkeys(self._not_recomputed(has_rows)))
        unchecked = [*skipped, *(excused.unchecked if excused else ())]
        unchecked += [_OTHER_DATA] if has_rows and rerun.match == "other_data" else []
        unchecked += [_WITH_DATA if has_rows else _WITHOUT_DATA, _ALWAYS]
        is_complete = has_rows and not skipped and rerun.match != "other_data"
        caveats = excused.caveats if excused else ()
        if (version := record.plan.specification) < SPECIFICATION_VERSION:
            older = f"It follows specification {version}, without the later rules and warnings."
            caveats = (older, *caveats)
        return Verification(
            record.digest, rerun.match, tuple(checks), tuple(unchecked), is_complete, caveats
        )

    def _data(self, excused: Excused) -> Differences:
        record, derivation = self.record, self.rerun.derivation
        assert derivation is not None
        if self.rerun.match == "same_file" and record.source and derivation.table.source:
            yield from equal("the file's size", record.source.size, derivation.table.source.size)
        yield from _table_differences(excused.recorded, excused.recomputed)
        if excused.is_copy:
            yield from _copy_differences(record, derivation.body)

    def _analysis(self, number: int, analysis: StoredAnalysis) -> Iterator[Check]:
        outcome, data = analysis.outcome, self.rerun.oracle_data.get(number)
        if data:
            yield (check := _run("preprocessing", outcome, self._preparation(number, data)))
            data = data if check.agrees else None
        if data:
            size = counted(sum(len(group.features) for group in analysis.counts.tables), "table")
            found = oracle_checks.count_differences(analysis, data, self.progress)
            yield run_check("counts", outcome, found, f"The oracle recounted {size}.")
        yield (check := _run("replay", outcome, oracle_checks.replay_differences(analysis)))
        if not check.agrees:
            return
        for key, stored, subject in parts_to_check(analysis):
            if data and not (self.quick and key in RESAMPLED):
                check_extra, agreement = EXTRA_CHECKS[key]
                replay = Replay(analysis, data, self.executor, self.progress)
                yield run_check(key, outcome, check_extra(stored, replay), agreement)
            # Without resampling, check only that the stored figures are consistent.
            elif isinstance(stored, StoredStability):
                found = check_shares(stored, analysis)
                yield run_check(key, outcome, found, f"The figures for {subject} fit together.")
        if data and (excused := self.excused):
            pair = excused.recorded.analyses[number], excused.recomputed.analyses[number]
            yield _run("derivation", outcome, _result_differences(*pair))

    def _preparation(self, number: int, data: OracleData) -> Differences:
        analysis, derivation = self.record.analyses[number], self.rerun.derivation
        if self.excused and derivation:
            again = self.excused.recomputed.analyses[number]
            yield from _decision_differences("preprocessing", analysis.decisions, again.decisions)
            for key in ("outcome", "features", "prepared_sha256"):
                yield from equal(key, getattr(analysis, key), getattr(again, key))
            yield from oracle_checks.preparation_differences(data)
            yield from oracle_checks.description_differences(data, derivation.body.analyses[number])
            return
        # The data are not the recorded table, so only the analysed columns were prepared. Decisions
        # on which columns to use would differ, so compare only the bins and the regroupings.
        made = stored_decisions(data.product.dataset.decisions[len(data.table.decisions) :])
        old = [each for each in analysis.decisions if each.name in ("binned", "regrouped")]
        new = [each for each in made if each.name in ("binned", "regrouped")]
        yield from _decision_differences("preprocessing", old, as_in_first_release(old, new))
        yield from equal("features", analysis.features, data.product.sample.names)
        yield from oracle_checks.preparation_differences(data)

    def _integrity(self) -> Differences:
        record, lead = self.record, "the record was changed after it was written. Its"
        yield from equal(f"{lead} digest", record.digest, record.computed_digest)
        yield from equal(f"{lead} checksum", record.checksum, record.computed_checksum)

    def _not_recomputed(self, has_rows: bool) -> Iterator[str]:
        """Name each extra that the oracle skipped, for lack of the data or under `quick`."""
        for analysis in self.record.analyses:
            for key, _, subject in parts_to_check(analysis):
                if not has_rows:
                    yield f"{subject.capitalize()}, which were not recomputed."
                elif self.quick and key in RESAMPLED:
                    yield (
                        f"{subject.capitalize()}, which the oracle did not recompute. Without "
                        "--quick, casmi verify does."
                    )


def _run(name: str, outcome: str | None, differences: Differences) -> Check:
    return run_check(name, outcome, differences, _AGREEMENTS[name])


def _plan_differences(record: ParsedRecord) -> Differences:
    """Say where the record does something other than its plan asks. This needs no data."""
    plan, outcomes = record.plan, [analysis.outcome for analysis in record.analyses]
    if record.source:
        yield from _option_differences(record.reading, plan.preparation.options)
    named = list(dict.fromkeys(column_meant(name, outcomes) for name in plan.outcomes))
    yield from equal("outcomes", outcomes, named or outcomes[:1])
    for analysis in record.analyses:
        yield from same_json("settings", analysis.settings.to_dict(), plan.settings.to_dict())
        for extra in EXTRAS:
            stored, asked = analysis.extras.get(extra.key), getattr(plan.extras, extra.option)
            yield from equal(f"{extra.key}, asked for", stored is not None, bool(asked))
            if stored and (name := stored.asked_as):
                yield from equal(f"{extra.key}, {name}", getattr(stored, name), asked)
        yield from _rule_differences(analysis, plan)
        yield from _row_differences(analysis, record.table.n_rows)


def _option_differences(reading: Sequence[Decision], options: ReadOptions) -> Differences:
    """Say where the recorded way of reading the file contradicts the recorded options."""
    asked, unset = options.to_dict(), ReadOptions().to_dict()
    decided = {each.name: each for each in reading}
    if len(decided) < len(reading):
        yield "reading: the record has one decision twice"
    for name in ("format", "na", "decimal", "ignore_case", "text"):
        if name not in decided:
            yield f"reading: the record lacks {name!r}"
    for name in READING_OPTIONS:
        decision = decided.get(name, Decision(name, None, given=False))
        yield from equal(f"reading, {name}, given", decision.given, asked[name] != unset[name])
        # The user may type a sheet's number or a pattern for columns, but the decision holds the
        # exact names. So these two options cannot be compared.
        if decision.given and name not in ("sheet", "text"):
            yield from equal(f"reading, {name}", decision.value, asked[name])


def _rule_differences(analysis: StoredAnalysis, plan: Plan) -> Differences:
    """Check the user's rules to bin or regroup the analysed columns against the record.

    Each rule must have a decision and a notice. No decision may claim a rule that was not given.
    """
    columns, asked = analysis.columns, plan.preparation
    for name, rules in (("binned", asked.bins), ("regrouped", asked.regroupings)):
        wanted = sorted(x for rule in rules if (x := column_meant(rule.column, columns)) in columns)
        values = [each.value for each in analysis.decisions if each.name == name and each.given]
        decided = [str(v.get("column")) if isinstance(v, dict) else "" for v in values]
        yield from equal(f"{name} columns", sorted(decided), wanted)
        said = {x for each in analysis.notices if each.code == name for x in each.columns}
        yield from (f"notices: the record lacks {name} for {x!r}" for x in wanted if x not in said)


def _row_differences(analysis: StoredAnalysis, n_rows: int) -> Differences:
    """Say where the recorded numbers of rows do not add up."""
    if analysis.flow is None or analysis.classes is None:
        if analysis.n_rows > n_rows:
            yield f"n_rows: the record has {analysis.n_rows:,}, which is more than its table has"
        return
    ends = [(0, n_rows), *((x.before, x.after) for x in analysis.flow), (analysis.n_rows, 0)]
    if any(after != before for (_, after), (before, _) in pairwise(ends)):
        yield "the flow of rows does not lead from the table's rows to the rows analysed"
    in_classes = sum(each.n_rows for each in analysis.classes)
    yield from equal("rows in the outcome's classes", in_classes, analysis.n_rows)


def _table_differences(recorded: RecordBody, recomputed: RecordBody) -> Differences:
    """Say where the record describes its table, or how that was read, differently."""
    yield from same_json("table", as_json(recorded.table), as_json(recomputed.table))
    yield from _decision_differences("reading", recorded.reading, recomputed.reading)
    yield from same_json("labels", as_json(recorded.labels), as_json(recomputed.labels), "labels")
    # The message quotes no notice code, since the record's codes could be any text.
    if recorded.reading_notices != recomputed.reading_notices:
        yield "the record lists notices about reading that these data cannot give"
    yield from equal("the number of outcomes", len(recorded.analyses), len(recomputed.analyses))


def _copy_differences(record: RecordBody, derived: RecordBody) -> Differences:
    """Say where a copy of the data (the same table, saved differently) contradicts the record.

    A copy may lack descriptions of classes and columns, but those that it has must match. Also, the
    record's reading options must not skip more lines of the copy than the record says they skipped.
    """
    old, new = _by_place(record.labels), _by_place(derived.labels)
    for place in (place for place in new if place in old):
        # Some formats cut a long description short.
        if not (old[place].startswith(new[place]) or new[place].startswith(old[place])):
            yield f"the record and these data have different descriptions of {place}"
    asked, used = record.plan.preparation.options, derived.plan.preparation.options
    guessed = {each.name: each.value for each in record.reading}
    for option, reason in ("skip_rows", "skipped"), ("header_row", "title"):
        value = getattr(used, option)
        is_from_record = value and value in (getattr(asked, option), guessed.get(option))
        recorded, dropped = (each.unread_lines.get(reason, 0) for each in (record, derived))
        if record.reading_notices is not None and is_from_record and dropped > recorded:
            yield from equal(f"lines left out by {option}", recorded, dropped)


def _by_place(labels: Descriptions | None) -> dict[str, str]:
    """Return the descriptions, with keys such as "'sex'" or "'1' in 'sex'" for use in messages."""
    labels = labels or Descriptions({}, {})
    texts = {repr(name): text for name, text in labels.columns.items()}
    for name, classes in labels.classes.items():
        texts |= {f"{code!r} in {name!r}": text for code, text in classes.items()}
    return texts


def _decision_differences(
    place: str, recorded: Sequence[Decision], recomputed: Sequence[Decision]
) -> Differences:
    """Say where two lists of decisions differ."""
    yield from equal(place, *([each.name for each in x] for x in (recorded, recomputed)))
    for old, new in zip(recorded, recomputed, strict=False):
        where = f"{place}, {new.name}"
        if isinstance(new.value, dict) and "column" in new.value:
            where = f"{new.name} {new.value['column']!r}"
        yield from same_json(where, old.value, new.value)
        yield from equal(f"{where}, given", old.given, new.given)


def _result_differences(recorded: StoredAnalysis, expected: StoredAnalysis) -> Differences:
    """Describe how a recorded analysis differs from the rerun, except in decisions and counts."""
    old, new = analysis_as_json(recorded), analysis_as_json(expected)
    for key in (key for key in old | new if key not in ("decisions", "notices", "counts")):
        yield from same_json(key, old.get(key), new.get(key), key)
    yield from equal("notices", *([each.code for each in x.notices] for x in (recorded, expected)))
    for stored, notice in zip(recorded.notices, expected.notices, strict=False):
        yield from equal(f"the notice {notice.code}, columns", stored.columns, notice.columns)
        # Do not quote the record's text: it may be false, and this message appears in the report.
        if stored.summary != notice.summary:
            yield f"the record has other words for the notice {notice.code}"
