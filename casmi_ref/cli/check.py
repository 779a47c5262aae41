"""`casmi check`: check the features and scores that another program or a paper reports."""

import csv
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from casmi_ref.cli.job import Job, takes_job
from casmi_ref.cli.output import GroupedCommand, print_json
from casmi_ref.common.text import listed, paragraph
from casmi_ref.selection.settings import Settings

if TYPE_CHECKING:
    from casmi_ref.audit.claims import ClaimCheck


@click.command("check", cls=GroupedCommand)
@takes_job(Settings)
@click.option(
    "--selected",
    required=True,
    metavar="A,B,C",
    help='The reported features in order; "" for none. Put a name with a comma in double quotes.',
)
@click.option("--scores", metavar="S1,S2", help="The reported scores, checked to the digits given.")
def command(job: Job, selected: str, scores: str | None) -> None:
    """Check a reported selection, and its scores, against FILE.

    The exit status is 1 if CASMI does not give it.
    """
    from casmi_ref.audit.claims import check_cohort

    if len(job.plan.outcomes) > 1:
        raise click.UsageError("A selection has one outcome. Give one, and --exclude the others.")
    cells = next(csv.reader([" ".join(selected.split())], skipinitialspace=True), [])
    names = [cell.strip() for cell in cells if cell.strip()]
    numbers = None if scores is None else scores.replace(",", " ").split()
    with job.running("Trying other settings") as (_, progress):
        result = check_cohort(job.cohorts[0], names, job.plan.settings, progress, numbers)
    if job.as_json:
        print_json(result.to_dict())
    else:
        job.print_notices(result.selection.notices)
        click.echo(
            "\n".join(paragraph(line, "  ") for line in _lines(result, not job.plan.outcomes))
        )
        if numbers and result.agrees:
            click.echo("Every score is right, to the digits given.")
    if not result.agrees:
        raise SystemExit(1)


def _lines(result: "ClaimCheck", outcome_is_default: bool) -> Iterator[str]:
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
        yield f"  {' '.join(_flag(name, value) for name, value in changes)}{note}"


def _flag(name: str, value: object) -> str:
    flag = f"--{name.replace('_', '-')}"
    return f"{flag} {value}" if value else f"(without {flag})"
