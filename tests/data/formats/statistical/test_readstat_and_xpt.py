"""SAS, SPSS and Stata files."""

import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from casmi_ref import DataError
from casmi_ref.data import Bins, Preparation, read_file
from casmi_ref.data.formats import stores
from casmi_ref.data.formats.context import FormerlyMisreadError
from casmi_ref.data.formats.statistical import readstat
from tests.data.helpers import codes, notice

WRITE = {"xpt": pyreadstat.write_xport, "sav": pyreadstat.write_sav, "dta": pyreadstat.write_dta}
LIBRARY_HEADER = 240
HOUR, DAY = 3600, 86400


@pytest.fixture
def saved(tmp_path):
    """The bytes that pyreadstat writes."""

    def write(form, columns, **keywords):
        WRITE[form](pd.DataFrame(columns), str(tmp_path / "saved"), **keywords)
        return (tmp_path / "saved").read_bytes()

    return write


def test_declared_missing_values_are_missing_unless_na_is_given(tmp_path, read):
    frame, path = pd.DataFrame({"a": [1, 99, 2], "y": [0, 1, 0]}), tmp_path / "coded.sav"
    pyreadstat.write_sav(frame, str(path), missing_ranges={"a": [99]})
    assert read_file(path).column("a") == [1, None, 2]
    assert notice(read_file(path), "declared_missing").detail == "Counts: '99' 1."
    assert read(path.read_bytes(), na=[""]).column("a") == [1, 99, 2]
    frame["a"] = [1, "a", 2]
    pyreadstat.write_dta(frame, str(path), missing_user_values={"a": ["a"]})
    assert read_file(path).column("a") == [1, None, 2]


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


@pytest.mark.parametrize("version", [5, 8])
@pytest.mark.parametrize("start", [0, LIBRARY_HEADER])
def test_each_member_of_a_transport_file_is_a_table(saved, read, version, start):
    first, second = {"A": [1, 2, 3], "Y": ["u", "v", "u"]}, {"B": ["p", "q"], "Z": [0.5, 1]}
    content = saved("xpt", first, table_name="DM", file_format_version=version)
    content += saved("xpt", second, table_name="AE", file_format_version=version)[start:]
    dataset = read(content)
    assert (dataset.to_dict(), dataset.corrections) == (first, ("members",))
    assert "member DM, and not AE" in notice(dataset, "several_sheets").summary
    assert read(content, sheet="ae").to_dict() == read(content, sheet="2").to_dict() == second


@pytest.mark.parametrize("lost", [1, 24, 80, 160, 2480])
def test_a_transport_file_that_is_cut_short_is_refused(saved, read, lost):
    content = saved("xpt", dict.fromkeys("ABY", range(1, 101)), file_format_version=5)
    with pytest.raises(DataError, match="cut short") as refusal:
        read(content[:-lost])
    assert isinstance(refusal.value, FormerlyMisreadError) == (lost < 2480)


def test_a_cut_between_rows_is_found_where_the_file_counts_them(saved, read):
    content = saved("xpt", {"A": range(1, 101)}, file_format_version=8)
    count = content.index(b"OBSV8   HEADER RECORD!!!!!!!") + 28
    content = content[:count] + b"%15d" % 100 + content[count + 15 :]
    assert read(content).n_rows == 100
    with pytest.raises(DataError, match="90 of its 100 rows"):
        read(content[:-80])


@given(st.lists(st.binary(min_size=7, max_size=7), min_size=10, max_size=10), st.integers(1, 255))
def test_ibm_numbers_are_read_as_pyreadstat_reads_them(tmp_path_factory, fractions, first):
    path = tmp_path_factory.getbasetemp() / "numbers.xpt"
    pyreadstat.write_xport(pd.DataFrame({"A": np.ones(10)}), str(path), file_format_version=5)
    numbers = (bytes([first, max(each[0], 16)]) + each[1:] for each in fractions)
    path.write_bytes(path.read_bytes()[:-80] + b"".join(numbers))
    expected = pyreadstat.read_xport(str(path))[0]["A"].tolist()
    if path.read_bytes()[-8:] != b" " * 8:
        assert read_file(path).column("A") == pytest.approx(expected, rel=1e-14, abs=0)


