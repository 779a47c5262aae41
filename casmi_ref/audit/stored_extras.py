"""How a record stores each extra (an optional result), and how the HTML report shows it.

A new extra needs a class and a row of `STORED_FORMS` here, with its keys in record.schema.json, and
a check in `extra_checks`. These classes repeat the results' fields on purpose, so that no change to
a result can change a record's keys or their order. A field that older records lack needs a default,
and is not stored while it has that value.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterable, Iterator
from itertools import count
from typing import Any, ClassVar, Self

from attrs import asdict, evolve, fields, frozen

from casmi_ref.common.results import Json
from casmi_ref.common.text import FileLabels, TextTable
from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.extensions.held_out.evaluation import Evaluation
from casmi_ref.extensions.held_out.validation import Validation, shares_of_folds
from casmi_ref.extensions.intervals import INTERVAL_CAVEAT, Interval, interval_table
from casmi_ref.extensions.outcome_table.result import (
    OutcomeLine,
    OutcomeTable,
    outcome_remarks,
    outcome_rows,
)
from casmi_ref.extensions.stability import Stability
from casmi_ref.selection.plan import Plan
from casmi_ref.selection.result import Selection

_MOST_FEATURES = 25
_PREDICTOR = (
    "Each held-out row was predicted from the selected features alone, by the mean of two smoothed "
    "estimates from the training rows: the outcome's frequencies in the row's combination of "
    "values, and naive Bayes."
)

_HELD_OUT_DOUBLES = ("kappa", "standard_error", "low", "seen", "auc", "gain", "gain_low")

Texts = tuple[str | None, ...]


@frozen
class ExtraSection:
    """An extra's section of the report. Its `headline` is shown beside the selection's headline."""

    remarks: list[str]
    tables: list[TextTable]
    headline: str = ""


@frozen
class StoredExtra(ABC):
    """The result of an extra as a record stores it."""

    title: ClassVar[str]  # The heading on a page.
    subject: ClassVar[str]  # What the figures are called in a sentence.
    is_held_out: ClassVar[bool] = False  # Whether it judges the selection on other rows.
    # The field that must equal the number that the user asked for, such as "folds".
    asked_as: ClassVar[str | None] = None
    # The fields with computed floats. The digest leaves them out, and checks allow them a
    # tolerance.
    computed_doubles: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def from_result(cls, result: Any, named_classes: Collection[str]) -> Self:
        """Copy a result's attributes. Only class labels in `named_classes` may be stored."""
        return cls(**{each.name: getattr(result, each.name) for each in fields(cls)})

    @property
    def cell_labels(self) -> list[str | None]:
        """The values from the user's data that this extra stores, for `Record.text_held`."""
        return []

    @abstractmethod
    def section(self, selection: Selection, plan: Plan, labels: FileLabels) -> ExtraSection:
        """Return the text and the tables for a page."""

    def methods(self, plan: Plan) -> Iterable[str]:
        """Return the sentences for the methods paragraph, if the extra needs any."""
        return ()


@frozen
class StoredValidation(StoredExtra):
    """The held-out results, and what each fold selected."""

    title = "Held-out results"
    subject = "the held-out results"
    is_held_out = True
    asked_as = "folds"
    computed_doubles = (*_HELD_OUT_DOUBLES, "coverage")

    folds: int
    n_rows: int
    n_groups: int | None
    kappa: float
    low: float
    standard_error: float
    seen: float | None
    coverage: float | None
    auc: float | None
    selections: tuple[tuple[str, ...], ...]
    gain: float | None = None
    gain_low: float | None = None
    n_classes: int | None = None

    def section(self, selection: Selection, plan: Plan, labels: FileLabels) -> ExtraSection:
        """Return the verdict, the measures, and how many folds selected each feature."""
        frequencies = shares_of_folds(selection.features, self.selections)
        result = Validation(**_with_selection(self, selection), frequencies=frequencies)
        return ExtraSection([result.describe_method()], result.tables(labels), result.headline())

    def methods(self, plan: Plan) -> Iterator[str]:
        """Describe the folds and the predictor, and give the result."""
        groups = self.n_groups
        grouped = "" if groups is None else f", keeping each of {groups:,} groups whole"
        yield (
            f"As an extension, we used {self.folds:,}-fold cross-validation (seed "
            f"{plan.settings.seed}{grouped}), and repeated binning, pooling and selection in each "
            "training set."
        )
        yield _PREDICTOR
        yield from _held_out_figures("On the held-out rows", self)
        if any(rule.cuts is not None for rule in plan.preparation.bins):
            yield "Supplied cut points were the same in every fold."


