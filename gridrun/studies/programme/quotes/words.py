"""The verdict on each quote of one cell, and on its curves, for `gridrun solve` and for the report."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

from gridrun.model.pricing.quote import Quote
from gridrun.studies.programme.quotes.outputs import OUTPUTS
from gridrun.text.labels import listed, quoted, shortened
from gridrun.text.numbers import counted, in_prose, percent, share_in_words, show

DEAR, CHEAP, IN_LINE = "dear", "cheap", "in line"
AT_MINIMUM, ALONE, UNKNOWN = "minimum rate", "sets the curve", "-"
MARGIN = 0.05  # a quote that is nearer than this to the curve is in line with it
_ON_THE_CURVE = 1e-6
_SHOWN_GAP = 1e-3
_LONGEST_LABEL = 44


def verdict(over_curve: float) -> str:
    if math.isnan(over_curve):
        return UNKNOWN
    return DEAR if over_curve > MARGIN else CHEAP if over_curve < -MARGIN else IN_LINE


class Appraised(NamedTuple):
    """A quote with its outputs. One that was not stored is NaN."""

    quote: Quote
    values: Mapping[str, float]
    verdict: str


@dataclass(frozen=True)
class Appraisal:
    quotes: Sequence[Quote]
    lines: Sequence[str]  # the names of all
    values: Mapping[str, Any]  # the outputs, with a list for each that lies along the quotes

    @classmethod
    def of_record(cls, quotes: Sequence[Quote], lines: Sequence[str], row: Mapping[str, Any]) -> Self:
        """From a record, which has a column for each output and quote."""
        along = (output.name for output in OUTPUTS if output.inner)
        values = {name: [row.get(f"{name}_{show(q.label)}", math.nan) for q in quotes] for name in along}
        return cls(quotes, lines, {**row, **values})

    @cached_property
    def by_lines(self) -> dict[str, list[Appraised]]:
        """The quotes of each set of lines, by its name."""
        columns = {o.name: self.values.get(o.name) for o in OUTPUTS if o.inner}
        sets: dict[str, list[Appraised]] = {}
        for place, quote in enumerate(self.quotes):
            values = {
                name: each[place] if isinstance(each, list) else math.nan for name, each in columns.items()
            }
            names = [self.lines[line] for line in quote.layer.lines or ()]
            name = listed(names) or ("all lines" if len(self.lines) > 1 else "")
            sets.setdefault(name, []).append(Appraised(quote, values, verdict(values["quote_over_curve"])))
        return {name: _with_special_verdicts(own) for name, own in sets.items()}

    @property
    def appraised(self) -> list[Appraised]:
        return [each for own in self.by_lines.values() for each in own]

    @property
    def headline(self) -> str:
        return " ".join(self.on_prices)

    @property
    def on_prices(self) -> list[str]:
        """Sentences on which quotes are dear, and which are cheap."""
        counts = Counter(each.verdict for each in self.appraised)
        judged = [each for each in self.appraised if each.verdict in (DEAR, CHEAP, IN_LINE)]
        if not judged:
            return ["There are too few quotes to call any of them dear or cheap."]
        off = [f"{counts[w]} {'is' if counts[w] == 1 else 'are'} {w}" for w in (DEAR, CHEAP) if counts[w]]
        sentences = [
            f"Of {counted(len(self.quotes), 'quote')}, {' and '.join(off)}."
            if off
            else f"No quote is more than {percent(MARGIN)} off the curve."
        ]
        for word, extreme, side in (("dearest", max, 1), ("cheapest", min, -1)):
            each = extreme(judged, key=lambda each: each.values["quote_over_curve"])
            if (gap := side * each.values["quote_over_curve"]) > _SHOWN_GAP:
                where = "above" if side > 0 else "below"
                sentences.append(
                    f"The {word} is {quoted(each.quote.label)}, at {percent(gap)} {where} the curve."
                )
        return sentences

    @property
    def on_curves(self) -> list[str]:
        """Sentences on the loading and the hazard power of each curve, and on the quotes that are used."""
        sentences = []
        for name, (first, *_) in self.by_lines.items():
            loading, power = first.values["curve_loading"], first.values["curve_hazard_power"]
            if not math.isnan(loading + power):
                sentences.append(f"The curve{f' for {name}' if name else ''} has {_curve(loading, power)}.")
        overall = [self.values.get(f"overall_{name}", math.nan) for name in ("loading", "hazard_power")]
        if len(self.lines) > 1 and not math.isnan(sum(overall)):
            sentences.append(f"Other lines are priced from all quotes together, with {_curve(*overall)}.")
        left_out = sum(each.verdict == AT_MINIMUM for each in self.appraised)
        if all(each.values["quote_is_fitted"] == 0 for each in self.appraised):
            sentences.append("No quote is left to fit to, so those are gamma_re and hazard_power.")
        elif left_out:
            sentences.append(
                f"The fits leave out {counted(left_out, 'quote')} at or under the minimum rate on line."
            )
        if taken := self._labels_with("quote_share_taken"):
            sentences.append(f"The programme takes up {taken}.")
        if near := self._labels_with("quote_has_other_terms"):
            sentences.append(
                f"A layer has the cover of {near}, but on other terms or net of other treaties, so the curve "
                "prices it."
            )
        return sentences

    def _labels_with(self, output: str) -> str:
        return listed([quoted(each.quote.label) for each in self.appraised if each.values[output] > 0])

    def table(self) -> list[list[str]]:
        """Return the headings and a row for each quote, without the columns that hold nothing."""
        columns: dict[str, tuple[str, Callable[[float], str]]] = {
            "premium": ("quote_premium", in_prose),
            "recovery": ("quote_recovery", in_prose),
            "on line": ("quote_rate_on_line", _rate),
            "loading": ("quote_implied_loading", _loading),
            "curve": ("quote_curve_premium", in_prose),
            "gap": ("quote_over_curve", _gap),
        }
        columns = {
            h: c for h, c in columns.items() if any(math.isfinite(e.values[c[0]]) for e in self.appraised)
        }
        rows = [
            [
                each.quote.label,
                *(
                    shown(v) if math.isfinite(v := each.values[name]) else "-"
                    for name, shown in columns.values()
                ),
                each.verdict,
            ]
            for each in self.appraised
        ]
        return [["quote", *columns, "verdict"], *rows]

    def as_text(self) -> str:
        rows = self.table()
        labels = [shortened(row[0], _LONGEST_LABEL) for row in rows]
        rows = (
            rows
            if len(set(labels)) < len(labels)
            else [[a, *r[1:]] for a, r in zip(labels, rows, strict=True)]
        )
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = (
            [label.ljust(widths[0]), *map(str.rjust, figures, widths[1:]), word]
            for label, *figures, word in rows
        )
        return "\n".join("  ".join(line) for line in lines)


def _with_special_verdicts(own: list[Appraised]) -> list[Appraised]:
    """A curve has two numbers to choose, so it runs through one or two quotes whatever they are."""
    fitted = [each for each in own if each.values["quote_is_fitted"] != 0]
    is_no_test = len(fitted) <= 2 and all(abs(e.values["quote_over_curve"]) < _ON_THE_CURVE for e in fitted)
    return [
        each._replace(verdict=(ALONE if is_no_test else each.verdict) if each in fitted else _left_out(each))
        for each in own
    ]


def _left_out(each: Appraised) -> str:
    return UNKNOWN if each.verdict == UNKNOWN else AT_MINIMUM


def _curve(loading: float, power: float) -> str:
    return f"a loading of {_loading(loading)} and a hazard power of {power:.3g}"


def _gap(gap: float) -> str:
    return f"{100 * round(gap, 3) + 0.0:+,.1f}%"


def _rate(rate: float) -> str:
    return share_in_words(rate, 3)


def _loading(loading: float) -> str:
    return f"{100 * round(loading, 3) + 0.0:,.{0 if abs(loading) >= 1 else 1}f}%"
