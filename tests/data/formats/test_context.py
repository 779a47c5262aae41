"""Records that release 0.2.0 made of files which it misread. Never write them again."""

import re
from pathlib import Path

import pytest

from casmi_ref.audit import verify
from casmi_ref.data.formats.context import describe_misreading

FOLDER = Path(__file__).parent / "misread_by_0_2"


@pytest.mark.parametrize(
    ("name", "words"),
    [("ditto.csv", "lone quotation marks.*Lines 7 and 17"), ("periods.parquet", "pandas periods")],
)
def test_the_verdict_names_the_correction(name, words):
    result = verify((FOLDER / name).with_suffix(".json"), FOLDER / name)
    assert (result.agrees, result.data) == (False, "same_file")
    assert re.search(f"Release 0.2.0 read.*{words}", result.summary)


def test_a_release_is_blamed_only_for_what_it_misread():
    assert "legend" in describe_misreading("0.1.0", ["legend", "lone_quotes"])
    assert "quotation" in describe_misreading("0.1.0", ["legend", "lone_quotes"])
    assert describe_misreading("0.2.0", ["legend"]) is None
    assert describe_misreading("0.3.0", ["lone_quotes"]) is None
