"""The report on one implementation: its totals, its JSON and its text."""

import json
import platform
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import median_low
from typing import Literal, Self, get_args

from attrs import asdict, astuple, frozen

from casmi_ref.common.results import Json
from casmi_ref.common.text import counted, paragraph, text_table
from casmi_ref.conformance.cases import (
    OPERATIONS,
    PROFILES,
    VECTORS_VERSION,
    Inputs,
    input_settings,
    load_cases,
)
from casmi_ref.conformance.forms import describe_form
from casmi_ref.conformance.judge import TOO_LARGE, CaseResult, CaseVerdict
from casmi_ref.conformance.mistakes import explain_mistake
from casmi_ref.conformance.protocol import PROTOCOL_VERSION, STRAY_OUTPUT
from casmi_ref.version import __version__

Conclusion = Literal["passed", "differs", "failed"]
Grouping = Literal["source", "profile", "operation"]

_FAILURES_SHOWN = 10
_LARGEST_SHOWN = 100  # counts or labels
_COUNTS = ("passed", "failed", "unsupported")
_OPTIONAL = {"u": 1, "alpha": 0.1, "missing": "category"} | dict.fromkeys(
    ("n_features", "fill", "max_features", "max_score")
)


@frozen
class Totals:
    """How many cases of a group passed, failed and were unsupported, and their correct digits."""

    passed: int
    failed: int
    unsupported: int
    fewest_digits: float | None
    median_digits: float | None

    @classmethod
    def of(cls, cases: Sequence[CaseResult]) -> Self:
        """Count the results."""
        verdicts = Counter("fail" if case.failed else case.verdict for case in cases)
        digits = [case.digits for case in cases if case.digits is not None]
        fewest, median = (min(digits), median_low(digits)) if digits else (None, None)
        return cls(verdicts["pass"], verdicts["fail"], verdicts["unsupported"], fewest, median)

    @property
    def verdict(self) -> str:
        """One of "fail", "unsupported", "pass" and "partial": some passed, and none failed."""
        if self.failed or not self.passed:
            return "fail" if self.failed else "unsupported"
        return "partial" if self.unsupported else "pass"


