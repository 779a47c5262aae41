"""One step of stage 2: pick the best remaining feature, and record its rivals (section 3.2)."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import asdict, field, frozen

from casmi_ref.method.near_ties import highest
from casmi_ref.method.scorer import Scorer
from casmi_ref.method.table import Columns


@frozen(eq=False, repr=False)
class CandidateScores(Mapping[str, float]):
    """A number for each candidate, by name, in column order."""

    _names: tuple[str, ...]
    _scores: tuple[float, ...]

    @cached_property
    def _by_name(self) -> dict[str, float]:
        return dict(zip(self._names, self._scores, strict=True))

    def __getitem__(self, name: str) -> float:
        return self._by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        return repr(self._by_name)


@frozen(kw_only=True)
class SelectionStep:
    """One feature added to the selection: the paper's X_(k).

    Attributes
    ----------
    feature, index
        Its name, and its position among the features, from 0.
    score, kappa, coverage, n
        The score, kappa, sample coverage and number of rows of all the features so far, taken
        jointly. A baseline's score is its criterion.
    runner_up, margin, tied
        The second-best candidate, how much lower it scored, and any other candidates that have
        exactly the winner's score.
    past_stop, p_value
        Whether the step came after the point where CASMI stops by itself, and the step's p-value
        under calibration, an extension that the paper does not have.
    candidates
        Every candidate's score at this step.
    """

    feature: str
    index: int
    score: float
    kappa: float
    coverage: float
    n: int
    runner_up: str | None
    margin: float | None
    tied: tuple[str, ...]
    past_stop: bool = False
    p_value: float | None = None
    candidates: CandidateScores = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the step as JSON values."""
        plain = {"tied": list(self.tied), "candidates": dict(self.candidates)}
        return asdict(self, recurse=False) | plain


def best_step(scorer: Scorer, chosen: Columns, remaining: Sequence[int]) -> SelectionStep:
    """Pick the remaining feature that scores highest when joined to the chosen ones (SEL-1).

    The paper is silent on ties. They go to the earliest column, and are reported (SEL-4).
    """

    def exactly(i: int, j: int) -> int:
        return scorer.compare_exactly((*chosen, remaining[i]), (*chosen, remaining[j]))

    scores, error = scorer.scores(chosen, remaining), scorer.error(len(chosen))
    best, *tied = highest(scores, error, exactly)

    # The winner is known. The rest finds the runner-up and records the step.
    second = tied[0] if tied else None
    if not tied and len(remaining) > 1:
        others = np.where(np.arange(len(remaining)) == best, -np.inf, scores)
        second = highest(others, error, exactly)[0]
    scores[tied] = scores[best]
    names = tuple([scorer.sample.names[x] for x in remaining])
    kappa, coverage, n = scorer.factors((*chosen, remaining[best]))
    return SelectionStep(
        feature=names[best],
        index=remaining[best],
        score=float(scores[best]),
        kappa=kappa,
        coverage=coverage,
        n=n,
        runner_up=None if second is None else names[second],
        margin=None if second is None else max(0.0, float(scores[best] - scores[second])),
        tied=tuple(names[i] for i in tied),
        candidates=CandidateScores(names, tuple(scores.tolist())),
    )
