"""Prints an extension's result for each outcome."""

from collections.abc import Sequence

import click

from casmi_ref.cli.output import print_json, print_notices
from casmi_ref.common.notices import most_serious_first
from casmi_ref.common.results import Result

DEFAULT_OUTCOME = "The outcome is the last column; --outcome chooses another."


def print_results(results: Sequence[Result], outcome_is_default: bool, as_json: bool) -> None:
    """Print each result as text or as one line of JSON, and then its notices."""
    for number, result in enumerate(results):
        if as_json:
            print_json(result.to_dict() | {"outcome_is_default": outcome_is_default})
        else:
            click.echo("\n" * bool(number) + result.as_text())
            if outcome_is_default:
                click.echo(f"\n{DEFAULT_OUTCOME}")
        print_notices(most_serious_first(result.notices))
