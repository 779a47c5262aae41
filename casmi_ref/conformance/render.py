"""A report as text for the terminal, and as JUnit XML."""

from collections import Counter
from collections.abc import Iterator, Sequence
from textwrap import indent
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from casmi_ref.conformance.cases import PROFILES
from casmi_ref.conformance.mistakes import MISTAKES
from casmi_ref.conformance.protocol import STRAY_OUTPUT
from casmi_ref.conformance.results import CaseResult, Report, Tally, Unanswered, kit_versions
from casmi_ref.wording.text import counted, paragraph, printable, text_table

if TYPE_CHECKING:
    from casmi_ref.conformance.search import Finding, SearchResult

_FAILURES_SHOWN = 10
_COUNTS = ("passed", "failed", "unsupported")


def as_text(report: Report, *, verbose: bool = False) -> str:
    """The sums, the likely causes and some failures; with `verbose`, every case not passed."""
    if isinstance(report, Unanswered):
        listing = "\n".join(_cases(report, verbose)) if verbose else ""
        return _unanswered(report.implementation, report.results, listing)
    kit = kit_versions()
    operations = [
        (name, *_counts(tally), _digits(tally.fewest_digits), _digits(tally.median_digits))
        for name, tally in report.tallies("operation").items()
    ]
    profiles = [
        (name, PROFILES[name], *_counts(tally), tally.verdict)
        for name, tally in report.tallies("profile").items()
    ]
    parts = [
        paragraph(f"Implementation: {report.implementation}", "  ")
        + f"\nGraded by casmi-ref {kit['casmi_ref']}, on vectors of version {kit['vectors']}",
        text_table(("operation", *_COUNTS, "fewest digits", "median digits"), operations, "<>>>>>"),
        text_table(("profile", "source", *_COUNTS, "verdict"), profiles, "<<>>><"),
        "\n".join(_fewest_digits(report)),
        "\n".join(_causes(report)),
        "\n".join(_cases(report, verbose)),
        _conclusion(report),
    ]
    return "\n\n".join(filter(None, parts))


def search_as_text(result: "SearchResult") -> str:
    """Each kind of disagreement with its smallest data, then the sums."""
    passed, unsupported = result.counts["pass"], result.counts["unsupported"]
    failed = sum(result.counts.values()) - passed - unsupported
    is_silent = not (passed or unsupported or result.counts["fail"])
    if is_silent and failed and all(found.reply.is_broken for found in result.findings):
        return _unanswered(result.implementation, [found.result for found in result.findings])
    conclusion = (
        f"{_verdict(passed, failed)}: {passed} agreed, {failed} disagreed, "
        f"{unsupported} unsupported (seed {result.seed})"
    )
    heading = paragraph(f"Implementation: {result.implementation}", "  ")
    return "\n\n".join([heading, *map(_finding, result.findings), conclusion])


def as_junit(report: Report) -> str:
    """A test suite for each profile. An unsupported case is skipped; a crash is an error."""
    root = ElementTree.Element(
        "testsuites", _junit_counts(report.results), name="casmi-conformance"
    )
    facts = {"implementation": report.implementation, **kit_versions()}
    for profile in report.tallies("profile"):
        results = [case for case in report.results if case.profile == profile]
        suite = ElementTree.SubElement(root, "testsuite", _junit_counts(results), name=profile)
        properties = ElementTree.SubElement(suite, "properties")
        for name, value in facts.items():
            ElementTree.SubElement(properties, "property", name=name, value=_xml_text(str(value)))
        for case in results:
            test = ElementTree.SubElement(suite, "testcase", classname=profile, name=case.id)
            if tag := _junit_tag(case):
                element = ElementTree.SubElement(test, tag, message=_xml_text(case.message))
                element.text = f"{case.verdict}; {', '.join(case.clauses)}"
                element.text += f"; {case.cause}: {MISTAKES[case.cause]}" if case.cause else ""
    if not report.ok and not report.failures:
        # Without this, a server that reads only the XML would show the run as green.
        counts = {"tests": "1", "failures": "1", "errors": "0", "skipped": "0"}
        suite = ElementTree.SubElement(root, "testsuite", counts, name="run")
        test = ElementTree.SubElement(suite, "testcase", classname="run", name="passed_something")
        ElementTree.SubElement(test, "failure", message="No case passed.")
        root.attrib |= {"tests": str(len(report.results) + 1), "failures": "1"}
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _counts(tally: Tally) -> tuple[int, int, int]:
    return tally.passed, tally.failed, tally.unsupported


