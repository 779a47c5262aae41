"""A study as tables, and as the CSV files and figures that are written for it."""

import io
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from attrs import asdict

from casmi_ref.common.files import make_folder, write_all
from casmi_ref.common.text import csv_text
from casmi_ref.study.comparison import compare_with_table_2
from casmi_ref.study.entropy import EntropyStudy
from casmi_ref.study.irr import IrrStudy
from casmi_ref.study.null import NullStudy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Study = EntropyStudy | NullStudy | IrrStudy
Table = list[dict[str, Any]]

_SIGNIFICANT_DIGITS = 7
_DOTS_AN_INCH = 200
# Without the date, the same results give the same bytes.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}}


def tables(study: Study) -> dict[str, Table]:
    """The study's tables, as JSON values: `rows`, and for the IRR `comparison` and `timings`."""
    found = {"rows": _table(study.rows)}
    if isinstance(study, IrrStudy):
        found |= {
            "comparison": _table(compare_with_table_2(study)),
            "timings": _table(study.timings),
        }
    return found


def write_results(study: Study, folder: str | PathLike[str]) -> tuple[Path, ...]:
    """Write the study's tables as CSV and its figures as PNG and PDF, and return their paths.

    Parameters
    ----------
    study
        The result of `irr_study`, `entropy_study` or `null_study`.
    folder : path
        It is created if need be. Files of an earlier study of the same kind and protocol there are
        replaced, all or none.
    """
    stem, figures = _figures(study)
    contents: dict[str, str | bytes] = {}
    for name, table in tables(study).items():
        rows = [{**row, "replicates": study.replicates, "seed": study.seed} for row in table]
        contents[f"{stem}.csv" if name == "rows" else f"{stem}-{name}.csv"] = _as_csv(rows)
    for suffix, figure in figures.items():
        for kind, metadata in _METADATA.items():
            image = io.BytesIO()
            figure.savefig(image, format=kind, dpi=_DOTS_AN_INCH, metadata=metadata)
            contents[f"{stem}{suffix}.{kind}"] = image.getvalue()
    make_folder(Path(folder))
    files = {Path(folder, name): content for name, content in contents.items()}
    write_all(files, overwrite=True)
    return tuple(files)


def _figures(study: Study) -> tuple[str, dict[str, "Figure"]]:
    """The start of the study's file names, and its figures by the rest of theirs."""
    from casmi_ref.study import figures  # matplotlib is slow to load

    if isinstance(study, EntropyStudy):
        return "entropy", {"": figures.entropy_figure(study)}
    if isinstance(study, NullStudy):
        return "null", {"": figures.size_figure(study), "-qq": figures.qq_figure(study)}
    return f"irr-{study.protocol}", {
        "": figures.irr_figure(study),
        "-irrelevant": figures.irrelevant_figure(study),
        "-timings": figures.time_figure(study),
    }


def _table(rows: Iterable[Any]) -> Table:
    return [asdict(row, filter=lambda _, value: not isinstance(value, tuple)) for row in rows]


def _as_csv(rows: Table) -> str:
    def cell(value: object) -> object:
        return f"{value:.{_SIGNIFICANT_DIGITS}g}" if isinstance(value, float) else value

    return csv_text(rows[0], (map(cell, row.values()) for row in rows)) if rows else ""
