import bz2
import datetime
import errno
import gzip
import io
import lzma
import sys
import tempfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from casmi_ref import DataError
from casmi_ref.data import Bins, ReadOptions, read_file
from casmi_ref.data.formats import stores, streams
from casmi_ref.data.formats.context import CORRECTIONS
from tests.data import writers
from tests.data.helpers import codes, notice

DAY = datetime.date(2024, 3, 15)
FRAME = pd.DataFrame(
    {
        "site": ["Île", "Bern ", None, "NA"],
        "code": ["007", "7", "7", "007"],
        "dose": [0.1 + 0.2, 1.0, np.nan, 0.3],
        "seen": [DAY, DAY, DAY, datetime.date(2024, 1, 2)],
        "y": [0, 1, 1, 0],
    }
)
TABLE = {
    "site": ["Île", "Bern", None, None],
    "code": ["007", "7", "7", "007"],
    "dose": [0.3, 1, None, 0.3],
    "seen": ["2024-03-15"] * 3 + ["2024-01-02"],
    "y": [0, 1, 1, 0],
}
WRITERS = {
    "csv": FRAME.to_csv,
    "xlsx": FRAME.to_excel,
    "parquet": lambda path: FRAME.set_axis([3, 1, 4, 9]).to_parquet(path),
    "sav": lambda path: pyreadstat.write_sav(FRAME, str(path)),
    "zsav": lambda path: pyreadstat.write_sav(FRAME, str(path), compress=True),
    "dta": lambda path: pyreadstat.write_dta(FRAME, str(path)),
    "old.dta": lambda path: pyreadstat.write_dta(
        FRAME.replace("Île", "Ile"), str(path), version=12
    ),
    **{
        name: lambda path, name=name: writers.WRITERS[name](FRAME.astype({"seen": str}), path)
        for name in ("arff", "xls", "ods", "rds")
    },
    "xpt": lambda path: pyreadstat.write_xport(FRAME, str(path)),
}


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("batch", [10, 15, 1000])
def test_every_form_gives_the_same_labels(tmp_path, monkeypatch, form, batch):
    monkeypatch.setattr(stores, "BATCH_CELLS", batch)
    WRITERS[form](path := tmp_path / f"table.{form}")
    expected = repr(TABLE).replace("Île", "Ile") if form == "old.dta" else repr(TABLE)
    assert repr(read_file(path).to_dict()) == expected
    assert set(read_file(path).corrections) <= CORRECTIONS.keys() & {"format"}
    pack = {10: gzip, 15: bz2, 1000: lzma}[batch].compress
    path.write_bytes(
        pack(gzip.decompress(path.read_bytes()) if form == "rds" else path.read_bytes())
    )
    assert repr(read_file(path).to_dict()) == expected


