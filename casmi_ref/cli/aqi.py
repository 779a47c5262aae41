"""`casmi aqi`: the R package's index of a data set's quality."""

import click

from casmi_ref.cli.output import json_option, progress_bar
from casmi_ref.cli.reading import Reading, reads_data
from casmi_ref.cli.results import print_results
from casmi_ref.cli.settings import missing_option
from casmi_ref.data.preparation.cohort import MissingRule, make_cohort
from casmi_ref.extensions.quality import DEFAULT_ALPHA, rate_quality
from casmi_ref.selection.settings import Settings


@click.command("aqi", context_settings={"show_default": True})
@reads_data
@click.option("--alpha", default=DEFAULT_ALPHA, metavar="A", help="Level of the screen.")
@missing_option
@json_option
def command(reading: Reading, alpha: float, missing: MissingRule, as_json: bool) -> None:
    """Rate from 0 to 100 how well the features explain the outcome (an extension)."""
    prepared = reading.prepared
    with progress_bar("Selecting") as progress:
        results = [
            rate_quality(make_cohort(each, missing), Settings(alpha=alpha), progress)
            for each in prepared
        ]
    print_results(results, reading.outcome_is_default, as_json)