def test_special_missing_values_of_a_transport_file_are_not_empty(saved, read):
    content = saved("xpt", {"A": [1, np.nan, np.nan], "Y": [1, 2, 3]}, file_format_version=5)
    content = content.replace(b"." + bytes(7), b"R" + bytes(7), 1)
    assert read(content).column("A") == read(content, na=["9"]).column("A") == [1, None, None]
    assert read(content).empty_cells("A").tolist() == [False, False, True]


def test_long_names_and_labels_of_a_transport_file(saved, read):
    labels = {"systolic_pressure": "Systolic pressure " * 4 + "at rest", "y": "Died"}
    dataset = read(saved("xpt", dict.fromkeys(labels, (1, 2)), column_labels=labels))
    assert dataset.variable_labels == labels


@pytest.mark.parametrize(
    ("form", "shown", "unit"),
    [("sav", "TIME8", 1), ("sav", "DTIME11", 1), ("xpt", "TIME8.", 1), ("dta", "%tcHH:MM", 1000)],
)
def test_durations_stay_apart_and_times_of_day_are_spelled(saved, read, form, shown, unit):
    hours = {"stay": np.array([6.0, 30]), "back": np.array([-18.0, 6]), "at": np.array([6.0, 23.5])}
    stored = {name: values * HOUR * unit for name, values in hours.items()}
    dataset = read(saved(form, stored, variable_format=dict.fromkeys(hours, shown)))
    assert dataset.to_dict() == {
        "stay": stored["stay"].tolist(),
        "back": stored["back"].tolist(),
        "at": ["06:00:00", "23:30:00"],
    }
    assert notice(dataset, "times_as_numbers").columns == ("stay", "back")
    assert dataset.corrections == ("times",)


@pytest.mark.parametrize(
    ("form", "shown", "stored", "labels"),
    [
        ("sav", "DATE11", [DAY, 9e12], [DAY, 9e12]),
        ("sav", "DATE11", [DAY, DAY + HOUR], ["1582-10-15", "1582-10-15 01:00:00"]),
        ("xpt", "DTDATE9.", [0.0, 366 * DAY], ["1960-01-01", "1961-01-01"]),
        ("dta", "%td", [1.0, 4e6], [1, 4e6]),
    ],
)
def test_no_date_is_lost_or_called_damage(saved, read, form, shown, stored, labels):
    dataset = read(saved(form, {"seen": stored}, variable_format={"seen": shown}))
    assert (dataset.column("seen"), dataset.corrections) == (labels, ("times",))


def test_single_precision_is_not_widened(tmp_path):
    frame = pd.DataFrame({"dose": np.float32([0.1, 0.2, 0.3]), "y": [0, 0, 1]})
    frame.to_stata(path := tmp_path / "table.dta", write_index=False)
    dataset = read_file(path)
    assert (dataset.column("dose"), dataset.corrections) == ([0.1, 0.2, 0.3], ("single_precision",))
    assert Bins("dose", cuts=[0.2]).apply(dataset).column("dose")[1] == "(-inf, 0.2]"


@pytest.mark.parametrize("form", WRITE)
def test_text_in_another_encoding(saved, read, form):
    content = saved(form, {"dx": ["mQnQse", "flu"], "y": [0, 1]}).replace(b"QnQ", b"\xe9n\xe8")
    assert read(content).column("dx") == ["ménèse", "flu"]
    assert codes(read(content)) == ["guessed_encoding"]
    for name in ("latin-1", "latin_1", "cp1252", "mac_cyrillic"):
        assert read(content, encoding=name).column("dx")[0] == b"m\xe9n\xe8se".decode(name)
    with pytest.raises(DataError, match=r"column.*not valid ascii.*--encoding"):
        read(content, encoding="ascii")


