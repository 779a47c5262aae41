"""Compare the results and objects of commit 7226acc with those of today."""

import json
from collections.abc import Mapping, Sequence, Set
from importlib import import_module

import attrs
import numpy as np
from sklearn.base import BaseEstimator

from tests.release_1.comparing import assert_kept

PACKAGES = ("", ".data", ".sklearn", ".audit", ".conformance", ".study")
PUBLIC_CLASSES = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (import_module(f"casmi_ref{suffix}") for suffix in PACKAGES)
    for name in package.__all__
    if isinstance(getattr(package, name), type)
}
_PUBLIC_NAMES = {cls: name for name, cls in PUBLIC_CLASSES.items()}
# These keys hold wording, timings and the installation's versions, which may all change.
_FREE_KEYS = ("message", "advice", "description", "scope", "seconds", "kit")


def assert_same_results(old, new, path=""):
    """Keys and notices may be added, and messages reworded. Nothing else may change."""
    old, new = (json.loads(json.dumps(each), object_hook=_blank_free_keys) for each in (old, new))
    assert_kept(old, new, path)


def _blank_free_keys(content):
    return {key: None if key in _FREE_KEYS else value for key, value in content.items()}


def assert_same_keys(old, new):
    assert _key_paths(old) - _key_paths(new) == set()


def _key_paths(value, path=""):
    if isinstance(value, dict) and not path.endswith(".dependencies"):
        return {path}.union(*(_key_paths(part, f"{path}.{key}") for key, part in value.items()))
    if isinstance(value, list):
        return {path}.union(*(_key_paths(part, path) for part in value))
    return {path}


def describe(value):
    """Return all that an object holds as JSON values, with each field under its name."""
    if names := _field_names(value):
        fields = {name: describe(getattr(value, name)) for name in names}
        return {"class": _PUBLIC_NAMES.get(type(value)), "fields": fields}
    parts = _parts(value)
    return repr(value) if parts is None else list(map(describe, parts))


def assert_holds(description, value, path):
    """Fields may be added, and private classes renamed. Each old field must read as it did."""
    if isinstance(description, dict):
        assert isinstance(value, PUBLIC_CLASSES.get(description["class"], object)), path
        for name, field in description["fields"].items():
            assert_holds(field, getattr(value, name), f"{path}.{name}")
    elif isinstance(description, list):
        for part, held in zip(description, _parts(value), strict=True):
            assert_holds(part, held, f"{path}[]")
    else:
        assert repr(value) == description, path


def _field_names(value):
    if attrs.has(type(value)):
        names = [field.name for field in attrs.fields(type(value))]
    elif isinstance(value, BaseException):
        names = ["args"]
    elif isinstance(value, BaseEstimator):
        names = vars(value) if type(value) in _PUBLIC_NAMES else ["steps"]
    else:
        names = getattr(value, "_fields", ())
    return [name for name in names if not name.startswith("_")]


def _parts(value):
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, Set):
        return sorted(value)
    return list(value) if isinstance(value, Sequence) and not isinstance(value, str) else None