@frozen(repr=False)
class Report:
    """The results of grading one implementation.

    A report is true if it is `ok`, so `assert report` works. `str` gives the text that
    `casmi conformance run` prints.

    Attributes
    ----------
    implementation : str
        The name that the adapter gave itself, or else its command.
    results : tuple of CaseResult
        One for each case, in the order of the cases.

    See Also
    --------
    grade_function, grade_command, grade_answers : Make a report.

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
        return self.conclusion == "passed"

    @property
    def conclusion(self) -> Conclusion:
        """The headline: "passed", "failed", or "differs" where only conventions differ."""
        if any(case.is_wrong for case in self.results):
            return "failed"
        total = Totals.of(self.results)
        return "differs" if total.failed else "passed" if total.passed else "failed"

    @property
    def failures(self) -> tuple[CaseResult, ...]:
        """The cases that neither passed nor were unsupported."""
        return tuple(case for case in self.results if case.failed)

    @property
    def causes(self) -> dict[str, int]:
        """The likely mistakes, with the number of failures that each explains, most first."""
        return dict(Counter(case.cause for case in self.results if case.cause).most_common())

    def tallies(self, by: Grouping) -> dict[str, Totals]:
        """Return the totals for each source, profile or operation that has a case."""
        groups = defaultdict(list)
        for case in self.results:
            groups[PROFILES[case.profile] if by == "source" else getattr(case, by)].append(case)
        order = sorted(groups, key=OPERATIONS.index) if by == "operation" else groups
        return {name: Totals.of(groups[name]) for name in order}

    def to_dict(self) -> Json:
        """Return the report as JSON values, with the keys of `casmi conformance run --json`."""
        verdicts = Counter(case.verdict for case in self.results)
        return {
            "ok": self.ok,
            "conclusion": self.conclusion,
            "implementation": self.implementation,
            "kit": kit_versions(),
            "counts": {verdict: verdicts[verdict] for verdict in get_args(CaseVerdict)},
            **{
                f"{by}s": {
                    k: {"verdict": v.verdict, **asdict(v)} for k, v in self.tallies(by).items()
                }
                for by in ("source", "profile", "operation")
            },
            "checked": _count_checks(self.results),
            "causes": self.causes,
            "cases": [asdict(case) | {"clauses": list(case.clauses)} for case in self.results],
        }

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return format_report(self)

    def __repr__(self) -> str:
        total = Totals.of(self.results)
        return (
            f"Report(passed={total.passed}, failed={total.failed}, "
            f"unsupported={total.unsupported}, causes={list(self.causes)})"
        )


class Unanswered(Report):
    """The report on a program that never followed the protocol, and so was not graded."""

    @property
    def conclusion(self) -> Conclusion:
        """Always "failed"."""
        return "failed"


def format_report(report: Report, *, verbose: bool = False) -> str:
    """The sums, the likely causes and some failures; with `verbose`, every case not passed."""
    if isinstance(report, Unanswered):
        listing = "\n".join(_list_cases(report.results, verbose)) if verbose else ""
        return format_unanswered(report.implementation, report.results, listing)
    return _format_results(report, verbose)


def kit_versions() -> dict[str, str | int]:
    """Return the versions of the software that did the grading."""
    return {
        "casmi_ref": __version__,
        "vectors": VECTORS_VERSION,
        "protocol": PROTOCOL_VERSION,
        "python": platform.python_version(),
        "platform": platform.platform(),
    }


def _count_checks(results: Sequence[CaseResult]) -> dict[str, dict[str, int]]:
    """Count the right and wrong selections, and the cases with right and wrong numbers."""
    parts = {"selections": [c.selection for c in results], "numbers": [c.numbers for c in results]}
    return {k: {"passed": v.count("pass"), "failed": v.count("fail")} for k, v in parts.items()}


def _format_results(report: Report, verbose: bool) -> str:
    """The sums, the likely causes and some failures; with `verbose`, every case not passed."""
    kit, results = kit_versions(), report.results
    operations = [
        (name, *astuple(tally)[:3], _digits(tally.fewest_digits), _digits(tally.median_digits))
        for name, tally in report.tallies("operation").items()
    ]
    profiles = [
        (name, PROFILES[name], *astuple(tally)[:3], tally.verdict)
        for name, tally in report.tallies("profile").items()
    ]
    parts = [
        paragraph(f"Implementation: {report.implementation}", "  ")
        + f"\nGraded by casmi-ref {kit['casmi_ref']}, on vectors of version {kit['vectors']}",
        text_table(("operation", *_COUNTS, "fewest digits", "median digits"), operations, "<>>>>>"),
        text_table(("profile", "source", *_COUNTS, "verdict"), profiles, "<<>>><"),
        "\n".join(_checked(results)),
        "\n".join(_fewest_digits(report)),
        "\n".join(_causes(report)),
        "\n".join(_list_cases(results, verbose)),
        _conclusion(report),
    ]
    return "\n\n".join(filter(None, parts))


def _digits(digits: float | None) -> str:
    return "-" if digits is None else f"{digits:.1f}"


def format_unanswered(command: str, results: Sequence[CaseResult], listing: str = "") -> str:
    """What the adapter did, once for each way. Sums of failures would blame its mathematics."""
    ways = {case.verdict: case.message for case in reversed(results) if case.verdict != "not_run"}
    lines = [f"Command: {command}", *(text.replace(STRAY_OUTPUT, "") for text in ways.values())]
    parts = [
        "The adapter never gave a valid reply, so nothing was graded.",
        "\n".join(paragraph(line, "  ") for line in lines),
        "Check that the command runs by itself, and writes only replies to standard output.",
        listing,
        "FAILED (nothing was graded)",
    ]
    return "\n\n".join(filter(None, parts))


def _fewest_digits(report: Report) -> Iterator[str]:
    """Each operation's least accurate pass, if the judge saw a need to explain it."""
    explained = [case for case in report.results if case.verdict == "pass" and case.message]
    for operation in report.tallies("operation"):
        if cases := [case for case in explained if case.operation == operation]:
            case = min(cases, key=lambda each: each.digits or 0)
            lead = f"{case.id} passes with the fewest digits of {operation}"
            yield paragraph(f"{lead}, {_digits(case.digits)}: {case.message}", "  ")


def _checked(results: Sequence[CaseResult]) -> Iterator[str]:
    for part, counts in _count_checks(results).items():
        if any(counts.values()):
            right = counted(counts["passed"], "case")
            yield f"{part.capitalize()}: right in {right}, wrong in {counts['failed']}."
    if bare := sum(case.selection == "pass" and not case.numbers for case in results):
        yield f"No scores were checked in {bare} of the right selections."
    if large := sum(case.message.startswith(TOO_LARGE) for case in results):
        yield f"{counted(large, 'large case')} got no answer: it ran out of time, memory or range."
    for form in dict.fromkeys(case.form for case in results if case.form):
        yield paragraph(describe_form(form), "  ")


