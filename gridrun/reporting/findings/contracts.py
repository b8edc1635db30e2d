"""Findings on the contract."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gridrun.analysis.glossary import LIMITS, regime
from gridrun.analysis.results.base_cell import through
from gridrun.analysis.results.text import in_prose, listed, percent
from gridrun.reporting import slices
from gridrun.reporting.findings import Finding
from gridrun.reporting.survey import MOST_POINTS, Survey
from gridrun.wording import counted


def _cover(cell: xr.Dataset, prefix: str = "") -> str:
    """A contract as the object of 'reinsures'. Any limit but the attachment may not have been stored."""
    attachment, exhaustion, ground_layer = (float(cell.get(prefix + name, np.nan)) for name in LIMITS)
    layers = [f"up to {in_prose(ground_layer)}"] if ground_layer > 0 else []
    if attachment < exhaustion < np.inf:
        layers.append(f"between {in_prose(attachment)} and {in_prose(exhaustion)}")
    elif attachment < exhaustion:
        layers.append(f"above {in_prose(attachment)}, with no upper limit")
    elif np.isnan(exhaustion):
        layers.append(f"from {in_prose(attachment)} up")
    return f"the year's claims {' and '.join(layers)}" if layers else "nothing"


def _account(survey: Survey) -> str:
    amounts = {"premium": "premium", "risk": "capital at risk", "surplus": "expected surplus"}
    parts = [
        f"the {words} is {in_prose(value)}"
        for name, words in amounts.items()
        if np.isfinite(value := survey.base(name))
    ]
    text, ratio = f"T{listed(parts)[1:]}." if parts else "", survey.base("ratio")
    if 0 < ratio < np.inf:
        text += (
            f" The risk-to-surplus ratio is {in_prose(ratio)}: a return of {100 / ratio:,.1f}% on capital."
        )
    return text + (" No capital is needed, so the ratio is 0." if ratio == 0 else "")


def _in_base_case(survey: Survey, sentence: str) -> str:
    return f"In the base case, {sentence}" if survey.axes else sentence[0].upper() + sentence[1:]


def best_contract(survey: Survey) -> Iterator[Finding]:
    if survey.study not in ("ratio", "frontier"):
        return
    if survey.base_regime == "no_surplus":
        reason = "The loading on the policies does not cover the cost of capital and of reinsurance."
        yield Finding(_in_base_case(survey, "no contract makes a profit."), reason)
    elif survey.base_regime == "no_cover":
        yield Finding(_in_base_case(survey, "cover costs too much to be worth buying."), _account(survey))
    elif np.isfinite(survey.base("attachment")):
        cover = _cover(survey.slice(LIMITS, {}))
        yield Finding(_in_base_case(survey, f"the best contract reinsures {cover}."), _account(survey))
    elif 0 < (ratio := survey.base("ratio")) < np.inf:
        headline = f"the best contract needs {in_prose(ratio)} of capital for each unit of profit."
        yield Finding(_in_base_case(survey, headline), _account(survey))
    elif account := _account(survey):
        yield Finding(_in_base_case(survey, "the best contract gives the following."), account)


def treaty(survey: Survey) -> Iterator[Finding]:
    if survey.study != "treaty":
        return
    cell = through(survey.results, survey.cell).compute()
    ratio, best = survey.base("ratio"), survey.base("optimal_ratio")
    if ratio == np.inf:
        verdict = "leaves no profit"
    elif ratio == 0:
        verdict = "leaves a profit and needs no capital"
    elif not (best > 0 and np.isfinite(ratio)):
        verdict = "gives the following"
    elif abs(ratio / best - 1) < 1e-4:
        verdict = "is as good as the best contract"
    elif ratio < best:
        verdict = (
            f"needs {percent(1 - ratio / best)} less capital for its profit than any at the model's price"
        )
    else:
        verdict = f"needs {percent(ratio / best - 1)} more capital for its profit than the best contract"
    yield Finding(
        _in_base_case(survey, f"the treaty {verdict}."), f"It reinsures {_cover(cell)}. {_account(survey)}"
    )
    if np.isfinite(survey.base("optimal_attachment")):
        detail = f"Its ratio is {in_prose(best)}, at the model's price." if np.isfinite(best) else ""
        yield Finding(f"The best contract reinsures {_cover(cell, 'optimal_')}.", detail)


def price(survey: Survey) -> Iterator[Finding]:
    x = survey.axis(*slices.PRICES) if survey.study == "ratio" else None
    if x is None or not survey.has("attachment"):
        return
    line = survey.slice(["attachment", "ratio"], {x: MOST_POINTS}).dropna(x)
    if line.sizes[x] < 2 or not (change := float(line["attachment"][-1] - line["attachment"][0])):
        return

    def ends(name: str) -> str:
        return f"from {in_prose(line[name].values[0])} to {in_prose(line[name].values[-1])}"

    cause = "The dearer the cover" if x == "gamma_re" else f"The higher {survey.the(x)}"
    ratio = f", and the ratio {ends('ratio')}" if "ratio" in line else ""
    yield Finding(
        f"{cause}, the {'more' if change > 0 else 'less'} the insurer should keep.",
        f"As {survey.the(x)} goes {ends(x)}, the attachment point moves {ends('attachment')}{ratio}.",
    )


def upper_limit(survey: Survey) -> Iterator[Finding]:
    if not (
        survey.study in ("ratio", "frontier") and "risk_measure" in survey.axes and survey.has("exhaustion")
    ):
        return
    tops = survey.slice(["exhaustion"], {"risk_measure": 2})["exhaustion"]
    var, cvar = (float(tops.sel(risk_measure=measure)) for measure in ("var", "cvar"))
    if cvar > var:
        top = "has no upper limit" if cvar == np.inf else f"ends at {in_prose(cvar)}"
        yield Finding(
            "Counting the worst years in full pushes the cover higher.",
            f"Under Value at Risk the layer ends at {in_prose(var)}. "
            f"Under expected shortfall (cvar) it {top}.",
        )


def frontier(survey: Survey) -> Iterator[Finding]:
    if (line := slices.frontier(survey, None)) is None:
        return
    risk, surplus = line["risk"].values, line["surplus"].values
    if (best := slices.best_return(line)) is None:
        if (surplus <= 0).all():
            yield Finding("No point of the frontier makes a profit.", "")
        return
    richest = np.nanargmax(surplus)
    detail = (
        f"That point, at a price of risk of {in_prose(line['risk_price'].values[best])}, has "
        f"{in_prose(risk[best])} of capital at risk and a surplus of {in_prose(surplus[best])}."
    )
    if risk[richest] > risk[best]:
        detail += (
            f" Beside the most profitable point, it needs {percent(1 - risk[best] / risk[richest])} less "
            f"capital and gives up {percent(1 - surplus[best] / surplus[richest])} of the profit."
        )
    if ((risk == 0) & (surplus > 0)).any():
        detail += " Ceding all the risk leaves a profit too, with no capital at all."
    yield Finding(
        f"The best return on capital on the frontier is {100 * surplus[best] / risk[best]:,.1f}%.", detail
    )


def worth_ceding(survey: Survey) -> Iterator[Finding]:
    if survey.study != "psi" or not survey.has("x", "psi"):
        return
    data, panel = slices.psi(survey)
    curves = [data.isel({panel: place}) for place in range(data.sizes[panel])] if panel else []
    base = survey.slice(["x", "psi"], {})
    bands = _bands(base)
    detail = "There it frees capital that is worth more than the reinsurer's margin."
    yield Finding(_in_base_case(survey, f"cover pays {bands}."), detail if (base["psi"] > 0).any() else "")
    others = [f"{survey.label(curve[panel])}: {_bands(curve)}" for curve in curves if _bands(curve) != bands]
    if panel and others:
        yield Finding(f"Where it pays depends on {survey.the(panel)}.", "", tuple(others))


def _bands(curve: xr.Dataset) -> str:
    x, gain = curve["x"].values, curve["psi"].values
    if np.isnan(gain).any():
        return "for claims that could not be determined"
    edges = np.flatnonzero(np.diff(np.r_[False, gain > 0, False])).reshape(-1, 2)
    spans = [
        (f"from about {in_prose(x[start], 3)}" if start else "from 0" if x[0] == 0 else "from the left edge")
        + (f" to {in_prose(x[stop - 1], 3)}" if stop < len(x) else " to the right edge and beyond")
        for start, stop in edges
    ]
    return f"for claims {listed(spans)}" if spans else "nowhere on the curve"


def kinds(survey: Survey) -> Iterator[Finding]:
    found = survey.regimes.most_common()
    expected = (
        len(found) == 1 and found[0][0] == "one_layer" and survey.study in ("treaty", "estimation_error")
    )
    if not (survey.is_insurance and found) or expected:
        return
    (word, count), others = found[0], found[1:]
    if not survey.axes:
        if survey.study == "estimation_error":  # the other studies describe their one contract
            yield Finding(_in_base_case(survey, f"{regime(word)[1]}."), "")
        return
    detail = " ".join(
        f"In {counted(count, 'case')} {regime(word)[1]} "
        f"(such as {survey.case(survey.regime_examples[word])})."
        for word, count in others
    )
    share = f"{count:,} of the" if others else "all"
    yield Finding(f"In {share} {survey.cases:,} cases {regime(word)[1]}.", detail)
