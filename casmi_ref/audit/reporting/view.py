"""What a page is drawn from: the request run again on the data, or else the record's figures."""

import re
from contextlib import suppress
from typing import Literal

from attrs import evolve, frozen

from casmi_ref.audit.records.environment import build
from casmi_ref.audit.records.hashes import Json
from casmi_ref.audit.records.request import READING_OPTIONS, Request, request_of
from casmi_ref.audit.verifying.examiner import Examiner
from casmi_ref.common.notices import Notice
from casmi_ref.data import ReadOptions
from casmi_ref.version import __version__

# The recorded file; a table from Python, as recorded; another form of either; or no such data.
Basis = Literal["file", "table", "copy", "record"]

_VERSION = re.compile(r"[0-9][0-9a-z.+]{0,30}")
_CODE = re.compile(r"[a-z_]{1,40}")


@frozen
class View:
    """A record's keys, with values that were derived from the data unless `basis` is "record".

    No sentence of the record's reaches a page. Without the data, its numbers and names do.
    """

    content: Json
    request: Request
    basis: Basis
    maker: tuple[str, str]  # The version and the build that draw the page.

    @property
    def is_derived(self) -> bool:
        """Whether the figures come from the data."""
        return self.basis != "record"

    @property
    def version(self) -> str:
        """The release that calculated the figures, if that is a version number and no more."""
        version = self.maker[0] if self.is_derived else self.content["environment"]["package"]
        return version if _VERSION.fullmatch(version) else "of an unknown version"

    @property
    def reading(self) -> list[Json]:
        """The reading decisions. Without the data, only those that are valid options."""
        decisions: list[Json] = self.content["reading"]
        return decisions if self.is_derived else list(filter(_is_option, decisions))

    @property
    def options(self) -> ReadOptions:
        """The options that this table was read with."""
        asked = self.request.preparation.options
        given = {each["name"]: each["value"] for each in self.reading if each["given"]}
        unset = {name: getattr(ReadOptions(), name) for name in READING_OPTIONS}
        skipped = asked.skip_rows if self.rows_left_out or self.content["source"] else ()
        return evolve(asked, **{x: given.get(x, unset[x]) for x in unset}, skip_rows=skipped)

    @property
    def rows_left_out(self) -> dict[str, int]:
        """The lines of the file that are no rows of its table, by reason."""
        for each in self.content["reading"]:
            if each["name"] == "rows_left_out" and isinstance(each["value"], dict):
                return {reason: n for reason, n in each["value"].items() if type(n) is int}
        return {}

    @property
    def labels(self) -> Json:
        """What the file calls its columns and the outcome's classes."""
        return self.content["labels"] if self.is_derived else {"columns": {}, "classes": {}}

    def notices(self, analysis: Json) -> tuple[Notice, ...]:
        """An analysis's notices. Without the data, they have only their codes and columns."""
        if self.is_derived:
            return tuple(
                Notice(**x | {"columns": tuple(x["columns"])}) for x in analysis["notices"]
            )
        names = {analysis["outcome"], *analysis["features"]}
        return tuple(
            Notice(each["code"], "", tuple(name for name in each["columns"] if name in names))
            for each in analysis["notices"]
            if _CODE.fullmatch(each["code"])
        )


def view_of(examiner: Examiner, maker: tuple[str, str] | None = None) -> View:
    """What the evidence lets a page show."""
    content, evidence, maker = examiner.content, examiner.evidence, maker or (__version__, build())
    if (derivation := evidence.derivation) is None:
        assumed: dict[str, Basis] = {"same_file": "file", "same_table": "table"}
        basis = assumed.get(evidence.match, "record") if examiner.assumes else "record"
        return View(content, request_of(content), basis, maker)
    derived, basis = derivation.content, "file"
    if evidence.match != "same_file":
        keys = ("reading", "reading_notices", "labels") if content["format"] > 1 else ("reading",)
        is_alike = not content["source"] and all(content[key] == derived[key] for key in keys)
        basis = "table" if is_alike else "copy"
    return View(content | derived, derivation.request, basis, maker)


def _is_option(decision: Json) -> bool:
    name, value = decision["name"], decision["value"]
    if (name, value, decision["given"]) == ("decimal", "by column", False):
        return True
    with suppress(ValueError, TypeError):
        return name in READING_OPTIONS and bool(ReadOptions(**{name: value}))
    return False