def test_mixed_encodings_are_refused_with_their_column(saved, read):
    content = saved("xpt", {"dx": ["né", "nQQ"], "y": [0, 1]}).replace(b"nQQ", b"n\xe9e")
    with pytest.raises(DataError, match="column 'dx' is not valid utf-8"):
        read(content)


@pytest.mark.parametrize("form", ["sav", "dta"])
def test_labels_are_kept_beside_the_codes(saved, read, form):
    meanings = {"q1": {1: "yes", 2: "no", 3: "never seen"}}
    dataset = read(
        saved(
            form,
            {"q1": [1, 2, 1], "y": [0, 1, 0]},
            column_labels={"q1": "Smoker"},
            variable_value_labels=meanings,
        )
    )
    assert dataset.column("q1") == [1, 2, 1]
    assert dataset.variable_labels == {"q1": "Smoker"}
    assert dataset.value_labels == {"q1": {1: "yes", 2: "no"}}
    assert Bins("q1", cuts=[1]).apply(dataset).value_labels == {}


def test_weighted_cases_get_a_notice(saved, read):
    content = saved("sav", {"n": [5, 7], "y": [0, 1]})
    assert codes(read(content)) == []
    assert codes(read(content[:76] + struct.pack("<i", 1) + content[80:])) == ["declared_weights"]


def test_a_file_that_does_not_count_its_rows_is_read_some_columns_at_a_time(
    saved, read, monkeypatch
):
    monkeypatch.setattr(readstat, "_COLUMNS_AT_ONCE", 2)
    monkeypatch.setattr(stores, "BATCH_CELLS", 10)
    table = {name: [n, n + 1, 0, n] for n, name in enumerate("abcdy")}
    content = saved("sav", table, row_compress=True)
    assert read(content[:80] + struct.pack("<i", -1) + content[84:]).to_dict() == table


@pytest.mark.parametrize(
    ("form", "shown"),
    [
        *[("dta", f) for f in ("%tdnn/dd/CCYY", "%-td", "%dD_m_Y", "%tm", "%tcDDmonCCYY_HH:MM")],
        *[("xpt", f) for f in ("MONYY7.", "WORDDATE18.", "NLDATE20.", "E8601DZ20.", "DTYEAR4.")],
        *[("sav", f) for f in ("MOYR8", "QYR8", "WKYR10")],
    ],
)
def test_dates_under_rarer_formats_keep_their_numbers_with_a_notice(saved, read, form, shown):
    formats = {"seen": shown, "usual": {"dta": "%td", "xpt": "DATE9.", "sav": "DATE11"}[form]}
    columns = {"seen": [366.0], "usual": [0.0], "plain": [366.0]}
    dataset = read(saved(form, columns, variable_format=formats))
    assert (dataset.column("seen"), dataset.corrections) == ([366], ())
    assert notice(dataset, "times_as_numbers").columns == ("seen",)


@pytest.mark.parametrize("form", [*WRITE, "parquet", "arff"])
def test_auto_does_not_bin_codes_that_the_file_types_as_text(saved, read, form):
    numbers = [701 + row % 10 for row in range(60)]
    columns = {"pooled": list(map(str, numbers)), "dose": numbers, "y": [0, 1] * 30}
    if form == "arff":
        content = "@relation r\n@attribute pooled string\n@attribute dose real\n@attribute y real\n"
        content += "@data\n" + "".join(f"{n},{n},{n % 2}\n" for n in numbers)
    else:
        content = saved(form, columns) if form in WRITE else pd.DataFrame(columns).to_parquet()
    (prepared,) = Preparation(auto=True).apply(read(content))
    assert [each.action for each in prepared.treatments] == ["kept", "binned", "kept"]
