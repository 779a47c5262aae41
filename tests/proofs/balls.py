"""The paper's quantities in Arb, whose results are intervals that are proved to hold the truth.

A comparison of intervals is true only if it holds at all their points. So a wide interval, or a
NaN, fails `assert_within`, and cannot pass a wrong value.
"""

from fractions import Fraction
from functools import cache

from flint import arb, ctx, fmpq

ctx.prec = 400
_MOST_BITS = 2**16


def ball(value):
    """An int, float, Fraction, decimal text or mpmath number, with nothing lost."""
    if isinstance(value, arb | int | float | str):
        return arb(value)
    if isinstance(value, Fraction):
        return arb(fmpq(value.numerator, value.denominator))
    negative, mantissa, exponent, _ = value._mpf_
    assert mantissa or not exponent, f"{value} is not finite"
    return arb((-int(mantissa) if negative else int(mantissa), int(exponent)))


def assert_within(value, truth, absolute=0, relative=0):
    truth = ball(truth)
    assert abs(ball(value) - truth) <= absolute + relative * abs(truth), (value, truth)


@cache
def digamma(count):
    return arb(count).digamma()


@cache
def log(count):
    return arb(count).log()


def _entropy(profile, logarithm):
    """A profile lists pairs of a count and the number of levels that have it."""
    n = sum(f * times for f, times in profile)
    terms = (times * f * (logarithm(n) - logarithm(f)) for f, times in profile if f < n)
    return sum(terms, arb(0)) / max(n, 1)


def entropy_z(profile):
    """1/f + ... + 1/(n-1) is digamma(n) - digamma(f)."""
    return _entropy(profile, digamma)


def entropy_plugin(profile):
    return _entropy(profile, log)


def information(profiles, entropy=entropy_z):
    return entropy(profiles.x) + entropy(profiles.y) - entropy(profiles.joint)


def kappa(profiles):
    return information(profiles) / entropy_z(profiles.y) if _levels(profiles.y) > 1 else arb(0)


def score(profiles, u=1):
    covered = sum(f * times for f, times in profiles.x if f > 1)
    return kappa(profiles) * (arb(covered) / profiles.n) ** ball(u) if covered else arb(0)


def statistic_and_df(profiles):
    df = (_levels(profiles.x) - 1) * (_levels(profiles.y) - 1) if profiles.n else 0
    return 2 * profiles.n * information(profiles) + df, df


def chi_square_tail(statistic, df):
    """The tail falls as the statistic rises, so its values at the two ends enclose it."""
    statistic = ball(statistic)
    return _tail_at(statistic.lower(), df).union(_tail_at(statistic.upper(), df))


def _tail_at(point, df):
    if df == 0 or point <= 0:
        return arb(1)
    usual = ctx.prec
    try:
        while True:  # Arb's series can cancel, and then need more working precision.
            tail = (point / 2).gamma_upper(arb(df) / 2, regularized=1)
            if tail.rel_accuracy_bits() > 300 or ctx.prec > _MOST_BITS:
                return tail
            ctx.prec *= 2
    finally:
        ctx.prec = usual


def half_width(table, level):
    """EXT-8."""
    n, x, y = sum(map(sum, table)), list(map(sum, table)), list(map(sum, zip(*table, strict=True)))
    cells = [(f, x[i], y[j]) for i, row in enumerate(table) for j, f in enumerate(row) if f]
    pointwise = [log(f) + log(n) - log(fx) - log(fy) for f, fx, fy in cells]
    outcome = entropy_plugin([(f, 1) for f in y if f])
    plugin_kappa = sum(f * i for (f, _, _), i in zip(cells, pointwise, strict=True)) / n / outcome
    variance = 0
    for (f, _, fy), i in zip(cells, pointwise, strict=True):
        g = (i + plugin_kappa * (log(fy) - log(n))) / outcome
        variance += f * g * g / n
    return arb(2).sqrt() * ball(level).erfinv() * (variance / n).sqrt()


def _levels(profile):
    return sum(times for _, times in profile)
