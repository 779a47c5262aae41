"""The entry point. It finds the command, runs it, and turns any failure into an exit status.

Exit status 1 means that a check found a difference. So every error must use another status.
"""

import errno
import io
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from pkgutil import resolve_name
from typing import Any, NoReturn

import click

from casmi_ref.common.errors import CasmiError
from casmi_ref.common.text import printable
from casmi_ref.version import __version__

REFUSED, FAULT, INTERRUPTED, PIPE_CLOSED = 2, 3, 130, 141

# The module that defines each command, in the order of `--help`. Modules are imported on demand.
_COMMANDS = {
    "select": "select",
    "compare": "extensions",
    "inspect": "extensions",
    "stability": "extensions",
    "combinations": "extensions",
    "aqi": "extensions",
    "reproduce": "reproduce",
    "conformance": "conformance",
    "verify": "audit",
    "check": "audit",
    "report": "audit",
    "qualify": "audit",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:  # noqa: ARG002
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:  # noqa: ARG002
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = resolve_name(f"casmi_ref.cli.{_COMMANDS[cmd_name]}:{cmd_name}")
        # Click would cut a summary short to fit it on one line.
        for each in (command, *getattr(command, "commands", {}).values()):
            each.short_help = each.get_short_help_str(limit=sys.maxsize)
        return command

    def main(self, *arguments: Any, **options: Any) -> Any:
        # On Windows click would expand patterns, and so turn --na "?" into a file's name.
        options["windows_expand_args"] = False
        with _second_interrupt_exits(), _exit_statuses():
            if sys.stdout is None:
                raise CasmiError(f"Standard output is closed. Redirect it to {os.devnull} instead.")
            return super().main(*arguments, **options)

    # Click's `main` would turn some errors in the next two methods into exit status 1. So catch
    # them here, before click does.

    def make_context(self, *arguments: Any, **options: Any) -> click.Context:
        with _exit_statuses():
            return super().make_context(*arguments, **options)

    def invoke(self, ctx: click.Context) -> object:
        with _exit_statuses():
            return super().invoke(ctx)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="casmi-ref")
def main() -> None:
    """CASMI feature selection for categorical data. Start with: casmi select --example"""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column name must not crash a console that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def _exit_statuses() -> Iterator[None]:
    """Give each failure a message and its own status. Click or Python would exit with 1."""
    try:
        yield
    except (click.UsageError, click.exceptions.Exit):
        raise
    except (CasmiError, click.ClickException) as error:
        _end(REFUSED, "Error: " + "\n".join(map(printable, str(error).split("\n"))))
    except (KeyboardInterrupt, click.Abort):
        _end(INTERRUPTED, "\nInterrupted.")
    except BrokenPipeError:
        _end(PIPE_CLOSED)
    except BrokenExecutor:
        _end(
            REFUSED,
            "Error: A worker process was ended from outside, perhaps as memory ran out. "
            "Run the command again, with fewer --workers.",
        )
    except MemoryError:
        _end(REFUSED, "Error: The memory ran out. Use fewer rows or columns, or a larger machine.")
    except OSError as error:
        place = f" ({printable(str(error.filename))})" if error.filename else ""
        full = error.errno in (errno.ENOSPC, errno.EFBIG)
        remedy = "Free some space" if full else "Check the files and streams that it uses"
        cause = error.strerror or error
        _end(REFUSED, f"Error: {cause}{place}. {remedy}, and run the command again.")
    except Exception:  # noqa: BLE001
        fault = "This is a fault in casmi-ref, not a result. Please report it."
        _end(FAULT, "\n".join([*map(printable, traceback.format_exc().splitlines()), fault]))


@contextmanager
def _second_interrupt_exits() -> Iterator[None]:
    """Let the first Ctrl-C clean up. Let the second end the process and its workers at once."""

    def first(*_: object) -> NoReturn:
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
        raise KeyboardInterrupt

    is_ours = threading.current_thread() is threading.main_thread() and (
        signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if is_ours:
        signal.signal(signal.SIGINT, first)
    try:
        yield
    finally:
        # After a Ctrl-C, leave the new handler in place, so that a second one can end Python's
        # shutdown.
        if is_ours and signal.getsignal(signal.SIGINT) is first:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _end(status: int, message: str = "") -> NoReturn:
    if message:
        with suppress(OSError):
            click.echo(message, err=True)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            # Send the stream to the null device. Otherwise Python's own flush at exit would fail
            # too, and change the exit status.
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    raise SystemExit(status)
