"""The table of combinations, and whether its small counts can be worked back."""

import json
import random
from collections import Counter
from itertools import product

import numpy as np
import pytest

import casmi_ref as cr
from casmi_ref.data import Preparation
from casmi_ref.extensions.outcome_table.suppression import shown_ranges


def data_of(counts):
    rows = [(x, y) for x, line in counts.items() for y, n in enumerate(line) for _ in range(n)]
    return {"x": [x for x, _ in rows]}, [y for _, y in rows]


def lines_of(counts, **options):
    table = cr.outcome_table(*data_of(counts), ["x"], **options)
    return {line.values and line.values[0]: line.counts for line in table.lines}


@pytest.mark.parametrize("missing", ["category", "pairwise", "listwise"])
def test_with_nothing_suppressed_it_is_the_cross_tabulation_of_the_last_step(missing):
    rng = random.Random(0)
    X = {name: rng.choices([None, "p", "q", "q"], k=200) for name in "abc"}
    y = rng.choices([None, "ill", "well", "well"], k=200)
    selection = cr.select(X, y, include=["b", "a"], n_features=2, missing=missing)
    table = cr.outcome_table(X, y, selection, min_count=1)
    needed = {"category": "", "pairwise": "ab", "listwise": "abc"}[missing]
    rows = [i for i in range(200) if y[i] and all(X[name][i] for name in needed)]
    found = {
        (*line.values, level): low
        for line in table.lines
        for level, (low, high) in zip(table.levels, line.counts, strict=True)
        if low == high > 0
    }
    assert found == Counter((X["b"][i], X["a"][i], y[i]) for i in rows)
    assert table.n_rows == selection.steps[-1].n


def test_a_small_count_takes_a_second_line_with_it_and_the_direction_still_shows():
    assert lines_of({"a": (198, 2), "b": (60, 40), "c": (10, 10), "d": (0, 30)}) == {
        "a": ((196, 199), (1, 4)),
        "b": ((59, 62), (38, 41)),
        "c": ((10, 10), (10, 10)),
        "d": ((0, 0), (30, 30)),
    }


def test_rare_combinations_are_pooled_until_the_pool_is_not_rare():
    counts = {"secret": (1, 0), "b": (6, 6), "c": (20, 20)}
    assert lines_of(counts) == {"c": ((20, 20), (20, 20)), None: ((7, 7), (6, 6))}
    table = cr.outcome_table(*data_of(counts), ["x"])
    assert table.lines[-1].mostly == ("b",)
    assert "b + 1 rare" in str(table)
    assert "secret" not in str(table) + str(table.to_dict())


def test_counts_that_the_totals_would_pin_are_withheld():
    assert lines_of({"a": (19, 1), "b": (29, 1)}) == {"a": ((0, 20),) * 2, "b": ((0, 30),) * 2}


@pytest.mark.parametrize("rows", [(6, 7), (6, 6, 9), (7, 8, 12)])
def test_a_reader_who_knows_the_totals_and_the_rule_cannot_find_a_small_count(rows):
    """Every table with these rows is sorted by what it shows. No look may fit one value only."""
    fitting = {}
    for events in product(*(range(n + 1) for n in rows)):
        counts = np.array([events, np.subtract(rows, events)]).T
        ranges = shown_ranges(counts, 3)
        assert ((ranges[..., 0] <= counts) & (counts <= ranges[..., 1])).all()
        fitting.setdefault((sum(events), ranges.tobytes()), []).append((counts, ranges))
    for tables in fitting.values():
        ranges, possible = tables[0][1], np.array([counts for counts, _ in tables])
        is_known = (np.ptp(possible, axis=0) == 0) & (possible[0] > 0) & (possible[0] < 3)
        is_withheld = (ranges[..., 1] - ranges[..., 0] == np.array(rows)[:, None]).any()
        assert is_withheld or not is_known.any()
        assert not (
            (ranges[..., 0] == ranges[..., 1]) & (possible[0] > 0) & (possible[0] < 3)
        ).any()


def test_no_features_give_the_outcomes_own_rates_and_odd_labels_reach_json():
    table = cr.outcome_table({"x": [0] * 20}, [float("inf"), 1.5] * 10, [])
    assert [line.rates for line in table.lines] == [((0.5, 0.5), (0.5, 0.5))]
    assert json.loads(json.dumps(table.to_dict(), allow_nan=False))["levels"] == [1.5, "inf"]
    assert "50.0%" in str(table)


def test_bad_input_names_its_cause():
    with pytest.raises(cr.DataError, match="no feature 'z'"):
        cr.outcome_table({"x": [0, 1]}, [0, 1], ["z"])
    with pytest.raises(cr.DataError, match="has 60 levels"):
        cr.outcome_table({"x": [0, 1] * 30}, range(60), ["x"])
    with pytest.raises(cr.ParameterError, match="min_count"):
        cr.outcome_table({"x": [0, 1]}, [0, 1], ["x"], 0)


def test_a_selections_last_features_are_omitted_where_they_would_pool_most_rows():
    X = {name: [row // 3**k % 3 for row in range(162)] for k, name in enumerate("abcd")}
    y = [row % 2 for row in range(162)]
    selection = cr.select(X, y, include=list("abcd"))
    table = cr.outcome_table(X, y, selection)
    assert (table.features, table.omitted) == (("a", "b"), ("c", "d"))
    assert [line.n for line in table.lines] == [18] * 9
    assert "leaves out c, d" in " ".join(str(table).split())
    assert cr.outcome_table(X, y, selection, min_count=1).features == selection.selected
    assert [line.combinations for line in cr.outcome_table(X, y, list(X)).lines] == [81]


def test_with_groups_one_patients_visits_make_no_line_and_no_count():
    patients = [("diver", 1), *[("clerk", 0)] * 12, *[("clerk", 1)] * 2]
    patients += [("nurse", 0), ("nurse", 1)] * 8 + [("cook", 0), ("cook", 1)] * 6
    patients += [("smith", 0), ("smith", 1)] * 5
    rows = [(who, *each) for who, each in enumerate(patients) for _ in range(12)]
    table = dict(zip(("who", "job", "ill"), zip(*rows, strict=True), strict=True))
    assert "diver" in str(cr.outcome_table(table, "ill", ["job"]))
    grouped = cr.outcome_table(table, "ill", ["job"], preparation=Preparation(group="who"))
    assert "diver" not in str(grouped) + str(grouped.to_dict())
    assert "under 5 subjects" in " ".join(str(grouped).split())
    assert {line.values: line.counts for line in grouped.lines} == {
        ("clerk",): ((0, 168),) * 2,  # Two patients are ill.
        ("nurse",): ((0, 192),) * 2,  # Otherwise the totals would give them away.
        ("cook",): ((72, 72),) * 2,
        None: ((60, 60), (72, 72)),
    }


def test_the_ranges_do_not_give_away_the_total_of_a_small_class():
    looks = [lines_of({"a": (20 - a, a), "b": (30 - b, b)}) for a, b in [(1, 2), (2, 2), (1, 3)]]
    assert looks == [{"a": ((16, 19), (1, 4)), "b": ((26, 29), (1, 4))}] * 3


def test_a_measured_outcome_is_refused_with_the_flag_that_bins_it():
    with pytest.raises(cr.DataError, match="add --bin sbp=frequency:4"):
        cr.outcome_table({"smoker": [0, 1] * 60, "sbp": [*range(60)] * 2}, "sbp", ["smoker"])