def _causes(report: Report) -> Iterator[str]:
    for cause, count in report.causes.items():
        lead = f"Likely cause of {counted(count, 'failure')}: {cause}."
        yield paragraph(f"{lead} {explain_mistake(cause)}", "  ")
    if unexplained := [c for c in report.failures if c.verdict == "fail" and not c.cause]:
        case = min(unexplained, key=lambda each: (not each.is_wrong, each.size))
        lead = f"No mistake in the catalogue explains {counted(len(unexplained), 'failure')}."
        yield paragraph(f"{lead} The smallest is {case.id}: {case.message}", "  ")
        inputs = {each.id: each.input for each in load_cases()}
        if case.id in inputs:
            yield from _input_of(case, inputs[case.id])
            yield from _ignored_settings([inputs.get(each.id, {}) for each in unexplained])


def _input_of(result: CaseResult, inputs: Inputs) -> Iterator[str]:
    if result.size <= _LARGEST_SHOWN:
        yield paragraph(f"Its input: {json.dumps(inputs)}", "  ")
    elif settings := input_settings(inputs):
        yield paragraph(f"Its settings: {json.dumps(settings)}", "  ")
    yield f"To see each step: casmi conformance show {result.id}"


def _ignored_settings(failures: Sequence[Inputs]) -> Iterator[str]:
    """A first adapter often answers a request without reading all of its settings."""
    changed = [
        [name for name, default in _OPTIONAL.items() if inputs.get(name, default) != default]
        for inputs in failures
    ]
    if all(changed) and not any("method" in inputs for inputs in failures):
        names = ", ".join(name for name in _OPTIONAL if any(name in each for each in changed))
        advice = "If your code lacks one, answer such cases with unsupported."
        yield paragraph(f"Each of those failures changes a setting ({names}). {advice}", "  ")


def _list_cases(results: Sequence[CaseResult], verbose: bool) -> Iterator[str]:
    """Some failures, or with `verbose` every case that did not pass."""
    failures = [case for case in results if case.failed]
    if verbose:
        shown = [case for case in results if case.verdict != "pass"]
    else:
        # One of each kind first, so that a common failure does not crowd out the others.
        seen: Counter[object] = Counter()
        ranks = {}
        for case in sorted(failures, key=lambda each: (not each.is_wrong, each.size)):
            kind = None if case.verdict == "not_run" else (case.operation, case.verdict, case.cause)
            ranks[case] = seen[kind]
            seen[kind] += 1
        shown = sorted(ranks, key=ranks.__getitem__)[:_FAILURES_SHOWN]
    for case in shown:
        cause = f" [{case.cause}]" if case.cause else ""
        yield paragraph(
            f"{case.verdict.upper()} {case.id} ({case.profile}): {case.message}{cause}", "  "
        )
    if len(shown) < len(failures):
        yield f"{len(failures) - len(shown)} more: --verbose lists them all."
    if not verbose and (count := sum(case.verdict == "unsupported" for case in results)):
        yield f"{counted(count, 'case')} went unanswered: --verbose gives the reasons."


def _conclusion(report: Report) -> str:
    total, sources = Totals.of(report.results), report.tallies("source")
    word = report.conclusion
    sums = f"{total.passed} passed, {total.failed} failed, {total.unsupported} unsupported"
    lines = [
        f"{headline(word, total.failed)}: {sums}",
        f"By source: {', '.join(f'{name}: {tally.verdict}' for name, tally in sources.items())}",
    ]
    paper = sources.get("paper", Totals.of([]))
    if total.failed and not paper.failed:
        right = "Its answers to the paper's cases are all right."
        rest = {
            "differs": "It differs from a convention or extension of casmi-ref.",
            "failed": "It fails only beyond what the paper demands.",
        }
        lines.insert(0, right if paper.passed else "It answered none of the paper's cases.")
        lines.insert(1, rest[word])
    return "\n".join(lines)


def headline(conclusion: str, failed: int) -> str:
    """The word that opens a report's last lines."""
    if conclusion == "differs":
        return "DIFFERS in convention"
    is_empty = conclusion == "failed" and not failed
    return "FAILED (nothing passed)" if is_empty else conclusion.upper()
