"""Claim sizes that end at an amount which the user did not set, so that cover above it looks free."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from gridrun.claims.profiles.terms import PROFILE_ABOVE
from gridrun.declarations import Caution, Inputs
from gridrun.studies.severities import Severities
from gridrun.text.numbers import in_prose

if TYPE_CHECKING:
    from gridrun.claims.entries import SeverityEntry
    from gridrun.claims.profiles.profile import RiskProfile

_OF_A_TAIL = "Fit a family without an end, or add a risk profile. If a policy limit is the cause, give cap."
_OF_A_PROFILE = "To rate cover above it, give the largest risks rows of their own."


class Ceiling(NamedTuple):
    line: str  # "" if the portfolio has no lines
    amount: float
    cause: str  # a phrase that follows the amount
    remedy: str

    @property
    def in_words(self) -> str:
        whose = f" of the line {self.line!r}" if self.line else ""
        return f"no claim{whose} exceeds {in_prose(self.amount)} in the model, {self.cause}"


def ceilings_of(severities: Severities, inputs: Inputs) -> list[Ceiling]:
    """Return where the claims of each line end, for each severity of the grid that has such an end."""
    by_profile = {
        line.name: line.profile
        for line in severities.lines
        if line.profile and (line.kind == "profile" or line.key(PROFILE_ABOVE.name) in inputs)
    }
    found = [ceiling_of_profile(name, profile) for name, profile in by_profile.items()]
    for line, own in severities.each_portfolio(inputs).items():
        for name, entry in severities.named_in(own["severity"]).items() if line not in by_profile else ():
            fits = severities.by_inflation.get(name, {0.0: entry}).values()
            ends = list(filter(None, (ceiling_of_entry(line, fit) for fit in fits)))
            found.append(min(ends, default=None))
    return list(dict.fromkeys(filter(None, found)))


def ceiling_of_entry(line: str, entry: "SeverityEntry") -> Ceiling | None:
    end = entry.severity.largest
    if end >= entry.model.cap:
        return None
    if entry.model.family != "empirical":
        return Ceiling(
            line, end, "where its generalised Pareto tail ends, as the shape is negative", _OF_A_TAIL
        )
    cause = "since the claims are taken as observed"
    if entry.claims_a_year:
        # Of n + 1 claims from one distribution, each is as likely as any other to be the largest.
        years = (entry.record["claims"] + 1) / entry.claims_a_year
        cause += f", though a larger one is to be expected about once in {in_prose(years, 2)} years"
    return Ceiling(line, end, cause, _OF_A_TAIL)


def without_fitted_ends(severities: Severities, written: Mapping[str, Any], folder: Path) -> Severities:
    """Return the severities with an exponential tail in place of each fitted one that ends under its cap.

    Of all generalised Pareto tails without an end, that is then the likeliest. `written` is the table
    [severities]. Claims that give way to a risk profile stay as they are, since their tail is not used.
    """
    replaced = {
        line.written.get("severity") for line in severities.lines if PROFILE_ABOVE.name in line.written
    }
    ends = {}
    for name, entry in severities.entries.items():
        fits = severities.by_inflation.get(name, {0.0: entry}).values()
        own = [fit.severity.largest for fit in fits if "fit" in fit.record and ceiling_of_entry("", fit)]
        if own and name not in replaced:
            ends[name] = min(own)
    if not ends:
        return severities
    opened = Severities.read({"severities": {n: {**written[n], "least_shape": 0} for n in ends}}, folder)
    entries = dict(severities.entries)
    for name, entry in opened.entries.items():
        warning = Caution(
            f"The tail that is fitted to {name!r} ends at {in_prose(ends[name])}, as its shape is negative. "
            "A design must not rely on that, so it is fitted again with least_shape = 0. That exponential "
            "tail is still a light one: try another family too. If a policy limit is the cause, give cap."
        )
        entries[name] = replace(entry, remarks=(*entry.remarks, warning))
    return replace(
        severities, entries=entries, by_inflation={**severities.by_inflation, **opened.by_inflation}
    )


def ceiling_of_profile(line: str, profile: "RiskProfile") -> Ceiling | None:
    """A total loss is a true end only if the file gives the sums insured themselves, and no bands."""
    top = max(band.high for band in profile.bands)
    if top <= profile.largest or all((band.low, band.high) == (0, math.inf) for band in profile.bands):
        return None
    reach = "has no top" if top == math.inf else f"runs up to {in_prose(top)}"
    cause = f"which is the greatest mean sum insured, though the highest band {reach}"
    return Ceiling(line, profile.largest, cause, _OF_A_PROFILE)


def remarks_on_ceilings(ceilings: Collection[Ceiling]) -> Iterator[str]:
    for ceiling in ceilings:
        yield f"N{ceiling.in_words[1:]}. So cover on each claim above that amount looks free."


def cautions_on_a_layer(ceiling: Ceiling, top: float, kept_share: float) -> Iterator[Caution]:
    """Yield a warning if a layer reaches above the ceiling. It sees this share of each claim."""
    if (seen := kept_share * ceiling.amount) < top:
        net = f" Net of the quota share, that is {in_prose(seen)}." if kept_share < 1 else ""
        yield Caution(
            f"{ceiling.in_words}.{net} The cover above that looks free and useless, which it is not. "
            f"{ceiling.remedy}"
        )


def cautions_on_a_design(ceilings: Collection[Ceiling]) -> Iterator[Caution]:
    for ceiling in ceilings:
        yield Caution(
            f"The design rests on a ceiling: {ceiling.in_words}. A programme may meet its limits only for "
            f"that reason, and cover above it looks free and useless. {ceiling.remedy}"
        )
