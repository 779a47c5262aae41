"""The checks of one record, in order: the data, its request, the oracle, and its hashes."""

import shlex
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import cache, partial

from attrs import field, frozen

from casmi_ref.audit.making.derivation import preparing_of
from casmi_ref.audit.records.counts import loaded_counts
from casmi_ref.audit.records.hashes import Json, checksum_of, digest_of
from casmi_ref.audit.records.request import request_of, upgraded
from casmi_ref.audit.verifying import derivation_checks, extension_checks
from casmi_ref.audit.verifying.comparing import equal
from casmi_ref.audit.verifying.count_checks import count_differences, replay_differences
from casmi_ref.audit.verifying.evidence import Evidence
from casmi_ref.audit.verifying.preparation_checks import (
    Twins,
    description_differences,
    preparation_differences,
)
from casmi_ref.audit.verifying.request_checks import inconsistencies
from casmi_ref.audit.verifying.verdicts import Check, Verification, judged
from casmi_ref.common.text import counted
from casmi_ref.common.workers import Progress
from casmi_ref.data import Preparation
from casmi_ref.flags import as_flags
from casmi_ref.selection.plan import Plan

_AGREEMENTS = {
    "same_file": "The same file, byte for byte.",
    "same_table": "The same table: every name and label is as recorded.",
    "request": "The record's account fits what it says was asked.",
    "preprocessing": "The oracle prepares the same rows and columns, cell for cell.",
    "replay": "Every test, score, margin, tie and decision follows from the counts.",
    "derivation": "Running the request again gives the rest of the record, key for key.",
    "integrity": "The digest and checksum hold.",
}
_WITHOUT_DATA = (
    "That the counts come from any data: the hashes of the file and table, the reading, the "
    "preparation, the flow of rows, the classes, the missing cells and most notices."
)
_WITH_DATA = (
    "Turning the data's bytes into labels, and the notices' advice: casmi-ref's own code repeats "
    "them, and the oracle does not."
)
_OTHER_FILE = "The original file: its hash, and how it was read."
_OTHER_DATA = "The original file: its hashes, how it was read, its unused columns and the notices."
_ALWAYS = "Who made the record, when and where, and the names of the study and the file."


