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
        # Writing 1 - p_k - j/n as (n - f - j) / n makes it exactly 0 when it should be.
        products = [
            product * number(n - f - j) / n for product, f in zip(products, observed, strict=True)
        ]
        total += factor * sum(products) / v
    return total


def entropy_z_literal(counts: Iterable[int]) -> Fraction:
    """Compute Zhang's entropy estimator Hz exactly, by the double sum of equation 5.

    The work is proportional to the number of rows times the number of levels.

    Parameters
    ----------
    counts : iterable of int
        The number of times that each level was observed. Zeros are ignored.

    Returns
    -------
    Fraction
        Hz, in nats.

    Raises
    ------
    ValueError
        If a count is negative or not whole, or if no count is above 0.

    See Also
    --------
    entropy_z_exact : The same value, from the faster closed form.

    Examples
    --------
    With two rows, the outer sum has one term: 2 (1/4 + 1/4).

    >>> entropy_z_literal([1, 1])
    Fraction(1, 1)
    >>> entropy_z_literal([3, 1, 2, 1, 2, 1])
    Fraction(4987, 2520)
    """
    return Fraction(_equation_5(counts, Fraction))


def entropy_z_literal_mp(counts: Iterable[int]) -> Mpf:
    """Compute Zhang's entropy estimator Hz in 80 digits, by the double sum of equation 5.

    The work is proportional to the number of rows times the number of levels.

    Parameters
    ----------
    counts : iterable of int
        The number of times that each level was observed. Zeros are ignored.

    Returns
    -------
    mpf
        Hz, in nats.

    Raises
    ------
    ValueError
        If a count is negative or not whole, or if no count is above 0.

    See Also
    --------
    entropy_z_literal : The same sum in rationals, which gives 4987/2520 for the example.

    Examples
    --------
    >>> round(float(entropy_z_literal_mp([3, 1, 2, 1, 2, 1])), 6)
    1.978968
    """
    return _equation_5(counts, to_mpf)


def entropy_z_exact(counts: Iterable[int]) -> Fraction:
    """Compute Zhang's entropy estimator Hz exactly, by its closed form (ENT-3).

    A level seen f times in n rows adds (f/n) (1/f + ... + 1/(n-1)).

    Parameters
    ----------
    counts : iterable of int
        The number of times that each level was observed. Zeros are ignored.

    Returns
    -------
    Fraction
        Hz, in nats. Its denominator has about 0.43 n digits.

    Raises
    ------
    ValueError
        If a count is negative or not whole, or if no count is above 0.

    See Also
    --------
    entropy_z : The same value in 80 digits, which is faster for large counts.

    Examples
    --------
    Each of these two levels adds (2/4) (1/2 + 1/3).

    >>> entropy_z_exact([2, 2])
    Fraction(5, 6)
    >>> entropy_z_exact([3, 1, 2, 1, 2, 1])
    Fraction(4987, 2520)
    """
    return hz_exact(profile(checked_counts(counts)))


def entropy_z(counts: Iterable[int]) -> Mpf:
    """Compute Zhang's entropy estimator Hz in 80 digits, by its closed form (ENT-3).

    Parameters
    ----------
    counts : iterable of int
        The number of times that each level was observed. Zeros are ignored. The counts may be of
        any size.

    Returns
    -------
    mpf
        Hz, in nats.

    Raises
    ------
    ValueError
        If a count is negative or not whole, or if no count is above 0.

    See Also
    --------
    entropy_z_exact : The same value as a Fraction, which is 4987/2520 for the example.

    Examples
    --------
    >>> round(float(entropy_z([3, 1, 2, 1, 2, 1])), 6)
    1.978968
    """
    return hz_rounded(profile(checked_counts(counts)))


def entropy_plugin(counts: Iterable[int]) -> Mpf:
    """Compute the plug-in entropy, -sum (f/n) ln(f/n) over the counts f (ENT-2).

    Parameters
    ----------
    counts : iterable of int
        The number of times that each level was observed. Zeros are ignored.

    Returns
    -------
    mpf
        The entropy of the observed proportions, in nats.

    Raises
    ------
    ValueError
        If a count is negative or not whole, or if no count is above 0.

    See Also
    --------
    entropy_z : The less biased estimator that CASMI uses.

    Examples
    --------
    Two equally frequent levels give ln 2.

    >>> round(float(entropy_plugin([5, 5])), 6)
    0.693147
    """
    return h_plugin(profile(checked_counts(counts)))


