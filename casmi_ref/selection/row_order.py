"""Put rows in a canonical order, which does not depend on how the file is sorted (EXT-2).

Random draws pick rows by position, so the rows are first put in this order. If a user shuffles the
rows or renames the levels, each position still gets the same row, or one that gives the same
counts.

The method is colour refinement. Each row has a hash, its "colour". Each round mixes in the colours
of the rows with which it shares a level, until rows that differ have different colours.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from casmi_ref.engine.stream import Words, draw
from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import MISSING, Codes, Sample

_MOST_ROUNDS = 64
_SINGLETON = -2
_BLOCK_CELLS = 1 << 15


def in_canonical_order(sample: Sample) -> Sample:
    """Return the sample with its rows in the canonical order."""
    return sample.take(canonical_order(np.vstack([sample.features, sample.outcome])))


def canonical_order(columns: Codes) -> Integers:
    """Return the row numbers in canonical order. The last of the columns is the outcome."""
    n = columns.shape[1]
    patterns = cache(lambda: _patterns(columns))
    colours, classes, tables = np.zeros(n, np.uint64), 1, [columns]
    for _ in range(_MOST_ROUNDS):
        colours = _refined(colours, tables)
        _, firsts, members = np.unique(colours, return_index=True, return_inverse=True)
        # Find the rows that share a colour but differ. Compare their codes first, which is cheap,
        # and only then their patterns, in which all levels seen once count as equal.
        mixed = _unlike(columns, np.flatnonzero(firsts[members] != np.arange(n)), firsts[members])
        mixed = _unlike(patterns(), mixed, firsts[members]) if len(mixed) else mixed
        if len(firsts) == n:
            return firsts  # The colours are distinct, and `unique` has sorted them.
        if not len(mixed):
            return colours.argsort(kind="stable")
        if len(firsts) <= classes and len(tables) == 1:
            tables.append(_joints(patterns()))
        elif len(firsts) <= classes:
            # Refinement cannot separate these rows, so give the first one a new colour and go on.
            # If the rows are interchangeable, it does not matter which one is chosen.
            colours[firsts[members[mixed].min()]] ^= 1
        classes = len(firsts)
    return np.lexsort([*patterns()[::-1], colours])


def _unlike(columns: Codes, rows: Integers, first_of_colour: Integers) -> Integers:
    """Return the given rows that differ from the first row with the same hash ("colour")."""
    differences = columns.take(rows, axis=1) != columns.take(first_of_colour[rows], axis=1)
    return rows[np.flatnonzero(differences.any(axis=0))]


def _refined(colours: Words, tables: list[Codes]) -> Words:
    """Return a new hash ("colour") for each row, after one round of refinement.

    The new hash combines the row's old hash with, for each column, the hashes of all rows that
    have the same level in that column.
    """
    own = draw(colours, 0)
    refined, number = own.copy(), 1
    for slots, width in (block for table in tables for block in _blocks(table)):
        sums = np.zeros((len(slots), width), np.uint64)
        np.add.at(sums.ravel(), slots.ravel(), np.tile(own, len(slots)))
        sums[:, 0] = 0
        numbers = np.arange(number, number + len(slots))[:, None]
        refined += draw(sums, numbers).take(slots).sum(axis=0)
        number += len(slots)
    return refined


def _blocks(columns: Codes) -> Iterator[tuple[Integers, int]]:
    """Yield a few columns at a time, recoded so that one array can count them all.

    Each column gets its own range of `width` codes, the first of which means missing.
    """
    step = max(1, _BLOCK_CELLS // max(columns.shape[1], int(columns.max())))
    for start in range(0, len(columns), step):
        block = columns[start : start + step]
        width = int(block.max()) + 2
        yield block + (1 + width * np.arange(len(block)))[:, None], width


def _joints(patterns: Codes) -> Codes:
    """Build extra columns to tell rows apart when single columns cannot (a balanced design).

    Each is a combination of columns: all of them, all but one (for each column in turn), and each
    feature with the outcome.
    """
    states = draw(np.zeros(1, np.uint64), np.arange(len(patterns)))
    cells = draw(states[:, None], patterns - _SINGLETON)
    whole = cells.sum(axis=0)
    hashes = [whole, *(whole - cells), *(cells[:-1] + cells[-1])]
    return np.array([np.unique(each, return_inverse=True)[1] for each in hashes], np.int32)


def _patterns(columns: Codes) -> Codes:
    """Recode each level as the number of the first row that has it, so its name does not matter.

    All the levels that occur only once get the same code.
    """
    n, parts = columns.shape[1], []
    for slots, width in _blocks(columns):
        counts = np.bincount(slots.ravel(), minlength=width * len(slots))
        labels = np.full(len(counts), n, np.int32)
        np.minimum.at(labels, slots.ravel(), np.tile(np.arange(n, dtype=np.int32), len(slots)))
        labels[counts == 1] = _SINGLETON
        labels[::width] = MISSING
        parts.append(labels.take(slots))
    return np.vstack(parts)
