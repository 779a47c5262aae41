"""Validation: its folds, its predictions, and what it does with bad input."""

import gzip
import math
import pickle
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from attrs import evolve
from scipy import stats
from sklearn.metrics import roc_auc_score

import casmi_ref as cr
from casmi_ref.data import Bins, Preparation
from casmi_ref.extensions.held_out import prediction
from casmi_ref.extensions.held_out.folds import deal_folds
from tests.benchmarks import validation as benchmark
from tests.release_2.asked import FOLDER
from tests.strategies import cohort_of


def clinic(n=120, seed=0, gaps=0.0):
    rng = random.Random(seed)
    X = {name: rng.choices("abc", k=n) for name in ("u", "v", "noise")}
    risks = [
        0.1 + 0.5 * (u == "a") + 0.35 * (v == "b") for u, v in zip(X["u"], X["v"], strict=True)
    ]
    y = ["ill" if rng.random() < risk else "well" for risk in risks]
    return {k: [None if rng.random() < gaps else x for x in xs] for k, xs in X.items()}, y


def by_hand(X, y, train, row, names, missing):
    """VAL-4 in fractions: the prior and the prediction for each outcome level."""

    def alike(features):
        if missing != "category" and any(X[name][row] is None for name in features):
            return []
        return [y[i] for i in train if all(X[name][i] == X[name][row] for name in features)]

    def shrunk(outcomes, prior):
        return {a: (outcomes.count(a) + 16 * p) / (len(outcomes) + 16) for a, p in prior.items()}

    levels = set(y)
    prior = {a: Fraction(2 * alike([]).count(a) + 1, 2 * len(train) + len(levels)) for a in levels}
    table, naive = prior, prior
    for j, name in enumerate(names, 1):
        table, alone = shrunk(alike(names[:j]), table), shrunk(alike([name]), prior)
        naive = {a: naive[a] * alone[a] / prior[a] for a in levels}
    total = sum(naive.values())
    return prior, {a: (table[a] + naive[a] / total) / 2 for a in levels}, bool(alike(names))


@pytest.mark.parametrize("missing", ["category", "pairwise", "listwise"])
def test_every_figure_is_that_of_a_cross_validation_by_hand(missing):
    X, y = clinic(gaps=0.05)
    result = cr.validate(X, y, 4, missing=missing)
    folds = deal_folds(cohort_of(X, y, missing=missing), 0, 4)
    gains, losses, seen, areas, pairs, worst = [], [], 0, [], [], 0
    for number, names in enumerate(result.selections):
        train, held = folds.rows[folds.fold != number], folds.rows[folds.fold == number]
        part = {name: [column[i] for i in train] for name, column in X.items()}
        assert cr.select(part, [y[i] for i in train], missing=missing).selected == names
        risks = []
        for row in held:
            prior, predicted, is_seen = by_hand(X, y, train, row, names, missing)
            gains.append(math.log(predicted[y[row]] / prior[y[row]]))
            losses.append(-math.log(prior[y[row]]))
            risks.append(float(predicted["ill"]))
            seen += is_seen
            worst = min(worst, *(math.log(predicted[a] / prior[a]) for a in prior))
        ill = [y[row] == "ill" for row in held]
        areas.append(roc_auc_score(ill, risks))
        pairs.append(ill.count(True) * ill.count(False))
    kappa, n = sum(gains) / sum(losses), len(gains)
    errors = np.array(gains) - kappa * np.array(losses)
    error, t = stats.sem(errors) / np.mean(losses), stats.t.ppf(0.95, n - 1)
    widened = np.append(errors, worst) / sum(losses)
    skew = max(0, -sum(widened**3) / sum(widened**2) ** 1.5)
    margin = (t + skew * (2 * t * t + 1) / 6) * math.sqrt(sum(widened**2) * n / (n - 1))
    assert (result.kappa, result.standard_error) == pytest.approx((kappa, error), abs=1e-13)
    assert result.low == pytest.approx(kappa - margin, abs=1e-12)
    assert result.auc == pytest.approx(np.average(areas, weights=pairs), abs=1e-13)
    assert missing == "pairwise" or result.seen == seen / n
    assert result.n_rows == cr.select(X, y, missing=missing).n_rows == n


def test_many_outcome_levels_are_predicted_the_same_in_batches(monkeypatch):
    X, y = clinic()
    y = [f"{outcome} {v}" for outcome, v in zip(y, X["v"], strict=True)]
    whole = cr.validate(X, y)
    monkeypatch.setattr(prediction, "_BATCH_CELLS", 20)
    assert cr.validate(X, y) == whole
    assert whole.auc is None