def coverage(counts: Iterable[int]) -> Fraction:
    """Compute the sample coverage 1 - T1, where T1 = N1/n is Turing's formula (equation 4).

    Parameters
    ----------
    counts : iterable of int
        The number of times that each level was observed. Zeros are ignored.

    Returns
    -------
    Fraction
        One minus the share of rows whose level was observed only once.

    Raises
    ------
    ValueError
        If a count is negative or not whole, or if no count is above 0.

    See Also
    --------
    coverage_of : The same value from count profiles.

    Examples
    --------
    Three of these ten rows have a level of their own.

    >>> coverage([3, 1, 2, 1, 2, 1])
    Fraction(7, 10)
    """
    return turing_coverage(profile(checked_counts(counts)))


def turing_coverage(counts: Profile) -> Fraction:
    """Return 1 - N1/n, or 0 if there are no rows (MIS-2)."""
    return 1 - Fraction(dict(counts).get(1, 0), size(counts)) if counts else Fraction(0)


@lru_cache(maxsize=1024)
def hz_exact(counts: Profile) -> Fraction:
    """Return Hz as a Fraction: harmonic(n-1) - sum (f/n) harmonic(f-1)."""
    if not counts:
        return Fraction(0)
    n = size(counts)
    return _harmonic(n - 1) - sum(times * f * _harmonic(f - 1) for f, times in counts) / Fraction(n)


def hz_exact_difference(first: Sequence[Profile], second: Sequence[Profile]) -> Fraction:
    """Return the sum of Hz over `first` minus the sum over `second`, as a Fraction.

    Both must hold the same number of profiles, and every profile must have the same n.

    n Hz is `n harmonic(n-1) - sum f harmonic(f-1)`. Counts that occur on both sides cancel before
    any harmonic number is computed, so the usual kind of tie is cheap however large n is.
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
    """Return Hz in 80 digits: sum (f/n) sum_{j=f}^{n-1} 1/j."""
    n = size(counts)
    return mp.fsum(times * z_term(f, n) for f, times in counts)


@lru_cache(maxsize=4096)
def h_plugin(counts: Profile) -> Mpf:
    """Return the plug-in entropy, -sum (f/n) ln(f/n)."""
    n = size(counts)
    return mp.fsum(times * plugin_term(f, n) for f, times in counts)


@lru_cache(maxsize=1 << 15)
def plugin_term(f: int, n: int) -> Mpf:
    """Return one level's term of the plug-in entropy, -(f/n) ln(f/n)."""
    wide = context_for(n)
    p = wide.fdiv(f, n)
    return to_mpf(-p * wide.ln(p))


@lru_cache(maxsize=1 << 15)
def z_term(f: int, n: int) -> Mpf:
    """Return one level's term of Hz, (f/n) sum_{j=f}^{n-1} 1/j."""
    wide = context_for(n)
    return to_mpf((_harmonic_in(wide, n - 1) - _harmonic_in(wide, f - 1)) * f / n)


@lru_cache(maxsize=1 << 15)
def _harmonic_in(private: Mpf, m: int) -> Mpf:
    return private.harmonic(m)


@lru_cache(maxsize=4096)
def _harmonic(m: int) -> Fraction:
    """Return 1 + 1/2 + ... + 1/m.

    The sum starts from the cached result for m with its lowest set bit cleared, so nearby values of
    m share most of the work.
    """
    if m == 0:
        return Fraction(0)
    known = m & (m - 1)
    return _harmonic(known) + _reciprocals(known + 1, m + 1)


def _reciprocals(start: int, stop: int) -> Fraction:
    """Sum 1/j over range(start, stop). Adding the two halves keeps most denominators small."""
    if stop - start == 1:
        return Fraction(1, start)
    middle = (start + stop) // 2
    return _reciprocals(start, middle) + _reciprocals(middle, stop)
