"""The layer in one row of a quote sheet."""

import math
import re
from typing import Any, NamedTuple

from gridrun.claims.quotes.columns import SheetColumn
from gridrun.claims.quotes.entries import Entry
from gridrun.claims.quotes.grids import Cell, text_of
from gridrun.claims.quotes.headings import OF_THE_COVER
from gridrun.claims.quotes.keys import setting
from gridrun.claims.quotes.money import Money
from gridrun.claims.quotes.notation import Notation, is_a_number, says_no_quote
from gridrun.contracts.contract import EACH_CLAIM, THE_YEAR
from gridrun.contracts.kinds import LAYER_KINDS
from gridrun.contracts.layer import Layer
from gridrun.contracts.reinstatements import read_reinstatements
from gridrun.contracts.slip import read_cover, read_slip
from gridrun.errors import InputError, about
from gridrun.text.amounts import WrittenNumber
from gridrun.text.labels import quoted
from gridrun.text.numbers import money as in_words

_MOST_LIMITS = 100  # no yearly term is so many times the limit
_ROUNDED = 1e-3  # by which a layer's top may differ from its retention and limit
_ON_THE_YEAR = re.compile(
    r"(?i).*\bstop[ -]?loss\b.*|sl|(?:annual )?agg(?:regate)?\.?(?: (?:xo?l|excess.*|cover))?|year"
)
_ON_EACH_CLAIM = re.compile(
    r"(?i)(?:(?:per|each|and|every|any|one|risk|event|cat|catastrophe|occurrence|claims?|loss(?:es)?|occurring|excess"
    r"|of|non|proportional|working|clash|w?xo?l|xs|eel|lod|rad|risks|attaching|during|layer|treaty|r|e)\b\W*)+"
)
_GROSS = re.compile(r"(?i)gross|brutto|none|no(?: qs| quota share)?|nil|0 ?%?|-+|n/?a")
_NET_OF = re.compile(
    r"(?i)(?:net of|after)? ?(?:an? )?(?:qs|quota share)? ?([\d.]+ ?%?) ?(?:qs|quota share)?"
)
_PER_CENT_IN_HEADING = re.compile(r"(?:@|at) ?(\d+ ?%)|(free)", re.IGNORECASE)
_PRO_RATA = re.compile(
    r"(?i),? ?\(?\b(?:p\.?r\.?a\.?|pro[ -]rata (?:as to )?amount,? (?:and )?100 ?% (?:as to )?time)\)?$"
)


class Terms(NamedTuple):
    layer: Layer  # with no price and no lines
    quota_share: float
    share: float | None  # if the cover states one
    lines: str  # likewise


def terms_of_entry(entry: Entry, money: Money) -> Terms:
    terms, column, slip = _cover(entry, money)
    basis, quota_share = _basis_and_quota_share(entry, money.notation, str(slip.pop("basis", "")))
    if any(isinstance(amount, str) for amount in terms.values()):
        if basis == EACH_CLAIM:
            raise InputError("a layer on each claim has its amounts in money, and not in per cent.")
        basis = THE_YEAR
    most = math.inf if isinstance(terms["limit"], str) else _MOST_LIMITS * terms["limit"]
    for name in ("aggregate_deductible", "aggregate_limit", "corridor"):
        stated = [(column, slip.pop(name))] if name in slip else []
        stated += [(column, cell) for column, cell in entry.filled(name) if not _says_none(cell)]
        if values := {_yearly_amount(entry, money, name, column, cell, most) for column, cell in stated}:
            terms[name] = _only_one(values, name)
    if basis == THE_YEAR:
        _check_a_stop_loss(entry, terms, slip)
    else:
        terms["reinstatements"] = _reinstatements(entry, money, slip.pop("reinstatements", None), terms)
    share, lines = slip.pop("share", None), str(slip.pop("lines", ""))
    if slip:
        raise InputError(
            f"its cover states a {min(slip)}, which a quote's cover cannot. Give the price a column."
        )
    layer = LAYER_KINDS[basis or EACH_CLAIM](**{name: v for name, v in terms.items() if v is not None})
    if not layer.limit > 0:
        raise InputError("its limit is 0.")
    return Terms(layer, quota_share, None if share is None else share_in(share, money.notation), lines)


def share_in(cell: Cell, notation: Notation) -> float:
    """Return a share that is written as 25%, 25 or 0.25."""
    written = notation.number(cell, is_rate=True)
    share = written.value / 100 if written.value > 1 and not written.is_percentage else written.value
    if not 0 <= share <= 1 or written.currency or written.is_abbreviated:
        raise InputError(f"{quoted(text_of(cell))} is no share. Give one from 0% to 100%.")
    return share


