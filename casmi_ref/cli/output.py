"""What every command prints: results to standard output, all else to standard error."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click

from casmi_ref.common.notices import Notice, notice_text
from casmi_ref.common.text import printable
from casmi_ref.common.workers import Progress

JSON_SCHEMA_VERSION = 1
_QUIET_SECONDS = 0.5

OUTPUT = click.Path(path_type=Path, readable=False)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace files that exist.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")


def print_json(content: Mapping[str, object]) -> None:
    """Print one line of strict JSON, with its schema version."""
    click.echo(json.dumps({"schema": JSON_SCHEMA_VERSION, **content}, allow_nan=False))


def print_notices(notices: Iterable[Notice]) -> None:
    """Print each notice with its permanent code."""
    for notice in notices:
        click.echo(notice_text(notice), err=True)


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    """A callback for (done, total) that draws a bar, on a terminal and for long work only."""
    show_from = time.monotonic() + _QUIET_SECONDS
    bar = None

    def advance(done: int, total: int | None) -> None:
        nonlocal bar
        if bar is None and time.monotonic() >= show_from and sys.stderr and sys.stderr.isatty():
            # Imported here, since most runs end before a bar is due.
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress as Bar

            bar = stack.enter_context(Bar(console=Console(stderr=True), transient=True))
            bar.add_task(escape(printable(description)), total=total)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done, total=total)

    with ExitStack() as stack:
        yield advance
