"""`casmi select`: select the features of a file."""

import click
from click.core import ParameterSource

from casmi_ref.analysis import analyse
from casmi_ref.cli.help import GroupedCommand
from casmi_ref.cli.output import json_option, print_json, print_notices, progress_bar
from casmi_ref.cli.reading import Reading, reads_data
from casmi_ref.cli.report import Filing, filing_options
from casmi_ref.cli.results import DEFAULT_OUTCOME
from casmi_ref.cli.settings import folds_option, settings_options, workers_option
from casmi_ref.common.notices import most_serious_first, without_warnings
from casmi_ref.common.workers import worker_pool
from casmi_ref.data.preparation.cohort import make_cohort
from casmi_ref.extensions.outcome_table.counting import DEFAULT_MIN_COUNT
from casmi_ref.selection.plan import Extras, Plan
from casmi_ref.selection.settings import Settings


@click.command("select", cls=GroupedCommand)
@reads_data
@settings_options
@click.option("--validate", is_flag=True, help="Judge on held-out rows (an extension).")
@folds_option
@click.option("--table", is_flag=True, help="Add each combination's outcome rates (an extension).")
@click.option(
    "--min-count",
    type=click.IntRange(min=1),
    default=DEFAULT_MIN_COUNT,
    show_default=True,
    metavar="N",
    help="Suppress the table's counts below this; 1 shows all.",
)
@click.option("--intervals", is_flag=True, help="Add 95% intervals (an extension).")
@click.option(
    "--stability",
    type=click.IntRange(min=1),
    metavar="N",
    help="Select again from N half-size subsamples (an extension).",
)
@workers_option
@filing_options
@json_option
def command(
    reading: Reading,
    settings: Settings,
    validate: bool,
    folds: int,
    table: bool,
    min_count: int,
    intervals: bool,
    stability: int | None,
    workers: int,
    filing: Filing,
    as_json: bool,
) -> None:
    """Select the features that together say most about the outcome."""
    _refuse_idle("folds", validate, "--validate")
    _refuse_idle("min_count", table, "--table")
    extras = Extras(
        intervals=intervals,
        stability=stability,
        folds=folds if validate else None,
        min_count=min_count if table else None,
    )
    filing.check(reading)
    prepared, plan = reading.prepared, Plan(reading.preparation, reading.outcomes, settings, extras)
    with worker_pool(workers) as pool, progress_bar("Selecting") as progress:
        analyses = [
            analyse(make_cohort(each, settings.missing), plan, pool, progress) for each in prepared
        ]
    # Files first, so that a closed pipe cannot lose them.
    difference = filing.write(reading, extras, analyses)
    for number, (analysis, each) in enumerate(zip(analyses, prepared, strict=True)):
        if as_json:
            print_json(analysis.to_dict(outcome_is_default=reading.outcome_is_default))
            print_notices(most_serious_first(analysis.notices))
        else:
            parts = [analysis.as_text(each.dataset.labels)] + [
                DEFAULT_OUTCOME
            ] * reading.outcome_is_default
            click.echo("\n" * bool(number) + "\n\n".join(parts))
            print_notices(without_warnings(analysis.notices))
    filing.finish(difference)


def _refuse_idle(name: str, is_used: bool, needed: str) -> None:
    source = click.get_current_context().get_parameter_source(name)
    if source is ParameterSource.COMMANDLINE and not is_used:
        raise click.UsageError(f"--{name.replace('_', '-')} does nothing without {needed}. Add it.")
