"""Write output files, so that none is lost, half-written or given wider permissions."""

import errno
import os
import secrets
import stat
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from casmi_ref.common.errors import CasmiError

_SECONDS_TO_WAIT_FOR_A_READER = 5
_ACCESS_LIST = "system.posix_acl_access"
_REMEDIES = {
    errno.ENAMETOOLONG: "Choose a shorter name.",
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.ENXIO: "Nothing is reading from this pipe. Start its reader first.",
    errno.EPIPE: "The reader of this pipe has closed it. Give the name of a file.",
}


class OutputError(CasmiError):
    """A result cannot be written to the requested place."""


def check_outputs(
    outputs: Iterable[Path | None],
    inputs: Iterable[str | os.PathLike[str] | None] = (),
    *,
    overwrite: bool,
) -> None:
    """Raise OutputError if an output cannot be written or would replace a file in use.

    Call this before the analysis, so that it fails early. A file is in use if it is an input,
    another output, or where standard input, output or error is redirected, even under another name.
    """
    streams = filter(None, (sys.__stdin__, sys.__stdout__, sys.__stderr__))
    used = {*map(_stream_identity, streams), *(_identity(path) for path in inputs if path)}
    for path in filter(None, outputs):
        if not _is_stream(_status(path)):
            if _identity(path) in used:
                raise OutputError(
                    f"{path} is already an input or output here. Choose another name."
                )
            used.add(_identity(path))
        check_writable(path, overwrite=overwrite)


def check_writable(path: Path, *, overwrite: bool) -> None:
    """Raise OutputError if the path cannot be written, or its file must not be replaced."""
    status, folder = _status(path), _target(path).parent
    if _is_stream(status):
        return
    if status and not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not an ordinary file"
        raise OutputError(f"{path} is {kind}. Give the name of a file.")
    if not folder.is_dir():
        named = folder if path.is_symlink() else path.parent
        raise OutputError(f"The folder {named} does not exist. Create it first.")
    if not overwrite and os.path.lexists(path):
        raise OutputError(f"{path} exists. Choose another name, or replace it with --overwrite.")
    if status and status.st_nlink > 1:
        raise OutputError(
            f"{path} has other names (hard links), which a new file would leave out of date. "
            "Choose another name, or delete this one first."
        )
    if not os.access(folder, os.W_OK) or (status and not os.access(path, os.W_OK)):
        raise OutputError(f"{path} or its folder is read-only. Choose another place.")


def write_atomically(path: Path, content: str | bytes, *, overwrite: bool) -> None:
    """Write all of `content` (text as UTF-8), or leave `path` as it was."""
    write_all({path: content}, overwrite=overwrite)


def write_all(contents: Mapping[Path, str | bytes], *, overwrite: bool) -> None:
    """Write several files, replacing none until every one is safely on the disk.

    A replaced file keeps its permissions and owner. A symbolic link stays, and its target is
    replaced. A pipe or a device such as /dev/stdout is written to directly.
    """
    check_outputs(contents, overwrite=overwrite)
    drafts: dict[Path, Path] = {}
    streams = [path for path in contents if _is_stream(_status(path))]
    try:
        for path in (path for path in contents if path not in streams):
            drafts[path] = _target(path).with_name(f".casmi-{secrets.token_hex(8)}.tmp")
            with _refusing(path):
                _write_draft(drafts[path], _as_bytes(contents[path]), path)
        for path in drafts:
            # Another program may have created the file since the first check.
            check_writable(path, overwrite=overwrite)
        for path, draft in drafts.items():
            with _refusing(path):
                draft.replace(_target(path))
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
    for path in streams:
        with _refusing(path), open(path, "wb", opener=_open_stream) as stream:
            stream.write(_as_bytes(contents[path]))


def make_folder(folder: Path) -> None:
    """Create the folder, unless it exists."""
    with _refusing(folder, "create the folder"):
        folder.mkdir(parents=True, exist_ok=True)


@contextmanager
def _refusing(path: Path, action: str = "write") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "Choose another place.")
        raise OutputError(f"Cannot {action} {path}: {error.strerror}. {remedy}") from error


def _status(path: Path) -> os.stat_result | None:
    if "\0" in str(path):
        raise OutputError(f"The name {str(path)!r} has a null character. Choose another.")
    with _refusing(path), suppress(FileNotFoundError, NotADirectoryError):
        return path.stat()
    return None


def _is_stream(status: os.stat_result | None) -> bool:
    return status is not None and (stat.S_ISFIFO(status.st_mode) or stat.S_ISCHR(status.st_mode))


def _target(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _identity(path: str | os.PathLike[str]) -> object:
    """Return a key that is equal for all paths to one file, even if it does not exist yet."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return os.path.normcase(os.path.realpath(str(path).replace("\0", "")))
    return status.st_dev, status.st_ino


def _stream_identity(stream: TextIO) -> object:
    with suppress(OSError, ValueError, AttributeError):  # The stream may be closed, or not a file.
        status = os.fstat(stream.fileno())
        return status.st_dev, status.st_ino
    return None


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def _write_draft(draft: Path, content: bytes, replaced: Path) -> None:
    old = _status(replaced)
    # If a file is being replaced, only the owner may read the temporary file at first. So it is
    # never readable by more people than the old file.
    mode = 0o600 if old else 0o666
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())
    if old:
        _copy_access(replaced, old, draft)


def _copy_access(source: Path, status: os.stat_result, draft: Path) -> None:
    mode = stat.S_IMODE(status.st_mode)
    if hasattr(os, "chown"):
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)
        if draft.stat().st_gid != status.st_gid:
            # The old group could not be kept, so do not give its permissions to the new group.
            mode &= ~stat.S_IRWXG
    if hasattr(os, "getxattr"):
        with suppress(OSError):
            # Remove any access control list that the temporary file inherited from its folder.
            os.removexattr(draft, _ACCESS_LIST)
        with suppress(OSError):
            os.setxattr(draft, _ACCESS_LIST, os.getxattr(source, _ACCESS_LIST))
    draft.chmod(mode)


def _open_stream(name: str, flags: int) -> int:
    """Open a pipe or a device, without waiting for ever if no program reads the pipe."""
    if not hasattr(os, "O_NONBLOCK"):
        return os.open(name, flags)
    deadline = time.monotonic() + _SECONDS_TO_WAIT_FOR_A_READER
    while True:
        try:
            descriptor = os.open(name, os.O_WRONLY | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.ENXIO or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
        else:
            os.set_blocking(descriptor, True)
            return descriptor
