"""The outcome table, and the notice on expected counts, are the oracle's."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import casmi_ref as cr
import oracle
from casmi_ref.data import Preparation
from oracle.outcome_table import leading_features, outcome_table
from tests import strategies

more_examples = settings(max_examples=4 * settings().max_examples)


def rows_of(table):
    rows = [(i, j) for i, row in enumerate(table) for j, f in enumerate(row) for _ in range(f)]
    x, y = map(list, zip(*rows, strict=True))
    return {"x": x}, y


one_feature = strategies.tables(st.integers(0, 7) | st.integers(0, 30)).map(rows_of)


@pytest.mark.clause("TAB-1", "TAB-2", "TAB-3")
@more_examples
@given(
    one_feature | strategies.data_sets(most_rows=200), st.integers(1, 6), strategies.missing_rules
)
def test_every_line_of_the_outcome_table(data_set, min_count, missing):
    features, outcome = data_set
    names = list(features)[:2]
    needed = [outcome, *(features.values() if missing == "listwise" else ())]
    rows = [row for row, cells in enumerate(zip(*needed, strict=True)) if None not in cells]
    *columns, kept = ([each[row] for row in rows] for each in (*map(features.get, names), outcome))
    exact = outcome_table(columns, kept, min_count, missing)
    ours = cr.outcome_table(features, outcome, names, min_count, missing=missing)
    assert len(ours.lines) == len(exact)
    assert {
        line.values: (line.combinations, line.n, dict(zip(ours.levels, line.counts, strict=True)))
        for line in ours.lines
    } == {line.values: (line.combinations, line.n, line.counts) for line in exact}


@pytest.mark.clause("TAB-5")
@given(one_feature, st.integers(1, 4), st.integers(1, 60), st.integers().map(random.Random))
def test_the_outcome_table_of_subjects_with_several_rows(data_set, min_count, n_subjects, draw):
    features, outcome = data_set
    groups = [draw.choice([None, *range(n_subjects)]) for _ in outcome]
    exact = outcome_table([features["x"]], outcome, min_count, groups=groups)
    table, grouped = features | {"who": groups}, Preparation(group="who")
    ours = cr.outcome_table(table, outcome, ["x"], min_count, preparation=grouped)
    assert {
        line.values: (line.combinations, line.n, dict(zip(ours.levels, line.counts, strict=True)))
        for line in ours.lines
    } == {line.values: (line.combinations, line.n, line.counts) for line in exact}


@pytest.mark.clause("TAB-4")
@given(
    strategies.data_sets(most_rows=200),
    st.integers(1, 6),
    st.sampled_from(["category", "pairwise"]),
)
def test_how_many_features_a_selections_table_shows(data_set, min_count, missing):
    features, outcome = data_set
    selection = cr.select(features, outcome, alpha=1, n_features=4, missing=missing)
    rows = [row for row, y in enumerate(outcome) if y is not None]
    columns = (*map(features.get, selection.selected), outcome)
    *columns, kept = ([column[row] for row in rows] for column in columns)
    shown = selection.selected[: leading_features(columns, kept, min_count, missing)]
    assert cr.outcome_table(features, outcome, selection, min_count).features == shown


@pytest.mark.clause("SCR-5")
@more_examples
@given(
    one_feature | strategies.data_sets(most_rows=200), strategies.alphas, strategies.missing_rules
)
def test_the_notice_on_expected_counts(data_set, alpha, missing):
    screen = oracle.select(*data_set, alpha=alpha, missing=missing, max_features=1).screen
    named = tuple(entry.feature for entry in screen if entry.small_expected_counts)
    notices = cr.select(*data_set, alpha=alpha, missing=missing).notices
    assert [n.columns for n in notices if n.code == "small_expected_counts"] == [named] * bool(
        named
    )
