"""The order of the rows, and their folds (VAL-1, VAL-2)."""

from collections import Counter
from dataclasses import dataclass

from oracle.preparation.binning import place
from oracle.preparation.plan import Prepared
from oracle.preparation.recoding import without
from oracle.randomness import canonical_order, draw, shuffled
from oracle.sample import Sample


@dataclass(frozen=True)
class Folds:
    """A split of the prepared rows into folds. Rows are given by their numbers.

    Attributes
    ----------
    rows
        All the rows that are used, in the order of VAL-1.
    units, held_out
        The rows of each unit (a group, or a single row), and of each fold.
    rarest
        The rows that have the rarest outcome.
    """

    rows: list[int]
    units: list[list[int]]
    held_out: list[list[int]]
    rarest: set[int]


def folds_of(prepared: Prepared, count: int, missing: str, seed: int) -> Folds:
    """Assign the units to the folds in turn, those with the rarest outcomes first (VAL-2)."""
    rows, outcome = _ordered(prepared, missing), prepared.recoded[prepared.outcome].labels
    mixed = [rows[position] for position in shuffled(range(len(rows)), draw(seed, 2))]
    # Dictionaries and sorts keep the order of first appearance in the shuffle.
    counts = Counter(outcome[row] for row in mixed)
    rank = {level: i for i, level in enumerate(sorted(counts, key=counts.__getitem__))}
    members: dict[object, list[int]] = {}
    for row in mixed:
        group = prepared.groups[row] if prepared.groups else None
        members.setdefault(("row", row) if group is None else ("group", group), []).append(row)
    units = sorted(members.values(), key=lambda unit: min(rank[outcome[row]] for row in unit))
    if not 2 <= count <= len(units):
        raise ValueError(f"{len(units)} units cannot make {count} folds")
    held_out = [[row for unit in units[fold::count] for row in unit] for fold in range(count)]
    return Folds(rows, units, held_out, {row for row in rows if rank[outcome[row]] == 0})


def _ordered(prepared: Prepared, missing: str) -> list[int]:
    """Return the numbers of the rows that are used, in an order set by the data (VAL-1)."""
    before = {x: without(prepared.before[x], prepared.rules[x].strays) for x in prepared.features}
    binned = [x for x in before if prepared.rules[x].binning]

    def places(row: int) -> list[tuple[float, ...]]:
        cells = ((before[x][row], prepared.meanings[x]) for x in binned)
        return [() if label is None else (place(label, meanings),) for label, meanings in cells]

    rows = sorted(prepared.used_rows(missing), key=places)
    columns = [*before.values(), *([prepared.groups] if prepared.groups else [])]
    features = {str(j): [column[row] for row in rows] for j, column in enumerate(columns)}
    outcome = [prepared.recoded[prepared.outcome].labels[row] for row in rows]
    return [rows[i] for i in canonical_order(Sample(features, outcome, "pairwise"))]
