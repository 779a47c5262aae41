"""`casmi compare`: CASMI and the baselines on the same held-out rows."""

from collections.abc import Sequence
from pathlib import Path

import click

from casmi_ref.cli.help import GroupedCommand
from casmi_ref.cli.output import OUTPUT, json_option, overwrite_option, progress_bar
from casmi_ref.cli.reading import Reading, reads_data
from casmi_ref.cli.results import print_results
from casmi_ref.cli.settings import casmi_options, folds_option, workers_option
from casmi_ref.common.files import check_outputs, write_all
from casmi_ref.common.text import printable
from casmi_ref.common.workers import worker_pool
from casmi_ref.data.preparation.cohort import make_cohort
from casmi_ref.extensions.held_out.comparison import (
    Comparison,
    compare_methods,
    comparison_csv,
    comparison_figure,
)
from casmi_ref.selection.settings import Settings

_FIGURE_SUFFIXES = (".pdf", ".svg", ".png")


@click.command("compare", cls=GroupedCommand)
@reads_data
@casmi_options
@folds_option
@click.option("--csv", type=OUTPUT, metavar="OUT.csv", help="Write the table as CSV.")
@click.option("--latex", type=OUTPUT, metavar="OUT.tex", help="Write the table as LaTeX.")
@click.option("--figure", type=OUTPUT, metavar="OUT.pdf", help="Draw it as PDF, SVG or PNG.")
@overwrite_option
@workers_option
@json_option
def command(
    reading: Reading,
    settings: Settings,
    folds: int,
    csv: Path | None,
    latex: Path | None,
    figure: Path | None,
    overwrite: bool,
    workers: int,
    as_json: bool,
) -> None:
    """Compare CASMI with the six baselines on held-out rows (an extension)."""
    if figure and figure.suffix.lower() not in _FIGURE_SUFFIXES:
        raise click.BadParameter("End its name with .pdf, .svg or .png.", param_hint="--figure")
    check_outputs([csv, latex, figure], reading.inputs, overwrite=overwrite)
    prepared = reading.prepared
    with worker_pool(workers) as pool, progress_bar("Comparing") as progress:
        results = [
            compare_methods(
                make_cohort(each, settings.missing), settings, {}, folds, pool, progress
            )
            for each in prepared
        ]
    files = _files(results, csv, latex, figure)
    write_all(files, overwrite=overwrite)
    print_results(results, reading.outcome_is_default, as_json)
    for path in files:
        click.echo(f"Wrote {printable(str(path))}.", err=True)


def _files(
    results: Sequence[Comparison], csv: Path | None, latex: Path | None, figure: Path | None
) -> dict[Path, str | bytes]:
    files: dict[Path, str | bytes] = {}
    if csv:
        files[csv] = comparison_csv(results)
    if latex:
        files[latex] = "\n".join(result.to_latex() for result in results)
    if figure:
        from casmi_ref.extensions.held_out.figure import figure_bytes

        files[figure] = figure_bytes(comparison_figure(results), figure.suffix[1:].lower())
    return files
