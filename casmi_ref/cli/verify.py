"""`casmi verify`: check a record against its data and the oracle, and a page against both."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from attrs import asdict, frozen

from casmi_ref.cli.help import GroupedCommand
from casmi_ref.cli.output import json_option, print_json, progress_bar
from casmi_ref.cli.reading_flags import Command, amount, reading_flags
from casmi_ref.cli.settings import workers_option
from casmi_ref.common.text import paragraph
from casmi_ref.common.workers import worker_pool
from casmi_ref.data import ReadOptions
from casmi_ref.data.reader import EXAMPLE, PathLike

if TYPE_CHECKING:
    from casmi_ref.audit.verifying.verdicts import Verification


@frozen
class Verifying:
    """What the user asked to verify."""

    record: str
    data: PathLike | None
    options: ReadOptions
    quick: bool
    max_size: int | None
    workers: int

    @contextmanager
    def arguments(self) -> Iterator[dict[str, Any]]:
        """The arguments of `audit.verify`, with the workers and a progress bar running."""
        given = asdict(self, recurse=False)
        if self.max_size is None:
            del given["max_size"]
        with worker_pool(given.pop("workers")) as pool, progress_bar("Verifying") as progress:
            yield given | {"executor": pool, "progress": progress}


def verifies(command: Command) -> Command:
    """Give a command RECORD and the flags that name its data, as the argument `verifying`."""

    @click.argument("record")
    @click.option("--data", metavar="FILE", help="The data analysed; - for standard input.")
    @click.option("--example", is_flag=True, help="Use the bundled breast cancer data as --data.")
    @click.option("--quick", is_flag=True, help="Spare the oracle the resampling, which is slow.")
    @workers_option
    @reading_flags
    @click.option(
        "--max-record-size", type=amount, metavar="N", help="Limit on a record or page [100M]."
    )
    @wraps(command)
    def with_verifying(record: str, data: str | None, example: bool, **rest: Any) -> Any:
        if example and data is not None:
            raise click.UsageError("Give either --data or --example.")
        how = map(rest.pop, ("options", "quick", "max_record_size", "workers"))
        return command(verifying=Verifying(record, EXAMPLE if example else data, *how), **rest)

    return with_verifying


@click.command("verify", cls=GroupedCommand)
@verifies
@click.option("--report", type=Path, metavar="PAGE.html", help="Also check this filed page.")
@json_option
def command(verifying: Verifying, report: Path | None, as_json: bool) -> None:
    """Check RECORD against its data and the independent oracle. Exit 1 at a difference.

    The record says how to read and prepare the data. The reading flags are for a copy that was
    saved in another way.
    """
    from casmi_ref.audit import verify

    with verifying.arguments() as arguments:
        verification = verify(**arguments, report=report)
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
