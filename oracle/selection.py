"""The screen and the greedy search (section 3), computed from count profiles alone."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Any, TypeAlias

from oracle.arithmetic import Number, to_fraction, to_mpf, whole
from oracle.baselines import BASELINES, ESTIMATORS, Criterion, baseline_picks
from oracle.independence import has_small_expected_counts, independence_test_of, is_sparse
from oracle.permutations import permutation_count, sampled_p_values
from oracle.randomness import in_canonical_order
from oracle.results import Screened, Selection, Step, best, step_for
from oracle.sample import OUTCOME, Column, ProfilesOf, Sample
from oracle.scores import Score, checked_exponent
from oracle.tasks import Mapper

Admit: TypeAlias = Callable[[tuple[str, ...], tuple[str, ...]], Iterable[str]]
"""A function (selected, candidates) -> the candidates that may compete in this step."""


def checked_share(value: Number, name: str) -> Fraction:
    """Return a setting as a Fraction. Raise ValueError unless 0 < value <= 1 (ERR-3)."""
    exact = to_fraction(value)
    if not 0 < exact <= 1:
        raise ValueError(f"{name} must be above 0 and at most 1, not {value!r}")
    return exact


def select(
    features: Mapping[str, Column], outcome: Column, *, missing: str = "category", **settings: Any
) -> Selection:
    """Select features from named columns of labels.

    Parameters
    ----------
    features : mapping of str to sequence
        Each feature's name and its column of labels. Labels are compared with `==`.
    outcome : sequence
        The outcome's labels. Rows where it is None are dropped.
    missing : {"category", "pairwise", "listwise"}
        How to treat None in a feature (MIS-1 to MIS-3).
    **settings
        The settings of `replay`, from `alpha` on, and three more. `calibrated=True` replaces the
        screen with a permutation test at each step (EXT-6), whose work is rows times candidates
        times permutations. `seed` (0 by default) seeds that test. `mapper` is a function like
        `map`, such as a process pool's, that runs its permutations.

    Returns
    -------
    Selection
        The screen, the steps and the stop reason.

    Raises
    ------
    ValueError
        If there is no feature, the columns differ in length, the outcome has fewer than two levels,
        a setting is invalid, or two settings conflict.

    See Also
    --------
    replay : The same selection from count profiles, without the data.

    Examples
    --------
    Each feature holds half of the information about the outcome. No permutation scores as high as
    the data, so the second p-value is the least possible, 1/200.

    >>> features, outcome = {"half": [0, 0, 1, 1] * 10, "odd": [0, 1] * 20}, [0, 1, 2, 3] * 10
    >>> select(features, outcome).selected
    ('half', 'odd')
    >>> select(features, outcome, calibrated=True, seed=1).p_values[1]
    {'odd': Fraction(1, 200)}
    """
    sample = Sample(features, outcome, missing).checked_for_selection()
    return select_from(sample, **settings)


def select_from(
    sample: Sample,
    *,
    calibrated: bool = False,
    seed: int = 0,
    mapper: Mapper = map,
    **settings: Any,
) -> Selection:
    """Select from a sample, by the screen or by a permutation test at each step (EXT-6)."""
    if not calibrated:
        return replay(sample.names, sample.profiles_of, n_rows=sample.n_rows, **settings)
    alpha = checked_share(settings.get("alpha", 0.1), "alpha")
    seed, count = whole(seed, "seed", 0), permutation_count(alpha)
    ordered, rounds = in_canonical_order(sample), []

    def admit(selected: tuple[str, ...], candidates: tuple[str, ...]) -> list[str]:
        rounds.append(sampled_p_values(ordered, selected, candidates, seed, count, mapper))
        return [name for name, p in rounds[-1].items() if float(p) <= float(alpha)]

    selection = select_from(sample, admit=admit, **settings)
    return replace(selection, p_values=tuple(rounds))


def replay(
    names: Sequence[str],
    profiles_of: ProfilesOf,
    *,
    n_rows: int,
    alpha: Number = 0.1,
    u: Number = 1,
    n_features: int | None = None,
    fill: Sequence[str] | str | None = None,
    max_features: int | None = None,
    max_score: Number | None = None,
    method: str = "casmi",
    estimator: str | None = None,
    admit: Admit | None = None,
    include: Sequence[str] = (),
) -> Selection:
    """Select features from count profiles alone, without the data.

    Parameters
    ----------
    names : sequence of str
        The features' names, in column order.
    profiles_of : callable
        `profiles_of(names, target)` returns the Profiles of those features, taken jointly, by the
        target. It is called once for each table. The names are in the order of selection, with the
        candidate last, and the target is OUTCOME, which is None. For a candidate x and a selected
        feature w, MRMR also asks for `((x,), w)`. If x is missing in some rows that have w, CMIM
        asks for that table and for `((w, OUTCOME), x)`.
    n_rows : int
        The number of rows. It is only copied into the result.
    alpha : number
        The significance level of the screen (SCR-2).
    u : number
        The exponent of the sample coverage, above 0.
    n_features : int, optional
        Take this many steps, even if the score stops rising first (NUM-1).
    fill : sequence of str, or str, optional
        A ranking of features, or a baseline's name. It supplies the remaining features once the
        score stops rising (NUM-2). It needs `n_features`.
    max_features, max_score : number, optional
        Stop after this many steps, or after the first step that reaches this score (NUM-4).
    method : str
        "casmi" or a baseline's name. A baseline needs `n_features`, and does not accept `fill`,
        `max_score` or `admit`.
    estimator : {"plugin", "z"}, optional
        The entropy estimator of the baseline in `method` or `fill` (BAS-3).
    admit : callable, optional
        `admit(selected, candidates)` returns the candidates that may compete in a step. It replaces
        the screen. After the point where CASMI stops by itself, it is no longer called and every
        remaining feature competes.
    include : sequence of str
        Features to take first, in this order (INC-1).

    Returns
    -------
    Selection
        The screen, the steps and the stop reason. The screen is empty with `admit` or a baseline.

    Raises
    ------
    ValueError
        If `names` is empty or repeats a name, a setting is invalid, two settings conflict, or
        `admit` returns a feature that was not a candidate.

    See Also
    --------
    select : The same selection from columns of labels.

    Examples
    --------
    This feature splits four equally frequent outcomes into two pairs.

    >>> from oracle import Profiles
    >>> profiles = Profiles(x={20: 2}, y={10: 4}, joint={10: 4})
    >>> replay(["half"], lambda names, target: profiles, n_rows=40).selected
    ('half',)
    """
    names = tuple(names)
    if not names or len(set(names)) < len(names):
        raise ValueError("selection needs a feature, and a different name for each")
    run = _Run(
        names=names,
        profiles_of=cache(profiles_of),
        n_rows=whole(n_rows, "n_rows", 1),
        alpha=checked_share(alpha, "alpha"),
        u=checked_exponent(u),
        n_features=None if n_features is None else whole(n_features, "n_features", 1),
        max_features=None if max_features is None else whole(max_features, "max_features", 1),
        max_score=None if max_score is None else checked_share(max_score, "max_score"),
        fill=fill if fill is None or isinstance(fill, str) else tuple(fill),
        estimator=estimator,
        admit=admit,
        include=tuple(include),
    )
    run.check(method)
    return run.casmi() if method == "casmi" else run.baseline(method)


@dataclass(frozen=True)
class _Run:
    names: tuple[str, ...]
    profiles_of: ProfilesOf
    n_rows: int
    alpha: Fraction
    u: Fraction
    n_features: int | None
    max_features: int | None
    max_score: Fraction | None
    fill: tuple[str, ...] | str | None
    estimator: str | None
    admit: Admit | None
    include: tuple[str, ...]

    def check(self, method: str) -> None:
        """Raise ValueError if a setting is unknown, or conflicts with another."""
        if method not in ("casmi", *BASELINES):
            raise ValueError(f"method must be 'casmi' or one of {BASELINES}, not {method!r}")
        if self.estimator not in (None, *ESTIMATORS):
            raise ValueError(f"estimator must be 'plugin' or 'z', not {self.estimator!r}")
        if self.estimator is not None and method == "casmi" and not isinstance(self.fill, str):
            raise ValueError("estimator is for baselines only")
        if method != "casmi" and (self.fill, self.max_score, self.admit) != (None, None, None):
            raise ValueError("a baseline takes no fill, max_score or admit")
        if self.n_features is None and (method != "casmi" or self.fill is not None):
            raise ValueError("a baseline and fill need n_features")
        if isinstance(self.fill, str) and self.fill not in BASELINES:
            raise ValueError(f"fill must list features or be one of {BASELINES}: {self.fill!r}")
        if isinstance(self.fill, tuple) and not set(self.fill) <= set(self.names):
            raise ValueError(f"fill names a feature that does not exist: {self.fill}")
        m = len(self.include)
        if len(set(self.include) & set(self.names)) < m:
            raise ValueError(f"include must list different features: {self.include}")
        if min(self.n_features or m, self.max_features or m) < m:
            raise ValueError("n_features and max_features count the included features")

    def screened(self, name: str) -> Screened:
        """Test one feature for independence from the outcome (stage 1, SCR-2)."""
        profiles = self.profiles_of((name,), OUTCOME)
        test = independence_test_of(profiles)
        passed = bool(test.p_value <= to_mpf(self.alpha))
        sparse = is_sparse(profiles)
        small = passed and test.df > 0 and not sparse and has_small_expected_counts(profiles)
        return Screened(
            name, profiles.n, test.statistic, test.df, test.p_value, passed, sparse, small
        )

    def casmi(self) -> Selection:
        """Screen, then take greedy steps while the score rises, or further for `n_features`."""
        screen = () if self.admit else tuple(map(self.screened, self.names))
        pool = self.names if self.admit else tuple(row.feature for row in screen if row.passed)
        steps: list[Step] = []
        score = Score(Fraction(0), self.u)
        for taken, name in enumerate(self.include):  # INC-1
            included, score = self.step(self.include[:taken], [name])
            steps.append(included)
        rejected, past_stop = None, False
        while not (reason := self.limit_reached(steps, score)):
            selected = tuple(step.feature for step in steps)
            remaining = tuple(name for name in pool if name not in selected)
            if not remaining:
                reason = "candidates_exhausted"
                break
            candidates = remaining if past_stop else self.admitted(selected, remaining)
            step, new_score = self.step(selected, candidates) if candidates else (None, score)
            if step and (past_stop or new_score.compare(score) > 0):  # SEL-2, SEL-3
                steps.append(replace(step, past_stop=past_stop))
                score = new_score
            elif self.n_features is None or self.fill is not None:
                reason, rejected = "no_improvement" if step else "nothing_admitted", step
                break
            else:
                past_stop = True  # NUM-1
        if self.fill is not None and not self.limit_reached(steps, score):
            steps, reason = self.filled(steps, self.fill)
            rejected = None
        if not pool and not steps:
            reason = "nothing_passed_screen"
        return Selection(self.n_rows, screen, tuple(steps), rejected, reason)

    def admitted(self, selected: tuple[str, ...], remaining: tuple[str, ...]) -> tuple[str, ...]:
        """Return the candidates that may compete in this step, in column order."""
        if self.admit is None:
            return remaining
        admitted = set(self.admit(selected, remaining))
        if not admitted <= set(remaining):
            raise ValueError("admit may only return candidates that it was given")
        return tuple(name for name in remaining if name in admitted)

    def step(self, selected: tuple[str, ...], candidates: Sequence[str]) -> tuple[Step, Score]:
        """Join each candidate to the features selected, and take the highest score (SEL-1)."""
        joints = {name: self.profiles_of((*selected, name), OUTCOME) for name in candidates}
        scores = {name: Score(joint, self.u) for name, joint in joints.items()}
        winner = best(scores)
        return step_for(winner, scores, joints[winner], past_stop=False), scores[winner]

    def filled(self, steps: list[Step], fill: tuple[str, ...] | str) -> tuple[list[Step], str]:
        """Add the first unselected features of another ranking (the paper's Choice 2, NUM-2)."""
        for name in self.ranking(fill):
            selected = tuple(step.feature for step in steps)
            if name not in selected:
                step, score = self.step(selected, [name])
                steps = [*steps, replace(step, past_stop=True)]
                if reason := self.limit_reached(steps, score):
                    return steps, reason
        return steps, "candidates_exhausted"

    def ranking(self, fill: tuple[str, ...] | str) -> Iterator[str]:
        """Iterate over the names given, or lazily over a baseline's picks among all features."""
        if not isinstance(fill, str):
            return iter(fill)
        return (name for name, _ in self.picks(fill))

    def picks(self, method: str) -> Iterator[tuple[str, dict[str, Criterion]]]:
        """Iterate over a baseline's picks, starting with the included features (INC-2)."""
        estimator = self.estimator or "plugin"
        return baseline_picks(method, self.names, self.profiles_of, estimator, self.include)

    def baseline(self, method: str) -> Selection:
        """Select with a baseline, which has no screen (BAS-1)."""
        steps: list[Step] = []
        for winner, values in self.picks(method):
            joint = self.profiles_of((*(step.feature for step in steps), winner), OUTCOME)
            steps.append(step_for(winner, values, joint, past_stop=False))
            if reason := self.limit_reached(steps, None):
                break
        return Selection(self.n_rows, (), tuple(steps), None, reason or "candidates_exhausted")

    def limit_reached(self, steps: Sequence[Step], score: Score | None) -> str:
        """Return the name of the first limit that has been reached, or "" if there is none."""
        if score and self.max_score and score.compare(Score(self.max_score, self.u)) >= 0:
            return "max_score"
        if len(steps) == self.n_features:
            return "n_features"
        if len(steps) == self.max_features:
            return "max_features"
        return ""
