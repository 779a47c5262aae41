"""The arguments by which every command reads and prepares a file."""

import csv
import re
from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any

import click
from attrs import fields, frozen

from casmi_ref.cli.output import progress_bar
from casmi_ref.data import Bins, Dataset, Preparation, Prepared, ReadOptions, Regroup, read_file
from casmi_ref.data.options import MISSING_TOKENS
from casmi_ref.data.reader import EXAMPLE, PathLike
from casmi_ref.errors import ParameterError

Command = Callable[..., Any]

_BIN_FORMS = "COL=width:K, COL=frequency:K, COL=cuts:A,B,... or COL=supervised"
_REGROUP_FORMS = "COL=min:N (levels seen under N times; N from 2) or COL=merge:A,B,..."
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


def read_with_progress(path: PathLike, options: ReadOptions) -> Dataset:
    """The file's table, with a progress bar on a terminal."""
    with progress_bar("Reading") as progress:
        return read_file(path, options, progress)


@frozen(slots=False)
class Reading:
    """What the user asked to read. The file is opened only when `dataset` or `prepared` is used."""

    path: PathLike
    preparation: Preparation
    outcomes: tuple[str, ...]  # as typed; `prepared` has the resolved names

    @property
    def outcome_is_default(self) -> bool:
        """Whether no outcome was named, so that the last column is taken."""
        return not self.outcomes

    @cached_property
    def dataset(self) -> Dataset:
        """The whole table as it was read, before any preprocessing."""
        return read_with_progress(self.path, self.preparation.options)

    @cached_property
    def prepared(self) -> tuple[Prepared, ...]:
        """For each outcome: its name, dataset, sample and notices."""
        return self.preparation.apply(self.dataset, self.outcomes)


def _amount(text: str) -> int:
    match = re.fullmatch(r"([0-9][0-9_,]{0,30}) ?([kmg]?)b?", str(text).lower())
    if match is None:
        raise click.BadParameter(f"{text!r} is not a whole number, with or without K, M or G.")
    return int(match[1].replace(",", "")) * _UNITS[match[2]]


def _bins(text: str) -> Bins:
    column, _, rule = text.rpartition("=")
    method, _, argument = rule.strip().partition(":")
    try:
        if column and method == "cuts":
            return Bins(column, cuts=[float(cut) for cut in argument.split(",")])
        if column and method in ("width", "frequency"):
            return Bins(column, "width" if method == "width" else "frequency", int(argument))
    except ParameterError as error:
        raise click.BadParameter(str(error)) from error
    except ValueError:
        pass
    if column and rule == "supervised":
        return Bins(column, "supervised")
    raise click.BadParameter(f"{text!r} is not {_BIN_FORMS}.")


def _regrouping(text: str) -> Regroup:
    if match := re.fullmatch("(.+)=min:([2-9]|[1-9][0-9]{1,18})", text):
        return Regroup(match[1], min_count=int(match[2]))
    if match := re.fullmatch("(.+?)=merge:([^\r\n]+)", text):
        labels = next(csv.reader([match[2]], skipinitialspace=True))
        if len(labels) > 1 and all(map(str.strip, labels)):
            return Regroup(match[1], mapping=dict.fromkeys(labels, " + ".join(labels)))
    raise click.BadParameter(f"{text!r} is not {_REGROUP_FORMS}.")


def _limit(name: str, what: str) -> Callable[[Command], Command]:
    default = getattr(ReadOptions(), name.replace("-", "_"))
    text = f"Limit on {what} [{default:,}]."
    return click.option(f"--{name}", type=_amount, metavar="N", help=text)


_READING_FLAGS = (
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1252."),
    click.option("--delimiter", metavar="CHAR", help="Or comma, semicolon, tab, bar, space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--header-row", type=int, metavar="N", help="The header's line; 0 for none."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook, by name or number."),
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
_DATA_FLAGS = (
    click.argument("file", required=False),
    click.option("--example", is_flag=True, help="Use the bundled breast cancer data as FILE."),
    click.option(
        "--outcome",
        multiple=True,
        metavar="COL",
        help="The outcome (repeatable) [the last column].",
    ),
    click.option(
        "--exclude", multiple=True, metavar="COL", help="Leave out a column (repeatable)."
    ),
    click.option(
        "--bin", "bins", multiple=True, type=_bins, metavar="COL=RULE", help=f"{_BIN_FORMS}."
    ),
    click.option(
        "--regroup", multiple=True, type=_regrouping, metavar="COL=RULE", help=_REGROUP_FORMS
    ),
)


def _with_flags(command: Command, flags: tuple[Callable[[Command], Command], ...]) -> Command:
    for flag in reversed(flags):
        command = flag(command)
    return command


def _read_options(arguments: dict[str, Any]) -> ReadOptions:
    values = {each.name: arguments.pop(each.name) for each in fields(ReadOptions)}
    return ReadOptions(**{name: value for name, value in values.items() if value not in (None, ())})


def reading_flags(command: Command) -> Command:
    """Give a command the reading and limit flags alone, as the argument `options: ReadOptions`."""

    @wraps(command)
    def with_options(*context: Any, **arguments: Any) -> Any:
        options = _read_options(arguments)
        return command(*context, options=options, **arguments)

    return _with_flags(with_options, _READING_FLAGS)


def reads_data(command: Command) -> Command:
    """Give a command FILE and every flag that shapes its data, as the argument `reading`."""

    @wraps(command)
    def with_reading(*context: Any, file: str | None, example: bool, **arguments: Any) -> Any:
        if (file is not None) == example:
            raise click.UsageError("Give either a FILE (- for standard input) or --example.")
        preparation = Preparation(
            options=_read_options(arguments),
            bins=arguments.pop("bins"),
            regroupings=arguments.pop("regroup"),
            exclude=arguments.pop("exclude"),
        )
        reading = Reading(EXAMPLE if file is None else file, preparation, arguments.pop("outcome"))
        return command(*context, reading=reading, **arguments)

    return _with_flags(_with_flags(with_reading, _READING_FLAGS), _DATA_FLAGS)
