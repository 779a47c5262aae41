"""The report on one implementation."""

from collections import Counter
from typing import Any, get_args

from attrs import asdict, frozen

from casmi_ref.conformance.grading.report_text import (
    listed_cases,
    results_as_text,
    unanswered_as_text,
)
from casmi_ref.conformance.grading.verdicts import (
    CaseResult,
    Conclusion,
    Grouping,
    Tally,
    Verdict,
    causes_of,
    checks_of,
    conclusion_of,
    kit_versions,
    tallies_of,
)


@frozen(repr=False)
class Report:
    """The results of one implementation. It is true if it is `ok`, so it can be asserted.

    `str` gives the text that `casmi conformance run` prints.

    Attributes
    ----------
    implementation : str
        The name that the adapter gave itself, or else its command.
    results : tuple of CaseResult
        One for each case, in the order of the cases.

    Examples
    --------
    >>> from casmi_ref.conformance import grade_function, load_cases, reference_adapter
    >>> report = grade_function(reference_adapter, load_cases("ties"))
    >>> report.ok, report.conclusion, report.failures
    (True, 'passed', ())
    """

    implementation: str
    results: tuple[CaseResult, ...]

    @property
    def ok(self) -> bool:
        """Whether something passed and nothing failed."""
        return not self.failures and any(case.verdict == "pass" for case in self.results)

    @property
    def conclusion(self) -> Conclusion:
        """The headline: "passed", "failed", or "differs" where only conventions differ."""
        return conclusion_of(self.results)

    @property
    def failures(self) -> tuple[CaseResult, ...]:
        """The cases that neither passed nor were unsupported."""
        return tuple(case for case in self.results if case.failed)

    @property
    def causes(self) -> dict[str, int]:
        """The likely mistakes, with the number of failures that each explains, most first."""
        return causes_of(self.results)

    def tallies(self, by: Grouping) -> dict[str, Tally]:
        """The sums for each group that has a case."""
        return tallies_of(self.results, by)

    def to_dict(self) -> dict[str, Any]:
        """The report as JSON values, with the keys of `casmi conformance run --json`."""
        verdicts = Counter(case.verdict for case in self.results)
        return {
            "ok": self.ok,
            "conclusion": self.conclusion,
            "implementation": self.implementation,
            "kit": kit_versions(),
            "counts": {verdict: verdicts[verdict] for verdict in get_args(Verdict)},
            **{
                f"{by}s": {name: tally.to_dict() for name, tally in self.tallies(by).items()}
                for by in ("source", "profile", "operation")
            },
            "checked": checks_of(self.results),
            "causes": self.causes,
            "cases": [asdict(case) | {"clauses": list(case.clauses)} for case in self.results],
        }

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return as_text(self)

    def __repr__(self) -> str:
        total = Tally.of(self.results)
        return (
            f"Report(passed={total.passed}, failed={total.failed}, "
            f"unsupported={total.unsupported}, causes={list(self.causes)})"
        )


class Unanswered(Report):
    """The report on a program that never kept to the protocol, and so was not graded."""

    @property
    def conclusion(self) -> Conclusion:
        """Always "failed"."""
        return "failed"


def as_text(report: Report, *, verbose: bool = False) -> str:
    """The sums, the likely causes and some failures; with `verbose`, every case not passed."""
    if isinstance(report, Unanswered):
        listing = "\n".join(listed_cases(report.results, verbose)) if verbose else ""
        return unanswered_as_text(report.implementation, report.results, listing)
    return results_as_text(report.implementation, report.results, verbose)
