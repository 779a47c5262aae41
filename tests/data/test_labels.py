"""Which Python values are one label, and which are missing."""

import datetime
import math
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import casmi_ref as cr
from casmi_ref.data.labels import column_values, label_key

DAY = datetime.date(2020, 1, 2)


def test_each_value_has_its_key():
    cases = [
        (" \ufeff yes \u200b ", "yes"),
        ("e\u0301", "\u00e9"),
        ("X\u00b2X", "X\u00b2X"),
        (2**70 + 1, 2**70 + 1),
        (0.1 + 0.2, 0.3),
        (0.123456789012345, 0.123456789012345),
        (-0.0, 0),
        (1 + 2**-52, 1),
        (2.0**53, 2**53),
        (-(2.0**53) + 1, -(2**53) + 1),
        (2.0**53 + 2, 9_007_199_254_740_990),  # 15 digits of 9,007,199,254,740,994
        (2.0**60, 1.15292150460685e18),
        (math.inf, math.inf),
        (np.float32(0.1), 0.1),
        (np.uint64(2**64 - 1), 2**64 - 1),
        (np.datetime64(1, "ns"), np.datetime64(1, "ns")),
        (Decimal(2**70 + 1), 2**70 + 1),
        (Decimal("0.10"), 0.1),
        (Decimal("Infinity"), math.inf),
        (pa.scalar(" yes"), "yes"),
        (pa.int8(), pa.int8()),  # pyarrow's, but no scalar
        (DAY, DAY),
    ]
    for value, key in cases:
        assert (label_key(value), type(label_key(value))) == (key, type(key)), value


def test_every_kind_of_gap_is_missing():
    gaps = [None, "", " ", math.nan, np.float32("nan"), Decimal("NaN"), Decimal("sNaN")]
    gaps += [pd.NA, pd.NaT, np.datetime64("NaT", "s"), np.ma.masked, pa.scalar(None, pa.int8())]
    assert [label_key(gap) for gap in gaps] == [None] * len(gaps)


def test_single_precision_keeps_its_meaning_in_every_container():
    values = [0.1, None]
    for column in (
        np.array(values, np.float32),
        pd.Series(values, dtype="float32"),
        pd.Series(values, dtype="float[pyarrow]"),
        pl.Series(values, dtype=pl.Float32),
        pa.array(values, pa.float32()),
        pa.chunked_array([values], pa.float32()),
    ):
        assert list(map(label_key, column_values(column))) == values, type(column)
    assert column_values(pl.Series(values, dtype=pl.Float32))[1] is None


def test_a_column_gives_plain_values_but_times_stay_times():
    for column in (np.array([7]), pd.Series([7]), pl.Series([7]), pa.array([7]), iter([7])):
        assert [(value, type(value)) for value in column_values(column)] == [(7, int)]
    for kind in (np.datetime64, np.timedelta64):
        assert [type(value) for value in column_values(np.array([kind(1, "ns")]))] == [kind]


def test_what_is_no_column_of_labels_is_refused():
    for column, cause in [
        ("ab", "A str is not a column"),
        ({1, 2}, "A set is not a column"),
        (5, "A int is not a column"),
        (np.ones((2, 1)), r"not the shape \(2, 1\)"),
        ([[1], [2]], "A list cannot be a label"),
    ]:
        with pytest.raises(cr.DataError, match=cause):
            cr.ContingencyTable.from_labels(column, [0, 1])


def test_series_are_paired_only_if_their_indexes_agree():
    x = pd.Series([0, 1], index=["a", "b"])
    assert cr.ContingencyTable.from_labels(x, x.copy()).n == 2
    assert cr.ContingencyTable.from_labels(x, np.arange(2)).n == 2
    with pytest.raises(cr.DataError, match=r"indexes differ.*y\.loc\[X\.index\]"):
        cr.ContingencyTable.from_labels(x, x[::-1])
