"""The auditor's commands: verify, report, check and qualify.

Each imports the audit only when it runs, so that `casmi --help` stays quick.
"""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from casmi_ref.cli.job import Job, takes_job
from casmi_ref.cli.output import (
    OUTPUT,
    Command,
    GroupedCommand,
    json_option,
    option_for,
    option_under,
    overwrite_option,
    parsed_by,
    print_answer,
    print_text,
    progress_bar,
    with_flags,
    workers_option,
    written,
)
from casmi_ref.common.files import check_outputs, write_atomically
from casmi_ref.common.text import listed, paragraph, text_table
from casmi_ref.common.workers import worker_pool
from casmi_ref.data import ReadOptions
from casmi_ref.data.reader import EXAMPLE
from casmi_ref.flags import LIMITS, Parsed, flags_of, options_from_flags, parse_amount
from casmi_ref.selection.settings import Settings

if TYPE_CHECKING:
    from casmi_ref.audit.claims import ClaimCheck
    from casmi_ref.audit.qualification import Qualification
    from casmi_ref.audit.verdicts import Verification


def _verifies(command: Command) -> Command:
    """Add the argument RECORD, and the flags that `verify` and `report` share, to a command."""
    return with_flags(
        command,
        click.argument("record"),
        click.option("--data", metavar="FILE", help="The data analysed; - for standard input."),
        click.option("--example", is_flag=True, help="Use the bundled example as --data."),
        click.option("--quick", is_flag=True, help="Skip the oracle's slow resampling."),
        json_option,
        workers_option,
        *map(option_for, flags_of(ReadOptions)),
        option_under(LIMITS)(
            "--max-record-size",
            type=parsed_by(parse_amount),
            metavar="N",
            help="Limit on a record or page.  [default: 100M]",
        ),
    )


@contextmanager
def _verifying(given: Parsed) -> Iterator[Parsed]:
    """Yield the arguments of `audit.verify`, while the workers and a progress bar run."""
    if given["example"] and given["data"] is not None:
        raise click.UsageError("Give either --data or --example.")
    arguments = {
        "record": given["record"],
        "data": EXAMPLE if given["example"] else given["data"],
        "options": options_from_flags(given),
        "quick": given["quick"],
    }
    if given["max_record_size"] is not None:
        arguments["max_size"] = given["max_record_size"]
    with worker_pool(given["workers"]) as pool, progress_bar("Verifying") as progress:
        yield arguments | {"executor": pool, "progress": progress}


@click.command(cls=GroupedCommand)
@_verifies
@click.option("--report", type=Path, metavar="PAGE.html", help="Also check this HTML report.")
def verify(report: Path | None, as_json: bool, **given: Any) -> None:
    """Check RECORD against its data and the independent oracle.

    The exit status is 1 if they differ. The record says how to read and prepare the data, so the
    reading flags are only for a copy that was saved in another way.
    """
    from casmi_ref import audit

    with _verifying(given) as arguments:
        verification = audit.verify(**arguments, report=report)
    text = "\n".join(_describe_verification(verification))
    print_answer(as_json, verification.to_dict(), text, verification.agrees)


def _describe_verification(verification: "Verification") -> Iterator[str]:
    several = len({check.outcome for check in verification.checks} - {None}) > 1
    yield f"{paragraph(verification.summary)}\n"
    for check in verification.checks:
        name = f"{check.name} for {check.outcome}" if several and check.outcome else check.name
        status = "agrees" if check.agrees else "DIFFERS"
        yield paragraph(f"{status:9}{name}: {check.message}", " " * 9)
    yield "\nNot checked:"
    yield from (paragraph(f"- {text}", "  ") for text in verification.unchecked)
    yield f"\nDigest: {verification.digest}"


@click.command(cls=GroupedCommand)
@_verifies
@click.argument("output", metavar="OUT.html", type=OUTPUT)
@overwrite_option
def report(output: Path, overwrite: bool, as_json: bool, **given: Any) -> None:
    """Verify RECORD, and write it as one HTML page.

    The exit status is 1 if the page reports a difference.
    """
    from casmi_ref.audit.filed import make_page, make_verifier

    data = EXAMPLE if given["example"] else given["data"]
    check_outputs([output], [given["record"], data], overwrite=overwrite)
    with _verifying(given) as arguments:
        page, verification = make_page(make_verifier(**arguments))
    write_atomically(output, page, overwrite=overwrite)
    content = {"report": str(output), **verification.to_dict()}
    text = "\n".join([paragraph(verification.summary), *written([output])])
    print_answer(as_json, content, text, verification.agrees)


