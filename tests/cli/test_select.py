import json
import subprocess
import sys

import pytest

ROWS = [f"{i % 2},{i % 3},{i % 5},{'yes' if i % 2 else 'no'},{int(i % 3 == 1)}" for i in range(60)]


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("\n".join(["a,b,c,first,second", *ROWS]) + "\n")
    return path


def test_the_example(casmi):
    done = casmi("select", "--example", "--json")
    result = json.loads(done.stdout)
    assert [(step["feature"], step["score"]) for step in result["steps"]] == [
        ("Cell.size", 0.7270175230054938),
        ("Bare.nuclei", 0.8451868268099559),
    ]
    assert (result["schema"], result["outcome"], result["n_rows"]) == (1, "Class", 699)
    assert (result["screen"][0]["feature"], result["screen"][0]["passed"]) == ("Id", True)
    assert "sparse_table" in [notice["code"] for notice in result["notices"]]
    assert done.exit_code == 0


def test_notices_go_to_standard_error_and_the_default_outcome_is_stated(casmi):
    done = casmi("select", "--example")
    assert "Notice (sparse_table)" in done.stderr
    assert "Notice" not in done.stdout
    assert "last column" in done.stdout
    assert "last column" not in casmi("select", "--example", "--outcome", "class").stdout


@pytest.mark.clause("SEL-8")
def test_several_outcomes_print_a_line_each_and_are_no_features(casmi, table):
    done = casmi("select", table, "--outcome", "first", "--outcome", "second", "--json")
    results = list(map(json.loads, done.stdout.splitlines()))
    assert [(r["outcome"], r["selected"]) for r in results] == [("first", ["a"]), ("second", ["b"])]
    assert all([entry["feature"] for entry in r["screen"]] == ["a", "b", "c"] for r in results)


@pytest.mark.parametrize(
    ("flags", "selected"),
    [
        ("--exclude b", []),
        ("--alpha 1 --n-features 2", ["b", "a"]),
        ("--n-features 3 --fill c,b,first", ["b", "c", "first"]),
        ("--n-features 2 --fill MIM", ["b", "a"]),
        ("--alpha 1 --n-features 3 --max-features 1", ["b"]),
        ("--alpha 1 --n-features 3 --max-score 0.5", ["b"]),
        ("--method cmim --estimator z --n-features 1 --missing listwise", ["b"]),
    ],
)
def test_flags_reach_the_method(casmi, table, flags, selected):
    assert (
        json.loads(casmi("select", table, "--json", *flags.split()).stdout)["selected"] == selected
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--alpha 0", "alpha must be"),
        ("--alpha nan", "alpha must be"),
        ("--u -1", "u must be"),
        ("--n-features 0", "--n-features must be"),
        ("--method jmi", "--n-features"),
        ("--outcome frist", "first"),
        ("--exclude nothing", "nothing"),
        ("--example", "either a FILE"),
    ],
)
def test_bad_input_exits_2_with_its_cause(casmi, table, flags, cause):
    done = casmi("select", table, *flags.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr


def test_selecting_loads_nothing_that_it_does_not_need():
    program = (
        "import sys; from casmi_ref.cli.main import main;"
        "main(['select', '--example'], standalone_mode=False); print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    heavy = {"scipy.stats", "pandas", "polars", "pyarrow", "sklearn", "pyreadstat", "matplotlib"}
    heavy |= {"openpyxl", "jinja2", "jsonschema", "rich", "mpmath", "oracle", "casmi_ref.audit"}
    loaded = set(done.stdout.splitlines()[-1].split())
    assert "casmi_ref.engine.counting" in loaded
    assert not heavy & loaded
