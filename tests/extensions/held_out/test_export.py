"""A LaTeX table compiles with pdfLaTeX, or says which engine it needs."""

import shutil
import subprocess

import pytest

from casmi_ref.extensions.held_out.export import NEEDS_UNICODE, latex_table

TRANSLATED = {
    "SpO₂": r"SpO\textsubscript{2}",
    "10⁻³ m²": r"10\textsuperscript{$-$}\textsuperscript{3} m\textsuperscript{2}",
    "T−1 ≥ 2": r"T$-$1 \ensuremath{\geq} 2",
    "Sjo\u0308gren Dvořák Nguyễn": r"Sj\"{o}gren Dvo\v{r}\'{a}k Nguy\~{\^{e}}n",
    "５％\u2009ﬁt": r"5\% fit",
    "37 ℃ ± 1 µg": "37 °C ± 1 µg",
}
UNTRANSLATED = ["давление", "血圧", "Wałęsa", "ά", "🙂"]


def table(*names):
    return latex_table((["Method", "Kappa"], [[name, "0.5"] for name in names], "<>"), names[0])


@pytest.mark.parametrize("name", TRANSLATED)
def test_a_character_that_has_a_command_is_translated(name):
    assert table(name).count(TRANSLATED[name]) == 2
    assert NEEDS_UNICODE not in table(name)


@pytest.mark.parametrize("name", UNTRANSLATED)
def test_any_other_names_the_engine(name):
    assert NEEDS_UNICODE in table(name).splitlines()[0]


def pdflatex(folder, text):
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (folder / "paper.tex").write_text(f"{start}\n{text}\\end{{document}}\n", "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "paper.tex"]
    return subprocess.run(command, cwd=folder, capture_output=True, check=False)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_compiles_every_table_that_does_not_name_another_engine(tmp_path):
    characters = map(chr, [*range(0x20, 0x2C00), *range(0xFB00, 0x10000)])
    accepted = "".join(char for char in characters if NEEDS_UNICODE not in table(char))
    assert len(accepted) > 1000
    rows = [accepted[start : start + 30] for start in range(0, len(accepted), 30)]
    done = pdflatex(tmp_path, table(*TRANSLATED, *rows))
    assert done.returncode == 0, done.stdout[-500:]
    done = pdflatex(tmp_path, table(*UNTRANSLATED))
    assert done.returncode
    assert b"This table needs XeLaTeX" in done.stdout
