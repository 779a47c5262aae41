"""The report, as Chromium shows and prints it."""

import html
import json
import random
import re
import shutil
import subprocess

import pytest

import oracle
from casmi_ref.audit import record, report_html
from casmi_ref.audit.stored import as_record
from tests.audit.fixtures import FLAGS, FOLDER, content_of, text_of

MOST_PAGES = 6  # four, and room for other fonts
NAMES = [
    "<script>document.title='run'</script>",
    '"><img src=x onerror=alert(1)>&amp;{{ 7*7 }}',
    "</text></svg></table><!--" + "W" * 150,
]
OUTCOME = "</title><b>y\u202e"
Y = [0] * 20 + [1] * 20
THREE = {
    NAMES[0]: [0] * 16 + [1] * 22 + [0] * 2,
    NAMES[1]: [0, 1] * 8 + [0] * 4 + [1] * 20,
    NAMES[2]: [0, 0, 1, 1] * 10,
}
# The report forbids scripts, so a page around it measures it, at a phone's and a desk's width.
HARNESS = """<!DOCTYPE html><meta charset="utf-8"><iframe srcdoc="%s"></iframe><pre></pre><script>
onload = () => {
  const frame = document.querySelector("iframe"), page = frame.contentDocument;
  const all = selector => [...page.querySelectorAll(selector)];
  const overflow = [360, 1000].map(width => {
    frame.width = width;
    return page.documentElement.scrollWidth - page.documentElement.clientWidth;
  });
  const box = page.querySelector("svg").getBoundingClientRect();
  const outside = all("svg text, svg circle").map(each => each.getBoundingClientRect())
    .filter(r => r.width && (r.left < box.left || r.right > box.right || r.bottom > box.bottom));
  document.querySelector("pre").textContent = JSON.stringify({
    overflow, outside: outside.length, title: page.title, text: page.body.innerText,
    foreign: all("script, img, b, link, iframe, [src], [href]").length,
    steps: all(".steps tbody tr").map(row => [...row.cells].map(cell => cell.innerText)),
    screened: all(".screen tbody tr").length,
    lines: ["score", "kappa", "coverage"].map(name =>
      all(`.${name} circle:not(.refused)`).map(mark => mark.cy.baseVal.value)),
    grid: all(".grid").map(line => line.y1.baseVal.value),
  });
  frame.remove();
};
</script>"""


