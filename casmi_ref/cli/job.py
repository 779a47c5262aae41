"""The `Job` that a data command receives: its file, and the Plan from its flags and plan file."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cached_property, wraps
from pathlib import Path

import click
from attrs import frozen
from click.core import ParameterSource

from casmi_ref.cli.output import (
    Command,
    Decorator,
    json_option,
    option_for,
    option_under,
    print_json,
    print_text,
    progress_bar,
    with_flags,
)
from casmi_ref.common.errors import DataError
from casmi_ref.common.notices import Notice, calm_notices, full_notices, without_spent_advice
from casmi_ref.common.results import Result
from casmi_ref.common.text import listed, printable
from casmi_ref.common.workers import Progress, worker_pool
from casmi_ref.data import Dataset, Preparation, ReadOptions, read_file
from casmi_ref.data.preparation.cohort import Cohort
from casmi_ref.data.preparation.spelling import assignment, joined, split_list
from casmi_ref.data.reader import EXAMPLE, PathLike
from casmi_ref.flags import FLAGS, TABLE, Parsed, options_from_flags, plan_from_flags
from casmi_ref.selection.plan import Plan

_DEFAULT_OUTCOME = "\nThe outcome is the last column; --outcome chooses another."
_LARGEST_PLAN = 10_000_000  # In bytes.


@frozen(slots=False)
class Job:
    """What a command was asked to read and do. The file is opened only when its table is needed."""

    path: PathLike
    plan_file: Path | None
    flags: Parsed
    as_json: bool
    explain: bool

    @property
    def inputs(self) -> list[PathLike | None]:
        """The files that are read, which no output may replace."""
        return [self.path, self.plan_file]

    @cached_property
    def table(self) -> Dataset:
        """The whole table as it was read."""
        with progress_bar("Reading") as progress:
            return read_file(self.path, options_from_flags(self.flags), progress)

    @cached_property
    def plan(self) -> Plan:
        """The preparation, outcomes, settings and extras that the flags ask for."""
        return plan_from_flags(self.flags, self._split_names)

    @cached_property
    def cohorts(self) -> tuple[Cohort, ...]:
        """The rows that are analysed for each outcome."""
        return self.plan.cohorts(self.table)

    @contextmanager
    def running(self, doing: str, workers: int = 1) -> Iterator[tuple[Executor | None, Progress]]:
        """Yield a pool of workers and a progress bar, once the data is known to be usable."""
        _ = self.cohorts  # Read the file now, so that its progress bar ends before this one starts.
        with worker_pool(workers) as pool, progress_bar(doing) as progress:
            yield pool, progress

    def print(self, results: Sequence[Result], remarks: Sequence[str] = ()) -> None:
        """Print each outcome's result with its notices, and then the remarks on files written."""
        is_default = not self.plan.outcomes
        for number, (result, cohort) in enumerate(zip(results, self.cohorts, strict=True)):
            if self.as_json:
                # Put "outcome_is_default" before the extras' keys, which must stay last.
                content, extras = result.to_dict(), getattr(result, "extras", ())
                first = {key: value for key, value in content.items() if key not in extras}
                print_json(first | {"outcome_is_default": is_default} | content)
                self.print_notices(result.notices)
            else:
                labels = cohort.prepared.dataset.labels
                text, notices = result.printout(labels, explain=self.explain)
                print_text("\n" * bool(number) + text + _DEFAULT_OUTCOME * is_default + "\n")
                print_text(notices, err=True)
        print_text("\n".join(remarks), err=True)
        if not (self.as_json or self.explain):
            print_text("For definitions, the tests and every notice in full, add --explain.")

    def print_notices(self, notices: Sequence[Notice]) -> None:
        """Print notices that go with JSON or with a command's own text. Warnings come first."""
        write = full_notices if self.explain or self.as_json else calm_notices
        print_text("\n".join(write(without_spent_advice(notices))), err=True)

    def _split_names(self, text: str) -> list[str]:
        """Split a list such as a,b into names, unless the table has a column of that name."""
        if "," in text or '"' in text:
            table = self.table
            try:
                table.resolve_all(text)
            except DataError:
                return split_list(text)
        return [text]


def takes_job(*more: str | type, without: str = "") -> Decorator:
    """Add FILE and the shared flags to a command, which receives them as the argument `job`.

    `more` adds further rows of `FLAGS`. Each item is a flag's name, such as "missing", or a class,
    such as `Settings`, for all of its flags. `without` names one flag to leave out.
    """
    wanted = {Plan, Preparation, ReadOptions, *more}
    flags = [flag for flag in FLAGS if wanted & {flag.owner, flag.name} and flag.name != without]
    flags = [flag for flag in flags if flag.help]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_job(
            file: str | None,
            example: bool,
            plan: Path | None,
            as_json: bool,
            explain: bool,
            **rest: object,
        ) -> object:
            if (file is not None) == example:
                raise click.UsageError("Give either a FILE (- for standard input) or --example.")
            parsed = {flag.key: rest.pop(flag.key) for flag in flags}
            source = click.get_current_context().get_parameter_source
            for flag in flags:
                is_typed = source(flag.key) is ParameterSource.COMMANDLINE
                if is_typed and flag.needs and not parsed[flag.needs]:
                    raise click.UsageError(
                        f"--{flag.name} does nothing without --{flag.needs}. Add it."
                    )
            job = Job(EXAMPLE if file is None else file, plan, parsed, as_json, explain)
            return command(job, **rest)

        return with_flags(
            with_job,
            click.argument("file", required=False),
            *map(option_for, flags),
            click.option("--example", is_flag=True, help="Use the bundled breast cancer data."),
            click.option("--explain", is_flag=True, help="Print the long account."),
            json_option,
            _plan_option,
        )

    return decorate