@frozen
class StoredHoldout(StoredExtra):
    """The results in a separate cohort, which was held out of the preparation and the selection."""

    title = "The separate cohort"
    subject = "the results in the separate cohort"
    is_held_out = True
    computed_doubles = (*_HELD_OUT_DOUBLES, "shift")

    n_rows: int
    n_groups: int | None
    n_classes: int
    kappa: float
    low: float
    standard_error: float
    shift: float
    seen: float | None
    auc: float | None
    gain: float | None
    gain_low: float | None
    unseen_levels: dict[str, int]
    unseen_classes: int

    def section(self, selection: Selection, plan: Plan, labels: FileLabels) -> ExtraSection:
        """Return the verdict and the measures."""
        result = Evaluation(**_with_selection(self, selection))
        return ExtraSection([result.describe_method()], result.tables(labels), result.headline())

    def methods(self, plan: Plan) -> Iterator[str]:
        """Say how the cohort was kept apart and predicted, and give the result."""
        yield (
            "As an extension, the separate cohort took no part in preparation or selection. It was "
            "prepared by the rules learnt from the analysed rows, and predicted once, with the "
            "outcome's frequencies in those rows as the baseline."
        )
        yield "The predictor was that of the cross-validation." if plan.extras.folds else _PREDICTOR
        yield from _held_out_figures("In the separate cohort", self)
        yield f"Its own outcome frequencies alone would give a kappa of {self.shift:.3f}."


def _with_selection(stored: StoredExtra, selection: Selection) -> Json:
    """Return the stored fields, and those that a held-out result takes from its selection."""
    shared = {x: getattr(selection, x) for x in ("outcome", "settings", "selected", "notices")}
    return asdict(stored, recurse=False) | shared


def _held_out_figures(where: str, stored: StoredValidation | StoredHoldout) -> Iterator[str]:
    auc = "" if stored.auc is None else f", and the AUC was {stored.auc:.3f}"
    yield (
        f"{where}, kappa (the share of the log loss removed) was {stored.kappa:.3f} "
        f"(one-sided 95% lower bound {stored.low:.3f}){auc}."
    )
    if stored.gain is not None and stored.gain_low is not None:
        yield (
            f"The gain over the included features alone was {stored.gain:.3f} (one-sided 95% lower "
            f"bound {stored.gain_low:.3f})."
        )


@frozen
class StoredLine:
    """One line of the table of combinations, with its labels as text."""

    values: Texts | None
    mostly: Texts | None
    combinations: int
    n: int
    counts: tuple[tuple[int, ...], ...]


@frozen
class StoredTable(StoredExtra):
    """The table of combinations. In `levels`, None replaces a class label hidden for privacy."""

    title = "The outcome in each combination"
    subject = "the counts in the table of combinations"
    asked_as = "min_count"

    min_count: int
    features: tuple[str, ...]
    levels: Texts
    lines: tuple[StoredLine, ...]

    @classmethod
    def from_result(cls, result: OutcomeTable, named_classes: Collection[str]) -> Self:
        """Turn the labels into text, and hide each class label that is not in `named_classes`."""
        lines = tuple(
            StoredLine(label_texts(x.values), label_texts(x.mostly), x.combinations, x.n, x.counts)
            for x in result.lines
        )
        levels = tuple(x if x in named_classes else None for x in map(cell_text, result.levels))
        return cls(result.min_count, result.features, levels, lines)

    @property
    def cell_labels(self) -> list[str | None]:
        """The labels of the combinations."""
        return [x for line in self.lines for x in (*(line.values or ()), *(line.mostly or ()))]

    def section(self, selection: Selection, plan: Plan, labels: FileLabels) -> ExtraSection:
        """Return the table, and how to read it."""
        withheld = (f"(withheld {number})" for number in count(1))
        lines = tuple(
            OutcomeLine(x.values, x.combinations, x.n, tuple((a, b) for a, b in x.counts), x.mostly)
            for x in self.lines
        )
        table = OutcomeTable(
            outcome=selection.outcome,
            features=self.features,
            omitted=selection.selected[len(self.features) :],
            levels=tuple(next(withheld) if x is None else x for x in self.levels),
            n_rows=sum(line.n for line in lines),
            min_count=self.min_count,
            lines=lines,
            notices=(),
            counts_subjects=plan.preparation.group is not None and plan.specification > 1,
            respelled=labels.respelled,
        )
        tables = [] if table.is_all_suppressed else [outcome_rows(table, labels)]
        return ExtraSection([outcome_remarks(table)], tables)


