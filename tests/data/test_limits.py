import csv
import gzip
import io
import os
import struct
import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from casmi_ref import DataError
from casmi_ref.data import read_file
from tests.data.helpers import workbook
from tests.data.writers import WRITERS, archive, ods

TEXT = b"a,b,y\n" + b"some,long text,u\n" * 100
SHEET = workbook(Data=[["a", "b", "y"], *[["some", "long text", "u"]] * 100])
FRAME = pd.DataFrame({"a": ["some"] * 100, "b": "long text", "y": "u"})
PARQUET = FRAME.to_parquet()
MEGABYTE = 1 << 20

CAPPED = """
import re, resource, sys
import casmi_ref.data.formats.workbooks.xlsx
from casmi_ref.cli.main import main
in_use = int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1]) << 10
resource.setrlimit(resource.RLIMIT_AS, (in_use + (250 << 20),) * 2)
main(["inspect", *sys.argv[1:]])
"""


@pytest.mark.parametrize(
    ("content", "limit", "enough"),
    [
        (TEXT, "max_file_size", len(TEXT)),
        (gzip.compress(TEXT), "max_unpacked_size", len(TEXT)),
        *((content, "max_cells", 300) for content in (TEXT, SHEET, PARQUET)),
        *((content, "max_columns", 3) for content in (TEXT, SHEET, PARQUET)),
        *((content, "max_cell_length", 9) for content in (TEXT, SHEET, PARQUET)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_limit_admits_its_value_and_names_its_flag(read, content, limit, enough):
    field_limit = csv.field_size_limit()
    assert read(content, **{limit: enough}).n_rows == 100
    with pytest.raises(DataError, match=f"raise --{limit.replace('_', '-')}"):
        read(content, **{limit: enough - 1})
    assert csv.field_size_limit() == field_limit


@pytest.mark.parametrize("form", ["arff", "xls", "ods", "xpt", "sav", "dta", "rds"])
def test_the_limits_hold_in_every_format(tmp_path, read, form):
    WRITERS[form](FRAME, path := tmp_path / f"table.{form}")
    for limit, enough in [("max_cells", 300), ("max_columns", 3), ("max_cell_length", 9)]:
        assert read(path.read_bytes(), **{limit: enough}).n_rows == 100
        with pytest.raises(DataError, match=f"raise --{limit.replace('_', '-')}"):
            read(path.read_bytes(), **{limit: enough - 1})


def repeated_text(length, n_rows):
    places = pa.array(np.zeros(n_rows, np.int32))
    table = pa.table({"a": pa.DictionaryArray.from_arrays(places, ["x" * length])})
    pq.write_table(
        table, stream := io.BytesIO(), store_schema=False, dictionary_pagesize_limit=1 << 24
    )
    return stream.getvalue()


def sheet_of(row):
    with zipfile.ZipFile(io.BytesIO(SHEET)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    xml = f"<worksheet><sheetData><row>{row}</row></sheetData></worksheet>"
    return archive(parts | {"xl/worksheets/sheet1.xml": xml})


def repeats(rows, columns):
    cell = f'<table:table-cell table:number-columns-repeated="{columns}"><text:p>a</text:p>'
    row = f'<table:table-row table:number-rows-repeated="{rows}">'
    return ods(Data=[f"{row}{cell}</table:table-cell></table:table-row>"])


def long_string():
    frame = pd.DataFrame({"a": ["x" * 5000]})
    frame.to_stata(stream := io.BytesIO(), version=118, convert_strl=["a"])
    return stream.getvalue()


def spaces(n_cells):
    text = '<table:table-cell><text:p>{}<text:s text:c="6000"/>b</text:p></table:table-cell>'
    return ods(Data=[list(map(text.format, range(n_cells)))])


def counting(n_rows):
    table, stream = pa.table({"a": np.arange(n_rows)}), io.BytesIO()
    pq.write_table(table, stream, use_dictionary=False, column_encoding="DELTA_BINARY_PACKED")
    return stream.getvalue()


def with_part(name, xml):
    with zipfile.ZipFile(io.BytesIO(SHEET)) as source:
        return archive({each: source.read(each) for each in source.namelist()} | {name: xml})


def in_bzip2():
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_BZIP2) as packed:
        packed.writestr("mimetype", "opendocument.spreadsheet")
    return stream.getvalue()


DEFAULTS = f'<!DOCTYPE a [<!ATTLIST xf b CDATA "{"b" * 100_000}">]><a>{"<xf/>" * 10_000}</a>'
R_LIST = b"X\n" + struct.pack(">5i", 2, 0, 0, 19, 10**6) + struct.pack(">2i", 13, 0) * 10**6
SPARSE_ARFF = "@relation r\n" + "@attribute a real\n" * 1000 + "@data\n" + "{}\n" * 20_000
LOW = {
    "max_columns": 20_000,
    "max_cell_length": 1000,
    "max_cells": 10**7,
    "max_unpacked_size": 10**8,
}


@pytest.mark.parametrize(
    ("make", "flag"),
    [
        (lambda: repeated_text(20_000, 20_000), "--max-cell-length"),
        (lambda: repeated_text(900, 200_000), "--max-unpacked-size"),
        (lambda: sheet_of("<c><v>1</v></c>" * 1_000_000), "--max-columns"),
        (lambda: sheet_of(f"<c t='str'><v>{'a' * 40_000_000}</v></c>"), "--max-cell-length"),
        (lambda: sheet_of(f"<c r='{'A' * 40_000_000}'/>"), "--max-cell-length"),
        (lambda: repeats(1, 10**9), "--max-columns"),
        (lambda: repeats(10**6, 10**4), "--max-cells"),
        (long_string, "--max-cell-length"),
        (lambda: SPARSE_ARFF, "--max-cells"),
        (lambda: spaces(10_000), "--max-unpacked-size"),
        (lambda: with_part("xl/styles.xml", DEFAULTS), "XML entities or defaults"),
        (in_bzip2, "compression that no workbook has"),
    ],
)
def test_small_files_of_huge_tables_are_refused_before_the_memory_is_spent(read, make, flag):
    content = make()
    read(SHEET), read(PARQUET)  # What importing allocates does not count.
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match=flag):
            read(content, **LOW)
        assert tracemalloc.get_traced_memory()[1] < 25 * MEGABYTE
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "make",
    [
        lambda: counting(10**6),
        lambda: gzip.compress(R_LIST),
        lambda: with_part("xl/sharedStrings.xml", f"<sst>{'<si/>' * 200_000}</sst>"),
        lambda: with_part("xl/styles.xml", f"<cellXfs>{'<xf/>' * 200_000}</cellXfs>"),
        lambda: ods(Data=["<table:table/>" * 200_000]),
    ],
)
def test_a_small_file_cannot_stand_for_countless_values(read, make):
    with pytest.raises(DataError, match="--max-unpacked-size"):
        read(make(), max_unpacked_size=10**7)


def huge_file(path):
    path.touch()
    os.truncate(path, 3_000_000_000)


def packed(unit, megabytes):
    member = gzip.compress(unit * (MEGABYTE // len(unit)))
    return lambda path: path.write_bytes(member * megabytes)


def swollen_workbook(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.getinfo("xl/workbook.xml").file_size = 3_000_000_000


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on address space")
@pytest.mark.parametrize(
    ("write", "flags", "message"),
    [
        (huge_file, [], "--max-file-size"),
        (packed(b"1,2\n", 3000), ["--max-unpacked-size", "300M"], "--max-unpacked-size"),
        (packed(b"1,2\n", 300), ["--max-cells", "20M"], "--max-cells"),
        (packed(b"a", 260), [], "--max-cell-length"),
        (packed(b"a,", 30), [], "--max-columns"),
        (swollen_workbook, [], "--max-unpacked-size"),
    ],
)
def test_files_past_a_limit_are_refused_under_a_memory_cap(tmp_path, write, flags, message):
    write(path := tmp_path / "large")
    command = [sys.executable, "-c", CAPPED, path, *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    path.unlink()
    assert done.returncode == 2, done.stderr
    assert message in done.stderr


def test_memory_grows_by_a_few_bytes_a_cell(tmp_path):
    def peak(n_rows):
        path = tmp_path / "wide.csv"
        header = ",".join(f"c{index}" for index in range(100))
        path.write_text(header + "\n" + (",".join(["some text"] * 100) + "\n") * n_rows)
        tracemalloc.start()
        try:
            assert read_file(path).n_rows == n_rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(8000) - peak(2000) < 3 * 6000 * 100