@pytest.mark.parametrize("settings", [{}, {"auto": True, "calibrated": True}])
def test_row_order_level_names_engine_and_executor_change_no_bit(settings):
    (X, y), rng = clinic(gaps=0.1), random.Random(1)
    X["dose"] = [rng.random() + (outcome == "ill") for outcome in y]
    X["crp"] = ["<3" if dose < 0.2 else f"{3 + rng.random():.3f}" for dose in X["dose"]]
    X["site"], order = rng.choices(range(30), k=len(y)), rng.sample(range(len(y)), len(y))
    renamed = {"a": "z", "b": "y", "ill": "z"}
    other = {k: [renamed.get(xs[i], xs[i]) for i in order] for k, xs in (X | {"y": y}).items()}
    first = cr.validate(X, y, 3, "site", **settings)
    with ThreadPoolExecutor(2) as pool:
        second = cr.validate(other, "y", 3, "site", executor=pool, **settings)
    assert second.to_dict() | {"notices": []} == first.to_dict() | {"notices": []}
    assert cr.validate(X, y, 3, "site", engine="plain", **settings).kappa == first.kappa
    assert cr.validate(X, y, 3, "site", seed=1, **settings).kappa != first.kappa


def test_folds_spread_each_level_evenly_and_never_break_a_group():
    X, y = clinic()
    y[:7] = ["rare"] * 7
    folds = deal_folds(cohort_of(X, y), 0, 5)
    for level in range(3):
        assert np.ptp(np.bincount(folds.fold[folds.outcome == level], minlength=5)) <= 1
    groups = np.arange(len(y)) % 17
    cohort = cohort_of(X | {"g": groups}, y, preparation=Preparation(group="g"))
    folds = deal_folds(cohort, 0, 5)
    assert len(set(zip(groups[folds.rows], folds.fold, strict=True))) == 17
    assert set(folds.fold) == set(range(5))


def test_groups_undo_the_promise_of_a_feature_that_only_knows_the_patient():
    patients = np.repeat(np.arange(40), 8)
    X, y = {"bed": patients}, np.random.default_rng(0).integers(2, size=40)[patients]
    assert cr.validate(X, y).low > 0.2
    grouped = cr.validate(X, y, groups=patients)
    assert (grouped.kappa, grouped.seen, grouped.coverage, grouped.n_groups) == pytest.approx(
        (0, 0, 1, 40)
    )
    assert grouped.low <= 0


def test_a_supervised_cut_is_learnt_without_the_held_out_rows():
    rng = np.random.default_rng(0)
    X, y = {f"m{k}": rng.random(80) for k in range(30)}, rng.integers(2, size=80)
    rules, leaked = [Bins(name, "supervised") for name in X], X
    for rule in rules:
        leaked = rule.apply(leaked, y)
    honest = cr.validate(X, y, preparation=Preparation(bins=rules))
    assert honest.kappa < 0 < cr.validate(leaked, y).kappa


def test_the_bound_allows_for_events_that_the_sample_happens_to_lack():
    """All 20 events have the marker, as one sample in eight would if a tenth of them lacked it."""
    result = cr.validate({"marker": [1] * 500 + [0] * 500}, [1] * 20 + [0] * 980)
    entropy = stats.bernoulli.entropy
    true_kappa = 1 - (entropy(0.036) + entropy(0.004)) / 2 / entropy(0.02)
    assert 0 < result.low < true_kappa < result.kappa - 2 * result.standard_error


def test_selecting_nothing_gives_0_and_says_so():
    result = cr.validate({"a": [0] * 40}, [0, 1] * 20)
    assert (result.kappa, result.low, result.auc, result.seen) == (0, 0, 0.5, 1)
    assert "No fold" in str(result)


def test_a_level_too_rare_to_split_gets_a_notice():
    result = cr.validate({"a": [0, 1] * 20}, [1] + [0] * 39, include=["a"])
    assert "rare_outcome_level" in [notice.code for notice in result.notices]
    assert Counter(result.selections) == {("a",): 9, (): 1}


