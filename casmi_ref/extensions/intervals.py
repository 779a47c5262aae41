"""Normal intervals for kappa and the score, as the authors' R package gives them (EXT-8)."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np
from attrs import frozen
from scipy.special import erfinv

from casmi_ref.data.preparation.missing import apply_missing_rule
from casmi_ref.engine.counting import join, no_joint, prepare, tally
from casmi_ref.engine.scorer import factors, scores
from casmi_ref.engine.weights import Integers
from casmi_ref.errors import ParameterError
from casmi_ref.method.table import MISSING, Codes, Floats, Sample
from casmi_ref.notices import Notice
from casmi_ref.results.intervals import Interval, IntervalsFacts
from casmi_ref.selection import spelled_as
from casmi_ref.settings import Settings
from casmi_ref.wording.intervals import intervals_text
from casmi_ref.wording.printed import Printed
from casmi_ref.wording.text import listed

__all__ = ["Interval", "Intervals", "half_width", "intervals_of"]

_CANCELLED = 1e-12  # what rounding can leave of a g that is 0, as a share of its terms


@frozen(kw_only=True)
class Intervals(IntervalsFacts, Printed):
    """Normal intervals for some features. `intervals` makes it.

    Attributes
    ----------
    kappas : tuple of Interval
        The kappa of each feature alone.
    score : Interval or None
        The score of all together, if there are any.
    outcome, level, notices
        What was analysed, and the nominal coverage.

    Examples
    --------
    >>> from casmi_ref import intervals
    >>> intervals({"smoker": list("yn" * 20)}, [1, 0] * 20, ["smoker"]).score.estimate
    1.0
    """

    def as_text(self) -> str:
        """The table of intervals, and how far to trust it."""
        return intervals_text(self)


def intervals_of(
    sample: Sample,
    settings: Settings,
    features: Iterable[str],
    level: float = 0.95,
    notices: Sequence[Notice] = (),
) -> Intervals:
    """The intervals of these features of coded data, under the settings' `u` and `missing`."""
    if not (isinstance(level, Real) and 0 < level < 1):
        raise ParameterError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")
    sample, dropped = apply_missing_rule(sample, settings.missing)
    columns, z = _columns(sample, features), math.sqrt(2) * float(erfinv(float(level)))
    kernel, names = prepare(sample.features[columns]), [sample.names[c] for c in columns]
    kappas, score = [], None
    joint = nothing = no_joint(kernel)
    for position, (name, codes) in enumerate(zip(names, kernel.features, strict=True)):
        alone = tally(kernel, np.array([position]), nothing, sample.outcome)
        kappa, _, n = factors(alone, 0, kernel.weights)
        kappas.append(Interval((name,), n, kappa, half_width(codes, sample.outcome, z)))
        joint = join(joint, codes)
    if names:
        together = tally(kernel, np.array([0]), joint, sample.outcome)
        estimate = float(scores(together, kernel.weights, settings.u)[0])
        width = half_width(joint, sample.outcome, z)
        score = Interval(tuple(names), int(together.n[0]), estimate, width)
    return Intervals(
        outcome=sample.outcome_name,
        level=float(level),
        kappas=tuple(kappas),
        score=score,
        notices=(*notices, *dropped, *_unavailable(kappas, score)),
    )


def half_width(x: Codes, y: Codes, z: float) -> float | None:
    """`z sqrt(sum p_ij g_ij^2 / n)` over the observed cells, or None where every g_ij is 0."""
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
    """Logarithms that keep their digits near 0, where a table is nearly independent."""
    return np.where(2 * above < below, np.log(above / below), np.log1p((above - below) / below))


def _columns(sample: Sample, features: Iterable[str]) -> list[int]:
    names = list(features) if isinstance(features, Iterable) else [features]
    names = [features] if isinstance(features, str) else names
    names = [spelled_as(name, sample.names) for name in names]
    if unknown := [repr(name) for name in names if name not in sample.names]:
        raise ParameterError(
            f"There is no feature {listed(unknown)}. Give names among {listed(sample.names)}."
        )
    return [sample.names.index(name) for name in dict.fromkeys(names)]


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
