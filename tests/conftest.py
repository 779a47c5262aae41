import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from casmi_ref.cli.main import main

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "quick",
    max_examples=36,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "deep", settings.get_profile("quick"), max_examples=3000, derandomize=False
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def shared():
    """The folder of real data sets and peers' results, which is not part of the repository."""
    if not SHARED.is_dir():
        stop = pytest.fail if os.environ.get("CASMI_REQUIRE_SHARED") else pytest.skip
        stop("needs the reference data in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def casmi():
    """Runs the command line in this process: casmi("select", path).stdout, .stderr, .exit_code."""

    def run(*arguments, stdin=None):
        return CliRunner().invoke(
            main, list(map(str, arguments)), input=stdin, catch_exceptions=False, prog_name="casmi"
        )

    return run