def _digits(digits: float | None) -> str:
    return "-" if digits is None else f"{digits:.1f}"


def _unanswered(command: str, results: Sequence[CaseResult], listing: str = "") -> str:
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


def _causes(report: Report) -> Iterator[str]:
    for cause, count in report.causes.items():
        yield paragraph(
            f"Likely cause of {counted(count, 'failure')}: {cause}. {MISTAKES[cause]}", "  "
        )
    unexplained = sum(case.verdict == "fail" and not case.cause for case in report.results)
    if unexplained:
        yield f"No mistake in the catalogue explains {counted(unexplained, 'failure')}."


def _cases(report: Report, verbose: bool) -> Iterator[str]:
    if verbose:
        shown = [case for case in report.results if case.verdict != "pass"]
    else:
        # One of each kind first, so that a common failure does not crowd out the others.
        seen: Counter[object] = Counter()
        ranks = {}
        for case in report.failures:
            kind = None if case.verdict == "not_run" else (case.operation, case.verdict, case.cause)
            ranks[case] = seen[kind]
            seen[kind] += 1
        shown = sorted(ranks, key=ranks.__getitem__)[:_FAILURES_SHOWN]
    for case in shown:
        cause = f" [{case.cause}]" if case.cause else ""
        yield paragraph(
            f"{case.verdict.upper()} {case.id} ({case.profile}): {case.message}{cause}", "  "
        )
    if len(shown) < len(report.failures):
        yield f"{len(report.failures) - len(shown)} more: --verbose lists them all."
    if not verbose and (count := sum(case.verdict == "unsupported" for case in report.results)):
        yield f"{counted(count, 'case')} went unanswered: --verbose gives the reasons."


def _conclusion(report: Report) -> str:
    total = Tally.of(report.results)
    verdict = _verdict(total.passed, total.failed)
    sources = ", ".join(f"{name}: {t.verdict}" for name, t in report.tallies("source").items())
    return (
        f"{verdict}: {total.passed} passed, {total.failed} failed, "
        f"{total.unsupported} unsupported\nBy source: {sources}"
    )


def _verdict(passed: int, failed: int) -> str:
    return "FAILED" if failed else "PASSED" if passed else "FAILED (nothing passed)"


def _finding(finding: "Finding") -> str:
    result, settings = finding.result, finding.trial.settings
    seen = counted(finding.count, "input")
    lines = [f"{result.verdict.upper()} {result.id} ({seen}): {result.message}"]
    if result.cause:
        lines.append(f"Likely cause: {result.cause}. {MISTAKES[result.cause]}")
    if finding.conventions:
        lines.append(f"Our answer rests on conventions: {', '.join(sorted(finding.conventions))}")
    if settings:
        lines.append(
            f"Settings: {', '.join(f'{key} = {value}' for key, value in settings.items())}"
        )
    data = indent(finding.trial.to_csv().rstrip(), "    ")
    return "\n".join([*(paragraph(line, "  ") for line in lines), data])


def _junit_tag(case: CaseResult) -> str:
    return {"pass": "", "fail": "failure", "unsupported": "skipped"}.get(case.verdict, "error")


def _junit_counts(results: Sequence[CaseResult]) -> dict[str, str]:
    tags = Counter(map(_junit_tag, results))
    counts = {"failures": tags["failure"], "errors": tags["error"], "skipped": tags["skipped"]}
    return {name: str(count) for name, count in {"tests": len(results), **counts}.items()}


def _xml_text(text: str) -> str:
    """XML forbids control characters and these two."""
    return printable(text).replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")
