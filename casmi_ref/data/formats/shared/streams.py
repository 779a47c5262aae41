"""Streams of bytes, and their temporary copies."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError

_BLOCK = 1 << 20
_IN_MEMORY = 1 << 26


def blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """The rest of the stream, a megabyte at a time."""
    return iter(lambda: stream.read(_BLOCK), b"")


@contextmanager
def temporary_errors() -> Iterator[None]:
    """Blame a failure to write on the temporary folder, and not on the user's file."""
    try:
        yield
    except OSError as error:
        raise DataError(
            f"Cannot write the temporary copy that this file needs: {error.strerror}. Make room, "
            "set TMPDIR to another folder, or give a plain file that is neither packed nor piped."
        ) from error


@contextmanager
def spooled(stream: IO[bytes], options: ReadOptions, limit: str) -> Iterator[IO[bytes]]:
    """A seekable copy of a pipe, or of a file as it unpacks, within the named limit."""
    from tempfile import SpooledTemporaryFile

    what = "The file's size in bytes" if limit == "max_file_size" else "The unpacked size in bytes"
    copy = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 (closing may fail, and must not raise)
    try:
        for block in blocks(stream):
            options.check_limit(limit, copy.tell() + len(block), what)
            with temporary_errors():
                copy.write(block)
                copy.flush()
        yield copy
    finally:
        with suppress(OSError):
            copy.close()
