"""Run an adapter in another process.

A crash, a timeout or garbled output becomes the reply to that case. The adapter is then restarted
for the next case. No process that it started is left running.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import IO, Self, cast

from attrs import evolve

from casmi_ref.common.errors import ParameterError
from casmi_ref.conformance.cases import Case
from casmi_ref.conformance.protocol import Reply, excerpt, parse_reply, request_line

DEFAULT_TIMEOUT = 10.0
START_UP_SECONDS = 120.0
LONGEST_REPLY = 1 << 20
_LONGEST_TIMEOUT = 86_400
_KEPT_OF_STDERR = 300
_SECONDS_TO_FINISH = 1.0
_SECONDS_BETWEEN_CHECKS = 0.1
_KEEP_READING = ' It must reply to each line of input. In R, read file("stdin"), not stdin().'


class AdapterProcess:
    """Run the adapter as a context manager. `ask` sends it one case."""

    def __init__(self, command: Sequence[str], timeout: float = DEFAULT_TIMEOUT) -> None:
        if isinstance(command, str) or not command:
            raise ParameterError('Give the command as a list, such as ["Rscript", "adapter.R"].')
        if not 0 < timeout <= _LONGEST_TIMEOUT:
            raise ParameterError(f"The timeout must be above 0 and at most a day, not {timeout!r}.")
        # which() also finds the .bat and .cmd files that Windows would not start by bare name.
        self._command = [shutil.which(command[0]) or command[0], *command[1:]]
        self._timeout = timeout
        self._child: _Child | None = None
        self._started: set[str] = set()  # These operations have given a result.
        self._start_up, self._slowest_start = START_UP_SECONDS, 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if self._child:
            self._child.end(politely=error_type is None)
            self._child = None

    def ask(self, case: Case) -> Reply:
        """Send a case to the adapter, and return its reply or the way in which it failed."""
        self._child = child = self._child or _Child(self._command)
        # A program may compile when it starts, or when an operation is first used, so that case
        # gets extra time. After a restart, it gets three times the slowest start-up seen so far.
        is_first = case.operation not in self._started
        extra = max(self._start_up * is_first, 3 * self._slowest_start)
        limit, asked = self._timeout + extra * (case.operation not in child.warm), time.monotonic()
        line = child.exchange(request_line(case), limit)
        if line is None:
            if is_first:
                self._start_up = 0  # After one timeout, stop granting the long start-up time.
            advice = "Look for an endless loop" if self._started else "Flush after each reply"
            reply = Reply(
                "timeout", message=f"No reply in {limit:.3g} s. {advice}, or raise the timeout."
            )
        elif len(line) > LONGEST_REPLY:
            reply = Reply("invalid", message=f"The reply is longer than {LONGEST_REPLY:,} bytes.")
        elif line:
            reply = parse_reply(line, case.id)
        else:
            reply = Reply("crash")
        if is_first and line:
            self._slowest_start = max(self._slowest_start, time.monotonic() - asked)
        if reply.kind == "result":
            self._started.add(case.operation)
            child.warm.add(case.operation)
        if not reply.is_broken:
            return reply
        self._child = None
        ending = child.end(politely=reply.kind == "crash")
        return evolve(reply, message=(reply.message or ending) + child.quote_stderr())


class _Child:
    """Start the adapter's process, exchange lines with it, and end it.

    Threads do all reading and writing, because Windows cannot poll a pipe.
    """

    def __init__(self, command: Sequence[str]) -> None:
        pipe = subprocess.PIPE
        try:
            self._process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
            )
        except (OSError, ValueError) as error:
            raise ParameterError(
                f"Cannot start {command[0]}: {getattr(error, 'strerror', error)}. Give the "
                "program first and then its arguments, as in: Rscript adapter.R"
            ) from error
        self._kill_descendants = _track_descendants(self._process.pid)
        self.warm: set[str] = set()  # These operations have given a result in this process.
        self._requests: SimpleQueue[bytes] = SimpleQueue()
        self._lines: SimpleQueue[bytes] = SimpleQueue()
        self._stderr_tail = b""
        self._threads = [Thread(target=work, daemon=True) for work in (self._converse, self._drain)]
        for thread in self._threads:
            thread.start()

    def exchange(self, request: bytes, timeout: float) -> bytes | None:
        """Send a request and return the next line: empty if the adapter ended, None on timeout."""
        self._requests.put(request)
        deadline = time.monotonic() + timeout
        while (left := deadline - time.monotonic()) > 0:
            with suppress(Empty):
                return self._lines.get(timeout=min(left, _SECONDS_BETWEEN_CHECKS))
        return None if self._process.poll() is None else b""

    def end(self, *, politely: bool) -> str:
        """End the adapter and every process that it started. Return a sentence on how it ended."""
        try:
            self._requests.put(b"")
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_SECONDS_TO_FINISH if politely else 0)
            status = self._process.poll()
        finally:
            self._kill_descendants()
            self._process.kill()
            self._process.wait()
        for thread in self._threads:
            thread.join(_SECONDS_TO_FINISH)
        how = "closed its output" if status is None else f"exited with status {status}"
        return f"The adapter {how}." + (_KEEP_READING if status == 0 else "")

    def quote_stderr(self) -> str:
        """Quote the end of the adapter's standard error, as a sentence to add to a message."""
        words = excerpt(self._stderr_tail.decode(errors="replace"))
        return f" Its standard error ends: {words}" if words else ""

    def _converse(self) -> None:
        """Send requests and read replies. Unrequested output stays in the pipe, not in memory."""
        requests, replies = cast(tuple[IO[bytes], ...], (self._process.stdin, self._process.stdout))
        with replies:
            with suppress(OSError), requests:
                for request in iter(self._requests.get, b""):
                    requests.write(request)
                    requests.flush()
                    self._lines.put(_read_line(replies))
            # If the adapter stopped reading, report its last output, not the broken pipe.
            self._lines.put(_read_line(replies))

    def _drain(self) -> None:
        with cast(IO[bytes], self._process.stderr) as stream:
            while block := os.read(stream.fileno(), 1 << 16):
                self._stderr_tail = (self._stderr_tail + block)[-_KEPT_OF_STDERR:]


def _read_line(stream: IO[bytes]) -> bytes:
    """Read the next line that is not blank. Blank lines count towards the limit on length."""
    text = bytearray()
    while line := stream.readline(LONGEST_REPLY + 1 - len(text)):
        text += line
        if line.strip():
            break
    return bytes(text) if line or len(text) > LONGEST_REPLY else b""


if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    _SET_QUOTA_AND_TERMINATE = 0x0101

    def _track_descendants(pid: int) -> Callable[[], None]:
        """Return a function that kills the process and every process that it has started."""
        # A job object holds descendants even after their parent has gone; taskkill /T does not.
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = wintypes.HANDLE
        job = wintypes.HANDLE(kernel.CreateJobObjectW(None, None))
        process = wintypes.HANDLE(kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, pid))
        kernel.AssignProcessToJobObject(job, process)
        kernel.CloseHandle(process)

        def kill() -> None:
            kernel.TerminateJobObject(job, 1)
            kernel.CloseHandle(job)

        return kill

else:

    def _track_descendants(pid: int) -> Callable[[], None]:
        """Return a function that kills the process and every process that it has started."""

        def kill() -> None:
            # macOS raises PermissionError when only zombies are left.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(pid, signal.SIGKILL)

        return kill
