"""`casmi combinations`: the best sets of exactly k features."""

import click

from casmi_ref.cli.output import json_option, progress_bar
from casmi_ref.cli.reading import Reading, reads_data
from casmi_ref.cli.results import print_results
from casmi_ref.cli.settings import missing_option, u_option, workers_option
from casmi_ref.common.workers import worker_pool
from casmi_ref.data.preparation.cohort import MissingRule, make_cohort
from casmi_ref.extensions.combinations import DEFAULT_LIMIT, DEFAULT_TOP, search_combinations
from casmi_ref.selection.settings import Settings


@click.command("combinations", context_settings={"show_default": True})
@reads_data
@click.option("-k", "--k", type=int, required=True, metavar="K", help="The features in each set.")
@click.option("--top", default=DEFAULT_TOP, metavar="M", help="How many sets to show.")
@click.option("--alpha", default=1.0, metavar="A", help="Level of a screen; 1 passes all.")
@u_option
@missing_option
@click.option("--limit", default=DEFAULT_LIMIT, metavar="N", help="Refuse to search more sets.")
@workers_option
@json_option
def command(
    reading: Reading,
    k: int,
    top: int,
    alpha: float,
    u: float,
    missing: MissingRule,
    limit: int,
    workers: int,
    as_json: bool,
) -> None:
    """Search all sets of K features for the highest scores (an extension)."""
    settings, prepared = Settings(alpha=alpha, u=u, missing=missing), reading.prepared
    with worker_pool(workers) as pool, progress_bar("Searching") as progress:
        results = [
            search_combinations(make_cohort(each, missing), settings, k, top, limit, pool, progress)
            for each in prepared
        ]
    print_results(results, reading.outcome_is_default, as_json)
