"""Learn and apply one column's rules: first its binning, and then its regroupings."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from oracle.preparation.binning import Cuts, binned, cut_points, puts_in_doubt
from oracle.preparation.labels import Label, Labels, Meanings, as_labels, present

RARE = "(rare)"


@dataclass(frozen=True)
class Binning:
    """A method for learning cut points (BIN-3 to BIN-5), or the `cuts` supplied instead.

    `unit` is the unit of the cut points, if they were learnt on a column that had one.
    """

    method: str
    n_bins: int | None = None
    cuts: Cuts | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Regrouping:
    """A rule that replaces some labels (REG-1), and then pools the rare ones (REG-2)."""

    mapping: Sequence[Sequence[Label]] = ()
    min_count: int | None = None
    keep: Collection[Label] | None = None
    other: Label = RARE


@dataclass(frozen=True)
class Rules:
    """Everything that is done to one column, in order.

    `strays` are the few values of a numeric column that are not numbers. They are first made
    missing (AUT-5).
    """

    strays: Collection[Label] = ()
    binning: Binning | None = None
    regroupings: tuple[Regrouping, ...] = ()


@dataclass(frozen=True)
class Recoded:
    """A column after its rules, with the cut points, mappings and kept labels that they found."""

    labels: list[Label]
    cuts: Cuts | None
    mappings: tuple[Mapping[Label, Label], ...]
    kept: tuple[Collection[Label] | None, ...]


def recode(column: Labels, rules: Rules, outcome: Labels, meanings: Meanings) -> Recoded:
    """Learn the rules on all the rows, and apply them."""
    labels, cuts = without(column, rules.strays), None
    if rules.binning:
        cuts = _cuts(rules.binning, labels, outcome, meanings)
        if any(puts_in_doubt(cut, labels, meanings) for cut in cuts):
            raise ValueError("a limit could lie on either side of a cut point")
        labels = binned(labels, cuts, meanings)
    mappings, kept = [], []
    for rule in rules.regroupings:
        keys, values = as_labels((key for key, _ in rule.mapping), labels, meanings), set(labels)
        pairs = zip(keys, rule.mapping, strict=True)
        mapping = {key: new for key, (_, new) in pairs if key in values}
        labels = [mapping.get(x, x) for x in labels]
        learns = rule.keep is None and rule.min_count
        if learns and rule.other in labels and rule.other not in (new for _, new in rule.mapping):
            raise ValueError("the label for rare levels is a level already")
        keep = _keep(rule, labels)
        labels = _pooled(labels, keep, rule.other)
        mappings.append(mapping)
        kept.append(keep)
    return Recoded(labels, cuts, tuple(mappings), tuple(kept))


def recode_in_fold(
    column: Labels,
    rules: Rules,
    on_all_rows: Recoded,
    training: Sequence[int],
    outcome: Labels,
    meanings: Meanings,
) -> list[Label]:
    """Learn the rules again from the training rows, and apply them to all the rows (AUT-7)."""

    def trained(cells: Labels) -> Labels:
        return [cells[row] for row in training]

    labels = without(column, rules.strays)
    if binning := rules.binning:
        names_bins = binning.method != "supervised" and any(r.mapping for r in rules.regroupings)
        if names_bins or not present(trained(labels)):
            binning = replace(binning, cuts=on_all_rows.cuts)
        cuts = _cuts(binning, trained(labels), trained(outcome), meanings)
        labels = binned(labels, cuts, meanings)
    for rule, mapping in zip(rules.regroupings, on_all_rows.mappings, strict=True):
        labels = [mapping.get(x, x) for x in labels]
        labels = _pooled(labels, _keep(rule, trained(labels)), rule.other)
    return labels


def without(column: Labels, strays: Collection[Label]) -> list[Label]:
    """Return the column with these labels made missing."""
    return [None if x in strays else x for x in column]


def _cuts(binning: Binning, column: Labels, outcome: Labels, meanings: Meanings) -> Cuts:
    if binning.cuts is not None:
        return tuple(binning.cuts)
    return cut_points(column, binning.method, binning.n_bins, outcome, meanings)


def _keep(rule: Regrouping, column: Labels) -> Collection[Label] | None:
    """Return the labels that are not pooled, or None if the rule pools nothing."""
    if rule.keep is not None:
        return set(rule.keep)
    if rule.min_count is None:
        return None
    return {label for label, f in Counter(present(column)).items() if f >= rule.min_count}


def _pooled(column: Labels, keep: Collection[Label] | None, other: Label) -> list[Label]:
    return [x if x is None or keep is None or x in keep else other for x in column]
