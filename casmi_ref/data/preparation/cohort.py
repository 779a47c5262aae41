"""The last two stages before selection: the prepared table, and the rows that are analysed."""

import shlex
from collections.abc import Container
from typing import Literal, get_args

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from casmi_ref._compat import fills_new_fields
from casmi_ref.common.errors import DataError
from casmi_ref.common.notices import Notice
from casmi_ref.common.text import counted
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.preparation.auto import Treatment
from casmi_ref.data.preparation.binning import Bins, on_scale, shortest_cuts
from casmi_ref.data.preparation.recoding import LabelLists
from casmi_ref.data.preparation.rows import RowStep
from casmi_ref.data.preparation.rules import Rule
from casmi_ref.method.table import MISSING, Codes, Sample

MissingRule = Literal["category", "pairwise", "listwise"]
MISSING_RULES: tuple[MissingRule, ...] = get_args(MissingRule)


@frozen(eq=False)
class HeldOut:
    """The rows held out as a separate cohort, after filtering and repeating rows by their counts.

    `numbers` has each row's number in the table as read, from 1, and `groups` its group's code.
    """

    table: Dataset
    numbers: NDArray[np.intp]
    groups: Codes | None
    notices: tuple[Notice, ...] = ()


@fills_new_fields
@frozen(eq=False)
class Prepared:
    """One outcome and its features after preparation, with an account of each step.

    Attributes
    ----------
    outcome : str
        The outcome's name.
    dataset : Dataset
        The outcome and its features, after preparation. Rows with no outcome are still in it.
    sample : Sample
        The same data as integer codes, which is the form that selection uses.
    notices : tuple of Notice
        What was inferred, changed or doubtful.
    groups : array or None
        The code of each row's group, or -1 where it has none.
    row_numbers : array of int
        Each row's number from 1 in the table as read, before any filter or count.
    rules : tuple of Bins and Regroup
        The rules that were applied, with their cut points and kept levels.
    treatments : tuple of Treatment
        What `auto` did to each column.
    unused : tuple of (str, str)
        Each column that is not used, and the reason: "excluded", "not_in_features",
        "other_outcome", "count", "group", "holdout", or the reason of its Treatment.
    specification : int
        The version of the specification whose rules were followed.
    missing_codes : tuple of (str, tuple of labels)
        The values that `auto` made missing in each column, such as 999 or text among numbers. To
        prepare new rows in the same way, give these and the `rules` to a Preparation.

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
    # Cross-validation fits the rules again in each fold. For that it needs the table before binning
    # and regrouping, and the rules before they were fitted.
    before_rules: Dataset | None = None
    asked_rules: tuple[Rule, ...] = ()
    held_out: HeldOut | None = None
    row_numbers: NDArray[np.intp] = field(factory=lambda: np.zeros(0, np.intp))
    specification: int = 1  # The default is for pickles made before specification version 2.
    missing_codes: LabelLists = ()

    def shortest_cuts(self, columns: Container[str]) -> dict[str, tuple[float, ...]]:
        """Return rounded cut points to display, for those of these columns where they differ."""
        found: dict[str, tuple[float, ...]] = {}
        for asked, rule in zip(self.asked_rules, self.rules, strict=True):
            # Cut points that the user gave are not rounded.
            is_wanted = rule.column in columns and rule != asked
            if is_wanted and isinstance(rule, Bins) and rule.cuts and self.before_rules:
                shown = shortest_cuts(on_scale(self.before_rules, rule.column), rule.cuts)
                found |= {rule.column: shown} if shown != rule.cuts else {}
        return found

    def row_flow(self, missing: MissingRule = "category") -> tuple[RowStep, ...]:
        """List the steps that drop or add rows, from the table as read to the analysed rows."""
        before = int(np.count_nonzero(self.sample.outcome != MISSING))
        after = int(np.count_nonzero(analysed_rows(self.sample, missing)))
        step = RowStep("listwise", None, before, after)
        return (*self.flow, step) if after < before else self.flow


@frozen(eq=False)
class Cohort:
    """The rows of a prepared table that are analysed (MIS-1 to MIS-4).

    Attributes
    ----------
    prepared : Prepared
        The table that the rows come from.
    missing : str
        The rule for missing values that chose them.
    rows : array of int
        Their positions in the prepared table.
    sample : Sample
        Those rows as integer codes. It has missing cells only under `pairwise`.
    notices : tuple of Notice
        Those of the preparation, and those about rows that were dropped.
    """

    prepared: Prepared
    missing: MissingRule
    rows: NDArray[np.intp]
    sample: Sample
    notices: tuple[Notice, ...]

    @property
    def groups(self) -> Codes | None:
        """The code of each row's group, or MISSING. It is None if the rows are not grouped."""
        return None if self.prepared.groups is None else self.prepared.groups[self.rows]

    @property
    def flow(self) -> tuple[RowStep, ...]:
        """The steps that drop or add rows, from the table as read to this cohort."""
        return self.prepared.row_flow(self.missing)


