"""The arguments by which every command reads and prepares a file."""

import csv
import re
from functools import cached_property, wraps
from typing import Any

import click
from attrs import frozen

from casmi_ref.cli.output import progress_bar
from casmi_ref.cli.reading_flags import READING_FLAGS, Command, read_options, with_flags
from casmi_ref.data import Bins, Dataset, Preparation, Prepared, ReadOptions, Regroup, read_file
from casmi_ref.data.reader import EXAMPLE, PathLike
from casmi_ref.errors import ParameterError

_BIN_FORMS = "COL=width:K, COL=frequency:K, COL=cuts:A,B,... or COL=supervised"
_REGROUP_FORMS = "COL=min:N (levels seen under N times; N from 2) or COL=merge:A,B,..."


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


def reads_data(command: Command) -> Command:
    """Give a command FILE and every flag that shapes its data, as the argument `reading`."""

    @wraps(command)
    def with_reading(*context: Any, file: str | None, example: bool, **arguments: Any) -> Any:
        if (file is not None) == example:
            raise click.UsageError("Give either a FILE (- for standard input) or --example.")
        preparation = Preparation(
            options=read_options(arguments),
            bins=arguments.pop("bins"),
            regroupings=arguments.pop("regroup"),
            exclude=arguments.pop("exclude"),
        )
        reading = Reading(EXAMPLE if file is None else file, preparation, arguments.pop("outcome"))
        return command(*context, reading=reading, **arguments)

    return with_flags(with_flags(with_reading, READING_FLAGS), _DATA_FLAGS)
