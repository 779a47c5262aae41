"""When, where and with what software something was computed."""

import platform
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version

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
    "rfc8785",
    "scipy",
)


def environment() -> Json:
    """The time and the versions. It names no user, host or folder."""
    return {
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "package": __version__,
        "python": f"{platform.python_implementation()} {platform.python_version()}",
        "platform": f"{platform.system()} {platform.release()} {platform.machine()}",
        "dependencies": {name: found for name in _DEPENDENCIES if (found := _version(name))},
    }


def _version(name: str) -> str | None:
    try:
        return version(name)
    except PackageNotFoundError:
        return None
