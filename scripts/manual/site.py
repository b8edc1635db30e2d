"""The manual as a site, by Sphinx. This is also the Sphinx extension that fits it to plain Markdown."""

import re
import shutil
import tempfile
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.cmd.build import build_main
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator


def build(root: Path, site: Path) -> bool:
    """Whether README.md and docs/ under `root` became a site without a warning."""
    with tempfile.TemporaryDirectory() as cache:
        options = ["--quiet", "--fail-on-warning", "--conf-dir", str(Path(__file__).parent)]
        if build_main([*options, "--doctree-dir", cache, str(root), str(site)]):
            return False
    shutil.copy(site / "README.html", site / "index.html")
    return True


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """The README's tables of pages are the site's menu, so a page that is left out of them is a warning."""
    if page == app.config.root_doc:
        for part, pages in parts_of_the_manual(source[0]).items():
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {part}", "", *pages, "```\n"])


def parts_of_the_manual(readme: str) -> dict[str, list[str]]:
    """Return the pages that are listed under each heading of the README's section "Manual"."""
    parts = readme.partition("\n## Manual\n")[2].split("\n### ")[1:]
    return {part.splitlines()[0]: re.findall(r"\]\((docs/[\w-]+)\.md\)", part) for part in parts}


def typeset(writer: HTML5Translator, formula: nodes.Element) -> None:
    """As MathML, which browsers typeset themselves: the site needs no script or font from elsewhere."""
    block = isinstance(formula, nodes.math_block)
    mathml = convert(formula.astext(), display="block" if block else "inline")
    if "\\" in mathml:  # the converter passes on a command that it does not know
        logging.getLogger(__name__).warning("cannot typeset %s", formula.astext(), location=formula)
    writer.body.append(f'<div class="math">{mathml}</div>' if block else mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
