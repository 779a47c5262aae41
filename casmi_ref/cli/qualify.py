"""`casmi qualify`: check this installation against the specification."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from casmi_ref.cli.output import OUTPUT, json_option, overwrite_option, print_json, progress_bar
from casmi_ref.common.files import check_outputs, write_atomically
from casmi_ref.common.text import paragraph, printable, text_table

if TYPE_CHECKING:
    from casmi_ref.audit.qualifying.qualification import Qualification


@click.command("qualify")
@click.option("--report", type=OUTPUT, metavar="OUT.html", help="Write a page to file.")
@overwrite_option
@json_option
def command(report: Path | None, overwrite: bool, as_json: bool) -> None:
    """Check the installed files, the vectors and the paper's figures. Exit 1 at a failure."""
    from casmi_ref.audit import qualify

    check_outputs([report], [], overwrite=overwrite)
    with progress_bar("Qualifying") as progress:
        result = qualify(progress)
    if report:
        write_atomically(report, result.to_html(), overwrite=overwrite)
        click.echo(f"Wrote {printable(str(report))}.", err=True)
    if as_json:
        print_json(result.to_dict())
    else:
        rows = [
            [row.id, row.topic, len(row.vectors), len(row.direct), row.status.replace("_", " ")]
            for row in result.clauses
        ]
        click.echo(text_table(["Clause", "Topic", "Vectors", "Direct", "Result"], rows, "<<>><"))
        click.echo("\n".join(paragraph(line, "  ") for line in _lines(result)))
    if not result.passed:
        raise SystemExit(1)


def _lines(result: "Qualification") -> Iterator[str]:
    from casmi_ref.audit.qualifying.qualification import KINDS, SCOPE

    environment = result.environment
    versions = ", ".join(map(" ".join, environment["dependencies"].items()))
    yield from ("", SCOPE, "")
    yield "casmi-ref {package}, {python}, {platform}, {time}".format_map(environment)
    yield f"Dependencies: {versions}"
    yield f"Installed files: {result.files.message}"
    yield from (f"{title}: {result.tally(kind)}" for kind, title in KINDS.items())
    yield from (f"Failed, {e.name}: {e.message}" for e in result.evidence if not e.passed)
    yield from ("", result.summary)
