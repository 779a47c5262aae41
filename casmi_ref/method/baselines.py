"""The six methods that the paper compares CASMI with (section 4.3, BAS-1 to BAS-3).

Each takes greedy steps as CASMI does, by its own criterion. The paper gives no formulas, but cites
Lewis (1992) for MIM, Yang and Moody (2000) for JMI, Fleuret (2004) for CMIM, Peng et al. (2005) for
MRMR, Meyer and Bontempi (2006) for DISR, and Bennasar et al. (2015) for NJMIM. The forms here are
those of the R package praznik, which the CASMI authors' script uses. In praznik, CMIM takes its
minimum over I(X;Y) as well as over the conditional terms.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np
from attrs import frozen

from casmi_ref.method.estimators import entropy_plugin, entropy_z
from casmi_ref.method.exact import sign
from casmi_ref.method.fixed_point import zero_if_negligible
from casmi_ref.method.scorer import Scorer
from casmi_ref.method.table import MISSING, Columns, ContingencyTable, Floats

Baseline = Literal["mim", "jmi", "cmim", "mrmr", "disr", "njmim"]
Estimator = Literal["plugin", "z"]
_TIE = Fraction(1, 10**45)  # Logarithms are irrational, so criteria this close count as tied.


@frozen(eq=False)
class Terms:
    """The terms from which a candidate X's criteria are built. W is an already chosen feature."""

    relevance: Callable[[], Any]  # I(X;Y)
    joint: Callable[[int], Any]  # I(X,W;Y)
    symmetric: Callable[[int], Any]  # I(X,W;Y) / H(X,W,Y)
    conditional: Callable[[int], Any]  # I(X;Y|W)
    redundancy: Callable[[int], Any]  # I(X;W)


CRITERIA: dict[Baseline, Callable[[Terms, Columns], Any]] = {
    "mim": lambda x, _: x.relevance(),
    "jmi": lambda x, chosen: sum(x.joint(w) for w in chosen),
    "cmim": lambda x, chosen: np.min([x.relevance(), *(x.conditional(w) for w in chosen)], axis=0),
    "mrmr": lambda x, chosen: x.relevance() - sum(x.redundancy(w) for w in chosen) / len(chosen),
    "disr": lambda x, chosen: sum(x.symmetric(w) for w in chosen),
    "njmim": lambda x, chosen: np.min([x.symmetric(w) for w in chosen], axis=0),
}


@frozen(eq=False, slots=False)
class BaselineScorer(Scorer):
    """Scores features by a baseline's criterion instead of equation 8. The exponent u is unused."""

    method: Baseline
    estimator: Estimator  # Section 4.3 has the plug-in. Section 5 proposes Hz as future work.

    def criterion(self, x: Terms, chosen: Columns) -> Any:
        """Return I(X;Y) at the first step, and the method's own criterion at later steps."""
        return CRITERIA[self.method](x, chosen) if chosen else x.relevance()

    def scores(self, chosen: Columns, candidates: Sequence[int]) -> Floats:
        """Return the criterion of each candidate."""
        return np.array([float(self.criterion(self.terms(x), chosen)) for x in candidates])

    def compare_exactly(self, first: Columns, second: Columns) -> int:
        """Return the sign of the first criterion minus the second.

        Each argument lists the chosen features, followed by a candidate.
        """
        one, other = (self.criterion(self.terms(each[-1]), each[:-1]) for each in (first, second))
        return sign(one - other) if abs(one - other) > _TIE else 0

    @cached_property
    def terms(self) -> Callable[[int], Terms]:
        """A cached function that returns a feature's terms."""
        return cache(self._terms)

    def _terms(self, x: int) -> Terms:
        entropy = entropy_z if self.estimator == "z" else entropy_plugin
        features, outcome = self.sample.features, self.sample.outcome
        joint_table = cache(lambda w: self.table((x, w)))

        def information(table: ContingencyTable) -> Fraction:
            mi = entropy(table.x_counts) + entropy(table.y_counts) - entropy(table.joint_counts)
            return zero_if_negligible(mi, entropies=3)

        def conditional(w: int) -> Fraction:
            # The chain rule, with I(W;Y) taken on the rows that also have X (BAS-2).
            alone = self.table((w,), np.where(features[x] == MISSING, MISSING, outcome))
            return joint(w) - information(alone)

        joint = cache(lambda w: information(joint_table(w)))
        return Terms(
            relevance=cache(lambda: information(self.table((x,)))),
            joint=joint,
            symmetric=cache(lambda w: joint(w) / (entropy(joint_table(w).joint_counts) or 1)),
            conditional=cache(conditional),
            redundancy=cache(lambda w: information(self.table((x,), features[w]))),
        )
