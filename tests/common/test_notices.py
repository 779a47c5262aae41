"""The catalogue has every notice, and the manual's page is made from it.

`python -m tests.common.test_notices` writes that page again.
"""

import ast
from pathlib import Path

from casmi_ref.common.notices import CATALOGUE, Notice, Severity, most_serious_first
from casmi_ref.data import findings

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs" / "notices.md"
INTRODUCTION = """# Notice codes

A notice reports something that was inferred or changed, or that is doubtful, and it names the
remedy. Its `code` is permanent, so programs should test that and not the words. Its `summary` never
quotes a cell, but its `detail` may.
Columns that are not used get no notice. The most serious notices are printed first.
Notes and routine notices take a line each, and many with one code are counted. `--explain` prints
them all in full.
"""
SECTIONS = {
    Severity.WARNING: ("Warnings", "The result may mean nothing. These are printed before it."),
    Severity.UNSAFE: (
        "Unsafe",
        "The selection is in doubt. `CasmiSelector` warns of these, and of the warnings.",
    ),
    Severity.UNSAFE_IF_SELECTED: (
        "Unsafe if selected",
        "`CasmiSelector` warns of these if it selects a feature that they name.",
    ),
    Severity.CAUTION: ("Cautions", "The data or a figure may be wrong."),
    Severity.ADVICE: ("Advice", "You may have to decide something."),
    Severity.NOTE: ("Notes", "Something was inferred or left out."),
    Severity.ROUTINE: ("Routine", "These confirm what you asked for."),
}


def page():
    parts = [INTRODUCTION]
    for severity, meanings in CATALOGUE.items():
        title, text = SECTIONS[severity]
        rows = "".join(f"| `{code}` | {meaning} |\n" for code, meaning in meanings.items())
        parts.append(f"## {title}\n\n{text}\n\n| code | meaning |\n| --- | --- |\n{rows}")
    return "\n".join(parts)


def notice_codes():
    """The first argument of each call that makes a notice, and each key of a table of messages."""
    makers = {
        "Notice": 0,
        "note": 0,
        "Finding": 0,
        "hazard": 0,
        "recoded": 3,
        "_dropped": 0,
        "about_columns": 0,
        "_cell_notice": 0,
    }
    for path in (ROOT / "casmi_ref").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            found = []
            if isinstance(node, ast.Call):
                place = makers.get(ast.unparse(node.func).rpartition(".")[2])
                found = [] if place is None else node.args[place : place + 1]
            elif isinstance(node, ast.Assign) and isinstance(node.value, ast.Dict):
                is_table = ast.unparse(node.targets[0]) in ("_SUMMARIES", "_HAZARDS")
                found = node.value.keys if is_table else []
            yield from (each.value for each in found if isinstance(each, ast.Constant))


def test_the_catalogue_has_exactly_the_codes_that_the_source_makes():
    listed = [code for meanings in CATALOGUE.values() for code in meanings]
    assert sorted(listed) == sorted(set(notice_codes()) - set(findings._CODES))


def test_the_manuals_page_is_made_from_the_catalogue():
    assert PAGE.read_text("utf-8") == page(), "Run: python -m tests.common.test_notices"


def test_notices_are_sorted_by_severity_and_otherwise_keep_their_order():
    codes = [
        "binned",
        "title_lines",
        "from_a_later_release",
        "empty_rows",
        "total_row",
        "possible_leak",
    ]
    ordered = most_serious_first([Notice(code, "") for code in codes * 2])
    assert [notice.code for notice in ordered] == [*codes[:3:-1], *codes[1:4], "binned"]


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