def _cover(entry: Entry, money: Money) -> tuple[dict[str, Any], SheetColumn, dict[str, Any]]:
    """Return the retention and the limit, the column of the cover, and any further terms that it states."""
    if not (cells := entry.filled(*OF_THE_COVER)):
        raise InputError(
            "it has a price, but no cover. Give one, or leave it out with "
            f"{setting('skip_rows', f'[{entry.number}]')}."
        )

    def amount(column: SheetColumn, written: WrittenNumber) -> float | str:
        return (
            f"{100 * written.value:.12g}%"
            if written.is_percentage
            else money.of_number(entry, column, written)
        )

    stated: dict[str, set[float | str]] = {"retention": set(), "limit": set(), "top": set()}
    slip: dict[str, Any] = {}
    for column, cell in cells:
        with about(f"{quoted(text_of(cell))} in column {quoted(column.heading)}"):
            if column.role != "cover":
                number = money.notation.number(
                    re.sub(r"(?i)^(?:xs|x/s) ?", "", cell) if isinstance(cell, str) else cell
                )
                stated[column.role].add(amount(column, number))
                continue
            slip = dict(read_slip(_as_one_slip(money.notation.plain(cell))))
            for name, value in read_cover(slip.pop("cover")).items():
                if name in stated:
                    assert isinstance(value, WrittenNumber)
                    stated[name].add(amount(column, value))
                else:
                    slip[name] = value.value if isinstance(value, WrittenNumber) else value
    retention, limit, top = (_only_one(values, name) if values else None for name, values in stated.items())
    if isinstance(retention, float) and isinstance(top, float):
        limit = top - retention if limit is None else limit
        if isinstance(limit, float) and not math.isclose(retention + limit, top, rel_tol=_ROUNDED):
            raise InputError(
                f"its retention and limit add up to {in_words(retention + limit)}, but its top is "
                f"{in_words(top)}."
            )
    if retention is None or limit is None:
        missing = "retention" if retention is None else "limit"
        raise InputError(
            f'it has no {missing}. Give both a retention and a limit, or a cover such as "60 xs 40".'
        )
    return {"retention": retention, "limit": limit}, cells[0][0], slip


def _as_one_slip(text: str) -> str:
    """Return a cover without the layer's name before it, and with any terms in brackets after a comma."""
    text = re.sub(r"(?i)^(?:layer ?\d+|\d+(?:st|nd|rd|th) layer|l\d+) ?[:\-–] ?", "", text)
    return re.sub(r" ?\(([^()]*)\)", r", \1", text).replace(" with ", ", ")


def _only_one(values: set[Any], name: str) -> Any:
    if len(values) > 1:
        one, other = sorted(in_words(each) if isinstance(each, float) else str(each) for each in values)[:2]
        raise InputError(f"it gives its {name.replace('_', ' ')} twice, as {one} and as {other}.")
    return next(iter(values))


def _says_none(cell: Cell) -> bool:
    return says_no_quote(cell) or text_of(cell).lower() in ("0", "unlimited")


def _yearly_amount(
    entry: Entry, money: Money, name: str, column: SheetColumn, cell: Cell, most: float
) -> Any:
    with about(f"its {name.replace('_', ' ')}"):
        if name != "corridor":
            return money.of_cell(entry, column, cell, most) or None
        ends = re.split(r" to | ?[-–] ?", text_of(cell).removeprefix("from "))
        return tuple(money.of_cell(entry, column, end, most) for end in ends)


def _basis_and_quota_share(entry: Entry, notation: Notation, basis: str) -> tuple[str, float]:
    """Return what the layer applies to, or "" if the row does not say, and its quota share."""
    bases, shares = {basis} - {""}, set()
    for column, cell in entry.filled("kind", "quota_share"):
        text = notation.plain(cell, is_rate=True)
        if _GROSS.fullmatch(text):
            shares.add(0.0)
        elif net_of := _NET_OF.fullmatch(text):
            shares.add(share_in(net_of[1], notation))
        elif column.role == "kind" and _ON_THE_YEAR.fullmatch(text):
            bases.add(THE_YEAR)
        elif column.role == "kind" and _ON_EACH_CLAIM.fullmatch(text):
            bases.add(EACH_CLAIM)
        else:
            wanted = '"per claim", "stop-loss", ' if column.role == "kind" else ""
            raise InputError(
                f"{quoted(text)} in column {quoted(column.heading)} is not understood. Write "
                f'{wanted}"gross" or '
                f'"net of 30% QS", or leave the column out with {ignoring(column)}.'
            )
    if not bases and re.search(r"(?i)stop[ -]?loss", entry.text("label") + entry.text("programme")):
        bases.add(THE_YEAR)
    if (quota_share := _only_one(shares or {0.0}, "quota share")) == 1:
        raise InputError("it assumes a quota share of 100%, which leaves nothing to cover.")
    return _only_one(bases or {""}, "basis"), quota_share


