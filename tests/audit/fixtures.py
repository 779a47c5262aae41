"""Records that release 0.1.0 wrote in format 1, of synthetic data. Never write them again."""

import html
import re
from pathlib import Path

from casmi_ref.audit import content as content_module
from casmi_ref.audit import load_record
from casmi_ref.audit.hashes import sealed
from casmi_ref.audit.stored import as_record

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


# Between them, these use every part of format 2.
RICH = {
    "prepared": "--na NA --na Ost --exclude id --exclude copy --where smoker=yes,no "
    "--blank grade=0 --missing-code grade=3 --bin age=frequency:2 --regroup ward=min:20 "
    "--outcome relapse --missing listwise --table --study Trial",
    "automatic": "--auto --features id,smoker,age --include age --outcome relapse --validate "
    "--folds 2 --intervals --stability 2",
}


def text_of(page):
    return html.unescape(re.sub("<[^>]*>", "", page))


def content_of(name):
    return load_record(FOLDER / f"{name}.json").to_dict()


def as_format_1(content):
    """A record of format 2, cut down to the keys of format 1."""
    later = ("flow", "classes", "missing_cells", "left_out", "validation", "table", "display")
    old = _without(content, ("statement", "reading_notices", "request", "labels"))
    analyses = [_without(analysis, later) for analysis in content["analyses"]]
    environment = _without(content["environment"], ("build",))
    return sealed(
        old | {"format": 1, "specification": 1, "environment": environment, "analyses": analyses}
    )


def format_1_digest(content):
    return as_format_1(content)["digest"]


def _without(content, keys):
    return {key: value for key, value in content.items() if key not in keys}


def resealed(content):
    """The record that someone makes who changes it, and then computes its hashes again."""
    return as_record(sealed(content))


def as_later_build(monkeypatch):
    """Give the running code another hash, as any edit of its source does."""
    monkeypatch.setattr(content_module, "_source_hash", lambda: "f" * 16)
