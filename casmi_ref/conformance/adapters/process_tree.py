"""A child process that is ended together with all that it started."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress


@contextmanager
def process_tree(command: Sequence[str]) -> Iterator["subprocess.Popen[bytes]"]:
    """The running command, with pipes for its three streams."""
    pipe = subprocess.PIPE
    process = subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
    )
    try:
        with _descendants_ended(process.pid):
            yield process
    finally:
        process.kill()
        process.wait()


if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    _SET_QUOTA_AND_TERMINATE = 0x0101

    @contextmanager
    def _descendants_ended(pid: int) -> Iterator[None]:
        # A job object holds descendants even after their parent has gone; taskkill /T does not.
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = wintypes.HANDLE
        job = wintypes.HANDLE(kernel.CreateJobObjectW(None, None))
        process = wintypes.HANDLE(kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, pid))
        kernel.AssignProcessToJobObject(job, process)
        kernel.CloseHandle(process)
        try:
            yield
        finally:
            kernel.TerminateJobObject(job, 1)
            kernel.CloseHandle(job)

else:

    @contextmanager
    def _descendants_ended(pid: int) -> Iterator[None]:
        try:
            yield
        finally:
            # macOS answers PermissionError when only zombies are left.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(pid, signal.SIGKILL)
