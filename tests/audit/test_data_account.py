"""What the report says about the data and the method, against counts made here."""

import re
import shlex
from collections import Counter

import pytest

from casmi_ref.audit import load_record, record, report_html
from casmi_ref.data import Bins, Preparation, Regroup, read_file
from tests.audit.fixtures import CLINIC, FLAGS, RICH, text_of

Y = [0] * 20 + [1] * 20
X = {"good": [0] * 18 + [1] * 22, "noise": [0, 1] * 20, "gaps": [None] * 4 + [0, 1, 1] * 12}


def rows_of(page, kind):
    body = re.search(f'<table class="{kind}[^>]*>.*?<tbody>(.*?)</tbody>', page, re.DOTALL)[1]
    return [list(map(text_of, re.findall("<td.*?</td>", row))) for row in body.strip().split("\n")]


def methods_of(page):
    return text_of(re.search('<p class="methods">.*?</p>', page)[0])


def test_the_flow_of_rows_gives_each_exclusion_its_reason_and_count(tmp_path):
    lines = ["Export", "", "arm,dose,n,y", "A,1,1,1", "B,1,2,1", "A,1,0,1", "A,1,3,", "A,1,4,-"]
    lines += ["A,1,5,9", "A,1,6,2", "A,,7,1", "A,1,8,1", "A,2,9,0"]
    (path := tmp_path / "t.csv").write_text("\n".join(lines))
    preparation = Preparation(
        options={"na": ["-"], "skip_rows": [4], "header_row": 3},
        where={"arm": ["A"]},
        count="n",
        missing_codes={"y": [9]},
        regroupings=[Regroup("y", mapping={2: None})],
    )
    page = report_html(record(path, preparation=preparation, missing="listwise"), path)
    flow = [[cell.replace("\u2212", "-") for cell in row] for row in rows_of(page, "flow")]
    assert ["Left out in reading: named by --skip-rows", "-1", "9"] in flow
    assert flow[-10:] == [
        ["In the table", "", "9"],
        ["Left out: rows whose arm was not “A”", "-1", "8"],
        ["Left out: rows whose count in n was 0", "-1", "7"],
        ["Each row repeated by its count", "+35", "42"],
        ["Left out: rows with a missing outcome", "-3", "39"],
        ["Left out: rows whose outcome was read as missing on request (“-”)", "-4", "35"],
        ["Left out: rows whose outcome was a code declared missing (“9”)", "-5", "30"],
        ["Left out: rows whose outcome was regrouped to missing", "-6", "24"],
        ["Left out: rows with a missing feature value", "-7", "17"],
        ["Analysed", "", "17"],
    ]
    assert rows_of(page, "classes") == [["0", "9", "52.9%"], ["1", "8", "47.1%"]]
    assert rows_of(page, "missing") == [["dose", "7", "29.2%"]]


def test_two_definitions_of_the_outcome_read_differently():
    table, grades = read_file(CLINIC), Counter(read_file(CLINIC).column("grade"))
    for pair in (1, 2), (2, 3):
        rule = Regroup("grade", mapping=dict.fromkeys(pair, "merged"))
        text = methods_of(
            report_html(record(table, "grade", preparation=Preparation(regroupings=[rule])), table)
        )
        assert f"In the outcome grade, “{pair[0]}” and “{pair[1]}” became “merged”" in text
        assert f"“merged” ({grades[pair[0]] + grades[pair[1]]} rows)" in text


def test_every_excluded_column_is_listed():
    wide = X | {f"unused{number}": Y for number in range(50)}
    made = record(wide, Y, preparation=Preparation(exclude=list(wide)[3:]))
    assert ", ".join(list(wide)[3:]) in report_html(made)


def test_features_that_were_included_or_filled_are_not_called_selected():
    made = record(X, Y, calibrated=True, include=["gaps"], n_features=3)
    text = methods_of(report_html(made, X, Y))
    assert "started from gaps, included" in text
    assert "The features selected, in order, were: good." in text
    assert re.search("then added noise .* without passing its test", text)


