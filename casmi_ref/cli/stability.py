"""`casmi stability`: how often each feature is selected again from subsamples."""

import click

from casmi_ref.cli.output import json_option, progress_bar
from casmi_ref.cli.reading import Reading, reads_data
from casmi_ref.cli.results import print_results
from casmi_ref.cli.settings import settings_options, workers_option
from casmi_ref.common.workers import worker_pool
from casmi_ref.data.preparation.cohort import make_cohort
from casmi_ref.extensions.stability import DEFAULT_FRACTION, DEFAULT_SUBSAMPLES, measure_stability
from casmi_ref.selection.runner import select_cohort
from casmi_ref.selection.settings import Settings


@click.command("stability", context_settings={"show_default": True})
@reads_data
@settings_options
@click.option("--subsamples", default=DEFAULT_SUBSAMPLES, metavar="B", help="How many to draw.")
@click.option(
    "--fraction", default=DEFAULT_FRACTION, metavar="F", help="The share of the rows in each."
)
@workers_option
@json_option
def command(
    reading: Reading,
    settings: Settings,
    subsamples: int,
    fraction: float,
    workers: int,
    as_json: bool,
) -> None:
    """Show how often each feature is selected from subsamples (an extension)."""
    cohorts = [make_cohort(each, settings.missing) for each in reading.prepared]
    with worker_pool(workers) as pool, progress_bar("Subsampling") as progress:
        results = [
            measure_stability(
                each, select_cohort(each, settings), subsamples, fraction, pool, progress
            )
            for each in cohorts
        ]
    print_results(results, reading.outcome_is_default, as_json)
