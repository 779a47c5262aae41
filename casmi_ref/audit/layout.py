"""JSON laid out for reading and for line-by-line comparison."""

import json
from functools import partial
from typing import Any

_LONGEST_LINE = 200
_inline = partial(json.dumps, allow_nan=False)


def json_text(content: Any) -> str:
    """Strict JSON in ASCII, with each short value, such as one feature's test, on one line."""
    return _laid_out(content, "") + "\n"


def _laid_out(value: Any, indent: str) -> str:
    line = _inline(value)
    if len(line) <= _LONGEST_LINE or not isinstance(value, dict | list):
        return line
    deeper = indent + " "
    if isinstance(value, dict):
        items = [f"{_inline(key)}: {_laid_out(each, deeper)}" for key, each in value.items()]
    elif all(isinstance(each, int) for each in value):
        return line
    else:
        items = [_laid_out(each, deeper) for each in value]
    body = ",\n".join(deeper + item for item in items)
    return f"{line[0]}\n{body}\n{indent}{line[-1]}"
