"""The settings of a selection, and the checks on their values (ERR-3)."""

import math
from collections.abc import Iterable, Iterator, Set
from fractions import Fraction
from numbers import Integral
from typing import Literal, Self, TypedDict, get_args

from attrs import asdict, field, fields_dict, frozen

from casmi_ref._compat import fills_new_fields
from casmi_ref.common.errors import (
    TRUE_OR_FALSE,
    ParameterError,
    as_double,
    as_list,
    checked_choice,
    checked_share,
    checked_whole,
    plain_truth,
)
from casmi_ref.common.results import Json
from casmi_ref.data.dataset import HasShape
from casmi_ref.data.preparation.cohort import MISSING_RULES, MissingRule
from casmi_ref.method.baselines import Baseline, Estimator

Engine = Literal["fast", "plain"]
Method = Literal["casmi", Baseline]
# `fill` is a baseline's name or a list of features. Sequence[str] cannot stand for the list,
# because it matches any str, and a type checker would then accept a misspelt baseline.
Fill = Baseline | list[str] | list[int] | tuple[str | int, ...] | Iterator[str] | HasShape
Include = str | int | Iterable[str | int]
BASELINES: tuple[Baseline, ...] = get_args(Baseline)
METHODS: tuple[Method, ...] = get_args(Method)
ESTIMATORS: tuple[Estimator, ...] = get_args(Estimator)
ENGINES: tuple[Engine, ...] = get_args(Engine)
_LEAST_CALIBRATED_ALPHA = 1e-4


def checked_exponent(u: float) -> float:
    """Return u as a float, if it is finite and above 0."""
    if not 0 < as_double(u) < math.inf:
        raise ParameterError(f"u must be a finite number above 0, such as 1, not {u!r}.")
    return float(u)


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


def _missing(value: MissingRule) -> MissingRule:
    return checked_choice("missing", value, MISSING_RULES)


def _method(value: Method) -> Method:
    return checked_choice("method", value, METHODS)


def _estimator(value: Estimator | None) -> Estimator | None:
    return None if value is None else checked_choice("estimator", value, ESTIMATORS)


def _engine(value: Engine) -> Engine:
    return checked_choice("engine", value, ENGINES)


def _fill(value: Fill | None) -> Baseline | tuple[str, ...] | None:
    if value is None:
        return None
    if isinstance(value, str):
        return checked_choice("fill, unless it is a list of feature names,", value, BASELINES)
    if not isinstance(value, Iterable) or isinstance(value, Set):
        raise ParameterError(f"fill must be a baseline or a list of feature names, not {value!r}.")
    return tuple(dict.fromkeys(map(str, value)))


def _include(value: Include | None) -> tuple[str, ...]:
    names = [] if value is None else as_list(value)
    if isinstance(value, Set) or not all(isinstance(name, str | Integral) for name in names):
        raise ParameterError(f"include must be a list of feature names, in order, not {value!r}.")
    return tuple(dict.fromkeys(map(str, names)))


class SettingsKeywords(TypedDict, total=False):
    """The fields of `Settings` as keywords, so that a type checker can check `**settings`."""

    alpha: float
    u: float
    n_features: int | None
    missing: MissingRule
    method: Method
    estimator: Estimator | None
    fill: Fill | None
    max_features: int | None
    max_score: float | None
    calibrated: bool
    seed: int
    include: Include | None
    auto: bool
    engine: Engine


