"""`casmi report`: the page to file, from a record."""

import os
from collections.abc import Iterable
from pathlib import Path

import click

from casmi_ref.cli.output import json_option, print_json
from casmi_ref.cli.verify import Verifying, verifies
from casmi_ref.data.reader import PathLike
from casmi_ref.files import OutputError, check_writable, write_atomically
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


@click.command("report")
@verifies
@click.argument("output", metavar="OUT.html", type=OUTPUT)
@overwrite_option
@json_option
def command(verifying: Verifying, output: Path, overwrite: bool, as_json: bool) -> None:
    """Verify RECORD and write it as one HTML page. Exit 1 if the page reports a difference."""
    from casmi_ref.audit.report import page

    check_outputs([output], [verifying.record, verifying.data], overwrite=overwrite)
    record, verification = verifying.run()
    write_atomically(output, page(record, verification), overwrite=overwrite)
    if as_json:
        print_json({"report": str(output), **verification.to_dict()})
    else:
        click.echo(f"{paragraph(verification.summary)}\nWrote {printable(str(output))}.")
    if not verification.agrees:
        raise SystemExit(1)
