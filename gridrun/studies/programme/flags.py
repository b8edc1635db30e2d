"""--layer and --search of `gridrun solve`, turned into the tables of a sweep file."""

import re
from collections.abc import Sequence
from typing import Any

from gridrun.errors import InputError
from gridrun.studies.interface import TableFlag
from gridrun.studies.programme.slip import BASES
from gridrun.wording import brief

# A comma between digits belongs to the number, unless a count of reinstatements follows.
_BETWEEN_TERMS = r";|(?<!\d),|,(?!\d)|,(?=\d{1,2} ?(?:@|at|free))"
_SPELLINGS = {
    "share": "share|placed|order",
    "aggregate_deductible": "aad|(?:annual )?aggregate[ _]deductible",
    "rate_on_line": "rol|rate[ _]on[ _]line",
    "loading": "loading",
    "lines": "lines?(?=[ =:])",
}
_BASES = {
    "year": f"(?:basis )?year(?:ly)?|stop[ -]loss|{BASES['year']}",
    "claim": f"(?:basis )?claim|{BASES['claim']}",
}


def _layers(texts: Sequence[str]) -> dict[str, dict[str, Any]]:
    layers: dict[str, dict[str, Any]] = {}
    for place, text in enumerate(texts, 1):
        named = re.fullmatch(r"\s*([\w-]+)\s*:(.*)", text, re.DOTALL)
        name, wording = named.groups() if named else (f"layer{place}", text)
        if name in layers:
            raise InputError(f"Two layers are named {name!r}. Rename one.")
        cover, *parts = (" ".join(part.split()) for part in re.split(_BETWEEN_TERMS, wording))
        terms, reinstatements = {"cover": cover}, []
        for part in filter(None, parts):
            if (term := _term(part)) is None:
                if not re.search(r"(?i)@|free|reinst|unlimited|pro.rata|^(none|nil|\d+)$|\b(at|x) ?\d", part):
                    raise InputError(
                        f"Layer {name!r}: {brief(part)} is not a term. After the cover may come "
                        '"1@100%", "share 80%", "AAD 10", "ROL 5%", "loading 30%", "lines A+B" and "year".'
                    )
                reinstatements.append(re.sub(r"(?i)^reinstatements?[ =:]+", "", part))
            elif term[0] in terms and not (term[0] == "basis" and term[1] == terms["basis"]):
                raise InputError(f"Layer {name!r}: {term[0]} is given twice. Keep one.")
            else:
                terms[term[0]] = term[1]
        layers[name] = terms | ({"reinstatements": ", ".join(reinstatements)} if reinstatements else {})
    return layers


def _term(part: str) -> tuple[str, str] | None:
    for term, words in _SPELLINGS.items():
        if found := re.fullmatch(rf"(?:{words})[ =:]*(.+)|(.+?) ?(?:{words})", part, re.IGNORECASE):
            return term, found[1] or found[2]
    bases = (basis for basis, words in _BASES.items() if re.fullmatch(words, part, re.IGNORECASE))
    return next((("basis", basis) for basis in bases), None)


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
        'A layer on each claim, such as "60 xs 40, 1@100%". Further terms: "share 80%", "AAD 10", "ROL 5%", '
        '"loading 30%", "lines fire+storm", and "year" for a stop-loss. Repeatable. They are named layer1, '
        'layer2 and so on, or as in "top: 250 xs layer1".',
        "layers",
        _layers,
    ),
    TableFlag(
        "search",
        "TERM=LOW..HIGH",
        "Choose this term within these bounds, such as layer1_retention=20..200. Up to four times.",
        "search",
        _search,
    ),
)
