"""Compares CASMI, the baselines and users' selectors on the same folds (CMP-1, CMP-2)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Unpack

from attrs import asdict, evolve, frozen

from casmi_ref._compat import fills_new_fields
from casmi_ref.common.errors import ParameterError
from casmi_ref.common.results import Json
from casmi_ref.common.text import (
    NO_LABELS,
    FileLabels,
    TextTable,
    decimals_to_tell,
    paragraph,
    shortened,
    text_table,
)
from casmi_ref.common.workers import Progress, run_tasks
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.preparation.cohort import Cohort
from casmi_ref.data.preparation.steps import Preparation
from casmi_ref.engine.baselines import baseline_rankings
from casmi_ref.extensions.held_out.export import latex_table, spreadsheet_csv
from casmi_ref.extensions.held_out.folds import (
    DEFAULT_FOLDS,
    Fold,
    Folds,
    deal_folds,
    describe_folds,
)
from casmi_ref.extensions.held_out.measures import (
    HeldOutResult,
    in_row_order,
    measure,
    paired_difference,
)
from casmi_ref.extensions.held_out.methods import (
    MethodResult,
    Selector,
    Selectors,
    check_portable,
    columns_chosen,
    named_selectors,
    title_of,
)
from casmi_ref.extensions.held_out.prediction import Prediction, predict
from casmi_ref.method.greedy import columns_of
from casmi_ref.method.table import Columns
from casmi_ref.selection.plan import plan_call
from casmi_ref.selection.runner import select_cohort, with_resolved_names
from casmi_ref.selection.settings import BASELINES, Settings, SettingsKeywords

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@fills_new_fields
@frozen(kw_only=True)
class Comparison(HeldOutResult):
    """The held-out results of several methods, on the same folds.

    Attributes
    ----------
    methods : tuple of MethodResult
        CASMI, calibrated CASMI, the six baselines, and then the selectors that were given.
        `comparison["jmi"]` finds one by its name or as it is printed. Iterating gives the names.
    reference : str
        The method that the others are compared with. In each fold, the baselines select as many
        features as it did.
    outcome, n_rows, n_classes, settings, folds, n_groups, notices
        As in `Validation`.

    Examples
    --------
    >>> from casmi_ref import compare
    >>> compare({"smoker": list("yn" * 20)}, [1, 0] * 20).reference
    'casmi'
    """

    folds: int
    reference: str
    methods: tuple[MethodResult, ...]

    @property
    def approximate(self) -> tuple[str, ...]:
        """The methods whose 95% interval may cover the true difference less than 95% of the time.

        These are the user's selectors, and whichever of CASMI and calibrated CASMI is not the
        reference.
        """
        return tuple(method for method in self if method not in (*BASELINES, self.reference))

    def describe_folds(self) -> str:
        """Write a phrase such as "10-fold cross-validation on 699 rows (seed 0)"."""
        return describe_folds(self.folds, self.n_rows, self.n_groups, self.settings.seed)

    def to_rows(self) -> list[Json]:
        """Return a row for each method, for `pandas.DataFrame(rows)` and the like."""
        return [
            asdict(each, filter=lambda key, _: key.name != "selections")
            | {"approximate": each.method in self.approximate}
            for each in self.methods
        ]

    def to_dict(self) -> Json:
        """Return the result as JSON values, with the keys of `casmi compare --json`."""
        methods = [
            row | {"selections": list(map(list, each.selections))}
            for row, each in zip(self.to_rows(), self.methods, strict=True)
        ]
        results = {name: getattr(self, name) for name in ("folds", "n_groups", "reference")}
        why = self.explain_auc(self.methods[0].auc)
        return self._as_json("comparison", results | {"methods": methods, "why_no_auc": why})

    def __getitem__(self, method: str) -> MethodResult:
        for each in self.methods:
            if method in (each.method, title_of(each.method)):
                return each
        raise KeyError(f"There is no method {method!r}. The methods are: {', '.join(self)}.")

    def __iter__(self) -> Iterator[str]:
        return (each.method for each in self.methods)

    def as_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Say which methods did better or worse, and write the table."""
        method = f"This is an extension of the paper's method. It used {self.describe_folds()}."
        return _with_key(self, labels, f"{method} {_caveats(self)}")

    def long_text(self, labels: FileLabels = NO_LABELS) -> str:
        """Write the verdict and the table, and explain each column."""
        return _with_key(self, labels, f"This is an extension of the paper's method. {_key(self)}")

    def to_csv(self) -> str:
        """Write the rows of `to_rows` as CSV text, at full precision."""
        return comparison_csv([self])

    def to_latex(self) -> str:
        """Write a LaTeX table with its caption. It needs the package booktabs."""
        caption = f"Held-out comparison for the outcome {self.outcome}. {_key(self)}"
        return latex_table(comparison_table(self), caption)

    def figure(self) -> "Figure":
        """Plot each method's kappa, and its difference from the reference method (matplotlib)."""
        return comparison_figure([self])


