"""Compare what an earlier release stored with what this one gives."""

import gzip
import json

import attrs
import pytest
from scipy.special import stdtrit

from tests.release_1.freeze import FOLDER, library_arithmetic

FROZEN = json.loads(gzip.decompress((FOLDER / "results.json.gz").read_bytes()))
# Another build of numpy, scipy or the C library may round a logarithm or a tail otherwise.
SAME_LIBRARIES = library_arithmetic() == FROZEN["library_arithmetic"]
# Older versions of scipy give fewer digits of Student's quantile, so with those, the bounds that
# rest on it cannot be compared with the frozen ones. The oracle's tests still check them.
SAME_QUANTILES = stdtrit(239, 0.95) == 1.651254165279579
BOUNDS = ("validation.low", "methods[].low", "difference_low", "difference_high")


def assert_kept(old, new, path=""):
    """Keys and notices may be added, and notices reworded. Nothing else may change."""
    if path.endswith(BOUNDS) and not SAME_QUANTILES:
        return
    if path.endswith(".notices"):
        assert {each["code"] for each in old} <= {each["code"] for each in new}, path
    elif isinstance(old, dict):
        assert [key for key in new if key in old] == list(old), path
        for key in old:
            assert_kept(old[key], new[key], f"{path}.{key}")
    elif isinstance(old, list):
        for before, after in zip(old, new, strict=True):
            assert_kept(before, after, f"{path}[]")
    elif isinstance(old, float) and not SAME_LIBRARIES:
        assert new == pytest.approx(old, rel=1e-12, abs=1e-14), path
    else:
        assert repr(new) == repr(old), path


def assert_whole(value):
    """Every field can be read, the ones added since included."""
    if attrs.has(type(value)):
        value = [getattr(value, field.name) for field in attrs.fields(type(value))]
    if isinstance(value, dict):
        value = list(value.values())
    for part in value if isinstance(value, list | tuple) else ():
        assert_whole(part)
