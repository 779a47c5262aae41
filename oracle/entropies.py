"""The entropy estimators and Turing's formula (section 2.2)."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache

from oracle.arithmetic import Mpf, Number, context_for, mp, to_mpf
from oracle.profiles import Profile, checked_counts, profile, size


def _equation_5(counts: Iterable[int], number: Callable[[int], Number]) -> Number:
    observed = checked_counts(counts)
    n = sum(observed)
    p = [number(f) / n for f in observed]
    factor = number(1)  # n^(1+v) [n-(1+v)]! / n!
    products = p  # p_k prod_{j=0}^{v-1} (1 - p_k - j/n), for each k
    total = number(0)
    for v in range(1, n):
        j = v - 1
        factor *= number(n) / (n - v)
        # 1 - p_k - j/n over one denominator, so that rounding cannot miss its zero.
        products = [
            product * number(n - f - j) / n for product, f in zip(products, observed, strict=True)
        ]
        total += factor * sum(products) / v
    return total


def entropy_z_literal(counts: Iterable[int]) -> Fraction:
    """Hz by the double sum of equation 5, in rationals. It takes n K steps.

    Parameters
    ----------
    counts : iterable of int
        How often each level was seen. Zeros are ignored, but one count must be above 0.

    Examples
    --------
    >>> entropy_z_literal([3, 1, 2, 1, 2, 1])
    Fraction(4987, 2520)
    """
    return Fraction(_equation_5(counts, Fraction))


def entropy_z_literal_mp(counts: Iterable[int]) -> Mpf:
    """Hz by the double sum of equation 5, in mpmath. It takes n K steps.

    Parameters
    ----------
    counts : iterable of int
        How often each level was seen. Zeros are ignored, but one count must be above 0.

    Examples
    --------
    >>> round(float(entropy_z_literal_mp([3, 1, 2, 1, 2, 1])), 6)
    1.978968
    """
    return _equation_5(counts, to_mpf)


def entropy_z_exact(counts: Iterable[int]) -> Fraction:
    """Hz by its closed form (ENT-3), in rationals. The denominator has about 0.43 n digits.

    Parameters
    ----------
    counts : iterable of int
        How often each level was seen. Zeros are ignored, but one count must be above 0.

    Examples
    --------
    >>> entropy_z_exact([3, 1, 2, 1, 2, 1])
    Fraction(4987, 2520)
    """
    return hz_exact(profile(checked_counts(counts)))


def entropy_z(counts: Iterable[int]) -> Mpf:
    """Hz by its closed form (ENT-3), in mpmath, for counts of any size.

    Parameters
    ----------
    counts : iterable of int
        How often each level was seen. Zeros are ignored, but one count must be above 0.

    Examples
    --------
    >>> round(float(entropy_z([3, 1, 2, 1, 2, 1])), 6)
    1.978968
    """
    return hz_rounded(profile(checked_counts(counts)))


def entropy_plugin(counts: Iterable[int]) -> Mpf:
    """The plug-in entropy, -sum (f/n) ln(f/n) (ENT-2).

    Parameters
    ----------
    counts : iterable of int
        How often each level was seen. Zeros are ignored, but one count must be above 0.

    Examples
    --------
    >>> round(float(entropy_plugin([5, 5])), 6)
    0.693147
    """
    return h_plugin(profile(checked_counts(counts)))


def coverage(counts: Iterable[int]) -> Fraction:
    """1 - T1, where T1 = N1/n is Turing's formula (equation 4).

    Parameters
    ----------
    counts : iterable of int
        How often each level was seen. Zeros are ignored, but one count must be above 0.

    Examples
    --------
    >>> coverage([3, 1, 2, 1, 2, 1])
    Fraction(7, 10)
    """
    return turing_coverage(profile(checked_counts(counts)))


def turing_coverage(counts: Profile) -> Fraction:
    """1 - N1/n, or 0 with no rows (MIS-2)."""
    return 1 - Fraction(dict(counts).get(1, 0), size(counts)) if counts else Fraction(0)


@lru_cache(maxsize=1024)
def hz_exact(counts: Profile) -> Fraction:
    """sum (f/n) sum_{j=f}^{n-1} 1/j, which is harmonic(n-1) - sum (f/n) harmonic(f-1)."""
    if not counts:
        return Fraction(0)
    n = size(counts)
    return _harmonic(n - 1) - sum(times * f * _harmonic(f - 1) for f, times in counts) / Fraction(n)


def hz_exact_difference(first: Sequence[Profile], second: Sequence[Profile]) -> Fraction:
    """The sum of some profiles' Hz less that of as many others, all of one n, in rationals.

    n Hz is `n harmonic(n-1) - sum f harmonic(f-1)`. Counts that both sides have cancel before any
    harmonic number is worked out, so the usual tie costs nothing however large n is.
    """
    net: Counter[int] = Counter()
    for counts in second:
        net.update(dict(counts))
    for counts in first:
        net.subtract(dict(counts))
    total = sum((times * f * _harmonic(f - 1) for f, times in net.items() if times), Fraction(0))
    return total / (size(first[0]) or 1)


@lru_cache(maxsize=4096)
def hz_rounded(counts: Profile) -> Mpf:
    """sum (f/n) sum_{j=f}^{n-1} 1/j."""
    n = size(counts)
    return mp.fsum(times * z_term(f, n) for f, times in counts)


@lru_cache(maxsize=4096)
def h_plugin(counts: Profile) -> Mpf:
    """-sum (f/n) ln(f/n)."""
    n = size(counts)
    return mp.fsum(times * plugin_term(f, n) for f, times in counts)


@lru_cache(maxsize=1 << 15)
def plugin_term(f: int, n: int) -> Mpf:
    """-(f/n) ln(f/n)."""
    wide = context_for(n)
    p = wide.fdiv(f, n)
    return to_mpf(-p * wide.ln(p))


@lru_cache(maxsize=1 << 15)
def z_term(f: int, n: int) -> Mpf:
    """(f/n) sum_{j=f}^{n-1} 1/j."""
    wide = context_for(n)
    return to_mpf((_harmonic_in(wide, n - 1) - _harmonic_in(wide, f - 1)) * f / n)


@lru_cache(maxsize=1 << 15)
def _harmonic_in(private: Mpf, m: int) -> Mpf:
    return private.harmonic(m)


@lru_cache(maxsize=4096)
def _harmonic(m: int) -> Fraction:
    """1 + 1/2 + ... + 1/m. Nearby m share cached work through their leading bits."""
    if m == 0:
        return Fraction(0)
    known = m & (m - 1)
    return _harmonic(known) + _reciprocals(known + 1, m + 1)


def _reciprocals(start: int, stop: int) -> Fraction:
    """The sum of 1/j over range(start, stop), by halves, which keeps most denominators small."""
    if stop - start == 1:
        return Fraction(1, start)
    middle = (start + stop) // 2
    return _reciprocals(start, middle) + _reciprocals(middle, stop)
