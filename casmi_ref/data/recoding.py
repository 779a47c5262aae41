"""Replacing a column, and giving account of it."""

from collections.abc import Mapping

from attrs import evolve

from casmi_ref.data.columns import Column
from casmi_ref.data.dataset import Dataset, Decision, stacked
from casmi_ref.method.errors import Notice


def recoded(
    dataset: Dataset,
    name: str,
    column: Column,
    code: str,
    action: str,
    facts: Mapping[str, object],
    detail: str = "",
) -> Dataset:
    """The dataset with a new column, and a notice and a decision that give its coverage."""
    before, after = dataset.coded(name).coverage(), column.coverage()
    notice = Notice(
        code, f"{action}. Coverage went from {before:.1%} to {after:.1%}.", (name,), detail
    )
    value = {"column": name, **facts, "coverage_before": before, "coverage_after": after}
    codes, levels = stacked(dataset.codes, dataset.levels, {dataset.names.index(name): column})
    return evolve(
        dataset,
        codes=codes,
        levels=levels,
        table_notices=(*dataset.table_notices, notice),
        decisions=(*dataset.decisions, Decision(code, value, given=True)),
    )
