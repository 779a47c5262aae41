"""Learn the bins and regroupings again from each fold's training rows (AUT-7)."""

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from casmi_ref.data.columns import Column, code_type
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.preparation.binning import Bins, in_bins, learnt_cuts, on_scale
from casmi_ref.data.preparation.cohort import Prepared
from casmi_ref.data.preparation.regrouping import Regroup, mapped, pooled
from casmi_ref.data.preparation.rules import Rule, one_column
from casmi_ref.method.table import MISSING, Codes, Sample

Positions = NDArray[np.integer]


@frozen(eq=False)
class _Cutting:
    """A binning whose cut points each fold learns again. `scale` is the column as numbers.

    A fold whose training rows have no value takes `usual_cuts`, which were learnt from all rows.
    """

    rule: Bins
    scale: Column
    usual_cuts: tuple[float, ...]


@frozen(eq=False)
class _Recoding:
    """How one feature is coded in a fold: `start` is binned, if need be, and then regrouped."""

    index: int
    start: Column
    cutting: _Cutting | None
    regroupings: tuple[Regroup, ...]

    def learnt_from(self, train: Positions, outcome: Codes) -> Column:
        column = self.start
        if cutting := self.cutting:
            seen = cutting.scale.take(train)
            has_values = seen.codes.max(initial=MISSING) != MISSING
            cuts = learnt_cuts(cutting.rule, seen, outcome) if has_values else cutting.usual_cuts
            column = in_bins(column, cuts)
        for rule in self.regroupings:
            column = mapped(rule, column)[0]
            keep = rule.keep
            if keep is None and rule.min_count is not None:
                counts = column.take(train).observed()
                keep = tuple(label for label, n in counts.items() if n >= rule.min_count)
            column = pooled(column, keep, rule.other)
        return column


@frozen(eq=False)
class FoldCoder:
    """Bins and regroups the features of a cross-validation fold, using only its training rows.

    `unprepared` holds the features as they were before any binning or regrouping.
    """

    sample: Sample
    unprepared: Dataset
    _recodings: tuple[_Recoding, ...]

    def split(self, train: Positions, held: Positions) -> tuple[Sample, Sample]:
        """Return the training and held-out samples, both coded by rules fitted on `train`."""
        sample, outcome = self.sample, self.sample.outcome[train]
        if columns := {each.index: each.learnt_from(train, outcome) for each in self._recodings}:
            widest = code_type(max(len(column.levels) for column in columns.values()))
            features = sample.features.astype(np.promote_types(widest, sample.features.dtype))
            for index, column in columns.items():
                features[index] = column.codes
            sample = evolve(sample, features=features)
        return sample.take(train), sample.take(held)


def fold_coder(prepared: Prepared) -> FoldCoder:
    """Make the FoldCoder of a prepared table. Labels are parsed here, once for all folds.

    >>> from casmi_ref.data import Bins, Preparation, as_dataset
    >>> table = as_dataset({"age": [20, 30, 40, 50, 60, 70], "died": [0, 0, 0, 1, 1, 1]})
    >>> (prepared,) = Preparation(bins=[Bins("age", "frequency", 2)]).apply(table)
    >>> train, held = fold_coder(prepared).split(np.arange(4), np.array([4, 5]))
    >>> train.features.tolist(), held.features.tolist()
    ([[0, 0, 1, 1]], [[1, 1]])
    """
    table = (prepared.before_rules or prepared.dataset).without([prepared.outcome])
    rules: dict[str, list[tuple[Rule, Rule]]] = {}
    for asked, fitted in zip(prepared.asked_rules, prepared.rules, strict=True):
        rules.setdefault(asked.column, []).append((asked, fitted))
    recodings = [
        _recoding(index, one_column(table, name), rules[name])
        for index, name in enumerate(table.names)
        if any(asked != fitted for asked, fitted in rules.get(name, ()))
    ]
    return FoldCoder(prepared.sample, table, tuple(recodings))


def _recoding(index: int, table: Dataset, rules: list[tuple[Rule, Rule]]) -> _Recoding:
    name, (asked, fitted) = table.names[0], rules[0]
    regroupings = tuple(rule for rule, _ in rules if isinstance(rule, Regroup))
    if not (isinstance(asked, Bins) and isinstance(fitted, Bins)):
        return _Recoding(index, table.coded(name), None, regroupings)
    values, cuts = on_scale(table, name), fitted.cuts or ()
    # A regrouping refers to bins by labels such as "(1, 5]", so every fold must use the same cuts.
    is_named = asked.method != "supervised" and any(rule.mapping for rule in regroupings)
    if asked.cuts is not None or is_named:
        return _Recoding(index, in_bins(values, cuts), None, regroupings)
    scale = on_scale(table, name, asked.method) if asked.method == "width" else values
    return _Recoding(index, values, _Cutting(asked, scale, cuts), regroupings)
