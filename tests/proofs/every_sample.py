"""Every small sample, up to the order of its rows and the names of its levels."""

from collections import Counter
from itertools import product


def samples_by_size(columns, most_rows, most_levels=None):
    """For 1, 2, ... rows, a list that holds each sample in at least one of its forms.

    A sample is a tuple of rows. Each is a smaller sample with one more row, whose cells are levels
    already seen or the next new one, so none is missed.
    """
    samples = [((0,) * columns,)]
    yield samples
    for _ in range(most_rows - 1):
        samples = sorted(
            {_tidied((*rows, row)) for rows in samples for row in _next_rows(rows, most_levels)}
        )
        yield samples


def _next_rows(rows, most_levels):
    choices = (max(column) + 2 for column in zip(*rows, strict=True))
    return product(*(range(min(count, most_levels or count)) for count in choices))


def renumbered(rows):
    """The levels numbered in order of first appearance."""
    numbers = [{} for _ in rows[0]]
    return tuple(
        tuple(seen.setdefault(level, len(seen)) for seen, level in zip(numbers, row, strict=True))
        for row in rows
    )


def _tidied(rows):
    """One form of a sample. Most of its other forms lead to the same one, which saves repeats."""
    colours = [0] * len(rows)
    for _ in range(3):
        # A row's colour sums up the colours of the rows that share each of its levels.
        parts = [colours, list(map(Counter(rows).get, rows))]
        for column in zip(*rows, strict=True):
            sums = Counter()
            for level, colour in zip(column, colours, strict=True):
                sums[level] += hash((colour, 1)) % 2**40
            parts.append([sums[level] for level in column])
        colours = list(map(hash, zip(*parts, strict=True)))
    for _ in range(2):
        colours, rows = zip(*sorted(zip(colours, rows, strict=True)), strict=True)
        rows = renumbered(rows)
    return tuple(sorted(rows))
