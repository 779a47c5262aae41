"""Applying many binnings and regroupings to one table."""

from collections.abc import Iterable

from attrs import evolve

from casmi_ref.common.notices import Notice
from casmi_ref.data.dataset import ColumnLike, Dataset, Decision, stacked
from casmi_ref.data.preparation.binning import Bins, binned
from casmi_ref.data.preparation.regrouping import Regroup, regrouped

Rule = Bins | Regroup


def one_column(dataset: Dataset, index: int) -> Dataset:
    """One column as a table, with what is known of how it was read, and no notices."""
    name = dataset.names[index]
    return evolve(
        dataset,
        names=(name,),
        codes=dataset.codes[index : index + 1],
        levels=(dataset.levels[index],),
        table_notices=(),
        findings=(),
        value_labels={name: dataset.value_labels[name]} if name in dataset.value_labels else {},
    )


def with_rules(
    dataset: Dataset, rules: Iterable[Rule], y: ColumnLike | None = None, *, given: bool = True
) -> tuple[Dataset, tuple[Rule, ...]]:
    """The table after each rule in turn, and the rules as they were fitted.

    Each works on its own column, so that the table is copied once. Rules that the user has not
    `given` leave decisions but no notices, since one notice accounts for them all.
    """
    index_of = {name: index for index, name in enumerate(dataset.names)}
    changed: dict[int, Dataset] = {}
    fitted: list[Rule] = []
    notices: list[Notice] = []
    decisions: list[Decision] = []
    for rule in rules:
        index = index_of[rule.column if rule.column in index_of else dataset.resolve(rule.column)]
        column = changed.get(index) or one_column(dataset, index)
        learnt, column = (
            binned(rule, column, y) if isinstance(rule, Bins) else regrouped(rule, column)
        )
        fitted.append(learnt)
        notices += column.table_notices if given else ()
        decisions.append(evolve(column.decisions[-1], given=given))
        changed[index] = evolve(column, table_notices=(), decisions=dataset.decisions)
    if not changed:
        return dataset, ()
    columns = {index: each.coded(each.names[0]) for index, each in changed.items()}
    codes, levels = stacked(dataset.codes, dataset.levels, columns)
    labels = {k: v for k, v in dataset.value_labels.items() if index_of.get(k) not in changed}
    return evolve(
        dataset,
        codes=codes,
        levels=levels,
        value_labels=labels | {k: v for c in changed.values() for k, v in c.value_labels.items()},
        table_notices=(*dataset.table_notices, *notices),
        decisions=(*dataset.decisions, *decisions),
    ), tuple(fitted)
