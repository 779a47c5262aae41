from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracle

OUTCOME = [0, 1, 2, 3] * 10
FEATURES = {
    "noise": [0] * 20 + [1] * 20,
    "high": [y // 2 for y in OUTCOME],
    "low": [y % 2 for y in OUTCOME],
    "copy": [y // 2 for y in OUTCOME],
}
NOISE = {"noise": FEATURES["noise"]}
literal = cache(oracle.entropy_z_literal)


@st.composite
def data(draw):
    n = draw(st.integers(2, 12))
    column = st.lists(st.sampled_from([0, 1, 2, None]), min_size=n, max_size=n)
    outcome = [0, 1, *draw(column)[2:]]
    return {name: draw(column) for name in "abcd"}, outcome


class Rows:
    """The specification again, by filtering and counting rows, with equation 5 for Hz."""

    def __init__(self, features, outcome, names, missing):
        columns = {**features, "Y": outcome}
        needed = [*names, "Y"] if missing == "pairwise" else ["Y"]
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        self.rows = [row for row in rows if all(row[name] is not None for name in needed)]

    def counts(self, names):
        return sorted(Counter(tuple(row[name] for name in names) for row in self.rows).values())

    def h(self, *names):
        return literal(tuple(self.counts(names))) if self.rows else Fraction(0)

    def information(self, names, target="Y"):
        return self.h(*names) + self.h(target) - self.h(*names, target)


def order_of(features, outcome, names, missing, u):
    """A rational that rises with the score: its square, signed, so that u = 0.5 is exact."""
    rows = Rows(features, outcome, names, missing)
    if not rows.h("Y"):
        return 0
    kappa = rows.information(names) / rows.h("Y")
    return kappa * abs(kappa) * oracle.coverage(rows.counts(names)) ** int(2 * u)


def criterion(features, outcome, method, x, selected, missing):
    relevance = Rows(features, outcome, [x], missing).information([x])
    if method == "mim" or not selected:
        return relevance
    pairs = [(w, Rows(features, outcome, [x, w], missing)) for w in selected]
    ratios = [r.h(x, w, "Y") and r.information([x, w]) / r.h(x, w, "Y") for w, r in pairs]
    return {
        "jmi": sum(r.information([x, w]) for w, r in pairs),
        "cmim": min(relevance, *(r.information([x, w]) - r.information([w]) for w, r in pairs)),
        "mrmr": relevance - sum(r.information([x], w) for w, r in pairs) / len(pairs),
        "disr": sum(ratios),
        "njmim": min(ratios),
    }[method]


MISSING = st.sampled_from(["category", "pairwise"])


@pytest.mark.clause("SEL-1", "SEL-3", "SEL-4", "NUM-1", "MIS-2", "MIS-4")
@given(data(), MISSING, st.sampled_from([0.5, 1, 2]))
def test_each_step_is_the_first_highest_score(sample, missing, u):
    result = oracle.select(*sample, alpha=1, u=u, missing=missing, n_features=4)
    previous, stopped = 0, False
    for i, step in enumerate(result.steps):
        before = result.selected[:i]
        order = {x: order_of(*sample, [*before, x], missing, u) for x in "abcd" if x not in before}
        ranked = sorted(order, key=order.get, reverse=True)
        assert [step.feature, step.runner_up] == [*ranked, None][:2]
        assert list(step.tied) == [x for x in ranked[1:] if order[x] == order[step.feature]]
        stopped |= order[step.feature] <= previous
        previous = order[step.feature]
        assert step.past_stop == stopped
    natural = oracle.select(*sample, alpha=1, u=u, missing=missing)
    assert natural.steps == tuple(step for step in result.steps if not step.past_stop)


@pytest.mark.clause("BAS-2", "BAS-3")
@pytest.mark.parametrize("method", ["mim", "jmi", "cmim", "mrmr", "disr", "njmim"])
@given(sample=data(), missing=MISSING)
def test_each_baseline_takes_its_first_highest_criterion(method, sample, missing):
    result = oracle.select(*sample, method=method, estimator="z", missing=missing, n_features=3)
    for i, step in enumerate(result.steps):
        before = result.selected[:i]
        values = {x: criterion(*sample, method, x, before, missing) for x in step.candidates}
        assert step.feature == max(values, key=values.get)
        assert all(abs(step.candidates[x] - oracle.to_mpf(values[x])) < 1e-70 for x in values)


@given(data(), MISSING, st.sampled_from([0.5, 1]))
def test_combinations_come_in_exact_order(sample, missing, u):
    pairs = sorted(combinations("abcd", 2), key=lambda pair: -order_of(*sample, pair, missing, u))
    found = oracle.best_combinations(*sample, 2, 4, u, missing)
    assert [combination.features for combination in found] == pairs[:4]


@pytest.mark.clause("NUM-1", "NUM-2", "NUM-3", "NUM-4", "SEL-7")
@pytest.mark.parametrize(
    ("features", "settings", "selected", "reason"),
    [
        (FEATURES, {}, "high low", "no_improvement"),
        (FEATURES, {"max_score": 1, "n_features": 2}, "high low", "max_score"),
        (FEATURES, {"max_features": 1, "n_features": 1}, "high", "n_features"),
        (FEATURES, {"max_features": 1}, "high", "max_features"),
        (FEATURES, {"n_features": 4}, "high low copy*", "candidates_exhausted"),
        (FEATURES, {"n_features": 3, "fill": ["low", "noise"]}, "high low noise*", "n_features"),
        (FEATURES, {"n_features": 3, "fill": ["low"]}, "high low", "candidates_exhausted"),
        (FEATURES, {"n_features": 4, "fill": "mim"}, "high low copy* noise*", "n_features"),
        (FEATURES, {"method": "mim", "n_features": 3, "max_features": 1}, "high", "max_features"),
        (FEATURES, {"admit": lambda _, left: {"copy"} & {*left}}, "copy", "nothing_admitted"),
        (NOISE, {"n_features": 1}, "", "nothing_passed_screen"),
        (NOISE, {"n_features": 2, "fill": ["noise"]}, "noise*", "candidates_exhausted"),
        (NOISE, {"method": "jmi", "n_features": 2}, "noise", "candidates_exhausted"),
        ({"id": range(40)}, {"alpha": 1}, "", "no_improvement"),
    ],
)
def test_stop_reasons(features, settings, selected, reason):
    result = oracle.select(features, OUTCOME, **settings)
    assert " ".join(step.feature + "*" * step.past_stop for step in result.steps) == selected
    assert result.stop_reason == reason
    assert (result.rejected is not None) == (reason == "no_improvement")


@pytest.mark.clause("SEL-5")
def test_ties_stay_exact_where_scores_are_rounded():
    outcome = OUTCOME * 100
    features = {"finer": [i % 8 for i in range(4000)], "same": outcome}
    step = oracle.select(features, outcome, max_score=1).steps[0]
    assert (step.feature, step.tied, step.margin, step.score) == ("finer", ("same",), 0, 1)


def test_a_selection_replays_from_profiles_alone():
    stored = {}

    def record(names, target):
        profiles = oracle.profiles_of_columns([FEATURES[name] for name in names], OUTCOME)
        stored[names, target] = [dict(profiles.x), dict(profiles.y), dict(profiles.joint)]
        return profiles

    oracle.replay(FEATURES, record, n_rows=40)
    replayed = oracle.replay(FEATURES, lambda *key: oracle.Profiles(*stored[key]), n_rows=40)
    assert replayed == oracle.select(FEATURES, OUTCOME)


def test_the_quality_index_is_0_if_nothing_is_selected():
    assert oracle.aqi(NOISE, OUTCOME) == 0


@pytest.mark.clause("ERR-1", "ERR-2", "ERR-3")
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"features": {}}, "needs a feature"),
        ({"outcome": [0, None] * 20}, "two outcome levels"),
        ({"outcome": [0, 1]}, "as long as"),
        ({"features": {"a": [None] * 40}, "missing": "listwise"}, "two outcome levels"),
        ({"missing": "drop"}, "missing"),
        ({"alpha": 0}, "alpha"),
        ({"u": -1}, "u must"),
        ({"n_features": 1.5}, "n_features"),
        ({"max_features": 0}, "max_features"),
        ({"max_score": 1.1}, "max_score"),
        ({"method": "lasso"}, "method"),
        ({"method": "mim"}, "need n_features"),
        ({"method": "mim", "n_features": 1, "max_score": 1}, "takes no"),
        ({"estimator": "z"}, "baselines only"),
        ({"fill": ["absent"], "n_features": 1}, "does not exist"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        oracle.select(**{"features": FEATURES, "outcome": OUTCOME, **arguments})
