import csv
import html
import json
import re
import shlex
from pathlib import Path

import click
import numpy as np
import pytest
from attrs import evolve
from click.testing import CliRunner

from casmi_ref.cli import job as job_module
from casmi_ref.cli.job import takes_job
from casmi_ref.cli.main import main
from casmi_ref.data import Bins, Preparation, ReadOptions, Regroup, read_file
from casmi_ref.flags import as_flags
from casmi_ref.selection.plan import Plan


@pytest.fixture(autouse=True)
def _clinic(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    age = rng.integers(30, 80, 150)
    columns = {
        "id": range(150),
        "age": age,
        "weight, kg": rng.normal(70, 9, 150).round(1),
        "a=b": ["<1", "not, done", *rng.integers(1, 90, 148)],
        "job": ["nurse"] * 90 + [f"j{row}" for row in range(60)],
        "arm": rng.choice(["A", "B", "C, D", ""], 150),
        "n": rng.integers(0, 3, 150),
        "died": age + rng.normal(0, 9, 150) > 55,
    }
    with (tmp_path / "t.csv").open("w", newline="") as stream:
        csv.writer(stream).writerows([columns, *zip(*columns.values(), strict=True)])


def run(line, plan=None):
    if plan is not None:
        with open("plan.toml", "w") as stream:  # noqa: PTH123
            stream.write(plan)
        line += " --plan plan.toml"
    return CliRunner().invoke(main, shlex.split(line))


def as_json(line, plan=None):
    result = run(f"{line} --json", plan)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def parsed(words):
    command = click.command()(takes_job()(lambda job: job.plan.preparation))
    return command.main(["t.csv", *words], standalone_mode=False)


def test_the_printed_flags_repeat_auto():
    automatic = as_json("select t.csv --auto --alpha 1")
    (message,) = (n["message"] for n in automatic["notices"] if n["code"] == "auto_prepared")
    by_hand = as_json(f"select t.csv --alpha 1 {message.partition('--auto with: ')[2]}")
    assert (by_hand["steps"], by_hand["screen"]) == (automatic["steps"], automatic["screen"])
    assert len(by_hand["screen"]) == 6


@pytest.mark.parametrize(
    "preparation",
    [
        Preparation(features=["weight, kg", "age"], exclude=["weight, kg"], count="n", group="id"),
        Preparation(features=["weight, kg"], auto=True, blanks={"a=b": "x, y"}),
        Preparation(where={"arm": ["C, D", None], "a=b": '"'}, missing_codes={"a=b": ["<=1", "9"]}),
        Preparation(
            bins=[Bins("a=b", "width", 2), Bins("n", "supervised"), Bins("id", cuts=[0.1])]
        ),
        Preparation(bins=[Bins("age", "frequency", 2, cuts=[]), Bins("id", cuts=[2**60 + 1])]),
        Preparation(regroupings=[Regroup("arm", mapping=dict.fromkeys("AB", "A + B"))]),
        Preparation(regroupings=[Regroup("a=b", 2, {1: None}, "rest", ["x"]), Regroup("job", 3)]),
        Preparation(options=ReadOptions(delimiter="tab", na=["-"], skip_rows=[2, 3], header_row=0)),
        Preparation(options=ReadOptions(ignore_case=True, text=["n"], decimal=",", max_cells=9999)),
    ],
)
def test_any_preparation_has_flags_that_give_it_again(preparation):
    assert parsed(as_flags(Plan(preparation))) == preparation


PLAN = """
outcome = "died"
features = ["age", "weight, kg", "arm"]
alpha = 0.5
max_features = 2
calibrated = true
count = "n"
skip-rows = [2, 3]
where.arm = ["A", "C, D", "none"]
blank = ["arm=none"]
missing-code.age = [30, 31]
[bin]
"age,\\"weight, kg\\"" = "frequency:2"
"""
FLAGS = """--outcome died --features 'age,"weight, kg"' --features arm --alpha 0.5 --max-features 2
--calibrated --count n --skip-rows 2,3 --where 'arm=A,"C, D"' --where arm=none --blank arm=none
--missing-code age=30,31 --bin age=frequency:2 --bin 'weight, kg=frequency:2'"""


def test_a_plan_is_its_flags_and_the_line_wins():
    assert as_json("select t.csv", PLAN) == as_json(f"select t.csv {FLAGS}")
    changed = as_json("select t.csv --alpha 0.2 --where arm=B", PLAN)
    assert changed["settings"]["alpha"] == 0.2
    assert changed["n_rows"] < as_json("select t.csv", PLAN)["n_rows"]


@pytest.mark.parametrize("command", ["inspect", "aqi", "combinations -k 1", "stability"])
def test_one_plan_serves_every_command(command):
    result = run(f"{command} t.csv --auto", PLAN)
    assert result.exit_code == 0, result.output
    assert "rows_counted" in result.output


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ("outcom = 'died'", "Did you mean 'outcome'"),
        ("plan = 'other.toml'", "not a flag"),
        ("outcome = died", "not TOML"),
        ("auto = 'no'", "true or false"),
        ("alpha = [1, 2]", "one value"),
        ("max-features = 1.5", "integer"),
        ("max-features = 1\nmax_features = 2", "twice"),
        ("outcome.a = 1", "no table"),
        ("where.arm = []", "Give a label"),
        ("where = 'arm'", "COL=A,B"),
        ("where.age = '>=18'", "such as 'age>=1'"),
        ("bin.Cell.size = 'width:2'", 'bin."Cell.size"'),
        ("bin = [[1]]", "text or numbers"),
        ("record = 'plan.toml'\noverwrite = true", "plan.toml"),
    ],
)
def test_a_bad_plan_is_refused(plan, message):
    result = run("select t.csv", plan)
    assert result.exit_code == 2
    assert message in " ".join(result.stderr.split())


