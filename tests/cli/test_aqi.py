import json

import pytest

R_PACKAGES_INDEX = 95.5851793317089


def test_the_example_has_the_r_packages_index(casmi):
    content = json.loads(casmi("aqi", "--example", "--json").stdout)
    assert content["aqi"] == pytest.approx(R_PACKAGES_INDEX, rel=1e-14)
    assert (content["extensions"], content["settings"]["alpha"]) == (["aqi"], 0.2)
    assert "is 95.59 of 100" in casmi("aqi", "--example").stdout


def test_flags_reach_the_selection(casmi):
    result = casmi("aqi", "--example", "--json", "--alpha", 0.01, "--missing", "listwise")
    content = json.loads(result.stdout)
    assert (content["settings"]["alpha"], content["n_rows"]) == (0.01, 683)


def test_two_rows_exit_2(casmi):
    result = casmi("aqi", "-", stdin="x,y\na,b\nc,d\n")
    assert result.exit_code == 2
    assert "3 or more" in result.stderr