def make_cohort(prepared: Prepared, missing: MissingRule = "category") -> Cohort:
    """Apply the rule for missing values, and refuse rows that cannot be analysed (ERR-2)."""
    whole = prepared.sample
    if not whole.names:
        raise DataError("There are no features. Give at least one column besides the outcome.")
    if not whole.n_rows:
        raise DataError("There are no rows. Give at least two, with different outcomes.")
    sample, rows = apply_missing_rule(whole, missing)
    with_outcome = int(np.count_nonzero(whole.outcome != MISSING))
    dropped = (
        *_dropped("missing_outcome", whole.n_rows, with_outcome, "no outcome"),
        *_dropped("listwise_deletion", with_outcome, sample.n_rows, "a missing feature"),
    )
    if not has_two_outcomes(sample):
        found = "only one level" if sample.n_rows else "no rows left"
        causes = "".join(f" {notice.summary}" for notice in dropped)
        remedy = "another rule for missing values" if missing == "listwise" else "more rows"
        if sample.n_rows and with_outcome < whole.n_rows:
            flag = shlex.quote(f"{sample.outcome_name}=N")
            causes += f" If an empty cell means no, as in a flag, add --blank {flag}."
        raise DataError(
            f"The outcome {sample.outcome_name!r} has {found}, and selection needs two levels."
            f"{causes} Choose another outcome, or {remedy}."
        )
    return Cohort(prepared, missing, rows, sample, prepared.notices + dropped)


def apply_missing_rule(sample: Sample, missing: MissingRule) -> tuple[Sample, NDArray[np.intp]]:
    """Apply the rule for missing values. Return the new sample, and its rows' old positions."""
    rows = np.flatnonzero(analysed_rows(sample, missing))
    if len(rows) < sample.n_rows:
        sample = sample.take(rows)
    if missing == "category" and sample.features.min(initial=0) == MISSING:
        sample = evolve(sample, features=_missing_as_level(sample.features))
    return sample, rows


def analysed_rows(sample: Sample, missing: MissingRule) -> NDArray[np.bool_]:
    """Mark the rows that have an outcome and, under `listwise`, every feature."""
    is_kept: NDArray[np.bool_] = sample.outcome != MISSING
    if missing == "listwise":
        is_kept &= sample.features.min(axis=0, initial=0) != MISSING
    return is_kept


def has_two_outcomes(sample: Sample) -> bool:
    """Tell whether the outcome has two levels or more, as selection needs."""
    return bool(sample.n_rows and sample.outcome.min() < sample.outcome.max())


def _dropped(code: str, before: int, after: int, reason: str) -> tuple[Notice, ...]:
    summary = f"Dropped {counted(before - after, 'row')} of {before:,} with {reason}."
    return (Notice(code, summary),) if after < before else ()


def _missing_as_level(features: Codes) -> Codes:
    wide_enough = np.min_scalar_type(-int(features.max()) - 2)
    shifted: Codes = np.add(features, features.min(axis=1, keepdims=True) < 0, dtype=wide_enough)
    return shifted
