import datetime

import pytest
import xlwt

from tests.data.helpers import codes
from tests.data.writers import xls

BANDED = [
    ["id", "Symptoms", None, "died"],
    [None, "pain", "fever", None],
    *([n, n % 3, n % 2, n % 2] for n in range(12)),
]


def test_xls_keeps_errors_dates_truths_and_merged_names(read):
    def edit(sheet):
        sheet.merge(0, 1, 0, 0)
        sheet.merge(0, 0, 1, 2)
        sheet.row(14).set_cell_error(0, "#DIV/0!")
        sheet.write(14, 1, datetime.date(2024, 3, 15), xlwt.easyxf(num_format_str="d/m/yy"))
        sheet.write(14, 2, True)
        sheet.row(3).hidden = True

    dataset = read(xls(BANDED, edit))
    last = {name: values[-1] for name, values in dataset.to_dict().items()}
    assert last == {"id": "#DIV/0!", "pain": "2024-03-15", "fever": "TRUE", "died": None}
    assert {"error_cells", "hidden_cells"} <= set(codes(dataset))


@pytest.mark.parametrize(("number", "label"), [(31, "2021-01-01"), (57, "2021-01-01"), (3, 44197)])
def test_built_in_formats_of_other_locales_mark_dates(read, number, label):
    def edit(sheet):
        sheet.parent._Workbook__styles._num_formats["built in"] = number
        sheet.write(1, 0, 44197, xlwt.easyxf(num_format_str="built in"))

    assert read(xls([["a", "y"], [None, "u"]], edit)).column("a") == [label]
