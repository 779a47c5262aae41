"""A table of labels, held as codes, with the account of how it was read."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from casmi_ref.data.columns import Column, Label, Levels, code_type
from casmi_ref.data.findings import Finding, gathered
from casmi_ref.data.names import resolve
from casmi_ref.method.table import Codes
from casmi_ref.notices import Notice


@frozen
class Decision:
    """One choice in reading or preprocessing, `given` by the user or else inferred."""

    name: str
    value: Any
    given: bool


@frozen
class Source:
    """The bytes that a table was read from. `name` has no folder, and is "-" for standard input."""

    name: str
    size: int
    sha256: str


def _read_only(codes: Codes) -> Codes:
    codes = np.ascontiguousarray(codes)
    codes.flags.writeable = False
    return codes


@frozen(eq=False, repr=False)
class Dataset:
    """Named columns of labels. `levels[j][codes[j, i]]` is the label of column j in row i.

    The code -1 is a missing cell. A level may go unused, and then never counts.
    """

    names: tuple[str, ...]
    codes: Codes = field(converter=_read_only)
    levels: tuple[Levels, ...]
    decisions: tuple[Decision, ...] = ()
    source: Source | None = None
    table_notices: tuple[Notice, ...] = ()
    findings: tuple[Finding, ...] = ()

    def __repr__(self) -> str:
        return f"<Dataset of {self.n_rows:,} rows and {len(self.names):,} columns>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, since a pickled array comes back writable.
        return Dataset, tuple(getattr(self, each.name) for each in self.__attrs_attrs__)

    @property
    def n_rows(self) -> int:
        """The number of observations."""
        return int(self.codes.shape[1])

    @property
    def notices(self) -> tuple[Notice, ...]:
        """All that was inferred, changed or doubtful."""
        return self.notices_without(())

    def notices_without(self, unused: Iterable[str]) -> tuple[Notice, ...]:
        """The notices, but for those about columns that go unused."""
        skip = set(unused)
        return gathered(each for each in self.findings if each.column not in skip) + tuple(
            each for each in self.table_notices if not (each.columns and skip >= set(each.columns))
        )

    def resolve(self, name: str) -> str:
        """The column that is meant, forgiving letter case and spaces where that is unambiguous."""
        return resolve(name, self.names)

    def coded(self, name: str) -> Column:
        """The codes and levels of one column."""
        index = self.names.index(self.resolve(name))
        return Column(self.codes[index], self.levels[index])

    def column(self, name: str) -> list[Label]:
        """The label in each row, or None where it is missing."""
        return self.coded(name).labels()

    def to_dict(self) -> dict[str, list[Label]]:
        """The labels of every column, from which any data frame can be made."""
        columns = map(Column, self.codes, self.levels)
        return {name: column.labels() for name, column in zip(self.names, columns, strict=True)}

    def without(self, names: Iterable[str]) -> "Dataset":
        """The other columns, with their notices."""
        dropped = {self.resolve(name) for name in ([names] if isinstance(names, str) else names)}
        if not dropped:
            return self
        kept = [index for index, name in enumerate(self.names) if name not in dropped]
        levels = tuple([self.levels[index] for index in kept])
        # Dropping the last columns, the usual case, needs no copy.
        codes = self.codes[: len(kept)] if kept[-1:] == [len(kept) - 1] else self.codes[kept]
        return evolve(
            self,
            names=tuple([self.names[index] for index in kept]),
            codes=codes.astype(code_type(max(map(len, levels), default=0)), copy=False),
            levels=levels,
            findings=tuple(each for each in self.findings if each.column not in dropped),
            table_notices=evolve(self, findings=()).notices_without(dropped),
        )


def stacked(
    codes: Codes, levels: Sequence[Levels], replacements: Mapping[int, Column]
) -> tuple[Codes, tuple[Levels, ...]]:
    """The codes and levels with some columns replaced, in the narrowest type that holds them."""
    new_levels = list(levels)
    for index, column in replacements.items():
        new_levels[index] = column.levels
    if replacements:
        codes = codes.astype(code_type(max(map(len, new_levels))))
    for index, column in replacements.items():
        codes[index] = column.codes
    return codes, tuple(new_levels)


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
