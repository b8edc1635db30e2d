"""The table of a risk profile, found by its headings, and what each of its columns holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from gridrun.claims.cells.headings import Heading
from gridrun.claims.keys import option
from gridrun.claims.profiles.cells import ends_of
from gridrun.claims.profiles.keys import COLUMN_KEYS
from gridrun.claims.quotes.columns import folded, has_figures
from gridrun.claims.quotes.grids import Cell, SheetCells, text_of
from gridrun.claims.quotes.headings import Unit, unit_in
from gridrun.errors import InputError, suggest
from gridrun.text.labels import listed, quoted

_MOST_TITLE_ROWS = 40
_YEAR = re.compile(r"\(?\b20\d\d\b\)?")  # as in "Sum insured 2026"
_INSURED = (
    "(?:sums?insured|insuredsums?|(?:insured|insurable)values?|amountinsured|t?si|t?iv|exposure|vs"
    "|versicherungssummen?|(?:capitaux|sommes?|valeurs?)assuree?s?|capitaux|sumas?aseguradas?"
    "|somm[ae]assicurat[ae]|verzekerdesom|forsikringssum|pml|eml|mpl)"
)
_BAND = "(?:bands?|banding|ranges?|brackets?|intervals?|klassen?|tranches?|tramos?|size)"
_OF_A_BAND = f"(?:{_INSURED}|{_BAND}|limits?|bound(?:ary)?|value|amount|end|of|incl|excl)*"
_AVERAGE = (
    "(?:average|avg|ave?|mean|durchschnitt(?:liche)?|mittlere|moyen(?:ne)?s?|medi[ao]|perrisk|perpolicy)"
)
_TOTAL = "(?:total[e]?|aggregated?|agg|sumof|gesamt|summe)"
_PREMIUM = ".*(?:premium|prem$|pramie|praemie|beitrag|primes?$|primas?$|premi[eo]).*|gwp|gnpi|[eg]?pi|nwp|gep"
_RISKS = "(?:risks|policies|locations|buildings|risiken|policen|vertrage|risques|polices|riesgos|rischi)"
_COUNT = "(?:n|no|nr|nb|num|number|count|anzahl|nombre|numero|aantal|antall?)"

# In the order in which they are tried. The first is for columns that only look like one of the others.
_ROLES = {
    "": Heading(".*(?:share|percent|pct|cumul|anteil|permille|rate$|satz$).*|taux.*"),
    "loss_ratio": Heading(".*(?:lossratio|schadenquote).*|[eu]?lr"),
    "curve": Heading(".*(?:curve|kurve|courbe|curva).*|(?:swissre|mbbefd)?c(?:value|parameter)?"),
    "b": Heading("(?:mbbefd)?b"),
    "g": Heading("(?:mbbefd)?g"),
    "from": Heading(f"{_OF_A_BAND}(?:from|lower|low|min|minimum|bottom|start|over|above|von|ab|de|desde|fra"
                    f"|untergrenze){_OF_A_BAND}"),
    "to": Heading(f"{_OF_A_BAND}(?:to|upto|upper|high|max|maximum|top|end|bis|a|jusqua|hasta|till?"
                  f"|obergrenze){_OF_A_BAND}"),
    "band": Heading(f"(?:{_INSURED}|risk|limit|size)?{_BAND}(?:of|de)?{_INSURED}?"),
    # A "Policy number" counts nothing.
    "risks": Heading(f"{_TOTAL}?(?:{_COUNT}?(?:of|de|der|di)?{_RISKS}{_COUNT}?"
                     "|(?:risk|policy|location)?count|number|anzahl|nombre)"),
    "average_premium": Heading(f"(?=.*{_AVERAGE}.*)(?:{_PREMIUM})"),
    "premium": Heading(_PREMIUM),
    "average": Heading(f"{_AVERAGE}(?:of)?{_INSURED}|{_INSURED}{_AVERAGE}"),
    "sum_insured": Heading(f"{_TOTAL}?(?:gross)?{_INSURED}{_TOTAL}?(?:inband)?"),
}  # fmt: skip


@dataclass(frozen=True)
class ProfileColumn:
    index: int
    heading: str
    role: str  # a key of _ROLES; "" if it is not used
    unit: Unit


@dataclass(frozen=True)
class ProfileTable:
    grid: SheetCells
    columns: tuple[ProfileColumn, ...]
    rows: tuple[int, ...]  # the numbers of the rows under the headings
    titles: tuple[int, ...]  # and of those above them

    def having(self, *roles: str) -> list[ProfileColumn]:
        return [column for column in self.columns if column.role in roles]

    def the(self, role: str) -> ProfileColumn | None:
        """Return the one column that holds this, if any does."""
        found = self.having(role)
        if len(found) > 1:
            key = COLUMN_KEYS.get("sum_insured" if role == "average" else role, role)
            remedy = (
                "Keep one." if role in ("from", "to") else f"Choose one: {option(key, found[0].heading)}."
            )
            headings = listed([quoted(column.heading) for column in found])
            raise InputError(f"the columns {headings} may each be its {role.replace('_', ' ')}. {remedy}")
        return found[0] if found else None

    def named(self, heading: str) -> ProfileColumn:
        for column in self.columns:
            if folded(column.heading) == folded(heading):
                return column
        known = [column.heading for column in self.columns]
        raise InputError(f"it has no column {quoted(heading)}. {suggest(heading, known)}")


def named_columns(keys: Mapping[str, Any]) -> dict[str, str]:
    """Return the headings that the user gave, by what the columns hold."""
    key_of = COLUMN_KEYS | {term: term for term in ("curve", "b", "g", "loss_ratio")}
    return {role: keys[key] for role, key in key_of.items() if key in keys}


def table_in(grid: SheetCells, named: Mapping[str, str]) -> ProfileTable | None:
    """Return the sheet's profile: the first table with premiums, and with bands or sums insured."""
    numbers = list(grid.rows)
    for place, number in enumerate(islice(numbers, _MOST_TITLE_ROWS)):
        if _has_data(grid.rows[number]):
            continue
        below = numbers[place + 1 :]
        layouts: list[tuple[Sequence[Cell] | None, list[int]]] = [(None, below)]
        if below and not _has_data(second := grid.rows[below[0]]) and len(second) - second.count("") > 1:
            if below[0] > number + 1 and "premium" in (_role_of(text_of(cell)) for cell in second):
                continue  # a title, with a blank row between it and the headings
            # A second row of headings names the parts of a group of columns, or gives their units.
            layouts = [(second, below[1:])] if len(second) - grid.rows[number].count("") > 1 else []
        for lower, rows in layouts:
            # The cells are looked at only under such headings, since every claims file passes through here.
            roles = {column.role for column in _columns(grid, grid.rows[number], lower, rows, named, 0)}
            if not roles & {"premium", "average_premium"}:
                continue
            columns = _columns(grid, grid.rows[number], lower, rows, named)
            table = ProfileTable(grid, columns, tuple(rows), tuple(numbers[:place]))
            has_sizes = table.having("band", "from", "to", "sum_insured", "average")
            if has_sizes and table.having("premium", "average_premium"):
                return table
    return None


