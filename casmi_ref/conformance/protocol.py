"""The adapter protocol: requests and replies, as lines of JSON or as calls of a function."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Literal

from attrs import frozen

from casmi_ref.conformance.cases import Case

PROTOCOL_VERSION = 1
STRAY_OUTPUT = " Send other output to standard error."

AdapterFunction = Callable[[str, dict[str, Any]], object]
"""A user's `function(operation, inputs)`. The inputs are plain JSON values."""
Answer = Mapping[str, object]
"""The fields of an adapter's result. They can hold anything until they have been judged."""
ReplyKind = Literal["result", "error", "unsupported", "crash", "timeout", "invalid", "not_run"]


@frozen
class Reply:
    """What came back for one case.

    The adapter itself sends "result", "error" or "unsupported". The other kinds describe how it
    failed to reply. `is_unknown_operation` is set if a made-up operation got the same reply.
    """

    kind: ReplyKind
    result: Answer | None = None
    message: str = ""
    implementation: str = ""
    is_unknown_operation: bool = False

    @property
    def is_broken(self) -> bool:
        """Whether the adapter failed to follow the protocol."""
        return self.kind not in ("result", "error", "unsupported")


Ask = Callable[[Case], Reply]


def request_line(case: Case) -> bytes:
    """Write the request for a case. It leaves out the answer."""
    request = {"id": case.id, "operation": case.operation, "input": case.input}
    return json.dumps({"protocol": PROTOCOL_VERSION, **request}).encode() + b"\n"


def parse_reply(line: bytes, case_id: str) -> Reply:
    """Read a line of an adapter's output. A line that is no reply gives the kind "invalid"."""
    text = line.decode("utf-8-sig", errors="replace").strip()
    with suppress(ValueError, RecursionError):
        if isinstance(content := json.loads(text), dict):
            return _read_reply(content, case_id)
    return Reply("invalid", message=f"Not a JSON object: {excerpt(text)!r}.{STRAY_OUTPUT}")


def _read_reply(content: dict[str, object], case_id: str) -> Reply:
    if content.get("id") == [case_id]:
        advice = "In R, give toJSON auto_unbox = TRUE."
        return Reply("invalid", message=f"The reply's id is a list of one, not text. {advice}")
    if content.get("id") != case_id:
        message = f"The reply's id is {excerpt(repr(content.get('id')))}. Echo the request's id."
        return Reply("invalid", message=message)
    name = excerpt(str(content.get("implementation") or ""))
    # Adapters in typed languages often write every key, with null or false for unused ones.
    used = [key for key, value in content.items() if value is not None and value is not False]
    match [key for key in used if key in ("result", "error", "unsupported")]:
        case ["result"]:
            return Reply("result", _as_answer(content["result"]), implementation=name)
        case ["error"]:
            return Reply("error", None, excerpt(str(content["error"])), name)
        case ["unsupported"]:
            return Reply("unsupported", None, excerpt(str(content["unsupported"])), name)
        case [] if content.get("result", ...) is None:  # JSON has no NaN, so writers send null.
            return Reply("result", {"value": None}, implementation=name)
    return Reply("invalid", message="A reply needs exactly one of result, error and unsupported.")


def call_function(function: AdapterFunction, case: Case) -> Reply:
    """Put a case to a Python function.

    The function raises ValueError to refuse the input, and NotImplementedError to decline the case.
    """
    inputs = json.loads(request_line(case))["input"]  # The function is free to alter this copy.
    try:
        result = function(case.operation, inputs)
    except NotImplementedError as error:
        return Reply("unsupported", message=excerpt(str(error)))
    except ValueError as error:
        return Reply("error", message=excerpt(str(error)))
    except (Exception, SystemExit) as error:  # noqa: BLE001 - The crash is what we report.
        return Reply("crash", message=excerpt(f"{type(error).__name__}: {error}"))
    if result is None or result is NotImplemented:
        return Reply("unsupported", message=f"The function returned {result}.")
    return Reply("result", {key: _as_json_value(v) for key, v in _as_answer(result).items()})


def excerpt(text: str, most: int = 300) -> str:
    """Put an adapter's text on one line, and shorten it."""
    line = " ".join(text[: 10 * most].split())
    return line if len(line) <= most else f"{line[:most]}..."


def _as_answer(result: object) -> Answer:
    return result if isinstance(result, Mapping) else {"value": result}


def _as_json_value(value: object) -> object:
    """Turn arrays and tuples into lists, as JSON would."""
    if isinstance(value, list | tuple):
        return list(map(_as_json_value, value))
    return value.tolist() if hasattr(value, "tolist") else value
