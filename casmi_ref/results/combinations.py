"""The facts of a search through all sets of features."""

from typing import Any

from attrs import asdict, field, frozen

from casmi_ref.notices import Notice
from casmi_ref.settings import Settings


@frozen
class Combination:
    """One set of features, with its score.

    Attributes
    ----------
    features : tuple of str
        The set, in column order.
    score, kappa, coverage, n
        Those of their joint, as in `SelectionStep`.

    Examples
    --------
    >>> from casmi_ref import best_combinations
    >>> best_combinations({"smoker": list("yn" * 20)}, [1, 0] * 20, k=1).best[0].features
    ('smoker',)
    """

    features: tuple[str, ...]
    score: float
    kappa: float
    coverage: float
    n: int

    def to_dict(self) -> dict[str, Any]:
        """The combination as JSON values."""
        return asdict(self) | {"features": list(self.features)}


@frozen(kw_only=True)
class CombinationsFacts:
    """What `wording` reads. `casmi_ref.Combinations` describes the fields."""

    outcome: str
    n_rows: int
    k: int
    settings: Settings = field(repr=False)
    searched: int
    best: tuple[Combination, ...]
    greedy: Combination | None
    notices: tuple[Notice, ...] = field(repr=False)

    @property
    def greedy_gap(self) -> float | None:
        """The best score less that of the greedy set."""
        return max(0.0, self.best[0].score - self.greedy.score) if self.greedy else None

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values, with the keys of `casmi combinations --json`."""
        return {
            "outcome": self.outcome,
            "n_rows": self.n_rows,
            "extensions": ["best_combinations"],
            "k": self.k,
            "settings": {name: getattr(self.settings, name) for name in ("alpha", "u", "missing")},
            "searched": self.searched,
            "best": [combination.to_dict() for combination in self.best],
            "greedy": self.greedy.to_dict() if self.greedy else None,
            "greedy_gap": self.greedy_gap,
            "notices": [notice.to_dict() for notice in self.notices],
        }
