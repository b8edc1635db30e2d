"""--layer, --quota-share and --search of `gridrun solve`, turned into the tables of a sweep file."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from gridrun.contracts.slip import (
    FURTHER_TERMS,
    FURTHER_TERMS_OF_A_QUOTA_SHARE,
    read_quota_share_slip,
    read_slip,
)
from gridrun.errors import InputError, about
from gridrun.studies.interface import TableFlag
from gridrun.text.labels import brief


def named_tables(
    noun: str, stem: str, read: Callable[[str], dict[str, str]], texts: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """Return a table for each wording. One without a name is numbered, after the `stem`."""
    tables: dict[str, dict[str, Any]] = {}
    for place, text in enumerate(texts, 1):
        named = re.fullmatch(r"\s*([\w-]+)\s*:(.*)", text, re.DOTALL)
        name, wording = named.groups() if named else (f"{stem}{place}", text)
        if name in tables:
            raise InputError(f"Two {noun}s are named {name!r}. Rename one.")
        with about(f"{noun.capitalize()} {name!r}"):
            tables[name] = read(wording)
    return tables


def _search(texts: Sequence[str]) -> dict[str, list[str]]:
    search = {}
    for text in texts:
        name, _, written = (part.strip() for part in text.partition("="))
        bounds = re.split(r"\.\.+|:| to |, |(?<![eE])(?<=\S) ?- ?", written.strip("[]"))
        bounds = bounds if len(bounds) > 1 or re.search(r",\d{3}\b", written) else bounds[0].split(",")
        if len(bounds) != 2:
            raise InputError(f"--search {brief(text)} is unreadable. Write it as layer1_retention=20..200.")
        if name in search:
            raise InputError(f"--search has {name} twice. Keep one.")
        search[name] = bounds
    return search


FLAGS = (
    TableFlag(
        "layer",
        "WORDING",
        f'A layer on each claim, such as "60 xs 40, 1@100%". After the cover may come {FURTHER_TERMS}. '
        'Repeatable. They are named layer1, layer2 and so on, or as in "top: 250 xs layer1".',
        "layers",
        partial(named_tables, "layer", "layer", read_slip),
    ),
    TableFlag(
        "quota_share",
        "SHARE|WORDING",
        "A share of every claim that is ceded first, on the insurer's own terms, such as 0.3. Or a treaty, "
        f'such as "30%, commission 28%". After the share may come {FURTHER_TERMS_OF_A_QUOTA_SHARE}. '
        'Repeatable. Treaties are named quota1, quota2 and so on, or as in "motor: 30%, lines motor".',
        "quota_shares",
        partial(named_tables, "quota share", "quota", read_quota_share_slip),
    ),
    TableFlag(
        "search",
        "TERM=LOW..HIGH",
        "Choose this term within these bounds, such as layer1_retention=20..200. Up to four times.",
        "search",
        _search,
    ),
)
