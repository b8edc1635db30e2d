"""Signs that the amounts are in several currencies: a column that names them, or the cells' formats."""

from collections.abc import Iterable, Sequence

import numpy as np

from gridrun.claims.columns.layout import Layout, cell_text, is_missing
from gridrun.claims.files.number_formats import currency_in
from gridrun.claims.files.raw_table import RawTable
from gridrun.claims.phrases import MOST_LISTED, listed_rows
from gridrun.declarations import Caution
from gridrun.text.currencies import SAME_CURRENCY
from gridrun.text.labels import listed, quoted


def currency_warnings(cells: Iterable[object], column: str) -> list[str]:
    """No refusal, since the column may name the currency from which an amount has been converted."""
    written = {cell_text(cell).upper() for cell in set(cells)}
    named = sorted(
        {SAME_CURRENCY.get(each, each) for each in written if each in SAME_CURRENCY or not is_missing(each)}
    )
    if len(named) < 2:
        return []
    return [
        Caution(
            f"Column {column} names {len(named):,} currencies, such as "
            f"{listed([quoted(each) for each in named[:MOST_LISTED]])}, but all amounts are taken to be in "
            "one. If they are not, convert them in the file."
        )
    ]


def shown_currency_warnings(
    table: RawTable, layout: Layout, columns: Sequence[int], rows: np.ndarray
) -> list[str]:
    """For the currencies that these rows of these columns show only by their formats or their headings."""
    places: dict[str, str] = {}
    for column in columns:
        for currency, shown in table.currencies.get(column, {}).items():
            if (read := np.intersect1d(shown, rows)).size:
                places.setdefault(currency, f"{listed_rows(read)} of column {layout.label(column)}")
    if len(places) < 2:
        named = {currency_in(layout.names[i].replace("_", " ")): i for i in columns}
        places = {currency: f"the heading {layout.label(i)}" for currency, i in named.items() if currency}
    if len(places) < 2:
        return []
    found = "; ".join(f"{quoted(currency)} in {place}" for currency, place in [*places.items()][:MOST_LISTED])
    return [
        Caution(
            f"The amounts are shown in {len(places):,} currencies ({found}), but all are taken to be in "
            "one. If they are not, convert them in the file."
        )
    ]
