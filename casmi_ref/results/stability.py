"""The facts of a selection's stability."""

from typing import Any

from attrs import asdict, field, frozen

from casmi_ref.method.step import CandidateScores
from casmi_ref.notices import Notice
from casmi_ref.settings import Settings


@frozen
class SetFrequency:
    """One set of features that some subsamples selected.

    Attributes
    ----------
    features : tuple of str
        The set, in column order.
    count, frequency
        How many subsamples selected exactly it, and their share of all.

    Examples
    --------
    >>> from casmi_ref import stability
    >>> stability({"smoker": list("yn" * 20)}, [1, 0] * 20).sets[0]
    SetFrequency(features=('smoker',), count=100, frequency=1.0)
    """

    features: tuple[str, ...]
    count: int
    frequency: float


@frozen(kw_only=True)
class StabilityFacts:
    """What `wording` reads. `casmi_ref.Stability` describes the fields."""

    outcome: str
    n_rows: int
    settings: Settings = field(repr=False)
    subsamples: int
    fraction: float = field(repr=False)
    subsample_size: int
    selected: tuple[str, ...]
    frequencies: CandidateScores
    sets: tuple[SetFrequency, ...] = field(repr=False)
    notices: tuple[Notice, ...] = field(repr=False)

    @property
    def set_frequency(self) -> float:
        """The share of the subsamples that selected exactly `selected`, in any order."""
        return next((s.frequency for s in self.sets if set(s.features) == set(self.selected)), 0.0)

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values, with the keys of `casmi stability --json`."""
        return {
            "outcome": self.outcome,
            "n_rows": self.n_rows,
            "extensions": ["stability", *self.settings.extensions],
            "settings": self.settings.to_dict(),
            "subsamples": self.subsamples,
            "fraction": self.fraction,
            "subsample_size": self.subsample_size,
            "selected": list(self.selected),
            "set_frequency": self.set_frequency,
            "frequencies": dict(self.frequencies.items()),
            "sets": [asdict(each) | {"features": list(each.features)} for each in self.sets],
            "notices": [notice.to_dict() for notice in self.notices],
        }
