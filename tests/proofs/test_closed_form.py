"""Each line of the proof of Hz's closed form in docs/oracle.md, in rationals."""

from fractions import Fraction
from math import comb, factorial, prod

import pytest


def ratio(n, f, v):
    """The proof's r(f, v)."""
    return Fraction(comb(n - f, v), comb(n - 1, v))


@pytest.mark.clause("ENT-3")
@pytest.mark.parametrize("n", range(2, 25))
def test_every_step_of_the_proof(n):
    def series(f):
        return sum(ratio(n, f, v) / v for v in range(1, n))

    assert series(n) == 0
    for f in range(1, n):
        p = Fraction(f, n)
        for v in range(1, n):
            factor = Fraction(n ** (1 + v) * factorial(n - 1 - v), factorial(n))
            assert factor * p * prod(1 - p - Fraction(j, n) for j in range(v)) == p * ratio(n, f, v)
            assert (ratio(n, f, v) - ratio(n, f + 1, v)) / v == ratio(n, f, v) / (n - f)
            assert ratio(n, f, v) == Fraction(comb(n - 1 - v, f - 1), comb(n - 1, f - 1))
        assert sum(ratio(n, f, v) for v in range(1, n)) == Fraction(n - f, f)
        assert series(f) == sum(Fraction(1, j) for j in range(f, n))
