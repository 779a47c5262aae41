"""`casmi select`: select the features of a file."""

import click

from casmi_ref.api import run_selection
from casmi_ref.cli.output import json_option, print_json, print_notices, progress_bar
from casmi_ref.cli.reading import Reading, reads_data
from casmi_ref.cli.settings import settings_options
from casmi_ref.method.display import as_text
from casmi_ref.method.settings import Settings


@click.command("select")
@reads_data
@settings_options
@json_option
def command(reading: Reading, settings: Settings, as_json: bool) -> None:
    """Select the features that together say most about the outcome."""
    selections = []
    for prepared in reading.prepared:
        with progress_bar("Selecting") as progress:
            selections.append(run_selection(prepared.sample, settings, prepared.notices, progress))
    for number, selection in enumerate(selections):
        print_notices(selection.notices)
        if as_json:
            print_json(selection.to_dict() | {"outcome_is_default": reading.outcome_is_default})
        else:
            click.echo("\n" * bool(number) + as_text(selection, notices=False))
            if reading.outcome_is_default:
                click.echo("\nThe outcome is the last column; --outcome chooses another.")
