import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import casmi_ref
from tests.audit.installing import write_manifest


def test_a_tampered_installation_fails_away_from_the_repository(tmp_path):
    for package in ("casmi_ref", "oracle"):
        shutil.copytree(Path(casmi_ref.__file__).parents[1] / package, tmp_path / package)
    write_manifest(tmp_path)
    with (tmp_path / "casmi_ref/method/screen.py").open("a") as stream:
        stream.write("# A change that no vector can see.\n")
    command = [sys.executable, "-m", "casmi_ref", "qualify", "--json", "--report", "q.html"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    result = json.loads(done.stdout)
    assert (done.returncode, result["passed"]) == (1, False)
    assert result["files"]["changed"] == ["casmi_ref/method/screen.py"]
    assert all(each["passed"] for each in result["evidence"])
    assert list(result) == [
        *("schema", "passed", "specification", "scope", "environment", "files", "evidence"),
        "clauses",
    ]
    page = (tmp_path / "q.html").read_text()
    for text in ("FAILED: the installed files", "screen.py", "no claim of compliance", "SEL-4"):
        assert text in page


def test_an_existing_report_is_kept(casmi, tmp_path):
    (path := tmp_path / "q.html").write_text("precious")
    done = casmi("qualify", "--report", path)
    assert (done.exit_code, done.stdout, path.read_text()) == (2, "", "precious")


def test_the_text_has_the_matrix_the_environment_and_the_verdict(casmi):
    done = casmi("qualify")
    assert done.exit_code == 0
    assert re.search(r"^SEL-4 +Ties and margins +\d+ +\d+ +pass$", done.stdout, re.MULTILINE)
    assert f"numpy {np.__version__}" in " ".join(done.stdout.split())
    assert "\nPASSED: all " in done.stdout
