"""The six methods that the paper compares CASMI with (section 4.3, BAS-1 to BAS-3)."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np
from attrs import frozen

from casmi_ref.method.counts import size
from casmi_ref.method.estimators import total_entropy, total_information
from casmi_ref.method.exact import sign
from casmi_ref.method.fixed_point import LOGARITHMS, ONE, Estimator
from casmi_ref.method.kernel import Kernel, join, no_joint, prepare, presence, profiles, tally
from casmi_ref.method.ranking import Contest, rank
from casmi_ref.method.sample import MISSING, Codes, Sample
from casmi_ref.method.settings import Baseline

# Logarithms are irrational, so criteria that agree to this much count as tied.
_TIE = Fraction(1, 10**45)
_NOISE_A_TERM = 1e-13


@frozen(eq=False)
class Terms:
    """What the criteria are made of: for every X at once as doubles, or for one X as fractions."""

    relevance: Callable[[], Any]  # I(X;Y)
    joint: Callable[[int], Any]  # I(X,W;Y)
    symmetric: Callable[[int], Any]  # I(X,W;Y) / H(X,W,Y)
    conditional: Callable[[int], Any]  # I(X;Y|W)
    redundancy: Callable[[int], Any]  # I(X;W)


def criterion(method: Baseline, terms: Terms, selected: Sequence[int]) -> Any:
    """The method's criterion, given the features W selected so far."""
    if not selected or method == "mim":
        return terms.relevance()
    match method:
        case "jmi":
            return sum(map(terms.joint, selected))
        case "cmim":
            return np.min([terms.relevance(), *map(terms.conditional, selected)], axis=0)
        case "mrmr":
            return terms.relevance() - sum(map(terms.redundancy, selected)) / len(selected)
        case "disr":
            return sum(map(terms.symmetric, selected))
        case "njmim":
            return np.min(list(map(terms.symmetric, selected)), axis=0)


def baseline_picks(
    sample: Sample, method: Baseline, estimator: Estimator, terms: Terms
) -> Iterator[tuple[Contest, list[int]]]:
    """Each step's contest and its leaders, until no feature is left."""
    selected: list[int] = []
    remaining = np.arange(len(sample.names))
    precise = cache(partial(_precise_terms, sample, estimator))

    def compare(given: Sequence[int], first: int, second: int) -> int:
        gap = criterion(method, precise(first), given) - criterion(method, precise(second), given)
        return sign(gap) if abs(gap) > _TIE else 0

    # A divisor H(X,W,Y) can be as small as 1/n, which magnifies a term's error.
    noise = _NOISE_A_TERM * (1 + sample.n_rows / 10 if method in ("disr", "njmim") else 1)
    while len(remaining):
        contest = Contest(
            sample.features,
            remaining,
            criterion(method, terms, selected)[remaining],
            noise * (1 + len(selected)),
            partial(compare, tuple(selected)),
        )
        leaders = rank(contest)
        yield contest, leaders
        selected.append(int(remaining[leaders[0]]))
        remaining = remaining[remaining != selected[-1]]


def baseline_rankings(
    sample: Sample, methods: Sequence[Baseline], n_features: int, estimator: Estimator = "plugin"
) -> dict[Baseline, list[int]]:
    """The columns that each method picks, in order. The methods share their counting."""
    terms = batch_terms(sample, prepare(sample.features, estimator, outcome=sample.outcome))
    return {
        method: [
            int(contest.candidates[leaders[0]])
            for contest, leaders in islice(
                baseline_picks(sample, method, estimator, terms), n_features
            )
        ]
        for method in methods
    }


def batch_terms(sample: Sample, kernel: Kernel) -> Terms:
    """The terms of every feature, each counted when first needed."""
    features, outcome, nothing = sample.features, sample.outcome, no_joint(kernel)
    columns = np.arange(len(features))

    def measure(source: Kernel, joint: Codes, target: Codes) -> tuple[Any, Any]:
        tables = tally(source, columns, joint, target)
        information = kernel.weights.as_floats(tables.information)
        entropy = kernel.weights.as_floats(tables.xy)
        return information / np.maximum(tables.n, 1), information / np.where(entropy, entropy, 1)

    relevance = cache(lambda: measure(kernel, nothing, outcome)[0])
    pair = cache(lambda w: measure(kernel, features[w], outcome))
    masks = cache(lambda: presence(kernel))

    def conditional(w: int) -> Any:
        # The chain rule, with I(W;Y) taken on the rows where X too is present.
        gapped = kernel.incomplete.any()
        return pair(w)[0] - (
            measure(masks(), features[w], outcome)[0] if gapped else relevance()[w]
        )

    return Terms(
        relevance=relevance,
        joint=lambda w: pair(w)[0],
        symmetric=lambda w: pair(w)[1],
        conditional=cache(conditional),
        redundancy=cache(lambda w: measure(kernel, nothing, features[w])[0]),
    )


def _precise_terms(sample: Sample, estimator: Estimator, column: int) -> Terms:
    """The terms of one feature, to 55 digits."""
    features, outcome, x = sample.features, sample.outcome, sample.features[column]
    log = cache(LOGARITHMS[estimator])

    def measure(joint: Codes, target: Codes) -> tuple[Fraction, Fraction]:
        table = profiles(joint, target)
        total = total_information(table, log)
        return Fraction(total, size(table.x) * ONE or 1), Fraction(
            total, total_entropy(table.xy, log) or 1
        )

    pair = cache(lambda w: measure(join(x, features[w]), outcome))

    def conditional(w: int) -> Any:
        return pair(w)[0] - measure(np.where(x == MISSING, x, features[w]), outcome)[0]

    return Terms(
        relevance=cache(lambda: measure(x, outcome)[0]),
        joint=lambda w: pair(w)[0],
        symmetric=lambda w: pair(w)[1],
        conditional=cache(conditional),
        redundancy=cache(lambda w: measure(x, features[w])[0]),
    )
