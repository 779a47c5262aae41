"""Measures of held-out prediction (VAL-5 to VAL-7), and comparisons of methods (CMP-1, CMP-2)."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache, partial
from itertools import combinations
from typing import Any

from oracle.arithmetic import Mpf, mp, to_mpf, whole
from oracle.baselines import BASELINES
from oracle.preparation.plan import Prepared
from oracle.tasks import Mapper
from oracle.validation.folds import Folds, folds_of
from oracle.validation.prediction import Distribution, Fold, run_fold

_AUC_TIE = Fraction(1, 10**12)


@dataclass(frozen=True)
class Measures:
    """The held-out measures (VAL-5 to VAL-7). With no included features, `gain` equals `kappa`."""

    n_rows: int
    n_units: int
    n_classes: int
    kappa: Mpf
    standard_error: Mpf
    low: Mpf
    gain: Mpf
    gain_low: Mpf
    seen: Fraction | None
    auc: Fraction | None


@dataclass(frozen=True)
class Validation(Measures):
    """The measures of a cross-validation. `selections` has each fold's features (VAL-3)."""

    coverage: Fraction | None
    selections: tuple[tuple[str, ...], ...]
    frequencies: dict[str, Fraction]


@dataclass(frozen=True)
class Compared:
    """One method's cross-validation, and how it compares with the reference method (CMP-2)."""

    validation: Validation
    difference: Mpf
    interval: tuple[Mpf, Mpf]
    size: Fraction
    stability: Fraction


def validate(
    prepared: Prepared,
    folds: int = 10,
    *,
    missing: str = "category",
    mapper: Mapper = map,
    **settings: Any,
) -> Validation:
    """Prepare and select again without each fold, and predict its rows.

    The settings are those of `oracle.select`. `mapper` is given one task for each fold.
    """
    split = folds_of(prepared, whole(folds, "folds"), missing, settings.get("seed", 0))
    tasks = [(fold, settings) for fold in range(folds)]
    return _validation(split, list(mapper(partial(run_fold, prepared, split, missing), tasks)))


def compare(
    prepared: Prepared,
    folds: int = 10,
    *,
    missing: str = "category",
    calibrated: bool = False,
    estimator: str | None = None,
    **settings: Any,
) -> dict[str, Compared]:
    """Validate CASMI, calibrated CASMI and the six baselines on the same folds (CMP-1)."""
    split = folds_of(prepared, whole(folds, "folds"), missing, settings.get("seed", 0))

    def run(each_folds_settings: Iterable[Mapping[str, Any] | None]) -> list[Fold]:
        return [run_fold(prepared, split, missing, task) for task in enumerate(each_folds_settings)]

    own = settings | ({"estimator": estimator} if isinstance(settings.get("fill"), str) else {})
    runs = {"casmi": run([own] * folds), "calibrated": run([own | {"calibrated": True}] * folds)}
    reference = runs["calibrated" if calibrated else "casmi"]
    for method in BASELINES:
        shared = {"method": method, "estimator": estimator, "include": settings.get("include", ())}
        sizes = (len(fold.selected) for fold in reference)
        runs[method] = run(shared | {"n_features": size} if size else None for size in sizes)
    return {name: _compared(split, each, reference) for name, each in runs.items()}


def student_quantile(probability: Fraction, df: int) -> Mpf:
    """Return the quantile of Student's t distribution, for a probability above one half."""

    def excess(t: Mpf) -> Mpf:
        inside = mp.betainc(0.5, mp.mpf(df) / 2, 0, t * t / (df + t * t), regularized=True)
        return inside - to_mpf(2 * probability - 1)

    # Use Newton's method from the normal quantile. `excess` is concave, so no step overshoots.
    t = mp.sqrt(2) * mp.erfinv(to_mpf(2 * probability - 1))
    scale = 2 / (mp.sqrt(df) * mp.beta(0.5, mp.mpf(df) / 2))
    while abs(step := excess(t) / (scale * (1 + t * t / df) ** (-(df + 1) / 2))) > 1e-65:
        t -= step
    return t


def measures_of(split: Folds, folds: Sequence[Fold]) -> Measures:
    """Measure the predictions of all the folds together."""
    rows = [(each, fold.base) for fold in folds for each in fold.predictions.values()]
    gains, losses = _gains_and_losses(split.units, folds)
    kappa, residuals, error = _ratio(gains, losses)
    worst = _worst_case(split, [(each.p, base) for each, base in rows])
    theirs = _gains_and_losses(split.units, list(map(_included_only, folds)))[0]
    gain, gain_residuals, _ = _ratio([a - b for a, b in zip(gains, theirs, strict=True)], losses)
    worst_gain = _worst_case(split, [(each.p, each.from_included) for each, _ in rows])
    seen = [each.seen for each, _ in rows if each.seen is not None]
    return Measures(
        n_rows=len(split.rows),
        n_units=len(split.units),
        n_classes=len(folds[0].base),
        kappa=kappa,
        standard_error=error,
        low=kappa - _margin([*residuals, worst], losses),
        gain=gain,
        gain_low=gain - _margin([*gain_residuals, worst_gain], losses),
        seen=_mean(seen) if seen else None,
        auc=_auc(folds),
    )


