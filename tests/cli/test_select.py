import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import casmi_ref as cr
from casmi_ref.data import example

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


def test_the_default_selection_calls_nothing_in_the_extensions(casmi):
    casmi("select", "--example")  # Importing a module runs its top level.
    files = set()
    sys.setprofile(lambda frame, *_: files.add(Path(frame.f_code.co_filename).parent.name))
    try:
        casmi("select", "--example")
        cr.select({"x": [0, 1] * 20}, [0, 1] * 20)
    finally:
        sys.setprofile(None)
    assert "method" in files
    assert not files & {"extensions", "held_out"}


def test_the_held_out_result_leads_and_its_json_is_pythons(casmi):
    flags = ["select", "--example", "--auto", "--validate", "--folds", 3, "--group", "Id"]
    result = cr.validate(example(), "Class", 3, "Id", auto=True)
    assert json.loads(casmi(*flags, "--json").stdout)["validation"] == result.to_dict()
    opening = " ".join(casmi(*flags).stdout.split("\n\n")[0].split())
    assert f"kappa is {result.kappa:.3f}, with a 95% lower bound of {result.low:.3f}" in opening


@pytest.mark.parametrize(
    "flags", ["--folds 5", "--min-count 3", "--validate --group a", "--include second"]
)
def test_an_extra_that_cannot_be_had_exits_2(casmi, table, flags):
    done = casmi("select", table, *flags.split())
    assert (done.exit_code, done.stdout) == (2, "")


def test_labels_stand_beside_names_and_codes(casmi, tmp_path):
    frame, path = pd.DataFrame({"q1": [1, 2] * 20, "y": [0, 1] * 20}), tmp_path / "survey.dta"
    labels = {"variable_labels": {"q1": "Smoker"}, "value_labels": {"q1": {1: "Never", 2: "Daily"}}}
    frame.to_stata(path, write_index=False, **labels)
    text = casmi("select", path, "--validate", "--table", "--explain").stdout
    assert text.count("q1 (Smoker)") == 3
    assert "2 (Daily)" in text
