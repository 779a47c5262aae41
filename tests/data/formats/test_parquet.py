import datetime
import io
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from casmi_ref import DataError
from casmi_ref.data import read_file
from tests.data.helpers import codes


def saved(array, **keywords):
    pq.write_table(pa.table({"a": array}), stream := io.BytesIO(), **keywords)
    return stream.getvalue()


def test_parquet_types_become_labels(tmp_path):
    columns = {
        "big": (pa.array([2**63 - 1, None]), [2**63 - 1, None]),
        "single": (pa.array([0.1, None], pa.float32()), [0.1, None]),
        "truth": (pa.array([True, False]), ["TRUE", "FALSE"]),
        "money": (pa.array([Decimal("1.50"), Decimal("2.00")]), [1.5, 2]),
        "kind": (pa.array(["b", None]).dictionary_encode(), ["b", None]),
        "nothing": (pa.nulls(2), [None, None]),
    }
    pq.write_table(pa.table({k: v[0] for k, v in columns.items()}), path := tmp_path / "t")
    assert read_file(path).to_dict() == {name: pair[1] for name, pair in columns.items()}
    pq.write_table(pa.table({"tags": [[1], [2]]}), path)
    with pytest.raises(DataError, match="'tags' holds lists"):
        read_file(path)


@pytest.mark.skipif(not hasattr(pa, "decimal32"), reason="this pyarrow lacks the newer types")
def test_newer_types_are_read(read):
    key = uuid.UUID(int=7)
    assert read(saved(pa.array([key.bytes, None], pa.uuid()))).column("a") == [str(key), None]
    assert read(saved(pa.array(['{"k": 1}'], pa.json_()))).column("a") == ['{"k": 1}']
    assert read(saved(pa.array([Decimal("1.125")], pa.decimal32(5, 3)))).column("a") == [1.125]


def test_periods_are_their_stored_numbers_whether_or_not_pandas_registered_the_type(read):
    frame = pd.DataFrame({"month": pd.period_range("1970-02", periods=2, freq="M")})
    assert read(frame.to_parquet()).column("month") == [1, 2]


def test_a_named_index_goes_first(read):
    frame = pd.DataFrame({"id": ["p", "q"], "a": [1, 2], "y": [0, 1]})
    dataset = read(frame.set_index("id").to_parquet())
    assert dataset.names == ("id", "a", "y")
    assert (codes(dataset), dataset.corrections) == (["named_index"], ("named_index",))


@pytest.mark.parametrize(
    "array",
    [
        pa.array([1, 3_000_000], pa.date32()),
        pa.array([1, 2], pa.time64("ns")),
        pa.array([0, 10**18], pa.timestamp("ms")),
    ],
    ids=str,
)
def test_times_that_python_cannot_hold_stay_apart(read, array):
    assert len(set(read(saved(array)).column("a"))) == 2


def test_far_timestamps_of_spark_do_not_wrap_around(read):
    array = pa.array([datetime.datetime(9999, 12, 31), datetime.datetime(2024, 1, 2, 3)])
    dataset = read(saved(array, use_deprecated_int96_timestamps=True, store_schema=False))
    assert dataset.column("a") == ["9999-12-31", "2024-01-02 03:00:00"]


def test_half_precision_is_not_widened(read):
    assert read(saved(pa.array(np.float16([0.2, 1])))).column("a") == [0.2, 1]


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_text_in_any_encoding_and_several_row_groups(read, encoding):
    values = ["p", None, "q", "p", "r"]
    content = saved(
        pa.array(values), use_dictionary=False, column_encoding=encoding, row_group_size=2
    )
    assert read(content).column("a") == values


def test_a_page_that_fails_its_checksum_is_damaged(read):
    content = saved(pa.array(["mild", "none"]), compression="none", write_page_checksum=True)
    with pytest.raises(DataError, match="damaged"):
        read(content.replace(b"mild", b"wild", 1))


def test_duplicate_names_keep_their_own_columns(read):
    pq.write_table(pa.table([[1, 2], ["p", "q"]], names=["a", "a"]), stream := io.BytesIO())
    assert read(stream.getvalue()).to_dict() == {"a@1": [1, 2], "a@2": ["p", "q"]}
