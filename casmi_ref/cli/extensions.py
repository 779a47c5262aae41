"""The commands that each run one extension: compare, stability, combinations and aqi."""

from concurrent.futures import Executor
from pathlib import Path

import click
from attrs import evolve

from casmi_ref.cli.job import Job, takes_job
from casmi_ref.cli.output import (
    OUTPUT,
    GroupedCommand,
    option_for,
    overwrite_option,
    workers_option,
    written,
)
from casmi_ref.common.files import check_outputs, write_all
from casmi_ref.common.workers import Progress
from casmi_ref.data.preparation.cohort import Cohort
from casmi_ref.extensions.combinations import DEFAULT_LIMIT, DEFAULT_TOP, search_combinations
from casmi_ref.extensions.held_out.comparison import (
    compare_methods,
    comparison_csv,
    comparison_figure,
)
from casmi_ref.extensions.held_out.export import NEEDS_UNICODE
from casmi_ref.extensions.quality import DEFAULT_ALPHA, rate_quality
from casmi_ref.extensions.stability import (
    DEFAULT_FRACTION,
    DEFAULT_SUBSAMPLES,
    Stability,
    measure_stability,
)
from casmi_ref.flags import FLAGS
from casmi_ref.selection.runner import select_cohort
from casmi_ref.selection.settings import Settings

_FOLDS = next(flag for flag in FLAGS if flag.name == "folds")
_SHOW_DEFAULTS = {"show_default": True}


@click.command(cls=GroupedCommand)
@takes_job(Settings, without="method")
@option_for(_FOLDS)
@click.option("--csv", type=OUTPUT, metavar="OUT.csv", help="Write the table as CSV.")
@click.option("--latex", type=OUTPUT, metavar="OUT.tex", help="Write the table as LaTeX.")
@click.option("--figure", type=OUTPUT, metavar="OUT.pdf", help="Draw it as PDF, SVG or PNG.")
@overwrite_option
@workers_option
def compare(
    job: Job,
    folds: int,
    csv: Path | None,
    latex: Path | None,
    figure: Path | None,
    overwrite: bool,
    workers: int,
) -> None:
    """Compare CASMI with the six baselines on held-out rows (an extension)."""
    if figure and figure.suffix.lower() not in (".pdf", ".svg", ".png"):
        raise click.BadParameter("End its name with .pdf, .svg or .png.", param_hint="--figure")
    check_outputs([csv, latex, figure], job.inputs, overwrite=overwrite)
    settings = job.plan.settings
    results = job.run(
        "Comparing",
        lambda cohort, pool, progress: compare_methods(cohort, settings, {}, folds, pool, progress),
        workers,
    )
    files: dict[Path, str | bytes] = {}
    if csv:
        files[csv] = comparison_csv(results)
    if latex:
        files[latex] = "\n".join(result.to_latex() for result in results)
    if figure:
        from casmi_ref.extensions.held_out.figure import figure_bytes

        files[figure] = figure_bytes(comparison_figure(results), figure.suffix[1:].lower())
    write_all(files, overwrite=overwrite)
    needs_unicode = bool(latex and NEEDS_UNICODE in str(files[latex]))
    job.print(results, written(files) + [f"{NEEDS_UNICODE}."] * needs_unicode)


@click.command(cls=GroupedCommand, context_settings=_SHOW_DEFAULTS)
@takes_job(Settings)
@click.option("--subsamples", default=DEFAULT_SUBSAMPLES, metavar="B", help="How many to draw.")
@click.option("--fraction", default=DEFAULT_FRACTION, metavar="F", help="Share of rows in each.")
@workers_option
def stability(job: Job, subsamples: int, fraction: float, workers: int) -> None:
    """Show how often subsamples select each feature (an extension)."""

    def measure(cohort: Cohort, pool: Executor | None, progress: Progress) -> Stability:
        selection = select_cohort(cohort, job.plan.settings)
        return measure_stability(cohort, selection, subsamples, fraction, pool, progress)

    job.print(job.run("Subsampling", measure, workers))


@click.command(cls=GroupedCommand, context_settings=_SHOW_DEFAULTS)
@takes_job("u", "missing")
@click.option("-k", "--k", type=int, required=True, metavar="K", help="The features in each set.")
@click.option("--top", default=DEFAULT_TOP, metavar="M", help="How many sets to show.")
@click.option("--alpha", default=1.0, metavar="A", help="Level of a screen; 1 passes all.")
@click.option("--limit", default=DEFAULT_LIMIT, metavar="N", help="Refuse to search more sets.")
@workers_option
def combinations(job: Job, k: int, top: int, alpha: float, limit: int, workers: int) -> None:
    """Find the sets of K features with the highest scores (an extension)."""
    settings = evolve(job.plan.settings, alpha=alpha)
    results = job.run(
        "Searching",
        lambda cohort, pool, progress: search_combinations(
            cohort, settings, k, top, limit, pool, progress
        ),
        workers,
    )
    job.print(results)


@click.command(cls=GroupedCommand, context_settings=_SHOW_DEFAULTS)
@takes_job("missing")
@click.option("--alpha", default=DEFAULT_ALPHA, metavar="A", help="Level of the screen.")
def aqi(job: Job, alpha: float) -> None:
    """Rate from 0 to 100 how well the features explain the outcome (an extension)."""
    settings = evolve(job.plan.settings, alpha=alpha)
    job.print(
        job.run("Selecting", lambda cohort, _, progress: rate_quality(cohort, settings, progress))
    )
