"""A seed gives the same draws under any numpy, row order and level names."""

import random
from itertools import product

import numpy as np
import pytest
from hypothesis import given

import casmi_ref as cr
from casmi_ref.engine.stream import draw, stream
from casmi_ref.selection.row_order import in_canonical_order
from oracle import OUTCOME, Sample, randomness
from tests import strategies
from tests.strategies import prepared_of

# SplitMix64's first outputs from the state 1234567, as its reference code gives them.
SPLITMIX = [6457827717110365317, 3203168211198807973, 9817491932198370423, 4593380528125082431]


def table(rows):
    *features, outcome = map(list, zip(*rows, strict=True))
    return {f"f{number}": column for number, column in enumerate(features)}, outcome


SYMMETRIC = {
    "factorial": table((*x, sum(x) % 2) for x in product(range(2), range(3), range(4))),
    "latin square": table((i, j, (i + j) % 5) for i in range(5) for j in range(5)),
    "matched pairs": table((i // 2, i % 2, (i // 100 + i) % 2) for i in range(300)),
    "identifiers": table((i, i % 3, i % 2) for i in range(200)),
}


def disguised(data_set, rng):
    """The same data, with its rows shuffled and its levels renamed."""
    rows = rng.sample(range(len(data_set[1])), len(data_set[1]))

    def changed(column):
        levels = list(set(column) - {None})
        names = dict(zip(levels, rng.sample(range(1000), len(levels)), strict=True))
        return [names.get(column[row]) for row in rows]

    return {name: changed(column) for name, column in data_set[0].items()}, changed(data_set[1])


def structure(columns):
    """Each column, with its levels numbered as they first appear."""
    return [[list(column).index(level) for level in column] for column in columns]


def canonical(data_set):
    sample = in_canonical_order(prepared_of(*data_set).sample)
    return structure([*sample.features.tolist(), sample.outcome.tolist()])


@pytest.mark.clause("EXT-1")
def test_the_stream_is_splitmix64():
    assert draw(stream(1234567), np.arange(4)).tolist() == SPLITMIX
    assert [randomness.draw(1234567, index) for index in range(4)] == SPLITMIX


@pytest.mark.clause("EXT-2", "SEL-6")
@given(strategies.data_sets(), strategies.missing_rules, strategies.randoms)
def test_row_order_and_level_names_change_no_bit(data_set, missing, rng):
    def results(data):
        options = {"missing": missing, "calibrated": True, "seed": 3, "alpha": 0.5}
        selection = cr.select(*data, **options)
        sets = selection.n_rows > 3 and cr.stability(*data, 3, **options).sets
        return selection.steps, selection.p_values, sets, cr.intervals(*data, selection).score

    assert results(disguised(data_set, rng)) == results(data_set)


@pytest.mark.clause("EXT-2")
@pytest.mark.parametrize("design", SYMMETRIC)
def test_symmetric_designs_have_one_order_and_it_is_the_oracles(design):
    rng = random.Random(0)
    exact = randomness.in_canonical_order(Sample(*SYMMETRIC[design]))
    expected = structure(map(exact.column, [*exact.names, OUTCOME]))
    for _ in range(4):
        assert canonical(disguised(SYMMETRIC[design], rng)) == expected


@pytest.mark.clause("EXT-2")
def test_the_oracle_follows_the_fall_back_where_counts_cannot_tell_unlike_rows_apart():
    # Two columns link the rows into a ring of 4 and a ring of 6, and every level has two rows.
    rings = [(i // 2, (i + 1) % 4 // 2, 0) for i in range(4)]
    rings += [(2 + i // 2, 2 + (i + 1) % 6 // 2, 0) for i in range(6)]
    orders = []
    for rows in (rings, rings[::-1]):
        data_set = table([*rows, (9, 9, 1)])
        exact = randomness.in_canonical_order(Sample(*data_set))
        orders.append(canonical(data_set))
        assert orders[-1] == structure(map(exact.column, [*exact.names, OUTCOME]))
    assert orders[0] != orders[1]  # the limit that the manual states


def test_the_seed_matters():
    data_set = {"x": [0] * 20 + [1] * 20}, [0] * 12 + [1] * 8 + [0] * 8 + [1] * 12
    runs = {cr.select(*data_set, calibrated=True, seed=seed).p_values for seed in range(4)}
    assert len(runs) > 1