@frozen
class Examiner:
    """The checks of one record. With `assumes`, each is listed as agreeing, and none is run."""

    stored: Json
    evidence: Evidence
    quick: bool = False
    executor: Executor | None = None
    progress: Progress | None = None
    assumes: bool = False
    content: Json = field(init=False)

    @content.default
    def _upgraded(self) -> Json:
        return upgraded(self.stored)

    def verification(self) -> Verification:
        """Every check, and what they leave unchecked."""
        content, evidence, checks = self.content, self.evidence, []
        if evidence.objection:
            checks.append(evidence.objection)
        elif evidence.match != "not_given":
            checks.append(self._judged("data", None, self._table(), _AGREEMENTS[evidence.match]))
        request = self._judged("request", None, inconsistencies(content, request_of(content)))
        for number in range(len(content["analyses"])):
            checks += self._analysis(number)
        # The checks above can name the place of a difference more exactly.
        checks += [request, self._judged("integrity", None, self._integrity())]
        has_rows = all(map(self._has_rows, range(len(content["analyses"]))))
        given = extension_checks.taken_as_given(content, has_data=has_rows, quick=self.quick)
        unchecked = [*given, *self._unseen(has_rows), _WITH_DATA if has_rows else _WITHOUT_DATA]
        is_complete = has_rows and not given and evidence.match != "other_data"
        return Verification(
            content["digest"], evidence.match, tuple(checks), (*unchecked, _ALWAYS), is_complete
        )

    def _judged(
        self, name: str, outcome: str | None, differences: Iterable[str], agreement: str = ""
    ) -> Check:
        try:
            found = () if self.assumes else differences
            return judged(name, outcome, found, agreement or _AGREEMENTS[name])
        except (ValueError, TypeError, LookupError, ArithmeticError) as error:
            # The oracle refuses impossible counts and settings, and a decision can have any shape.
            return Check(name, outcome, False, f"The record cannot be right: {error}.")

    def _has_rows(self, number: int) -> bool:
        is_assumed = self.assumes and self.evidence.match != "not_given"
        return is_assumed or number in self.evidence.twins

    def _analysis(self, number: int) -> Iterator[Check]:
        analysis, evidence = self.content["analyses"][number], self.evidence
        judge, outcome = self._judged, analysis["outcome"]
        tables = cache(partial(loaded_counts, analysis["counts"], analysis["features"]))
        has_rows, twins = self._has_rows(number), evidence.twins.get(number)

        def recounted() -> Iterator[str]:
            assert twins is not None
            yield from count_differences(analysis, tables(), twins.sample, self.progress)

        def replayed() -> Iterator[str]:
            yield from replay_differences(analysis, tables())

        if has_rows:
            yield (check := judge("preprocessing", outcome, self._preparation(number)))
            has_rows = check.agrees
        if has_rows:
            size = counted(sum(len(x["features"]) for x in analysis["counts"]["tables"]), "table")
            yield judge("counts", outcome, recounted(), f"The oracle recounted {size}.")
        yield (check := judge("replay", outcome, replayed()))
        if not check.agrees:
            return
        tools = extension_checks.Tools(twins, self.executor, self.progress)
        for name, found, agreement in extension_checks.checks(
            analysis, tools, has_data=has_rows, quick=self.quick
        ):
            yield judge(name, outcome, found, agreement)
        if has_rows and evidence.match != "other_data":
            yield judge("derivation", outcome, self._results(number))

    def _table(self) -> Iterator[str]:
        assert self.evidence.derivation is not None
        derivation, is_same_file = self.evidence.derivation, self.evidence.match == "same_file"
        if is_same_file and (source := derivation.table.source):
            yield from equal("the file's size", self.content["source"]["size"], source.size)
        yield from derivation_checks.table_differences(
            self.content, derivation.content, is_same_file=is_same_file
        )
        if not is_same_file:
            yield from derivation_checks.unread_differences(self.content, derivation.content)
        found = (len(each["analyses"]) for each in (self.content, derivation.content))
        yield from equal("the number of outcomes", *found)

    def _preparation(self, number: int) -> Iterator[str]:
        twins: Twins = self.evidence.twins[number]
        analysis, derivation = self.content["analyses"][number], self.evidence.derivation
        again = preparing_of(twins.table, twins.product)
        # The columns of other data were picked by their recorded names.
        names = None if derivation else ("binned", "regrouped")
        yield from derivation_checks.decision_differences(self.content, analysis, again, names)
        yield from preparation_differences(twins, again["decisions"])
        if derivation:
            yield from description_differences(twins, derivation.content["analyses"][number])

    def _results(self, number: int) -> Iterator[str]:
        assert self.evidence.derivation is not None
        derived, is_same_file = self.evidence.derivation.content, self.evidence.match == "same_file"
        yield from derivation_checks.result_differences(
            self.content, derived, number, is_same_file=is_same_file
        )

    def _integrity(self) -> Iterator[str]:
        for name, computed in (("digest", digest_of), ("checksum", checksum_of)):
            for found in equal(name, self.stored[name], computed(self.stored)):
                yield f"the record was changed after it was written. Its {found}"

    def _unseen(self, has_rows: bool) -> Iterator[str]:
        content, match, derivation = self.content, self.evidence.match, self.evidence.derivation
        if match == "same_table" and (content["source"] or content["reading"]):
            yield _OTHER_FILE
        if match == "other_data" and has_rows:
            yield _OTHER_DATA
        if derivation is None:
            return
        derived, is_same_file = derivation.content, match == "same_file"
        is_read_otherwise = derivation.table.source and content["reading"] != derived["reading"]
        flags = as_flags(Plan(Preparation(options=derivation.request.preparation.options)))
        if flags and is_read_otherwise and not is_same_file:
            yield f"Whether it was right to read this copy with {shlex.join(flags)}."
        yield from derivation_checks.remarks(content, derived, is_same_file=is_same_file)
