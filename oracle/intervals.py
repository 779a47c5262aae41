"""Normal intervals for kappa and the score, as the authors' R package gives them."""

from collections.abc import Sequence
from fractions import Fraction

from oracle.arithmetic import Mpf, Number, bits, context_for, in_context, mp, to_fraction, to_mpf
from oracle.entropies import h_plugin
from oracle.profiles import Table, checked_table
from oracle.scores import information, score_of, with_two_outcomes


def kappa_half_width(table: Table, level: Number = 0.95) -> Mpf | None:
    """z sqrt(sum p_ij g_ij^2 / n), or None where every g_ij is 0.

    g_ij = (ln(p_ij / (p_i p_j)) + kappa ln p_j) / H(Y), with plug-in values throughout.

    Parameters
    ----------
    table : rows of int
        Rows are the levels of X and columns those of Y. Empty ones are ignored. Y needs two levels.
    level : number
        The confidence level, between 0 and 1.

    Examples
    --------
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
    """The score, less and plus kappa's half-width; None where kappa has none.

    As in the authors' R package, the half-width is not scaled by the coverage.

    Parameters
    ----------
    table : rows of int
        Rows are the levels of X and columns those of Y. Empty ones are ignored. Y needs two levels.
    level : number
        The confidence level, between 0 and 1.
    u : number
        The exponent of the coverage, above 0.

    Examples
    --------
    >>> low, high = score_interval([[8, 2], [2, 8]])
    >>> low < 0.25 < high
    True
    """
    rows = checked_table(table)
    half_width = kappa_half_width(rows, level)
    score = to_mpf(score_of(with_two_outcomes(rows), u))
    return None if half_width is None else (score - half_width, score + half_width)


def _ln(value: Fraction) -> Mpf:
    wide = context_for(value.denominator)
    return to_mpf(wide.ln(in_context(wide, value)))


def _one_exponent(pairs: Sequence[tuple[Fraction, Fraction]]) -> bool:
    """Whether p(j|i) = p_j^s in every cell, for one s. Then s = 1 - kappa, and every g_ij is 0.

    That covers independence (s = 1), an X that fixes Y (s = 0), and balanced designs in between.
    An irrational s is taken to need p_j that are all powers of one number, as the four
    exponentials conjecture has it.
    """
    q0, p0 = pairs[0]
    if (s := _rational_log(q0, p0)) is not None:
        return all(_rational_log(q, p) == s for q, p in pairs)
    return all(
        (t := _rational_log(p, p0)) is not None and _rational_log(q, q0) == t for q, p in pairs
    )


def _rational_log(value: Fraction, base: Fraction) -> Fraction | None:
    """The rational s with value = base^s, if there is one. Both of its parts are small."""
    s = to_fraction(_ln(value) / _ln(base)).limit_denominator(bits(base))
    exact = s.numerator <= bits(value) and value**s.denominator == base**s.numerator
    return s if exact else None
