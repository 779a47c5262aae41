"""Every way of counting gives the bits of the short functions in `estimators`."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import casmi_ref as cr
import oracle
from casmi_ref.engine import bits, counting, keys, scorer
from casmi_ref.engine.weights import weights_for
from casmi_ref.method.table import MISSING, ContingencyTable
from tests import strategies
from tests.agreement import assert_same_selection

WAYS = {
    "bits": {(bits, "_LEAST_CELLS"): 1, (bits, "_MOST_MASKS"): 120, (bits, "_MOST_PAIRS"): 120},
    "bits in small batches": {(bits, "_LEAST_CELLS"): 1, (bits, "_BATCH_WORDS"): 1},
    "bits of used words": {
        (bits, "_LEAST_CELLS"): 1,
        (bits, "_MOST_MASKS"): 0,
        (bits, "_MOST_WORDS_A_ROW"): 99,
    },
    "bincount": {(keys, "CELLS_A_ROW"): 10**4},
    "bincount in small batches": {
        (keys, "CELLS_A_ROW"): 99,
        (keys, "_BATCH_KEYS"): 1,
    },
    "sort": {(keys, "CELLS_A_ROW"): 0},
    "as chosen": {},
}


def random_codes(rng, n, widths, gaps):
    codes = np.array([rng.integers(0, width, n) for width in widths], np.int16)
    codes[rng.random(codes.shape) < rng.choice(gaps, (len(codes), 1))] = MISSING
    return codes


def short_table(column, joint, target):
    rows = [row for row in zip(column, joint, target, strict=True) if MISSING not in row]
    if not rows:
        return None
    return cr.ContingencyTable.from_labels([f"{x} {w}" for x, w, _ in rows], [r[2] for r in rows])


def assert_right_tally(way, features, candidates, joint, target, outcome, u=1.0):
    with pytest.MonkeyPatch.context() as patch:
        for (module, name), value in WAYS[way].items():
            patch.setattr(module, name, value)
        prepared = counting.make_kernel(features, outcome=outcome)
        tables = counting.tally(prepared, candidates, joint, target)
    scores = scorer.scores(tables, prepared.weights, u)
    for position, column in enumerate(candidates):
        table = short_table(features[column].tolist(), joint.tolist(), target.tolist())
        factors = scorer.factors(tables, position, prepared.weights)
        levels = tables.x_levels[position], tables.y_levels[position]
        if table is None:
            assert (scores[position], factors, levels) == (0, (0, 0, 0), (0, 0))
            continue
        varies = len(table.y_counts) > 1
        assert levels == (len(table.x_counts), len(table.y_counts))
        assert scores[position] == (cr.casmi(table, u) if varies else 0)
        kappa = cr.kappa_z(table) if varies else 0
        assert factors == (kappa, cr.coverage(table.x_counts).coverage, table.n)
    return prepared


@pytest.mark.clause("MIS-2", "SEL-6")
@pytest.mark.parametrize("way", WAYS)
@given(st.integers(0, 2**32), st.sampled_from([2, 9, 64, 200, 700]), strategies.exponents)
def test_a_tally_equals_the_short_functions(way, seed, n, u):
    rng = np.random.default_rng(seed)
    features = random_codes(rng, n, rng.choice([1, 2, 3, 4, 7, 8, 40, n], 12), [0, 0, 0, 0.2, 1])
    joint, other = random_codes(rng, n, rng.choice([1, 2, 3, 5, n], 2), [0, 0, 0.3])
    outcome = random_codes(rng, n, [rng.choice([2, 3, 6])], [0])[0]
    target = other if rng.random() < 0.3 else outcome
    candidates = np.sort(rng.choice(12, rng.choice([1, 6, 12]), replace=False))
    assert_right_tally(way, features, candidates, joint, target, outcome, u)


@pytest.mark.clause("MIS-2", "SEL-6")
@pytest.mark.parametrize("target_levels", [None, 0, 3, 300])
def test_bit_planes_take_any_joint_and_any_target(target_levels):
    """0 levels is a column of gaps, and 300 are more masks than a byte can number."""
    rng = np.random.default_rng(0)
    features, outcome = random_codes(rng, 400, [2, 3], [0.1]), random_codes(rng, 400, [2], [0])[0]

    def column(levels):
        return rng.permutation(np.arange(400) % (levels + 1) - 1).astype(np.int16)

    target = outcome if target_levels is None else column(target_levels)
    for levels in (0, 1, 3, 300):
        used = assert_right_tally("bits", features, np.arange(2), column(levels), target, outcome)
        assert used.planes is not None


@pytest.mark.clause("SEL-6")
@pytest.mark.parametrize(
    ("way", "n", "widths", "outcomes"),
    [
        ("bits in small batches", 200, [3] * 20, 2),  # several batches of columns
        ("bits in small batches", 2500, [3], 2),  # several batches of words
        ("bincount", 600, [150], 150),  # 16 bits hold a key without the outcome, but not with it
    ],
)
def test_a_tally_that_outgrows_a_batch_or_a_key(way, n, widths, outcomes):
    rng = np.random.default_rng(0)
    features = random_codes(rng, n, widths, [0])
    joint, outcome = random_codes(rng, n, [2, outcomes], [0])
    assert_right_tally(way, features, np.arange(len(widths)), joint, outcome, outcome)


@pytest.mark.clause("SEL-1")
def test_a_step_whose_candidates_all_have_too_many_levels_for_bit_planes(monkeypatch):
    monkeypatch.setattr(bits, "_LEAST_CELLS", 1)
    outcome = [0, 1] * 100
    features = {"two levels": outcome, "twenty": list(range(20)) * 10}
    assert_same_selection(cr.select(features, outcome), oracle.select(features, outcome))


def test_a_key_type_holds_its_limit():
    for limit in (2**15 - 1, 2**15, 2**31 - 1, 2**31):
        assert np.iinfo(keys._key_type(limit)).max >= limit


@pytest.mark.clause("ENT-1", "MIS-2")
def test_unused_codes_reach_neither_a_joint_nor_a_table():
    x, y = np.array([0, 3, 3, MISSING]), np.array([2, 0, 0, 1])
    assert counting.join(x, y).tolist() == [0, 1, 1, MISSING]
    assert counting.count_table(x, y) == ContingencyTable([1, 2], [2, 1], [1, 2])
    assert counting.count_table(np.full(4, MISSING), y) == ContingencyTable([], [], [])


@pytest.mark.parametrize("n", [4095, 4096, 300_000])
def test_the_weights_are_within_their_stated_noise(n):
    weights = weights_for(n, "z")
    for count in (0, 1, 2, 3, 1000, n - 1, n):
        ours = weights.as_integers(weights.table[:2, [count]])[0]
        exact = count * oracle.entropy_z([1] * count) if count else 0  # f (1 + ... + 1/(f-1))
        assert abs(oracle.to_mpf(ours) / weights.one - exact) <= weights.noise / 4
    assert weights.noise < 1e-15


@pytest.mark.parametrize(
    "options",
    [{}, {"missing": "pairwise"}, {"method": "mrmr", "n_features": 3, "missing": "pairwise"}],
)
def test_a_table_large_enough_for_bit_planes_agrees_with_the_oracle(options):
    rng = np.random.default_rng(0)
    codes = random_codes(rng, 70_000, [2, 3, 4, 3, 30], [0, 0.1])
    outcome = (codes[0] + codes[2] + rng.integers(0, 3, 70_000) > 3).astype(np.int8)
    assert counting.make_kernel(codes, outcome=outcome).planes is not None
    features = {
        f"x{j}": [None if c == MISSING else c for c in row] for j, row in enumerate(codes.tolist())
    }
    data = features, outcome.tolist()
    assert_same_selection(cr.select(*data, **options), oracle.select(*data, **options))


@pytest.mark.parametrize("options", [{"alpha": 1}, {"method": "mrmr"}, {"method": "cmim"}])
def test_memory_follows_the_rows_even_with_identifiers_everywhere(options):
    n = 100_000
    rng = np.random.default_rng(0)
    features = {"a": np.arange(n), "b": rng.permutation(n)}
    tracemalloc.start()
    result = cr.select(features, rng.permutation(n) // 2, n_features=2, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.selected == ("a", "b")
    assert peak < 600 * n


@pytest.mark.parametrize("levels", [127, 128, 181, 182, 256, 32768])
def test_no_key_overflows_at_the_edges_of_the_integer_types(levels):
    x = [*range(levels), *range(levels), None, None]
    features, outcome = {"x": x, "shifted": x[1:] + x[:1]}, [(cell or 0) % 3 for cell in x]
    options = {"alpha": 1, "n_features": 2}
    exact = oracle.select(features, outcome, **options)
    assert_same_selection(cr.select(features, outcome, **options), exact)
