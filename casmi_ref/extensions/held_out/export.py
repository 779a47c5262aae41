"""Write tables as CSV and LaTeX, escaping users' text so that it cannot run as code."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import reduce

from casmi_ref.common.text import TextTable, csv_text, printable

# pdfLaTeX fails on these characters, which are common in names, so they become math commands.
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_SIGNS = "≤leq ≥geq ≠neq ≈approx ∞infty ∼sim ≡equiv ∓mp √surd ∑sum ∈in ∩cap ∪cup ∧wedge ∨vee"
_MORE_SIGNS = "∆Delta ∂partial ∗ast ⋅cdot →to ←gets ↑uparrow ↓downarrow ↔leftrightarrow ςvarsigma"
_MATH = {pair[0]: pair[1:] for pair in f"{_SIGNS} {_MORE_SIGNS}".split()} | {
    char: name.title() if char.isupper() else name.lower()
    for char in _GREEK
    for name in [unicodedata.name(char).split()[-1].replace("LAMDA", "LAMBDA")]
}
_LATEX = {
    **{char: rf"\ensuremath{{\{name}}}" for char, name in _MATH.items()},
    **{char: f"\\{char}" for char in "#$%&_{}"},
    # After \\ at the end of a table row, LaTeX would read a bare [ or * as an option.
    **{char: f"{{{char}}}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "−": "$-$",
    "′": "$'$",
    "″": "$''$",
}
# The command for each combining accent.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_SCRIPTS = {"<sub>": "textsubscript", "<super>": "textsuperscript"}
_BUILT_IN = "¡¢£¥§©¬®°±µ¶·¼½¾¿Æ×Øßæ÷øıŁłŒœ‐‑–—‘’“”†‡•…‰€№™"  # pdfLaTeX reads these as they are.
NEEDS_UNICODE = "This table needs XeLaTeX or LuaLaTeX, and a font that has all of its characters"
_FORMULA_STARTS = ("=", "+", "-", "@")


def spreadsheet_csv(rows: Sequence[Mapping[str, object]]) -> str:
    """Write rows as CSV that a spreadsheet can open safely. The first row gives the header."""
    return csv_text(rows[0], (map(_spreadsheet_cell, row.values()) for row in rows))


def _spreadsheet_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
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
    text = "\n".join(lines) + "\n"
    if all(char.isascii() or char in _BUILT_IN for char in text):
        return text
    # Only the Unicode engines define \Umathchar, so pdfLaTeX stops here with a clear message.
    return f"\\ifdefined\\Umathchar\\else\\errmessage{{{NEEDS_UNICODE}}}\\fi\n{text}"


def _latex(text: str) -> str:
    escaped = "".join(map(_latex_character, unicodedata.normalize("NFC", printable(text))))
    return re.sub(r"-(?=-)", "-{}", escaped)  # Two hyphens would become one dash.


def _latex_character(char: str) -> str:
    """Translate a character for which LaTeX has a command, and leave any other as it is."""
    if char in _LATEX or char in _BUILT_IN or not (parts := unicodedata.decomposition(char)):
        return _LATEX.get(char, char)
    plain, kind = unicodedata.normalize("NFKD", char), parts.split()[0]
    if kind in _SCRIPTS:
        return rf"\{_SCRIPTS[kind]}{{{_latex(plain)}}}"
    if kind.startswith("<"):  # This is another form of plain text, such as a ligature.
        return _latex(plain)
    if plain[0].isascii() and set(plain[1:]) <= _ACCENTS.keys():
        return reduce(lambda text, mark: rf"\{_ACCENTS[mark]}{{{text}}}", plain[1:], plain[0])
    return char


def _latex_numbers(cell: str) -> str:
    if cell[:1].isalpha():
        return cell
    return " to ".join(f"${number}$" for number in cell.split(" to ") if number)
