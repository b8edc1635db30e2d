"""One solved cell in plain words."""

import math
import textwrap
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from gridrun.declarations import INACCURATE
from gridrun.model.pricing.prices import PRICES
from gridrun.model.risk import RISK_MEASURES
from gridrun.studies.common.money import EXPENSE_RATIO, income_names
from gridrun.studies.common.parameters import expected_claims
from gridrun.studies.interface import Solution
from gridrun.studies.lines import NamedLine, recorded_lines
from gridrun.text.labels import aligned, listed
from gridrun.text.numbers import in_prose, money, share_in_words

WIDTH = 100  # columns
_RISK_OF = {"unexpected": " less the mean net loss", "underwriting_loss": " of the underwriting loss"}
_INACCURATE = (
    "The error estimate is above the tolerance (regime inaccurate), so treat these figures as rough."
)


def explanation(solution: Solution, conclusion: str, *tables: str, omit: Collection[str] = ()) -> str:
    """The assumptions, the study's conclusion, the figures but for `omit`, and the study's own tables."""
    row = solution.record()
    paragraphs = [
        _assumptions(row, solution.study.definitions),
        conclusion,
        *([_INACCURATE] if row["regime"] == INACCURATE else []),
    ]
    figures = {
        f"{output.long_name} ({output.name})": money(row[output.name])
        for output in solution.study.outputs
        if not output.inner
        and not output.flags
        and output.name not in omit
        and not math.isnan(row.get(output.name, math.nan))
    }
    blocks = ["\n".join(map(_filled, paragraph.split("\n"))) for paragraph in paragraphs]
    return "\n\n".join(filter(None, [*blocks, aligned(figures | {"regime": row["regime"]}), *tables]))


def _filled(line: str) -> str:
    return textwrap.fill(line, WIDTH, subsequent_indent=("    " if line.startswith(" ") else ""))


def _claims(row: dict[str, Any], definitions: Mapping[str, Any]) -> str:
    if lines := recorded_lines(definitions):
        parts = [_line_in_words(row, line) for line in lines if line.kind != "years"]
        tables: dict[str, list[str]] = {}  # the lines that are read from each file
        for line in (line for line in lines if line.kind == "years"):
            tables.setdefault(definitions["line"][line.name]["table"].get("sha256", ""), []).append(line.name)
        parts += (f"a table of years ({', '.join(names)})" for names in tables.values())
        return f"The portfolio has {listed(parts)}."
    if row["severity"] == "claims":
        size = "from the claims file"
    elif row["severity"] in definitions.get("severity", {}):
        size = f"as the severity {row['severity']!r} has it"
    else:
        size = f"{row['severity']} with mean {money(row['severity_mean'])} and sd {money(row['severity_sd'])}"
    return f"{in_prose(float(expected_claims(row)))} claims are expected a year, their size {size}."


def _line_in_words(row: dict[str, Any], line: NamedLine) -> str:
    rated = "a risk profile"
    if line.key("loss_ratio") in row:
        rated += f" at a loss ratio of {share_in_words(row['J'] * row[line.key('loss_ratio')])}"
    if line.kind == "profile":
        return f"{rated} ({line.name})"
    if line.key("profile_above") in row:
        return f"claims up to {money(row[line.key('profile_above')])} and above that {rated} ({line.name})"
    count = in_prose(row["J"] * row[line.key("claims_a_year")])
    return f"{count} {'events' if line.kind == 'events' else 'claims'} a year ({line.name})"


def _assumptions(row: dict[str, Any], definitions: Mapping[str, Any]) -> str:
    measure = RISK_MEASURES[row["risk_measure"]].noun + (" (CVaR)" if row["risk_measure"] == "cvar" else "")
    simulated = (
        f" Figures are from {row['simulations']:,.0f} simulated years."
        if row["method"] == "monte_carlo" or row.get("simulated")
        else ""
    )
    level, beta = share_in_words(1 - row["epsilon"], 10), share_in_words(row["beta"])
    of_what = _RISK_OF.get(row.get("capital", ""), "")
    margins = _margins(row, recorded_lines(definitions))
    return (
        f"{_claims(row, definitions)} {margins} Risk is {measure} at {level}{of_what}, "
        f"and capital costs {beta}.{simulated}"
    )


def _margins(row: dict[str, Any], lines: Sequence[NamedLine]) -> str:
    price = PRICES.get(row["pricing"])  # None under quotes
    theirs = f"{share_in_words(row['gamma_re'])}, priced by {price.noun}" if price else ""
    if "gamma" in row:
        own = f"The insurer's loading is {share_in_words(row['gamma'])}"
        if theirs:
            return f"{own} and the reinsurer's {theirs}."
    else:
        own = f"The premium income is {money(sum(row[name] for name in income_names(lines, row)))}"
        expenses = row.get(EXPENSE_RATIO.name, 0)
        own += f", of which {share_in_words(expenses)} goes on expenses" if expenses else ", with no expenses"
    if not theirs:
        return f"{own}. Reinsurance is priced from the quotes."
    return f"{own}. The reinsurer's loading is {theirs}."


def cover_in_words(row: dict[str, Any], prefix: str = "") -> str:
    low, high, ground = (row[prefix + name] for name in ("attachment", "exhaustion", "ground_layer"))
    layers = [f"from 0 to {money(ground)}"] if ground > 0 else []
    if high > low:
        layers.append(
            f"from {money(low)} " + ("up, without limit" if high == math.inf else f"to {money(high)}")
        )
    return f"cede the year's loss {' and '.join(layers)}" if layers else "buy no cover"
