"""A report as text for the terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence

from casmi_ref.conformance.adapters.protocol import STRAY_OUTPUT
from casmi_ref.conformance.grading.mistakes import MISTAKES
from casmi_ref.conformance.grading.verdicts import (
    CaseResult,
    Tally,
    causes_of,
    kit_versions,
    tallies_of,
)
from casmi_ref.conformance.vectors.cases import PROFILES
from casmi_ref.wording.text import counted, paragraph, text_table

_FAILURES_SHOWN = 10
_COUNTS = ("passed", "failed", "unsupported")


def results_as_text(implementation: str, results: Sequence[CaseResult], verbose: bool) -> str:
    """The sums, the likely causes and some failures; with `verbose`, every case not passed."""
    kit = kit_versions()
    operations = [
        (name, *_counts(tally), _digits(tally.fewest_digits), _digits(tally.median_digits))
        for name, tally in tallies_of(results, "operation").items()
    ]
    profiles = [
        (name, PROFILES[name], *_counts(tally), tally.verdict)
        for name, tally in tallies_of(results, "profile").items()
    ]
    parts = [
        paragraph(f"Implementation: {implementation}", "  ")
        + f"\nGraded by casmi-ref {kit['casmi_ref']}, on vectors of version {kit['vectors']}",
        text_table(("operation", *_COUNTS, "fewest digits", "median digits"), operations, "<>>>>>"),
        text_table(("profile", "source", *_COUNTS, "verdict"), profiles, "<<>>><"),
        "\n".join(_fewest_digits(results)),
        "\n".join(_causes(results)),
        "\n".join(listed_cases(results, verbose)),
        _conclusion(results),
    ]
    return "\n\n".join(filter(None, parts))


def _counts(tally: Tally) -> tuple[int, int, int]:
    return tally.passed, tally.failed, tally.unsupported


def _digits(digits: float | None) -> str:
    return "-" if digits is None else f"{digits:.1f}"


def unanswered_as_text(command: str, results: Sequence[CaseResult], listing: str = "") -> str:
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


def _fewest_digits(results: Sequence[CaseResult]) -> Iterator[str]:
    """Each operation's least accurate pass, if the judge saw a need to explain it."""
    explained = [case for case in results if case.verdict == "pass" and case.message]
    for operation in tallies_of(results, "operation"):
        if cases := [case for case in explained if case.operation == operation]:
            case = min(cases, key=lambda each: each.digits or 0)
            lead = f"{case.id} passes with the fewest digits of {operation}"
            yield paragraph(f"{lead}, {_digits(case.digits)}: {case.message}", "  ")


def _causes(results: Sequence[CaseResult]) -> Iterator[str]:
    for cause, count in causes_of(results).items():
        yield paragraph(
            f"Likely cause of {counted(count, 'failure')}: {cause}. {MISTAKES[cause]}", "  "
        )
    unexplained = sum(case.verdict == "fail" and not case.cause for case in results)
    if unexplained:
        yield f"No mistake in the catalogue explains {counted(unexplained, 'failure')}."


def listed_cases(results: Sequence[CaseResult], verbose: bool) -> Iterator[str]:
    """Some failures, or with `verbose` every case that did not pass."""
    failures = [case for case in results if case.failed]
    if verbose:
        shown = [case for case in results if case.verdict != "pass"]
    else:
        # One of each kind first, so that a common failure does not crowd out the others.
        seen: Counter[object] = Counter()
        ranks = {}
        for case in failures:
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


def _conclusion(results: Sequence[CaseResult]) -> str:
    total = Tally.of(results)
    verdict = headline(total.passed, total.failed)
    sources = ", ".join(f"{name}: {t.verdict}" for name, t in tallies_of(results, "source").items())
    return (
        f"{verdict}: {total.passed} passed, {total.failed} failed, "
        f"{total.unsupported} unsupported\nBy source: {sources}"
    )


def headline(passed: int, failed: int) -> str:
    """The word that ends a report."""
    return "FAILED" if failed else "PASSED" if passed else "FAILED (nothing passed)"
