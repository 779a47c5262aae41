"""Every release must verify the records of format 1, and give their analyses the same digest."""

import hashlib
import json

import pytest
from jsonschema import Draft202012Validator

from casmi_ref.audit import load_record, record_schema, report_html, verify
from tests.audit.fixtures import CLINIC, FLAGS, FOLDER, content_of, format_1_digest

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
    for path in records():
        Draft202012Validator(record_schema()).validate(json.loads(path.read_bytes()))
