import datetime
import gzip
import io
import sys
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from casmi_ref import DataError
from casmi_ref.data import read_file
from casmi_ref.data.formats.shared import stores
from tests.data.helpers import codes, notice, workbook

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
    "xpt": lambda path: pyreadstat.write_xport(FRAME, str(path)),
}
ROWS = [["a", "y"], [1, "u"], [2, "v"], [1, "u"]]


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("batch", [10, 15, 1000])
def test_every_form_gives_the_same_labels(tmp_path, monkeypatch, form, batch):
    monkeypatch.setattr(stores, "BATCH_CELLS", batch)
    WRITERS[form](path := tmp_path / f"table.{form}")
    expected = repr(TABLE).replace("Île", "Ile") if form == "old.dta" else repr(TABLE)
    assert repr(read_file(path).to_dict()) == expected
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert repr(read_file(path).to_dict()) == expected


@pytest.mark.parametrize("form", ["xlsx", "parquet", "sav", "dta"])
def test_a_file_cut_short_is_refused(tmp_path, read, form):
    WRITERS[form](path := tmp_path / f"table.{form}")
    with pytest.raises(DataError, match="damaged"):
        read(path.read_bytes()[: path.stat().st_size * 9 // 10 - 60])


@pytest.mark.parametrize(
    ("form", "module"), [("parquet", "pyarrow.parquet"), ("sav", "pyreadstat")]
)
def test_an_absent_extra_gives_the_command_to_install_it(tmp_path, monkeypatch, form, module):
    WRITERS[form](path := tmp_path / "table")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(DataError, match=r'pip install "casmi-ref\[formats\]"'):
        read_file(path)


def test_a_sas_data_set_is_known_by_its_signature(read):
    with pytest.raises(DataError, match="The sas7bdat file is damaged"):
        read(bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011") + bytes(64))


def test_declared_missing_values_are_missing_unless_na_is_given(tmp_path, read):
    frame, path = pd.DataFrame({"a": [1, 99, 2], "y": [0, 1, 0]}), tmp_path / "coded.sav"
    pyreadstat.write_sav(frame, str(path), missing_ranges={"a": [99]})
    assert read_file(path).column("a") == [1, None, 2]
    assert notice(read_file(path), "declared_missing").detail == "Counts: '99' 1."
    assert read(path.read_bytes(), na=[""]).column("a") == [1, 99, 2]
    frame["a"] = [1, "a", 2]
    pyreadstat.write_dta(frame, str(path), missing_user_values={"a": ["a"]})
    assert read_file(path).column("a") == [1, None, 2]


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


def test_the_first_sheet_with_a_table_is_read(read):
    content = workbook(Cover=[["Study 3"]], Empty=[], Data=ROWS, More=[["b", "z"], *ROWS[1:]])
    assert read(content).names == ("a", "y")
    assert "Cover, More" in notice(read(content), "several_sheets").summary
    assert read(content, sheet="more").names == read(content, sheet="4").names == ("b", "z")
    with pytest.raises(DataError, match="Did you mean 'Data'"):
        read(content, sheet="Date")


def test_a_table_may_start_anywhere_on_a_sheet(read):
    rows = [["Study 3"], [], *([None, None, *row] for row in ROWS), [], [None, None, 2]]
    assert read(workbook(Data=rows)).to_dict() == {"a": [1, 2, 1, 2], "y": ["u", "v", "u", None]}


def test_a_cell_beyond_the_header_is_refused(read):
    with pytest.raises(DataError, match="Row 5 has 4 cells"):
        read(workbook(Data=[*ROWS, [1, "u", None, "check this"]]))


def test_error_cells_are_not_blanked(read):
    dataset = read(workbook(Data=[*ROWS, ["#DIV/0!", "u"], ["#N/A", "v"]]))
    assert dataset.column("a")[-2:] == ["#DIV/0!", None]
    assert "error_cells" in codes(dataset)


def test_a_line_break_is_the_same_as_in_text(read):
    assert read(workbook(Data=[*ROWS, ["p_x000D_\nq", "u"]])).column("a")[-1] == "p\nq"


def test_a_formula_without_a_value_is_refused(read):
    with pytest.raises(DataError, match="Cell A5 holds a formula"):
        read(workbook(Data=[*ROWS, ["=A2+1", "u"]]))


def rewritten(content, old, new):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(stream, "w") as copy:
        assert old in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    return stream.getvalue()


def test_a_calculated_formula_gives_its_value(read):
    content = rewritten(workbook(Data=[*ROWS, [77, "u"]]), b"<v>77", b"<f>A2+76</f><v>77")
    assert read(content).column("a") == [1, 2, 1, 77]


def test_wrongly_declared_dimensions_lose_no_cells(read):
    content = rewritten(workbook(Data=ROWS), b'ref="A1:B4"', b'ref="A1:A2"')
    assert read(content).to_dict() == {"a": [1, 2, 1], "y": ["u", "v", "u"]}


def test_merged_and_hidden_cells_get_a_notice(read):
    def edit(book):
        book["Data"].merge_cells("A2:A3")
        book["Data"].row_dimensions[4].hidden = True

    assert {"merged_cells", "hidden_cells"} <= set(codes(read(workbook(edit, Data=ROWS))))


@pytest.mark.parametrize(
    ("cells", "is_due"),
    [("A1:B1", False), ("A8:B8", False), ("C1:C3", False), ("A3:A4", True), ("A6:B6", True)],
)
def test_merged_titles_and_notes_that_are_skipped_get_no_notice(read, cells, is_due):
    rows = [["Study 3"], [], *ROWS, [], ["Source: registry"]]
    content = workbook(lambda book: book["Data"].merge_cells(cells), Data=rows)
    assert ("merged_cells" in codes(read(content, header_row=3))) == is_due


def test_declared_missing_values_are_counted_once_and_named_if_na_keeps_them(tmp_path, read):
    frame = pd.DataFrame({"a": [1, 999, 999, 998], "b": [9, np.nan, 1, 1]})
    ranges = {"a": [{"lo": 998, "hi": 999}], "b": [9]}
    pyreadstat.write_sav(frame, str(path := tmp_path / "coded.sav"), missing_ranges=ranges)
    empty = notice(read_file(path), "missing_values")
    assert (empty.columns, empty.detail) == (("b",), "Counts: empty 1.")
    dataset = read(path.read_bytes(), na=["998.0", "9"])
    assert dataset.column("a") == [1, 999, 999, None]
    assert notice(dataset, "possible_missing").detail == "In a: '999'."
    assert codes(read(path.read_bytes(), na=["998", "999", "9"])) == ["missing_values"]