@fills_new_fields
@frozen(kw_only=True)
class Settings:
    """The settings of a selection. The defaults are the paper's method.

    Parameters
    ----------
    alpha : float
        The significance level of the screen (section 3.1), or of the calibrated test. With 1,
        every feature passes.
    u : float
        The exponent of the sample coverage in the score (section 5). A larger one tends to select
        fewer features.
    n_features : int, optional
        Select this many features, even if the score stops rising first (Choice 1 of section 3.2).
    missing : {"category", "pairwise", "listwise"}
        How to treat a missing feature value. It is one more level ("category"), or its row is left
        out of the tables that need it ("pairwise"), or out of the whole analysis ("listwise").
    method : {"casmi", "mim", "jmi", "cmim", "mrmr", "disr", "njmim"}
        CASMI, or one of the paper's baselines, which need `n_features`.
    estimator : {"plugin", "z"}, optional
        The entropy estimator of a baseline. The default is the plug-in; Hz ("z") is an extension.
    fill : str or list of str, optional
        A baseline, or a ranked list of features. If the score stops rising before `n_features`, the
        remaining features come from this ranking (Choice 2 of section 3.2).
    max_features : int, optional
        Select at most this many features.
    max_score : float, optional
        Stop once the score is at least this.
    calibrated : bool
        Replace the screen by a permutation test at each step (an extension).
    seed : int
        The seed of the permutation test, and of every other random draw.
    include : list of str
        Features that must be selected, such as treatment or age. They are the first steps, and
        count towards `n_features`. Later steps are conditional on them (an extension).
    auto : bool
        First bin measurements, pool rare levels and leave out identifiers and dates, by rules that
        never look at a column's association with the outcome (an extension).
    engine : {"fast", "plain"}
        "plain" counts tables and computes scores with the short functions of `casmi_ref.method`.
        The permutation test and the search for leaks use the fast engine either way. Both engines
        make the same decisions, so this setting is ignored when results are compared, and is not
        in the JSON or in a record.

    Raises
    ------
    ParameterError
        If a setting is out of range, or conflicts with another.

    See Also
    --------
    select : Takes these settings as keywords.

    Examples
    --------
    >>> Settings(calibrated=True, include=["age"]).extensions
    ('calibrated', 'include')
    """

    alpha: float = field(default=0.1, converter=_alpha)
    u: float = field(default=1.0, converter=checked_exponent)
    n_features: int | None = field(default=None, converter=_n_features)
    missing: MissingRule = field(default="category", converter=_missing)
    method: Method = field(default="casmi", converter=_method)
    estimator: Estimator | None = field(default=None, converter=_estimator)
    fill: Baseline | tuple[str, ...] | None = field(default=None, converter=_fill)
    max_features: int | None = field(default=None, converter=_max_features)
    max_score: float | None = field(default=None, converter=_max_score)
    calibrated: bool = field(default=False, converter=plain_truth, validator=TRUE_OR_FALSE)
    seed: int = field(default=0, converter=_seed)
    include: tuple[str, ...] = field(default=(), converter=_include)
    auto: bool = field(default=False, converter=plain_truth, validator=TRUE_OR_FALSE)
    engine: Engine = field(default="fast", converter=_engine, eq=False, repr=False)

    @classmethod
    def from_keywords(cls, given: SettingsKeywords) -> Self:
        """Make the settings from the keywords of a function, and refuse any that is unknown."""
        if unknown := [name for name in given if name not in fields_dict(cls)]:
            raise ParameterError(
                f"{unknown[0]!r} is not a setting. They are {', '.join(fields_dict(cls))}."
            )
        return cls(**given)

    def __attrs_post_init__(self) -> None:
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
        """The number of permutations in a calibrated step (EXT-3)."""
        return max(200, math.ceil(10 / Fraction(self.alpha))) - 1

    @property
    def extensions(self) -> tuple[str, ...]:
        """The names of the settings in use that go beyond the paper."""
        ranks = self.method != "casmi" or isinstance(self.fill, str)
        used = {
            "calibrated": self.calibrated,
            "hz_baseline": ranks and self.estimator == "z",
            "include": self.include,
            "auto": self.auto,
        }
        return tuple(name for name, is_used in used.items() if is_used)

    def to_dict(self) -> Json:
        """Return the settings as JSON values. `include` and `auto` appear only if used."""
        left_out = {"engine", *(name for name in ("include", "auto") if not getattr(self, name))}
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in asdict(self, recurse=False).items()
            if name not in left_out
        }
