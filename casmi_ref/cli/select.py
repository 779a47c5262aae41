"""`casmi select`: select the features of a file."""

from pathlib import Path

import click

from casmi_ref.api import run_selection
from casmi_ref.cli.output import json_option, print_json, print_notices, progress_bar
from casmi_ref.cli.reading import Reading, reads_data
from casmi_ref.cli.report import OUTPUT, check_outputs, overwrite_option
from casmi_ref.cli.settings import settings_options
from casmi_ref.data import Prepared
from casmi_ref.extensions.intervals import Intervals, intervals_of
from casmi_ref.extensions.stability import Stability, stability_of
from casmi_ref.files import write_atomically
from casmi_ref.selection import Selection
from casmi_ref.settings import Settings
from casmi_ref.wording.selection import as_text
from casmi_ref.wording.text import printable

_Results = tuple[Selection, Intervals | None, Stability | None]


@click.command("select")
@reads_data
@settings_options
@click.option("--intervals", is_flag=True, help="Add 95% intervals (an extension).")
@click.option(
    "--stability",
    type=click.IntRange(min=1),
    metavar="N",
    help="Select again from N half-size subsamples (an extension).",
)
@click.option("--record", type=OUTPUT, metavar="OUT.json", help="Write a record to verify later.")
@click.option("--report", type=OUTPUT, metavar="OUT.html", help="Write a verified page to file.")
@overwrite_option
@json_option
def command(
    reading: Reading,
    settings: Settings,
    intervals: bool,
    stability: int | None,
    record: Path | None,
    report: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Select the features that together say most about the outcome."""
    check_outputs([record, report], [reading.path], overwrite=overwrite)
    results = [_results(each, settings, intervals, stability) for each in reading.prepared]
    # Files first, so that a closed pipe cannot lose them.
    difference = _write(reading, results, record, report, overwrite) if record or report else None
    for number, each in enumerate(results):
        _print(each, reading, as_json, is_first=not number)
    for path in filter(None, [record, report]):
        click.echo(f"Wrote {printable(str(path))}.", err=True)
    if difference:
        click.echo(f"The oracle DIFFERS. {printable(difference)}", err=True)
        raise SystemExit(1)


def _results(
    prepared: Prepared, settings: Settings, intervals: bool, subsamples: int | None
) -> _Results:
    sample, stability = prepared.sample, None
    with progress_bar("Selecting") as progress:
        selection = run_selection(sample, settings, prepared.notices, progress)
    if subsamples:
        with progress_bar("Subsampling") as progress:
            stability = stability_of(run_selection, sample, settings, subsamples, progress=progress)
    ranges = intervals_of(sample, settings, selection.selected) if intervals else None
    return selection, ranges, stability


def _print(results: _Results, reading: Reading, as_json: bool, is_first: bool) -> None:
    selection, intervals, stability = results
    asked = {"intervals": intervals, "stability": stability}
    extras = {name: extra for name, extra in asked.items() if extra}
    notices = dict.fromkeys(notice for part in results if part for notice in part.notices)
    print_notices(notices)
    if as_json:
        content = selection.to_dict() | {
            "extensions": [*selection.extensions, *extras],
            "notices": [notice.to_dict() for notice in notices],
            "outcome_is_default": reading.outcome_is_default,
        }
        print_json(content | {name: extra.to_dict() for name, extra in extras.items()})
        return
    parts = [as_text(selection, notices=False), *(extra.as_text() for extra in extras.values())]
    if reading.outcome_is_default:
        parts.append("The outcome is the last column; --outcome chooses another.")
    click.echo("\n" * (not is_first) + "\n\n".join(parts))


def _write(
    reading: Reading,
    results: list[_Results],
    record_path: Path | None,
    report_path: Path | None,
    overwrite: bool,
) -> str | None:
    """Write the files, and return any difference that the report's verification found."""
    from casmi_ref.audit.analyses import Analysis
    from casmi_ref.audit.recording import record_of
    from casmi_ref.audit.report import page
    from casmi_ref.audit.verification import verify_table

    table, analyses = reading.dataset, [Analysis(*each) for each in results]
    record = record_of(table, table.source, reading.preparation, reading.prepared, analyses)
    if record_path:
        record.save(record_path, overwrite=overwrite)
    if not report_path:
        return None
    with progress_bar("Verifying") as progress:
        verification = verify_table(record.to_dict(), table, "same_file", progress, quick=True)
    write_atomically(report_path, page(record, verification), overwrite=overwrite)
    return verification.first_difference
