"""A report as text for the terminal."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from casmi_ref.common.text import counted, paragraph, text_table
from casmi_ref.conformance.adapters.protocol import STRAY_OUTPUT
from casmi_ref.conformance.grading.causes.mistakes import explanation
from casmi_ref.conformance.grading.judge import TOO_LARGE
from casmi_ref.conformance.grading.verdicts import (
    CaseResult,
    Tally,
    causes_of,
    checks_of,
    conclusion_of,
    kit_versions,
    tallies_of,
)
from casmi_ref.conformance.vectors.cases import PROFILES, SETTINGS, load_cases
from casmi_ref.conformance.vectors.generator.forms import described

_FAILURES_SHOWN = 10
_LARGEST_SHOWN = 100  # counts or labels
_COUNTS = ("passed", "failed", "unsupported")
_OPTIONAL = {"u": 1, "alpha": 0.1, "missing": "category"} | dict.fromkeys(
    ("n_features", "fill", "max_features", "max_score")
)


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
        "\n".join(_checked(results)),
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


def form_lines(forms: Iterable[str]) -> Iterator[str]:
    """Which other forms of the baselines were found."""
    for name in forms:
        method = name.partition("_")[0].upper()
        yield paragraph(f"{method} was judged in the form {name}: {described(name)}.", "  ")


def _checked(results: Sequence[CaseResult]) -> Iterator[str]:
    for part, counts in checks_of(results).items():
        if any(counts.values()):
            right = counted(counts["passed"], "case")
            yield f"{part.capitalize()}: right in {right}, wrong in {counts['failed']}."
    if bare := sum(case.selection == "pass" and not case.numbers for case in results):
        yield f"No scores were checked in {bare} of the right selections."
    if large := sum(case.message.startswith(TOO_LARGE) for case in results):
        yield f"{counted(large, 'large case')} got no answer: it ran out of time, memory or range."
    yield from form_lines(dict.fromkeys(case.form for case in results if case.form))


def _causes(results: Sequence[CaseResult]) -> Iterator[str]:
    for cause, count in causes_of(results).items():
        yield paragraph(
            f"Likely cause of {counted(count, 'failure')}: {cause}. {explanation(cause)}", "  "
        )
    if unexplained := [case for case in results if case.verdict == "fail" and not case.cause]:
        case = min(unexplained, key=lambda each: (not each.is_wrong, each.size))
        lead = f"No mistake in the catalogue explains {counted(len(unexplained), 'failure')}."
        yield paragraph(f"{lead} The smallest is {case.id}: {case.message}", "  ")
        inputs = {each.id: each.input for each in load_cases()}
        if case.id in inputs:
            yield from _input_of(case, inputs[case.id])
            yield from _ignored_settings([inputs.get(each.id, {}) for each in unexplained])


def _input_of(result: CaseResult, inputs: Mapping[str, Any]) -> Iterator[str]:
    if result.size <= _LARGEST_SHOWN:
        yield paragraph(f"Its input: {json.dumps(inputs)}", "  ")
    elif settings := {name: inputs[name] for name in SETTINGS if name in inputs}:
        yield paragraph(f"Its settings: {json.dumps(settings)}", "  ")
    yield f"To see each step: casmi conformance show {result.id}"


def _ignored_settings(failures: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """A first adapter often answers a request without reading all of its settings."""
    changed = [
        [name for name, default in _OPTIONAL.items() if inputs.get(name, default) != default]
        for inputs in failures
    ]
    if all(changed) and not any("method" in inputs for inputs in failures):
        names = ", ".join(name for name in _OPTIONAL if any(name in each for each in changed))
        advice = "If your code lacks one, answer such cases with unsupported."
        yield paragraph(f"Each of those failures changes a setting ({names}). {advice}", "  ")


def listed_cases(results: Sequence[CaseResult], verbose: bool) -> Iterator[str]:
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


def _conclusion(results: Sequence[CaseResult]) -> str:
    total, sources = Tally.of(results), tallies_of(results, "source")
    word = conclusion_of(results)
    sums = f"{total.passed} passed, {total.failed} failed, {total.unsupported} unsupported"
    lines = [
        f"{headline(word, total.failed)}: {sums}",
        f"By source: {', '.join(f'{name}: {tally.verdict}' for name, tally in sources.items())}",
    ]
    paper = sources.get("paper", Tally.of([]))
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
    return (
        "FAILED (nothing passed)" if conclusion == "failed" and not failed else conclusion.upper()
    )
