"""The specification's random numbers (EXT-1) and its canonical row order (EXT-2)."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

from oracle.sample import OUTCOME, Column, Sample

_LOW_64_BITS = 2**64 - 1  # A bitwise "and" with this is the remainder modulo 2^64, but quicker.


def draw(state: int, *path: int) -> int:
    """Return a SplitMix64 random number (EXT-1).

    `draw(state, i)` is output number i, counted from 0, of the generator started at `state`. Each
    further index treats that output as a new state.
    """
    for index in path:
        z = (state + (index + 1) * 0x9E3779B97F4A7C15) & _LOW_64_BITS
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & _LOW_64_BITS
        z = (z ^ z >> 27) * 0x94D049BB133111EB & _LOW_64_BITS
        state = z ^ z >> 31
    return state


def shuffled(positions: Sequence[int], state: int) -> list[int]:
    """Sort the positions by the high 32 bits of their random numbers, breaking ties by position."""
    return sorted(sorted(positions), key=lambda position: draw(state, position) >> 32)


def in_canonical_order(sample: Sample) -> Sample:
    """Return the sample with its rows in the canonical order (EXT-2)."""
    return sample.take(canonical_order(sample))


def canonical_order(sample: Sample) -> list[int]:
    """Return the sample's row numbers in the canonical order, by the specification's five steps."""
    columns = [sample.column(name) for name in (*sample.names, OUTCOME)]
    rows = range(sample.n_rows)
    patterns = list(zip(*map(_pattern, columns), strict=True))
    colours, classes, joints = [0 for _ in rows], 1, list[Column]()
    for _ in range(64):
        colours = _refined(colours, columns + joints)
        members = defaultdict(list)
        for row in rows:
            members[colours[row]].append(row)
        mixed = [c for c, alike in members.items() if len({patterns[row] for row in alike}) > 1]
        if not mixed:
            break
        if len(members) <= classes and not joints:
            joints = [patterns]
            joints += [[p[:j] + p[j + 1 :] for p in patterns] for j in range(len(columns))]
            joints += [[(p[j], p[-1]) for p in patterns] for j in range(len(columns) - 1)]
        elif len(members) <= classes:
            colours[members[min(mixed)][0]] ^= 1
        classes = len(members)
    return sorted(rows, key=lambda row: (colours[row], patterns[row]))


def _pattern(column: Column) -> list[int]:
    """Code each cell as -1 if missing, -2 if a singleton, or else the first row with its level."""
    counts = Counter(column)
    first: dict[Hashable, int] = {}
    return [
        -1 if level is None else -2 if counts[level] == 1 else first.setdefault(level, row)
        for row, level in enumerate(column)
    ]


def _refined(colours: list[int], columns: Sequence[Column]) -> list[int]:
    """Compute each row's next colour (steps 1 and 2 of the canonical order).

    A colour is a hash that tells rows apart without using their labels or positions. The next one
    mixes a row's colour with the colours of the rows that share its level in each column.
    """
    own = [draw(colour, 0) for colour in colours]
    refined = own
    for number, column in enumerate(columns, 1):
        sums: Counter[Hashable] = Counter()
        for level, value in zip(column, own, strict=True):
            sums[level] += 0 if level is None else value
        drawn = {level: draw(total, number) for level, total in sums.items()}
        refined = [
            (sofar + drawn[x]) & _LOW_64_BITS for sofar, x in zip(refined, column, strict=True)
        ]
    return refined
