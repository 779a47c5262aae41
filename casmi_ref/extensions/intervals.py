"""Normal intervals for kappa and the score, as the authors' R package gives them (EXT-8)."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np
from attrs import asdict, evolve, field, frozen
from scipy.special import erfinv

from casmi_ref.common.errors import ParameterError
from casmi_ref.common.notices import Notice
from casmi_ref.common.results import Json, Result
from casmi_ref.common.text import NO_LABELS, FileLabels, TextTable, listed, paragraph, text_table
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.preparation.cohort import Cohort, MissingRule
from casmi_ref.data.preparation.steps import Preparation
from casmi_ref.engine.counting import join, make_kernel, no_joint, tally
from casmi_ref.engine.scorer import factors, scores
from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import MISSING, Codes, Floats
from casmi_ref.selection.plan import plan_call
from casmi_ref.selection.result import Selection, settings_of
from casmi_ref.selection.runner import exact_columns

INTERVAL_CAVEAT = (
    "These are large-sample intervals. They ignore the estimates' bias on sparse tables, and any "
    "selection on the same rows. So they can miss the true value far more often than their level "
    "says."
)
_CANCELLED = 1e-12  # A gradient this small, relative to its terms, is only rounding error.


@frozen
class Interval:
    """An estimate, with its normal interval.

    Attributes
    ----------
    features, n
        The features, which are taken jointly, and the number of rows used.
    estimate : float
        Their kappa, or their score.
    half_width, low, high : float or None
        The interval. There is none where the estimated variance is 0.

    Examples
    --------
    >>> Interval(("smoker",), 40, 0.5, 0.25).low
    0.25
    """

    features: tuple[str, ...]
    n: int
    estimate: float
    half_width: float | None

    @property
    def low(self) -> float | None:
        """The lower end, which is not clipped at 0."""
        return None if self.half_width is None else self.estimate - self.half_width

    @property
    def high(self) -> float | None:
        """The upper end, which is not clipped at 1."""
        return None if self.half_width is None else self.estimate + self.half_width

    def to_dict(self) -> Json:
        """Return the interval as JSON values."""
        return asdict(self) | {"features": list(self.features), "low": self.low, "high": self.high}


@frozen(kw_only=True)
class Intervals(Result):
    """The result of `intervals`: normal confidence intervals for some features.

    Attributes
    ----------
    kappas : tuple of Interval
        The kappa of each feature alone.
    score : Interval or None
        The score of all the features together, or None if there are no features.
    outcome, level, notices
        The outcome's name, the nominal confidence level, and the notices.

    Examples
    --------
    >>> from casmi_ref import intervals
    >>> intervals({"smoker": list("yn" * 20)}, [1, 0] * 20, ["smoker"]).score.estimate
    1.0
    """

    outcome: str
    level: float
    kappas: tuple[Interval, ...]
    score: Interval | None
    notices: tuple[Notice, ...] = field(repr=False)

    def to_dict(self) -> Json:
        """Return the intervals as JSON values."""
        return {
            "outcome": self.outcome,
            "extensions": ["intervals"],
            "level": self.level,
            "kappas": [kappa.to_dict() for kappa in self.kappas],
            "score": self.score.to_dict() if self.score else None,
            "notices": [notice.to_dict() for notice in self.notices],
        }

    def as_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Write the table of intervals, and say how far to trust it."""
        if self.score is None:
            return "There are no features, and so no intervals."
        heading = (
            f"Nominal {100 * self.level:.10g}% intervals for the outcome {self.outcome} "
            "(an extension of the paper's method)."
        )
        table = text_table(*interval_table(self.kappas, self.score, labels))
        return "\n\n".join([paragraph(heading), table, paragraph(INTERVAL_CAVEAT)])


def intervals(
    X: TableLike,
    y: ColumnLike,
    features: Selection | Iterable[str],
    level: float = 0.95,
    *,
    u: float | None = None,
    missing: MissingRule | None = None,
    preparation: Preparation | None = None,
) -> Intervals:
    """Give normal intervals for each feature's kappa, and for the score of all together (EXT-8).

    Each is `estimate +- z sqrt(sum p_ij g_ij^2 / n)`, where g is the gradient of the plug-in kappa.
    This is an extension, which follows the authors' R package.

    Parameters
    ----------
    X : table
        The table, as in `select`.
    y : column or str
        The outcome's values, or the name of a column of X.
    features : Selection or list of str
        The features. A Selection also supplies its `auto`, and the defaults of `u` and `missing`.
    level : float
        The nominal confidence level, between 0 and 1.
    u : float, optional
        The exponent of the sample coverage in the score.
    missing : {"category", "pairwise", "listwise"}
        How to treat a missing feature value. See `Settings`.
    preparation : casmi_ref.data.Preparation, optional
        Your own filters, bins and choice of columns.

    Returns
    -------
    Intervals
        An interval for each feature, and one for the score.

    Raises
    ------
    DataError
        If `select` cannot use the data.
    ParameterError
        If a feature is unknown, or an argument is out of range.

    See Also
    --------
    validate : Give a lower bound that allows for the selection.

    Notes
    -----
    These are large-sample intervals, which ignore that the features were selected on the same rows.
    On sparse tables they contain the true value far less often than `level` says.

    Examples
    --------
    >>> result = intervals({"smoker": list("yyyynnnn")}, [1, 1, 1, 0, 0, 0, 0, 0], ["smoker"])
    >>> round(result.score.estimate, 4), round(result.score.half_width, 4)
    (0.5137, 0.471)
    """
    settings = settings_of(features, missing)
    settings = settings if u is None else evolve(settings, u=u)
    _, cohort = plan_call(X, y, preparation, settings)
    names = features.selected if isinstance(features, Selection) else features
    return estimate_intervals(cohort, settings.u, names, level)