@click.command(cls=GroupedCommand)
@takes_job(Settings)
@click.option(
    "--selected",
    required=True,
    metavar="A,B,C",
    help='The reported features in order; "" for none. Put a name with a comma in double quotes.',
)
@click.option("--scores", metavar="S1,S2", help="The reported scores, checked to the digits given.")
def check(job: Job, selected: str, scores: str | None) -> None:
    """Check a reported selection, and its scores, against FILE.

    The exit status is 1 if CASMI does not give that selection, or those scores.
    """
    from casmi_ref.audit.claims import check_cohort

    if len(job.plan.outcomes) > 1:
        raise click.UsageError("A selection has one outcome. Give one, and --exclude the others.")
    cells = next(csv.reader([" ".join(selected.split())], skipinitialspace=True), [])
    names = [cell.strip() for cell in cells if cell.strip()]
    numbers = None if scores is None else scores.strip("[()] ").replace(",", " ").split()
    with job.running("Trying other settings") as (_, progress):
        result = check_cohort(job.cohorts[0], names, job.plan.settings, progress, numbers)
    if not job.as_json:
        job.print_notices(result.selection.notices)
    lines = list(_describe_claim(result, not job.plan.outcomes))
    if numbers and result.agrees:
        lines.append("Every score is right, to the digits given.")
    text = "\n".join(paragraph(line, "  ") for line in lines)
    print_answer(job.as_json, result.to_dict(), text, result.agrees)


def _describe_claim(result: "ClaimCheck", outcome_is_default: bool) -> Iterator[str]:
    selection = result.selection
    method = selection.settings.method.upper()
    has_wrong_score = result.departure and result.departure.reason == "wrong_score"
    yield f"Outcome: {selection.outcome}{' (the last column)' * outcome_is_default}"
    yield f"Claimed: {', '.join(result.claimed) or 'nothing'}"
    yield f"{method} selects: {', '.join(selection.selected) or 'nothing'}"
    yield ""
    yield {
        "reproduced": "REPRODUCED: the same features in the same order.",
        "tie": "EQUALLY VALID: the claim follows from breaking an exact tie the other way.",
        "differs": "DIFFERS: the same features in another order."
        if result.same_features and not has_wrong_score
        else "DIFFERS: these settings do not give the claim.",
    }[result.verdict]
    for tie in result.ties:
        yield f"Step {tie.step}: {tie.claimed} ties exactly with {listed(tie.rivals)}."
    if result.departure is None:
        return
    yield f"Step {result.departure.step}: {result.departure.message}"
    yield ""
    if not result.explanations:
        yield (
            f"None of {result.settings_tried} other common settings gives the claim. Check the "
            "outcome, the excluded columns and any binning."
        )
        return
    yield "Each of these changes gives the claim, which does not show that it was used:"
    for changes in result.explanations:
        note = " (pairwise is the R package's default)" * (("missing", "pairwise") in changes)
        yield f"  {' '.join(_as_flag(name, value) for name, value in changes)}{note}"


def _as_flag(name: str, value: object) -> str:
    flag = f"--{name.replace('_', '-')}"
    return f"{flag} {value}" if value else f"(without {flag})"


@click.command()
@click.option("--report", type=OUTPUT, metavar="OUT.html", help="Write an HTML report.")
@overwrite_option
@json_option
def qualify(report: Path | None, overwrite: bool, as_json: bool) -> None:
    """Check this installation against the specification.

    It checks the installed files, the test vectors and the paper's figures. The exit status is 1
    if a check fails.
    """
    from casmi_ref import audit

    check_outputs([report], overwrite=overwrite)
    with progress_bar("Qualifying") as progress:
        result = audit.qualify(progress)
    if report:
        write_atomically(report, result.to_html(), overwrite=overwrite)
        print_text(*written([report]), err=True)
    rows = [
        [row.id, row.topic, len(row.vectors), len(row.direct), row.status.replace("_", " ")]
        for row in result.clauses
    ]
    table = text_table(["Clause", "Topic", "Vectors", "Direct", "Result"], rows, "<<>><")
    summary = (paragraph(line, "  ") for line in _describe_qualification(result))
    print_answer(as_json, result.to_dict(), "\n".join([table, *summary]), result.passed)


def _describe_qualification(result: "Qualification") -> Iterator[str]:
    from casmi_ref.audit.qualification import KINDS, SCOPE

    environment = result.environment
    versions = ", ".join(map(" ".join, environment["dependencies"].items()))
    yield from ("", SCOPE, "")
    yield "casmi-ref {package}, {python}, {platform}, {time}".format_map(environment)
    yield f"Dependencies: {versions}"
    yield f"Installed files: {result.files.message}"
    yield from (f"{title}: {result.tally(kind)}" for kind, title in KINDS.items())
    yield from (f"Failed, {e.name}: {e.message}" for e in result.evidence if not e.passed)
    yield from ("", result.summary)