def compare(
    X: TableLike,
    y: ColumnLike,
    folds: int = DEFAULT_FOLDS,
    groups: ColumnLike | None = None,
    *,
    selectors: Selectors | None = None,
    preparation: Preparation | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **settings: Unpack[SettingsKeywords],
) -> Comparison:
    """Judge CASMI, calibrated CASMI, the six baselines and your selectors on the same folds.

    Each is judged as in `validate` (CMP-1). In each fold, the baselines take as many features as
    the reference method did. That is CASMI, or calibrated CASMI if `calibrated=True`.

    Parameters
    ----------
    X : table
        The table, as in `select`.
    y : column or str
        The outcome's values, or the name of a column of X.
    folds : int
        The number of folds. Each level of the outcome is spread evenly over them.
    groups : column or str, optional
        Each row's patient or site, or the name of a column of X, which is then not used as a
        feature. A group's rows stay in one fold.
    selectors : mapping of name to function, or list of functions, optional
        Each is called as `f(X, y)` with a fold's prepared training rows, as arrays of integer
        codes (-1 is missing, under `pairwise`). If it has a third parameter without a default, that
        receives the number of features that the reference method selected. It returns column
        positions, feature names, a mask, or a fitted selector. A selector of scikit-learn can stand
        in for a function, and is copied for each fold. An executor of processes must be able to
        pickle it.
    preparation : casmi_ref.data.Preparation, optional
        Your own filters, bins and choice of columns. Bins are learnt again in each fold.
    executor : concurrent.futures.Executor, optional
        Runs the folds in parallel. It changes no result.
    progress : callable, optional
        Called with the amount of work done, and the total or None.
    **settings
        Any field of `Settings`. The `seed` also fixes the folds.

    Returns
    -------
    Comparison
        It prints as a table, and has `to_dict`, `to_csv`, `to_latex` and `figure`.

    Raises
    ------
    DataError
        If `validate` cannot use the data.
    ParameterError
        If a setting is out of range, or a selector cannot be called or returns no features.

    See Also
    --------
    validate : Judge one method.

    Notes
    -----
    This is an extension. Every method's features go to the same predictor, so it compares the
    selections, and not the models that the methods were designed for.

    Examples
    --------
    >>> X = {"smoker": list("yn" * 50), "ward": list("aabb" * 25)}
    >>> result = compare(X, [1, 0] * 40 + [0, 1] * 10, selectors={"last": lambda X, y: [1]})
    >>> result["jmi"].difference, result["last"].difference_high < 0
    (0.0, True)
    """
    named = named_selectors(selectors)
    plan, cohort = plan_call(X, y, preparation, Settings.from_keywords(settings), groups=groups)
    return compare_methods(cohort, plan.settings, named, folds, executor, progress)


