"""A comparison as text, as CSV and as a LaTeX table."""

import re
import unicodedata
from collections.abc import Sequence

from casmi_ref.results.held_out import ComparisonFacts, MethodResult
from casmi_ref.settings import METHODS
from casmi_ref.wording.text import (
    Table,
    csv_text,
    decimals_to_tell,
    paragraph,
    printable,
    text_table,
)
from casmi_ref.wording.validation import folds_in_words

_TITLES = {method: method.upper() for method in METHODS} | {"calibrated": "Calibrated CASMI"}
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
_SAME = "same predictions"
_FORMULA_STARTS = ("=", "+", "-", "@")


def title_of(method: str) -> str:
    """A method's name as a paper would print it."""
    return _TITLES.get(method, method)


def comparison_text(result: ComparisonFacts) -> str:
    """Who did better or worse, the table, and the key."""
    parts = [paragraph(verdict(result)), text_table(*comparison_table(result))]
    return "\n\n".join(
        [*parts, paragraph(f"This is an extension of the paper's method. {key(result)}")]
    )


def verdict(result: ComparisonFacts) -> str:
    """The reference's result, and the methods whose interval leaves out 0."""
    (reference,) = (each for each in result.methods if each.method == result.reference)
    sides = {
        "Better": [each for each in result.methods if each.difference_low > 0],
        "Worse": [each for each in result.methods if each.difference_high < 0],
    }
    found = [
        f"{side}, by an interval that leaves out 0: {_titles(methods)}."
        for side, methods in sides.items()
        if methods
    ]
    return " ".join(
        [
            (
                f"{title_of(reference.method)} has a held-out kappa of {reference.kappa:.3f} for "
                f"the outcome {result.outcome}."
            ),
            *(found or ["No other method clearly differs: every interval includes 0."]),
        ]
    )


def _titles(methods: Sequence[MethodResult]) -> str:
    return ", ".join(title_of(each.method) for each in methods)


def comparison_table(result: ComparisonFacts) -> Table:
    """The header, rows and alignment of the table of methods."""
    has_auc, rows = result.methods[0].auc is not None, []
    for each in result.methods:
        ends = (each.difference_low, each.difference_high)
        # The verdict turns on the side of 0 that each end is on.
        interval = " to ".join(f"{end:+.{decimals_to_tell(end, 0, 3)}f}" for end in ends)
        paired = [f"{each.difference:+.3f}", interval]
        if each.difference_low == each.difference_high == 0:
            paired = ["0", _SAME]
        rows.append(
            [
                title_of(each.method),
                f"{each.kappa:.3f}",
                *(["", ""] if each.method == result.reference else paired),
                *([f"{each.auc:.3f}"] if has_auc else []),
                f"{each.size:.1f}",
                f"{each.stability:.2f}",
            ]
        )
    header = [
        "Method",
        "Kappa",
        "Difference",
        "95% interval",
        *["AUC"] * has_auc,
        "Size",
        "Stability",
    ]
    return header, rows, "<" + ">" * (len(header) - 1)


def key(result: ComparisonFacts) -> str:
    """What the columns mean, in words that can serve as a caption."""
    reference = title_of(result.reference)
    prepared = "The data were prepared automatically. " if result.settings.auto else ""
    included = ", ".join(result.settings.include)
    start = f"Every method started from {included}. " if included else ""
    return (
        f"{prepared}{start}Each method selected in the same {folds_in_words(result)}, and the "
        f"baselines took as many features as {reference}. Kappa is the share of the held-out log "
        "loss that the features remove, and is not Cohen's kappa. "
        f"Differences from {reference} are paired by fold; their intervals have "
        "Nadeau and Bengio's correction, and none for several comparisons. Size is the mean "
        "number of features, and stability the mean Jaccard overlap of two folds' selections."
    )


def comparison_csv(results: Sequence[ComparisonFacts]) -> str:
    """A row for each outcome and method."""
    rows = [{"outcome": each.outcome, **row} for each in results for row in each.to_rows()]
    return csv_text(rows[0], (map(_spreadsheet_cell, row.values()) for row in rows))


def _spreadsheet_cell(value: object) -> object:
    """The apostrophe keeps a spreadsheet from running a name as a formula."""
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(_FORMULA_STARTS) + printable(value)


def comparison_latex(result: ComparisonFacts) -> str:
    """The table and its caption, in the style of the package booktabs."""
    header, rows, align = comparison_table(result)
    caption = f"Held-out comparison for the outcome {result.outcome}. {key(result)}"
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
    if cell == _SAME:
        return cell
    return " to ".join(f"${number}$" for number in cell.split(" to ") if number)
