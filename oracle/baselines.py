"""The six baseline methods with which the paper compares CASMI (BAS-1 to BAS-3)."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from oracle.arithmetic import Number, clear_sign, sign
from oracle.entropies import h_plugin, hz_exact, hz_rounded
from oracle.profiles import Profile, Profiles
from oracle.results import best
from oracle.sample import OUTCOME, ProfilesOf
from oracle.scores import Entropy, information

BASELINES = ("mim", "jmi", "cmim", "mrmr", "disr", "njmim")
ESTIMATORS: dict[str, Entropy] = {"plugin": h_plugin, "z": hz_rounded}


def _entropy(estimator: str) -> Entropy:
    if estimator not in ESTIMATORS:
        raise ValueError(f"estimator must be 'plugin' or 'z', not {estimator!r}")
    return ESTIMATORS[estimator]


def information_of(profiles: Profiles, estimator: str = "plugin") -> Number:
    """Compute the mutual information I(X;Y), on which MIM, JMI, CMIM and MRMR are built.

    Parameters
    ----------
    profiles : Profiles
        The count profiles of the table of X by Y.
    estimator : {"plugin", "z"}
        The entropy estimator: the plug-in entropy, or Zhang's Hz.

    Returns
    -------
    mpf
        H(X) + H(Y) - H(X,Y).

    Raises
    ------
    ValueError
        If the estimator is neither "plugin" nor "z".

    See Also
    --------
    symmetric_relevance_of : The same value divided by H(X,Y).

    Examples
    --------
    If X and Y are the same fair coin, the information is ln 2.

    >>> round(float(information_of(Profiles(x={2: 2}, y={2: 2}, joint={2: 2}))), 6)
    0.693147
    """
    return information(profiles, _entropy(estimator))


def symmetric_relevance_of(profiles: Profiles, estimator: str = "plugin") -> Number:
    """Compute the symmetric relevance I(X;Y) / H(X,Y), on which DISR and NJMIM are built.

    Parameters
    ----------
    profiles : Profiles
        The count profiles of the table of X by Y.
    estimator : {"plugin", "z"}
        The entropy estimator: the plug-in entropy, or Zhang's Hz.

    Returns
    -------
    mpf
        The ratio, or 0 if H(X,Y) is 0.

    Raises
    ------
    ValueError
        If the estimator is neither "plugin" nor "z".

    See Also
    --------
    information_of : The numerator.

    Examples
    --------
    If X equals Y, both I(X;Y) and H(X,Y) equal H(X).

    >>> float(symmetric_relevance_of(Profiles(x={2: 2}, y={2: 2}, joint={2: 2})))
    1.0
    """
    return _symmetric_relevance(profiles, _entropy(estimator))


def _symmetric_relevance(profiles: Profiles, entropy: Entropy) -> Number:
    divisor = entropy(profiles.joint)
    return information(profiles, entropy) / divisor if divisor else divisor


def conditional_information(x: str, w: str, profiles_of: ProfilesOf, entropy: Entropy) -> Number:
    """Return I(X;Y|W) = H(X,W) + H(W,Y) - H(W) - H(X,W,Y), on the rows that have X and W."""
    both, alone = profiles_of((w, x), OUTCOME), profiles_of((w,), OUTCOME)
    w_counts, wy_counts = alone.x, alone.joint
    if alone.n != both.n:  # X is missing in some rows that have W.
        w_counts, wy_counts = profiles_of((x,), w).y, profiles_of((w, OUTCOME), x).x
    return (entropy(both.x) - entropy(both.joint)) + (entropy(wy_counts) - entropy(w_counts))


def criterion(
    method: str, x: str, selected: Sequence[str], profiles_of: ProfilesOf, entropy: Entropy
) -> Number:
    """Return a baseline's criterion for the candidate X, given the features W selected so far."""
    relevance = information(profiles_of((x,), OUTCOME), entropy)
    if method == "mim" or not selected:
        return relevance
    if method == "cmim":
        return min(
            relevance, *(conditional_information(x, w, profiles_of, entropy) for w in selected)
        )
    if method == "mrmr":
        redundancy = sum(information(profiles_of((x,), w), entropy) for w in selected)
        return relevance - redundancy / len(selected)
    pairs = [profiles_of((w, x), OUTCOME) for w in selected]
    if method == "jmi":
        return sum(information(pair, entropy) for pair in pairs)
    ratios = [_symmetric_relevance(pair, entropy) for pair in pairs]
    return sum(ratios) if method == "disr" else min(ratios)


class Criterion:
    """One candidate's value under a baseline's criterion.

    With the estimator Hz, two values within `arithmetic.TIE` of each other are compared again as
    exact fractions. The plug-in entropy is irrational, so with it such values count as tied.
    """

    def __init__(
        self, method: str, x: str, selected: Sequence[str], profiles_of: ProfilesOf, estimator: str
    ) -> None:
        self._arguments = (method, x, tuple(selected), profiles_of)
        self._rational = estimator == "z"
        self._counts: list[Profile] = []

        def entropy(counts: Profile) -> Number:
            self._counts.append(counts)
            return _entropy(estimator)(counts)

        self.value = criterion(*self._arguments, entropy)

    @cached_property
    def _exact(self) -> Number:
        return criterion(*self._arguments, hz_exact)

    def compare(self, other: "Criterion") -> int:
        """Return the sign of this value minus the other."""
        if self._counts == other._counts:  # The same formula on the same counts is a tie.
            return 0
        order = clear_sign(self.value - other.value)
        return sign(self._exact - other._exact) if self._rational and not order else order


def baseline_picks(
    method: str,
    names: Sequence[str],
    profiles_of: ProfilesOf,
    estimator: str,
    include: Sequence[str],
) -> Iterator[tuple[str, dict[str, Criterion]]]:
    """Yield each feature that a baseline picks, with every candidate's criterion at that step."""
    selected: list[str] = []
    while remaining := [name for name in names if name not in selected]:
        candidates = include[len(selected) :][:1] or remaining  # INC-1
        values = {x: Criterion(method, x, selected, profiles_of, estimator) for x in candidates}
        selected.append(best(values))
        yield selected[-1], values
