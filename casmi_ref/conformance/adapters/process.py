"""An adapter in another process. Whatever it does becomes a reply, and it is started anew."""

import shutil
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, Self

from attrs import evolve

from casmi_ref.common.errors import ParameterError
from casmi_ref.conformance.adapters.process_tree import process_tree
from casmi_ref.conformance.adapters.protocol import Reply, excerpt, parse_reply, request_line
from casmi_ref.conformance.vectors.cases import Case

DEFAULT_TIMEOUT = 10.0
LONGEST_REPLY = 1 << 20
_LONGEST_TIMEOUT = 86_400
_KEPT_OF_STDERR = 300
_SECONDS_TO_FINISH = 1.0
_SECONDS_BETWEEN_CHECKS = 0.1
_KEEP_READING = (
    ' It must reply to each line until its input ends. In R, read file("stdin"), not stdin().'
)


class AdapterProcess:
    """A context manager whose `ask` puts one case to the command."""

    def __init__(self, command: Sequence[str], timeout: float = DEFAULT_TIMEOUT) -> None:
        if isinstance(command, str) or not command:
            raise ParameterError('Give the command as a list, such as ["Rscript", "adapter.R"].')
        if not 0 < timeout <= _LONGEST_TIMEOUT:
            raise ParameterError(f"The timeout must be above 0 and at most a day, not {timeout!r}.")
        # which() also finds the .bat and .cmd files that Windows would not start by bare name.
        self._command = [shutil.which(command[0]) or command[0], *command[1:]]
        self._timeout = timeout
        self._child: _Child | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if self._child:
            self._child.end(politely=error_type is None)
            self._child = None

    def ask(self, case: Case) -> Reply:
        """The adapter's reply, or what it did instead."""
        self._child = child = self._child or _Child(self._command)
        line = child.exchange(request_line(case), self._timeout)
        if line is None:
            advice = "Flush the output after each reply, or raise the timeout."
            reply = Reply("timeout", message=f"No reply in {self._timeout:g} s. {advice}")
        elif len(line) > LONGEST_REPLY:
            reply = Reply("invalid", message=f"The reply is longer than {LONGEST_REPLY:,} bytes.")
        elif line:
            reply = parse_reply(line, case.id)
        else:
            self._child = None
            return Reply("crash", message=child.end(politely=True) + child.last_words())
        if reply.is_broken:
            self._child = None
            child.end(politely=False)
            return evolve(reply, message=reply.message + child.last_words())
        return reply


class _Child:
    """One life of the adapter. Threads do all that can block, as Windows cannot poll a pipe."""

    def __init__(self, command: Sequence[str]) -> None:
        self._tree = ExitStack()
        try:
            self._process: Any = self._tree.enter_context(process_tree(command))
        except (OSError, ValueError) as error:
            raise ParameterError(
                f"Cannot start {command[0]}: {getattr(error, 'strerror', error)}. Give the "
                "program first and then its arguments, as in: Rscript adapter.R"
            ) from error
        self._requests: SimpleQueue[bytes] = SimpleQueue()
        self._lines: SimpleQueue[bytes] = SimpleQueue()
        self._last_words = b""
        self._threads = [_started(self._converse), _started(self._drain)]

    def exchange(self, request: bytes, timeout: float) -> bytes | None:
        """The next line; an empty one if the adapter has gone; None if time ran out."""
        self._requests.put(request)
        deadline = time.monotonic() + timeout
        while (left := deadline - time.monotonic()) > 0:
            with suppress(Empty):
                return self._lines.get(timeout=min(left, _SECONDS_BETWEEN_CHECKS))
        return None if self._process.poll() is None else b""

    def end(self, *, politely: bool) -> str:
        """End it and its descendants, and say how it went."""
        with self._tree:
            self._requests.put(b"")
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_SECONDS_TO_FINISH if politely else 0)
            status = self._process.poll()
        for thread in self._threads:
            thread.join(_SECONDS_TO_FINISH)
        how = "closed its output" if status is None else f"exited with status {status}"
        return f"The adapter {how}." + (_KEEP_READING if status == 0 else "")

    def last_words(self) -> str:
        """The end of its standard error, to follow a sentence."""
        words = excerpt(self._last_words.decode(errors="replace"))
        return f" Its standard error ends: {words}" if words else ""

    def _converse(self) -> None:
        """Read only when a reply is due, so that a flood waits in the pipe, not in memory."""
        requests, replies = self._process.stdin, self._process.stdout
        with replies:
            with suppress(OSError), requests:
                for request in iter(self._requests.get, b""):
                    requests.write(request)
                    requests.flush()
                    self._lines.put(self._next_line())
            # Where it stopped reading, what it wrote before tells more than the broken pipe.
            self._lines.put(self._next_line())

    def _next_line(self) -> bytes:
        """Blank lines are skipped, but count towards the limit."""
        text = bytearray()
        while line := self._process.stdout.readline(LONGEST_REPLY + 1 - len(text)):
            text += line
            if line.strip():
                break
        return bytes(text) if line or len(text) > LONGEST_REPLY else b""

    def _drain(self) -> None:
        with self._process.stderr as stream:
            while block := stream.read1(1 << 16):
                self._last_words = (self._last_words + block)[-_KEPT_OF_STDERR:]


def _started(work: Callable[[], None]) -> Thread:
    thread = Thread(target=work, daemon=True)
    thread.start()
    return thread