@pytest.fixture
def browse(tmp_path):
    """What Chromium finds in a page, and the pages that it prints."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")

    def run(page, action):
        (path := tmp_path / "page.html").write_text(page, encoding="utf-8")
        # Its sandbox does not start under root, as in CI. No host name resolves.
        flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
        flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path}/profile"]
        command = [chromium, *flags, action, path.as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()

    def browse(page):
        dom = run(HARNESS % html.escape(page), "--dump-dom")
        found = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom, re.DOTALL)[1]))
        run(page, f"--print-to-pdf={tmp_path}/page.pdf")
        pages = re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())
        return found | {"pages": len(pages)}

    return browse


def test_three_features_whose_names_are_markup(browse):
    seen = browse(report_html(record(THREE | {OUTCOME: Y}, alpha=1, n_features=3)))
    steps = oracle.select(THREE, Y, alpha=1, n_features=3).steps
    assert seen["title"] == r"Feature selection for </title><b>y\u202e"
    assert (seen["foreign"], seen["overflow"], seen["outside"]) == (0, [0, 0], 0)
    numbers = [[float(x) for x in (step.score, step.kappa, step.coverage)] for step in steps]
    assert [row[1:5] for row in seen["steps"]] == [
        [step.feature, *(f"{x:.4f}" for x in row)] for step, row in zip(steps, numbers, strict=True)
    ]
    zero, one = seen["grid"][0], seen["grid"][-1]
    for marks, values in zip(seen["lines"], zip(*numbers, strict=True), strict=True):
        assert [(y - zero) / (one - zero) for y in marks] == pytest.approx(values, abs=0.001)
    for part in ("Notices", "The screen", "Methods paragraph", "oracle's verdict", "Provenance"):
        assert part in seen["text"]
    assert 1 <= seen["pages"] <= MOST_PAGES


def test_5000_features_still_print_on_a_few_pages(browse):
    draw, y = random.Random(0), [0, 1] * 8
    # Most are constant, which the oracle tests quickly and the page lists like any other.
    X = {f"gene {j}": draw.choices(range(1 + (j < 200)), k=16) for j in range(4999)} | {"signal": y}
    seen = browse(report_html(record(X, y, alpha=0.001), X, y))
    assert "selected 1 of 5,000 features" in seen["text"]
    assert "AGREES with the data and with the oracle" in seen["text"]
    assert (seen["screened"], seen["overflow"], seen["outside"]) == (5000, [0, 0], 0)
    assert len(seen["text"]) < 10_000
    assert 1 <= seen["pages"] <= MOST_PAGES


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("defaults", ["CASMI [1]", "independence [4] at level 0.1", "doi:10.3390/e21121179"]),
        ("prepared", ["We excluded id", "most informative", "In ward, levels with", "u = 0.5"]),
        ("filled", ["(cut point 52.4)", "by the MRMR criterion", "rows complete for it"]),
        ("baseline", ["greedily by the CMIM criterion", "69 rows (of 72"]),
        ("extensions", ["199 permutations, seed 7", "nominal 95%", "3 subsamples of 35 rows"]),
    ],
)
def test_the_methods_paragraph_says_what_was_done_and_cites_in_order(name, phrases):
    text = text_of(report_html(FOLDER / f"{name}.json"))
    methods = re.search("Methods paragraph\n(.*?)\n\n", text, re.DOTALL)[1]
    assert [phrase for phrase in phrases if phrase not in methods] == []
    paragraph, *references = methods.splitlines()
    cited = list(dict.fromkeys(re.findall(r"\[\d\]", paragraph)))
    assert cited == [line[:3] for line in references if line.startswith("[")]


def test_selecting_nothing_is_reported_in_words():
    page = report_html(record({"a": [0, 1] * 20}, Y))
    assert "no feature passed the screen" in page
    assert "<svg" not in page


@pytest.mark.parametrize("name", FLAGS)
def test_settings_are_in_words_and_untested_steps_are_marked(name):
    page = report_html(FOLDER / f"{name}.json")
    facts = text_of("".join(re.findall('<table class="facts">.*?</table>', page, re.DOTALL)))
    assert re.findall(r"[a-z]+_[a-z]+|: none", facts) == []
    assert ("number of features: " in facts) == ("--n-features" in FLAGS[name])
    is_plain_casmi = not re.search("--calibrated|--method", FLAGS[name])
    assert bool(re.search("not tested.*noise.*Calibrated selection", page)) == is_plain_casmi


@pytest.mark.parametrize(
    ("missing", "words"),
    [
        ("category", "39 rows (of 40 in the table). We left out 1 row with a missing outcome. The"),
        ("pairwise", "39 rows (of 40 in the table), of which the steps used 38."),
        ("listwise", "missing outcome. We left out 1 row with a missing feature value."),
    ],
)
def test_the_methods_paragraph_says_why_rows_were_left_out(missing, words):
    assert words in report_html(record({"a": [None, *Y[1:]]}, [*Y[:-1], None], missing=missing))


@pytest.mark.parametrize(("key", "rest"), [("n_rows", " The counts"), ("notices", "")])
def test_the_banner_of_a_changed_record_says_so_first(key, rest):
    content = content_of("prepared")
    content["analyses"][0][key] = {"n_rows": 1000, "notices": content["analyses"][1]["notices"]}[
        key
    ]
    banner = re.search("Independent replay: (.*)", text_of(report_html(as_record(content))))[1]
    assert banner.startswith(f"DIFFERS. The record was changed after it was written.{rest}")
    assert banner.endswith("The figures on this page are the record's, and are not confirmed.")
    assert "not confirmed" not in report_html(FOLDER / "prepared.json")
