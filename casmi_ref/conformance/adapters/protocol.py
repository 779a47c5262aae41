"""Requests and replies, as lines of JSON or as calls of a Python function."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Literal

from attrs import frozen

from casmi_ref.conformance.vectors.cases import Case

PROTOCOL_VERSION = 1
STRAY_OUTPUT = " Send other output to standard error."

AdapterFunction = Callable[[str, dict[str, Any]], Any]
ReplyKind = Literal["result", "error", "unsupported", "crash", "timeout", "invalid", "not_run"]


@frozen
class Reply:
    """What came back for one case. The first three kinds are the adapter's own word."""

    kind: ReplyKind
    result: Mapping[str, Any] | None = None
    message: str = ""
    implementation: str = ""

    @property
    def is_broken(self) -> bool:
        """Whether the adapter failed to keep to the protocol."""
        return self.kind not in ("result", "error", "unsupported")


Ask = Callable[[Case], Reply]


def request_line(case: Case) -> bytes:
    """The question, without its answer."""
    request = {"id": case.id, "operation": case.operation, "input": case.input}
    return json.dumps({"protocol": PROTOCOL_VERSION, **request}).encode() + b"\n"


def parse_reply(line: bytes, case_id: str) -> Reply:
    """The reply that a line of an adapter's output holds, or what is wrong with the line."""
    text = line.decode("utf-8-sig", errors="replace").strip()
    with suppress(ValueError, RecursionError):
        if isinstance(content := json.loads(text), dict):
            return _reply_in(content, case_id)
    message = f"Not a JSON object: {excerpt(text)!r}.{STRAY_OUTPUT}"
    return Reply("invalid", message=message)


def _reply_in(content: dict[str, Any], case_id: str) -> Reply:
    if content.get("id") == [case_id]:
        advice = "In R, give toJSON auto_unbox = TRUE."
        return Reply("invalid", message=f"The reply's id is a list of one, not text. {advice}")
    if content.get("id") != case_id:
        message = f"The reply's id is {excerpt(repr(content.get('id')))}. Echo the request's id."
        return Reply("invalid", message=message)
    name = excerpt(str(content.get("implementation") or ""))
    # Typed languages write every key, with null or false for those not in use.
    used = [key for key, value in content.items() if value is not None and value is not False]
    match [key for key in used if key in ("result", "error", "unsupported")]:
        case ["result"]:
            return Reply("result", _fields(content["result"]), implementation=name)
        case ["error"]:
            return Reply("error", None, excerpt(str(content["error"])), name)
        case ["unsupported"]:
            return Reply("unsupported", None, excerpt(str(content["unsupported"])), name)
        case [] if content.get("result", ...) is None:  # JSON has no NaN, so writers send null.
            return Reply("result", {"value": None}, implementation=name)
    return Reply("invalid", message="A reply needs exactly one of result, error and unsupported.")


def call_function(function: AdapterFunction, case: Case) -> Reply:
    """Ask a Python function: ValueError refuses the input, NotImplementedError the operation."""
    inputs = json.loads(request_line(case))["input"]  # a copy, which the function may alter
    try:
        result = function(case.operation, inputs)
    except NotImplementedError as error:
        return Reply("unsupported", message=excerpt(str(error)))
    except ValueError as error:
        return Reply("error", message=excerpt(str(error)))
    except (Exception, SystemExit) as error:  # noqa: BLE001 - its crash is a result, not ours
        return Reply("crash", message=excerpt(f"{type(error).__name__}: {error}"))
    if result is None or result is NotImplemented:
        return Reply("unsupported", message=f"The function returned {result}.")
    return Reply("result", {name: _plain(value) for name, value in _fields(result).items()})


def excerpt(text: str, most: int = 300) -> str:
    """An adapter's text on one line, cut short."""
    line = " ".join(text[: 10 * most].split())
    return line if len(line) <= most else f"{line[:most]}..."


def _fields(result: Any) -> Mapping[str, Any]:
    return result if isinstance(result, Mapping) else {"value": result}


def _plain(value: Any) -> Any:
    """Arrays and tuples as the lists that JSON would have made of them."""
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value
