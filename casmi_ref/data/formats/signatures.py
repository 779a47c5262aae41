"""Recognising a file's format by its first bytes."""

import re
from typing import IO

from casmi_ref.common.errors import DataError
from casmi_ref.data.options import ReadOptions

_START = 1 << 16
_SAS = rb"\0{12}\xc2\xea\x81"
_READABLE = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\0",
    "zip": rb"PK\x03\x04",
    "xls": rb"\xd0\xcf\x11\xe0|\x09[\0\x02\x04\x08][\x04\x06\x08\x10]\0",
    "parquet": rb"PAR1(\x15|.{0,60}\0)",
    "xpt": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": _SAS + rb"\x60",
    "sav": rb"\$FL[23]",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "R": rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
}
_ARFF_START = re.compile(rb"(?:\xef\xbb\xbf)?(?:\s++|%[^\r\n]*+)*+(@relation\s)?", re.IGNORECASE)
_LONGEST_ARFF_PREAMBLE = 1 << 20
_XLSX_PART = re.compile(r"(xl.)?(workbook\d*\.xml|_rels.*\.xml\.rels)", re.IGNORECASE)

_AS_TABLE = "Save the table as CSV or xlsx."
_UNPACK = "Unpack it."
_UNREADABLE = (
    (rb"%PDF-", "a PDF document", _AS_TABLE),
    (rb"\x28\xb5\x2f\xfd", "a zstd archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x04\x22\x4d\x18", "an LZ4 archive", _UNPACK),
    (rb".{257}ustar(\x0000|  \0)", "a tar archive", _UNPACK),
    (rb"PARE.{0,60}[\0-\x08]", "an encrypted Parquet file", "Save a copy without encryption."),
    (rb"ARROW1\0|FEA1.{0,60}\0|\xff{4}..\0\0", "an Arrow or Feather file", "Save it as Parquet."),
    (rb"ORC[\0-\x1f].{0,60}\0", "an ORC file", "Save it as Parquet."),
    (rb"Obj\x01", "an Avro file", "Save it as Parquet."),
    (rb"SQLite format 3\0", "an SQLite database", _AS_TABLE),
    (rb".{8}DUCK.\0", "a DuckDB database", _AS_TABLE),
    (rb"\0\x01\0\0Standard (Jet|ACE) DB", "an Access database", _AS_TABLE),
    (rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{8}\0\0", "a dBASE file", _AS_TABLE),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _AS_TABLE),
    (rb"\x89HDF\r\n", "an HDF5 file", _AS_TABLE),
    (rb"CDF[\1\2\5]\0", "a NetCDF file", _AS_TABLE),
    (rb"\x93NUMPY", "a NumPy array", "In Python, give the array itself."),
    (rb"\x80[\2-\5][\x95c(\]}]", "a Python pickle", "In Python, give the frame itself."),
    (_SAS + rb"\x63", "a SAS catalog of formats", "Give the data set, a sas7bdat file."),
    (rb"\*\*COMPRESSED\*\*", "a SAS CPORT file", "Save it with SAS's XPORT engine."),
    (rb".{40}ASCII SPSS PORT FILE", "an SPSS portable file (por)", "Save it as sav."),
    (rb"\x1c\0{7}ENCRYPTEDSAV", "an SPSS file with a password", "Save a copy without it."),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "an image, not text", _AS_TABLE),
    (rb".{128}DICM.\0", "a DICOM image", _AS_TABLE),
    (rb"\{\\rtf", "an RTF document", _AS_TABLE),
    (rb"ID;P[A-Z]{1,8}(;[NE])*\r?\n[PBCF];", "a SYLK spreadsheet", _AS_TABLE),
    (rb"MSH\|\^~", "an HL7 message", _AS_TABLE),
    (rb"version https://git-lfs", "a Git LFS pointer", "Get its content with: git lfs pull"),
    (rb'(\xef\xbb\xbf)?\s*(\{\s*"|\{[\r\n]|\[\s*\{|\[\[|\[[\r\n])', "JSON", _AS_TABLE),
    (rb"(\xef\xbb\xbf)?\s*(?i:<html|<!doctype|<table)", "a web page", _AS_TABLE),
    (rb"(\xef\xbb\xbf)?\s*<\?xml", "XML", _AS_TABLE),
)
# These zip-based formats are recognised by how the name of a file inside them begins.
_ZIP_KINDS = {
    "xl/workbook.bin": "a binary Excel workbook (xlsb)",
    "word/": "a Word document",
    "ppt/": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers or Pages document",
    "xdata.json": "a jamovi file",
    "outputViewer": "SPSS output",
}


def detect_format(stream: IO[bytes]) -> str:
    """Return the format or compression, or else "text". Refuse known formats with no reader."""
    stream.seek(0)
    start = stream.read(_LONGEST_ARFF_PREAMBLE)
    stream.seek(0)
    for name, pattern in _READABLE.items():
        if re.match(pattern, start, re.DOTALL):
            return name
    if (preamble := _ARFF_START.match(start)) and preamble[1]:
        return "arff"
    for pattern, what, remedy in _UNREADABLE:
        if re.match(pattern, start[:_START], re.DOTALL):
            raise _unreadable(what, remedy)
    return "text"


def detect_zip_format(stream: IO[bytes], options: ReadOptions) -> str:
    """Return which kind of workbook a zip archive is. Refuse other archives, and large ones."""
    import zipfile

    with zipfile.ZipFile(stream) as archive:
        # Workbooks are stored or deflated. zipfile puts no size limit on other compressions.
        if any(each.compress_type > zipfile.ZIP_DEFLATED for each in archive.infolist()):
            raise _unreadable("a zip archive with a compression that no workbook has", _UNPACK)
        # For stored and deflated files, zipfile never unpacks more than the declared size.
        options.check_limit("max_unpacked_size", sum(each.file_size for each in archive.infolist()))
        names = archive.namelist()
        kind = archive.open("mimetype").read(100) if "mimetype" in names else b""
    if b"opendocument.spreadsheet" in kind:
        return "ods"
    if b"opendocument" in kind:
        raise _unreadable("an OpenDocument text or drawing", _AS_TABLE)
    for start, what in _ZIP_KINDS.items():
        if any(name.startswith(start) for name in names):
            raise _unreadable(what, _AS_TABLE)
    if any(map(_XLSX_PART.fullmatch, names)):
        return "xlsx"
    raise _unreadable("a zip archive", _UNPACK)


def _unreadable(what: str, remedy: str) -> DataError:
    return DataError(f"The file is {what}, which cannot be read. {remedy}")
