"""Apply many binnings and regroupings to one table."""

from collections.abc import Collection, Sequence
from typing import TypeVar

from attrs import evolve

from casmi_ref.common.notices import Notice
from casmi_ref.data.dataset import ColumnLike, Dataset, Decision
from casmi_ref.data.names import expand, is_pattern
from casmi_ref.data.preparation.binning import Bins, binned
from casmi_ref.data.preparation.regrouping import Regroup, regrouped

Rule = Bins | Regroup
_Kind = TypeVar("_Kind", bound=Rule)


def expand_rules(
    rules: Sequence[_Kind], table: Dataset, spared: Collection[str] = ()
) -> list[_Kind]:
    """Replace each rule for a pattern such as "WT*" by a rule for each matching column (PRE-9).

    Skip the `spared` columns, and those that already have a rule of the same kind by name.
    """
    exact = [rule for rule in rules if not is_pattern(rule.column, table.names)]
    skipped = {
        kind: {*spared, *(table.resolve(each.column) for each in exact if type(each) is kind)}
        for kind in set(map(type, rules))
    }
    return [
        evolve(rule, column=name)
        for rule in rules
        for name in expand([rule.column], table.names, skipped[type(rule)])
    ]


def one_column(dataset: Dataset, name: str) -> Dataset:
    """Return one column as a table, with what is known of how it was read, and no notices."""
    column = dataset.coded(name)
    return evolve(
        dataset,
        names=(name,),
        codes=column.codes[None],
        levels=(column.levels,),
        table_notices=(),
        findings=(),
        value_labels={name: dataset.value_labels[name]} if name in dataset.value_labels else {},
    )


def with_rules(
    dataset: Dataset, rules: Sequence[Rule], y: ColumnLike | None = None, *, given: bool = True
) -> tuple[Dataset, tuple[Rule, ...]]:
    """Apply each rule in turn. Return the table, and the rules as they were fitted.

    Each rule works on a one-column table, so that the whole table is copied only once. `given` is
    False for the rules of `auto`. These add no notices, because `auto` has one notice for them all.
    """
    changed: dict[str, Dataset] = {}
    fitted: list[Rule] = []
    notices: list[Notice] = []
    decisions: list[Decision] = []
    for rule in rules:
        name = dataset.resolve(rule.column)
        table = one_column(changed.get(name, dataset), name)
        learnt, table = binned(rule, table, y) if isinstance(rule, Bins) else regrouped(rule, table)
        changed[name] = table
        fitted.append(learnt)
        notices += table.table_notices if given else ()
        decisions.append(evolve(table.decisions[-1], given=given))
    labels = {name: each for name, each in dataset.value_labels.items() if name not in changed}
    for table in changed.values():
        labels |= table.value_labels
    dataset = dataset.with_columns({name: table.coded(name) for name, table in changed.items()})
    return evolve(dataset, value_labels=labels).with_notes(notices, decisions), tuple(fitted)
