"""Rows that are not data: each is left out under its true reason, or else gets a notice."""

import pytest

from casmi_ref import DataError, ParameterError
from tests.data.helpers import codes, notice, workbook
from tests.data.writers import ods, xls

HEADER = ["id", "smoker", "ward", "died"]
DATA = [[n, 1 + n % 2, "north" if n % 3 else "south", n % 2] for n in range(1, 13)]


def text(rows):
    return "".join(",".join("" if c is None else str(c) for c in row) + "\n" for row in rows)


@pytest.fixture(params=[text, lambda rows: workbook(Data=rows), lambda rows: ods(Data=rows), xls])
def read_rows(request, read):
    return lambda rows, **options: read(request.param(rows), **options)


def left_out(dataset):
    return {each.reason: each.n_rows for each in dataset.left_out}


@pytest.mark.parametrize("header_row", [None, 3])
def test_every_row_is_accounted_for(read_rows, header_row):
    rows = [["Study 3"], [], HEADER, *DATA[:6], [], HEADER, *DATA[6:], [], ["Source: registry"]]
    dataset = read_rows(rows, skip_rows=[4, 5], header_row=header_row)
    counts = {"title": 2, "skipped": 2, "blank": 2, "repeated_header": 1, "footer": 1}
    assert left_out(dataset) == counts
    assert dataset.column("id") == list(range(3, 13))
    assert dataset.n_rows + sum(counts.values()) + 1 == len(rows)
    assert dataset.corrections == ()


@pytest.mark.parametrize(
    "legend",
    [
        [[None, "1 = yes", "N = north", "0 = alive"], [None, "2 = no", "S = south", "1 = dead"]],
        [[None, "Source: registry", None, None]],
        [["Legend", None, None, None], [None, 1, "yes", None], [None, 2, "no", None]],
        [["Codes", "1=yes", None, "1=dead"], [], [None, None, None, None, "checked: in May"]],
    ],
)
def test_a_legend_below_an_empty_row_is_left_out(read_rows, legend):
    dataset = read_rows([HEADER, *DATA, [], *legend])
    assert dataset.column("id") == list(range(1, 13))
    assert left_out(dataset)["legend"] == len(list(filter(None, legend)))
    assert "from" in notice(dataset, "footer_lines").summary
    assert dataset.corrections == ("legend",)


@pytest.mark.parametrize(
    ("row", "is_doubted"),
    [
        ([13, 1, "east", 0], False),
        ([None, "<1", None, ">0"], False),
        ([13, "unknown", "north", 1], True),
        ([13, "unknown", "north", "unknown"], True),
        ([None, None, "east", None], True),
    ],
)
def test_a_patient_below_an_empty_row_is_kept(read_rows, row, is_doubted):
    dataset = read_rows([HEADER, *DATA, [], row])
    assert dataset.n_rows == 13
    assert ("doubtful_footer" in codes(dataset)) == is_doubted
    if is_doubted:
        assert "--skip-rows 15" in notice(dataset, "doubtful_footer").summary


def test_more_header_rows_get_a_notice_that_names_the_flag(read_rows):
    rows = [
        HEADER,
        ["Who?", "Do you smoke?", "Where?", "Dead?"],
        ["n", "code", "text", "flag"],
        *DATA,
    ]
    assert "--skip-rows 2,3;" in notice(read_rows(rows), "second_header").summary
    assert read_rows(rows, skip_rows=[2, 3]).to_dict() == read_rows([HEADER, *DATA]).to_dict()


@pytest.mark.parametrize("options", [{}, {"header_row": 1}, {"skip_rows": [2, 4]}])
def test_the_header_of_a_survey_export_has_three_rows(read, options):
    ids = ",".join(f'"{{""ImportId"":""QID{n}""}}"' for n in range(4))
    dataset = read(
        f'{text([HEADER])}Who?,"Do you\nsmoke?",Where?,Dead?\n{ids}\n{text(DATA)}', **options
    )
    assert dataset.to_dict() == read(text([HEADER, *DATA])).to_dict()
    if "skip_rows" not in options:
        assert "--skip-rows 2,4 " in notice(dataset, "survey_header").summary
        assert (left_out(dataset), dataset.corrections) == ({"extra_header": 2}, ("survey_header",))


def test_a_skipped_line_may_be_broken(read):
    content = text([HEADER, *DATA[:3]]) + '"unclosed;x;y;z\n' + text(DATA[3:]) + "Total 12\n"
    assert read(content, skip_rows=[5, 15]).column("id") == list(range(1, 13))


def test_rows_to_skip_must_exist(read_rows):
    for number in (14, 99):
        with pytest.raises(DataError, match=f"{number}. Check --skip-rows"):
            read_rows([HEADER, *DATA], skip_rows=[number])
    with pytest.raises(ParameterError, match="both the header and skipped"):
        read_rows([HEADER, *DATA], skip_rows=[1], header_row=1)


def test_half_a_row_cannot_be_skipped(read):
    with pytest.raises(DataError, match="within a row that begins in line 2"):
        read('a,y\n"two\nlines",1\nb,2\n', skip_rows=[3])


def test_a_first_row_that_repeats_a_value_is_no_header(read):
    with pytest.raises(DataError, match="--header-row 0"):
        read("flu,no,no,ill\ncold,no,yes,sick\ncough,yes,yes,well\nrash,no,no,sick\n")


@pytest.mark.parametrize(
    ("below", "skip"),
    [
        ([["Mean", 1.5, None, 0.5], ["SD", 0.5, None, 0.5]], "14,15"),
        ([["Total", 18, None, 6], ["N:", 12, 12, 12], ["Std. dev.", 0.5, None, 0.5]], "14,15,16"),
        ([[None, None, "Total", 6]], "14"),
    ],
)
def test_rows_of_statistics_get_a_notice(read_rows, below, skip):
    found = notice(read_rows([HEADER, *DATA, *below]), "total_row")
    assert found.summary.endswith(f"--skip-rows {skip}.")


def test_a_level_that_spells_a_statistic_is_data(read_rows):
    rows = [["response", "age"], *([level, 50 + n] for n, level in enumerate(["PR", "SD"] * 6))]
    assert codes(read_rows(rows)) == []


def test_another_table_below_gets_a_notice(read_rows):
    other = [["Table 2", None, None, None], ["id", "dose", "drug", "ill"], *DATA[:3]]
    found = notice(read_rows([HEADER, *DATA, [None] * 4, *other]), "doubtful_footer")
    assert found.summary.endswith("--skip-rows 15-19.")


def test_a_common_first_row_is_no_second_header(read):
    assert codes(read("drug,result\n" + "old,ill\nnew,well\n" * 10)) == []


@pytest.mark.parametrize(
    ("last", "is_named"),
    [
        ([None, 27.5, 5], True),
        (["Summe", 27.5, 5], True),
        ([None, 27.5, None], True),
        (["c", 27.5, 1], False),
        ([None, 2, None], False),
    ],
)
def test_a_total_is_known_by_its_sums_whatever_it_is_called(read_rows, last, is_named):
    rows = [[ward, number / 2, number % 2] for number, ward in enumerate("ab" * 5, 1)]
    assert ("total_row" in codes(read_rows([["ward", "dose", "died"], *rows, last]))) == is_named
