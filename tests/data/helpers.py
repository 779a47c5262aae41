import io

import openpyxl


def codes(found):
    """The codes of a result's notices."""
    return [notice.code for notice in found.notices]


def notice(found, code):
    (match,) = [each for each in found.notices if each.code == code]
    return match


def workbook(edit=None, **sheets):
    """The bytes of an xlsx file with the given rows on each sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
