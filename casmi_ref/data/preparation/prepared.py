"""One outcome and its features, ready for the method."""

import numpy as np
from attrs import frozen

from casmi_ref.data.dataset import Dataset
from casmi_ref.data.preparation.auto import Treatment
from casmi_ref.data.preparation.rows import RowStep
from casmi_ref.data.preparation.rules import Rule
from casmi_ref.method.table import MISSING, Codes, Sample
from casmi_ref.notices import Notice
from casmi_ref.pickles import fills_new_fields
from casmi_ref.settings import MissingRule


@fills_new_fields
@frozen(eq=False)
class Prepared:
    """One outcome, ready for the method, with the account of how it got there.

    Attributes
    ----------
    outcome : str
        The outcome's name.
    dataset : Dataset
        The outcome and its features, after preparation. Rows with no outcome are still in it.
    sample : Sample
        The same as codes, as the method takes them.
    notices : tuple of Notice
        What was inferred, changed or doubtful.
    groups : array or None
        The code of each row's group, or -1 where it has none.
    rules : tuple of Bins and Regroup
        The rules that were applied, with their cut points and kept levels.
    treatments : tuple of Treatment
        What `auto` did to each column.
    unused : tuple of (str, str)
        Each other column of the table, and why it is no feature: "excluded", "not_in_features",
        "other_outcome", "count", "group", or the reason of its Treatment.

    Examples
    --------
    >>> from casmi_ref.data import Preparation, example
    >>> (prepared,) = Preparation(auto=True).apply(example())
    >>> prepared.outcome, prepared.unused, prepared.rules[0].cuts
    ('Class', (('Id', 'identifier'),), (3, 5))
    """

    outcome: str
    dataset: Dataset
    sample: Sample
    notices: tuple[Notice, ...]
    groups: Codes | None = None
    rules: tuple[Rule, ...] = ()
    treatments: tuple[Treatment, ...] = ()
    unused: tuple[tuple[str, str], ...] = ()
    flow: tuple[RowStep, ...] = ()
    # What a fold needs to learn the rules again: the table before them, and the rules as asked.
    before_rules: Dataset | None = None
    asked_rules: tuple[Rule, ...] = ()

    def row_flow(self, missing: MissingRule = "category") -> tuple[RowStep, ...]:
        """Each step from the rows of the table to those that are scored under a missing rule."""
        has_outcome = self.sample.outcome != MISSING
        if missing != "listwise" or not self.sample.names:
            return self.flow
        complete = has_outcome & (self.sample.features.min(axis=0) != MISSING)
        before, after = int(np.count_nonzero(has_outcome)), int(np.count_nonzero(complete))
        return self.flow + (RowStep("listwise", None, before, after),) * (after < before)
