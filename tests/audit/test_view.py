"""Which counts and cut points a page shows, and which limits it states beside the p-values."""

import random
import re

import pytest

from casmi_ref.audit import record, report_html
from casmi_ref.data import Bins, Preparation
from tests.audit.fixtures import resealed, text_of
from tests.audit.test_data_account import methods_of, rows_of

N = 137


def ward(few, kind):
    """A table in which only the small count `few`, and what follows from it, varies."""
    table = {"a": [0, 1] * 68 + [0], "b": [0, 0, 1] * 45 + [1, 1], "arm": ["A"] * N}
    table["y"] = [0, 0, 0, 0, 1, 1, 0, 0] * 17 + [0]
    if kind in ("class", "gaps"):
        name, value = ("y", 2) if kind == "class" else ("b", None)
        table[name][:few] = [value] * few
        return table
    extra = {"a": 0, "b": None if kind == "listwise" else 0, "arm": "AB"[kind == "where"]}
    extra["y"] = None if kind == "outcome" else 1
    return {name: cells + [extra[name]] * few for name, cells in table.items()}


def whole_numbers(page):
    text = text_of(re.sub('</t[dh]>|<p class="quiet reference.*', " ", page.partition("<body>")[2]))
    return re.findall(r"(?<![\w.:-])\d+(?![\w.:%-])", text)


@pytest.mark.parametrize("with_data", [True, False])
@pytest.mark.parametrize(
    ("kind", "missing"),
    [
        ("outcome", "category"),
        ("where", "category"),
        ("listwise", "listwise"),
        ("gaps", "category"),
        ("class", "category"),
    ],
)
def test_no_count_on_the_page_tells_one_small_count_from_another(kind, missing, with_data):
    def page(few, min_count):
        table, asked = ward(few, kind), Preparation(where={"arm": ["A"]}, exclude=["arm"])
        made = record(table, preparation=asked, missing=missing, min_count=min_count, alpha=1e-9)
        return report_html(made, table if with_data else None)

    def counts(few, min_count):
        drawn = page(few, min_count)
        if kind == "class":  # The largest class is large enough to show, and it varies too.
            drawn = drawn.replace(rows_of(drawn, "classes")[0][1], "N")
        return whole_numbers(drawn)

    assert counts(3, 5) == counts(4, 5)
    assert counts(3, None) != counts(4, None)
    assert "does not make the page anonymous" in page(3, 5)
    assert "No count on this page is suppressed" in page(3, None)


def notices_of(page):
    return text_of("\n".join(re.findall('<p class="notice">.*', page)))


@pytest.mark.parametrize("kind", ["outcome", "where", "listwise", "flag"])
def test_no_word_of_a_notice_tells_one_person_from_two(kind):
    def notices(few):
        table = {"flag": ["Y"] * few + [None] * (N - few)} if kind == "flag" else {}
        asked = Preparation(blanks=dict.fromkeys(table, "N"), where={"arm": ["A"]}, exclude=["arm"])
        table |= ward(0 if table else few, kind)
        made = record(table, preparation=asked, missing="listwise", min_count=5, alpha=1e-9)
        return notices_of(report_html(made, table))

    assert notices(1) == notices(2)
    assert "[suppressed]" in notices(1)


def test_a_number_that_counts_no_one_is_not_suppressed():
    table = {"a": [*range(30)] * 2, "age": [*range(60)], "y": [0, 1] * 30}
    made = record(table, preparation=Preparation(bins=[Bins("age", "width", 3)]), min_count=10)
    assert re.search("(?s)fewer than 5 rows.*into 3 bins", notices_of(report_html(made, table)))


def test_the_page_admits_that_it_shows_the_size_of_a_small_analysis():
    def page(n_sites):
        table = {"site": [row % n_sites for row in range(60)], "a": [0, 1] * 30, "y": [0, 1] * 30}
        return report_html(record(table, preparation=Preparation(group="site"), min_count=5))

    assert ["whole analysis is an exception" in page(n) for n in (4, 5)] == [True, False]


