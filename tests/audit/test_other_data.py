"""What verifying tells about a copy that is not the recorded table."""

import pytest

from casmi_ref.audit import record, report_html, verify
from casmi_ref.data import Preparation, read_file
from tests.audit.fixtures import CLINIC, FLAGS, FOLDER, content_of, resealed
from tests.audit.test_verification import as_csv

TABLE = {
    "id": list("abcdefgh"),
    "a": list("ppppqqqq"),
    "b": list("rrssrrss"),
    "y": list("kkllmmnn"),
}
ONLY_UNUSED = "exactly the recorded ones, so the difference lies only in unused columns"


def copy(table, **columns):
    return {name: cells for name, cells in (table | columns).items() if cells is not None}


def saved(path, table, encoding="utf-8"):
    return as_csv(path, [list(table), *zip(*table.values(), strict=True)], encoding)


@pytest.mark.parametrize(
    ("columns", "words", "is_recounted"),
    [
        ({"id": None}, "Excluded columns that are absent: 'id'. The analysed", True),
        ({"id": list("ABCDEFGH")}, "their order differs. The analysed", True),
        ({"id": None, "ID": TABLE["id"]}, "the record does not name: 'ID'.", True),
        ({"b": None}, "Analysed columns that are absent: 'b'. For 'y', the counts of the r", False),
        ({"y": None}, "absent: 'y'. For 'y', nothing can be recounted.", False),
        ({"b": list("rrssrrsr"), "id": None}, "the counts of 'b' against the outcome diff", False),
        ({"b": list("rrssrrsr"), "a": None}, "the counts of 'b' against the outcome diff", False),
        ({"b": list("rrrrssss")}, "differ are those of 'a' + 'b' against the outcome", False),
        ({"y": list("kkllmmnk")}, "the outcome's own counts differ", False),
        ({"y": [*"kkllmmn", None]}, "would use 7 rows, not 8", False),
        ({"a": list("uuuuvvvv")}, "differ, yet every recorded count matches", False),
    ],
)
def test_the_difference_is_located(columns, words, is_recounted):
    made = record(TABLE, preparation=Preparation(exclude=["id"]), alpha=1)
    result = verify(made, copy(TABLE, **columns))
    assert (result.data, result.agrees, result.is_complete) == ("other_data", False, False)
    assert words in result.first_difference
    assert (ONLY_UNUSED in result.first_difference) == is_recounted
    agreeing = [check.name for check in result.checks if check.agrees]
    assert agreeing == ["preprocessing", "counts"] * is_recounted + [
        "replay",
        "request",
        "integrity",
    ]
    assert ("are not confirmed" in report_html(made, copy(TABLE, **columns))) != is_recounted


@pytest.mark.parametrize("name", [name for name in FLAGS if "--exclude id" in FLAGS[name]])
def test_a_copy_without_its_ids_gets_every_check_of_the_original(name, tmp_path):
    path = saved(tmp_path / "copy", copy(read_file(CLINIC).to_dict(), id=None))
    result, original = (
        verify(FOLDER / f"{name}.json", each, quick=True) for each in (path, CLINIC)
    )
    assert f"{ONLY_UNUSED}, or in values that binning" in result.first_difference
    assert result.checks[1:] == tuple(x for x in original.checks[1:] if x.name != "derivation")


def test_a_copy_still_exposes_false_cut_points():
    content = content_of("filled")
    content["analyses"][0]["decisions"][2]["value"]["cuts"] = [1]
    result = verify(resealed(content), copy(read_file(CLINIC).to_dict(), id=None))
    assert result.checks[1].message.startswith("Binned 'age', cuts 1: the record has 1,")


def test_each_outcome_is_judged_by_its_own_columns():
    result = verify(FOLDER / "prepared.json", copy(read_file(CLINIC).to_dict(), admitted=None))
    assert result.first_difference.endswith("For 'admitted', nothing can be recounted.")
    assert [(c.outcome, c.agrees) for c in result.checks if c.name == "counts"] == [
        ("relapse", True)
    ]


def test_a_copy_is_read_as_recorded_even_without_a_text_column(tmp_path):
    table = copy(TABLE, a=list("ééééqqqq"), b=["01", "01", "1", "1"] * 2)
    options = {"encoding": "mac_roman", "text": ["id", "b"]}
    preparation = Preparation(options=options, exclude=["id"])
    made = record(saved(tmp_path / "whole", table, "mac_roman"), preparation=preparation)
    result = verify(made, saved(tmp_path / "copy", copy(table, id=None), "mac_roman"))
    assert ONLY_UNUSED in result.first_difference
