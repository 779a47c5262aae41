"""Write the Python examples of each page of the manual as a script, for the type checkers.

Usage: python -m tests.typed.manual FOLDER
"""

import doctest
import sys
from pathlib import Path

from tests.test_docs import BLOCK, PAGES


def write_scripts(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for page in PAGES:
        parts = []
        for file, language, block in BLOCK.findall(page.read_text("utf-8")):
            if language == "python" and (not file or "casmi_ref" in block):
                parts.append(block)
            elif language == "pycon":
                parts += [each.source for each in doctest.DocTestParser().get_examples(block)]
        if parts:
            (folder / f"page_{page.stem.replace('-', '_')}.py").write_text("".join(parts), "utf-8")


if __name__ == "__main__":
    write_scripts(Path(sys.argv[1]))
