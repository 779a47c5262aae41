"""Every way to change one value of a record."""

import copy
import re
from functools import reduce
from operator import getitem

_OTHER_CHOICE = {
    "stop_reason": ("no_improvement", "candidates_exhausted"),
    "missing": ("category", "pairwise"),
    "method": ("casmi", "mim"),
}


def places(value, path=()):
    """The path of each number, text, flag and null, and of each list and mapping."""
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


def neighbour(content, path):
    """A value close to the one at the path, or None if there is none."""
    return _neighbour(reduce(getitem, path, content), path[-1])


def changed(content, path):
    """A copy with the neighbour in place of the value at the path."""
    result = copy.deepcopy(content)
    reduce(getitem, path[:-1], result)[path[-1]] = neighbour(content, path)
    return result


def _neighbour(value, key):
    if key in _OTHER_CHOICE and isinstance(value, str):
        return next(choice for choice in _OTHER_CHOICE[key] if choice != value)
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return value + 1
    if isinstance(value, float):
        return value * (1 + 1e-7) if key == "p_value" and value else value + 1e-8 * max(1, value)
    if isinstance(value, str):
        if re.fullmatch("[0-9a-f]{64}", value):
            return value[::-1]
        return "1" + value if " | " in value and value[0] != " " else value + "x"
    if isinstance(value, list) and value:
        return value[:-1]
    if isinstance(value, dict) and key in ("candidates", "frequencies") and value:
        return dict(list(value.items())[1:])
    return {"tied": ["x"], "runner_up": "x", "margin": 0.0, "p_value": 0.5}.get(key)


def kind_of(path):
    """A path without its positions and features' names, such as "analyses.steps.margin"."""
    keys = [key for key in path if isinstance(key, str)]
    for mapping in ("candidates", "frequencies", "p_values", "dependencies"):
        if mapping in keys[:-1]:
            keys[-1] = "*"
    return ".".join(keys) + "[]" * isinstance(path[-1], int)