def test_a_separate_cohort_of_few_subjects_is_suppressed_whatever_its_counts():
    table = {"who": [*range(42)], "site": ["A"] * 40 + ["B"] * 2, "n": [1] * 40 + [150, 161]}
    table |= {"a": [0, 1] * 21, "y": [0, 1] * 21}
    asked = Preparation(group="who", count="n")
    made = record(table, preparation=asked, holdout={"site": ["B"]}, min_count=5)
    assert "311" not in whole_numbers(report_html(made, table))


def test_the_rows_of_a_test_do_not_give_away_a_few_missing_cells():
    table = ward(3, "gaps")
    made = record(table, missing="pairwise", min_count=5, intervals=True, include=["a"], alpha=1)
    assert str(N - 3) not in whole_numbers(
        re.sub(r'(?s)<table class="table.*?</table>', "", report_html(made, table))
    )


def test_a_small_class_takes_the_other_one_with_it():
    table = {"smoker": [0, 1] * 30, "status": ["dead"] * 2 + ["alive"] * 58}
    page = report_html(record(table, min_count=5), table)
    assert [row[1] for row in rows_of(page, "classes")] == ["suppressed"] * 2
    assert not re.search(r"\b(2|58) rows|events per", text_of(page))


def test_with_groups_the_page_counts_subjects():
    who = [subject for subject in range(40) for _ in range(6)]
    table = {"who": who, "a": [None if x < 2 else x % 2 for x in who], "y": [x < 37 for x in who]}
    made = record(table, preparation=Preparation(group="who"), min_count=5)
    older = made.to_dict() | {"format": 2}
    del older["analyses"][0]["display"]
    for page in (report_html(made, table), report_html(made), report_html(resealed(older))):
        assert not {"12", "18", "222"} & set(whole_numbers(page))
        assert "fewer than 5 subjects" in page
        assert "tests treat every row as a separate subject" in methods_of(page)
        assert re.search('class="warning">The tests treat', page)


@pytest.mark.parametrize("outcome", ["y", "age"])
def test_no_exact_cut_point_is_on_the_page(outcome):
    draw = random.Random(1)
    ages = sorted(round(draw.uniform(20, 80), 10) for _ in range(90))
    table = {"age": ages, "y": [age > 50 for age in ages]}
    made = record(
        table, outcome, preparation=Preparation(bins=[Bins("age", "frequency", 3)]), min_count=2
    )
    older = made.to_dict() | {"format": 2}
    del older["analyses"][0]["display"]
    assert repr(ages[29]) in made.text
    for page in (report_html(made, table), report_html(made), report_html(resealed(older))):
        assert [cut for cut in (ages[29], ages[59]) if repr(cut)[:6] in page] == []
    low, high = map(float, re.search(r"cut points (\S+), (\S+)\)", report_html(made)).groups())
    assert (sum(x <= low for x in ages), sum(x <= high for x in ages)) == (30, 60)


def test_the_page_says_what_was_held_fixed_and_what_predicted():
    table = {
        "age": [20 + 7 * row % 31 * 1.5 for row in range(60)],
        "a": [0, 1] * 30,
        "y": [0] * 39 + [1] * 21,
    }
    text = methods_of(report_html(record(table, auto=True, include=["AGE"], folds=2), table))
    assert "The included measurement age was held fixed only as 3 bins" in text
    assert "10.5 events per candidate feature" in text
    assert re.search("naive Bayes.*kappa.*the AUC was", text)


def test_filing_prints_no_exact_cut_point(casmi, tmp_path):
    rows = (f"{20 + 7 * row % 60}.123456789,{row % 2}" for row in range(60))
    (path := tmp_path / "t.csv").write_text("\n".join(["age,y", *rows]))
    flags = ["--bin", "age=frequency:2", "--include", "age", "--table", "--explain"]
    done = casmi("select", path, *flags, "--record", tmp_path / "r.json")
    assert ("123456789" in done.output, "a record has every digit" in done.output) == (False, True)
    assert "49.123456789" in (tmp_path / "r.json").read_text()
