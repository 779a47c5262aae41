"""Merging levels to raise a column's coverage (section 3.0 of the paper)."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from attrs import evolve, field, frozen

from casmi_ref.data.cells.numbers import readings
from casmi_ref.data.columns import Label, relabelled
from casmi_ref.data.dataset import Dataset, recoded
from casmi_ref.data.findings import quoted
from casmi_ref.data.formats.frames import as_dataset
from casmi_ref.data.labels import label_key
from casmi_ref.data.options import must_be, plain_integer, whole_from
from casmi_ref.errors import DataError, ParameterError
from casmi_ref.notices import Notice
from casmi_ref.wording.text import counted, listed

Pairs = tuple[tuple[Label, Label], ...]


def _pairs(mapping: Mapping[Any, Any] | Iterable[tuple[Any, Any]]) -> Pairs:
    try:
        given = dict(mapping)
    except (TypeError, ValueError):
        raise ParameterError(f"mapping must map old labels to new, not {mapping!r}.") from None
    return tuple((label_key(old), label_key(new)) for old, new in given.items())


def _labels(labels: Iterable[Any] | None) -> tuple[Label, ...] | None:
    return None if labels is None else tuple(map(label_key, labels))


@frozen
class Regroup:
    """How to merge levels of one column: by `mapping`, then all seen under `min_count` times.

    `fit` fills in `keep`, after which `apply` makes any other level of new data `other`.

    >>> fitted = Regroup("site", min_count=2).fit({"site": ["A", "A", "B", "C"]})
    >>> fitted.apply({"site": ["A", "B", "Z", None]}).column("site")
    ['A', '(rare)', '(rare)', None]
    """

    column: str = field(validator=must_be("a name", lambda name: isinstance(name, str)))
    min_count: int | None = field(
        default=None, converter=plain_integer, validator=whole_from(2, optional=True)
    )
    mapping: Pairs = field(default=(), converter=_pairs)
    other: str = field(
        default="(rare)", validator=must_be("text", lambda t: isinstance(t, str) and t.strip())
    )
    keep: tuple[Label, ...] | None = field(default=None, converter=_labels)

    def __attrs_post_init__(self) -> None:
        if self.min_count is None and not self.mapping and self.keep is None:
            raise ParameterError("Regrouping needs a min_count or a mapping.")
        if any(old is None for old, _ in self.mapping):
            raise ParameterError("A mapping cannot fill in missing values. Leave that key out.")

    def fit(self, X: Any, y: Any = None) -> "Regroup":  # noqa: ARG002 (the same call as Bins.fit)
        """This regrouping, with the levels that are common enough to keep."""
        if self.min_count is None or self.keep is not None:
            return self
        column = as_dataset(X).coded(self.column)
        new_label = self._matched(column.observed())[0]
        counts = relabelled(column.codes, [new_label.get(x, x) for x in column.levels]).observed()
        if self.other in counts and self.other not in new_label.values():
            raise DataError(f"{self.column!r} has a level {self.other!r}. Choose another `other`.")
        return evolve(self, keep=[label for label, n in counts.items() if n >= self.min_count])

    def apply(self, X: Any, y: Any = None) -> Dataset:
        """The table with the levels merged, and a notice of the coverage before and after."""
        dataset = as_dataset(X)
        name, keep = dataset.resolve(self.column), self.fit(dataset, y).keep
        column = dataset.coded(name)
        observed = column.observed()
        new_label, unmatched = self._matched(observed)
        labels = [new_label.get(label, label) for label in column.levels]
        if keep is not None:
            kept = {None, *keep}
            labels = [label if label in kept else self.other for label in labels]
        merged = relabelled(column.codes, labels)
        before, after = len(observed), len(merged.observed())
        action = f"Regrouped {name} from {counted(before, 'level')} to {after:,}"
        facts = {"min_count": self.min_count, "levels_before": before, "levels_after": after}
        dataset = recoded(dataset, name, merged, "regrouped", action, facts)
        if not unmatched:
            return dataset
        summary = (
            f"The regrouping of {name} names labels that it does not hold. Check the spelling."
        )
        detail = f"They are: {listed([quoted(label) for label in unmatched])}."
        notice = Notice("unmatched_labels", summary, (name,), detail)
        return evolve(dataset, table_notices=(*dataset.table_notices, notice))

    def _matched(self, levels: Collection[Label]) -> tuple[dict[Label, Label], list[Label]]:
        """The mapping by the column's own labels, and its keys that match none."""
        matched, unmatched = {}, []
        has_text = any(isinstance(level, str) for level in levels)
        for old, new in self.mapping:
            # A command line can give only text, also for a column of numbers.
            key = readings(old)[0] if isinstance(old, str) and not has_text else old
            if key in levels:
                matched[key] = new
            else:
                unmatched.append(old)
        return matched, unmatched
