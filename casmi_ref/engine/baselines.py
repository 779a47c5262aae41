"""A fast `method.baselines.BaselineScorer`, which computes the criteria on arrays of doubles."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
from attrs import frozen

from casmi_ref.engine.counting import Kernel, Tally, make_kernel, no_joint, presence, tally
from casmi_ref.engine.scorer import FastScorer
from casmi_ref.method.baselines import Baseline, BaselineScorer, Estimator, Terms
from casmi_ref.method.near_ties import highest
from casmi_ref.method.table import Codes, Columns, Floats, Sample

_ERROR_A_TERM = 1e-13


def all_terms(sample: Sample, estimator: Estimator) -> Terms:
    """Return the information terms of the baselines' criteria, as arrays over all features.

    Each term, such as relevance or redundancy, is computed when it is first needed.
    """
    kernel = make_kernel(sample.features, estimator, outcome=sample.outcome)
    features, outcome, nothing = sample.features, sample.outcome, no_joint(kernel)
    columns = np.arange(len(features))

    def measure(source: Kernel, joint: Codes, target: Codes) -> tuple[Any, Any]:
        """Return each column's mutual information with the target, and MI / joint entropy."""
        tables = tally(source, columns, joint, target)
        information = kernel.weights.as_floats(tables.information)
        entropy = kernel.weights.as_floats(tables.xy)
        return information / np.maximum(tables.n, 1), information / np.where(entropy, entropy, 1)

    relevance = cache(lambda: measure(kernel, nothing, outcome)[0])
    pair = cache(lambda w: measure(kernel, features[w], outcome))
    masks = cache(lambda: presence(kernel))

    def conditional(w: int) -> Any:
        # By the chain rule, I(X;Y|W) = I(X,W;Y) - I(W;Y). Both terms must use the same rows, so
        # I(W;Y) is computed on the rows where X is not missing.
        if kernel.incomplete.any():
            return pair(w)[0] - measure(masks(), features[w], outcome)[0]
        return pair(w)[0] - relevance()[w]

    return Terms(
        relevance=relevance,
        joint=lambda w: pair(w)[0],
        symmetric=lambda w: pair(w)[1],
        conditional=cache(conditional),
        redundancy=cache(lambda w: measure(kernel, nothing, features[w])[0]),
    )


@frozen(eq=False, slots=False)
class FastBaselineScorer(FastScorer, BaselineScorer):
    """A scorer that uses the `arrays` of `all_terms`. `BaselineScorer` decides near-ties."""

    arrays: Terms

    @cached_property
    def kernel(self) -> Kernel:
        """The features, without bit planes: this kernel counts only the selected features."""
        return make_kernel(self.sample.features)

    def tables(self, chosen: Columns, candidates: Sequence[int]) -> Tally:
        """Count these candidates only. `FastScorer` counts all features for its first step."""
        last = self._last
        last.joint, last.chosen = self.joint(chosen), chosen
        return tally(self.kernel, np.array(candidates), last.joint, self.sample.outcome)

    def scores(self, chosen: Columns, candidates: Sequence[int]) -> Floats:
        """Return the criterion of each candidate."""
        criteria: Floats = self.criterion(self.arrays, chosen).take(candidates)
        return criteria

    def error(self, n_chosen: int) -> float:
        """Return a bound on the absolute error of a criterion."""
        # DISR and NJMIM divide by H(X,W,Y), which can be as small as 1/n and magnify an error.
        magnified = 1 + self.sample.n_rows / 10 if self.method in ("disr", "njmim") else 1
        return _ERROR_A_TERM * magnified * (1 + n_chosen)


def baseline_rankings(
    sample: Sample, methods: Sequence[Baseline], n_features: int, estimator: Estimator = "plugin"
) -> dict[Baseline, list[int]]:
    """Return the columns that each method selects, in order. Shared terms are computed once."""
    arrays = all_terms(sample, estimator)
    return {
        method: _ranking(FastBaselineScorer(sample, 1.0, method, estimator, arrays), n_features)
        for method in methods
    }


def _ranking(scorer: FastBaselineScorer, n_features: int) -> list[int]:
    """Pick as `method.greedy.greedy_steps` does, but skip each step's kappa and runner-up."""
    chosen, remaining = list[int](), list(range(len(scorer.sample.names)))

    def exactly(i: int, j: int) -> int:
        return scorer.compare_exactly((*chosen, remaining[i]), (*chosen, remaining[j]))

    while remaining and len(chosen) < n_features:
        scores = scorer.scores(tuple(chosen), remaining)
        chosen.append(remaining.pop(highest(scores, scorer.error(len(chosen)), exactly)[0]))
    return chosen
