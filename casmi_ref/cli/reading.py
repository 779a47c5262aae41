"""The arguments by which every command reads and prepares a file."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, TypeVar

import click
from attrs import evolve, fields_dict, frozen

from casmi_ref.cli.output import progress_bar
from casmi_ref.cli.plan_file import use_plan
from casmi_ref.cli.reading_flags import READING_FLAGS, Command, read_options, with_flags
from casmi_ref.common.errors import CasmiError, DataError, ParameterError
from casmi_ref.data import Bins, Dataset, Preparation, Prepared, ReadOptions, Regroup, read_file
from casmi_ref.data.preparation.spelling import (
    BIN_FORMS,
    REGROUP_FORMS,
    parse_bins,
    parse_regrouping,
    split_assignment,
    split_list,
)
from casmi_ref.data.reader import EXAMPLE, PathLike

Rule = TypeVar("Rule", Bins, Regroup)


def read_with_progress(path: PathLike, options: ReadOptions) -> Dataset:
    """The file's table, with a progress bar on a terminal."""
    with progress_bar("Reading") as progress:
        return read_file(path, options, progress)


@frozen(slots=False)
class Reading:
    """What the user asked to read. The file is opened only when something needs its table."""

    path: PathLike
    as_typed: Preparation  # A name in it may still be a list of names.
    outcomes: tuple[str, ...]  # As typed; `prepared` has the exact names.
    include: tuple[str, ...] = ()
    plan: Path | None = None

    @property
    def inputs(self) -> list[PathLike]:
        """The files that are read, which no output may replace."""
        return [self.path, *([self.plan] if self.plan else [])]

    @property
    def outcome_is_default(self) -> bool:
        """Whether no outcome was named, so that the last column is taken."""
        return not self.outcomes

    @cached_property
    def dataset(self) -> Dataset:
        """The whole table as it was read, before any preprocessing."""
        return read_with_progress(self.path, self.as_typed.options)

    @cached_property
    def preparation(self) -> Preparation:
        """The preparation, with a list such as `--bin age,bmi=...` as one entry a column."""
        typed = self.as_typed
        return evolve(
            typed,
            features=self.names_in(typed.features),
            exclude=self.names_in(typed.exclude),
            bins=self._rules(typed.bins),
            regroupings=self._rules(typed.regroupings),
        )

    @cached_property
    def prepared(self) -> tuple[Prepared, ...]:
        """For each outcome: its name, dataset, sample and notices."""
        return self.preparation.apply(self.dataset, self.outcomes, self.names_in(self.include))

    def _rules(self, rules: Iterable[Rule]) -> list[Rule]:
        return [
            evolve(rule, column=name) for rule in rules for name in self.names_in([rule.column])
        ]

    def names_in(self, texts: Iterable[str]) -> list[str]:
        """The columns' names in lists such as a,b."""
        return [n for text in texts for n in ([text] if self._is_one(text) else split_list(text))]

    def _is_one(self, text: str) -> bool:
        """Whether the text is one name. Only the table can tell, since a name may hold a comma."""
        if "," not in text and '"' not in text:
            return True
        dataset = self.dataset
        try:
            return bool(dataset.resolve_all(text))
        except DataError:
            return False


def _parsed_by(parse: Callable[[str], object]) -> Callable[[str], object]:
    """A flag's type, whose errors name the flag."""

    def convert(text: str) -> object:
        try:
            return parse(text)
        except CasmiError as error:
            raise click.BadParameter(str(error)) from error

    return convert


def _labels(text: str) -> tuple[str, list[str]]:
    column, labels = split_assignment(text, "COL=A,B,...")
    return column, split_list(labels)


def _filter(text: str) -> tuple[str, list[str]]:
    if re.fullmatch('[^="]+([<>][^=]*|[<>!]=.*)', text):
        raise ParameterError(
            f"{text!r} is a comparison, but a filter lists the values to keep, as in COL=A,B. For "
            "a range, filter on a column of groups, or add one to the file."
        )
    return _labels(text)


def _label(text: str) -> tuple[str, str]:
    return split_assignment(text, "COL=LABEL")


def _by_column(
    flag: str, name: str, parse: Callable[[str], object], form: str, text: str
) -> Callable[[Command], Command]:
    return click.option(flag, name, multiple=True, type=_parsed_by(parse), metavar=form, help=text)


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
        "--auto",
        is_flag=True,
        help="Bin measurements, pool rare levels, leave out identifiers and dates (an extension).",
    ),
    click.option("--features", multiple=True, metavar="A,B", help="Use only these columns."),
    click.option("--exclude", multiple=True, metavar="A,B", help="Leave out these columns."),
    click.option("--group", metavar="COL", help="The subject, whose rows stay in one fold."),
    _by_column("--where", "where", _filter, "COL=A,B", "Keep the rows with one of these values."),
    click.option("--count", metavar="COL", help="Each row stands for so many observations."),
    _by_column(
        "--blank", "blanks", _label, "COL=LABEL", "The column's empty cells are this level."
    ),
    _by_column(
        "--missing-code", "missing_codes", _labels, "COL=A,B", "Missing values of this column only."
    ),
    _by_column("--bin", "bins", parse_bins, "COL=RULE", f"{BIN_FORMS}."),
    _by_column("--regroup", "regroupings", parse_regrouping, "COL=RULE", f"{REGROUP_FORMS}."),
    click.option(
        "--plan",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        is_eager=True,
        callback=use_plan,
        metavar="FILE.toml",
        help="Flags from a file. Those on the line win.",
    ),
)


def reads_data(command: Command) -> Command:
    """Give a command FILE and every flag that shapes its data, as the argument `reading`."""

    @wraps(command)
    def with_reading(*context: Any, file: str | None, example: bool, **arguments: Any) -> Any:
        if (file is not None) == example:
            raise click.UsageError("Give either a FILE (- for standard input) or --example.")
        arguments["options"] = read_options(arguments)
        preparation = Preparation(
            **{name: arguments.pop(name) for name in fields_dict(Preparation)}
        )
        include = click.get_current_context().params.get("include") or ()
        reading = Reading(
            EXAMPLE if file is None else file,
            preparation,
            arguments.pop("outcome"),
            (include,) if isinstance(include, str) else tuple(include),
            arguments.pop("plan"),
        )
        return command(*context, reading=reading, **arguments)

    return with_flags(with_flags(with_reading, *READING_FLAGS), *_DATA_FLAGS)
