"""Normal confidence intervals for kappa and the score, as in the authors' R package (EXT-8)."""

from collections.abc import Sequence
from fractions import Fraction

from oracle.arithmetic import Mpf, Number, bits, context_for, in_context, mp, to_fraction, to_mpf
from oracle.entropies import h_plugin
from oracle.profiles import Table, checked_table
from oracle.scores import information, score_of, with_two_outcomes


def kappa_half_width(table: Table, level: Number = 0.95) -> Mpf | None:
    """Compute the half-width of the normal confidence interval for kappa (EXT-8).

    It is z sqrt(sum p_ij g_ij^2 / n), where z is the normal quantile and g_ij = (ln(p_ij / (p_i
    p_j)) + kappa ln p_j) / H(Y). All of these use plug-in estimates.

    Parameters
    ----------
    table : rows of int
        A contingency table. Its rows are the levels of X, and its columns are the levels of Y.
        Empty rows and columns are ignored.
    level : number
        The confidence level, strictly between 0 and 1.

    Returns
    -------
    mpf or None
        The half-width, or None if every g_ij is 0, so that the estimated variance is 0.

    Raises
    ------
    ValueError
        If a count is negative or not whole, no count is above 0, or the rows differ in length. Also
        if Y has only one level, or `level` is out of range.

    See Also
    --------
    score_interval : The interval around the score.

    Examples
    --------
    Under exact independence, every g_ij is 0.

    >>> kappa_half_width([[2, 2], [2, 2]]) is None
    True
    """
    confidence = to_fraction(level)
    if not 0 < confidence < 1:
        raise ValueError(f"level must be between 0 and 1, not {level!r}")
    rows = checked_table(table)
    profiles = with_two_outcomes(rows)
    n = profiles.n
    p_x = [Fraction(sum(row), n) for row in rows]
    p_y = [Fraction(sum(column), n) for column in zip(*rows, strict=True)]
    cells = [
        (Fraction(f, n), p_i, p_j)
        for row, p_i in zip(rows, p_x, strict=True)
        for f, p_j in zip(row, p_y, strict=True)
        if f
    ]
    if _one_exponent([(p_ij / p_i, p_j) for p_ij, p_i, p_j in cells]):
        return None
    h_y = h_plugin(profiles.y)
    kappa = information(profiles, h_plugin) / h_y
    variance = mp.fsum(
        to_mpf(p_ij) * ((_ln(p_ij / (p_i * p_j)) + kappa * _ln(p_j)) / h_y) ** 2
        for p_ij, p_i, p_j in cells
    )
    z = mp.sqrt(2) * mp.erfinv(to_mpf(confidence))
    return z * mp.sqrt(variance / n)


def score_interval(table: Table, level: Number = 0.95, u: Number = 1) -> tuple[Mpf, Mpf] | None:
    """Compute the confidence interval for the score: the score plus or minus kappa's half-width.

    As in the authors' R package, the half-width is not multiplied by the sample coverage.

    Parameters
    ----------
    table : rows of int
        A contingency table. Its rows are the levels of X, and its columns are the levels of Y.
        Empty rows and columns are ignored.
    level : number
        The confidence level, strictly between 0 and 1.
    u : number
        The exponent of the sample coverage, above 0.

    Returns
    -------
    tuple of two mpf, or None
        The lower and upper limits, or None if kappa's estimated variance is 0.

    Raises
    ------
    ValueError
        If a count is negative or not whole, no count is above 0, or the rows differ in length. Also
        if Y has only one level, or `level` or `u` is out of range.

    See Also
    --------
    kappa_half_width : The formula for the half-width.

    Examples
    --------
    Here g is 0.4 in 16 rows and -1.6 in 4 rows, so the half-width is 1.96 sqrt(0.64 / 20).

    >>> low, high = score_interval([[8, 2], [2, 8]])
    >>> round(float(high - low) / 2, 3)
    0.351
    """
    rows = checked_table(table)
    half_width = kappa_half_width(rows, level)
    score = to_mpf(score_of(with_two_outcomes(rows), u))
    return None if half_width is None else (score - half_width, score + half_width)


def _ln(value: Fraction) -> Mpf:
    wide = context_for(value.denominator)
    return to_mpf(wide.ln(in_context(wide, value)))


def _one_exponent(pairs: Sequence[tuple[Fraction, Fraction]]) -> bool:
    """Tell whether one exponent s gives p(j|i) = p_j^s in every cell. Each pair is (p(j|i), p_j).

    If so, s = 1 - kappa and every g_ij is 0. That covers independence (s = 1), an X that determines
    Y (s = 0), and balanced designs in between. For an irrational s, this assumes that the p_j must
    all be rational powers of one number, as the four exponentials conjecture implies.
    """
    q0, p0 = pairs[0]
    if (s := _rational_log(q0, p0)) is not None:
        return all(_rational_log(q, p) == s for q, p in pairs)
    return all(
        (t := _rational_log(p, p0)) is not None and _rational_log(q, q0) == t for q, p in pairs
    )


def _rational_log(value: Fraction, base: Fraction) -> Fraction | None:
    """Return the rational s for which value = base^s, or None if there is none.

    The bit lengths of the value and the base bound the numerator and the denominator of s.
    """
    s = to_fraction(_ln(value) / _ln(base)).limit_denominator(bits(base))
    exact = s.numerator <= bits(value) and value**s.denominator == base**s.numerator
    return s if exact else None
