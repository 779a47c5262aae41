import json

import pytest

from tests.audit.fixtures import CLINIC, FOLDER, content_of

RECORD = FOLDER / "prepared.json"


def test_agreement_names_each_outcome_and_the_digest(casmi):
    done = casmi("verify", RECORD, "--data", CLINIC)
    assert done.exit_code == 0
    assert done.stdout.startswith("AGREES with the data and with the oracle.")
    assert "replay for relapse" in done.stdout
    assert "replay for admitted" in done.stdout
    assert content_of("prepared")["digest"] in done.stdout


def test_without_data_it_says_what_is_left_unchecked(casmi):
    done = casmi("verify", RECORD)
    assert done.exit_code == 0
    assert "The data were not seen" in done.stdout
    assert "That the counts come from any data" in done.stdout.partition("Not checked:")[2]


def test_a_difference_exits_1_and_cannot_steer_the_terminal(casmi, tmp_path):
    content = content_of("prepared")
    content["analyses"][0]["steps"][0]["runner_up"] = "\x1b[2J"
    content["analyses"][1]["outcome"] = "\x1b[2J"
    (path := tmp_path / "r.json").write_text(json.dumps(content))
    done = casmi("verify", path)
    assert done.exit_code == 1
    assert done.stdout.startswith("DIFFERS. The record was changed after it was written. Step 1, r")
    assert done.stdout.count(r"\x1b[2J") == 3


def test_json_and_data_from_standard_input(casmi):
    resaved = CLINIC.read_text("cp1252").replace(";", "\t").encode()
    done = casmi("verify", RECORD, "--data", "-", "--json", stdin=resaved)
    result = json.loads(done.stdout)
    assert list(result) == [
        *("schema", "agrees", "first_difference", "is_complete", "data", "digest", "checks"),
        "unchecked",
    ]
    assert list(result["checks"][0]) == ["name", "outcome", "agrees", "message"]
    assert (done.exit_code, result["agrees"], result["data"]) == (0, True, "same_table")


def test_other_data_exit_1(casmi):
    done = casmi("verify", RECORD, "--example")
    assert done.exit_code == 1
    assert done.stdout.startswith("DIFFERS. Other data")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([CLINIC], "not a record"),
        (["absent.json"], "Cannot read absent.json"),
        ([RECORD, "--data", "absent.csv"], "Cannot read absent.csv"),
        ([RECORD, "--data", CLINIC, "--example"], "either --data or --example"),
        ([RECORD, "--max-record-size", "1K"], "raise --max-record-size"),
        ([RECORD, "--report", "absent.html"], "Cannot read absent.html"),
        ([RECORD, "--delimiter", "tab"], "Give the data too"),
    ],
)
def test_bad_input_exits_2(casmi, arguments, cause):
    done = casmi("verify", *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr


def test_a_filed_page_is_checked(casmi, tmp_path):
    record, page = tmp_path / "r.json", tmp_path / "r.html"
    casmi("select", CLINIC, "--record", record, "--report", page)
    assert casmi("verify", record, "--data", CLINIC, "--report", page).exit_code == 0
    page.write_bytes(page.read_bytes().replace(b"72 rows", b"720 rows"))
    done = casmi("verify", record, "--report", page)
    assert (done.exit_code, "720 rows" in done.stdout) == (1, True)


@pytest.mark.clause("BIN-1", "HOL-3")
@pytest.mark.parametrize(("unit", "code"), [("", "55.0"), (" kg", "55 kg"), ("", "999.0")])
@pytest.mark.parametrize("flags", ["--auto", "--bin w=width:2", "--bin w=width:2 --holdout site=b"])
def test_another_spelling_of_a_missing_number_enters_no_bin(casmi, tmp_path, unit, code, flags):
    cells = ["<30", *(f"{40 + n}.5{unit}" for n in range(29)), *[code] * 6] * 2
    lines = (f"{cell},{'ab'[n // 36]},{int(cell == code)}" for n, cell in enumerate(cells))
    (data := tmp_path / "data.csv").write_text("\n".join(["w,site,y", *lines]))
    record, token = tmp_path / "r.json", code.split()[0].removesuffix(".0")
    done = casmi("select", data, "--na", token, *flags.split(), "--record", record, "--json")
    result = json.loads(done.stdout)
    assert result["steps"][0]["kappa"] == 1
    assert "possible_codes" not in {notice["code"] for notice in result["notices"]}
    assert casmi("verify", record, "--data", data).stdout.startswith("AGREES")
