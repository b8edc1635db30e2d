"""One solved cell in plain words, or as one record."""

import math
import textwrap
from typing import Any

from gridrun.analysis.results.text import in_prose, percent
from gridrun.studies.one_cell import Cell
from gridrun.studies.parameters import expected_claims
from gridrun.wording import aligned, money

_PRICES = {
    "fixed": "a fixed loading",
    "market": "a market factor",
    "wang": "Wang's transform",
    "proportional_hazard": "the proportional-hazard transform",
}
_INACCURATE = (
    "The error estimate is above the tolerance (regime inaccurate), so treat these figures as rough."
)


def record(cell: Cell) -> dict[str, Any]:
    """Parameters and results, with regimes as words and a column for each approximation."""
    row: dict[str, Any] = {name: value.tolist() for name, value in cell.inputs.items()}
    for output in cell.study.outputs:
        if output.name not in cell.results:
            continue
        value = cell.results[output.name].tolist()
        if output.inner:
            labels = cell.study.inner[output.inner]
            row |= {f"{output.name}_{label}": each for label, each in zip(labels, value, strict=True)}
        else:
            row[output.name] = output.flags[value] if output.flags else value
    return row


def explain(cell: Cell) -> str:
    row = record(cell)
    verdict = {"ratio": _optimum, "frontier": _frontier, "treaty": _treaty}[cell.study.name](row)
    paragraphs = [_assumptions(row), verdict, *([_INACCURATE] if row["regime"] == "inaccurate" else [])]
    figures = {
        f"{output.long_name} ({output.name})": money(row[output.name])
        for output in cell.study.outputs
        if not output.inner and not output.flags and not math.isnan(row.get(output.name, math.nan))
    }
    blocks = [textwrap.fill(paragraph, 100) for paragraph in paragraphs]
    return "\n\n".join(filter(None, [*blocks, aligned(figures | {"regime": row["regime"]}), _rules(row)]))


def _assumptions(row: dict[str, Any]) -> str:
    size = "from the claims file"
    if row["severity"] != "claims":
        mean, sd = money(row["severity_mean"]), money(row["severity_sd"])
        size = f"{row['severity']} with mean {mean} and sd {sd}"
    measure = "Value at Risk" if row["risk_measure"] == "var" else "expected shortfall (CVaR)"
    simulated = f" Figures are from {row['simulations']:,.0f} simulated years." * (
        row["method"] == "monte_carlo"
    )
    claims = in_prose(float(expected_claims(row)))
    return (
        f"{claims} claims are expected a year, their size {size}. The insurer's "
        f"loading is {100 * row['gamma']:g}% and the reinsurer's {100 * row['gamma_re']:g}%, priced by "
        f"{_PRICES[row['pricing']]}. Risk is {measure} at {100 - 100 * row['epsilon']:.10g}%, and capital "
        f"costs {100 * row['beta']:g}%.{simulated}"
    )


def _cover(row: dict[str, Any], prefix: str = "") -> str:
    low, high, ground = (row[prefix + name] for name in ("attachment", "exhaustion", "ground_layer"))
    layers = [f"from 0 to {money(ground)}"] * (ground > 0)
    if high > low:
        layers.append(
            f"from {money(low)} " + ("up, without limit" if high == math.inf else f"to {money(high)}")
        )
    return f"cede the year's loss {' and '.join(layers)}" if layers else "buy no cover"


def _optimum(row: dict[str, Any]) -> str:
    if math.isnan(row["ratio"]):
        return "No contract earns anything: capital and cover cost more than the loading brings in."
    if row["ratio"] == 0:
        reason = "All the risk can be ceded at a profit"
        if row["var_gross"] == 0 == row["premium"]:
            reason = "Losses are so rare that there is no risk at this level"
        return f"{reason}, so no capital is needed. Best: {_cover(row)}."
    return (
        f"Best: {_cover(row)}. That ties up {money(row['ratio'])} of capital for each unit of expected "
        f"surplus, a return of {percent(1 / row['ratio'])}."
    )


def _frontier(row: dict[str, Any]) -> str:
    return f"Best when a unit of risk costs {row['risk_price']:g}: {_cover(row)}."


def _treaty(row: dict[str, Any]) -> str:
    given = f"The contract is to {_cover(row)}."
    if math.isnan(row["optimal_ratio"]):
        best = "At the model's price no contract earns anything."
    else:
        best = f"The best is to {_cover(row, 'optimal_')}, with a ratio of {money(row['optimal_ratio'])}."
    if row["premium"] == math.inf:
        return f"{given} Its price is infinite, as the tail is too heavy for unlimited cover. {best}"
    if row["ratio"] == math.inf:
        return f"{given} It leaves no expected surplus. {best}"
    gap = ""
    if row["optimal_ratio"] > 0:
        share = row["excess_ratio"] / row["optimal_ratio"]
        amount = f"{percent(abs(share))} {'more' if share >= 0 else 'less'}"
        gap = f" This one needs {amount} capital for the same surplus."
    return f"{given} Its ratio of risk to surplus is {money(row['ratio'])}. {best}{gap}"


def _rules(row: dict[str, Any]) -> str:
    lost = {
        name: row.get(f"degradation_{name}", math.nan) for name in ("percentile", "gaussian", "normal_power")
    }
    if all(map(math.isnan, lost.values())):
        return ""
    words = {
        name: "not defined"
        if math.isnan(value)
        else "leaves no surplus"
        if value == math.inf
        else f"{value:.4g}"
        for name, value in lost.items()
    }
    return "What each simple rule adds to the ratio (degradation):\n" + textwrap.indent(aligned(words), "  ")
