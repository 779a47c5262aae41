"""Merge levels to raise a column's coverage (section 3.0 of the paper)."""

from collections.abc import Iterable, Mapping
from typing import Any

from attrs import evolve, field, frozen

from casmi_ref.common.errors import DataError, ParameterError, must_be, plain_integer, whole_from
from casmi_ref.common.text import counted
from casmi_ref.data.columns import Column, Label, relabelled
from casmi_ref.data.dataset import ColumnLike, Dataset, TableLike
from casmi_ref.data.formats.frames import as_dataset
from casmi_ref.data.labels import column_name, label_key
from casmi_ref.data.preparation.recoding import matching_level, recoded, unmatched_notice

RARE = "(rare)"
Pairs = tuple[tuple[Label, Label], ...]


def _pairs(mapping: Mapping[Any, object] | Iterable[tuple[object, object]]) -> Pairs:
    try:
        given = dict(mapping)
    except (TypeError, ValueError):
        raise ParameterError(f"mapping must map old labels to new, not {mapping!r}.") from None
    return tuple((label_key(old), label_key(new)) for old, new in given.items())


def _labels(labels: Iterable[object] | None) -> tuple[Label, ...] | None:
    return None if labels is None else tuple(map(label_key, labels))


@frozen
class Regroup:
    """A rule that merges levels of one column: first by `mapping`, then by pooling rare ones.

    Parameters
    ----------
    column : str
        The column's name.
    min_count : int, optional
        Levels with fewer rows, after the mapping, become `other` (REG-2).
    mapping : mapping of label to label
        The new label for each old one (REG-1). None makes a label missing.
    other : str
        The label of the pooled levels.
    keep : list of labels, optional
        The levels that are not pooled. `fit` fills it in, so that `apply` pools any other level of
        new data. If `keep` is set, `min_count` is ignored.

    Examples
    --------
    >>> fitted = Regroup("site", min_count=2).fit({"site": ["A", "A", "B", "C"]})
    >>> fitted.apply({"site": ["A", "B", "Z", None]}).column("site")
    ['A', '(rare)', '(rare)', None]
    """

    column: str = field(converter=column_name)
    min_count: int | None = field(
        default=None, converter=plain_integer, validator=whole_from(2, optional=True)
    )
    mapping: Pairs = field(default=(), converter=_pairs)
    other: str = field(
        default=RARE, validator=must_be("text", lambda t: isinstance(t, str) and t.strip())
    )
    keep: tuple[Label, ...] | None = field(default=None, converter=_labels)

    def __attrs_post_init__(self) -> None:
        if self.min_count is None and not self.mapping and self.keep is None:
            raise ParameterError("Regrouping needs a min_count or a mapping.")
        if any(old is None for old, _ in self.mapping):
            raise ParameterError("A mapping cannot fill in missing values. Leave that key out.")

    def fit(self, X: TableLike, y: ColumnLike | None = None) -> "Regroup":  # noqa: ARG002
        """Learn from a table which levels are common enough to keep.

        Parameters
        ----------
        X : table
            Anything that `as_dataset` takes.
        y : column or str, optional
            Not used.

        Returns
        -------
        Regroup
            This rule with its `keep`. One without a `min_count` is returned as it is.

        Raises
        ------
        DataError
            If the label given as `other` is already a level of the column.
        """
        if self.min_count is None or self.keep is not None:
            return self
        counts = mapped(self, as_dataset(X).coded(self.column))[0].observed()
        if self.other in counts and all(new != self.other for _, new in self.mapping):
            raise DataError(f"{self.column!r} has a level {self.other!r}. Choose another `other`.")
        return evolve(self, keep=[label for label, n in counts.items() if n >= self.min_count])

    def apply(self, X: TableLike, y: ColumnLike | None = None) -> Dataset:  # noqa: ARG002
        """Merge the column's levels, and first learn which to keep if need be.

        Parameters
        ----------
        X : table
            Anything that `as_dataset` takes.
        y : column or str, optional
            Not used.

        Returns
        -------
        Dataset
            The table, with a notice of the column's coverage before and after.
        """
        return regrouped(self, as_dataset(X))[1]


def regrouped(rule: Regroup, dataset: Dataset) -> tuple[Regroup, Dataset]:
    """Return the fitted rule, and the table with its column regrouped."""
    name, fitted = dataset.resolve(rule.column), rule.fit(dataset)
    column = dataset.coded(name)
    merged, unmatched = mapped(rule, column)
    merged = pooled(merged, fitted.keep, rule.other)
    before, after = len(column.observed()), len(merged.observed())
    action = f"Regrouped {name} from {counted(before, 'level')} to {after:,}"
    if rule.keep is not None:
        action += ", by a supplied list of the levels to keep"
    if lost := merged.count_missing() - column.count_missing():
        action += f", and made {counted(lost, 'cell')} missing"
    min_count = rule.min_count if rule.keep is None else None
    facts = {"min_count": min_count, "levels_before": before, "levels_after": after}
    notices = [unmatched_notice("regrouping", dataset, name, unmatched)] if unmatched else []
    dataset = recoded(dataset, name, merged, "regrouped", action, facts)
    return fitted, dataset.with_notes(notices)


def mapped(rule: Regroup, column: Column) -> tuple[Column, list[Label]]:
    """Apply the mapping. Also return its keys that match no label of the column (REG-1)."""
    if not rule.mapping:
        return column, []
    observed = column.observed()
    levels = {old: matching_level(old, observed) for old, _ in rule.mapping}
    new_label = {levels[old]: new for old, new in rule.mapping}
    labels = [new_label.get(level, level) for level in column.levels]
    return relabelled(column.codes, labels), [old for old in levels if levels[old] is None]


def pooled(column: Column, keep: Iterable[Label] | None, other: str) -> Column:
    """Give every level that is not kept the label `other` (REG-2)."""
    if keep is None:
        return column
    kept = set(keep)
    return relabelled(column.codes, [level if level in kept else other for level in column.levels])
