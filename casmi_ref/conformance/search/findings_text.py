"""A search's findings as text for the terminal."""

from textwrap import indent

from casmi_ref.common.text import counted, paragraph
from casmi_ref.conformance.grading.causes.mistakes import explanation
from casmi_ref.conformance.grading.report_text import form_lines, headline, unanswered_as_text
from casmi_ref.conformance.search.findings import Finding, SearchResult


def search_as_text(result: SearchResult) -> str:
    """Each kind of disagreement with its smallest data, then the sums."""
    passed, unsupported = result.counts["pass"], result.counts["unsupported"]
    failed = sum(result.counts.values()) - passed - unsupported
    is_silent = not (passed or unsupported or result.counts["fail"])
    if is_silent and failed and all(found.reply.is_broken for found in result.findings):
        return unanswered_as_text(
            result.implementation, [found.result for found in result.findings]
        )
    conclusion = (
        f"{headline(result.conclusion, failed)}: {passed} agreed, {failed} disagreed, "
        f"{unsupported} unsupported (seed {result.seed})"
    )
    heading = paragraph(f"Implementation: {result.implementation}", "  ")
    return "\n\n".join(
        [heading, *form_lines(result.forms), *map(_finding, result.findings), conclusion]
    )


def _finding(finding: Finding) -> str:
    result, settings = finding.result, finding.trial.settings
    seen = counted(finding.count, "input")
    lines = [f"{result.verdict.upper()} {result.id} ({seen}): {result.message}"]
    if result.cause:
        lines.append(f"Likely cause: {result.cause}. {explanation(result.cause)}")
    if finding.conventions:
        lines.append(f"Our answer rests on conventions: {', '.join(sorted(finding.conventions))}")
    if settings:
        lines.append(
            f"Settings: {', '.join(f'{key} = {value}' for key, value in settings.items())}"
        )
    data = indent(finding.trial.to_csv().rstrip(), "    ")
    return "\n".join([*(paragraph(line, "  ") for line in lines), data])