def compare_methods(
    cohort: Cohort,
    settings: Settings,
    selectors: Mapping[str, Selector],
    folds: int = DEFAULT_FOLDS,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Compare the methods on a cohort."""
    if settings.method != "casmi":
        raise ParameterError(f"A comparison runs {settings.method} already. Leave method out.")
    check_portable(selectors, executor)
    dealt, names = deal_folds(cohort, settings.seed, folds), cohort.sample.names
    settings = with_resolved_names(cohort.sample, settings)
    task = partial(_compare_in_fold, dealt, settings, selectors)
    by_fold = run_tasks(task, range(dealt.count), executor, progress)
    reference = _reference(settings)
    rival = in_row_order([each[reference][1] for each in by_fold], dealt.fold).probability

    def result_of(method: str) -> MethodResult:
        picks, parts = zip(*(each[method] for each in by_fold), strict=True)
        prediction = in_row_order(parts, dealt.fold)
        measures = measure(prediction, dealt.outcome, dealt.units, dealt.fold, settings)
        difference, half_width = paired_difference(rival, prediction, dealt.fold)
        overlaps = [
            len(a & b) / len(a | b) if a or b else 1 for a, b in combinations(map(set, picks), 2)
        ]
        return MethodResult(
            method=method,
            kappa=measures["kappa"],
            low=measures["low"],
            auc=measures["auc"],
            difference=difference,
            difference_low=difference - half_width,
            difference_high=difference + half_width,
            size=sum(map(len, picks)) / dealt.count,
            stability=math.fsum(overlaps) / len(overlaps),
            selections=tuple(tuple(names[x] for x in columns) for columns in picks),
        )

    # Select on all rows only to get the notices. A leak or an unbinned measurement would distort
    # every method's result.
    whole = select_cohort(cohort, settings)
    return Comparison(
        outcome=whole.outcome,
        n_rows=len(dealt.rows),
        n_classes=dealt.n_levels,
        settings=settings,
        folds=dealt.count,
        n_groups=dealt.n_groups,
        reference=reference,
        methods=tuple(map(result_of, by_fold[0])),
        notices=whole.notices + dealt.notices,
    )


def _reference(settings: Settings) -> str:
    return "calibrated" if settings.calibrated else "casmi"


def _compare_in_fold(
    folds: Folds, settings: Settings, selectors: Mapping[str, Selector], number: int
) -> dict[str, tuple[Columns, Prediction]]:
    fold = folds.split(number)
    picks = {
        name: columns_of(fold.select(evolve(settings, calibrated=name == "calibrated")))
        for name in ("casmi", "calibrated")
    }
    size = len(picks[_reference(settings)])
    picks |= _baseline_picks(fold, settings, size)
    for name, selector in selectors.items():
        picks[name] = columns_chosen(name, selector, fold.scored, settings, size)
    predictions = {
        columns: predict(fold.train, fold.held, columns, folds.n_levels, settings)
        for columns in set(picks.values())
    }
    return {name: (columns, predictions[columns]) for name, columns in picks.items()}


def _baseline_picks(fold: Fold, settings: Settings, size: int) -> dict[str, Columns]:
    if not size:
        return dict.fromkeys(BASELINES, ())
    if settings.engine == "fast" and not settings.include:
        # One call ranks for all six baselines, so that they count each table only once.
        rankings = baseline_rankings(fold.scored, BASELINES, size, settings.estimator or "plugin")
        return {method: tuple(columns) for method, columns in rankings.items()}
    sized = evolve(settings, n_features=size, fill=None, max_score=None, calibrated=False)
    return {method: columns_of(fold.select(evolve(sized, method=method))) for method in BASELINES}


def _verdict(result: Comparison, labels: FileLabels) -> str:
    """Give the reference method's kappa, and name the methods that are clearly better or worse."""
    kappa = result[result.reference].kappa
    sides = {
        "Better": [each for each in result.methods if each.difference_low > 0],
        "Worse": [each for each in result.methods if each.difference_high < 0],
    }
    found = [
        f"{side}, by an interval that leaves out 0: {_titles(result, methods)}."
        for side, methods in sides.items()
        if methods
    ]
    differences = " ".join(found) or "No other method clearly differs: every interval includes 0."
    return (
        f"{title_of(result.reference)} has a held-out kappa of {kappa:.3f} for the outcome "
        f"{labels.column(result.outcome)}. {differences}"
    )


def _titles(result: Comparison, methods: Sequence[MethodResult]) -> str:
    """List the methods as they are printed, with a star where the interval is approximate."""
    return ", ".join(title_of(x.method) + "*" * (x.method in result.approximate) for x in methods)


def comparison_table(result: Comparison) -> TextTable:
    """Make the table of methods."""
    header = ["Method", "Kappa", "Difference", "95% interval", "AUC", "Size", "Stability"]
    if result.methods[0].auc is None:
        header.remove("AUC")
    rows = []
    for each in result.methods:
        paired = ["", ""] if each.method == result.reference else _difference_cells(each)
        auc = [f"{each.auc:.3f}"] if "AUC" in header else []
        selection = [f"{each.size:.1f}", f"{each.stability:.2f}"]
        rows.append([_titles(result, [each]), f"{each.kappa:.3f}", *paired, *auc, *selection])
    return header, rows, "<" + ">" * (len(header) - 1)


def _difference_cells(method: MethodResult) -> list[str]:
    ends = (method.difference_low, method.difference_high)
    if ends == (0, 0):
        return ["0", "same predictions"]
    # Print enough decimals to show the sign of each end, since the verdict depends on it.
    interval = " to ".join(f"{end:+.{decimals_to_tell(end, 0, 3)}f}" for end in ends)
    return [f"{method.difference:+.3f}", interval]


def _key(result: Comparison) -> str:
    """Explain the columns, in words that can serve as a caption."""
    reference = title_of(result.reference)
    prepared = "The data were prepared automatically. " if result.settings.auto else ""
    included = ", ".join(result.settings.include)
    start = f"Every method started from {included}. " if included else ""
    return (
        f"{prepared}{start}All methods were judged by the same {result.describe_folds()}, and the "
        f"baselines took as many features as {reference}. Kappa is the share of the held-out log "
        "loss that the features remove, and is not Cohen's kappa. "
        f"Differences from {reference} are paired by fold. Their intervals have Nadeau and "
        "Bengio's correction, and are not adjusted for multiple comparisons. Size is the mean "
        "number of features, and stability the mean Jaccard overlap of two folds' selections. "
        + _caveats(result)
    )


def _caveats(result: Comparison) -> str:
    star = "A star marks an approximate interval, which can be too narrow."
    return f"{star} {result.explain_auc(result.methods[0].auc) or ''}".rstrip()


def _with_key(result: Comparison, labels: FileLabels, key: str) -> str:
    table = text_table(*comparison_table(result))
    return "\n\n".join([paragraph(_verdict(result, labels)), table, paragraph(key)])


def comparison_csv(results: Sequence[Comparison]) -> str:
    """Write a row for each outcome and method."""
    return spreadsheet_csv(
        [{"outcome": each.outcome, **row} for each in results for row in each.to_rows()]
    )


def comparison_figure(results: Sequence[Comparison]) -> "Figure":
    """Draw a row of panels for each outcome."""
    from casmi_ref.extensions.held_out import figure  # Importing matplotlib is slow.

    titles = (f"Outcome {shortened(each.outcome)}: {each.describe_folds()}" for each in results)
    return figure.draw_panels(
        [
            figure.Panel(title, each.reference, each.methods, each.approximate)
            for title, each in zip(titles, results, strict=True)
        ]
    )
