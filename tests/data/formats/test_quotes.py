"""Quotation marks that do not follow the rules of CSV."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from casmi_ref import DataError
from casmi_ref.data import ReadOptions, read_file
from casmi_ref.data.formats.context import FormerlyMisreadError
from tests.data.helpers import codes, notice


def table_with(delimiter, changes):
    """A table of 60 rows, with other text in some cells, by line number and column."""
    rows = [["ward", "note", "y"], *(["AB"[n % 2], "ok", "ny"[n % 3 % 2]] for n in range(60))]
    for (line, column), text in changes.items():
        rows[line - 1][column] = text
    return "".join(delimiter.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("delimiter", ",;\t| ")
@pytest.mark.parametrize("last", [12, 51])
@pytest.mark.parametrize("columns", [(0, 0), (1, 1), (2, 2), (0, 2), (2, 1)])
def test_two_ditto_marks_are_refused_with_both_lines(read, delimiter, last, columns):
    content = table_with(delimiter, {(11, columns[0]): '"', (last, columns[1]): '"'})
    with pytest.raises(FormerlyMisreadError, match=f"Lines 11 and {last} each") as caught:
        read(content, delimiter=delimiter)
    assert caught.value.correction == "lone_quotes"


def test_skipping_a_line_with_a_ditto_mark_does_not_swallow_others(read):
    with pytest.raises(DataError, match="Lines 11 and 51"):
        read(table_with(",", {(11, 1): '"', (51, 1): '"'}), skip_rows=[11])


def test_the_remedy_for_ditto_marks_works(read):
    dataset = read(table_with("\t", {(11, 1): '""""', (51, 1): '""""'}))
    assert (dataset.n_rows, dataset.column("note").count('"')) == (60, 2)


@pytest.mark.parametrize(("opening", "closing"), [('"late', '5"'), ('"', '5"'), ('"late', '"')])
def test_stray_marks_that_may_be_a_quoted_cell_get_a_notice(read, opening, closing):
    dataset = read(table_with(";", {(11, 1): opening, (51, 1): closing}))
    assert "lines 11 to 51" in notice(dataset, "joined_lines").summary


@pytest.mark.parametrize("cell", ['"one\ntwo"', '"\none, two, three\n"', '"a, b, c\nd\ne, f, g"'])
def test_a_true_cell_of_several_lines_gets_no_notice(read, cell):
    dataset = read(table_with(",", {(11, 1): cell}))
    assert (dataset.n_rows, "joined_lines" in codes(dataset)) == (60, False)


@pytest.mark.parametrize("delimiter", " ,\t")
@pytest.mark.parametrize("text", ['5" tube', '5"', 'a "b", c', '"b"', 'a "b"\nc', 'a\nb "c" d'])
def test_marks_that_write_table_escapes_are_read(read, delimiter, text):
    rows = [["size", "y"], *[[text, "n"], ["none", "y"]] * 20]
    quoted = [['"' + cell.replace('"', '\\"') + '"' for cell in row] for row in rows]
    content = "".join(delimiter.join(row) + "\n" for row in quoted)
    assert read(content).column("size") == [text, "none"] * 20


@given(st.lists(st.text('a\\", ', max_size=6).map("w{}".format), min_size=2, max_size=2))
def test_backslashes_in_valid_csv_stay_text(tmp_path_factory, row):
    csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL).writerows([["a", "y"], row])
    (path := tmp_path_factory.getbasetemp() / "backslashes.csv").write_text(text.getvalue())
    dataset = read_file(path, ReadOptions(delimiter=",", header_row=1))
    assert dataset.to_dict() == {"a": [row[0].strip()], "y": [row[1].strip()]}
