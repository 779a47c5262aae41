"""What must hold of any data set, whatever its numbers."""

import math

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import casmi_ref as cr
from tests import strategies

Table = cr.ContingencyTable
any_method = st.just({}) | st.fixed_dictionaries(
    {"method": strategies.baselines, "n_features": st.integers(1, 4)}
)


def numbers(result):
    """All but the notices, which describe the input as it was given."""
    return {key: value for key, value in result.to_dict().items() if key != "notices"}


@pytest.mark.clause("MI-1", "SCR-1")
@given(strategies.tables())
def test_information_and_the_test_are_symmetric(rows):
    table, turned = Table.from_counts(rows), Table.from_counts(zip(*rows, strict=True))
    assert cr.mutual_information_z(table) == cr.mutual_information_z(turned)
    assert cr.independence_test(table) == cr.independence_test(turned)


@pytest.mark.clause("ENT-1", "SEL-6")
@given(strategies.counts, strategies.randoms)
def test_order_and_empty_cells_change_no_bit_of_an_entropy(counts, random):
    other = random.sample([*counts, 0, 0], len(counts) + 2)
    for estimator in (cr.entropy_z, cr.entropy_plugin, cr.coverage):
        assert estimator(other) == estimator(counts)


@given(strategies.counts)
def test_the_entropies_are_bounded(counts):
    levels = sum(map(bool, counts))
    assert 0 <= cr.entropy_plugin(counts) <= cr.entropy_z(counts)
    assert cr.entropy_plugin(counts) <= math.nextafter(math.log(levels), math.inf)


@pytest.mark.clause("KAP-1", "SCO-2")
@given(strategies.tables(), strategies.exponents, strategies.exponents)
def test_kappa_is_at_most_one_and_a_larger_u_draws_the_score_to_zero(rows, u, other):
    table = Table.from_counts(rows)
    low, high = sorted([u, other])
    assume(high > 1.001 * low)
    assert abs(cr.casmi(table, high)) <= abs(cr.casmi(table, low)) <= abs(cr.kappa_z(table))
    assert cr.kappa_z(table) <= 1


@pytest.mark.clause("SEL-6")
@given(
    strategies.data_sets() | strategies.data_sets(most_rows=300),
    any_method,
    strategies.missing_rules,
    strategies.exponents,
    strategies.randoms,
)
def test_row_order_and_level_names_change_no_bit(data_set, options, missing, u, random):
    features, outcome = data_set
    order = random.sample(range(len(outcome)), len(outcome))

    def disguised(column):
        names = {level: f"level {random.random()}" for level in column} | {None: None}
        return [names[column[row]] for row in order]

    options |= {"missing": missing, "u": u, "alpha": 0.5}
    other = {name: disguised(column) for name, column in features.items()}, disguised(outcome)
    assert numbers(cr.select(*other, **options)) == numbers(cr.select(*data_set, **options))


@pytest.mark.clause("SEL-3", "SEL-4")
@given(strategies.data_sets(), strategies.missing_rules)
def test_a_copy_of_a_selected_feature_is_a_tied_rival_and_is_not_selected(data_set, missing):
    features, outcome = data_set
    before = cr.select(features, outcome, alpha=1, missing=missing)
    copies = {f"copy of {name}": features[name] for name in before.selected}
    after = cr.select(features | copies, outcome, alpha=1, missing=missing)
    assert [(s.feature, s.score) for s in after.steps] == [
        (s.feature, s.score) for s in before.steps
    ]
    for step in after.steps:
        assert f"copy of {step.feature}" in step.tied
        assert step.margin == 0


@pytest.mark.clause("SCR-3", "COV-1")
@given(strategies.data_sets(), strategies.alphas, strategies.missing_rules)
def test_constant_and_identifier_columns_are_never_selected(data_set, alpha, missing):
    features, outcome = data_set
    useless = {"constant": ["same"] * len(outcome), "id": list(range(len(outcome)))}
    result = cr.select(useless | features, outcome, alpha=alpha, missing=missing)
    assert result.selected == cr.select(features, outcome, alpha=alpha, missing=missing).selected
    assert (result.screen[0].df, result.screen[0].p_value) == (0, 1)
    assert all(step.candidates.get("id", 0) == 0 for step in result.steps)


@pytest.mark.clause("NUM-1", "NUM-3", "NUM-4")
@given(strategies.data_sets(), strategies.alphas, st.integers(1, 7))
def test_fewer_features_are_a_prefix_of_more(data_set, alpha, d):
    natural = cr.select(*data_set, alpha=alpha)
    longest = cr.select(*data_set, alpha=alpha, n_features=8)
    fixed = cr.select(*data_set, alpha=alpha, n_features=d)
    assert len(longest.steps) == sum(entry.passed for entry in natural.screen)
    assert fixed.steps == longest.steps[:d]
    assert tuple(step for step in longest.steps if not step.past_stop) == natural.steps
    assert cr.select(*data_set, alpha=alpha, max_features=d).steps == natural.steps[:d]
    is_short = "too_few_features" in [notice.code for notice in fixed.notices]
    assert is_short == (len(fixed.steps) < d)


@pytest.mark.clause("MIS-1", "MIS-2")
@given(strategies.data_sets(gaps=False), st.sampled_from(["category", "pairwise"]))
def test_a_gap_in_one_column_leaves_the_others_alone(data_set, missing):
    features, outcome = data_set
    gapped = features | {"f0": [None, *features["f0"][1:]]}
    before, after = (cr.select(X, outcome, missing=missing) for X in (features, gapped))
    assert after.screen[1:] == before.screen[1:]


@pytest.mark.clause("SEL-8")
@given(strategies.data_sets(gaps=False))
def test_several_outcomes_are_taken_one_at_a_time(data_set):
    features, outcome = data_set
    outcomes = {"first": outcome, "second": outcome[::-1]}
    results = cr.select_each(features | outcomes, ["first", "second"], alpha=0.5)
    assert list(results) == ["first", "second"]
    for name, column in outcomes.items():
        assert numbers(results[name]) == numbers(cr.select(features, {name: column}, alpha=0.5))
