"""`casmi select`: select the features of a file, and write any record and report.

The audit is slow to load, so it is imported only where it is used.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import click

from casmi_ref.analysis import Analysis, analyse
from casmi_ref.cli.job import Job, takes_job
from casmi_ref.cli.output import (
    OUTPUT,
    GroupedCommand,
    option_under,
    overwrite_option,
    progress_bar,
    workers_option,
    written,
)
from casmi_ref.common.files import check_outputs, write_all
from casmi_ref.common.text import listed, paragraph, printable
from casmi_ref.extensions.held_out.evaluation import predictions_csv
from casmi_ref.flags import FILING, MORE
from casmi_ref.selection.plan import Extras
from casmi_ref.selection.settings import Settings

_MOST_TEXTS = 12


@click.command(cls=GroupedCommand)
@takes_job(Settings, Extras)
@click.option("--record", type=OUTPUT, metavar="OUT.json", help="Write a record to verify later.")
@click.option("--report", type=OUTPUT, metavar="OUT.html", help="Write an HTML report.")
@option_under(MORE)(
    "--predictions",
    type=OUTPUT,
    metavar="OUT.csv",
    help="Write each held-out row's probabilities, with --validate or --holdout.",
)
@overwrite_option
@workers_option
@option_under(FILING)("--study", metavar="TEXT", help="The study's name.")
@option_under(FILING)("--analyst", metavar="TEXT", help="Who made the analysis.")
@option_under(FILING)("--sign-off", metavar="TEXT", help="Who is to sign the report.")
def select(
    job: Job,
    record: Path | None,
    report: Path | None,
    predictions: Path | None,
    overwrite: bool,
    workers: int,
    **statement: str | None,
) -> None:
    """Select the features that together say most about the outcome."""
    check_outputs([record, report, predictions], job.inputs, overwrite=overwrite)
    plan, paths = job.plan, [path for path in (record, report) if path]
    if predictions and not (plan.extras.folds or plan.extras.holdout):
        raise click.UsageError("--predictions needs held-out rows. Add --validate or --holdout.")
    if paths:
        from casmi_ref.audit.recording import refuse_doubtful_header

        refuse_doubtful_header(job.table)
    elif stated := [name for name, text in statement.items() if text is not None]:
        flag = stated[0].replace("_", "-")
        raise click.UsageError(f"--{flag} does nothing without --record or --report. Add one.")
    with job.running("Selecting", workers) as (pool, progress):
        analyses = [analyse(cohort, plan, pool, progress) for cohort in job.cohorts]
    # The files are written first, so that a closed pipe cannot lose them.
    files, remarks, difference = (
        _draw_up(job, analyses, statement, record, report) if paths else ({}, [], None)
    )
    if predictions:
        files[predictions] = predictions_csv(x for each in analyses for x in each.extras.values())
        remarks.append(f"{predictions} holds rows of your data, so protect it as you do the data.")
    write_all(files, overwrite=overwrite)
    job.print(analyses, written(list(files)) + [paragraph(remark, "  ") for remark in remarks])
    if difference:
        click.echo(f"The oracle DIFFERS. {printable(difference)}", err=True)
        raise SystemExit(1)


def _draw_up(
    job: Job,
    analyses: Sequence[Analysis],
    statement: Mapping[str, str | None],
    record: Path | None,
    report: Path | None,
) -> tuple[dict[Path, str], list[str], str | None]:
    """Make the record and the report, without writing them.

    Return their texts by path, the remarks to print, and the first difference from the oracle.
    """
    from casmi_ref.audit.filed import file_analyses
    from casmi_ref.audit.recording import describe_analyses
    from casmi_ref.audit.view import text_held_for_people

    derivation = describe_analyses(job.table, job.plan, job.cohorts, analyses)
    with progress_bar("Verifying") as progress:
        made, page, difference = file_analyses(derivation, statement, bool(report), progress)
    files = {path: text for path, text in ((record, made.text), (report, page)) if path}
    remarks = []
    if not record:
        remarks.append("No one can verify the report without its record, which --record writes.")
    if held := text_held_for_people(made):
        subject = "record" if record else "report"
        remarks.append(f"The {subject} has no rows, but holds counts and this text of yours:")
        remarks += (f"- {kind}: {listed(texts, _MOST_TEXTS)}" for kind, texts in held.items())
    return files, remarks, difference
