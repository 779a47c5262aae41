"""When, where and with what software something was computed."""

import hashlib
import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from casmi_ref.audit.records.hashes import Json
from casmi_ref.version import __version__

# The packages that can touch a label, a number or a hash.
_DEPENDENCIES = (
    "attrs",
    "mpmath",
    "numpy",
    "openpyxl",
    "pyarrow",
    "pyreadstat",
    "python-calamine",
    "rdata",
    "rfc8785",
    "scipy",
)


def environment() -> Json:
    """The time and the versions. It names no user, host or folder."""
    return {
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "package": __version__,
        "build": build(),
        "python": f"{platform.python_implementation()} {platform.python_version()}",
        "platform": f"{platform.system()} {platform.release()} {platform.machine()}",
        "dependencies": {name: found for name in _DEPENDENCIES if (found := _version(name))},
    }


@cache
def build() -> str:
    """A short hash of the package's source, which tells builds with one version number apart.

    Any other build may word its notices and pages otherwise, or give other notices.
    """
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    paths = (path for pattern in ("*.py", "*.html") for path in package.rglob(pattern))
    for name in sorted(path.relative_to(package).as_posix() for path in paths):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _version(name: str) -> str | None:
    try:
        return version(name)
    except PackageNotFoundError:
        return None
