import json

import pytest

import oracle

COLUMNS = {
    "id": list(range(60)),
    "age": [20 + row % 25 for row in range(60)],
    "town": [f"town {min(row, 35)}" for row in range(60)],
    "site": ["A"] * 60,
    "smoker": [None, "yes", "no", "yes", "no", "no"] * 10,
    "y": [None, *(row % 2 for row in range(1, 60))],
}
ROWS = [COLUMNS, *zip(*COLUMNS.values(), strict=True)]
CSV = "".join(",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in ROWS)


def inspected(casmi, *flags):
    result = json.loads(casmi("inspect", "-", "--json", *flags, stdin=CSV).stdout)
    return result, {column["name"]: column for column in result["columns"]}


@pytest.mark.parametrize("missing", ["category", "pairwise", "listwise"])
def test_the_figures_are_the_oracles(casmi, missing):
    result, columns = inspected(casmi, "--missing", missing, "--u", 2)
    features = {name: values for name, values in COLUMNS.items() if name != "y"}
    expected = oracle.select(features, COLUMNS["y"], missing=missing, alpha=1, u=2)
    assert result["n_rows"] == expected.n_rows
    for entry in expected.screen:
        score = expected.steps[0].candidates[entry.feature]
        assert columns[entry.feature]["score"] == pytest.approx(float(score), rel=1e-12)
        assert columns[entry.feature]["p_value"] == pytest.approx(float(entry.p_value), rel=1e-9)


def test_counts_and_advice(casmi):
    columns = inspected(casmi)[1]
    keys = ("levels", "missing", "singletons", "coverage", "advice")
    assert {name: [column[key] for key in keys] for name, column in columns.items()} == {
        "id": [60, 0, 59, 0, ["id_like", "low_coverage"]],
        "age": [25, 0, 0, 1, ["continuous"]],
        "town": [36, 0, 34, 25 / 59, ["low_coverage"]],
        "site": [1, 0, 0, 1, ["constant"]],
        "smoker": [2, 10, 0, 1, []],
        "y": [2, 1, 0, 1, []],
    }
    assert columns["y"]["score"] is None


def test_the_text_names_the_default_outcome_and_the_remedies(casmi):
    result = casmi("inspect", "-", stdin=CSV)
    assert result.stdout.startswith("Outcome: y (the last column;")
    assert "--regroup" in result.stdout
    assert "Notice (missing_values)" in result.stderr
    assert "last column" not in casmi("inspect", "-", "--outcome", "y", stdin=CSV).stdout


def test_columns_are_shown_even_if_the_outcome_is_of_no_use(casmi):
    result, columns = inspected(casmi, "--outcome", "site")
    assert (columns["age"]["levels"], columns["age"]["score"]) == (25, None)
    assert result["notices"][-1]["code"] == "not_scored"


def test_names_cannot_steer_the_terminal(casmi):
    result = casmi("inspect", "-", stdin="a\x1b[2J,y\x1b[H\nNA,u\n\x1bb,v\n\x1bB,u\n")
    assert result.exit_code == 0
    assert "\x1b" not in result.output
    assert r"a\x1b[2J" in result.stdout
