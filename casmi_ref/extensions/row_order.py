"""An order of the rows that comes from the data's structure, not from the file (EXT-2).

Random draws pick rows by position. In this order, shuffling the rows or renaming the levels
leaves each position with the same row, or with one that no count can tell from it.
"""

import numpy as np

from casmi_ref.engine.stream import Words, draw
from casmi_ref.method.table import MISSING, Codes, Sample

_MOST_ROUNDS = 64
_SINGLETON = -2


def in_canonical_order(sample: Sample) -> Sample:
    """The sample with its rows sorted by colour refinement."""
    columns = [*sample.features, sample.outcome]
    labels = np.array([_nameless(column) for column in columns])
    colours, classes, joints = np.zeros(sample.n_rows, np.uint64), 1, list[Codes]()
    for _ in range(_MOST_ROUNDS):
        colours = _refined(colours, columns + joints)
        _, firsts, members = np.unique(colours, return_index=True, return_inverse=True)
        is_mixed = (labels != labels[:, firsts[members]]).any(axis=0)
        if not is_mixed.any():
            return sample.take(colours.argsort(kind="stable"))
        if len(firsts) <= classes and not joints:
            joints = _joints(labels)
        elif len(firsts) <= classes:
            # Counts cannot split these rows. Where they are symmetric, any one of them will do.
            colours[firsts[members[is_mixed].min()]] ^= 1
        classes = len(firsts)
    return sample.take(np.lexsort([*labels[::-1], colours]))


def _refined(colours: Words, columns: list[Codes]) -> Words:
    """Each row's colour, mixed with those of the rows that share each of its levels."""
    own = draw(colours, 0)
    refined = own.copy()
    for number, column in enumerate(columns, 1):
        sums = np.zeros(int(column.max()) + 2, np.uint64)
        np.add.at(sums, column, own)
        sums[MISSING] = 0
        refined += draw(sums, number)[column]
    return refined


def _joints(labels: Codes) -> list[Codes]:
    """Further columns, which tell rows apart in balanced designs, where margins cannot.

    They join all the columns; all but each in turn; and each feature with the outcome.
    """
    cells = draw(draw(np.zeros(1, np.uint64), np.arange(len(labels)))[:, None], labels - _SINGLETON)
    whole = cells.sum(axis=0)
    hashes = [whole, *(whole - cells), *(cells[:-1] + cells[-1])]
    return [np.unique(each, return_inverse=True)[1] for each in hashes]


def _nameless(column: Codes) -> Codes:
    """Each level as the number of its first row. Levels seen once are interchangeable."""
    slots = column + np.intp(1)
    counts = np.bincount(slots)
    labels = np.full(len(counts), len(column), np.int32)
    np.minimum.at(labels, slots, np.arange(len(column), dtype=np.int32))
    labels[counts == 1] = _SINGLETON
    labels[0] = MISSING
    return labels.take(slots)
