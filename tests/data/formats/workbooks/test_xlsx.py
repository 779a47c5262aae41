import io
import re
import zipfile

import pytest
import xlsxwriter

from casmi_ref import DataError
from casmi_ref.data.formats.context import FormerlyMisreadError
from tests.data.helpers import codes, notice, workbook
from tests.data.writers import archive

ROWS = [["a", "y"], [1, "u"], [2, "v"], [1, "u"]]
SHEET = "xl/worksheets/sheet1.xml"


def test_the_first_sheet_with_a_table_is_read(read):
    content = workbook(Cover=[["Study 3"]], Empty=[], Data=ROWS, More=[["b", "z"], *ROWS[1:]])
    assert read(content).names == ("a", "y")
    assert "Cover, More" in notice(read(content), "several_sheets").summary
    assert read(content, sheet="more").names == read(content, sheet="4").names == ("b", "z")
    with pytest.raises(DataError, match="Did you mean 'Data'"):
        read(content, sheet="Date")


def test_a_refusal_names_the_other_sheets(read):
    with pytest.raises(DataError, match=r"Row 5 has 3 cells.*not More; --sheet"):
        read(workbook(Data=[*ROWS, [1, "u", "check"]], More=ROWS))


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


def edited(content, edit):
    """The workbook after a function of each part's name and text."""
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        return archive({name: edit(name, source.read(name).decode()) for name in source.namelist()})


def with_formula(cell, *, calculated=True):
    """A workbook whose cell A5 is this XML."""

    def edit(name, text):
        text = text.replace('fullCalcOnLoad="1"', "") if calculated else text
        return re.sub('<c r="A5".*?</c>', cell, text) if name == SHEET else text

    return edited(workbook(Data=[*ROWS, [77, "u"]]), edit)


@pytest.mark.parametrize(
    "cell",
    [
        '<c t="n" r="A5"><f>A2</f><v/></c>',
        '<c r="A5">\n  <f>A2</f>\n  <v> </v>\n</c>',
        '<c r="A5" t="str"><f>A2</f></c>',
        '<c><f t="shared" si="0"/></c>',
        '<x:c xmlns:x="urn:x" r="A5"><x:f>A2</x:f><x:v /></x:c>',
    ],
)
def test_an_uncalculated_formula_is_found_in_any_spelling(read, cell):
    with pytest.raises(FormerlyMisreadError, match="Cell A5 holds a formula"):
        read(with_formula(cell))
    assert read(with_formula(cell), skip_rows=[5]).n_rows == 3


def test_empty_text_is_a_result_unless_the_workbook_asks_for_calculation(read):
    cell = '<c r="A5" t="str"><f>""</f><v></v></c>'
    assert read(with_formula(cell)).column("a")[-1] is None
    with pytest.raises(DataError, match="never calculated"):
        read(with_formula(cell, calculated=False))


def test_placeholders_are_refused_and_results_that_may_be_some_get_a_notice(read):
    def written(*results):
        with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["a", "y"])
            for row, result in enumerate(results, 1):
                sheet.write_formula(row, 0, "=ROW()", None, result)
                sheet.write(row, 1, "u")
        return stream.getvalue()

    with pytest.raises(FormerlyMisreadError, match="placeholder"):
        read(written(0, 0, 0))
    assert codes(read(written(2, 0, 4))) == ["formula_results"]
    assert codes(read(with_formula('<c r="A5"><f>A2-1</f><v>0</v></c>'))) == []


def test_a_strict_workbook_is_read(read):
    def strict(_, text):
        usual = "http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
        return re.sub(usual, r"http://purl.oclc.org/ooxml/\1/", text)

    assert (
        read(edited(workbook(Data=ROWS), strict)).to_dict() == read(workbook(Data=ROWS)).to_dict()
    )


def test_runs_of_rich_text_are_joined_without_their_pronunciation(read):
    runs = "<r><t>a_x0009_</t></r><r><t>_x005F_x0041_</t></r><rPh><t>no</t></rPh>"
    dataset = read(with_formula(f'<c r="A5" t="inlineStr"><is>{runs}</is></c>'))
    assert (dataset.column("a")[-1], dataset.corrections) == ("a\t_x0041_", ("escapes",))


def test_numbers_beyond_the_calendar_stay_apart(read):
    def as_dates(book):
        for cell in book["Data"]["A"]:
            cell.number_format = "yyyy-mm-dd"

    rows = [["a", "y"], *([serial, "u"] for serial in (45366, 59, 60, 9999998, 9999999))]
    dataset = read(workbook(as_dates, Data=rows))
    assert dataset.column("a") == ["2024-03-15", "1900-02-28", "60", "9999998", "9999999"]
    assert dataset.corrections == ("times",)


BANDED = [
    ["id", "Symptoms", None, "died"],
    [None, "pain", "fever", None],
    *([n, n % 3, n % 2, n % 2] for n in range(12)),
]


@pytest.mark.parametrize("merges", [["A1:A2", "B1:C1", "D1:D2"], ["B1:C1"]])
@pytest.mark.parametrize("header_row", [None, 1, 2])
def test_merged_header_cells_give_their_names(read, merges, header_row):
    content = workbook(lambda book: list(map(book["Data"].merge_cells, merges)), Data=BANDED)
    dataset = read(content, header_row=header_row)
    assert (dataset.names, dataset.n_rows) == (("id", "pain", "fever", "died"), 12)
    assert (codes(dataset), dataset.corrections) == (["merged_header"], ("merged_header",))


def test_a_merged_title_names_no_column(read):
    rows = [["Study 3"], [None, "a", "y"], *([f"r{n}", n % 2, "u"] for n in range(5))]
    dataset = read(workbook(lambda book: book["Data"].merge_cells("A1:C1"), Data=rows))
    assert (dataset.names, dataset.corrections) == (("a", "y"), ())


@pytest.mark.parametrize("number", [27, 31, 36, 50, 58, 71, 81])
def test_built_in_formats_of_other_locales_mark_dates(read, number):
    def mark(book):
        book["Data"]["A5"].number_format = "mm-dd-yy"

    def renumber(_, text):
        return text.replace('numFmtId="14"', f'numFmtId="{number}"')

    dataset = read(edited(workbook(mark, Data=[*ROWS, [44197, "u"]]), renumber))
    assert (dataset.column("a")[-1], dataset.corrections) == ("2021-01-01", ("regional_dates",))


@pytest.mark.parametrize(
    ("code", "label"),
    [
        ('[$-411]ggge"年"', "2021-01-01"),
        ("(aaa)", "2021-01-01"),
        ("bbbb", "2021-01-01"),
        ("0.0e+00", "44197"),
    ],
)
def test_an_era_or_a_weekday_alone_marks_a_date(read, code, label):
    def mark(book):
        book["Data"]["A5"].number_format = code

    assert str(read(workbook(mark, Data=[*ROWS, [44197, "u"]])).column("a")[-1]) == label


def test_a_cell_that_is_marked_as_an_error_gets_a_notice(read):
    dataset = read(with_formula('<c r="A5" t="e"><v>#NV</v></c>'))
    assert "'#NV'" in notice(dataset, "error_cells").detail
