"""A fast `method.scorer.Scorer`, which counts all of a step's candidates at once."""

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import repeat
from typing import Any

import numpy as np
from attrs import define, field, frozen
from numpy.typing import NDArray
from scipy.special import chdtrc

from casmi_ref.engine.counting import Kernel, Tally, count_table, join, make_kernel, no_joint, tally
from casmi_ref.engine.weights import Integers, Weights
from casmi_ref.method.estimators import CoverageEstimate
from casmi_ref.method.near_ties import is_near_alpha
from casmi_ref.method.scorer import Scorer
from casmi_ref.method.screen import ScreenEntry, screen_entry
from casmi_ref.method.table import Codes, Columns, ContingencyTable, Floats

_NEGLIGIBLE_STATISTIC = 1e-17


@define(eq=False)
class _LastStep:
    """The counts of the latest step, kept so that the next step need not start from nothing.

    `joint` is one column of codes for the `chosen` features together. The next step only has to
    join one more column to it.
    """

    chosen: Columns = ()
    joint: Codes | None = None
    candidates: Sequence[int] = ()
    tables: Tally | None = None


@frozen(eq=False, slots=False)
class FastScorer(Scorer):
    """A faster `Scorer`, which counts many candidates at once and sums entropies in integers."""

    _last: _LastStep = field(factory=_LastStep, init=False)

    @cached_property
    def kernel(self) -> Kernel:
        """The features, made ready for counting."""
        return make_kernel(self.sample.features, outcome=self.sample.outcome)

    @cached_property
    def singles(self) -> Tally:
        """The tally of each single feature against the outcome, for the screen and step 1."""
        everything = np.arange(len(self.sample.names))
        return tally(self.kernel, everything, no_joint(self.kernel), self.sample.outcome)

    def joint(self, columns: Columns) -> Codes:
        """Return one column that codes each row's combination of levels of these features."""
        last, features = self._last, self.sample.features
        if last.joint is not None and last.chosen and columns[: len(last.chosen)] == last.chosen:
            return reduce(join, (features[x] for x in columns[len(last.chosen) :]), last.joint)
        return reduce(join, (features[x] for x in columns)) if columns else no_joint(self.kernel)

    def tables(self, chosen: Columns, candidates: Sequence[int]) -> Tally:
        """Count one table for each candidate: the chosen features plus it, by the outcome."""
        last, joint, columns = self._last, self.joint(chosen), np.array(candidates)
        if chosen:
            tables = tally(self.kernel, columns, joint, self.sample.outcome)
        else:
            tables = self.singles.take(columns)
        last.chosen, last.joint, last.candidates, last.tables = chosen, joint, candidates, tables
        return tables

    def table(self, columns: Columns, target: Codes | None = None) -> ContingencyTable:
        """Count one table in full, for the exact arithmetic that decides a near-tie."""
        return count_table(self.joint(columns), self.sample.outcome if target is None else target)

    def screen(self, alpha: float) -> tuple[ScreenEntry, ...]:
        """Test every feature for independence of the outcome (Theorem 1), all at once."""
        tables, weights, names = self.singles, self.kernel.weights, self.sample.names
        df = np.maximum(tables.x_levels - 1, 0) * (tables.y_levels - 1)
        totals = 2 * weights.as_integers(tables.information) + df.astype(object) * weights.one
        statistic = (totals / weights.one).astype(np.float64)
        statistic[abs(statistic) <= 2 * weights.noise] = 0.0
        p = np.where((df > 0) & (statistic > 0), chdtrc(df, statistic), 1.0)
        passed = p <= alpha
        is_doubtful = is_near_alpha(p, alpha)
        if alpha < 1 and (error := 3 * weights.noise) > _NEGLIGIBLE_STATISTIC:
            # With very many rows, rounding error in the statistic could move p across alpha.
            highest = chdtrc(df, np.maximum(statistic - error, 0))
            is_doubtful |= (df > 0) & (highest >= alpha) & (chdtrc(df, statistic + error) <= alpha)
        for x in np.flatnonzero(is_doubtful).tolist():
            passed[x] = screen_entry(names[x], self.table((x,)), alpha).passed
        columns = (tables.n, statistic, df, p, passed)
        return tuple(map(ScreenEntry, names, *(column.tolist() for column in columns)))

    def shapes(self) -> NDArray[np.int64]:
        """Return each feature's number of rows (n), levels (K1) and outcome levels (K2)."""
        return np.array([self.singles.n, self.singles.x_levels, self.singles.y_levels])

    def scores(self, chosen: Columns, candidates: Sequence[int]) -> Floats:
        """Compute the CASMI score (equation 8) for every candidate at once."""
        return scores(self.tables(chosen, candidates), self.kernel.weights, self.u)

    def factors(self, columns: Columns) -> tuple[float, float, int]:
        """Return the kappa, coverage and number of rows of these features together.

        The counts of the latest step are reused if they include this set of features.
        """
        last, chosen, x = self._last, columns[:-1], columns[-1]
        if last.tables is None or last.chosen != chosen or x not in last.candidates:
            return factors(self.tables(chosen, [x]), 0, self.kernel.weights)
        return factors(last.tables, last.candidates.index(x), self.kernel.weights)

    def error(self, n_chosen: int) -> float:  # noqa: ARG002
        """Return a bound on the absolute error of a score."""
        return score_error(self.kernel.weights)

    def compare_exactly(self, first: Columns, second: Columns) -> int:
        """Compare two scores exactly. Identical columns, the usual tie, need no arithmetic."""
        features = self.sample.features
        are_rivals = len(first) == len(second) and first[:-1] == second[:-1]
        if are_rivals and np.array_equal(features[first[-1]], features[second[-1]]):
            return 0
        return super().compare_exactly(first, second)


def scores(tables: Tally, weights: Weights, u: float) -> Floats:
    """Return each table's CASMI score. It is 0 with fewer than two outcome levels (MIS-2)."""
    information = _without_noise(tables.information, weights)
    parts = (information, weights.as_integers(tables.y), tables.singletons, tables.n)
    return np.array(list(map(score, *(part.tolist() for part in parts), repeat(u))), np.float64)


def score(information: int, outcome_entropy: int, singletons: int, n: int, u: float) -> float:
    """Compute the CASMI score (equation 8) from integers, rounding once as `casmi` does.

    `information` is n times MIz, and `outcome_entropy` is n times Hz(Y), both in fixed point.
    """
    if not information or singletons == n:
        return 0.0
    if u == 1:
        return information * (n - singletons) / (outcome_entropy * n)
    return information / outcome_entropy * CoverageEstimate(n, singletons) ** u


def factors(tables: Tally, position: int, weights: Weights) -> tuple[float, float, int]:
    """Return the kappa and the coverage of one of the tables, and its number of rows."""
    one = slice(position, position + 1)
    information = _without_noise(tables.information[:, one], weights)[0]
    kappa = information / weights.as_integers(tables.y[:, one])[0] if information else 0.0
    n = int(tables.n[position])
    return kappa, CoverageEstimate(n, int(tables.singletons[position])).coverage, n


def score_error(weights: Weights) -> float:
    """Return a bound on the absolute error of a score."""
    # `noise` bounds the error of n MIz. Treating a tiny n MIz as 0 adds up to twice that again.
    # Kappa divides these errors by n Hz(Y), which is at least 2, so 4 is a safe factor.
    return 4 * weights.noise


def _without_noise(digits: Integers, weights: Weights) -> NDArray[Any]:
    """Return the totals as Python integers, and 0 for any that is within rounding error of 0."""
    return weights.as_integers(digits * (abs(weights.as_floats(digits)) > 2 * weights.noise))
