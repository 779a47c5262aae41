"""CASMI, the baselines and users' selectors on the same folds (CMP-1, CMP-2)."""

import math
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING

from attrs import evolve, frozen

from casmi_ref.data import Prepared
from casmi_ref.data.preparation.missing import apply_missing_rule
from casmi_ref.engine.baselines import baseline_rankings
from casmi_ref.errors import ParameterError
from casmi_ref.extensions.held_out.folds import DEFAULT_FOLDS, Folds, folds_of
from casmi_ref.extensions.held_out.measures import (
    auc,
    held_out_kappa,
    in_row_order,
    paired_difference,
)
from casmi_ref.extensions.held_out.prediction import Prediction, predict
from casmi_ref.extensions.held_out.selectors import Selector, check_portable, columns_chosen
from casmi_ref.extensions.held_out.validation import training_steps
from casmi_ref.extensions.running import bare_selection
from casmi_ref.hazards import hazard_notices
from casmi_ref.method.greedy import columns_of
from casmi_ref.method.table import Columns, Sample
from casmi_ref.parallel import Progress, run_tasks
from casmi_ref.results.held_out import ComparisonFacts, MethodResult
from casmi_ref.selection import with_resolved_names
from casmi_ref.settings import BASELINES, Settings
from casmi_ref.wording import comparison as wording
from casmi_ref.wording.printed import Printed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@frozen(kw_only=True)
class Comparison(ComparisonFacts, Printed):
    """The held-out results of several methods, on the same folds.

    Attributes
    ----------
    methods : tuple of MethodResult
        CASMI, calibrated CASMI, the six baselines, and then the selectors that were given.
        `comparison["jmi"]` finds one by its name or as it is printed. Iterating gives the names.
    reference : str
        The method that the others are set against, and whose size the baselines take.
    outcome, n_rows, settings, folds, n_groups, notices
        As in `Validation`.

    Examples
    --------
    >>> from casmi_ref import compare
    >>> compare({"smoker": list("yn" * 20)}, [1, 0] * 20).reference
    'casmi'
    """

    def __getitem__(self, method: str) -> MethodResult:
        for each in self.methods:
            if method in (each.method, wording.title_of(each.method)):
                return each
        raise KeyError(f"There is no method {method!r}. The methods are: {', '.join(self)}.")

    def __iter__(self) -> Iterator[str]:
        return (each.method for each in self.methods)

    def as_text(self) -> str:
        """The table of methods, and how to read it."""
        return wording.comparison_text(self)

    def to_csv(self) -> str:
        """The rows of `to_rows` as CSV text, at full precision."""
        return wording.comparison_csv([self])

    def to_latex(self) -> str:
        """A LaTeX table with its caption. It needs the package booktabs."""
        return wording.comparison_latex(self)

    def figure(self) -> "Figure":
        """A matplotlib figure of each method's kappa, and its difference from the reference's."""
        from casmi_ref.wording.comparison_figure import comparison_figure

        return comparison_figure([self])


def comparison_of(
    prepared: Prepared,
    settings: Settings,
    selectors: Mapping[str, Selector],
    folds: int = DEFAULT_FOLDS,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """The comparison on prepared data."""
    if settings.method != "casmi":
        raise ParameterError(f"A comparison runs {settings.method} already. Leave method out.")
    check_portable(selectors, executor)
    dealt, names = folds_of(prepared, settings, folds), prepared.sample.names
    settings = with_resolved_names(prepared.sample, settings)
    task = partial(_one_fold, dealt, settings, selectors)
    by_fold = run_tasks(task, range(dealt.count), executor, progress)
    reference = _reference(settings)
    rival = in_row_order([each[reference][1] for each in by_fold], dealt.fold).probability

    def result_of(method: str) -> MethodResult:
        picks, parts = zip(*(each[method] for each in by_fold), strict=True)
        prediction = in_row_order(parts, dealt.fold)
        kappa = held_out_kappa(prediction, dealt.outcome, dealt.units)
        difference, half_width = paired_difference(rival, prediction, dealt.fold)
        overlaps = [
            len(a & b) / len(a | b) if a or b else 1 for a, b in combinations(map(set, picks), 2)
        ]
        return MethodResult(
            method=method,
            kappa=kappa.value,
            low=kappa.low,
            auc=auc(prediction, dealt.outcome, dealt.fold),
            difference=difference,
            difference_low=difference - half_width,
            difference_high=difference + half_width,
            size=sum(map(len, picks)) / dealt.count,
            stability=math.fsum(overlaps) / len(overlaps),
            selections=tuple(tuple(names[x] for x in columns) for columns in picks),
        )

    sample, dropped = apply_missing_rule(prepared.sample, settings.missing)
    # A leak or an unbinned measurement would flatter or spoil every method's result.
    hazards = hazard_notices(sample, bare_selection(sample, settings, prepared.notices))
    return Comparison(
        outcome=prepared.outcome,
        n_rows=len(dealt.rows),
        settings=settings,
        folds=dealt.count,
        n_groups=dealt.n_groups,
        reference=reference,
        methods=tuple(map(result_of, by_fold[0])),
        notices=(*prepared.notices, *dropped, *hazards, *dealt.notices),
    )


def _reference(settings: Settings) -> str:
    return "calibrated" if settings.calibrated else "casmi"


def _one_fold(
    folds: Folds, settings: Settings, selectors: Mapping[str, Selector], number: int
) -> dict[str, tuple[Columns, Prediction]]:
    train, held = folds.split(number)
    picks = {
        name: columns_of(training_steps(train, evolve(settings, calibrated=name == "calibrated")))
        for name in ("casmi", "calibrated")
    }
    size = len(picks[_reference(settings)])
    picks |= _baseline_picks(train, settings, size)
    for name, selector in selectors.items():
        picks[name] = columns_chosen(name, selector, train, settings, size)
    predictions = {
        columns: predict(train, held, columns, folds.n_levels, settings.missing)
        for columns in set(picks.values())
    }
    return {name: (columns, predictions[columns]) for name, columns in picks.items()}


def _baseline_picks(train: Sample, settings: Settings, size: int) -> dict[str, Columns]:
    if not size:
        return dict.fromkeys(BASELINES, ())
    if settings.engine == "fast" and not settings.include:
        # This way the six share their counts.
        sample = apply_missing_rule(train, settings.missing)[0]
        rankings = baseline_rankings(sample, BASELINES, size, settings.estimator or "plugin")
        return {method: tuple(columns) for method, columns in rankings.items()}
    sized = evolve(settings, n_features=size, fill=None, max_score=None, calibrated=False)
    return {
        method: columns_of(training_steps(train, evolve(sized, method=method)))
        for method in BASELINES
    }
