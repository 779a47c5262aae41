"""Both engines agree with the oracle on every small table and every small data set.

`CASMI_EXHAUSTIVE=large` raises the sizes, and takes about 15 minutes of CPU time.
"""

import os
from collections import Counter
from itertools import chain, permutations, product

import pytest

import casmi_ref as cr
import oracle
from tests.agreement import assert_close, assert_same_selection, assert_same_test
from tests.proofs.every_sample import renumbered, samples_by_size

# The most rows of a table, of a data set, and of a data set whose columns have two levels.
SIZES = {"small": (7, 4, 5), "large": (10, 5, 8)}
TABLE_ROWS, DATA_ROWS, BINARY_ROWS = SIZES[os.environ.get("CASMI_EXHAUSTIVE", "small")]


def assert_engines_agree(rows, **settings):
    *columns, outcome = map(list, zip(*rows, strict=True))
    features = dict(zip("abc", columns, strict=False))
    exact = oracle.select(features, outcome, **settings)
    for engine in ("fast", "plain"):
        assert_same_selection(cr.select(features, outcome, engine=engine, **settings), exact)
    return exact


def with_two_outcomes(sizes):
    return (rows for rows in chain.from_iterable(sizes) if any(row[-1] for row in rows))


@pytest.mark.parametrize(
    ("columns", "rows", "levels"), [(2, 5, None), (3, 4, None), (4, 3, None), (4, 4, 2)]
)
def test_no_sample_is_missed(columns, rows, levels):
    """Burnside's lemma counts the samples: the mean number that an order of the rows fixes."""
    orders = list(permutations(range(rows)))

    def reordered(sample, order):
        return renumbered([sample[row] for row in order])

    partitions = {
        renumbered([(x,) for x in column]) for column in product(range(rows), repeat=rows)
    }
    partitions = [each for each in partitions if len(set(each)) <= (levels or rows)]
    fixed = sum(sum(reordered(p, order) == p for p in partitions) ** columns for order in orders)
    *_, samples = samples_by_size(columns, rows, levels)
    distinct = {min(reordered(sample, order) for order in orders) for sample in samples}
    assert len(distinct) * len(orders) == fixed


@pytest.mark.clause("ENT-3", "COV-1", "MI-1", "KAP-1", "SCO-1", "SCR-1", "SCR-2", "SCR-3")
def test_every_contingency_table():
    for rows in with_two_outcomes(samples_by_size(2, TABLE_ROWS)):
        cells, (height, width) = Counter(rows), (max(c) + 1 for c in zip(*rows, strict=True))
        counts = [[cells[x, y] for y in range(width)] for x in range(height)]
        table = cr.ContingencyTable.from_counts(counts)
        for name in ("mutual_information_z", "kappa_z", "casmi"):
            assert_close(getattr(cr, name)(table), getattr(oracle, name)(counts))
        assert_same_test(cr.independence_test(table), oracle.independence_test(counts))
        assert_engines_agree(rows)


@pytest.mark.clause("SEL-1", "SEL-2", "SEL-3", "SEL-4", "SEL-5", "SEL-7")
@pytest.mark.parametrize(("most_rows", "most_levels"), [(DATA_ROWS, None), (BINARY_ROWS, 2)])
def test_every_data_set_of_three_features(most_rows, most_levels):
    """alpha = 1 lets every feature compete. The test above covers the screen."""
    selections = (
        assert_engines_agree(rows, alpha=1)
        for rows in with_two_outcomes(samples_by_size(4, most_rows, most_levels))
    )
    assert {len(selection.steps) for selection in selections} >= {0, 1, 2}
