"""`casmi verify`: replay a record through the oracle."""

from functools import wraps
from typing import TYPE_CHECKING, Any

import click
from attrs import frozen

from casmi_ref.cli.output import json_option, print_json, progress_bar
from casmi_ref.cli.reading_flags import Command, reading_flags
from casmi_ref.data import ReadOptions
from casmi_ref.data.reader import EXAMPLE, PathLike
from casmi_ref.wording.text import paragraph

if TYPE_CHECKING:
    from casmi_ref.audit import Record
    from casmi_ref.audit.verifying.verdicts import Verification


@frozen
class Verifying:
    """What the user asked to verify."""

    record: str
    data: PathLike | None
    options: ReadOptions
    quick: bool

    def run(self) -> tuple["Record", "Verification"]:
        """The record, and its verification."""
        from casmi_ref.audit import load_record, verify

        record = load_record(self.record)
        with progress_bar("Verifying") as progress:
            return record, verify(
                record, self.data, options=self.options, quick=self.quick, progress=progress
            )


def verifies(command: Command) -> Command:
    """Give a command RECORD and the flags that name its data, as the argument `verifying`."""

    @click.argument("record")
    @click.option("--data", metavar="FILE", help="The data analysed; - for standard input.")
    @click.option("--example", is_flag=True, help="Use the bundled breast cancer data as --data.")
    @click.option("--quick", is_flag=True, help="Take permutations and subsamples as given.")
    @reading_flags
    @wraps(command)
    def with_verifying(
        record: str, data: str | None, example: bool, options: ReadOptions, quick: bool, **rest: Any
    ) -> Any:
        if example and data is not None:
            raise click.UsageError("Give either --data or --example.")
        verifying = Verifying(record, EXAMPLE if example else data, options, quick)
        return command(verifying=verifying, **rest)

    return with_verifying


@click.command("verify")
@verifies
@json_option
def command(verifying: Verifying, as_json: bool) -> None:
    """Replay RECORD through the independent oracle. Exit 1 at a difference.

    The record says how to read the data. The reading flags are for a copy that was saved in
    another way.
    """
    verification = verifying.run()[1]
    if as_json:
        print_json(verification.to_dict())
    else:
        click.echo(_as_text(verification))
    if not verification.agrees:
        raise SystemExit(1)


def _as_text(verification: "Verification") -> str:
    several = len({check.outcome for check in verification.checks} - {None}) > 1
    lines = [paragraph(verification.summary), ""]
    for check in verification.checks:
        name = f"{check.name} for {check.outcome}" if several and check.outcome else check.name
        status = "agrees" if check.agrees else "DIFFERS"
        lines.append(paragraph(f"{status:9}{name}: {check.message}", " " * 9))
    lines += [
        "",
        "Not checked:",
        *(paragraph(f"- {text}", "  ") for text in verification.unchecked),
    ]
    return "\n".join([*lines, "", f"Digest: {verification.digest}"])