def _use_plan_file(context: click.Context, _: click.Parameter, path: Path | None) -> Path | None:
    """Use the plan file's entries as defaults, so that the command line overrides them."""
    if path is None:
        return None
    options, defaults, ignored = _options_by_flag(context.command), {}, []
    for key, value in _read_entries(path).items():
        if option := options.get(flag := key.replace("_", "-")):
            if option.name in defaults:
                raise click.BadParameter(f"It gives {flag} twice. Keep one.")
            defaults[option.name or ""] = _as_words(flag, option, value)
        elif flag in _flags_of_all_jobs(context):
            ignored.append(flag)
        else:
            close = get_close_matches(flag, options, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else "--help lists them."
            raise click.BadParameter(f"{key!r} is not a flag of this command. {hint}")
    if ignored:
        click.echo(f"Note: this command does not take the plan's {listed(ignored, 20)}.", err=True)
    context.default_map = defaults
    return path


_plan_option = option_under(TABLE)(
    "--plan",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    is_eager=True,
    callback=_use_plan_file,
    metavar="FILE.toml",
    help="Read flags from a file. Flags on the command line win.",
)


def _read_entries(path: Path) -> dict[str, object]:
    with path.open("rb") as stream:
        content = stream.read(_LARGEST_PLAN + 1)
    if len(content) > _LARGEST_PLAN:
        raise click.BadParameter(f"It has over {_LARGEST_PLAN:,} bytes. Name a TOML file of flags.")
    try:
        return tomllib.loads(content.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise click.BadParameter(
            f'It is not TOML in UTF-8, with lines such as outcome = "died": {error}.'
        ) from error


def _options_by_flag(command: click.Command) -> dict[str, click.Option]:
    options = (o for o in command.params if isinstance(o, click.Option) and o.name != "plan")
    return {flag[2:]: option for option in options for flag in option.opts if flag[:2] == "--"}


def _flags_of_all_jobs(context: click.Context) -> set[str]:
    """Return the flags of all commands that take --plan, since they may share one plan file."""
    root = context.find_root()
    if not isinstance(group := root.command, click.Group):
        return set()
    commands = filter(None, (group.get_command(root, name) for name in group.list_commands(root)))
    planned = (each for each in commands if any(option.name == "plan" for option in each.params))
    return {flag for command in planned for flag in _options_by_flag(command)}


def _as_words(flag: str, option: click.Option, value: object) -> bool | str | list[str]:
    """Convert a plan file's value to command-line text, so that the flag's own checks apply."""
    if option.is_flag:
        if not isinstance(value, bool):
            raise click.BadParameter(f"{flag} must be true or false, not {value!r}.")
        return value
    if isinstance(value, Mapping):
        if not option.multiple or "=" not in (option.metavar or ""):
            raise click.BadParameter(f"{flag} takes no table of columns. Write {flag} = ...")
        return [text for name, each in value.items() for text in _for_column(flag, name, each)]
    texts = _as_texts(flag, value)
    if isinstance(value, list) and (flag == "fill" or (texts and flag in ("features", "include"))):
        texts = [joined(texts)]
    if option.multiple:
        # `na = []` becomes --na "", since no text at all would mean the default tokens.
        return texts or [""] * (flag == "na")
    if len(texts) != 1:
        raise click.BadParameter(f"{flag} takes one value, not {value!r}.")
    return texts[0]


def _for_column(flag: str, name: str, value: object) -> list[str]:
    """Spell an entry such as `where.arm = ["A", "B"]` as it would be typed."""
    if isinstance(value, Mapping) and len(value) == 1:
        raise click.BadParameter(
            f"{flag} takes text or numbers for {name!r}, not a table. A name with a dot needs "
            f'quotes, as in {flag}."{printable(".".join([name, *value]))}".'
        )
    texts = _as_texts(flag, value)
    if flag in ("bin", "regroup"):
        return [f"{name}={text}" for text in texts]
    if not texts or (flag == "blank" and len(texts) > 1):
        raise click.BadParameter(f"{flag} cannot take {value!r} for {name!r}. Give a label.")
    is_list = isinstance(value, list) and flag != "blank"
    return [assignment(name, joined(texts) if is_list else texts[0])]


def _as_texts(flag: str, value: object) -> list[str]:
    values = value if isinstance(value, list) else [value]
    if any(isinstance(each, list | Mapping) for each in values):
        raise click.BadParameter(f"{flag} takes text or numbers, not {values!r}.")
    # Write TRUE and FALSE, as the file readers do, so that the labels match.
    return [str(each).upper() if isinstance(each, bool) else str(each) for each in values]