def _has_data(cells: Sequence[Cell]) -> bool:
    return has_figures(cells) or any(map(ends_of, cells))


def _columns(
    grid: SheetCells,
    upper: Sequence[Cell],
    lower: Sequence[Cell] | None,
    rows: list[int],
    named: Mapping[str, str],
    most_cells: int | None = None,
) -> tuple[ProfileColumn, ...]:
    """Return the columns that hold anything. Up to `most_cells` of each are read for signs of bands."""
    columns, group = [], ""
    for index, name in enumerate(map(text_of, upper)):
        part = text_of(lower[index]) if lower else ""
        group = name or (group if part else "")  # a heading merged across columns stands in the first
        heading = group if part == group else f"{group} {part}".strip()
        cells = [cell for row in rows if (cell := grid.rows[row][index]) != ""]
        if cells:
            cells = cells[:most_cells]
            role = _role_of(heading) or ("" if "%" in heading else _role_of(part))
            if 2 * sum(ends_of(cell) is not None for cell in cells) > len(cells) and role not in (
                "from",
                "to",
            ):
                role = "band"
            elif role == "band" and _only_names_bands(cells):
                role = ""
            columns.append(ProfileColumn(index, heading, role, unit_in(heading)[0]))
    for role, heading in named.items():
        rivals = (role, "average") if role == "sum_insured" else (role,)
        if any(folded(column.heading) == folded(heading) for column in columns):
            columns = [_as_named(column, role, heading, rivals) for column in columns]
    return tuple(columns)


def _as_named(column: ProfileColumn, role: str, heading: str, rivals: Sequence[str]) -> ProfileColumn:
    if folded(column.heading) == folded(heading):
        return column if column.role in rivals else replace(column, role=role)
    return replace(column, role="") if column.role in rivals else column


def _role_of(heading: str) -> str:
    words = _YEAR.sub("", unit_in(heading)[1]).strip()
    role = next((role for role, matches in _ROLES.items() if matches(words) or matches(heading)), "")
    return "" if role != "loss_ratio" and ("%" in heading or "‰" in heading) else role


def _only_names_bands(cells: Sequence[Cell]) -> bool:
    """Return whether a column counts the bands 1, 2, 3, or calls them A, B, C, and so gives no amounts."""
    amounts = [text_of(cell) for cell in cells if has_figures([cell])]
    return set(amounts) <= {str(number) for number in range(len(amounts) + 1)}
