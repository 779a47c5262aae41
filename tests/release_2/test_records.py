"""The records and pages of commit 7226acc still verify, and their requests give the same."""

import pytest

from casmi_ref import audit
from tests.release_2.asked import FROM_PYTHON, RECORDED, SURVEYS, data_of, new_record, run, stored
from tests.release_2.comparing import assert_same_results

RECORDS = stored("records")
RESULTS = ("source", "table", "statement", "preparation", "request", "labels", "analyses")

pytestmark = pytest.mark.usefixtures("beside_the_data")


@pytest.mark.parametrize("name", RECORDS)
def test_a_record_agrees_with_its_data(name):
    # The oracle takes seconds to replay calibrated folds.
    quick = name in (*SURVEYS, "extras")
    verification = audit.verify(f"{name}.json", *data_of(name), quick=quick)
    assert verification.agrees, verification.first_difference
    assert verification.data == ("same_file" if isinstance(data_of(name)[0], str) else "same_table")


@pytest.mark.parametrize("name", ["extras", "plan", "python_outcomes", "codes", "visits"])
def test_a_record_agrees_without_its_data(name):
    assert audit.verify(f"{name}.json").agrees


@pytest.mark.parametrize("name", [*RECORDED, *FROM_PYTHON])
def test_the_same_request_gives_the_same_record(name):
    old, new = audit.load_record(f"{name}.json").to_dict(), new_record(name).to_dict()
    assert_same_results({key: old[key] for key in old if key in RESULTS}, new, name)
    assert_same_digest(old, new)


def assert_same_digest(old, new):
    """The digest covers the specification's version, so it is kept only within a version."""
    if new["specification"] == old["specification"]:
        assert new["digest"] == old["digest"]


@pytest.mark.parametrize("name", RECORDS)
def test_no_filed_page_is_said_to_differ(name):
    """A build that words its pages otherwise cannot confirm them, and then exits with 2."""
    table = data_of(name)[0]
    for kind in RECORDS[name]["pages"]:
        given = f"--data {table}" if isinstance(table, str) and kind != "without_data" else ""
        done = run(f"verify {name}.json --report {name}.{kind}.html --quick {given}")
        assert done.exit_code == 0 or (done.exit_code == 2 and "page" in done.output), done.output
