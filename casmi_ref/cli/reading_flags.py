"""The flags that say how to read a file: one for each field of `ReadOptions`."""

import re
from collections.abc import Callable
from functools import wraps
from itertools import chain
from typing import Any

import click
from attrs import fields

from casmi_ref.data import ReadOptions
from casmi_ref.data.options import MISSING_TOKENS

Command = Callable[..., Any]

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_LONGEST_RANGE = 1_000_000


def amount(text: str) -> int:
    """The number in a text such as 300M."""
    match = re.fullmatch(r"([0-9][0-9_,]{0,30}) ?([kmg]?)b?", str(text).lower())
    if match is None:
        raise click.BadParameter(f"{text!r} is not a whole number, with or without K, M or G.")
    return int(match[1].replace(",", "")) * _UNITS[match[2]]


def _row_numbers(text: str) -> tuple[int, ...]:
    numbers: list[int] = []
    for part in str(text).split(","):
        match = re.fullmatch(r" *([1-9][0-9]{0,9})(?:-([1-9][0-9]{0,9}))? *", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not 0 < len(span) <= _LONGEST_RANGE:
            raise click.BadParameter(
                f"{part!r} is not a number from 1, nor a range such as 40-45 of at most "
                f"{_LONGEST_RANGE:,} rows."
            )
        numbers += span
    return tuple(numbers)


def _limit(name: str, what: str) -> Callable[[Command], Command]:
    default = getattr(ReadOptions(), name.replace("-", "_"))
    text = f"Limit on {what} [{default:,}]."
    return click.option(f"--{name}", type=amount, metavar="N", help=text)


READING_FLAGS = (
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1252."),
    click.option("--delimiter", metavar="CHAR", help="Or comma, semicolon, tab, bar, space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--header-row", type=int, metavar="N", help="The header's line; 0 for none."),
    click.option(
        "--skip-rows",
        multiple=True,
        type=_row_numbers,
        callback=lambda _context, _flag, lists: tuple(chain.from_iterable(lists)),
        metavar="N,N",
        help="Leave out these lines or sheet rows, from 1, as in 2,3 or 40-45.",
    ),
    click.option(
        "--sheet", metavar="NAME", help="The sheet, xpt member or R object, by name or number."
    ),
    click.option(
        "--na",
        multiple=True,
        metavar="TOKEN",
        help=f"Missing-value text, in place of: {' '.join(MISSING_TOKENS)} (repeatable).",
    ),
    click.option("--ignore-case", is_flag=True, help="Merge labels that differ only in case."),
    click.option(
        "--text",
        multiple=True,
        metavar="COL",
        help="Keep numbers and dates as spelled (repeatable).",
    ),
    _limit("max-file-size", "bytes; takes K, M or G"),
    _limit("max-unpacked-size", "unpacked bytes"),
    _limit("max-cells", "cells"),
    _limit("max-columns", "columns"),
    _limit("max-cell-length", "characters in a cell"),
)


def with_flags(command: Command, *flags: Callable[[Command], Command]) -> Command:
    """The command with these flags, in this order."""
    for flag in reversed(flags):
        command = flag(command)
    return command


def read_options(arguments: dict[str, Any]) -> ReadOptions:
    """The options that the flags give. Their values are taken out of `arguments`."""
    values = {each.name: arguments.pop(each.name) for each in fields(ReadOptions)}
    return ReadOptions(**{name: value for name, value in values.items() if value not in (None, ())})


def reading_flags(command: Command) -> Command:
    """Give a command the reading and limit flags alone, as the argument `options: ReadOptions`."""

    @wraps(command)
    def with_options(*context: Any, **arguments: Any) -> Any:
        options = read_options(arguments)
        return command(*context, options=options, **arguments)

    return with_flags(with_options, *READING_FLAGS)
