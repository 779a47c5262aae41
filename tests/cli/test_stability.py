import json

import casmi_ref as cr
from casmi_ref.data import example


def test_json_is_the_functions_result_for_any_number_of_workers(casmi):
    flags = ["--subsamples", 6, "--fraction", 0.1, "--seed", 7, "--calibrated", "--json"]
    one, two = (casmi("stability", "--example", *flags, "--workers", n).stdout for n in (1, 2))
    expected = cr.stability(example(), "Class", 6, 0.1, seed=7, calibrated=True).to_dict()
    assert one == two
    assert json.loads(one) == {"schema": 1, **expected, "outcome_is_default": True}
    assert expected["extensions"] == ["stability", "calibrated"]


def test_text_has_a_part_for_each_outcome_and_notices_apart(casmi):
    outcomes = ["--outcome", "Class", "--outcome", "Mitoses"]
    result = casmi("stability", "--example", "--subsamples", 4, *outcomes)
    assert result.stdout.count("Commonest sets") == 2
    assert "Notice" in result.stderr
    assert "Notice" not in result.stdout


def test_a_bad_fraction_exits_2(casmi):
    result = casmi("stability", "--example", "--fraction", 1.5)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "fraction must be" in result.stderr
