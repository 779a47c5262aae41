"""Every release must verify the stored records of each format, and the manual must describe it."""

import gzip
import hashlib
import json
import re
import shlex
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from casmi_ref.audit import (
    load_record,
    record,
    record_schema,
    report_html,
    verdicts,
    verify,
)
from casmi_ref.audit.hashes import digest_of
from casmi_ref.audit.stored import as_record
from casmi_ref.data.reader import EXAMPLE
from tests.audit.changes import edited
from tests.audit.fixtures import (
    CLINIC,
    FLAGS,
    FOLDER,
    RICH,
    as_later_build,
    content_of,
    format_1_digest,
)

FORMAT_2 = FOLDER.parent / "format_2"  # Like those of format 1, never write these again.
RELEASE_1 = FOLDER.parents[1] / "release_1" / "fixtures"
MANUAL = Path(__file__).parents[2] / "docs" / "records.md"
each_fixture = pytest.mark.parametrize("name", FLAGS)


def test_the_fixtures_are_as_released():
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in [CLINIC, *records()]))
    assert digest.hexdigest() == "cfd48b4a5493706a2c07e65428d6ed240f734fd6d2f6d481dfb8336e3edc24d6"
    assert [path.stem for path in records()] == sorted(FLAGS)


def records():
    return sorted(FOLDER.glob("*.json"))


@each_fixture
def test_it_verifies_with_its_data(name):
    result = verify(FOLDER / f"{name}.json", CLINIC)
    assert (result.first_difference, result.data, result.is_complete) == (None, "same_file", True)
    assert {"data", "preprocessing", "counts", "replay", "integrity"} <= {
        check.name for check in result.checks
    }


@each_fixture
def test_it_verifies_without_data_and_makes_a_report(name):
    result = verify(FOLDER / f"{name}.json")
    assert (result.first_difference, result.data, result.is_complete) == (None, "not_given", False)
    assert any("That the counts come from any data" in text for text in result.unchecked)
    assert result.summary in report_html(FOLDER / f"{name}.json")


@each_fixture
def test_the_same_analysis_today_has_the_same_digest(name, casmi, tmp_path):
    path = tmp_path / "again.json"
    assert casmi("select", CLINIC, *FLAGS[name].split(), "--record", path).exit_code == 0
    assert format_1_digest(load_record(path).to_dict()) == content_of(name)["digest"]


def test_the_schema_is_standard_and_accepts_the_fixtures():
    Draft202012Validator.check_schema(record_schema())
    for path in [*records(), *FORMAT_2.glob("*.json")]:
        Draft202012Validator(record_schema()).validate(json.loads(path.read_bytes()))


def test_every_record_frozen_from_the_first_release_verifies_and_reports():
    frozen = json.loads(gzip.decompress((RELEASE_1 / "results.json.gz").read_bytes()))["records"]
    assert len(frozen) == 54
    for line, content in frozen.items():
        data = EXAMPLE if "--example" in line else RELEASE_1 / "ward.csv"
        page = report_html(as_record(content), data, quick=True)
        assert "replay: AGREES with the data" in page, line
        assert content["digest"] in page


def test_a_file_that_is_now_read_more_rightly_says_so():
    result = verify(FOLDER / "misread" / "survey.json", FOLDER / "misread" / "survey.csv")
    assert (result.agrees, result.data) == (False, "same_file")
    assert re.search("byte for byte.*has been corrected.*survey export.*run the an", result.summary)
    assert [check.name for check in result.checks if not check.agrees] == ["data"]


@pytest.mark.parametrize("name", RICH)
def test_format_2_verifies_under_a_later_build(name, casmi, tmp_path, monkeypatch):
    as_later_build(monkeypatch)
    result = verify(FORMAT_2 / f"{name}.json", CLINIC)
    assert (result.first_difference, result.is_complete) == (None, True)
    assert any("another build" in text for text in result.unchecked)
    casmi("select", CLINIC, *shlex.split(RICH[name]), "--record", tmp_path / "again.json")
    old, new = (
        load_record(x).to_dict() for x in (FORMAT_2 / f"{name}.json", tmp_path / "again.json")
    )
    new["analyses"][0]["notices"] = old["analyses"][0]["notices"]  # A release may add notices.
    for added in ("n_classes", "gain", "gain_low"):  # Specification 2 added these.
        (new["analyses"][0]["validation"] or {}).pop(added, None)
    assert digest_of(new | {"specification": old["specification"]}) == old["digest"]


@pytest.mark.parametrize(
    ("path", "is_digested"),
    [
        (("preparation", "regroupings", 0, "min_count"), True),
        (("preparation", "where", 0, 1, 0), True),
        (("reading", 4, "value", 0), True),
        (("analyses", 0, "decisions", -1, "value", "levels_after"), True),
        (("analyses", 0, "notices", 0, "code"), True),
        (("analyses", 0, "notices", 0, "columns", 0), True),
        (("analyses", 0, "flow", 0, "after"), True),
        (("analyses", 0, "classes", 0, "label"), True),
        (("analyses", 0, "table", "lines", 0, "n"), True),
        (("analyses", 0, "notices", 0, "summary"), False),
        (("analyses", 0, "steps", 0, "score"), False),
        (("reading", 1, "value"), False),
        (("statement", "study"), False),
        (("environment", "build"), False),
    ],
)
def test_what_the_digest_covers(path, is_digested):
    content = load_record(FORMAT_2 / "prepared.json").to_dict()
    assert (digest_of(edited(content, path, "change")) != content["digest"]) == is_digested


def test_the_engine_is_no_part_of_a_digest():
    assert record(CLINIC, engine="plain").digest == record(CLINIC).digest


def test_the_manual_names_every_key_check_and_tolerance():
    text, schema = MANUAL.read_text(), record_schema()
    parts = (schema, schema["$defs"]["analysis"], schema["properties"]["request"])
    checks = (verify(FORMAT_2 / f"{name}.json", CLINIC, quick=True).checks for name in RICH)
    names = {*(key for part in parts for key in part["properties"])}
    names |= {check.name for each in checks for check in each}
    names |= set(verify(FOLDER / "defaults.json").to_dict())
    assert names - set(re.findall("`([a-z_0-9]+)`", text)) == set()
    stated = re.findall(r"\| (1e-\d+) \| (1e-\d+) \|", text)
    tolerances = verdicts.SCORE, verdicts.STATISTIC, verdicts.P_VALUE, verdicts.BOUND
    assert [tuple(map(float, pair)) for pair in stated] == list(tolerances)
