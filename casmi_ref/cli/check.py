"""`casmi check`: whether CASMI gives a selection that someone reports."""

import csv
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from casmi_ref.cli.help import GroupedCommand
from casmi_ref.cli.output import json_option, print_json, print_notices, progress_bar
from casmi_ref.cli.reading import Reading, reads_data
from casmi_ref.cli.settings import settings_options
from casmi_ref.common.text import listed, paragraph
from casmi_ref.data.preparation.cohort import make_cohort
from casmi_ref.selection.settings import Settings

if TYPE_CHECKING:
    from casmi_ref.audit.claims import ClaimCheck


@click.command("check", cls=GroupedCommand)
@reads_data
@click.option(
    "--selected",
    required=True,
    metavar="A,B,C",
    help='The reported features in order; "" for none. Put a name with a comma in double quotes.',
)
@settings_options
@json_option
def command(reading: Reading, selected: str, settings: Settings, as_json: bool) -> None:
    """Check a reported selection against FILE. Exit 1 if CASMI does not give it."""
    from casmi_ref.audit.claims import check_cohort

    if len(reading.outcomes) > 1:
        raise click.UsageError("A selection has one outcome. Give one, and --exclude the others.")
    cells = next(csv.reader([" ".join(selected.split())], skipinitialspace=True), [])
    names = [cell.strip() for cell in cells if cell.strip()]
    (prepared,) = reading.prepared
    with progress_bar("Trying other settings") as progress:
        result = check_cohort(make_cohort(prepared, settings.missing), names, settings, progress)
    if as_json:
        print_json(result.to_dict())
    else:
        print_notices(result.selection.notices)
        click.echo("\n".join(paragraph(line, "  ") for line in _lines(result, reading)))
    if not result.agrees:
        raise SystemExit(1)


def _lines(result: "ClaimCheck", reading: Reading) -> Iterator[str]:
    selection = result.selection
    method = selection.settings.method.upper()
    yield f"Outcome: {selection.outcome}{' (the last column)' * reading.outcome_is_default}"
    yield f"Claimed: {', '.join(result.claimed) or 'nothing'}"
    yield f"{method} selects: {', '.join(selection.selected) or 'nothing'}"
    yield ""
    yield {
        "reproduced": "REPRODUCED: the same features in the same order.",
        "tie": "EQUALLY VALID: the claim follows from breaking an exact tie the other way.",
        "differs": "DIFFERS: the same features in another order."
        if result.same_features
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


def _flag(name: str, value: Any) -> str:
    flag = f"--{name.replace('_', '-')}"
    return f"{flag} {value}" if value else f"(without {flag})"
