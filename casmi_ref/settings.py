"""The parameters of a selection, checked once (ERR-3)."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Set
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, Literal, Self, TypeVar, get_args

import numpy as np
from attrs import asdict, field, fields_dict, frozen

from casmi_ref.errors import ParameterError
from casmi_ref.method.baselines import Baseline, Estimator
from casmi_ref.pickles import fills_new_fields

Function = TypeVar("Function", bound=Callable[..., Any])
Engine = Literal["fast", "plain"]
MissingRule = Literal["category", "pairwise", "listwise"]
Method = Literal["casmi", Baseline]
BASELINES: tuple[Baseline, ...] = get_args(Baseline)
METHODS: tuple[Method, ...] = get_args(Method)
MISSING_RULES: tuple[MissingRule, ...] = get_args(MissingRule)
ESTIMATORS: tuple[Estimator, ...] = get_args(Estimator)
ENGINES: tuple[Engine, ...] = get_args(Engine)
# The settings that `select` also takes by position, after X and y.
POSITIONAL = ("alpha", "u", "n_features", "missing", "method", "calibrated", "seed")
_LEAST_CALIBRATED_ALPHA = 1e-4


def checked_exponent(u: Any) -> float:
    """u, if it is finite and above 0."""
    if not 0 < _as_double(u) < math.inf:
        raise ParameterError(f"u must be a finite number above 0, such as 1, not {u!r}.")
    return float(u)


def checked_share(name: str, value: Any) -> float:
    """The value, if it is above 0 and at most 1."""
    if not 0 < _as_double(value) <= 1:
        raise ParameterError(f"{name} must be a number above 0 and at most 1, not {value!r}.")
    return float(value)


def checked_whole(name: str, value: Any, least: int = 1) -> int:
    """The value, if it is a whole number from `least`."""
    if not (_is_number(value) and isinstance(value, Integral) and int(value) >= least):
        raise ParameterError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def checked_choice(name: str, value: Any, choices: tuple[str, ...]) -> Any:
    """The choice that the value names, in either letter case."""
    if not isinstance(value, str) or value.lower() not in choices:
        raise ParameterError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
    return value.lower()


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _as_double(value: Any) -> float:
    """NaN, which is in no range, for what is not a number or is too large for a double."""
    try:
        return float(value) if _is_number(value) else math.nan
    except OverflowError:
        return math.nan


def _alpha(value: float) -> float:
    return checked_share("alpha", value)


def _n_features(value: int | None) -> int | None:
    return None if value is None else checked_whole("n_features", value)


def _max_features(value: int | None) -> int | None:
    return None if value is None else checked_whole("max_features", value)


def _max_score(value: float | None) -> float | None:
    return None if value is None else checked_share("max_score", value)


def _seed(value: int) -> int:
    return checked_whole("seed", value, least=0)


def checked_missing_rule(value: str) -> Any:
    """The rule for missing values that the value names."""
    return checked_choice("missing", value, MISSING_RULES)


def _method(value: str) -> Any:
    return checked_choice("method", value, METHODS)


def _estimator(value: str | None) -> Any:
    return None if value is None else checked_choice("estimator", value, ESTIMATORS)


def _engine(value: str) -> Any:
    return checked_choice("engine", value, ENGINES)


def _fill(value: str | Iterable[str] | None) -> Any:
    if value is None:
        return None
    if isinstance(value, str):
        return checked_choice("fill, unless it is a list of feature names,", value, BASELINES)
    if not isinstance(value, Iterable) or isinstance(value, Set):
        raise ParameterError(f"fill must be a baseline or a list of feature names, not {value!r}.")
    return tuple(dict.fromkeys(map(str, value)))


def _flag(value: bool) -> bool:
    return bool(value) if isinstance(value, np.bool_) else value


def _include(value: str | Iterable[str] | None) -> tuple[str, ...]:
    names = [value] if isinstance(value, str | Integral) else () if value is None else value
    is_list = isinstance(names, Iterable) and not isinstance(names, Set)
    names = list(names) if is_list else []
    if not is_list or not all(isinstance(name, str | Integral) for name in names):
        raise ParameterError(f"include must be a list of feature names, in order, not {value!r}.")
    return tuple(dict.fromkeys(map(str, names)))


@fills_new_fields
@frozen(kw_only=True)
class Settings:
    """The settings of a selection. Every function and flag that takes one gets it from here.

    Parameters
    ----------
    alpha : float
        The level of the screen (section 3.1), or of the calibrated test. 1 passes every feature.
    u : float
        The exponent of the coverage (section 5). A larger one selects fewer features.
    n_features : int, optional
        Select this many, going past the natural stop if need be (Choice 1 of section 3.2).
    missing : {"category", "pairwise", "listwise"}
        Whether a missing feature cell is a level, leaves its row out of the tables that need it,
        or leaves its row out altogether.
    method : {"casmi", "mim", "jmi", "cmim", "mrmr", "disr", "njmim"}
        CASMI, or one of the paper's baselines, which need `n_features`.
    estimator : {"plugin", "z"}, optional
        A baseline's entropy. The default is the plug-in; Hz is an extension.
    fill : str or list of str, optional
        A baseline, or feature names, from which to reach `n_features` instead (Choice 2).
    max_features : int, optional
        Stop after this many features at the latest.
    max_score : float, optional
        Stop once the score is at least this.
    calibrated : bool
        Replace the screen by a permutation test at each step (an extension).
    seed : int
        The seed of that test, and of every other random draw.
    include : list of str
        Features that must be in, such as treatment or age. They are the first steps, and count
        towards `n_features`. Later steps are conditional on them (an extension).
    auto : bool
        First bin measurements, pool rare levels and leave out identifiers and dates, by rules that
        never look at a column's association with the outcome (an extension).
    engine : {"fast", "plain"}
        "plain" counts and scores by the short functions of `casmi_ref.method` alone. It makes the
        same decisions, so it is no part of a comparison, of the JSON or of a record.

    Examples
    --------
    >>> Settings(calibrated=True, include=["age"]).extensions
    ('calibrated', 'include')
    """

    alpha: float = field(default=0.1, converter=_alpha)
    u: float = field(default=1.0, converter=checked_exponent)
    n_features: int | None = field(default=None, converter=_n_features)
    missing: MissingRule = field(default="category", converter=checked_missing_rule)
    method: Method = field(default="casmi", converter=_method)
    estimator: Estimator | None = field(default=None, converter=_estimator)
    fill: Baseline | tuple[str, ...] | None = field(default=None, converter=_fill)
    max_features: int | None = field(default=None, converter=_max_features)
    max_score: float | None = field(default=None, converter=_max_score)
    calibrated: bool = field(default=False, converter=_flag)
    seed: int = field(default=0, converter=_seed)
    include: tuple[str, ...] = field(default=(), converter=_include)
    auto: bool = field(default=False, converter=_flag)
    engine: Engine = field(default="fast", converter=_engine, eq=False, repr=False)

    @classmethod
    def from_keywords(cls, given: Mapping[str, Any]) -> Self:
        """The settings of a function that passes on its keywords."""
        if unknown := [name for name in given if name not in fields_dict(cls)]:
            raise ParameterError(
                f"{unknown[0]!r} is not a setting. They are {', '.join(fields_dict(cls))}."
            )
        return cls(**given)

    def __attrs_post_init__(self) -> None:
        for name in ("calibrated", "auto"):
            if not isinstance(value := getattr(self, name), bool):
                raise ParameterError(f"{name} must be True or False, not {value!r}.")
        for name in ("n_features", "max_features"):
            if (most := getattr(self, name)) and most < len(self.include):
                raise ParameterError(
                    f"{name} is {most}, but it counts the {len(self.include)} included features "
                    "too. Raise it, or include fewer."
                )
        if self.calibrated and self.alpha < _LEAST_CALIBRATED_ALPHA:
            raise ParameterError(
                f"alpha = {self.alpha:g} would take over 100,000 permutations a step. "
                f"Calibrated selection needs {_LEAST_CALIBRATED_ALPHA:g} or more."
            )
        self._check_method()

    def _check_method(self) -> None:
        if self.method != "casmi":
            if self.n_features is None:
                raise ParameterError(f"{self.method} does not stop by itself. Give n_features.")
            for name in ("fill", "max_score", "calibrated"):
                if getattr(self, name):
                    raise ParameterError(f"{name} is for casmi, not {self.method}. Leave it out.")
        elif self.fill is not None and self.n_features is None:
            raise ParameterError("fill needs to know how many features to reach. Give n_features.")
        elif self.estimator == "plugin" and not isinstance(self.fill, str):
            raise ParameterError("casmi always uses Hz. Leave estimator out, or name a baseline.")

    @property
    def permutations(self) -> int:
        """How many a calibrated step takes: enough for ten p-values up to alpha (EXT-3)."""
        return max(200, math.ceil(10 / Fraction(self.alpha))) - 1

    @property
    def extensions(self) -> tuple[str, ...]:
        """What these settings ask for that is not in the paper."""
        ranks = self.method != "casmi" or isinstance(self.fill, str)
        used = {
            "calibrated": self.calibrated,
            "hz_baseline": ranks and self.estimator == "z",
            "include": self.include,
            "auto": self.auto,
        }
        return tuple(name for name, is_used in used.items() if is_used)

    def to_dict(self) -> dict[str, Any]:
        """The settings as JSON values. `include` and `auto` appear only where they are used."""
        left_out = {"engine", *(name for name in ("include", "auto") if not getattr(self, name))}
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in asdict(self, recurse=False).items()
            if name not in left_out
        }


def takes_settings(function: Function) -> Function:
    """Spell out a function's `*positional` and `**settings` for `help` and for scikit-learn."""
    signature, kinds = inspect.signature(function), inspect.Parameter
    own = list(signature.parameters.values())
    by_position = POSITIONAL if any(each.kind is kinds.VAR_POSITIONAL for each in own) else ()
    settings = fields_dict(Settings)
    spelled_out = [
        kinds(
            name,
            kinds.POSITIONAL_OR_KEYWORD if name in by_position else kinds.KEYWORD_ONLY,
            default=settings[name].default,
            annotation=settings[name].type,
        )
        for name in dict.fromkeys([*by_position, *settings])
    ]
    before = [each for each in own if each.kind is kinds.POSITIONAL_OR_KEYWORD]
    after = [each for each in own if each.kind is kinds.KEYWORD_ONLY]
    vars(function)["__signature__"] = signature.replace(parameters=before + spelled_out + after)
    return function
