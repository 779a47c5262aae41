"""Every way to edit one place of a record."""

import copy
import re
from functools import reduce
from operator import getitem

_OTHER_CHOICE = {
    "stop_reason": ("no_improvement", "candidates_exhausted"),
    "missing": ("category", "pairwise"),
    "method": ("casmi", "mim"),
    "reason": ("excluded", "date"),
}
_BY_NAME = ("candidates", "frequencies", "p_values", "dependencies", "missing_cells")
FORGED = "forged"


def places(value, path=()):
    """The path of each number, text, flag and null, and of each list and mapping."""
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


def edited(content, path, edit):
    """A copy with one of EDITS made at the path, or None if that would change nothing."""
    result = copy.deepcopy(content)
    EDITS[edit](reduce(getitem, path[:-1], result), path[-1])
    return None if result == content else result


def _change(parent, key):
    parent[key] = _neighbour(parent[key], key)


def _delete(parent, key):
    del parent[key]


def _empty(parent, key):
    parent[key] = type(parent[key])()


def _add(parent, key):
    value = parent[key]
    if isinstance(value, dict):
        value[FORGED] = next(iter(value.values()), FORGED)
    elif isinstance(value, list):
        last = value[-1] if value else FORGED
        renamed = {x: FORGED for x in ("name", "code") if isinstance(last, dict) and x in last}
        value.append(last | renamed if renamed else last)
    elif value is None:
        parent[key] = FORGED


def _rename(parent, key):
    if isinstance(parent, dict):
        parent[FORGED] = parent.pop(key)


def _reverse(parent, key):
    if isinstance(parent[key], list):
        parent[key].reverse()


EDITS = {
    "change": _change,
    "delete": _delete,
    "empty": _empty,
    "add": _add,
    "rename": _rename,
    "reverse": _reverse,
}


def _neighbour(value, key):
    if isinstance(value, str):
        return _other_text(value, key)
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return value + 1
    if isinstance(value, float):
        return value * (1 + 1e-7) if key == "p_value" and value else value + 1e-8 * max(1, value)
    if value is None:
        return {"runner_up": "x", "margin": 0.0, "p_value": 0.5}.get(key, 2)
    return value


def _other_text(value, key):
    if value in ("missing_outcome", "outcome_na", "outcome_code", "outcome_regrouped"):
        return "missing_outcome" if value != "missing_outcome" else "outcome_code"
    if value in ("width", "frequency"):
        return "width" if value == "frequency" else "frequency"
    if key in _OTHER_CHOICE:
        return next(choice for choice in _OTHER_CHOICE[key] if choice != value)
    if re.fullmatch("[0-9a-f]{16,64}", value):
        return value[::-1]
    return "1" + value if " | " in value and value[0] != " " else value + FORGED


def kind_of(content, path):
    """A path without its positions and features' names, such as "analyses.steps.margin".

    A decision's name and a notice's code stand for their positions.
    """
    keys, value = [], content
    for key in path:
        value = value[key]
        if isinstance(key, str):
            keys.append("*" if keys and keys[-1] in _BY_NAME else key)
        elif isinstance(value, dict) and (name := value.get("name", value.get("code"))):
            keys.append(name)
    return ".".join(keys) + "[]" * isinstance(path[-1], int)
