"""The parts of an xlsx workbook around its sheets: their list, the formats and the strings."""

import posixpath
import re
import zipfile
from datetime import datetime
from typing import IO

from attrs import define, field

from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.formats.workbooks.excel_numbers import EPOCH_1900, EPOCH_1904, time_kind
from casmi_ref.data.formats.workbooks.xml_stream import Attributes, XmlReader, local, visit
from casmi_ref.data.options import ReadOptions

TRUE = ("1", "true")
_ESCAPE = re.compile("_x((?!D[89A-F])[0-9A-F]{4})_", re.IGNORECASE)


@define
class Workbook:
    """What the cells of any sheet refer to."""

    archive: zipfile.ZipFile
    sheets: list[tuple[str, bool, str]] = field(factory=list)  # Name, visibility and path.
    epoch: datetime = EPOCH_1900
    needs_calculation: bool = False
    time_kinds: dict[str, str] = field(factory=dict)  # By the number of a style.
    strings: list[str] = field(factory=list)
    unescaped: set[str] = field(factory=set)  # Texts that release 0.1.0 read otherwise.

    def open(self, path: str) -> IO[bytes]:
        """A part, whatever the letter case and the slashes of its name."""
        names = {name.replace("\\", "/").lower(): name for name in self.archive.namelist()}
        return self.archive.open(names.get(path.lower(), path))

    def text(self, escaped: str) -> str:
        """A string's text. Excel writes a character that XML would lose as _x000D_."""
        if "_x" not in escaped:
            return cell_text(escaped)
        text = cell_text(_ESCAPE.sub(lambda match: chr(int(match[1], 16)), escaped))
        if text != cell_text(escaped.replace("x005F_", "").replace("_x000D_", "\r")):
            self.unescaped.add(text)
        return text


class StringReader(XmlReader):
    """Gathers the runs of a string, without its guides to pronunciation (rPh)."""

    def __init__(self, book: Workbook, options: ReadOptions) -> None:
        super().__init__(options)
        self.book = book
        self._string = ""
        self._is_guide = False

    def start(self, name: str, attributes: Attributes) -> None:  # noqa: ARG002 (an override)
        name = local(name)
        if name == "t" and not self._is_guide:
            self.keep()
        elif name == "rPh":
            self._is_guide = True

    def end(self, name: str) -> None:
        name = local(name)
        if name == "t" and not self._is_guide:
            self._string += self.kept()
            self.check_length(len(self._string))
        elif name == "rPh":
            self._is_guide = False
        elif name == "si":
            self.book.strings.append(self.take_string())

    def take_string(self) -> str:
        """The string that has just ended."""
        string, self._string = self._string, ""
        return self.book.text(string)


def read_parts(archive: zipfile.ZipFile, options: ReadOptions) -> Workbook:
    """All but the sheets' cells, whether the workbook is transitional or strict."""
    book = Workbook(archive)
    paths = [name for name in archive.namelist() if re.fullmatch(r"xl.workbook\d*\.xml", name)]
    if not paths:
        paths = [
            path for kind, path in _links(book, "", options).values() if kind == "officeDocument"
        ]
    path = paths[0].replace("\\", "/")
    links = _links(book, path, options)

    def note(name: str, attributes: Attributes) -> None:
        if name == "sheet" and links.get(attributes.get("id", ""), [""])[0] == "worksheet":
            is_visible = attributes.get("state", "visible") == "visible"
            book.sheets.append((attributes["name"], is_visible, links[attributes["id"]][1]))
        elif name == "workbookPr" and attributes.get("date1904") in TRUE:
            book.epoch = EPOCH_1904
        elif name == "calcPr":
            is_complete = attributes.get("calcCompleted", "1") in TRUE
            book.needs_calculation = attributes.get("fullCalcOnLoad") in TRUE or not is_complete

    visit(book.open(path), options, note)
    present = {name.replace("\\", "/").lower() for name in archive.namelist()}
    usual = {kind: f"xl/{kind}.xml" for kind in ("styles", "sharedStrings")}
    parts = {kind: at for kind, at in [*usual.items(), *links.values()] if at.lower() in present}
    if "styles" in parts:
        book.time_kinds = _time_kinds(book.open(parts["styles"]), options)
    if "sharedStrings" in parts:
        for _ in StringReader(book, options).parse(book.open(parts["sharedStrings"])):
            options.check_limit("max_cells", len(book.strings), "The number of cells")
    return book


def _links(book: Workbook, path: str, options: ReadOptions) -> dict[str, tuple[str, str]]:
    """By its id, the kind and the path of each part that a part links to."""
    folder, name = posixpath.split(path)
    links = {}

    def note(name: str, attributes: Attributes) -> None:
        if name == "Relationship":
            target = posixpath.join("/", folder, attributes["Target"].replace("\\", "/"))
            kind = attributes["Type"].rpartition("/")[2]
            links[attributes["Id"]] = kind, posixpath.normpath(target).lstrip("/")

    visit(book.open(posixpath.join(folder, "_rels", f"{name}.rels")), options, note)
    return links


def _time_kinds(source: IO[bytes], options: ReadOptions) -> dict[str, str]:
    codes: dict[int, str] = {}
    styles: list[int] = []
    section = ""

    def note(name: str, attributes: Attributes) -> None:
        nonlocal section
        if name in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = name
        elif (section, name) == ("numFmts", "numFmt"):
            codes[int(attributes["numFmtId"])] = attributes.get("formatCode", "")
        elif (section, name) == ("cellXfs", "xf"):
            styles.append(int(attributes.get("numFmtId", 0)))

    visit(source, options, note)
    kinds = {number: time_kind(number, codes.get(number)) for number in set(styles)}
    return {str(index): kinds[number] for index, number in enumerate(styles) if kinds[number]}