def _included_only(fold: Fold) -> Fold:
    rows = fold.predictions.items()
    return replace(fold, predictions={row: replace(x, p=x.from_included) for row, x in rows})


def _validation(split: Folds, folds: Sequence[Fold]) -> Validation:
    coverages = [
        fold.coverage
        for fold in folds
        for each in fold.predictions.values()
        if each.seen is not None
    ]
    times = Counter(name for fold in folds for name in fold.selected)
    return Validation(
        **vars(measures_of(split, folds)),
        coverage=_mean(coverages) if coverages else None,
        selections=tuple(fold.selected for fold in folds),
        frequencies={name: Fraction(count, len(folds)) for name, count in times.items()},
    )


def _worst_case(split: Folds, pairs: Sequence[tuple[Distribution, Distribution]]) -> Mpf:
    """Return the residual of an imaginary unit that makes the worst possible mistake (VAL-5).

    It widens the lower bound. Each pair is a row's prediction, and the baseline prediction.
    """
    least = min(p[level] / rival[level] for p, rival in pairs for level in p)
    # With only one class, "% 1" turns the share from 1 into 0, which avoids 0 / 0 below.
    share = Fraction(len(split.rarest), len(split.rows)) % 1
    units = [[(row in split.rarest) - share for row in unit] for unit in split.units]
    weight = sum(sum(unit) ** 2 for unit in units) / sum(r**2 for unit in units for r in unit)
    return to_mpf(max(1, weight)) * _ln(least)


def _margin(residuals: Sequence[Mpf], losses: Sequence[Mpf]) -> Mpf:
    """Return the distance from kappa down to its one-sided 95% lower bound (VAL-5)."""
    units, squares = len(losses), mp.fsum(e**2 for e in residuals)
    skew = max(0, -mp.fsum(e**3 for e in residuals) / squares**1.5) if squares else 0
    t = student_quantile(Fraction(95, 100), units - 1)
    error = mp.sqrt(squares * units / (units - 1)) / mp.fsum(losses)
    return (t + skew * (2 * t**2 + 1) / 6) * error


def _compared(split: Folds, folds: Sequence[Fold], reference: Sequence[Fold]) -> Compared:
    gains, losses = _gains_and_losses(split.held_out, folds)
    theirs, count = _gains_and_losses(split.held_out, reference)[0], len(folds)
    difference, _, error = _ratio([a - b for a, b in zip(gains, theirs, strict=True)], losses)
    t = student_quantile(Fraction(975, 1000), count - 1)
    margin = t * mp.sqrt(1 + mp.mpf(count) / (count - 1)) * error
    sets = [set(fold.selected) for fold in folds]
    overlaps = [Fraction(len(a & b), len(a | b)) if a | b else 1 for a, b in combinations(sets, 2)]
    return Compared(
        validation=_validation(split, folds),
        difference=difference,
        interval=(difference - margin, difference + margin),
        size=_mean(list(map(len, sets))),
        stability=_mean(overlaps),
    )


def _gains_and_losses(
    units: Sequence[Sequence[int]], folds: Sequence[Fold]
) -> tuple[list[Mpf], list[Mpf]]:
    """Return each unit's log loss saved by the features, and its log loss without them.

    These are the sums of g and of b in VAL-5. A unit is a list of rows.
    """
    gain, loss = {}, {}
    for fold in folds:
        for row, each in fold.predictions.items():
            base = fold.base[each.outcome]
            gain[row], loss[row] = _ln(each.p[each.outcome] / base), -_ln(base)
    gains, losses = ([mp.fsum(map(of.get, unit)) for unit in units] for of in (gain, loss))
    return gains, losses


def _ratio(gains: Sequence[Mpf], losses: Sequence[Mpf]) -> tuple[Mpf, list[Mpf], Mpf]:
    """Return the ratio of the sums, each unit's residual e, and the ratio's standard error."""
    total, units = mp.fsum(losses), len(losses)
    ratio = mp.fsum(gains) / total
    residuals = [g - ratio * b for g, b in zip(gains, losses, strict=True)]
    return ratio, residuals, mp.sqrt(mp.fsum(e**2 for e in residuals) * units / (units - 1)) / total


def _auc(folds: Sequence[Fold]) -> Fraction | None:
    level, *others = folds[0].base
    halves = pairs = 0
    for fold in folds if len(others) == 1 else ():
        rows = fold.predictions.values()
        controls = sorted(row.p[level] for row in rows if row.outcome != level)
        for p in (row.p[level] for row in rows if row.outcome == level):
            # Count in halves: a lower control adds 2, and a tied control adds 1.
            halves += bisect_left(controls, p - _AUC_TIE) + bisect_right(controls, p + _AUC_TIE)
            pairs += len(controls)
    return Fraction(halves, 2 * pairs) if pairs else None


def _mean(values: Sequence[Fraction | int]) -> Fraction:
    return Fraction(sum(values), len(values))


@lru_cache(maxsize=4096)
def _ln(value: Fraction) -> Mpf:
    return mp.ln(to_mpf(value))
