"""The programmes that a sheet of quotes offers."""

from collections.abc import Sequence
from itertools import chain, product

from gridrun.model.pricing.quote import Quote

_ALL = "as quoted"  # the name of the structure of a sheet that names none
_PRICE_AND_SHARE = {"rate_on_line": None, "premium": None, "premium_rate": None, "share": 1.0}


def structures_of(quotes: Sequence[Quote]) -> dict[str, tuple[Quote, ...]]:
    """Return the quotes in groups that can be bought together, with the cheapest quote for each layer.

    They are grouped by their structure, or else by their reinsurer. Where a group's layers overlap, or assume
    different quota shares on one line, it is split in the order of the sheet.
    """
    names = _names_of_rivals(quotes)
    by_structure = any(names)
    groups: dict[str, dict[object, Quote]] = {}
    for quote, name in zip(quotes, names, strict=True):
        group = groups.setdefault((name if by_structure else quote.reinsurer) or _ALL, {})
        terms = quote.layer.with_terms(**_PRICE_AND_SHARE), quote.quota_share
        if terms not in group or _is_cheaper(quote, group[terms]):
            group[terms] = quote
    structures: dict[str, tuple[Quote, ...]] = {}
    for name, group in groups.items():
        parts: list[list[Quote]] = []
        for quote in group.values():
            fitting = next((part for part in parts if not any(_clash(quote, other) for other in part)), None)
            if fitting is None:
                parts.append([quote])
            else:
                fitting.append(quote)
        structures |= {
            f"{name} {k}" if len(parts) > 1 else name: tuple(part) for k, part in enumerate(parts, 1)
        }
    return structures


def _names_of_rivals(quotes: Sequence[Quote]) -> list[str]:
    """Return each quote's structure, without any part that only stands for its lines.

    "Property per risk" and "Storm Cat XL" are not rivals, but two parts of one programme.
    """
    parts = [quote.structure.split(", ") for quote in quotes]

    def stands_for_lines(part: str) -> bool:
        within, others = (
            {
                quote.layer.lines: quote.layer
                for quote, own in zip(quotes, parts, strict=True)
                if (part in own) == has
            }
            for has in (True, False)
        )
        pairs = list(product(within.values(), others.values()))
        return bool(pairs) and not any(one.shares_lines_with(other) for one, other in pairs)

    of_lines = set(filter(stands_for_lines, set(chain(*parts))))
    return [", ".join(part for part in own if part not in of_lines) for own in parts]


def _is_cheaper(one: Quote, other: Quote) -> bool:
    """A rate on the premium income can be compared only with another."""
    if one.layer.premium_rate is not None and other.layer.premium_rate is not None:
        return one.layer.premium_rate < other.layer.premium_rate
    return (one.layer.quote or 0) < (other.layer.quote or 0)


def _clash(one: Quote, other: Quote) -> bool:
    if one.layer.shares_lines_with(other.layer) and one.quota_share != other.quota_share:
        return True
    return one.layer.stage == other.layer.stage and one.layer.overlaps(other.layer)
