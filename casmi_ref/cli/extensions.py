"""The commands that each run one extension: inspect, compare, stability, combinations and aqi."""

from pathlib import Path

import click
from attrs import evolve

from casmi_ref.cli.job import Job, takes_job
from casmi_ref.cli.output import (
    OUTPUT,
    GroupedCommand,
    option_for,
    overwrite_option,
    print_answer,
    workers_option,
    written,
)
from casmi_ref.common.files import check_outputs, write_all
from casmi_ref.extensions import inspection
from casmi_ref.extensions.combinations import DEFAULT_LIMIT, DEFAULT_TOP, search_combinations
from casmi_ref.extensions.held_out.comparison import (
    compare_methods,
    comparison_csv,
    comparison_figure,
)
from casmi_ref.extensions.held_out.export import NEEDS_UNICODE
from casmi_ref.extensions.quality import DEFAULT_ALPHA, rate_quality
from casmi_ref.extensions.stability import DEFAULT_FRACTION, DEFAULT_SUBSAMPLES, measure_stability
from casmi_ref.flags import FLAGS
from casmi_ref.selection.runner import select_cohort
from casmi_ref.selection.settings import Settings

_FOLDS = next(flag for flag in FLAGS if flag.name == "folds")
_SHOW_DEFAULTS = {"show_default": True}


@click.command(cls=GroupedCommand)
@takes_job("missing", "u")
def inspect(job: Job) -> None:
    """Show each column's levels, coverage and score, with advice."""
    for number, prepared in enumerate(job.plan.prepare(job.table)):
        found = inspection.inspect(prepared, job.plan.settings.missing, job.plan.settings.u)
        job.print_notices(found.notices)
        text = found.as_text(outcome_is_default=not job.plan.outcomes)
        print_answer(job.as_json, found.to_dict(), "\n" * bool(number) + text)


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
    with job.running("Comparing", workers) as (pool, progress):
        results = [compare_methods(x, settings, {}, folds, pool, progress) for x in job.cohorts]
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
    results = []
    with job.running("Subsampling", workers) as (pool, progress):
        for cohort in job.cohorts:
            whole = select_cohort(cohort, job.plan.settings)
            results.append(measure_stability(cohort, whole, subsamples, fraction, pool, progress))
    job.print(results)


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
    with job.running("Searching", workers) as running:
        results = [search_combinations(x, settings, k, top, limit, *running) for x in job.cohorts]
    job.print(results)


@click.command(cls=GroupedCommand, context_settings=_SHOW_DEFAULTS)
@takes_job("missing")
@click.option("--alpha", default=DEFAULT_ALPHA, metavar="A", help="Level of the screen.")
def aqi(job: Job, alpha: float) -> None:
    """Rate from 0 to 100 how well the features explain the outcome (an extension)."""
    settings = evolve(job.plan.settings, alpha=alpha)
    with job.running("Selecting") as (_, progress):
        results = [rate_quality(cohort, settings, progress) for cohort in job.cohorts]
    job.print(results)
