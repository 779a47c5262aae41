"""A comparison as CSV and as a LaTeX table, in which users' text stays text."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from casmi_ref.common.text import TextTable, csv_text, printable

# pdfLaTeX stops at these characters, which are common in the names of methods and markers.
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_MATH = {"≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "∞": "infty"} | {
    char: name.title() if char.isupper() else name.lower()
    for char in _GREEK
    for name in [unicodedata.name(char).split()[-1].replace("LAMDA", "LAMBDA")]
}
_LATEX = {
    **{char: rf"\ensuremath{{\{name}}}" for char, name in _MATH.items()},
    **{char: f"\\{char}" for char in "#$%&_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # After a row's end they would be read as options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_FORMULA_STARTS = ("=", "+", "-", "@")


def spreadsheet_csv(rows: Sequence[Mapping[str, object]]) -> str:
    """Write rows as CSV that a spreadsheet can open safely. The first row gives the header."""
    return csv_text(rows[0], (map(_spreadsheet_cell, row.values()) for row in rows))


def _spreadsheet_cell(value: object) -> object:
    """The apostrophe keeps a spreadsheet from running a name as a formula."""
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(_FORMULA_STARTS) + printable(value)


def latex_table(table: TextTable, caption: str) -> str:
    """Write a table of names and numbers, in the style of the package booktabs."""
    header, rows, align = table
    lines = [
        r"% This table needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_latex(caption)}}}",
        r"\small\setlength{\tabcolsep}{3.5pt}",  # This fits the text width of the article class.
        rf"\begin{{tabular}}{{{align.replace('<', 'l').replace('>', 'r')}}}",
        r"\toprule",
        " & ".join(map(_latex, header)) + r" \\",
        r"\midrule",
        *(
            " & ".join([_latex(name), *map(_latex_numbers, cells)]) + r" \\"
            for name, *cells in rows
        ),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(char, char) for char in printable(text))
    return re.sub(r"-(?=-)", "-{}", escaped)  # Two hyphens would become one dash.


def _latex_numbers(cell: str) -> str:
    if cell[:1].isalpha():
        return cell
    return " to ".join(f"${number}$" for number in cell.split(" to ") if number)
