"""Selection in one fold, and its predictions for the rows that are held out (VAL-3, VAL-4)."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import prod
from typing import Any, TypeAlias

from oracle.preparation.labels import Label
from oracle.preparation.plan import Prepared
from oracle.sample import OUTCOME, Sample
from oracle.scores import coverage_of
from oracle.selection import select_from
from oracle.validation.folds import Folds

Distribution: TypeAlias = dict[Label, Fraction]
Case: TypeAlias = tuple[tuple[Label, ...], Label]  # The selected features' values, and the outcome.
PRIOR_ROWS = 16


@dataclass(frozen=True)
class Prediction:
    """One held-out row's outcome, and its predicted probabilities.

    `p` uses all the selected features, and `from_included` only the included ones. `seen` tells
    whether a training row has the same combination of values. It is None if one of the values is
    missing, unless missing counts as a level.
    """

    outcome: Label
    p: Distribution
    from_included: Distribution
    seen: bool | None


@dataclass(frozen=True)
class Fold:
    """One fold's selected features, their coverage, and the predictions for its held-out rows.

    `base` is the prediction with no features: the smoothed outcome frequencies of the training
    rows.
    """

    selected: tuple[str, ...]
    coverage: Fraction
    base: Distribution
    predictions: dict[int, Prediction]


def run_fold(
    prepared: Prepared, folds: Folds, missing: str, task: tuple[int, Mapping[str, Any] | None]
) -> Fold:
    """Run one fold. `task` is its number and settings. Without settings, nothing is selected."""
    held_out, settings = folds.held_out[task[0]], task[1]
    left_out = set(held_out)
    training = [row for row in folds.rows if row not in left_out]
    features, outcome = prepared.in_fold(training), prepared.recoded[prepared.outcome].labels
    trained = {name: [column[row] for row in training] for name, column in features.items()}
    sample = Sample(trained, [outcome[row] for row in training], missing)
    selected: tuple[str, ...] = ()
    if settings is not None and len(set(sample.column(OUTCOME))) > 1:
        selected = select_from(sample, **settings).selected

    def case(row: int) -> Case:
        return tuple(features[name][row] for name in selected), outcome[row]

    n_included = len(set((settings or {}).get("include", ())))
    held = {row: case(row) for row in held_out}
    base, predictions = predict_cases(list(map(case, training)), held, missing, n_included)
    coverage = coverage_of(sample.profiles_of(selected)) if selected else Fraction(1)
    return Fold(selected, coverage, base, predictions)


def predict_cases(
    training: Sequence[Case], held: Mapping[int, Case], missing: str, n_included: int
) -> tuple[Distribution, dict[int, Prediction]]:
    """Return the prediction with no features, and each held-out row's prediction by row number."""
    levels = list(dict.fromkeys(y for _, y in (*training, *held.values())))
    model = _Model(training, levels, missing == "category")
    predict, predictions = cache(model.predict), {}
    for row, (x, y) in held.items():
        seen = None if None in x and missing != "category" else bool(model.counts(0, x))
        predictions[row] = Prediction(y, predict(x), predict(x[:n_included]), seen)
    return model.base, predictions


class _Model:
    """Predicts the outcome from the selected features, by counts in the training rows (VAL-4)."""

    def __init__(self, rows: Sequence[Case], levels: list[Label], gaps_match: bool) -> None:
        self._tables: dict[tuple[int, tuple[Label, ...]], Counter[Label]] = {}
        for x, y in rows:
            alone = {(j, x[j : j + 1]) for j in range(len(x))}
            for start, values in alone | {(0, x[:j]) for j in range(len(x) + 1)}:
                if gaps_match or None not in values:
                    self._tables.setdefault((start, values), Counter())[y] += 1
        counts = self.counts(0, ())
        self.base = {y: Fraction(2 * counts[y] + 1, 2 * len(rows) + len(levels)) for y in levels}

    def counts(self, start: int, values: tuple[Label, ...]) -> Counter[Label]:
        """Count the outcomes of the rows whose features, from `start` on, have these values."""
        return self._tables.get((start, values), Counter())

    def predict(self, x: tuple[Label, ...]) -> Distribution:
        """Average two predictions: the smoothed table of combinations, and naive Bayes."""
        table = base = self.base
        for j in range(len(x)):
            table = _shrunk(self.counts(0, x[: j + 1]), table)
        alone = [_shrunk(self.counts(j, x[j : j + 1]), base) for j in range(len(x))]
        bayes = {y: base[y] * prod(r[y] / base[y] for r in alone) for y in base}
        total = sum(bayes.values())
        return {y: (table[y] + bayes[y] / total) / 2 for y in base}


def _shrunk(counts: Counter[Label], prior: Distribution) -> Distribution:
    return {
        y: (counts[y] + PRIOR_ROWS * p) / (counts.total() + PRIOR_ROWS) for y, p in prior.items()
    }
