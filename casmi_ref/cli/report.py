"""`casmi report`: the page to file, from a record."""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import Any

import click
from attrs import frozen

from casmi_ref.cli.output import json_option, print_json, progress_bar
from casmi_ref.cli.reading import Reading
from casmi_ref.cli.reading_flags import Command
from casmi_ref.cli.verify import Verifying, verifies
from casmi_ref.data.reader import PathLike
from casmi_ref.files import OutputError, check_writable, write_atomically
from casmi_ref.selection import Selection
from casmi_ref.wording.text import paragraph, printable

OUTPUT = click.Path(path_type=Path, readable=False)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace files that exist.")


def check_outputs(
    outputs: Iterable[Path | None], inputs: Iterable[PathLike | None], *, overwrite: bool
) -> None:
    """Refuse, before the work, an output that cannot be written or would replace a file in use."""
    used = [Path(path) for path in inputs if path is not None]
    for path in filter(None, outputs):
        if any(_is_same(path, other) for other in used):
            raise OutputError(f"{path} is already an input or output here. Choose another name.")
        check_writable(path, overwrite=overwrite)
        used.append(path)


def _is_same(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


@frozen
class Filing:
    """The record and the report that `casmi select` was asked to write."""

    record: Path | None
    report: Path | None
    overwrite: bool

    def check(self, reading: Reading) -> None:
        """Refuse a bad destination before the work is done."""
        check_outputs([self.record, self.report], [reading.path], overwrite=self.overwrite)

    def write(
        self, reading: Reading, results: Sequence[tuple[Selection, Mapping[str, Any]]]
    ) -> str | None:
        """Write the files, and return any difference that the report's verification found."""
        if not (self.record or self.report):
            return None
        from casmi_ref.audit.recording.making import record_of
        from casmi_ref.audit.records.results import Analysis
        from casmi_ref.audit.reporting.page import page
        from casmi_ref.audit.verifying.checks import verify_table

        table = reading.dataset
        analyses = [
            Analysis(s, more.get("intervals"), more.get("stability")) for s, more in results
        ]
        record = record_of(table, table.source, reading.preparation, reading.prepared, analyses)
        if self.record:
            record.save(self.record, overwrite=self.overwrite)
        if not self.report:
            return None
        with progress_bar("Verifying") as progress:
            verification = verify_table(record.to_dict(), table, "same_file", progress, quick=True)
        write_atomically(self.report, page(record, verification), overwrite=self.overwrite)
        return verification.first_difference

    def finish(self, difference: str | None) -> None:
        """Say what was written, and exit 1 at a difference."""
        for path in filter(None, [self.record, self.report]):
            click.echo(f"Wrote {printable(str(path))}.", err=True)
        if difference:
            click.echo(f"The oracle DIFFERS. {printable(difference)}", err=True)
            raise SystemExit(1)


def filing_options(command: Command) -> Command:
    """Give a command the flags for a record and a report, as the argument `filing`."""

    @click.option(
        "--record", type=OUTPUT, metavar="OUT.json", help="Write a record to verify later."
    )
    @click.option(
        "--report", type=OUTPUT, metavar="OUT.html", help="Write a verified page to file."
    )
    @overwrite_option
    @wraps(command)
    def with_filing(record: Path | None, report: Path | None, overwrite: bool, **rest: Any) -> Any:
        return command(filing=Filing(record, report, overwrite), **rest)

    return with_filing


@click.command("report")
@verifies
@click.argument("output", metavar="OUT.html", type=OUTPUT)
@overwrite_option
@json_option
def command(verifying: Verifying, output: Path, overwrite: bool, as_json: bool) -> None:
    """Verify RECORD and write it as one HTML page. Exit 1 if the page reports a difference."""
    from casmi_ref.audit.reporting.page import page

    check_outputs([output], [verifying.record, verifying.data], overwrite=overwrite)
    record, verification = verifying.run()
    write_atomically(output, page(record, verification), overwrite=overwrite)
    if as_json:
        print_json({"report": str(output), **verification.to_dict()})
    else:
        click.echo(f"{paragraph(verification.summary)}\nWrote {printable(str(output))}.")
    if not verification.agrees:
        raise SystemExit(1)