def test_inspect_shows_labels_leaks_and_what_auto_did(monkeypatch):
    labels = {"variable_labels": {"n": "Visits\x1b"}, "value_labels": {"n": {0: "never"}}}
    table = evolve(read_file("t.csv"), **labels)
    monkeypatch.setattr(job_module, "read_file", lambda *_: table)
    text = run("inspect t.csv --auto").stdout
    assert all(part in text for part in ("Visits\\x1b", "n: 0 = never.", "binned", "pooled"))
    columns = {each["name"]: each for each in as_json("inspect t.csv")["columns"]}
    assert columns["n"]["value_labels"] == {"0": "never"}
    copy = evolve(table, codes=table.codes[[0, 1, 2, 3, 4, 5, 7, 7]])
    monkeypatch.setattr(job_module, "read_file", lambda *_: copy)
    assert "possible leak" in run("inspect t.csv").stdout


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        *[(f"--where '{text}'", "Give one number") for text in ("age>old", "age<1,5", "age>=")],
        ("--where 'arm>=1'", "Cannot tell whether"),
        ("--where 'arm!=a'", "Did you mean 'A'"),
        ("--where 'age>99'", "No row passes"),
        ("--where 'a=b=<1'", "put double quotes around it"),
        ("--features 'weight, kg,age'", "put double quotes around it"),
        ("--where 'arm=C, D'", "put double quotes around it"),
    ],
)
def test_a_misspelled_flag_names_the_remedy(flag, message):
    result = run(f"select t.csv {flag}")
    assert result.exit_code == 2
    assert message in " ".join(result.stderr.split())


@pytest.mark.parametrize("where", [{"age>65": "yes"}, {"age>": "1"}, {"crp": "<1"}])
def test_a_sign_in_a_name_or_a_label_is_no_comparison(where):
    preparation = Preparation(where=where)
    assert parsed(as_flags(Plan(preparation))) == preparation


def test_conditions_on_the_line_and_in_a_plan_must_all_hold():
    with open("t.csv") as stream:  # noqa: PTH123
        rows = list(csv.DictReader(stream))
    kept = [r for r in rows if 40 <= int(r["age"]) < 65 and r["arm"] == "B" and r["n"] != "0"]
    words = ["age >= 40", "age<65", 'arm!=A,"C, D"', "n=1,2"]
    on_the_line = as_json("select t.csv " + " ".join(f"--where '{word}'" for word in words))
    assert on_the_line["n_rows"] == len(kept)
    assert as_json("select t.csv", f"where = {json.dumps(words)}") == on_the_line


def test_a_record_and_its_page_hold_the_conditions_and_the_exact_names():
    flags = "--where 'age>=40' --where 'arm!=A' --where n=1,2 --exclude 'i*,*=*' --text 'jo?'"
    flags += (
        " --bin 'w*=frequency:2' --include 'ar*' --missing-code 'ag*=79' --n-features 3 --fill 'j*'"
    )
    first = as_json(f"select t.csv --outcome died {flags} --record r.json --report r.html")
    assert run("verify r.json --data t.csv --report r.html").exit_code == 0
    page = html.unescape(Path("r.html").read_text("utf-8"))
    failed = ("n was not \u201c1", "age was missing", "age was below \u201c40", "arm was \u201cA")
    assert [words for words in failed if f"rows whose {words}" not in page] == []
    command = re.search("<code>casmi (select .*?)</code>", re.sub("</?span.*?>", "", page))[1]
    assert "*" not in command
    assert as_json(command) == first
    Path("copy.csv").write_text(Path("t.csv").read_text().replace("nurse", "Nurse"))
    assert "Other data" in run("verify r.json --data copy.csv").stdout
