"""Records that release 0.1.0 wrote in format 1, of synthetic data. Never write them again."""

from pathlib import Path

from casmi_ref.audit import load_record
from casmi_ref.audit.records.hashes import sealed
from casmi_ref.audit.records.stored import as_record

FOLDER = Path(__file__).parent / "format_1"
CLINIC = FOLDER / "clinic.csv"
_PREPARED = "--exclude id --bin age=frequency:2 --outcome relapse"

# The flags of `casmi select clinic.csv` behind each record.
FLAGS = {
    "defaults": "",
    "prepared": "--exclude id --bin age=supervised --regroup ward=min:5 --outcome relapse "
    "--outcome admitted --missing listwise --u 0.5",
    "filled": f"{_PREPARED} --missing pairwise --n-features 4 --fill mrmr --estimator z",
    "baseline": f"{_PREPARED} --missing pairwise --n-features 3 --method cmim",
    "extensions": f"{_PREPARED} --calibrated --seed 7 --intervals --stability 3",
}


def content_of(name):
    return load_record(FOLDER / f"{name}.json").to_dict()


def resealed(content):
    """The record that someone makes who changes it, and then computes its hashes again."""
    return as_record(sealed(content))
