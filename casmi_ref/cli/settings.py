"""The flags that set a selection's parameters, shared by the commands that select."""

import re
from collections.abc import Callable
from functools import wraps
from typing import Any

import click
from attrs import fields_dict

from casmi_ref.cli.reading import Reading
from casmi_ref.cli.reading_flags import Command, with_flags
from casmi_ref.common.errors import ParameterError
from casmi_ref.data.preparation.cohort import MISSING_RULES
from casmi_ref.extensions.held_out.folds import DEFAULT_FOLDS
from casmi_ref.selection.settings import BASELINES, ENGINES, ESTIMATORS, METHODS, Settings

_DEFAULTS = Settings()
# A setting as an error names it: first in the message, or anywhere if it cannot be a plain word.
_NAMED = re.compile(rf"^(?:{'|'.join(fields_dict(Settings))})\b|\b(?:n_features|max_score)\b")


def _option(
    flag: str, kind: Any, text: str, metavar: str | None = None
) -> Callable[[Command], Command]:
    default = getattr(_DEFAULTS, flag.removeprefix("--").replace("-", "_"))
    return click.option(
        flag, type=kind, default=default, show_default=True, help=text, metavar=metavar
    )


def _choice(names: tuple[str, ...]) -> click.Choice[str]:
    return click.Choice(names, case_sensitive=False)


def _ranking(reading: Reading, text: str | None) -> str | list[str] | None:
    if text is None or text.lower() in BASELINES:
        return text
    return [name.strip() for name in reading.names_in([text]) if name.strip()]


def _included(reading: Reading) -> list[str]:
    """The names in the lists of `--include`, split as those of `--exclude` are."""
    names = reading.names_in(text for text in reading.include if text.strip())
    if reading.include and not names:
        raise click.UsageError("--include names no feature. Give names, as in age,sex.")
    return names


u_option = _option("--u", float, "Exponent of the coverage; larger selects fewer.", "U")
missing_option = _option("--missing", _choice(MISSING_RULES), "What a missing feature cell means.")
workers_option = click.option(
    "--workers", default=1, show_default=True, metavar="N", help="Processes; no result changes."
)
folds_option = click.option(
    "--folds",
    type=click.IntRange(min=2),
    default=DEFAULT_FOLDS,
    show_default=True,
    metavar="K",
    help="How many folds to hold out in turn.",
)
_METHOD_OPTION = _option(
    "--method", _choice(METHODS), "CASMI, or a baseline, which needs --n-features."
)
_OPTIONS = (
    _option("--alpha", float, "Level of the screen, or of --calibrated; 1 passes all.", "A"),
    u_option,
    missing_option,
    _option("--n-features", int, "Select this many, past the natural stop if need be.", "D"),
    click.option(
        "--fill",
        metavar="RANKING",
        help="Reach --n-features from a baseline, or from features listed as a,b,c.",
    ),
    _option("--max-features", int, "Stop after this many features at the latest.", "D"),
    _option("--max-score", float, "Stop once the score is at least this.", "S"),
    _option("--estimator", _choice(ESTIMATORS), "A baseline's entropy: plug-in (default) or Hz."),
    click.option(
        "--calibrated", is_flag=True, help="Test each step by permutation (an extension)."
    ),
    click.option(
        "--include",
        multiple=True,
        metavar="A,B",
        help="Start from these features (an extension).",
    ),
    _option("--seed", int, "Seed of the permutations, subsamples and folds.", "S"),
    _option("--engine", _choice(ENGINES), "plain uses the paper's short functions alone; slower."),
)


def _settings(given: dict[str, Any]) -> Settings:
    try:
        return Settings(**given)
    except ParameterError as error:
        with_flags = _NAMED.sub(lambda name: "--" + name[0].replace("_", "-"), str(error))
        raise ParameterError(with_flags) from error


def settings_options(command: Command) -> Command:
    """Give a command every flag of `Settings`, and hand it them as `settings`."""
    return _METHOD_OPTION(casmi_options(command))


def casmi_options(command: Command) -> Command:
    """The same without `--method`, for a command that runs every method."""

    @wraps(command)
    def with_settings(*arguments: Any, **options: Any) -> Any:
        given = {name: options.pop(name) for name in fields_dict(Settings) if name in options}
        # --auto is a flag of the data, which the settings only echo.
        given["auto"] = options["reading"].as_typed.auto
        given["include"] = _included(options["reading"])
        given["fill"] = _ranking(options["reading"], given["fill"])
        return command(*arguments, settings=_settings(given), **options)

    return with_flags(with_settings, *_OPTIONS)
