"""The report on one implementation: its totals, its JSON and its text."""

import json
import platform
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import median_low
from typing import Literal, Self, get_args

from attrs import asdict, astuple, evolve, frozen

from casmi_ref.common.results import Json
from casmi_ref.common.text import counted, listed, paragraph, text_table
from casmi_ref.conformance.cases import (
    OPERATIONS,
    PROFILES,
    VECTORS_VERSION,
    Inputs,
    input_settings,
    load_cases,
)
from casmi_ref.conformance.forms import describe_form
from casmi_ref.conformance.judge import EXCUSES, CaseResult, CaseVerdict
from casmi_ref.conformance.mistakes import explain_mistake
from casmi_ref.conformance.protocol import PROTOCOL_VERSION, STRAY_OUTPUT
from casmi_ref.version import __version__

Conclusion = Literal["passed", "differs", "failed"]
Grouping = Literal["source", "profile", "operation"]

_KINDS_SHOWN = 2
_LARGEST_SHOWN = 30  # An input with more counts or labels than this is not printed.
_DEFAULTS = {"u": 1, "alpha": 0.1, "missing": "category"}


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
        """Return "fail", "unsupported", "pass" or "partial".

        "partial" means that some cases passed and all the others were unsupported.
        """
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
            "kit": {
                "casmi_ref": __version__,
                "vectors": VECTORS_VERSION,
                "protocol": PROTOCOL_VERSION,
                "python": platform.python_version(),
                "platform": platform.platform(),
            },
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
        counts = f"passed={total.passed}, failed={total.failed}, unsupported={total.unsupported}"
        return f"Report({counts}, causes={list(self.causes)})"


class Unanswered(Report):
    """The report on a program that never followed the protocol, and so was not graded."""

    @property
    def conclusion(self) -> Conclusion:
        """Always "failed"."""
        return "failed"


def _count_checks(results: Sequence[CaseResult]) -> dict[str, dict[str, int]]:
    """Count the right and wrong selections, and the cases with right and wrong numbers."""
    parts = {"selections": [c.selection for c in results], "numbers": [c.numbers for c in results]}
    return {k: {"passed": v.count("pass"), "failed": v.count("fail")} for k, v in parts.items()}


def format_report(report: Report, *, verbose: bool = False) -> str:
    """Write the verdict, its causes and the totals. `verbose` adds every case that did not pass."""
    listing = [
        _describe_case(case) for case in report.results if verbose and case.verdict != "pass"
    ]
    if isinstance(report, Unanswered):
        return join_blocks(_describe_silence(report), listing)
    blocks = [join_blocks([*describe_verdict(report), *describe_failures(report.failures, report)])]
    if report.ok or verbose:
        blocks.append(_format_totals(report, "operation"))
    if verbose:
        blocks.append(_format_totals(report, "profile"))
    return "\n\n".join([*blocks, join_blocks(listing, [*_describe_run(report, verbose)])])


def join_blocks(*blocks: Sequence[str]) -> str:
    """Wrap each line for the terminal, and put an empty line between the blocks."""
    return "\n\n".join("\n".join(paragraph(x, "  ") for x in block) for block in blocks if block)


def _describe_case(case: CaseResult) -> str:
    """Give a case's verdict and message in one sentence."""
    cause = f" [{case.cause}]" if case.cause else ""
    return f"{case.verdict.upper()} {case.id} ({case.profile}): {case.message}{cause}"


def _describe_silence(report: Report) -> list[str]:
    """Say how an adapter failed to reply. Totals would wrongly suggest errors in its formulas."""
    ways = {c.verdict: c.message for c in reversed(report.results) if c.verdict != "not_run"}
    return [
        "FAILED: The adapter never gave a valid reply, so nothing was graded.",
        *(message.replace(STRAY_OUTPUT, "") for message in ways.values()),
        f"Command: {report.implementation}",
        "Check that the command runs by itself, and writes only replies to standard output.",
    ]


def describe_verdict(report: Report) -> Iterator[str]:
    """Yield the headline, the result on the paper's cases, and why any cases were excused."""
    total, paper = Totals.of(report.results), report.tallies("source").get("paper", Totals.of([]))
    words = {"passed": "PASSED", "differs": "DIFFERS in convention", "failed": "FAILED"}
    word = words[report.conclusion] + " (nothing passed)" * (total.verdict == "unsupported")
    excused = {k: ids for k in EXCUSES if (ids := [c.id for c in report.results if c.excuse == k])}
    reasons = ", ".join(f"{len(ids)} {key.replace('_', ' ')}" for key, ids in excused.items())
    counts = f"{total.passed} passed, {total.failed} failed, {total.unsupported} unsupported"
    yield f"{word}: {counts} (excused: {reasons})" if excused else f"{word}: {counts}"
    if total.failed and not paper.failed:
        right = "Its answers to the paper's cases are all right."
        yield right if paper.passed else "It answered none of the paper's cases."
    for excuse, ids in excused.items():
        yield f"Excused {listed(ids, 2)}: {EXCUSES[excuse]}"


