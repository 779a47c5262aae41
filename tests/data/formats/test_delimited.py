import csv
import gzip
import hashlib
import io
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from casmi_ref import DataError, ParameterError
from casmi_ref.data import ReadOptions, Source, example, read_file
from tests.data.helpers import codes, notice

CLEAN = "région,dose,y\nÎle,1,a\nZürich,2,b\nÎle,2,a\nZürich,1,b\n"
TABLE = {"région": ["Île", "Zürich"] * 2, "dose": [1, 2, 2, 1], "y": ["a", "b"] * 2}
HEADER, *ROWS = CLEAN.splitlines()


def lines(*parts):
    return "\n".join(parts) + "\n"


FORMS = {
    "clean": (CLEAN, []),
    "no last line end": (CLEAN.rstrip(), []),
    "crlf": (CLEAN.replace("\n", "\r\n"), []),
    "cr": (CLEAN.replace("\n", "\r"), []),
    "doubled cr": (CLEAN.replace("\n", "\r\r\n"), ["empty_rows"]),
    "ctrl-z": (CLEAN + "\x1a", []),
    "semicolon": (CLEAN.replace(",", ";"), []),
    "tab": (CLEAN.replace(",", "\t"), []),
    "bar": (CLEAN.replace(",", "|"), []),
    "spaces": (CLEAN.replace(",", "  "), ["guessed_delimiter"]),
    "padded quotes": ('"' + CLEAN.replace(",", '" , "').replace("\n", '" \n"')[:-1], []),
    "sep line": ("sep=:\n" + CLEAN.replace(",", ":"), []),
    "utf-8 mark": (CLEAN.encode("utf-8-sig"), []),
    "mark before a quote": (CLEAN.replace("région", '"région"').encode("utf-8-sig"), []),
    "utf-16": (CLEAN.encode("utf-16"), []),
    "utf-16 big-endian": (("\ufeff" + CLEAN).encode("utf-16-be"), []),
    "utf-16 unmarked": (CLEAN.encode("utf-16-le"), ["guessed_encoding"]),
    "utf-32": (CLEAN.encode("utf-32"), []),
    "windows-1252": (CLEAN.encode("cp1252"), ["guessed_encoding"]),
    "gzip": (gzip.compress(CLEAN.encode("utf-16"), mtime=0), []),
    "title": ("Study 3\n\n" + CLEAN, ["title_lines"]),
    "title with a comma": ("Study 3, site A\n" + CLEAN, ["title_lines"]),
    "title with more commas": ("Study 3, site A, May, draft\n" + CLEAN, ["title_lines"]),
    "title as wide as the table": ("Study 3, site A, May\n\n" + CLEAN, ["title_lines"]),
    "title with a quote": ('"Study 3" results\n' + CLEAN, ["title_lines"]),
    "padded titles": ("Study 3,,\nExported,2024-01-01,\n,,\n" + CLEAN, ["title_lines"]),
    "many titles": ("Note\n" * 20 + CLEAN, ["title_lines"]),
    "comments": ("# a, b\n# c\n" + CLEAN, ["title_lines"]),
    "footer": (CLEAN + "\nSource: registry\nDraft,,\n", ["footer_lines", "empty_rows"]),
    "empty rows": (lines("", HEADER, ",,", *ROWS[:2], " ", *ROWS[2:], "", ",,"), ["empty_rows"]),
    "trailing columns": (CLEAN.replace("\n", ",,\n"), []),
    "trailing columns in rows": (lines(HEADER, *(row + "," for row in ROWS)), []),
    "leading column": (lines(*("," + line for line in (HEADER, *ROWS))), []),
    "row names": (lines("," + HEADER, *(f"{n},{r}" for n, r in enumerate(ROWS))), ["row_names"]),
    "write.table": (lines(HEADER, *(f"{n},{r}" for n, r in enumerate(ROWS))), ["row_names"]),
    "write.table with spaces": (
        lines(HEADER, *(f'"{n}",{row}' for n, row in enumerate(ROWS))).replace(",", " "),
        ["guessed_delimiter", "row_names"],
    ),
    "joined": (lines(HEADER, *ROWS[:2], "\ufeff" + HEADER, *ROWS[2:]), ["repeated_header"]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(read, form):
    content, notices = FORMS[form]
    dataset = read(content)
    assert dataset.to_dict() == TABLE
    assert codes(dataset) == notices


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("\n \n", "empty"),
        ("a,y\n", "no rows"),
        (CLEAN + "Île\0,1,a\n", "Line 6 holds a zero byte"),
        (CLEAN + "Île,1\n", r"Line 6 has 2 cells, but the header \(line 1\) has 3"),
        (CLEAN + "Île,1,a,b\n", "Line 6 has 4 cells"),
        ('a,y\n"two\nlines",1\nb,2,3\n', "Line 4 has 3 cells"),
        (CLEAN + '"Île,1,a\nÎle,2,b\n', "Line 6 has a quotation mark"),
        (CLEAN + '"5 inch,1,a\n"6 inch,2,b\n', "Line 6 has a quotation mark"),
        (lines(*ROWS), "Line 1 looks like data.*--header-row 0"),
        ("1.5,7\n2.5,8\n3.5,9\n", "Line 1 looks like data"),
        ("a,b;c\nd,e;f\ng,h;i\n", "comma or semicolon.*--delimiter"),
        (CLEAN.encode() + "Île,1,a\n".encode("cp1252"), "Line 6 is not valid utf-8.*--encoding"),
        (b"a,y\n\x81,1\n", "Line 2.*--encoding"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not text"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        ('{"a": [1, 2],\n "y": [3, 4]}\n', "JSON"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_flags_override_each_guess(read):
    assert read("a,y\nЖ,1\n".encode("cp1251"), encoding="cp1251").column("a") == ["Ж"]
    assert read("a,b;c\nd,e;f\n", delimiter="semicolon").to_dict() == {"a,b": ["d,e"], "c": ["f"]}
    assert read('p,"q,r\n\n' + CLEAN, header_row=3).to_dict() == TABLE
    assert read("a;b;c\n" * 300 + CLEAN, header_row=301).to_dict() == TABLE
    assert read(lines(*ROWS), header_row=0).column("x1") == TABLE["dose"]
    assert read("1,2\n1,2\n2,1\n", header_row=1).to_dict() == {"1": [1, 2], "2": [2, 1]}


def test_decisions_say_what_was_given(read):
    decisions = {d.name: (d.value, d.given) for d in read(CLEAN, encoding="utf8").decisions}
    assert decisions["encoding"] == ("utf8", True)
    assert decisions["delimiter"] == (",", False)
    assert decisions["header_row"] == (1, False)


def test_decimal_commas_are_not_taken_for_the_delimiter(read):
    assert read("weight, kg;y\n1,5;a\n2,5;b\n").column("weight, kg") == [1.5, 2.5]


def test_numbers_can_be_names(read):
    assert notice(read("0,1,2\n1,0,1\n0,1,1\n"), "doubtful_header")
    assert read("2019,2020,y\n1,2,a\n1,3,a\n").names == ("2019", "2020", "y")


def test_an_unnamed_column_with_data_is_kept(read):
    dataset = read("a,,y\np,1,u\np,2,v\nq,1,u\nq,2,v\n")
    assert dataset.names == ("a", "x1", "y")
    assert codes(dataset) == ["unnamed_columns"]


def test_a_header_is_not_skipped_for_its_gaps(read):
    assert read("a,,,,,y\n" + "1,2,3,4,5,u\n2,3,4,5,6,v\n" * 2).n_rows == 4


def test_a_row_of_units_gets_a_notice(read):
    assert codes(read("age,mass,y\nyears,kg,\n" + "1,2,u\n3,4,v\n" * 5))[-1] == "second_header"


def test_a_row_of_totals_gets_a_notice(read):
    assert "total_row" in codes(read(CLEAN + "Total,6,\n"))


def test_a_sparse_row_is_no_footer_unless_it_is_set_apart_at_the_end(read):
    assert read(CLEAN + "Bern,,\n").n_rows == 5
    assert read(CLEAN + "\nBern,,\nBern,1,a\n").n_rows == 6
    assert read(CLEAN + '"Le\nMans",1,a\nBern,,\n').n_rows == 6


def test_a_late_byte_decides_the_encoding(read):
    dataset = read(b"a,y\n" + (b"b" * 1000 + b",1\n") * 1100 + b"\xe9,2\n")
    assert dataset.column("a")[-1] == "é"
    assert codes(dataset) == ["guessed_encoding"]


def test_codes_widen_as_levels_arrive(read):
    values = [0] * 40_000 + list(range(33_000))
    dataset = read("a,y\n" + "".join(f"{value},u\n" for value in values))
    assert dataset.column("a") == values
    assert dataset.codes.dtype == "int32"
    assert dataset.without(["a"]).codes.dtype == "int8"


def test_the_source_is_that_of_the_bytes(read, monkeypatch):
    packed = gzip.compress(CLEAN.encode())
    digest = hashlib.sha256(packed).hexdigest()
    assert read(packed).source == Source("table", len(packed), digest)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    piped = read_file("-")
    assert (piped.source, piped.to_dict()) == (Source("-", len(packed), digest), TABLE)


def test_paths_that_are_no_file(tmp_path):
    with pytest.raises(DataError, match="folder"):
        read_file(tmp_path)
    with pytest.raises(DataError, match=r"Cannot read .*absent\.csv"):
        read_file(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "klingon"},
        {"encoding": "base64"},
        {"delimiter": ";;"},
        {"header_row": -1},
        {"header_row": True},
        {"skip_rows": [0]},
        {"skip_rows": "2,3"},
        {"na": [9]},
        {"max_cells": 0},
        {"sheet": "Data"},
    ],
)
def test_bad_options_are_refused(read, options):
    with pytest.raises(ParameterError):
        read(CLEAN, **options)


def test_progress_rises_to_the_size(tmp_path):
    path, calls = tmp_path / "long.csv", []
    size = path.write_bytes(b"a,y\n" + b"some,thing\n" * 200_000)
    read_file(path, progress=lambda *call: calls.append(call))
    assert calls == sorted(calls)
    assert len(set(calls)) > 5
    assert calls[-1] == (size, size)


def test_the_example_is_the_breast_cancer_data():
    dataset = example()
    assert (dataset.n_rows, dataset.names[-1]) == (699, "Class")
    assert dataset.column("Bare.nuclei").count(None) == 16


def test_reading_text_imports_nothing_heavy():
    heavy = {"openpyxl", "pandas", "polars", "pyarrow", "pyreadstat", "rich", "sklearn", "mpmath"}
    script = "import sys, casmi_ref.data as d; d.example(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert heavy.isdisjoint(loaded.stdout.decode().split())


# Letters at both ends keep a text from being a number, a missing token or padded.
WORDS = st.text("ab é€,;|\t\"'\n#=", max_size=6).map("w{}z".format)
NUMBERS = st.integers(-(2**70), 2**70) | st.integers(-999, 999).map(lambda n: n / 4)


def test_a_title_above_rows_that_are_mostly_empty(read):
    assert read("Results\n\na,y\n" + ",u\n" * 4).to_dict() == {"a": [None] * 4, "y": ["u"] * 4}


@st.composite
def tables(draw):
    n_rows = draw(st.integers(1, 8))
    kinds = draw(st.lists(st.sampled_from([WORDS, NUMBERS]), min_size=1, max_size=4))
    sized = {"min_size": n_rows, "max_size": n_rows}
    table = {f"c{i}": draw(st.lists(kind | st.none(), **sized)) for i, kind in enumerate(kinds)}
    return table | {"y": draw(st.lists(st.sampled_from("uv"), **sized))}


@given(
    table=tables(),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    missing=st.sampled_from(["", "NA", "?"]),
    title=st.sampled_from(["", "Results\n\n"]),
    packed=st.booleans(),
    decimal_comma=st.booleans(),
)
def test_random_tables_in_random_dialects_read_back(
    tmp_path_factory,
    table,
    delimiter,
    encoding,
    line_end,
    quoting,
    missing,
    title,
    packed,
    decimal_comma,
):
    def spelled(cell):
        if isinstance(cell, float) and decimal_comma:
            return str(cell).replace(".", ",")
        return missing if cell is None else cell

    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=quoting)
    writer.writerows(
        [list(table), *(map(spelled, row) for row in zip(*table.values(), strict=True))]
    )
    content = (title + text.getvalue()).replace("\n", line_end).encode(encoding)
    path = tmp_path_factory.getbasetemp() / "random.csv"
    path.write_bytes(gzip.compress(content) if packed else content)
    assert read_file(path).to_dict() == table
    assert read_file(path, ReadOptions(delimiter=delimiter, encoding=encoding)).to_dict() == table


@given(st.lists(st.sampled_from([*(bytes([b]) for b in b'a1,;\t"\n\r .\0\xe9'), b"sep="])))
def test_any_bytes_give_a_table_or_a_message(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_bytes(b"".join(pieces))
    try:
        dataset = read_file(path)
    except DataError as error:
        assert str(error).endswith(".")  # noqa: PT017 (either outcome is right)
    else:
        assert dataset.n_rows > 0
        assert len(set(dataset.names)) == len(dataset.codes)
