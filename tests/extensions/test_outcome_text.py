"""How the table of combinations is laid out."""

import pytest

import casmi_ref as cr
from casmi_ref.data import Bins, Preparation
from casmi_ref.extensions.outcome_table.result import outcome_rows


@pytest.mark.parametrize(
    ("low", "high", "shown"),
    [
        ("45.8206707734428", "55.4579055441478", "(45.8207, 55.4579]"),
        ("1.00000012345", "1.00000023456", "(1.0000001, 1.0000002]"),
        ("-inf", "12345678.912", "(-inf, 12345679]"),
        ("-1.23456789e-07", "0.9", "(-1.23457e-07, 0.9]"),
        ("0.627", "20200101", "(0.627, 20200101]"),
    ],
)
def test_long_edges_are_rounded_for_display_only(low, high, shown):
    label = f"({low}, {high}]"
    table = cr.outcome_table({"age": [label] * 20}, [0, 1] * 10, ["age"])
    assert outcome_rows(table)[1][0][0] == shown
    assert ("edges are rounded" in " ".join(str(table).split())) == (shown != label)
    assert table.to_dict()["lines"][0]["values"] == [label]


def test_many_outcomes_go_down_the_page():
    table = cr.outcome_table({"arm": ["a"] * 20 + ["b"] * 20}, sorted("pqrs" * 10), ["arm"])
    assert outcome_rows(table)[:2] == (
        ["arm", "Rows", "y", "Of these rows"],
        [
            ["a", "20", "p", "10 (50.0%)"],
            ["", "", "q", "10 (50.0%)"],
            ["b", "20", "r", "10 (50.0%)"],
            ["", "", "s", "10 (50.0%)"],
        ],
    )


def test_the_table_says_that_kappa_can_undo_its_suppression():
    X, tables, kappas = {"arm": [0] * 40 + [1] * 60}, set(), set()
    for few in range(1, 5):
        y = [1] * few + [0] * (40 - few) + [1] * (30 - few) + [0] * (30 + few)
        selection = cr.select(X, y)
        tables.add(" ".join(str(cr.outcome_table(X, y, selection)).split()))
        kappas.add(round(selection.steps[0].kappa, 4))
    assert (len(tables), len(kappas)) == (1, 4)
    assert "kappa and score can still give them away" in tables.pop()


@pytest.mark.parametrize(
    ("rare", "remedy"),
    [
        ([7, 9], "--missing-code ill=7,9 if"),
        (["don't know", "don't know"], "--missing-code 'ill=don'\"'\"'t know' if"),
    ],
)
def test_one_sentence_replaces_a_table_that_would_show_nothing(rare, remedy):
    table = {"smoker": [0, 1] * 31, "ill": [*rare, *[1, 1, 2, 2] * 15]}
    text = " ".join(cr.outcome_table(table, "ill", ["smoker"]).as_text().split())
    assert text.startswith("The table of outcome rates is not shown")
    assert (text.count(". "), remedy in text) == (0, True)


def test_bins_show_the_shortest_cut_point_that_keeps_each_row_in_its_bin():
    ages = [*range(26, 45), 45.8206707734428, 45.9123, *range(47, 66)]
    halves = Preparation(bins=[Bins("age", "frequency", 2)])
    table = cr.outcome_table({"age": ages}, [0, 1] * 20, ["age"], preparation=halves)
    assert [row[0] for row in outcome_rows(table)[1]] == ["(-inf, 45.9]", "(45.9, inf)"]
    assert "45.82" not in str(table)
    assert table.to_dict()["lines"][0]["values"] == ["(-inf, 45.8206707734428]"]
