"""Apply many binnings and regroupings to one table."""

from collections.abc import Iterable

from attrs import evolve

from casmi_ref.common.notices import Notice
from casmi_ref.data.dataset import ColumnLike, Dataset, Decision
from casmi_ref.data.preparation.binning import Bins, binned
from casmi_ref.data.preparation.regrouping import Regroup, regrouped

Rule = Bins | Regroup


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
    dataset: Dataset, rules: Iterable[Rule], y: ColumnLike | None = None, *, given: bool = True
) -> tuple[Dataset, tuple[Rule, ...]]:
    """Apply each rule in turn. Return the table, and the rules as they were fitted.

    Each works on its own column, so that the table is copied once. Rules that the user has not
    `given` leave decisions but no notices, since one notice accounts for them all.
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