def test_rows_with_no_group_stand_alone_with_a_notice():
    result = cr.validate(*clinic(), 3, [None] * 4 + [1, 2] * 58)
    assert result.n_groups == 6
    assert {"missing_group", "few_groups"} <= {notice.code for notice in result.notices}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"folds": 1}, "folds must be a whole number, 2 or more"),
        ({"folds": 2.5}, "folds must be"),
        ({"folds": 121}, "as many rows, but the data has 120"),
        ({"groups": "u"}, "as many groups, but the data has 3"),
        ({"groups": "patient"}, "no column 'patient'"),
        ({"groups": [1, 2]}, "groups has 2"),
        ({"groups": pd.Series(range(120), range(119, -1, -1))}, "index"),
        ({"fold": 5}, "not a setting"),
        ({"preparation": "auto"}, "must be a Preparation"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    X, y = clinic()
    with pytest.raises(cr.CasmiError, match=cause):
        cr.validate(pd.DataFrame(X), y, **arguments)


def test_the_benchmarks_true_kappa_is_that_of_a_large_sample():
    population = benchmark.Population("", 200_000, (1.5, 1.0), -1, features=3, frailty=1)
    X, y, _ = population.draw(np.random.default_rng(0))
    for names in (["x0"], ["x1", "x2"], ["x0", "x1"]):
        estimate = cr.select(X, y, include=names, n_features=len(names)).steps[-1].kappa
        assert population.kappa(names) == pytest.approx(estimate, abs=0.005)


def test_a_high_bound_is_not_called_evidence_where_a_feature_restates_the_outcome():
    X, y = clinic(300)
    assert "evidence" in str(cr.validate(X, y))
    assert "evidence" not in str(cr.validate(X | {"copy": y}, y))
    elsewhere = cr.Notice("possible_leak", "The blanks of w give the outcome away.", ("w",))
    assert "evidence" not in evolve(cr.validate(X, y), notices=(elsewhere,)).headline()


def test_with_included_features_the_gain_over_them_decides_the_headline():
    X, y = clinic(600)
    alone = cr.validate({"u": X["u"]}, y, include=["u"])
    assert (alone.gain, alone.gain_low) == (0, 0)
    useless = cr.validate(
        {"u": X["u"], "noise": X["noise"]}, y, include=["u"], n_features=2, alpha=1
    )
    assert useless.gain_low < 0 < useless.low
    assert "evidence" not in str(alone) + str(useless)
    useful = cr.validate(X, y, include=["u"])
    assert useful.gain == pytest.approx(useful.kappa - cr.validate(X, y, n_features=1).kappa)
    assert 0 < useful.gain_low < useful.gain
    assert "evidence that the other selected features add" in useful.headline()
    assert "evidence" not in evolve(useful, gain=None, gain_low=None).headline()


@pytest.mark.parametrize("function", [cr.validate, cr.compare])
def test_a_missing_auc_has_its_reason(function):
    X, y = clinic(12)
    by_class = [outcome + str(row % 2) for row, outcome in enumerate(y)]
    for result, reason in (
        (function(X, y, folds=12), "no fold holds both classes"),
        (function(X, y, 4, by_class), "no fold holds both classes"),
        (function(X, by_class, 2), "has 4 classes"),
    ):
        assert reason in " ".join(str(result).split())
        assert reason in result.to_dict()["why_no_auc"]
    assert function(X, y, 2).to_dict()["why_no_auc"] is None


def test_predictions_are_those_by_hand_under_each_rows_number_in_the_table():
    X, y = clinic(80)
    y[4] = None
    more = {"arm": ["a", "a", "a", "b"] * 20, "times": [0, 2, *[1] * 78]}
    preparation = Preparation(where={"arm": "a"}, count="times")
    result = cr.validate(X | more, y, 3, preparation=preparation)
    lines = result.predictions()
    assert [line["row"] for line in lines] == [2, 2, 3, *(n for n in range(6, 81) if n % 4)]
    y[4] = "ill"  # The calculation by hand would take None for a class.
    for line in lines:
        train = [each["row"] - 1 for each in lines if each["fold"] != line["fold"]]
        names = result.selections[line["fold"] - 1]
        exact = by_hand(X, y, train, line["row"] - 1, names, "category")[1]
        assert line["outcome"] == y[line["row"] - 1]
        assert {a: line[f"p_{a}"] for a in exact} == pytest.approx(exact, abs=1e-14)


def test_classes_that_are_spelled_alike_get_a_column_each():
    line = cr.validate({"a": [0, 1] * 10}, [1, "1"] * 10).predictions()[0]
    assert (line["outcome"], line["p_1"] > line["p_'1'"]) == (1, True)


def test_predictions_that_were_not_kept_are_refused(monkeypatch):
    old = pickle.loads(
        gzip.decompress((FOLDER / "pickles/method_validation.pickle.gz").read_bytes())
    )
    with pytest.raises(cr.DataError, match="Compute it again"):
        old.predictions()
    monkeypatch.setattr(prediction, "MOST_PROBABILITIES", 239)
    with pytest.raises(cr.DataError, match="Bin the outcome"):
        cr.validate(*clinic()).predictions()
