"""The AQI, the index of a data set's quality in the authors' R package (EXT-9)."""

import math

from attrs import field, frozen

from casmi_ref.common.errors import DataError
from casmi_ref.common.notices import Notice
from casmi_ref.common.results import Json, Result
from casmi_ref.common.text import NO_LABELS, FileLabels, paragraph
from casmi_ref.common.workers import Progress
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.preparation.cohort import Cohort, MissingRule
from casmi_ref.data.preparation.steps import Preparation
from casmi_ref.selection.plan import plan_call
from casmi_ref.selection.result import Selection
from casmi_ref.selection.runner import select_cohort
from casmi_ref.selection.settings import Settings

DEFAULT_ALPHA = 0.2


@frozen(kw_only=True)
class QualityIndex(Result):
    """The result of `aqi`: a data set's quality index. `float(result)` gives its value.

    Attributes
    ----------
    value : float
        The index, from 0 to 100.
    selection : Selection
        The selection from whose last score the index is computed.
    notices : tuple of Notice
        The selection's notices.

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

    def to_dict(self) -> Json:
        """Return the index as JSON values, with the keys of `casmi aqi --json`."""
        return {"aqi": self.value, **self.selection.to_dict(), "extensions": ["aqi"]}

    def as_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Describe the index, and then the selection that it rests on."""
        return f"{self.headline()}\n\n{self.selection.as_text(labels)}"

    def headline(self) -> str:
        """Give the index."""
        return f"The AQI (an extension of the paper's method) is {self.value:.2f} of 100."

    def long_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Describe the index and the selection in full, with how to read them."""
        opening = (
            f"{self.headline()} It rises with the last score of the selection below, and is 0 if "
            "nothing is selected. Noise that passes the screen raises it too."
        )
        return f"{paragraph(opening)}\n\n{self.selection.long_text(labels)}"


def aqi(
    X: TableLike,
    y: ColumnLike,
    alpha: float = DEFAULT_ALPHA,
    *,
    missing: MissingRule = "category",
    preparation: Preparation | None = None,
    progress: Progress | None = None,
) -> QualityIndex:
    """Rate how well a data set's features explain its outcome, from 0 to 100 (the AQI).

    The index is `100 / (1 - ln(score) / e)`, for the last score of a selection with
    `u = 1 / ln ln n`.

    Parameters
    ----------
    X : table
        The table, as in `select`.
    y : column or str
        The outcome's values, or the name of a column of X.
    alpha : float
        The significance level of the screen.
    missing : {"category", "pairwise", "listwise"}
        How to treat a missing feature value. See `Settings`.
    preparation : casmi_ref.data.Preparation, optional
        Your own filters, bins and choice of columns.
    progress : callable, optional
        Called with the amount of work done, and the total or None.

    Returns
    -------
    QualityIndex
        The index, and the selection that it rests on.

    Raises
    ------
    DataError
        If `select` cannot use the data, or there are fewer than three rows.
    ParameterError
        If an argument is out of range.

    See Also
    --------
    select : Select features.

    Notes
    -----
    This is an extension, from the authors' R package (EXT-9). It is 0 if nothing is selected, and
    100 if the selected features determine the outcome and each of their combinations occurs more
    than once. Noise features that pass the screen raise it too.

    Examples
    --------
    >>> aqi({"smoker": list("yn" * 20)}, [1, 0] * 20).value
    100.0
    """
    settings = Settings(alpha=alpha, missing=missing)
    plan, cohort = plan_call(X, y, preparation, settings, keep_name=True)
    return rate_quality(cohort, plan.settings, progress)


def rate_quality(
    cohort: Cohort, settings: Settings, progress: Progress | None = None
) -> QualityIndex:
    """Compute a cohort's index, under the settings' `alpha`."""
    if (n := cohort.sample.n_rows) < 3:
        raise DataError("The AQI's exponent, 1 / ln ln n, is negative for 2 rows. Give 3 or more.")
    settings = Settings(alpha=settings.alpha, u=1 / math.log(math.log(n)), missing=cohort.missing)
    selection = select_cohort(cohort, settings, progress)
    value = 100 / (1 - math.log(selection.steps[-1].score) / math.e) if selection.steps else 0.0
    return QualityIndex(value=value, selection=selection, notices=selection.notices)
