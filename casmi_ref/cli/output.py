"""What all commands share: their help, some flags, and how they print.

Results go to standard output. Notices, progress and errors go to standard error.
"""

import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from inspect import isfunction
from pathlib import Path

import click

from casmi_ref.common.errors import CasmiError
from casmi_ref.common.text import printable
from casmi_ref.common.workers import Progress
from casmi_ref.flags import COMMON, HEADINGS, MORE, Flag

# The function behind a command. Click calls it with one keyword for each flag.
Command = Callable[..., object]
Decorator = Callable[[Command], Command]

JSON_SCHEMA_VERSION = 1
_QUIET_SECONDS = 0.5
_COLOURS = {
    r"Warning \(\w+\):|^DIFFERS\b": "red",
    r"Notice \(\w+\):": "yellow",
    r"Step  Feature .*": "cyan",
}


class GroupedCommand(click.Command):
    """A command whose help lists its flags under headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the options under their headings, skipping any heading that has none."""
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        for heading in HEADINGS:
            under = (each for each in options if getattr(each, "heading", COMMON) == heading)
            if records := [record for each in under if (record := each.get_help_record(ctx))]:
                with formatter.section(heading):
                    formatter.write_dl(records)


def option_under(heading: str) -> Callable[..., Decorator]:
    """Return a `click.option` whose flags stand under this heading of `--help`."""
    return partial(click.option, cls=type("Option", (click.Option,), {"heading": heading}))


def parsed_by(parse: Callable[[str], object]) -> Callable[[str], object]:
    """Wrap a parser for click, so that its error message is shown with the flag's name."""

    def convert(text: str) -> object:
        try:
            return parse(text)
        except CasmiError as error:
            raise click.BadParameter(str(error)) from error

    return convert if isfunction(parse) else parse


def option_for(flag: Flag) -> Decorator:
    """Make the click option for one row of `FLAGS`."""
    syntax, default = flag.syntax, flag.default or flag.unset
    shown = f"{default:,}" if isinstance(default, int) else default
    has_default = isinstance(default, str | int | float) and syntax.parse is not bool
    return option_under(flag.heading)(
        f"--{flag.name}",
        # In click 8.2.0, an on/off flag that has a `type` is never turned on.
        type=None if syntax.parse is bool else parsed_by(syntax.parse),
        is_flag=syntax.parse is bool,
        multiple=syntax.repeats,
        default=flag.default,
        metavar=syntax.metavar,
        help=f"{flag.help}  [default: {shown}]" if has_default else flag.help,
    )


def with_flags(command: Command, *flags: Decorator) -> Command:
    """Give the command these flags, in this order."""
    for flag in reversed(flags):
        command = flag(command)
    return command


OUTPUT = click.Path(path_type=Path, readable=False)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace files that exist.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
workers_option = option_under(MORE)(
    "--workers", default=1, show_default=True, metavar="N", help="Processes; no result changes."
)


def print_json(content: Mapping[str, object]) -> None:
    """Print one line of strict JSON, with its schema version."""
    click.echo(json.dumps({"schema": JSON_SCHEMA_VERSION, **content}, allow_nan=False))


def print_answer(as_json: bool, content: Mapping[str, object], text: str, ok: bool = True) -> None:
    """Print a command's JSON or its text. Then exit with status 1 unless the verdict is `ok`."""
    if as_json:
        print_json(content)
    else:
        print_text(text)
    if not ok:
        raise SystemExit(1)


def print_text(text: str, *, err: bool = False) -> None:
    """Print the text, if there is any. On a terminal, colour the start of warnings and notices."""
    if not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb":
        # Click removes the colours again if the stream is no terminal.
        for start, colour in _COLOURS.items():
            text = re.sub(rf"(?m)^{start}", click.style(r"\g<0>", colour, bold=True), text)
    if text:
        click.echo(text, err=err)


def written(paths: Iterable[Path]) -> list[str]:
    """Say which files were written."""
    return [printable(f"Wrote {path}.") for path in paths]


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    """Yield a callback for (done, total). It draws a bar only for long work on a terminal."""
    show_from = time.monotonic() + _QUIET_SECONDS
    bar = None

    def advance(done: int, total: int | None) -> None:
        nonlocal bar
        if bar is None and time.monotonic() >= show_from and sys.stderr and sys.stderr.isatty():
            # Import rich only now, since most runs end before a bar is shown.
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress as Bar

            bar = stack.enter_context(Bar(console=Console(stderr=True), transient=True))
            bar.add_task(escape(printable(description)), total=total)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done, total=total)

    with ExitStack() as stack:
        yield advance
