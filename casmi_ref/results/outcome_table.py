"""The facts of a table of the selected features' combinations."""

from collections.abc import Hashable
from typing import Any

from attrs import field, frozen

from casmi_ref.notices import Notice


@frozen
class OutcomeLine:
    """One combination of the features' values, or all the rare ones pooled.

    Attributes
    ----------
    values : tuple or None
        A label for each feature, with None for missing. The pooled line has no values.
    combinations, n : int
        How many combinations the line stands for, and how many rows.
    counts : tuple of (low, high)
        The rows with each level of the outcome. The two ends differ where a count is suppressed.
    mostly : tuple or None
        The values of the one larger combination that the pooled line took in, if it did, because
        the rare ones alone were too few to show.

    Examples
    --------
    >>> OutcomeLine(("yes",), 1, 20, ((1, 4), (16, 19))).rates
    ((0.05, 0.2), (0.8, 0.95))
    """

    values: tuple[Hashable, ...] | None
    combinations: int
    n: int
    counts: tuple[tuple[int, int], ...]
    mostly: tuple[Hashable, ...] | None = None

    @property
    def rates(self) -> tuple[tuple[float, float], ...]:
        """The counts as shares of the line's rows."""
        return tuple((low / self.n, high / self.n) for low, high in self.counts)


@frozen(kw_only=True)
class OutcomeTableFacts:
    """What `wording` reads. `casmi_ref.OutcomeTable` describes the fields."""

    outcome: str
    features: tuple[str, ...]
    levels: tuple[Hashable, ...]
    n_rows: int
    min_count: int
    lines: tuple[OutcomeLine, ...]
    notices: tuple[Notice, ...] = field(repr=False)
    omitted: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The table as JSON values, with the keys of `table` in `casmi select --json`."""
        lines = [
            {
                "values": None if line.values is None else list(map(_json_label, line.values)),
                "mostly": None if line.mostly is None else list(map(_json_label, line.mostly)),
                "combinations": line.combinations,
                "n": line.n,
                "counts": list(map(list, line.counts)),
                "rates": list(map(list, line.rates)),
            }
            for line in self.lines
        ]
        return {
            "outcome": self.outcome,
            "n_rows": self.n_rows,
            "extensions": ["outcome_table"],
            "features": list(self.features),
            "omitted": list(self.omitted),
            "levels": list(map(_json_label, self.levels)),
            "min_count": self.min_count,
            "lines": lines,
            "notices": [notice.to_dict() for notice in self.notices],
        }


def _json_label(label: Hashable) -> object:
    """The label itself where JSON holds it exactly, and otherwise its text."""
    is_plain = isinstance(label, int | float) and abs(label) < 2**53
    return label if is_plain or label is None else str(label)