@pytest.mark.parametrize("form", ["xlsx", "xls", "ods", "parquet", "sav", "dta", "xpt", "rds"])
def test_a_file_cut_short_is_refused(tmp_path, read, form):
    WRITERS[form](path := tmp_path / f"table.{form}")
    with pytest.raises(DataError, match="cut short"):
        read(path.read_bytes()[: path.stat().st_size * 9 // 10 - 60])


@pytest.mark.parametrize(
    ("form", "module"),
    [("parquet", "pyarrow.parquet"), ("sav", "pyreadstat"), ("xls", "xlrd")],
)
def test_an_absent_extra_gives_the_command_to_install_it(tmp_path, monkeypatch, form, module):
    WRITERS[form](path := tmp_path / "table")
    monkeypatch.setitem(sys.modules, module, None)
    for name in ("parquet", "statistical.readstat", "workbooks.xls"):
        monkeypatch.delitem(sys.modules, f"casmi_ref.data.formats.{name}", raising=False)
    with pytest.raises(DataError, match=r'pip install "casmi-ref\[formats\]"'):
        read_file(path)


@pytest.mark.parametrize("count", [bytes(8), bytes(20), b"\xff\xff\xfb\xfe" + bytes(16)])
def test_a_sas_data_set_without_variables_is_not_called_damaged(read, count):
    start = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011") + bytes(64)
    with pytest.raises(DataError, match="The file has no columns"):
        read(start + b"\xf6" * 4 + count + b"\xf7" * 4)


def test_a_sas_data_set_is_known_by_its_signature(read):
    with pytest.raises(DataError, match="The sas7bdat file is damaged"):
        read(bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011") + bytes(64))


TYPED = [name for name in writers.WRITERS if name != "csv"]


@pytest.mark.parametrize("form", TYPED)
@pytest.mark.parametrize("decimal", [None, ","])
def test_stored_numbers_are_never_parsed_again(tmp_path, form, decimal):
    frame = pd.DataFrame({"v": [1.125, 2.375, 3, 4], "t": ["1,5", "2,5"] * 2, "w": [0.5, 1.5] * 2})
    writers.WRITERS[form](frame, path := tmp_path / f"table.{form}")
    dataset = read_file(path, ReadOptions(decimal=decimal))
    assert dataset.to_dict() == {
        "v": [1.125, 2.375, 3, 4],
        "t": [1.5, 2.5] * 2,
        "w": [0.5, 1.5] * 2,
    }


def test_a_stored_number_and_its_spelling_can_differ_in_one_column(read):
    dataset = read(writers.ods(Data=[["v", "y"], [1.125, 0], ["1.125", 1], ["2,5", 0]]))
    assert dataset.column("v") == [1.125, 1125, 2.5]
    assert dataset.corrections == ("typed_numbers",)


def test_binning_a_column_of_text_keeps_its_stored_numbers(read):
    dataset = read(writers.ods(Data=[["v", "y"], [1.125, 0], [2.375, 1], ["<0,5", 0]]))
    assert dataset.corrections == ("typed_numbers",)
    binned = Bins("v", cuts=[2]).apply(dataset)
    assert binned.column("v") == ["(-inf, 2]", "(2, inf)", "(-inf, 2]"]


@pytest.mark.parametrize("form", writers.WRITERS)
def test_empty_cells_are_told_from_missing_tokens(tmp_path, form):
    frame = pd.DataFrame({"flag": ["Y", None, "N/A", "Y"], "y": [0, 1, 1, 0]})
    writers.WRITERS[form](frame, path := tmp_path / f"table.{form}")
    assert read_file(path).empty_cells("flag").tolist() == [False, True, False, False]


def test_duplicate_names_are_told_apart_by_position(read):
    dataset = read("id,note,smoker,note ,y\n1,p,0,q,u\n2,r,1,s,v\n")
    assert dataset.names == ("id", "note@2", "smoker", "note@4", "y")
    assert notice(dataset, "duplicate_names").columns == ("note@2", "note@4")
    assert "duplicate_names" not in codes(dataset.without("note"))
    assert dataset.without("Note").names == ("id", "smoker", "y")
    with pytest.raises(DataError, match="could be 'note@2' or 'note@4'"):
        dataset.column("note")


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (b"SQLite format 3\0" + bytes(90), "SQLite"),
        (b"ARROW1\0\0" + bytes(90), "Feather"),
        (b"MATLAB 5.0 MAT-file, Platform", "MATLAB"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"**COMPRESSED** **COMPRESSED**", "CPORT"),
        (bytes(12) + b"\xc2\xea\x81\x63" + bytes(90), "catalog"),
        (b"\xc1" * 40 + b"ASCII SPSS PORT FILE", "portable"),
        (b"\x80\x05\x95" + bytes(20), "pickle"),
        (b"data.csv".ljust(257, b"\0") + b"ustar\x0000", "tar archive"),
        (b' [ {"a": 1} ]', "JSON"),
        (b"<HTML><table>", "web page"),
        (writers.archive({"table.csv": "a,y"}), "zip archive"),
        (writers.archive({"word/document.xml": ""}), "Word"),
        (writers.archive({"xl/workbook.bin": ""}), "xlsb"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named_and_not_called_damaged(read, content, what):
    with pytest.raises(DataError, match=f"The file is .*{what}.*, which cannot be read"):
        read(content)


@pytest.mark.parametrize("start", ["X", "A", "BZh9", "PAR1", "ORC", "RDX3x", "ID", "%", "@"])
def test_names_that_resemble_a_signature_are_text(read, start):
    assert read(f"{start}\nu\nv\nw\n", header_row=1).to_dict() == {start: ["u", "v", "w"]}


def test_a_closed_standard_input_is_named(monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)
    with pytest.raises(DataError, match="Standard input is closed"):
        read_file("-")


@pytest.mark.parametrize("form", ["csv", "sav"])
def test_a_failed_temporary_file_is_not_blamed_on_the_data(tmp_path, read, monkeypatch, form):
    WRITERS[form](path := tmp_path / f"table.{form}")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    monkeypatch.setattr(streams, "_IN_MEMORY", 10)
    with pytest.raises(DataError, match=r"temporary copy.*TMPDIR"):
        read(gzip.compress(path.read_bytes()))


def test_a_failing_pipe_is_named(monkeypatch):
    class Failing(io.RawIOBase):
        def readable(self):
            return True

        def readinto(self, _):
            raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(Failing())))
    with pytest.raises(DataError, match="Cannot read standard input: Input/output error"):
        read_file("-")
