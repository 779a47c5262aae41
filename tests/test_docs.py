"""Every example in the README and the manual runs, page by page, in an empty folder.

docs/contributing.md describes the kinds of block.
"""

import doctest
import os
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:^<!-- file: (\S+) -->\n+)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
PROGRAMS = {"casmi": [sys.executable, "-m", "casmi_ref"], "python": [sys.executable]}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_console(block):
    for entry in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        line, _, expected = entry.partition("\n")
        program, *arguments = shlex.split(line, comments=True)
        done = subprocess.run(
            [*PROGRAMS[program], *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,  # The pages show both streams, as a terminal does.
            encoding="utf-8",
            check=False,
        )
        output = done.stdout
        status = re.search(r"# exit (\d)$", line)
        assert done.returncode == (int(status[1]) if status else 0), f"{line}\n{output}"
        if expected.strip():
            matches = doctest.OutputChecker().check_output(expected, output, FLAGS)
            assert matches, f"{line}\nThe page shows:\n{expected}\nIt prints:\n{output}"


def run_doctest(block, names, page):
    test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
    results = doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False)
    assert results.attempted
    assert not results.failed
    names.update(test.globs)


@each_page
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONUTF8", "1")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names = {"__name__": "__main__"}
    for file, language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            Path(file).write_text(block, encoding="utf-8")
        elif language == "console":
            run_console(block)
        elif language == "pycon":
            run_doctest(block, names, page)
        elif language == "python":
            exec(block, names)
        else:
            assert not re.search(r"^(>>>|\$) ", block, re.MULTILINE), "an example that is not run"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    text = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_each_equation_is_listed_with_code_that_exists():
    page = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    table = page.partition("## From the paper to the code")[2].split("\n\n")[1]
    names = re.findall(r"`(\w+\.\w+)`", table.split("\n", 1)[1])
    assert len(names) > 10
    assert all(pkgutil.resolve_name(f"casmi_ref.method.{name}") for name in names)
