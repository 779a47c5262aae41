"""Every way of counting the permutations gives the p-values of the oracle."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import casmi_ref as cr
import oracle
from casmi_ref.engine import permutations
from casmi_ref.engine.stream import draw, shuffles, stream
from tests import strategies

WAYS = {
    "comparing": {"_LARGEST_SMALL_GROUP": 200},
    "products": {"_LARGEST_SMALL_GROUP": 0, "_MOST_PRODUCTS_A_ROW": 10**9},
    "bincount": {"_LARGEST_SMALL_GROUP": 0, "_MOST_PRODUCTS_A_ROW": 0, "_DENSE_CELLS_A_ROW": 10**4},
    "sort": {"_LARGEST_SMALL_GROUP": 0, "_MOST_PRODUCTS_A_ROW": 0, "_DENSE_CELLS_A_ROW": 0},
    "mixed, in small batches": {"_LARGEST_SMALL_GROUP": 3, "_BATCH_CELLS": 64},
}


def assert_every_way_agrees(features, outcome, **options):
    expected = oracle.select(features, outcome, calibrated=True, **options).p_values
    for way, constants in WAYS.items():
        with pytest.MonkeyPatch.context() as patch:
            for name, value in constants.items():
                patch.setattr(permutations, name, value)
            ours = cr.select(features, outcome, calibrated=True, **options).p_values
        assert list(map(dict, ours)) == [
            {k: float(p) for k, p in each.items()} for each in expected
        ], way


@pytest.mark.clause("EXT-3", "EXT-4")
@settings(max_examples=settings().max_examples // 3)
@given(strategies.data_sets(most_rows=70), strategies.missing_rules, st.integers(0, 2**64))
def test_every_way_agrees_with_the_oracle(data_set, missing, seed):
    assert_every_way_agrees(*data_set, missing=missing, seed=seed, alpha=1.0, max_features=3)


@pytest.mark.clause("EXT-4")
def test_counts_that_outgrow_a_byte():
    """300 small groups are all of one level, and a feature has 128 levels and gaps."""
    outcome = [row // 2 % 2 for row in range(600)]
    features = {
        "site": [row // 4 for row in range(600)],
        "nearly constant": [int(row in (0, 1, 7)) for row in range(600)],
        "wide": [None if row % 50 == 0 else row * 7 % 128 for row in range(600)],
    }
    outcome[:40] = [0] * 40
    assert_every_way_agrees(features, outcome, missing="pairwise", alpha=1.0, max_features=2)


@pytest.mark.clause("EXT-1")
@pytest.mark.parametrize("rows_a_stratum", [2, 1000])
def test_a_shuffle_sorts_each_stratum_by_its_draws(rows_a_stratum):
    """With two rows a stratum, its number no longer fits into one word beside the key."""
    positions, state = 3 * np.arange(140_000), stream(1, 0)
    strata = np.arange(len(positions)) // rows_a_stratum
    keys = (draw(draw(state, 5), positions) >> 32).tolist()
    expected = sorted(range(len(keys)), key=lambda i: (i // rows_a_stratum, keys[i], i))
    assert shuffles(state, np.array([5]), positions, strata)[0].tolist() == expected
