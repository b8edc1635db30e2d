"""What must be said of the quotes, for one cell or for many. An output may be lazy, or absent."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gridrun.declarations import Caution
from gridrun.model.pricing.quote import Quote
from gridrun.text.labels import listed, quoted
from gridrun.text.numbers import counted, cover

Results = Mapping[str, Any]

FAR = 2.0  # a layer that lies beyond the quoted ones by more than this factor is far outside them
_MOST_NAMED = 4


def notes_on(quotes: Sequence[Quote], results: Results, layers: Sequence[str]) -> Iterator[str]:
    if "quote_implied_loading" in results:
        loadings = results["quote_implied_loading"]
        if which := _which(quotes, loadings < -1e-9):
            yield Caution(
                f"The premiums, with those for reinstatements, are below the expected recovery for {which}. "
                "Either that is a bargain, or the reinsurer expects fewer claims than the model does."
            )
        if which := _which(quotes, loadings == np.inf):
            yield Caution(f"No claim reaches {which}, so no curve is fitted to that.")
    if "quote_share_taken" in results:
        offered = np.array([quote.layer.share for quote in quotes])
        if which := _which(quotes, results["quote_share_taken"] > offered + 1e-9):
            yield Caution(
                f"More than the share on offer is placed at the price of {which}. The rest may cost more."
            )
    if "beyond_quotes" in results:
        yield from _on_far_layers(results, layers)


def _which(quotes: Sequence[Quote], condition: Any) -> str:
    """Return the quotes for which something holds in any cell, or "" if there are none."""
    cells = tuple(range(condition.ndim - 1))
    counts = np.asarray(condition.sum(axis=cells) if cells else condition)
    names = [quoted(quote.label) for quote, count in zip(quotes, counts, strict=True) if count]
    if not names:
        return ""
    words = f"the quote{'s' * (len(names) > 1)} {listed(names, _MOST_NAMED)}"
    if not cells:
        return words
    in_cell = condition.any(axis=-1)
    return f"{words} in {int(in_cell.sum()):,} of {counted(in_cell.size, 'cell')}"


def _on_far_layers(results: Results, layers: Sequence[str]) -> Iterator[str]:
    is_far = results["beyond_quotes"] > FAR
    if not (count := int(is_far.sum())):
        return
    subject, cells = "A layer", f" in {count:,} of {counted(is_far.size, 'cell')}" if is_far.ndim else ""
    if not cells and "farthest_retention" in results and "farthest_limit" in results:
        retention, limit = float(results["farthest_retention"]), float(results["farthest_limit"])
        retentions = np.asarray(results["layer_retention"]) if layers and "layer_retention" in results else ()
        names = [name for name, own in zip(layers, retentions, strict=False) if np.isclose(own, retention)]
        words = cover(retention, limit)
        subject = f"The layer {names[0]!r}, {words}," if len(names) == 1 else f"The layer {words}"
    yield Caution(
        f"{subject} lies far outside the quoted ones{cells}. The curve is stretched to price it, so ask for "
        "a quote before relying on that."
    )
