"""`--plan FILE.toml`: a command's flags from a file."""

import tomllib
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import click

from casmi_ref.common.text import listed, printable
from casmi_ref.data.preparation.spelling import assignment, joined

_LARGEST_PLAN = 10_000_000  # In bytes.
_LISTS_OF_NAMES = ("features", "include")


def use_plan(context: click.Context, _: click.Parameter, path: Path | None) -> Path | None:
    """Make the plan's entries the defaults of the flags, so that those on the line win."""
    if path is None:
        return None
    options, defaults, passed_over = _options(context.command), {}, []
    for key, value in _entries(path).items():
        flag = key.replace("_", "-")
        if flag in options:
            if options[flag].name in defaults:
                raise click.BadParameter(f"It gives {flag} twice. Keep one.")
            defaults[options[flag].name or ""] = _as_typed(flag, options[flag], value)
        elif flag in _flags_of_analyses(context):
            passed_over.append(flag)
        else:
            close = get_close_matches(flag, options, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else "--help lists them."
            raise click.BadParameter(f"{key!r} is not a flag of this command. {hint}")
    if passed_over:
        note = f"Note: this command does not take the plan's {listed(passed_over, 20)}."
        click.echo(printable(note), err=True)
    context.default_map = defaults
    return path


def _entries(path: Path) -> dict[str, Any]:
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


def _options(command: click.Command) -> dict[str, click.Option]:
    return {
        flag.removeprefix("--"): option
        for option in command.params
        if isinstance(option, click.Option) and option.name != "plan"
        for flag in option.opts
        if flag.startswith("--")
    }


def _flags_of_analyses(context: click.Context) -> set[str]:
    """The flags of every command that takes a plan, since one plan may serve several."""
    root = context.find_root()
    if not isinstance(group := root.command, click.Group):
        return set()
    commands = filter(None, (group.get_command(root, name) for name in group.list_commands(root)))
    planned = (each for each in commands if any(option.name == "plan" for option in each.params))
    return {flag for command in planned for flag in _options(command)}


def _as_typed(flag: str, option: click.Option, value: Any) -> Any:
    """The value as a command line would give it, so that the flag's own checks apply."""
    if option.is_flag:
        if not isinstance(value, bool):
            raise click.BadParameter(f"{flag} must be true or false, not {value!r}.")
        return value
    if isinstance(value, Mapping):
        if not option.multiple or "=" not in (option.metavar or ""):
            raise click.BadParameter(f"{flag} takes no table of columns. Write {flag} = ...")
        return [text for name, each in value.items() for text in _for_column(flag, name, each)]
    texts = _texts(flag, value if isinstance(value, list) else [value])
    if isinstance(value, list) and flag in _LISTS_OF_NAMES and texts:
        texts = [joined(texts)]
    if option.multiple:
        # No tokens at all is spelled on the line as one empty token.
        return texts or [""] * (flag == "na")
    if flag == "fill":
        return joined(texts) if isinstance(value, list) else texts[0]
    if len(texts) != 1:
        raise click.BadParameter(f"{flag} takes one value, not {value!r}.")
    return texts[0]


def _for_column(flag: str, name: str, value: Any) -> list[str]:
    if isinstance(value, Mapping) and len(value) == 1:
        raise click.BadParameter(
            f"{flag} takes text or numbers for {name!r}, not a table. A name with a dot needs "
            f'quotes, as in {flag}."{printable(".".join([name, *value]))}".'
        )
    texts = _texts(flag, value if isinstance(value, list) else [value])
    if flag in ("bin", "regroup"):
        return [f"{name}={text}" for text in texts]
    is_list = isinstance(value, list) and (flag != "blank" or len(texts) != 1)
    if is_list and (flag == "blank" or not texts):
        raise click.BadParameter(f"{flag} cannot take {value!r} for {name!r}. Give a label.")
    return [assignment(name, joined(texts) if is_list else texts[0])]


def _texts(flag: str, values: Iterable[Any]) -> list[str]:
    values = list(values)
    if any(isinstance(value, list | Mapping) for value in values):
        raise click.BadParameter(f"{flag} takes text or numbers, not {values!r}.")
    # A file's true and false are read as the labels TRUE and FALSE.
    return [str(value).upper() if isinstance(value, bool) else str(value) for value in values]
