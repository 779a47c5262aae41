"""`casmi report`, and the record and the report that `casmi select` writes."""

from collections.abc import Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from attrs import define

from casmi_ref.analysis import Analysis
from casmi_ref.cli.help import GroupedCommand
from casmi_ref.cli.output import OUTPUT, json_option, overwrite_option, print_json, progress_bar
from casmi_ref.cli.reading import Reading
from casmi_ref.cli.reading_flags import Command, with_flags
from casmi_ref.cli.verify import Verifying, verifies
from casmi_ref.common.files import check_outputs, write_all
from casmi_ref.common.text import listed, paragraph, printable
from casmi_ref.selection.plan import Extras

if TYPE_CHECKING:
    from casmi_ref.audit.making.derivation import Derivation

_STATEMENT = ("study", "analyst", "sign_off")
_MOST_TEXTS = 12
_FLAGS = (
    click.option("--record", type=OUTPUT, metavar="OUT.json", help="Write a record to verify."),
    click.option("--report", type=OUTPUT, metavar="OUT.html", help="Write a page to file."),
    overwrite_option,
    click.option("--study", metavar="TEXT", help="The study's name."),
    click.option("--analyst", metavar="TEXT", help="Who made the analysis."),
    click.option("--sign-off", metavar="TEXT", help="Who is to sign the report."),
)


@define
class Filing:
    """The record and the report that `casmi select` was asked to write."""

    record: Path | None
    report: Path | None
    overwrite: bool
    statement: Mapping[str, str | None]
    text_held: Mapping[str, list[str]] | None = None

    def check(self, reading: Reading) -> None:
        """Refuse, before the work is done, what would keep the files from being written."""
        check_outputs([self.record, self.report], reading.inputs, overwrite=self.overwrite)
        if self.record or self.report:
            from casmi_ref.audit.making.header import check_header

            check_header(reading.dataset)
        elif stated := [name for name, text in self.statement.items() if text is not None]:
            flag = stated[0].replace("_", "-")
            raise click.UsageError(f"--{flag} does nothing without --record or --report. Add one.")

    def write(self, reading: Reading, extras: Extras, analyses: Sequence[Analysis]) -> str | None:
        """Write both files or neither, and return any difference that the report shows."""
        if not (self.record or self.report):
            return None
        from casmi_ref.audit.making.new_record import record_of
        from casmi_ref.audit.reporting.page import page
        from casmi_ref.audit.verifying.evidence import evidence_from
        from casmi_ref.audit.verifying.examiner import Examiner

        derivation, difference = _derivation(reading, extras, analyses), None
        record = record_of(derivation, reading.dataset.source, self.statement)
        files = {self.record: record.text} if self.record else {}
        if self.report:
            evidence = evidence_from(derivation, "same_file")
            with progress_bar("Verifying") as progress:
                examiner = Examiner(record.to_dict(), evidence, quick=True, progress=progress)
                verification = examiner.verification()
            files[self.report] = page(examiner, verification)
            difference = verification.first_difference
        write_all(files, overwrite=self.overwrite)
        self.text_held = record.text_held()
        return difference

    def finish(self, difference: str | None) -> None:
        """Say what was written and what text it holds, and exit 1 at a difference."""
        lines = [f"Wrote {path}." for path in (self.record, self.report) if path]
        if self.report and not self.record:
            lines.append("No one can verify the report without its record, which --record writes.")
        if self.text_held:
            subject = "The record" if self.record else "The report"
            lines.append(f"{subject} has no rows, but holds counts and this text of yours:")
            lines += (f"- {kind}: {listed(x, _MOST_TEXTS)}" for kind, x in self.text_held.items())
        for line in lines:
            click.echo(
                printable(line) if line.startswith("Wrote") else paragraph(line, "  "), err=True
            )
        if difference:
            click.echo(f"The oracle DIFFERS. {printable(difference)}", err=True)
            raise SystemExit(1)


def _derivation(reading: Reading, extras: Extras, analyses: Sequence[Analysis]) -> "Derivation":
    from casmi_ref.audit.making.derivation import derivation_of
    from casmi_ref.audit.records.request import Request

    request = Request(
        reading.preparation, tuple(reading.outcomes), analyses[0].selection.settings, extras
    )
    return derivation_of(reading.dataset, request, reading.prepared, analyses)


def filing_options(command: Command) -> Command:
    """Give a command the flags for a record and a report, as the argument `filing`."""

    @wraps(command)
    def with_filing(record: Path | None, report: Path | None, overwrite: bool, **rest: Any) -> Any:
        statement = {name: rest.pop(name) for name in _STATEMENT}
        return command(filing=Filing(record, report, overwrite, statement), **rest)

    return with_flags(with_filing, *_FLAGS)


@click.command("report", cls=GroupedCommand)
@verifies
@click.argument("output", metavar="OUT.html", type=OUTPUT)
@overwrite_option
@json_option
def command(verifying: Verifying, output: Path, overwrite: bool, as_json: bool) -> None:
    """Verify RECORD and write it as one HTML page. Exit 1 if the page reports a difference."""
    from casmi_ref.audit.api import examine
    from casmi_ref.audit.reporting.page import page

    check_outputs([output], [verifying.record, verifying.data], overwrite=overwrite)
    with verifying.arguments() as arguments:
        examiner = examine(**arguments)
        verification = examiner.verification()
    write_all({output: page(examiner, verification)}, overwrite=overwrite)
    if as_json:
        print_json({"report": str(output), **verification.to_dict()})
    else:
        click.echo(f"{paragraph(verification.summary)}\nWrote {printable(str(output))}.")
    if not verification.agrees:
        raise SystemExit(1)
