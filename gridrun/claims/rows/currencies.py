"""A column that names each row's currency."""

from collections.abc import Iterable

from gridrun.claims.columns.layout import cell_text, is_missing
from gridrun.claims.phrases import MOST_LISTED, quoted
from gridrun.declarations import WARNING
from gridrun.text.currencies import SAME_CURRENCY


def currency_warnings(cells: Iterable[object], column: str) -> list[str]:
    """No refusal, since the column may name the currency from which an amount has been converted."""
    written = {cell_text(cell).upper() for cell in set(cells)}
    named = sorted(
        {SAME_CURRENCY.get(each, each) for each in written if each in SAME_CURRENCY or not is_missing(each)}
    )
    if len(named) < 2:
        return []
    return [
        f"{WARNING}Column {column} names {len(named):,} currencies, such as "
        f"{', '.join(map(quoted, named[:MOST_LISTED]))}, but all amounts are taken to be in one. If they are "
        "not, convert them in the file."
    ]
