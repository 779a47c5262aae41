"""Prints an extension's result for each outcome."""

from collections.abc import Sequence

import click

from casmi_ref.cli.output import print_json, print_notices
from casmi_ref.wording.printed import Printed


def print_results(results: Sequence[Printed], outcome_is_default: bool, as_json: bool) -> None:
    """Print each result's notices, then the result as text or as one line of JSON."""
    for number, result in enumerate(results):
        print_notices(result.notices)
        if as_json:
            print_json(result.to_dict() | {"outcome_is_default": outcome_is_default})
        else:
            click.echo("\n" * bool(number) + result.as_text())
            if outcome_is_default:
                click.echo("\nThe outcome is the last column; --outcome chooses another.")