def describe_failures(failures: Sequence[CaseResult], report: Report) -> Iterator[str]:
    """Describe the main kinds of failure, each by its cause and its smallest case."""
    kinds = defaultdict(list)
    for case in sorted(failures, key=lambda case: (not case.is_wrong, case.size)):
        kinds[case.cause or case.verdict].append(case)
    by_weight = sorted(kinds.values(), key=lambda cases: (not cases[0].is_wrong, -len(cases)))
    for cases in by_weight[:_KINDS_SHOWN]:
        first, count = cases[0], counted(len(cases), "failure")
        if first.cause:
            yield f"Likely cause of {count}: {first.cause}. {explain_mistake(first.cause)}"
        elif first.verdict == "fail":
            yield f"No known mistake explains {count}. The smallest is:"
        else:
            yield f"{count} with the verdict {first.verdict}. The smallest case:"
        yield _describe_case(evolve(first, cause=None))
        if cases is kinds.get("fail"):
            yield from _describe_inputs(cases, report)
    if others := [cases[0].cause or cases[0].verdict for cases in by_weight[_KINDS_SHOWN:]]:
        yield f"Other failures: {', '.join('unexplained' if k == 'fail' else k for k in others)}."
    if by_weight:
        yield f"For more, use --verbose, or: casmi conformance show {by_weight[0][0].id}"


def _describe_inputs(failures: Sequence[CaseResult], report: Report) -> Iterator[str]:
    """Show the first failure's input, and any setting that the adapter seems to ignore."""
    inputs = defaultdict(Inputs, {case.id: case.input for case in load_cases()})
    first = inputs[failures[0].id]
    if shown := first if failures[0].size <= _LARGEST_SHOWN else input_settings(first):
        yield f"Its {'input' if shown is first else 'settings'}: {json.dumps(shown)}"

    def changed(case: CaseResult) -> set[str]:
        """Return the settings of a case that do not have their default value."""
        settings = input_settings(inputs[case.id]) if case.operation in ("select", "casmi") else {}
        return {name for name, value in settings.items() if value != _DEFAULTS.get(name)}

    # If any case with a setting passed, the adapter does read it, and declining would hide a bug.
    supported = set().union(*(changed(case) for case in report.results if case.verdict == "pass"))
    lacking = [changed(case) - supported for case in failures]
    if all(lacking):
        names = ", ".join(sorted(set().union(*lacking)))
        yield f"No case with a non-default {names} passed. Reply unsupported to settings you lack."


def _format_totals(report: Report, by: Grouping) -> str:
    """Tabulate the totals, leaving out any group that the adapter declined altogether."""
    rows = [
        (name, *("-" if value is None else value for value in astuple(total)))
        for name, total in report.tallies(by).items()
        if total.verdict != "unsupported"
    ]
    header = (by, "passed", "failed", "unsupported", "fewest digits", "median digits")
    return text_table(header, rows, "<>>>>>")


def _describe_run(report: Report, verbose: bool) -> Iterator[str]:
    """Say where the failures are, what was checked and how closely, and what was graded."""
    results, operations = report.results, report.tallies("operation").items()
    if failing := [f"{k} {v.failed} of {v.passed + v.failed}" for k, v in operations if v.failed]:
        yield f"Failures by operation: {', '.join(failing)}."
    for part, counts in _count_checks(results).items():
        if any(counts.values()):
            yield f"{part.capitalize()}: {counts['passed']} right, {counts['failed']} wrong."
    if bare := sum(case.selection == "pass" and not case.numbers for case in results):
        yield f"No scores were checked in {bare} of the right selections."
    yield from map(describe_form, dict.fromkeys(case.form for case in results if case.form))
    close = [case for case in results if case.verdict == "pass" and case.message]
    if close and (report.ok or verbose):
        case = min(close, key=lambda each: each.digits or 0)
        yield f"{case.id} passes with the fewest digits, {case.digits}: {case.message}"
    yield f"Implementation: {report.implementation}"
    yield f"Graded by casmi-ref {__version__}, on vectors of version {VECTORS_VERSION}."
