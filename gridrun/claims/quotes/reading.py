"""From a quote sheet to its quotes."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from gridrun.claims.keys import parse_keys
from gridrun.claims.quotes import doubts
from gridrun.claims.quotes.columns import folded
from gridrun.claims.quotes.entries import Entry, entries_of
from gridrun.claims.quotes.grids import SheetCells, grid_in_memory, grids_of_file
from gridrun.claims.quotes.headings import OF_THE_COVER, PRICES
from gridrun.claims.quotes.keys import ALL_SHEETS, KEYS, setting
from gridrun.claims.quotes.labels import Names, labels_of
from gridrun.claims.quotes.layout import Block, blocks_of
from gridrun.claims.quotes.money import Money
from gridrun.claims.quotes.notation import Notation
from gridrun.claims.quotes.prices import Offer, QuotedPrices, is_priced
from gridrun.claims.quotes.remarks import Remarks
from gridrun.claims.quotes.terms import Terms, terms_of_entry
from gridrun.contracts.layer import Layer
from gridrun.errors import InputError, about
from gridrun.model.pricing.quote import Quote
from gridrun.text.labels import listed, quoted
from gridrun.text.numbers import counted, cover, share_in_words

_ALL_LINES = re.compile(r"(?i)all(?: (?:lines|classes|business|perils))?|whole (?:account|portfolio)|alle|\*")
_BETWEEN_LINES = re.compile(r"\s*[,+;/&|]\s*|\s+(?:and|und|et)\s+")
_A_VERSION = re.compile(
    r"(?i)\b(?:(?:19|20)\d\d|expir\w*|old|new|last|prior|previous|draft|final|revised"
    r"|round|v ?\d|copy|summary)\b|\(\d\)"
)
_WITH_FIGURES = (*OF_THE_COVER, *PRICES, "price", "aggregate_deductible", "aggregate_limit", "share")


class WrittenQuote(NamedTuple):
    """A quote, with what the sheet says of it that only the portfolio can give a meaning."""

    quote: Quote  # its layer has no lines yet
    lines: str  # as written; "" if the sheet does not say
    headings: tuple[str, ...]  # its label, its section and its sheet, which may name its line
    premium_rate: tuple[float, float] | None = None  # one beside its price, with their relative rounding
    subject_premium: float | None = None  # the premium income that the sheet states

    @property
    def line_names(self) -> tuple[str, ...]:
        """The lines that it names one by one. There are none if it is for all."""
        return names_of_lines(self.lines)


class QuoteSheet(NamedTuple):
    name: str  # what a message calls it
    rows: tuple[WrittenQuote, ...]
    currency: str
    remarks: tuple[str, ...]
    keys: Mapping[str, Any]


def names_of_lines(text: str) -> tuple[str, ...]:
    return () if not text or _ALL_LINES.fullmatch(text) else tuple(filter(None, _BETWEEN_LINES.split(text)))


def read_quotes(table: Mapping[str, Any], folder: Path) -> QuoteSheet:
    """Return the quotes of the table [quotes]. Its `file` is a path from `folder`, a DataFrame, or rows."""
    source = table.get("file")
    with about("[quotes]"):
        keys = parse_keys({name: value for name, value in table.items() if name != "file"}, KEYS)
        if source is None:
            raise InputError('it has no file. Give file = "quotes.csv".')
    is_file = isinstance(source, str | os.PathLike)
    name = f"The quote sheet {quoted(Path(source).name)}" if is_file else "The quote sheet"
    remarks, roles = Remarks(), keys.get("columns", {})
    with about(name):
        if is_file:
            path = folder / Path(source).expanduser()
            grids = grids_of_file(path, keys, lambda grid: bool(blocks_of(grid, roles)))
        else:
            grids = [grid_in_memory(source)]
        rows, currency = _quotes_in(_blocks(grids, keys, remarks), keys, remarks)
    return QuoteSheet(
        name, rows, currency, remarks.in_paragraphs(name, f"has {counted(len(rows), 'quote')}"), keys
    )


def _blocks(grids: Sequence[SheetCells], keys: Mapping[str, Any], remarks: Remarks) -> list[Block]:
    roles = keys.get("columns", {})
    used = [grid for grid in grids if blocks_of(grid, roles)]
    if not used:
        raise InputError(
            "It has no row of headings with a cover and a price. A quote needs a column Cover, or "
            "Retention and Limit, and a column ROL, Rate or Premium. Name other headings with "
            + setting("columns", '{"Heading" = "retention"}')
            + "."
        )
    names = [grid.name for grid in used]
    is_of_versions = len(used) > 1 and len({tuple(_A_VERSION.findall(name)) for name in names}) > 1
    if is_of_versions and keys.get("sheet") != ALL_SHEETS:
        raise InputError(
            f"The sheets {listed([quoted(name) for name in names])} all hold quotes, and may be versions of "
            f"each other. Choose one, as with {setting('sheet', quoted(names[-1]))}, or read all with "
            'sheet = "all".'
        )
    if len(grids) > 1:
        remarks.add(f"The quotes are those on {listed([quoted(name) for name in names])}.")
    for remark in (remark for grid in used for remark in grid.remarks):
        remarks.add(remark)
    if len(used) == 1:  # then a row's number says where it is
        used = [used[0]._replace(name="")]
    return [block for grid in used for block in blocks_of(grid, roles)]


def _quotes_in(
    blocks: Sequence[Block], keys: Mapping[str, Any], remarks: Remarks
) -> tuple[tuple[WrittenQuote, ...], str]:
    entries: list[Entry] = []
    for block in blocks:
        own = []
        for entry in entries_of(block, keys, remarks):
            if is_priced(entry):
                own.append(entry)
            else:
                remarks.add("There is no price in {}.", entry.place)
        doubts.check_columns(block, own, remarks)
        doubts.check_notes(block, own, remarks)
        entries += own
    figures = (cell for entry in entries for _, cell in entry.filled(*_WITH_FIGURES))
    money = Money(Notation.of(figures, blocks[0].grid.delimiter, keys.get("decimal")), keys, remarks)
    prices = QuotedPrices(entries, money)
    has_sections = len({entry.section for entry in entries}) > 1
    found: list[tuple[Entry, WrittenQuote]] = []
    for entry in entries:
        with about(entry.place):
            terms = terms_of_entry(entry, money)
            found += (
                (entry, _written(entry, terms, offer, has_sections)) for offer in prices.offers(entry, terms)
            )
    if not (rows := _without_repeats(found, remarks)):
        raise InputError(
            "None of its rows has a price" + (", among those picked." if "pick" in keys else ".")
        )
    labels = labels_of([_names(row) for row in rows])
    labelled = (
        row._replace(quote=row.quote._replace(label=label)) for row, label in zip(rows, labels, strict=True)
    )
    return tuple(labelled), money.currency


def _written(entry: Entry, terms: Terms, offer: Offer, has_sections: bool) -> WrittenQuote:
    sheet, section = entry.block.grid.name, entry.section.rstrip(":")
    lines = entry.text("lines") or terms.lines
    if not lines and entry.block.having("lines"):
        raise InputError('it names no line. Give one, or "all".')
    reinsurer = " ".join(filter(None, (entry.text("reinsurer"), offer.owner)))
    # A section or a sheet that is named after the line or the reinsurer is no rival structure.
    groups = [entry.text("structure"), entry.text("programme"), section if has_sections else "", sheet]
    structure = ", ".join(
        dict.fromkeys(g for g in groups if folded(g) not in ("", folded(lines), folded(reinsurer)))
    )
    quote = Quote(entry.text("label"), offer.layer, terms.quota_share, reinsurer, structure, entry.place)
    headings = tuple(filter(None, (entry.text("programme"), quote.label, section, sheet)))
    return WrittenQuote(quote, lines, headings, offer.premium_rate, offer.subject_premium)


def _without_repeats(found: Sequence[tuple[Entry, WrittenQuote]], remarks: Remarks) -> list[WrittenQuote]:
    """Return the quotes without those that repeat another. Two prices for one thing are looked into."""
    rivals: dict[object, dict[Layer, tuple[Entry, str]]] = {}
    rows = []
    for entry, row in found:
        quote = row.quote
        unpriced = quote.layer.with_terms(**dict.fromkeys(PRICES))
        alike = rivals.setdefault((quote._replace(layer=unpriced, place=""), folded(row.lines)), {})
        if quote.layer in alike and (quote.reinsurer or entry.cells == alike[quote.layer][0].cells):
            remarks.add("A quote that repeats an earlier one is left out in {}.", entry.place)
            continue
        alike[quote.layer] = entry, quote.reinsurer
        rows.append(row)
    for alike in rivals.values():
        if len(alike) > 1:
            doubts.check_rivals(list(alike.values()), remarks)
    return rows


def _names(row: WrittenQuote) -> Names:
    quote, layer = row.quote, row.quote.layer
    if getattr(layer, "of_premium", ()):
        words = f"{share_in_words(layer.limit)} xs {share_in_words(layer.retention)}"
    else:
        words = cover(layer.retention, layer.limit)
    terms = [getattr(layer, "reinstatements", "stop-loss")]
    if deductible := getattr(layer, "aggregate_deductible", 0):
        terms.append(f"AAD {deductible:g}")
    if quote.quota_share:
        terms.append(f"net of {share_in_words(quote.quota_share)}")
    return Names(
        quote.label, row.lines, words, quote.structure, quote.reinsurer, ", ".join(terms), quote.place
    )