def estimate_intervals(
    cohort: Cohort, u: float, features: Iterable[str], level: float = 0.95
) -> Intervals:
    """Estimate the intervals of these features of a cohort."""
    if not (isinstance(level, Real) and 0 < level < 1):
        raise ParameterError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")
    sample, z = cohort.sample, math.sqrt(2) * float(erfinv(float(level)))
    columns = exact_columns(sample, features, "features")
    kernel, names = make_kernel(sample.features[columns]), [sample.names[c] for c in columns]
    kappas, score = [], None
    joint = nothing = no_joint(kernel)
    for position, (name, codes) in enumerate(zip(names, kernel.features, strict=True)):
        alone = tally(kernel, np.array([position]), nothing, sample.outcome)
        kappa, _, n = factors(alone, 0, kernel.weights)
        kappas.append(Interval((name,), n, kappa, half_width(codes, sample.outcome, z)))
        joint = join(joint, codes)
    if names:
        together = tally(kernel, np.array([0]), joint, sample.outcome)
        estimate = float(scores(together, kernel.weights, u)[0])
        width = half_width(joint, sample.outcome, z)
        score = Interval(tuple(names), int(together.n[0]), estimate, width)
    return Intervals(
        outcome=sample.outcome_name,
        level=float(level),
        kappas=tuple(kappas),
        score=score,
        notices=cohort.notices + _unavailable(kappas, score),
    )


def half_width(x: Codes, y: Codes, z: float) -> float | None:
    """Return `z sqrt(sum p_ij g_ij^2 / n)` over the observed cells, or None if every g is 0."""
    x, y = x[x != MISSING], y[x != MISSING]
    n = len(y)
    if not n or y.min() == y.max():
        return None
    _, rows, f = np.unique(join(x, y), return_index=True, return_counts=True)
    f_x, f_y = np.bincount(x)[x[rows]], np.bincount(y)[y[rows]]
    pointwise, log_p_y = _log_ratio(f * n, f_x * f_y), _log_ratio(f_y, np.full_like(f_y, n))
    entropy = -math.fsum(f * log_p_y) / n
    kappa = math.fsum(f * pointwise) / n / entropy
    g = (pointwise + kappa * log_p_y) / entropy
    if (abs(g) * entropy <= _CANCELLED * abs(pointwise)).all():
        return None
    return z * math.sqrt(math.fsum(f * g * g)) / n


def _log_ratio(above: Integers, below: Integers) -> Floats:
    """Return ln(above / below), accurately even for ratios near 1, as under near independence."""
    return np.where(2 * above < below, np.log(above / below), np.log1p((above - below) / below))


def _unavailable(kappas: Sequence[Interval], score: Interval | None) -> tuple[Notice, ...]:
    columns = tuple(kappa.features[0] for kappa in kappas if kappa.half_width is None)
    what = ["the score"] if score and score.half_width is None else []
    what += [f"the kappa of {listed(columns)}"] if columns else []
    if not what:
        return ()
    summary = (
        f"There is no interval for {' or '.join(what)}: the estimated variance is 0, as when "
        "features determine the outcome in this sample, or are exactly independent of it. "
        "That does not make the estimate certain."
    )
    return (Notice("degenerate_interval", summary, columns),)


def interval_table(
    kappas: Iterable[Interval], score: Interval, labels: FileLabels, score_name: str = "Score"
) -> TextTable:
    """Make the table of each feature's interval, and then the score's."""
    named = [(f"Kappa of {labels.column(each.features[0])} alone", each) for each in kappas]
    rows = []
    for name, each in (*named, (f"{score_name} of all together", score)):
        ends = ("none" if end is None else f"{end:.4f}" for end in (each.low, each.high))
        rows.append([name, f"{each.estimate:.4f}", *ends, f"{each.n:,}"])
    return ["", "Estimate", "Low", "High", "Rows"], rows, "<>>>>"
