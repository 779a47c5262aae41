"""The three rules for missing values (section 3.0 of the paper)."""

import shlex

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from casmi_ref.errors import DataError
from casmi_ref.method.table import MISSING, Codes, Sample
from casmi_ref.notices import Notice
from casmi_ref.settings import MissingRule
from casmi_ref.wording.text import counted


def apply_missing_rule(sample: Sample, rule: MissingRule) -> tuple[Sample, tuple[Notice, ...]]:
    """The sample that is scored (MIS-1 to MIS-4). Only `pairwise` leaves MISSING in it."""
    if not sample.names:
        raise DataError("There are no features. Give at least one column besides the outcome.")
    if not sample.n_rows:
        raise DataError("There are no rows. Give at least two, with different outcomes.")
    sample, notices = _drop(sample, sample.outcome == MISSING, "missing_outcome", "no outcome")
    if sample.features.min(initial=0) == MISSING:
        if rule == "listwise":
            incomplete = sample.features.min(axis=0) == MISSING
            sample, more = _drop(sample, incomplete, "listwise_deletion", "a missing feature")
            notices += more
        elif rule == "category":
            sample = evolve(sample, features=_missing_as_level(sample.features))
    if not sample.n_rows or sample.outcome.min() == sample.outcome.max():
        found = "only one level" if sample.n_rows else "no rows left"
        causes = "".join(f" {notice.summary}" for notice in notices)
        remedy = "another rule for missing values" if rule == "listwise" else "more rows"
        if sample.n_rows and notices and notices[0].code == "missing_outcome":
            flag = shlex.quote(f"{sample.outcome_name}=N")
            causes += f" If an empty cell means no, as in a flag, add --blank {flag}."
        raise DataError(
            f"The outcome {sample.outcome_name!r} has {found}, and selection needs two levels."
            f"{causes} Choose another outcome, or {remedy}."
        )
    return sample, notices


def _drop(
    sample: Sample, rows: NDArray[np.bool_], code: str, reason: str
) -> tuple[Sample, tuple[Notice, ...]]:
    if not rows.any():
        return sample, ()
    summary = f"Dropped {counted(int(rows.sum()), 'row')} of {sample.n_rows:,} with {reason}."
    return sample.take(np.flatnonzero(~rows)), (Notice(code, summary),)


def _missing_as_level(features: Codes) -> Codes:
    wide_enough = np.min_scalar_type(-int(features.max()) - 2)
    shifted: Codes = np.add(features, features.min(axis=1, keepdims=True) < 0, dtype=wide_enough)
    return shifted
