"""One programme in plain words, with a table of its layers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gridrun.studies.common.explanation import WIDTH, explanation
from gridrun.studies.interface import Solution
from gridrun.studies.lines import NamedLine, recorded_lines, word_for_a_loss
from gridrun.studies.programme.outputs import RETURN_PERIODS, noise_outputs, search_outputs
from gridrun.studies.programme.structure import NamedLayer, Structure
from gridrun.text.labels import listed
from gridrun.text.numbers import in_prose, money, percent, share_in_words

Row = Mapping[str, Any]
SAME_RATIO = 1e-4  # ratios this close are as good as each other


def explain(solution: Solution) -> str:
    row, structure = solution.record(), Structure.recorded(solution.study.definitions)
    row |= {name: row[f"best_{name}"] for name in structure.searched}
    blocks = [_programme(structure, row, recorded_lines(solution.study.definitions))]
    if not math.isnan(row["risk"]):
        blocks += [" ".join(_standing(structure, row)), _search(structure, row)]
    blocks += solution.notes()
    tables = [] if math.isnan(row["risk"]) else [_layers(structure, row), _return_periods(row)]
    told = {"no_cover_is_best", *(output.name for each in search_outputs(structure) for output in each[1:])}
    told |= {output.name for output in noise_outputs(structure)}
    return explanation(solution, "\n\n".join(filter(None, blocks)), *tables, omit=told)


def _programme(structure: Structure, row: Row, portfolio: Sequence[NamedLine]) -> str:
    lines = (
        [f"A quota share takes {share_in_words(row['quota_share'])} of every claim first."]
        if row["quota_share"] > 0
        else []
    )
    kinds = {line.name: line.kind for line in portfolio}
    for layer in structure.layers:
        lines.append(
            f"{layer.name}: {layer_in_words(layer, row, word_for_a_loss(kinds, layer.lines or ()))}."
        )
    if not lines:
        return "The programme is to buy no cover."
    heading = "The best programme within the bounds:" if structure.searched else "The programme:"
    return "\n".join([heading, *(f"  {line}" for line in lines)])


def _cover(layer: NamedLayer, row: Row) -> str:
    limit, retention = (row[f"layer_{term}_{layer.name}"] for term in ("limit", "retention"))
    return f"{'unlimited' if limit == math.inf else money(limit)} xs {money(retention)}"


def layer_in_words(layer: NamedLayer, row: Row, loss: str) -> str:
    """Return all of the layer's terms as a phrase. `loss` is the word for one loss of its lines."""
    words = [_cover(layer, row) + (" of the year's net loss" if layer.yearly else f" of each {loss}")]
    if layer.lines:
        words[0] += f" in {listed(layer.lines)}"
    if layer.of_premium:
        shares = (f"the {term} is {share_in_words(row[layer.key(term)])}" for term in layer.of_premium)
        words[0] += f" ({' and '.join(shares)} of the gross premium)"
    unsaid = {"retention", "limit"}
    if row[layer.key("limit")] == math.inf:
        unsaid.add("reinstatements")
    if layer.quotes_among(row):
        unsaid.add("loading")
    words += (
        term.in_words(row.get(layer.key(name))) for name, term in layer.terms.items() if name not in unsaid
    )
    return ", ".join(filter(None, words))


def _standing(structure: Structure, row: Row) -> Iterator[str]:
    ratio, bare, optimum = row["ratio"], row["ratio_no_cover"], row["optimal_ratio"]
    if row["premium"] == math.inf:
        yield "Its price is infinite, as the tail is too heavy for unlimited cover."
    elif ratio == math.inf:
        yield "It leaves no expected surplus."
    elif ratio == 0:
        yield "It leaves a surplus, and needs no capital."
    else:
        yield (
            f"It ties up {money(ratio)} of capital for each unit of expected surplus, a return of "
            f"{percent(1 / ratio)}."
        )
    if structure.layers:
        yield "Without cover " + (
            "there is no surplus." if bare == math.inf else f"the ratio is {money(bare)}."
        )
    if len(structure.layers) > 1:
        idle = [
            e.name
            for e in structure.layers
            if row[f"ratio_without_layer_{e.name}"] < ratio * (1 - SAME_RATIO)
        ]
        if idle:
            which = f"any one of {listed(idle)}" if len(idle) > 1 else listed(idle)
            yield f"Dropping {which} would lower the ratio."
    if optimum > 0 and ratio < math.inf:
        gap = ratio / optimum - 1
        needs = f"needs {percent(abs(gap))} {'more' if gap > 0 else 'less'} capital for the same surplus"
        yield (
            f"The best stop-loss on the year's total has a ratio of {money(optimum)} at the model's price: "
            f"this programme {'is as good' if abs(gap) < SAME_RATIO else needs}."
        )


def _search(structure: Structure, row: Row) -> str:
    def shown(name: str, value: float) -> str:
        return in_prose(value) if structure.parameters[name].units == "money" else share_in_words(value, 4)

    ranges = [
        f"  {name} from {shown(name, row[f'lowest_{name}'])} to {shown(name, row[f'highest_{name}'])} "
        f"(searched from {shown(name, low)} to {shown(name, high)})"
        for name, (low, high) in structure.searched.items()
        if not math.isnan(row[f"lowest_{name}"])
    ]
    others = ", one term at a time" if len(ranges) > 1 else ""
    heading = f"The {row['objective'].replace('_', ' ')} stays within 1% of its best for{others}:"
    return "\n".join([heading.replace("for,", "for these,"), *ranges]) if ranges else ""


def _rate(rate: float) -> str:
    return "infinite" if rate == math.inf else share_in_words(rate, 3)


def _layers(structure: Structure, row: Row) -> str:
    """A column for each layer, since a tower has fewer layers than a buyer has questions."""
    lines = {
        "premium": ("layer_premium", money),
        "rate on line": ("rate_on_line", _rate),
        "expected recovery": ("layer_recovery", money),
        "expected reinstatement premium": ("layer_reinstatement_premium", money),
        "implied loading": ("implied_loading", _rate),
        "chance of a hit in a year": ("hit_probability", _rate),
        "chance of exhaustion": ("exhaustion_probability", _rate),
        "ratio if dropped": ("ratio_without_layer", money),
    }

    def column(layer: NamedLayer) -> list[str]:
        values = ((row[f"{output}_{layer.name}"], shown) for output, shown in lines.values())
        return [layer.name, _cover(layer, row), *("-" if math.isnan(v) else shown(v) for v, shown in values)]

    return _table(["layer", "cover", *lines], list(map(column, structure.layers)))


def _return_periods(row: Row) -> str:
    columns = [
        [f"{years:,g}", *(in_prose(row[f"{name}_{years:g}"]) for name in ("gross_loss", "net_loss"))]
        for years in RETURN_PERIODS
    ]
    return _table(["return period, years", "gross loss", "net loss"], columns)


def _table(labels: Sequence[str], columns: Sequence[Sequence[str]]) -> str:
    """Folded into as many parts as the width needs."""
    start = [label.ljust(max(map(len, labels))) for label in labels]
    parts: list[list[str]] = []
    for column in columns:
        width = max(map(len, column)) + 2
        if not parts or len(parts[-1][0]) + width > WIDTH:
            parts.append(start)
        parts[-1] = [line + cell.rjust(width) for line, cell in zip(parts[-1], column, strict=True)]
    return "\n\n".join("\n".join(part) for part in parts)
