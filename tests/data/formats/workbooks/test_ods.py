import io

import pytest
import python_calamine

from casmi_ref import DataError
from tests.data.helpers import codes, notice
from tests.data.writers import ods

ROWS = [["a", "y"], [1, "u"], [2, "v"], [1, "u"]]


def cell(attributes, inside=""):
    return f"<table:table-cell {attributes}>{inside}</table:table-cell>"


@pytest.mark.parametrize(
    ("element", "label"),
    [
        (cell('office:value-type="percentage" office:value="0.5"', "<text:p>50%</text:p>"), 0.5),
        (cell('office:value-type="boolean" office:boolean-value="true"'), "TRUE"),
        (cell('office:value-type="date" office:date-value="2024-03-15T00:00:00"'), "2024-03-15"),
        (cell('office:value-type="time" office:time-value="PT06H30M00S"'), "06:30:00"),
        (cell('office:value-type="time" office:time-value="PT30H00M00S"'), "1 day, 6:00:00"),
        (
            cell(
                "",
                '<text:p>a<text:s text:c="2"/><text:span>b</text:span></text:p><text:p>c</text:p>',
            ),
            "a  b\nc",
        ),
        (
            cell(
                "", "<office:annotation><text:p>see</text:p></office:annotation><text:p>a</text:p>"
            ),
            "a",
        ),
        (
            cell(
                'office:value-type="string" office:string-value="" calcext:value-type="error"',
                "<text:p>#DIV/0!</text:p>",
            ),
            "#DIV/0!",
        ),
    ],
)
def test_ods_cells_give_their_stored_values(read, element, label):
    assert read(ods(Data=[["a", "y"], [element, "u"]])).column("a") == [label]


def test_ods_repeats_are_expanded_as_calamine_does(read):
    twice = cell('table:number-columns-repeated="2" office:value-type="float" office:value="7"')
    rest = cell('table:number-columns-repeated="16000"')
    cells = cell("") + twice + rest
    rows = [
        ["a", "b", "y"],
        f'<table:table-row table:number-rows-repeated="3">{cells}</table:table-row>',
        [1, 2, 3],
        f'<table:table-row table:number-rows-repeated="1000000">{rest}</table:table-row>',
    ]
    content = ods(Hidden=ROWS, Notes=[["Study 3"]], Data=rows)
    peer = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    names, *values = peer.get_sheet_by_name("Data").to_python()
    columns = ([value or None for value in column] for column in zip(*values, strict=True))
    assert read(content).to_dict() == dict(zip(names, columns, strict=True))


def test_an_uncalculated_formula_in_ods_is_refused(read):
    with pytest.raises(DataError, match="Cell B5 holds a formula"):
        read(ods(Data=[*ROWS, [1, cell('table:formula="of:=1+1"')]]))


@pytest.mark.parametrize(
    "text", ["Err:502", "Err:522", "Fehler:504", "#NV", "Errore:502", "#ЗНАЧ!"]
)
def test_every_cell_that_is_marked_as_an_error_gets_a_notice(read, text):
    error = cell(
        'office:value-type="string" calcext:value-type="error"', f"<text:p>{text}</text:p>"
    )
    assert notice(read(ods(Data=[*ROWS, [error, "u"]])), "error_cells").detail == f"In a: {text!r}."


@pytest.mark.parametrize(
    ("text", "is_error"),
    [("Err:502", True), ("#WERT!", True), ("#MACRO?", True), ("#12?", False), ("#help!", False)],
)
def test_errors_are_recognised_once_the_sheet_is_saved_as_text(read, text, is_error):
    assert ("error_cells" in codes(read(f"a,y\nb,u\n{text},v\nb,v\n"))) == is_error
