import io

import pytest
from scipy.io import arff

from casmi_ref import DataError

HEADER = """% A comment
@RELATION clinic
@attribute 'ward name' {north, 'south east'}
@attribute age NUMERIC
@attribute died {no,yes}
@data
"""


def test_a_dense_file_is_read_as_scipy_reads_it(read):
    content = HEADER + "north,007,no\n% Another\n\nnorth,61.50,yes\nnorth,1e1,no\n"
    rows, meta = arff.loadarff(io.StringIO(content))
    expected = {
        name: [value.decode() if isinstance(value, bytes) else value for value in rows[name]]
        for name in meta.names()
    }
    assert read(content).to_dict() == expected
    assert read(content).categorical == {"ward name", "died"}


def test_sparse_rows_hold_zeros_and_first_levels(read):
    dataset = read(HEADER + "{1 3, 2 yes}\n{0 'south east', 1 ?}\n{}\n", na=["9"])
    assert dataset.to_dict() == {
        "ward name": ["north", "south east", "north"],
        "age": [3, None, 0],
        "died": ["yes", "no", "no"],
    }


def test_strings_and_dates(read):
    header = '@relation r\n@attribute s string\n@attribute d date "yyyy-MM-dd"\n@data\n'
    dataset = read(header + "'it\\'s 5%, or {so}', 2024-03-15 % seen\n\"b\"\t?\n")
    assert dataset.to_dict() == {"s": ["it's 5%, or {so}", "b"], "d": ["2024-03-15", None]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "north,1\n", "Line 7 has 2 cells"),
        (HEADER + "north,old,no\n", "'age' is declared numeric, but holds 'old'"),
        (HEADER + "'north,1,no\n", "Line 7 has a quotation mark"),
        (HEADER + "north,1,no,{5}\n", "weight"),
        (HEADER + "{3 1}\n", "not a valid sparse row"),
        (HEADER, "no rows"),
        (HEADER.replace("NUMERIC", "relational"), "'age' has the ARFF type 'relational'"),
        (HEADER.replace("@data", ""), "cut short"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


@pytest.mark.parametrize("space", "\u3000\u2003\u2009\u202f\u0085")
def test_only_ascii_spaces_split_values(read, space):
    one, two = f"内科{space}一", f"内科{space}二"
    header = f"@relation r\n@attribute a{space}b {{{one},{two}}}\n@attribute y {{n,y}}\n@data\n"
    dataset = read(f"{header}{{0 {two},1 n}}\n{{1 y}}\n{two},'y'\n")
    assert dataset.column("a b") == [two, one, two]
    assert "wide_spaces" in dataset.corrections


def test_a_header_that_was_pasted_with_no_break_spaces(read):
    header = "@relation r\n" + "@attribute a numeric\n@attribute y {n, y}\n".replace(" ", "\u00a0")
    dataset = read(header + "@data\n1,n\n{0 2}\n")
    assert (dataset.to_dict(), dataset.corrections) == ({"a": [1, 2], "y": ["n", "n"]}, ("format",))
