"""How well a selection holds on rows that had no part in it (VAL-1 to VAL-6)."""

import math
from collections import Counter
from concurrent.futures import Executor
from functools import partial

import numpy as np
from attrs import frozen

from casmi_ref.data import Prepared
from casmi_ref.extensions.held_out.folds import DEFAULT_FOLDS, Folds, folds_of
from casmi_ref.extensions.held_out.measures import auc, held_out_kappa, in_row_order
from casmi_ref.extensions.held_out.prediction import Prediction, predict
from casmi_ref.extensions.running import bare_selection
from casmi_ref.method.greedy import Steps, columns_of
from casmi_ref.method.step import CandidateScores
from casmi_ref.method.table import Columns, Sample
from casmi_ref.parallel import Progress, run_tasks
from casmi_ref.results.held_out import ValidationFacts
from casmi_ref.selection import Selection
from casmi_ref.settings import Settings
from casmi_ref.wording.printed import Printed
from casmi_ref.wording.validation import validation_text


@frozen(kw_only=True)
class Validation(ValidationFacts, Printed):
    """How preparation and selection, repeated in each fold, did on the held-out rows.

    Attributes
    ----------
    kappa : float
        The share of the log loss on held-out rows that the selected features remove. It is below
        0 where they predict worse than the outcome's frequencies do.
    low, standard_error : float
        Its one-sided 95% lower bound, and its standard error. The bound also allows for skew, and
        for rare mistakes that the sample happens to lack.
    seen, coverage : float or None
        The share of held-out rows whose combination of the selected features was among the
        training rows, and Turing's estimate of that share from the training rows alone.
    auc : float or None
        The area under the ROC curve, for a binary outcome.
    selected : tuple of str
        The selection from all the rows.
    frequencies : mapping
        For each feature, the share of the folds that selected it.
    selections : tuple of tuples of str
        What each fold selected.
    outcome, n_rows, settings, folds, n_groups, notices
        What was analysed, and how. `n_groups` is None where the rows were not grouped.

    Examples
    --------
    >>> from casmi_ref import validate
    >>> validate({"smoker": list("yn" * 20)}, [1, 0] * 20).frequencies
    {'smoker': 1.0}
    """

    def as_text(self) -> str:
        """The held-out results, and how to read them."""
        return validation_text(self)


def validation_of(
    prepared: Prepared,
    whole: Selection,
    folds: int = DEFAULT_FOLDS,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Validation:
    """The validation of `whole`, which is the selection from all the rows of the prepared data."""
    dealt, names = folds_of(prepared, whole.settings, folds), prepared.sample.names
    task = partial(_one_fold, dealt, whole.settings)
    picks, coverages, parts = zip(
        *run_tasks(task, range(dealt.count), executor, progress), strict=True
    )
    prediction = in_row_order(parts, dealt.fold)
    kappa = held_out_kappa(prediction, dealt.outcome, dealt.units)
    complete = np.bincount(dealt.fold[prediction.is_complete], minlength=dealt.count)
    n_complete, times = int(complete.sum()), Counter(x for columns in picks for x in columns)
    return Validation(
        outcome=prepared.outcome,
        n_rows=len(dealt.rows),
        settings=whole.settings,
        folds=dealt.count,
        n_groups=dealt.n_groups,
        kappa=kappa.value,
        low=kappa.low,
        standard_error=kappa.standard_error,
        seen=int(prediction.is_seen.sum()) / n_complete if n_complete else None,
        coverage=math.fsum(complete * coverages) / n_complete if n_complete else None,
        auc=auc(prediction, dealt.outcome, dealt.fold),
        selected=whole.selected,
        frequencies=CandidateScores(
            names, tuple(times[x] / dealt.count for x in range(len(names)))
        ),
        selections=tuple(tuple(names[x] for x in columns) for columns in picks),
        notices=whole.notices + dealt.notices,
    )


def training_steps(train: Sample, settings: Settings) -> Steps:
    """The steps of a selection from a fold's training rows; none if they have one outcome."""
    has_one_level = train.outcome.min() == train.outcome.max()
    return () if has_one_level else bare_selection(train, settings).steps


def _one_fold(folds: Folds, settings: Settings, number: int) -> tuple[Columns, float, Prediction]:
    train, held = folds.split(number)
    steps = training_steps(train, settings)
    prediction = predict(train, held, columns_of(steps), folds.n_levels, settings.missing)
    return columns_of(steps), steps[-1].coverage if steps else 1.0, prediction
