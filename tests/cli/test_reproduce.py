import csv
import json
from pathlib import Path

import pytest

from casmi_ref.cli import reproduce
from casmi_ref.study import irr_study, report

PAPERS_METHODS = ["casmi", "mim", "jmi", "cmim", "mrmr", "disr", "njmim"]


@pytest.fixture
def run(casmi, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: casmi("reproduce", *line.replace(" ", " --workers 1 ", 1).split())


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes longer than a small study does."""
    monkeypatch.setattr(report, "_METADATA", {})


def words(result):
    assert result.exit_code == 0, result.output
    return " ".join(result.stdout.split())


def test_irr_writes_what_it_prints(run):
    answer = json.loads(run("irr --sizes 500,100 --replicates 5 --seed 2 --json").stdout)
    assert [answer[key] for key in ("study", "protocol", "replicates")] == ["irr", "corrected", 5]
    assert [(r["n"], r["method"], r["mean"], r["low"], r["high"]) for r in answer["rows"]] == [
        (r.n, r.method, r.mean, r.low, r.high) for r in irr_study([100, 500], 5, 2).rows
    ]
    assert len(answer["comparison"]) == 14
    table = list(csv.DictReader(Path("casmi-results/irr-corrected.csv").read_text().splitlines()))
    assert [float(row["mean"]) for row in table] == pytest.approx(
        [row["mean"] for row in answer["rows"]]
    )
    starts = {".png": b"\x89PNG", ".pdf": b"%PDF", ".csv": b"n,"}
    assert len(answer["files"]) == 9
    for path in map(Path, answer["files"]):
        assert path.read_bytes().startswith(starts[path.suffix])


def test_the_published_protocol_has_the_papers_methods_and_scale(run, no_figures):
    result = run("irr --protocol published --sizes 700 --replicates 40 --json --out a/b")
    rows = json.loads(result.stdout)["rows"]
    assert [row["method"] for row in rows] == PAPERS_METHODS
    assert (round(rows[0]["low"], 2), round(rows[0]["high"], 2)) == (0.81, 0.81)
    assert Path("a/b/irr-published.csv").is_file()


def test_irr_says_how_it_compares_with_the_paper(run, no_figures):
    published = words(run("irr --protocol published --sizes 300 --replicates 100"))
    assert "Table 2: of 7 intervals" in published
    assert "unexplained: 0" in published
    assert "none of them is ahead" in published
    corrected = words(run("irr --sizes 300 --replicates 100"))
    assert "standard errors, at n = 300." in corrected
    assert "different: 6" in corrected


def test_published_prints_table_2_and_says_when_it_resumes(run, no_figures):
    first, second = (run("irr --protocol published --sizes 700 --replicates 10") for _ in "12")
    assert "casmi 0.81-0.81" in words(first)
    assert "only gross differences" in words(first)
    assert (first.stderr, second.stderr) == ("", "Resuming: 1 of 1 tasks were kept.\n")


def test_an_interruption_says_that_work_is_kept(run, monkeypatch):
    def interrupt(**options):
        raise KeyboardInterrupt

    monkeypatch.setattr(reproduce.irr, "irr_study", interrupt)
    result = run("irr")
    assert result.exit_code == 130
    assert "Finished work is kept" in result.stderr


def test_a_long_table_is_cut_and_other_sizes_are_not_compared(run, no_figures):
    text = words(run("irr --sizes 101,102,103,104,105,106,107,108,109 --replicates 1 --calibrated"))
    assert "8 of the 9 sizes" in text
    assert "Table 2 has none of these sizes" in text
    assert "casmi_calibrated" in text


def test_entropy_sets_printed_exact_and_simulated_side_by_side(run):
    text = words(run("entropy --sizes 100,120 --replicates 20"))
    assert "100 z 5.11 5.11259 5.1" in text
    assert "2 of 2 exact means round to the printed ones" in text
    assert Path("casmi-results/entropy.png").is_file()


def test_null_counts_the_settings_in_which_the_test_is_too_lax(run):
    text = words(run("null --sizes 30 --replicates 100 --alpha 0.05"))
    assert "5x100 1.000" in text
    assert "in 4 of 6 settings" in text
    assert Path("casmi-results/null-qq.pdf").is_file()


@pytest.mark.parametrize("name", ["entropy", "null", "irr"])
def test_one_replicate_gives_strict_json(run, no_figures, name):
    answer = json.loads(run(f"{name} --sizes 10 --replicates 1 --json").stdout)
    assert (answer["schema"], answer["study"], answer["rows"][0]["n"]) == (1, name, 10)


def test_full_asks_for_the_papers_replicates(run, no_figures, monkeypatch):
    asked = []

    def record(**options):
        asked.append((options.get("sizes"), options["replicates"]))
        return irr_study([100], 1)

    monkeypatch.setattr(reproduce.irr, "irr_study", record)
    assert run("irr --full").exit_code == 0
    assert asked == [(None, 10_000)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("irr --sizes 3", "10 or more"),
        ("irr --sizes 100;200", "such as 300,500"),
        ("irr --replicates 0", "replicates must be"),
        ("irr --full --replicates 5", "--full is 10,000"),
        ("irr --protocol published --calibrated", "corrected protocol"),
        ("irr --workers 0", "workers must be"),
        ("null --alpha 2", "alpha must be"),
        ("entropy --seed -1", "seed must be"),
        ("entropy --out file", "is a file"),
        ("entropy --out file/below", "Cannot create the folder"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(run, tmp_path, line, cause):
    (tmp_path / "file").touch()
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
