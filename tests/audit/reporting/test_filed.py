"""A filed page against its record."""

import re

import pytest

from casmi_ref.audit import RecordError, record, report_html, verify
from casmi_ref.data import Bins, Preparation, read_file
from tests.audit.fixtures import CLINIC, FOLDER, resealed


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
        for data in (CLINIC, None):
            assert verify(made, data, report=filed).first_difference is None
    assert "confirming what it says needs the data" in verify(made, report=page).summary


def test_an_edit_of_any_line_is_caught(made, page):
    lines = page.split("\n")
    for number in range(2, len(lines), 5):
        for line in ("", lines[number] + " ", re.sub(r"\d", "7", lines[number], count=1)):
            if line != lines[number]:
                forged = "\n".join([*lines[:number], line, *lines[number + 1 :]])
                assert not verify(made, report=forged).agrees, lines[number]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("bins of equal frequency", "quartiles", "quartiles.*in place of.*bins of equal"),
        ("The analyst", "Another", "Another"),
        ("</style>", ".notice { display: none }</style>", "display: none"),
        ("</html>", "</html><p>Approved", "Approved"),
        ('content="file full', 'content="record full', "Line"),
        ('content="file full', 'content="table full', "names a source"),
        ('name="casmi-report"', 'name="other"', "lost the mark"),
    ],
)
def test_the_difference_is_named(made, page, old, new, words):
    for data in (CLINIC, None):
        assert re.search(words, verify(made, data, report=page.replace(old, new)).first_difference)


def test_a_page_of_another_record_or_with_a_better_verdict_fails(made, page):
    assert "no page of this record" in verify(record(CLINIC), report=page).first_difference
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
    assert "needs the data" in verify(resealed(content), report=forged).summary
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
        with pytest.raises(RecordError, match="Give them with --data"):
            verify(stored, report=filed)
