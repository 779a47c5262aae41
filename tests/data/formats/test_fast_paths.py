"""The fast paths give what the plain ones do."""

import csv
import io
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from casmi_ref import DataError
from casmi_ref.data import ReadOptions, read_file
from casmi_ref.data.cells import parsing
from casmi_ref.data.cells.numbers import StoredNumber
from casmi_ref.data.formats import delimited, streams

SIMPLE = st.text("ab é1", max_size=20)
CELLS = SIMPLE | SIMPLE.map('"{}"'.format) | st.text('ab" ,;\n\t', max_size=4)


def spelled(cells):
    return st.integers(2, 4).flatmap(
        lambda width: st.lists(st.lists(cells, min_size=width, max_size=width), min_size=1)
    )


def split_both_ways(rows, delimiter):
    piece = "".join(delimiter.join(row) + "\n" for row in rows)
    if (split := delimited.split_in_bulk(piece, delimiter)) is None:
        return False
    plain = csv.reader(io.StringIO(piece), delimiter=delimiter, skipinitialspace=True, strict=True)
    assert [[split[0][code] for code in row] for row in split[1]] == list(plain)
    return True


@given(spelled(SIMPLE | SIMPLE.map('"{}"'.format)), st.sampled_from(",;\t|"))
def test_simple_lines_are_split_as_by_the_csv_module(rows, delimiter):
    assert split_both_ways(rows, delimiter)


@given(spelled(CELLS), st.sampled_from(",;\t "))
def test_other_lines_are_declined_or_split_alike(rows, delimiter):
    split_both_ways(rows, delimiter)


def test_cells_stay_apart_when_all_their_hashes_clash(monkeypatch):
    monkeypatch.setattr(delimited, "_MULTIPLIERS", np.zeros(2, np.uint64))
    assert split_both_ways([[f"a long label {n % 7}", str(n % 5)] for n in range(50)], ",")


NUMERALS = st.from_regex(r"-?[0-9]{1,5}(\.[0-9]{0,4})?", fullmatch=True) | st.sampled_from(
    [
        "",
        "NA",
        "-0.0",
        "1.500",
        "0.125",
        "1e3",
        " 1",
        "1\n2",
        "9007199254740993",
        "0.30000000000000004",
    ]
)


@given(
    st.lists(
        NUMERALS | st.sampled_from(["1.125", "2.5"]).map(StoredNumber), unique=True, max_size=5
    ),
    st.sampled_from([None, ".", ","]),
)
def test_numbers_in_bulk_are_those_of_the_plain_rules(cells, mark):
    if fast := parsing._plain_column(cells, ReadOptions(), lambda: mark):
        plain = parsing._any_column("a", cells, ReadOptions(), lambda: mark, set())
        assert repr(fast.levels) == repr(plain.levels)
        assert (fast.codes.tolist(), fast.findings) == (plain.codes.tolist(), plain.findings)


POOLS = [["1", "2", "", "NA"], ["1.5", "-0.0", "1.234"], ["a", "A", " a", '"b c"', "é" * 9]]
ODD_LINES = ["", ",,", "p,q,y", "A note", "Total,4,4", '"two\nlines",1,a', "\ufeffp,q,y", ",1 = x,"]


@pytest.mark.parametrize("seed", range(40))
def test_whole_files_read_alike_without_the_fast_paths(tmp_path, monkeypatch, seed):
    rng, path = random.Random(seed), tmp_path / "table.csv"
    rows = [",".join(map(rng.choice, POOLS)) for _ in range(300)]
    for line in rng.sample(ODD_LINES, 2):
        rows.insert(rng.choice([rng.randrange(150, 300), 999]), line)
    path.write_text("\n".join(["p,q,y", *rows, ""]), encoding="utf-8")
    options = ReadOptions(skip_rows=rng.sample(range(2, 300), seed % 3))

    def outcome():
        try:
            dataset = read_file(path, options)
        except DataError as error:
            return str(error)
        return repr(dataset.to_dict()), dataset.notices, dataset.decisions

    monkeypatch.setattr(streams, "_FIRST_PIECE", 10)
    monkeypatch.setattr(streams, "_PIECE", rng.choice([30, 300, 3000]))
    fast = outcome()
    monkeypatch.setattr(delimited, "split_in_bulk", lambda *_: None)
    monkeypatch.setattr(parsing, "_plain_column", lambda *_: None)
    assert fast == outcome()