def test_the_paragraph_admits_what_was_not_tested():
    text = methods_of(report_html(record(X, Y)))
    assert re.search("screen was not adjusted.*steps after it were not tested.*not validated", text)


def test_a_baselines_page_has_no_score_and_no_level():
    page = report_html(record(X, Y, method="jmi", n_features=2, intervals=True), X, Y)
    result = text_of(re.search("<section>.*</section>", page, re.DOTALL)[0])
    assert not re.search(r"alpha|\bScore\b|seed", result)
    assert "no step was tested" in result


def test_without_the_data_the_page_says_what_it_could_not_derive():
    made = record(X, Y, folds=2, min_count=2, sign_off="The statistician")
    alone, full = text_of(report_html(made)), text_of(report_html(made, X, Y))
    for part in (
        "the held-out results",
        "the counts in the table",
        "the rows, the outcome",
        "the notices",
    ):
        assert f"Not confirmed: {part}" in alone
    assert "Not confirmed" not in full
    for part in ("Held-out results", "in each combination", "To be signed byThe statistician"):
        assert part in full


@pytest.mark.parametrize(
    "flags", [*RICH.values(), *FLAGS.values(), "--fill ward,grade --n-features 3 --max-score 0.9"]
)
def test_the_command_on_the_page_repeats_the_analysis(flags, casmi, tmp_path, monkeypatch):
    monkeypatch.chdir(CLINIC.parent)
    first, page, again = (tmp_path / name for name in ("first", "page", "again"))
    casmi("select", CLINIC, *shlex.split(flags), "--record", first, "--report", page)
    command = text_of(re.search('<p class="command">.*?</p>', page.read_text("utf-8"))[0])
    assert casmi(*shlex.split(command)[1:], "--record", again).exit_code == 0
    assert load_record(again).digest == load_record(first).digest


def test_many_classes_are_summed_up_and_small_ones_go_unnamed():
    y = [f"zq{size}" for size in range(2, 9) for _ in range(size)]
    page = report_html(record({"a": [0] * 17 + [1] * 18}, y))
    assert "The outcome had 7 classes, of 2 to 8 rows." in methods_of(page)
    names = [row[0] for row in rows_of(page, "classes")]
    assert names == ["zq8", "zq7", "zq6", "zq5", *(f"(withheld, class {n})" for n in (5, 6, 7))]


@pytest.mark.parametrize(
    "asked",
    [
        {"bins": [Bins("age", "frequency", 2, cuts=[40])]},
        {"where": {"grade": [1, 2, None]}},
        {"missing_codes": {"grade": [3]}, "blanks": {"grade": 0}},
    ],
)
def test_the_command_gives_the_digest_of_a_record_from_python(asked, casmi, tmp_path, monkeypatch):
    monkeypatch.chdir(CLINIC.parent)
    made = record(CLINIC, preparation=Preparation(**asked))
    command = text_of(re.search('<p class="command">.*?</p>', report_html(made))[0])
    casmi(*shlex.split(command)[1:], "--record", tmp_path / "again.json")
    assert load_record(tmp_path / "again.json").digest == made.digest


def test_columns_that_were_cut_alike_share_a_paragraph():
    table = {"low": list(range(20)) * 2, "high": list(range(100, 120)) * 2}
    page = report_html(record(table, Y, auto=True))
    told = text_of(re.search('<p class="automatic">.*?</p>', page)[0])
    assert told.endswith("rules: low (cut points 6, 13); high (cut points 106, 113)")


def test_the_table_of_combinations_is_the_one_that_select_prints(casmi, tmp_path):
    rows = ["a,yes"] * 30 + ["b,no"] * 20 + ["c,no"] * 2
    (path := tmp_path / "t.csv").write_text("\n".join(["x,y", *rows]))
    done = casmi("select", path, "--table", "--report", tmp_path / "page.html")
    assert "b + 1 rare" in done.stdout
    assert rows_of((tmp_path / "page.html").read_text("utf-8"), "table")[1][0] == "b + 1 rare"
    assert "without its record" in done.stderr
