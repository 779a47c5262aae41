"""The installed files against the hashes that their installer kept."""

import csv
import hashlib
from base64 import urlsafe_b64encode
from importlib.metadata import distributions
from pathlib import Path
from typing import Literal

from attrs import frozen

from casmi_ref.common.text import counted, listed

_PACKAGES = ("casmi_ref", "oracle")
_SITE = Path(__file__).parents[3]


@frozen
class FileCheck:
    """What became of the installed files. `changed` names those altered, lost or added."""

    status: Literal["pass", "fail", "not_checked"]
    checked: int
    changed: tuple[str, ...]
    message: str


def check_files(site: Path = _SITE) -> FileCheck:
    """Check the copy in this folder, which by default is the one that is running."""
    # Not `Distribution.files`, which leaves out a file that is lost.
    manifests = (d.read_text("RECORD") for d in distributions(name="casmi-ref", path=[str(site)]))
    rows = csv.reader(line for text in manifests for line in (text or "").splitlines())
    expected = {
        row[0]: row[1] for row in rows if row[1:] and row[1] and row[0].split("/")[0] in _PACKAGES
    }
    if not expected:
        message = (
            "This is an editable install or a source folder, so no hashes were kept, and the files "
            "cannot be checked. To check them, install the wheel."
        )
        return FileCheck("not_checked", 0, (), message)
    changed = [name for name, sha in expected.items() if not _has_hash(site / name, sha)]
    modules = (path for package in _PACKAGES for path in (site / package).rglob("*.py"))
    changed += sorted({path.relative_to(site).as_posix() for path in modules} - set(expected))
    if changed:
        message = f"Changed, lost or added since installation: {listed(changed)}. Install again."
        return FileCheck("fail", len(expected), tuple(changed), message)
    message = f"{counted(len(expected), 'file')} have the hashes that their installer kept."
    return FileCheck("pass", len(expected), (), message)


def _has_hash(path: Path, expected: str) -> bool:
    algorithm, _, value = expected.partition("=")
    try:
        digest = hashlib.new(algorithm, path.read_bytes()).digest()
    except (OSError, ValueError):
        return False
    return urlsafe_b64encode(digest).decode().rstrip("=") == value
