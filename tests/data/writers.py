"""Writing a pandas frame of texts and numbers in every format that a library here can write."""

import io
import zipfile
from xml.sax.saxutils import escape

import pandas as pd
import pyreadstat

ODS_SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text", "style", "calcext")
)


def archive(members):
    """The bytes of a zip archive."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return stream.getvalue()


def ods_cell(value):
    """A value's element. Text that is one already is passed on."""
    if pd.isna(value):
        return "<table:table-cell/>"
    if not isinstance(value, str):
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
    if value.startswith("<table:"):
        return value
    text = f"<text:p>{escape(value)}</text:p>"
    return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'


def ods(**sheets):
    """The bytes of an ods file. A row is a list of values, or its own XML."""

    def row(cells):
        if isinstance(cells, str):
            return cells
        return f"<table:table-row>{''.join(map(ods_cell, cells))}</table:table-row>"

    tables = "".join(
        f'<table:table table:name="{name}" table:style-name="{name}">{"".join(map(row, rows))}'
        "</table:table>"
        for name, rows in sheets.items()
    )
    content = (
        f"<office:document-content {ODS_SPACES}><office:automatic-styles>"
        '<style:style style:name="Hidden"><style:table-properties table:display="false"/>'
        "</style:style></office:automatic-styles><office:body><office:spreadsheet>"
        f"{tables}</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return archive({"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": "<m/>"})


def xls(rows, edit=None):
    """The bytes of an xls file of one sheet."""
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            if not pd.isna(value):
                sheet.write(i, j, value)
    if edit:
        edit(sheet)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def rows_of(frame):
    return [list(frame.columns), *frame.astype(object).to_numpy().tolist()]


def write_arff(frame, path):
    kinds = {name: "numeric" if frame[name].dtype.kind in "if" else "string" for name in frame}
    header = "".join(f"@attribute {name} {kind}\n" for name, kind in kinds.items())
    rows = (",".join("?" if pd.isna(v) else repr(v) for v in row) for row in rows_of(frame)[1:])
    path.write_text(f"@relation table\n{header}@data\n" + "\n".join(rows), encoding="utf-8")


def write_rds(frame, path):
    import rdata

    # rdata cannot write the texts that pandas holds in Arrow's form.
    texts = [name for name in frame if frame[name].dtype.kind not in "if"]
    frame = frame.astype(dict.fromkeys(texts, "string[python]"))
    rdata.write_rds(path, frame.set_axis(frame.columns.astype("string[python]"), axis=1))


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "arff": write_arff,
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, engine="xlsxwriter"),
    "xls": lambda frame, path: path.write_bytes(xls(rows_of(frame))),
    "ods": lambda frame, path: path.write_bytes(ods(Data=rows_of(frame))),
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, str(path)),
    "sav": lambda frame, path: pyreadstat.write_sav(frame, str(path)),
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, str(path), compress=True),
    "dta": lambda frame, path: pyreadstat.write_dta(frame, str(path)),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "rds": write_rds,
}
