"""Writing files so that nothing is lost or half-written."""

import os
import secrets
from pathlib import Path

from casmi_ref.errors import CasmiError


class OutputError(CasmiError):
    """A result cannot be written where it was asked for."""


def check_writable(path: Path, *, overwrite: bool) -> None:
    """Refuse a destination before the work is done, rather than after."""
    if path.is_dir():
        raise OutputError(f"{path} is a folder. Give the name of a file.")
    if not path.parent.is_dir():
        raise OutputError(f"The folder {path.parent} does not exist. Create it first.")
    if not overwrite and os.path.lexists(path):
        raise OutputError(f"{path} exists. Choose another name, or replace it with --overwrite.")


def write_atomically(path: Path, content: str | bytes, *, overwrite: bool) -> None:
    """Write all of `content` (text as UTF-8) or leave `path` as it was."""
    check_writable(path, overwrite=overwrite)
    draft = path.with_name(f".casmi-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        check_writable(path, overwrite=overwrite)
        draft.replace(path)
    except OSError as error:
        raise OutputError(
            f"Cannot write {path}: {error.strerror}. Choose another place."
        ) from error
    finally:
        draft.unlink(missing_ok=True)
