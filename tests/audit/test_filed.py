"""A filed page against its record."""

import re

import pytest

import casmi_ref as cr
from casmi_ref.audit import RecordError, record, report_html, verify
from casmi_ref.data import Bins, Preparation, read_file
from tests.audit.fixtures import CLINIC, FOLDER, as_later_build, resealed


@pytest.fixture(scope="module")
def made():
    preparation = Preparation(exclude=["id", "copy"], bins=[Bins("age", "frequency", 2)])
    return record(CLINIC, "relapse", preparation=preparation, stability=1, analyst="The analyst")


@pytest.fixture(scope="module")
def page(made):
    return report_html(made, CLINIC)


def test_an_honest_page_passes_however_it_was_made_and_checked(made, page, tmp_path):
    (path := tmp_path / "page.html").write_bytes(page.replace("\n", "\r\n").encode("utf-8-sig"))
    for filed in (path, report_html(made, CLINIC, quick=True), report_html(made)):
        assert verify(made, CLINIC, report=filed).first_difference is None
    assert verify(made, report=report_html(made)).first_difference is None
    quick = report_html(made, CLINIC, quick=True)
    assert verify(made, CLINIC, quick=True, report=quick).first_difference is None


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ({}, "needs the file"),
        ({"data": read_file(CLINIC).to_dict()}, "only a copy.*needs the file"),
        ({"data": CLINIC, "quick": True}, "without --quick"),
    ],
    ids=["no data", "copy", "quick"],
)
def test_a_page_that_claims_more_than_was_checked_is_not_confirmed(made, page, arguments, remedy):
    with pytest.raises(RecordError, match=f"(?s)cannot be confirmed.*{remedy}.*record AGREES"):
        verify(made, report=page, **arguments)


def test_a_page_of_one_copy_is_not_called_false_beside_another_copy(made, tmp_path):
    (copy := tmp_path / "copy.csv").write_text(CLINIC.read_text("cp1252"), "utf-8")
    filed = report_html(made, copy)
    assert verify(made, copy, report=filed).agrees
    assert not verify(made, copy, report=filed.replace("equal frequency", "equal width")).agrees
    with pytest.raises(RecordError, match="needs the copy"):
        verify(made, read_file(CLINIC).to_dict(), report=filed)


def test_an_edit_of_any_line_is_caught(made, page):
    lines = page.split("\n")
    for number in range(2, len(lines), 9):
        for line in ("", lines[number] + " ", re.sub(r"\d", "7", lines[number], count=1)):
            if line != lines[number]:
                forged = "\n".join([*lines[:number], line, *lines[number + 1 :]])
                assert not verify(made, CLINIC, report=forged).agrees, lines[number]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("bins of equal frequency", "quartiles", "quartiles.*in place of.*bins of equal"),
        ("The analyst", "Another", "Another"),
        ("</style>", ".notice { display: none }</style>", "display: none"),
        ("</html>", "</html><p>Approved", "Approved"),
        ('content="file full', 'content="record full', "Line"),
        ('content="file full', 'content="table full', "names a source"),
        ('name="casmi-report"', 'name="other"', "lacks the meta tag"),
    ],
)
def test_the_difference_is_named(made, page, old, new, words):
    for data in (CLINIC, None):
        assert re.search(words, verify(made, data, report=page.replace(old, new)).first_difference)


def test_a_page_of_another_record_or_with_a_better_verdict_fails(made, page):
    assert "not a page of this record" in verify(record(CLINIC), report=page).first_difference
    alone = report_html(made)
    better = re.sub("(?<=Independent replay: )[^<]*", "AGREES with the data.", alone)
    assert not verify(made, CLINIC, report=better).agrees
    disputed = report_html(made, read_file(CLINIC).without("id"))
    assert "itself reports a difference" in verify(made, CLINIC, report=disputed).first_difference


def test_a_page_forged_together_with_its_record_needs_the_data(made, page):
    content, words = made.to_dict(), "Nothing was missing."
    notice = content["analyses"][0]["notices"][0]
    forged = page.replace(notice["summary"], words)
    notice["summary"] = words
    forged = forged.replace(content["checksum"], resealed(content).to_dict()["checksum"])
    with pytest.raises(RecordError, match="needs the file"):
        verify(resealed(content), report=forged)
    assert not verify(resealed(content), CLINIC, report=forged).agrees


def test_a_page_that_cannot_be_drawn_again_is_never_passed(made, page):
    later = page.replace(made.to_dict()["environment"]["build"], "0" * 16, 2)
    result = verify(made, CLINIC, report=later)
    assert result.agrees  # Its text is still exactly the same.
    assert f"build {'0' * 16}, made the page" in result.unchecked[0]
    with pytest.raises(RecordError, match="another build"):
        verify(made, CLINIC, report=later.replace("equal frequency", "equal width"))
    for stored, data in (made, read_file(CLINIC).to_dict()), (FOLDER / "defaults.json", CLINIC):
        filed = report_html(stored, data)
        assert verify(stored, data, report=filed).agrees
        with pytest.raises(RecordError, match="Give that with --data"):
            verify(stored, report=filed)


@pytest.mark.parametrize("basis", ["file", "table", "copy", "record"])
def test_a_page_agrees_under_a_later_build_that_gives_the_same_account(basis, monkeypatch):
    table = read_file(CLINIC).to_dict()
    made = record(table if basis == "table" else CLINIC, auto=True, folds=2, min_count=3)
    data = {"file": CLINIC, "record": None}.get(basis, table)
    page = report_html(made, data)
    assert f'content="{basis} full' in page
    as_later_build(monkeypatch)
    assert report_html(made, data) != page
    result = verify(made, data, report=page)
    assert (result.first_difference, result.checks[-1].name) == (None, "report")


def test_a_page_in_older_words_exits_2_with_the_verdict_the_passages_and_the_release(
    made, page, casmi, tmp_path, monkeypatch
):
    older = page.replace("Exact ties went to the earlier column.", "Ties were broken by order.")
    made.save(tmp_path / "r.json")
    (tmp_path / "p.html").write_text(older, "utf-8")
    as_later_build(monkeypatch)
    done = casmi("verify", tmp_path / "r.json", "--data", CLINIC, "--report", tmp_path / "p.html")
    build = made.to_dict()["environment"]["build"]
    assert done.exit_code == 2
    assert f"use casmi-ref {cr.__version__}, build {build}." in done.stderr
    assert done.stderr.splitlines()[1:5] == [
        "Only the filed page has:",
        "- Ties were broken by order.",
        "Only today's has:",
        "- Exact ties went to the earlier column.",
    ]
    assert "The record AGREES with the data" in done.stderr