def ignoring(column: SheetColumn) -> str:
    """Return the setting that leaves a column out."""
    return setting("columns", f'{{{quoted(column.heading)} = "ignore"}}')


def _check_a_stop_loss(entry: Entry, terms: dict[str, Any], slip: dict[str, Any]) -> None:
    reinstated = [cell for _, cell in entry.filled("reinstatements") if not _says_none(cell)]
    if reinstated or "reinstatements" in slip or terms.keys() - {"retention", "limit"}:
        raise InputError("it is a stop-loss, which takes no reinstatements and no aggregate terms.")


def _reinstatements(entry: Entry, money: Money, on_slip: str | None, terms: dict[str, Any]) -> str | None:
    """Return the reinstatements as a slip words them, or None for the default."""
    rates = [cell for _, cell in entry.filled("reinstatement_rate") if text_of(cell).strip("-–")]
    wordings = [on_slip] if on_slip else []
    for column, cell in entry.filled("reinstatements"):
        wordings.append(_wording(entry, money, column, cell, rates))
    if not wordings and rates:
        raise InputError("it gives the price of its reinstatements, but not their number.")
    if not wordings and "reinstatements" in money.keys:
        wordings = [money.keys["reinstatements"]]
    if not wordings:
        if terms["limit"] < math.inf:
            remedy = "Otherwise state them, or give " + setting("reinstatements", '"1@100%"')
            say = money.remarks.warn if entry.block.having("reinstatements") else money.remarks.add
            say(
                f"No reinstatements are stated in {{}}, so they are unlimited and free. {remedy}.",
                entry.place,
            )
        return None
    with about(f"its reinstatements, {quoted(wordings[-1])}"):
        if len(set(map(read_reinstatements, wordings))) > 1:
            raise InputError(f"they differ from {quoted(wordings[0])}, which the row states too.")
    return None if terms["limit"] == math.inf and wordings[0] == "none" else wordings[0]


def _wording(entry: Entry, money: Money, column: SheetColumn, cell: Cell, rates: list[Cell]) -> str:
    """Return the wording of a cell that may hold only a count, whose rates then stand elsewhere."""
    text = _PRO_RATA.sub("", money.notation.plain(cell, is_rate=True)).lower()
    if says_no_quote(text) or re.fullmatch(r"0(?:\.0*)?", text):
        return "none"
    if not (count := re.fullmatch(r"(\d+)(?:\.0*)?|(unl)(?:imited|td)?\.?", text)):
        text = re.sub(r"(\d ?(?:@|at) ?\d{2,3})(?![\d.]| ?%)", r"\1%", text)  # as in 2@100
        return "unlimited free" if text == "free" else text.replace(" / ", ", ")
    number = count[1] or "unlimited"
    if rates:
        each = [_rate(part, money.notation) for part in re.split(r" ?[/;+&] ?|, |(?<=%),", text_of(rates[0]))]
        if len(each) > 1 and str(len(each)) != number:
            raise InputError(f"it has {number} reinstatements, but {len(each)} prices for them.")
        return f"{number}@{each[0]}" if len(each) == 1 else ", ".join(f"1@{rate}" for rate in each)
    if in_heading := _PER_CENT_IN_HEADING.search(column.heading):
        return f"{number}@{in_heading[1] or '0%'}"
    if number == "unlimited":
        return number
    money.remarks.warn(
        'The reinstatements have no price in {}, and are taken at 100%. Write "1@50%" or "1 free" for '
        "another.",
        entry.place,
    )
    return f"{number}@100%"


def _rate(text: str, notation: Notation) -> str:
    """Return the price of a reinstatement that is written as 100%, 100, 1 or "free"."""
    if not is_a_number(text):
        if text.lower() in ("free", "nil", "none"):
            return "0%"
        raise InputError(f'{quoted(text)} is no price of a reinstatement. Give one such as "100%" or "free".')
    written = notation.number(text, is_rate=True)
    is_fraction = written.is_percentage or written.value <= 3  # nobody charges 3% or less, or over 300%
    if (per_cent := written.value * (100 if is_fraction else 1)) > 300:
        raise InputError(
            f"{quoted(text)} is too much for a reinstatement. Give it as a share of the premium."
        )
    return f"{per_cent:.12g}%"
