"""The facts of the intervals of kappa and the score."""

from typing import Any

from attrs import asdict, field, frozen

from casmi_ref.notices import Notice


@frozen
class Interval:
    """An estimate, with its normal interval.

    Attributes
    ----------
    features, n
        The features whose joint it is about, and its number of rows.
    estimate : float
        Their kappa, or their score.
    half_width, low, high : float or None
        The interval. There is none where the estimated variance is 0.

    Examples
    --------
    >>> Interval(("smoker",), 40, 0.5, 0.25).low
    0.25
    """

    features: tuple[str, ...]
    n: int
    estimate: float
    half_width: float | None

    @property
    def low(self) -> float | None:
        """The lower end, which is not clipped at 0."""
        return None if self.half_width is None else self.estimate - self.half_width

    @property
    def high(self) -> float | None:
        """The upper end, which is not clipped at 1."""
        return None if self.half_width is None else self.estimate + self.half_width

    def to_dict(self) -> dict[str, Any]:
        """The interval as JSON values."""
        return asdict(self) | {"features": list(self.features), "low": self.low, "high": self.high}


@frozen(kw_only=True)
class IntervalsFacts:
    """What `wording` reads. `casmi_ref.Intervals` describes the fields."""

    outcome: str
    level: float
    kappas: tuple[Interval, ...]
    score: Interval | None
    notices: tuple[Notice, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The intervals as JSON values."""
        return {
            "outcome": self.outcome,
            "extensions": ["intervals"],
            "level": self.level,
            "kappas": [kappa.to_dict() for kappa in self.kappas],
            "score": self.score.to_dict() if self.score else None,
            "notices": [notice.to_dict() for notice in self.notices],
        }
