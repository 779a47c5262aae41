"""The facts of a validation and of a comparison."""

from typing import Any

from attrs import asdict, field, frozen

from casmi_ref.method.step import CandidateScores
from casmi_ref.notices import Notice
from casmi_ref.settings import Settings

Names = tuple[str, ...]


@frozen(kw_only=True)
class _HeldOutFacts:
    outcome: str
    n_rows: int
    settings: Settings = field(repr=False)
    folds: int
    n_groups: int | None
    notices: tuple[Notice, ...] = field(repr=False)

    def _as_json(self, extension: str, results: dict[str, Any]) -> dict[str, Any]:
        return {
            "outcome": self.outcome,
            "n_rows": self.n_rows,
            "extensions": [extension, *self.settings.extensions],
            "settings": self.settings.to_dict(),
            "folds": self.folds,
            "n_groups": self.n_groups,
            **results,
            "notices": [notice.to_dict() for notice in self.notices],
        }


@frozen(kw_only=True)
class ValidationFacts(_HeldOutFacts):
    """What `wording` reads. `casmi_ref.Validation` describes the fields."""

    kappa: float
    low: float
    standard_error: float
    seen: float | None
    coverage: float | None
    auc: float | None
    selected: Names
    frequencies: CandidateScores = field(repr=False)
    selections: tuple[Names, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values, with the keys of `validation` in `casmi select --json`."""
        numbers = ("kappa", "low", "standard_error", "seen", "coverage", "auc")
        results = {name: getattr(self, name) for name in numbers} | {
            "selected": list(self.selected),
            "frequencies": dict(self.frequencies.items()),
            "selections": list(map(list, self.selections)),
        }
        return self._as_json("validation", results)


@frozen(kw_only=True)
class MethodResult:
    """How one method of a `Comparison` did on the held-out rows.

    Attributes
    ----------
    method : str
        "casmi", "calibrated", a baseline such as "jmi", or the name of a selector that was given.
    kappa, low, auc
        As in `Validation`.
    difference, difference_low, difference_high : float
        Its kappa less the reference's, with a paired two-sided 95% interval.
    size : float
        The mean number of features that it selected in a fold.
    stability : float
        The mean overlap (Jaccard index) of two folds' selections, from 0 to 1.
    selections : tuple of tuples of str
        What it selected in each fold.

    Examples
    --------
    >>> from casmi_ref import compare
    >>> compare({"smoker": list("yn" * 20)}, [1, 0] * 20)["jmi"].size
    1.0
    """

    method: str
    kappa: float
    low: float
    auc: float | None
    difference: float
    difference_low: float
    difference_high: float
    size: float
    stability: float
    selections: tuple[Names, ...] = field(repr=False)


@frozen(kw_only=True)
class ComparisonFacts(_HeldOutFacts):
    """What `wording` reads. `casmi_ref.Comparison` describes the fields."""

    reference: str
    methods: tuple[MethodResult, ...]

    def to_rows(self) -> list[dict[str, Any]]:
        """A row for each method, for `pandas.DataFrame(rows)` and the like."""
        return [
            asdict(each, filter=lambda key, _: key.name != "selections") for each in self.methods
        ]

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values, with the keys of `casmi compare --json`."""
        methods = [
            asdict(each) | {"selections": list(map(list, each.selections))} for each in self.methods
        ]
        return self._as_json("comparison", {"reference": self.reference, "methods": methods})