@frozen
class StoredIntervals(StoredExtra):
    """The intervals of each selected feature's kappa, and of the score."""

    title = "Intervals"
    subject = "the intervals"
    computed_doubles = ("kappas", "score")

    level: float
    kappas: tuple[Interval, ...]
    score: Interval | None

    def section(self, selection: Selection, plan: Plan, labels: FileLabels) -> ExtraSection:
        """Return the table of intervals, and how far to trust it."""
        if self.score is None:
            return ExtraSection(["No feature was selected, so there are no intervals."], [])
        name = "Score" if selection.settings.method == "casmi" else "Kappa x coverage^u"
        remark = f"The nominal level is {100 * self.level:g}%. {INTERVAL_CAVEAT}"
        return ExtraSection([remark], [interval_table(self.kappas, self.score, labels, name)])

    def methods(self, plan: Plan) -> Iterator[str]:
        """Give the confidence level, and say that the intervals ignore the selection."""
        yield (
            f"As an extension, we computed nominal {100 * self.level:g}% large-sample intervals, "
            "which do not allow for selection."
        )


@frozen
class StoredSet:
    """A set of features, and how many subsamples selected exactly it."""

    features: tuple[str, ...]
    count: int


@frozen
class StoredStability(StoredExtra):
    """What the subsamples selected. A feature that none selected has no frequency."""

    title = "Stability"
    subject = "the subsamples' selections"
    asked_as = "subsamples"

    subsamples: int
    fraction: float
    subsample_size: int
    set_frequency: float
    frequencies: dict[str, float]
    sets: tuple[StoredSet, ...]

    @classmethod
    def from_result(cls, result: Stability, named_classes: Collection[str]) -> Self:
        """Leave out the features that no subsample selected."""
        shares = {name: share for name, share in result.frequencies.items() if share}
        sets = tuple(StoredSet(each.features, each.count) for each in result.sets)
        return evolve(super().from_result(result, named_classes), frequencies=shares, sets=sets)

    def section(self, selection: Selection, plan: Plan, labels: FileLabels) -> ExtraSection:
        """Return how often the subsamples selected the same set, and each feature."""
        shares = self.frequencies
        ranked = sorted(shares, key=lambda name: -shares[name])[:_MOST_FEATURES]
        steps = {name: f"step {number}" for number, name in enumerate(selection.selected, 1)}
        shown = dict.fromkeys([*ranked, *selection.selected])
        rows = [[name, f"{shares.get(name, 0):.1%}", steps.get(name, "")] for name in shown]
        remark = (
            f"Of {self.subsamples:,} subsamples of {self.subsample_size:,} rows, "
            f"{self.set_frequency:.1%} selected exactly these features. Fewer rows support fewer "
            "features, so late steps recur less."
        )
        return ExtraSection([remark], [(["Feature", "Selected in", "From all rows"], rows, "<><")])

    def methods(self, plan: Plan) -> Iterator[str]:
        """Describe the subsamples."""
        yield (
            f"As an extension, selection was repeated on {self.subsamples:,} subsamples of "
            f"{self.subsample_size:,} rows, drawn without replacement (seed {plan.settings.seed})."
        )


# The class that stores each extra, by its key in `casmi_ref.analysis.EXTRAS`. The report shows the
# extras in this order.
STORED_FORMS: dict[str, type[StoredExtra]] = {
    "validation": StoredValidation,
    "holdout": StoredHoldout,
    "table": StoredTable,
    "intervals": StoredIntervals,
    "stability": StoredStability,
}


def label_texts(labels: Iterable[Hashable] | None) -> Texts | None:
    """Return the labels as a record stores them. A missing one stays None."""
    return None if labels is None else tuple(x if x is None else cell_text(x) for x in labels)
