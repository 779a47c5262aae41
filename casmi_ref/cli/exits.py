"""How a command ends when it cannot finish. Exit 1 is kept for a difference that a check found."""

import errno
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from typing import NoReturn

import click

from casmi_ref.common.errors import CasmiError
from casmi_ref.common.text import printable

REFUSED, FAULT, INTERRUPTED, PIPE_CLOSED = 2, 3, 130, 141


@contextmanager
def exit_statuses() -> Iterator[None]:
    """Turn every failure into a message and its own status, where click or Python would exit 1."""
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
            "Error: A worker process was ended from outside, perhaps for want of memory. "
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
def second_interrupt_exits() -> Iterator[None]:
    """Let the first Ctrl-C tidy up, and the second end the process at once, with its workers."""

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
        # After a Ctrl-C the handler stays, since Python still has its own tidying up to do.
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
            # Python would try again as it exits, and then change the status.
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    raise SystemExit(status)
