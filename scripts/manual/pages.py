"""The pages, and what goes between their `<!-- generated: NAME -->` and `<!-- end -->` lines."""

import re
from collections.abc import Callable
from pathlib import Path

from scripts.manual import api, example, tables

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SECTION = re.compile(r"^<!-- generated: (\w+) -->\n.*?^<!-- end -->$", re.MULTILINE | re.DOTALL)
SECTIONS: dict[str, Callable[[], str]] = {
    "account": example.account,
    "api": api.reference,
    "families": tables.families,
    "glossary": tables.terms,
    "layer_terms": tables.layer_terms,
    "nouns": tables.nouns,
    "outputs": tables.outputs,
    "parameters": tables.parameters,
    "prices": tables.prices,
    "quota_share_terms": tables.quota_share_terms,
    "regimes": tables.regimes,
    "studies": tables.studies,
}


def regenerated(page: Path) -> str:
    def section(found: re.Match[str]) -> str:
        return f"<!-- generated: {found[1]} -->\n\n{SECTIONS[found[1]]()}\n\n<!-- end -->"

    return SECTION.sub(section, page.read_text(encoding="utf-8"))
