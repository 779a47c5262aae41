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


def extension(values, name, details=""):
    """A file as it reads where the extension type is not registered, whatever pandas has done."""
    metadata = {"ARROW:extension:name": name, "ARROW:extension:metadata": details}
    field = pa.field("a", values.type, metadata=metadata)
    pq.write_table(pa.table([values], schema=pa.schema([field])), stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    ("frequency", "label"),
    [
        ("M", "2021-02"),
        ("2M", "2021-02"),
        ("Q", "2021Q1"),
        ("Q-JAN", "2022Q1"),
        ("Y", 2021),
        ("W", "2021-02-01/2021-02-07"),
        ("D", "2021-02-03"),
        ("h", "2021-02-03 04:00:00"),
        ("15min", "2021-02-03 04:05:00"),
        ("ms", "2021-02-03 04:05:06.007"),
    ],
)
def test_periods_are_spelled(read, frequency, label):
    frame = pd.DataFrame({"a": pd.PeriodIndex(["2021-02-03 04:05:06.007", None], freq=frequency)})
    dataset = read(frame.to_parquet())
    assert (dataset.column("a"), dataset.corrections) == ([label, None], ("arrow_types",))


@pytest.mark.parametrize(("frequency", "label"), [("A-DEC", 1972), ("H", "1970-01-01 02:00:00")])
def test_periods_of_older_pandas_are_spelled(read, frequency, label):
    content = extension(pa.array([2]), "pandas.period", f'{{"freq": "{frequency}"}}')
    assert read(content).column("a") == [label]


def test_truth_values_of_one_byte(read):
    content = extension(pa.array([0, 1, 2, None], pa.int8()), "arrow.bool8")
    assert read(content).column("a") == ["FALSE", "TRUE", "TRUE", None]


def test_an_unknown_extension_type_gets_a_notice(read):
    dataset = read(extension(pa.array([7, 8]), "clinic.ward"))
    assert (dataset.column("a"), codes(dataset)) == ([7, 8], ["unknown_type"])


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
