"""Builds the manual as a site: `sphinx-build -W docs build/site`.

The Markdown pages hold no Sphinx directives, so that they also read well as they are. The menu
comes from the links in index.md, and the pages for names and commands come from the code.
"""

import inspect
import re
import shutil
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import click
from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from casmi_ref import __version__
from casmi_ref.cli.main import main

PACKAGES = (
    "casmi_ref",
    *(f"casmi_ref.{name}" for name in ("data", "sklearn", "audit", "conformance", "study")),
    "oracle",
)
GENERATED = Path(__file__).with_name("generated")

project = "casmi-ref"
release = __version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_click",
]
default_role = "literal"

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3

autodoc_typehints = "none"
autosummary_generate = False
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = f"casmi-ref {release}"
html_math_renderer = "mathml"
html_show_copyright = html_show_sourcelink = False
html_theme_options = {
    "navbar_center": [],
    "footer_start": [],
    "footer_end": [],
    "secondary_sidebar_items": {"**": ["page-toc"], "specification": []},
}
html_sidebars = {"**": ["menu.html"]}
templates_path = ["_site"]
html_static_path = ["_site/style.css"]
html_css_files = ["style.css"]


def write_page(name: str, title: str, body: str) -> None:
    """Write one generated page."""
    (GENERATED / f"{name}.rst").write_text(f"{title}\n{'=' * len(title)}\n\n{body}\n", "utf-8")


def menu(pages: list[str], *options: str) -> str:
    """Write a table of contents in reStructuredText."""
    return "\n   ".join([".. toctree::", ":maxdepth: 1", *options, "", *pages])


def write_python_pages() -> None:
    """Write a page for each public package, and one for each name in it."""
    for package in PACKAGES:
        module, pages = import_module(package), {}
        for name in module.__all__:
            value = getattr(module, name)
            kind = "class" if inspect.isclass(value) else "function" if callable(value) else "data"
            # The kind keeps Stability apart from stability where file names ignore letter case.
            pages[name] = f"{package}.{name}-{kind}"
            methods = [
                key
                for key, each in inspect.getmembers(value, inspect.isroutine)
                if is_ours(key, each)
            ]
            members = f"   :members: {', '.join(methods)}" if kind == "class" and methods else ""
            write_page(pages[name], name, f".. auto{kind}:: {package}.{name}\n{members}")
        table = "\n   ".join([".. autosummary::", ":signatures: none", "", *pages])
        body = [f".. automodule:: {package}", table, menu(list(pages.values()), ":hidden:")]
        write_page(package, package, "\n\n".join(body))
    write_page("python", "Python names", menu(list(PACKAGES)))


def is_ours(name: str, method: object) -> bool:
    """Tell whether a method is public, and not inherited from a library."""
    return not name.startswith("_") and str(getattr(method, "__module__", "")).startswith(PACKAGES)


def commands(group: click.Group, path: str) -> Iterator[tuple[str, click.Command]]:
    """Yield every command under a group, with the words that run it."""
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from commands(command, f"{path} {name}")
        elif command is not None:
            yield f"{path} {name}", command


def write_command_pages() -> None:
    """Write a page for each command."""
    pages = []
    for words, command in commands(main, "casmi"):
        pages.append(words.replace(" ", "-"))
        place = f"{command.callback.__module__}:{name_in_module(command)}"
        (GENERATED / f"{pages[-1]}.rst").write_text(f".. click:: {place}\n   :prog: {words}\n")
    write_page("commands", "Commands", menu(pages))


def name_in_module(command: click.Command) -> str:
    """Return the name under which a command's module holds it."""
    module = import_module(command.callback.__module__)
    return next(name for name, value in vars(module).items() if value is command)


def add_menu(_: Sphinx, page: str, source: list[str]) -> None:
    """Make each list of links in index.md a section of the menu."""
    if page != "index":
        return
    for caption, items in re.findall(r"(?m)^### (.*)\n\n((?:.+\n)+)", source[0]):
        pages = re.findall(r"(?m)^- \[.*?\]\((.*?)\.md\)", items)
        pages += ["generated/python", "generated/commands"] * ("reference" in pages)
        source[0] += "\n".join(
            ["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```\n"]
        )


def escape_help(_app: Sphinx, _context: click.Context, lines: list[str]) -> None:
    """Keep a pattern such as WT* in a command's help from being read as emphasis."""
    lines[:] = [line if line.startswith("..") else line.replace("*", r"\*") for line in lines]


def write_mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    """Typeset an equation as MathML, which needs no script and no network."""
    is_block = isinstance(node, nodes.math_block)
    latex = re.sub(r"\{(aligned|gathered)\}", "{align*}", node.astext())
    mathml = convert(latex, display="block" if is_block else "inline")
    writer.body.append(f'<div class="equation">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    """Write the generated pages, and register the menu and the typesetter."""
    shutil.rmtree(GENERATED, ignore_errors=True)
    GENERATED.mkdir()
    write_python_pages()
    write_command_pages()
    app.connect("source-read", add_menu)
    app.connect("sphinx-click-process-description", escape_help)
    app.connect("sphinx-click-process-options", escape_help)
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
