"""The AQI, the index of a data set's quality in the authors' R package (EXT-9)."""

import math
from collections.abc import Sequence
from typing import Any

from attrs import field, frozen

from casmi_ref.data.preparation.missing import apply_missing_rule
from casmi_ref.errors import DataError
from casmi_ref.method.table import Sample
from casmi_ref.notices import Notice
from casmi_ref.parallel import Progress
from casmi_ref.selection import Selection, select_sample
from casmi_ref.settings import MissingRule, Settings, checked_missing_rule
from casmi_ref.wording.printed import Printed
from casmi_ref.wording.selection import quality_text

DEFAULT_ALPHA = 0.2


@frozen(kw_only=True)
class QualityIndex(Printed):
    """A data set's AQI. `aqi` makes it, and `float` takes it.

    Attributes
    ----------
    value : float
        The index, from 0 to 100.
    selection : Selection
        The selection whose last score it rests on.
    notices : tuple of Notice
        Those of the selection.

    Examples
    --------
    >>> from casmi_ref import aqi
    >>> float(aqi({"smoker": list("yn" * 20)}, [1, 0] * 20))
    100.0
    """

    value: float
    selection: Selection
    notices: tuple[Notice, ...] = field(repr=False)

    def __float__(self) -> float:
        return self.value

    def to_dict(self) -> dict[str, Any]:
        """The index as JSON values, with the keys of `casmi aqi --json`."""
        return {"aqi": self.value, **self.selection.to_dict(), "extensions": ["aqi"]}

    def as_text(self) -> str:
        """The index, then its selection."""
        return quality_text(self.value, self.selection)


def aqi_of(
    sample: Sample,
    alpha: float = DEFAULT_ALPHA,
    missing: MissingRule = "category",
    notices: Sequence[Notice] = (),
    progress: Progress | None = None,
) -> QualityIndex:
    """The index of coded data."""
    sample, dropped = apply_missing_rule(sample, checked_missing_rule(missing))
    if sample.n_rows < 3:
        raise DataError("The AQI's exponent, 1 / ln ln n, is negative for 2 rows. Give 3 or more.")
    settings = Settings(alpha=alpha, u=1 / math.log(math.log(sample.n_rows)), missing=missing)
    selection = select_sample(sample, settings, (*notices, *dropped), progress=progress)
    value = 100 / (1 - math.log(selection.steps[-1].score) / math.e) if selection.steps else 0.0
    return QualityIndex(value=value, selection=selection, notices=selection.notices)
