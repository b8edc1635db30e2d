"""What must be refused, or said, of a portfolio of several lines."""

from collections.abc import Iterator, Sequence

import numpy as np

from gridrun.claims.profiles.terms import PROFILE_ABOVE
from gridrun.declarations import Caution, Inputs
from gridrun.errors import InputError
from gridrun.studies.lines import INCOME, NamedLine, share_their_years
from gridrun.studies.severities import Severities
from gridrun.text.labels import listed
from gridrun.text.numbers import in_prose

_FEW_YEARS = 9.5  # beyond a quantile. With fewer than ten, their number is uncertain by over a third
_TOO_FEW_YEARS = 4.5  # and with fewer than five, by a half


def require_claim_rates(severities: Severities, inputs: Inputs) -> None:
    for line in severities.lines:
        if line.kind == "severity" and line.key("claims_a_year") not in inputs:
            raise InputError(
                f"Line {line.name!r}: it has no claim rate. Give it claims_a_year, or make "
                f"{line.key('claims_a_year')} an axis under [parameters]."
            )


def without_effect(severities: Severities, inputs: Inputs) -> dict[str, str]:
    """The parameters that no line uses, with the reason."""
    reasons = {}
    if all(line.years for line in severities.lines):
        reasons = dict.fromkeys(("J", "frequency_cv"), "a year loss table has no claim rate")
    for moment in ("severity_mean", "severity_sd"):
        shared = False
        for line in (line for line in severities.lines if line.kind == "severity"):
            if severities.is_built_in(inputs[line.key("severity")]).any():
                shared |= line.key(moment) not in inputs
            else:
                reasons[line.key(moment)] = "an entry of [severities] brings its own moments"
        if not shared:
            reasons[moment] = "every line brings its own moments"
    return reasons


def _on_dependence(lines: Sequence[NamedLine], *, has_common_factor: bool) -> Iterator[str]:
    tables = {
        tuple(other.name for other in lines if other is line or share_their_years(line, other)): None
        for line in lines
        if line.years
    }
    shared = [names for names in tables if len(names) > 1]
    for names in shared:
        yield f"The lines {listed(names)} come from one table, and share its years."
    with_rates = sum(not line.years for line in lines)
    if len(tables) + with_rates > 1:
        subject = "Otherwise the lines" if shared else f"The lines {listed([line.name for line in lines])}"
        factor = ", but for frequency_cv" if has_common_factor and with_rates > 1 else ""
        unmatched = (
            " The years of one table are not matched with those of another." if len(tables) > 1 else ""
        )
        yield f"{subject} are taken to be independent{factor}.{unmatched}"


def _on_a_profile(line: NamedLine, inputs: Inputs, given: frozenset[str]) -> Iterator[str]:
    if line.profile is None:
        return
    yield from line.profile.remarks
    income = line.key(INCOME)
    if income in inputs and income not in given and INCOME not in line.written:
        expenses = "" if "expense_ratio" in inputs else " None of it goes on expenses: give expense_ratio."
        yield f"Line {line.name!r}: its premium income is the profile's.{expenses}"
    elif "gamma" in inputs and "gamma" not in given:
        yield (
            f"Line {line.name!r}: the profile's premium is not taken as its premium income, since another "
            "line has none. Give the others a premium_income, or else gamma sets the margin of all."
        )
    if line.has_two_views and line.key(PROFILE_ABOVE.name) not in inputs:
        yield (
            f"Line {line.name!r}: its claims serve at all sizes, and the profile only as a second view of "
            "each layer. To let the profile serve above some amount, give profile_above."
        )


def _on_small_claims(severities: Severities, inputs: Inputs, given: frozenset[str]) -> Iterator[str]:
    """Yield a warning if the premium is a whole profile's, and the claims start at a threshold."""
    lines = severities.lines
    for line in lines if all(line.profile for line in lines) else ():
        income, above = line.key(INCOME), inputs.get(line.key(PROFILE_ABOVE.name), np.inf)
        is_the_profiles = income in inputs and income not in given and INCOME not in line.written
        if line.has_two_views and is_the_profiles and np.any(above):
            entries = severities.named_in(inputs[line.key("severity")]).values()
            if threshold := max((entry.model.threshold for entry in entries), default=0):
                yield Caution(
                    f"Line {line.name!r}: its claims start at {in_prose(threshold)}, but the profile's "
                    "premium pays for smaller ones too. So the surplus is too high. Add a line for them, or "
                    "give gamma."
                )


def remarks_on_lines(severities: Severities, inputs: Inputs, given: frozenset[str]) -> list[str]:
    lines = severities.lines
    remarks = [remark for line in lines for remark in (line.table.remarks if line.table else ())]
    remarks += (remark for line in lines for remark in _on_a_profile(line, inputs, given))
    remarks += _on_small_claims(severities, inputs, given)
    for line in (line for line in lines if line.kind == "severity"):
        left = [m for m in ("severity_mean", "severity_sd") if m not in given and line.key(m) not in inputs]
        if left and severities.is_built_in(inputs[line.key("severity")]).any():
            defaults = " and ".join(f"{name} = {line.alone(inputs)[name].item():g}" for name in left)
            remarks.append(f"Line {line.name!r}: its claims have the default {defaults}.")
    named = (severities.named_in(own["severity"]) for own in severities.each_portfolio(inputs).values())
    years = sorted(
        {e.record["to_year"] for entries in named for e in entries.values() if "to_year" in e.record}
    )
    if len(lines) > 1 and len(years) > 1:
        remarks.append(
            Caution(
                f"The lines are brought to different years, from {years[0]} to {years[-1]}, and are added "
                "up all the same. Give their entries of [severities] one to_year."
            )
        )
    epsilon = float(inputs["epsilon"].min())
    for line in lines:
        if line.years and (beyond := epsilon / np.median(line.years.years.chances)) < _FEW_YEARS:
            remark = (
                f"Line {line.name!r}: epsilon = {epsilon:g} stands for {beyond:.3g} of its years, too few to "
                "show the tail well. Simulate more years, or give a higher epsilon."
            )
            remarks.append(Caution(remark) if beyond < _TOO_FEW_YEARS else remark)
    tables = sum(line.kind == "years" for line in lines)
    remarks += _on_dependence(lines, has_common_factor=bool(inputs["frequency_cv"].any()))
    acting = [name for name, usual in (("J", 1), ("frequency_cv", 0)) if np.any(inputs[name] != usual)]
    if acting and tables < len(lines):
        subject = f"{' and '.join(acting)} act{'s' * (len(acting) == 1)}"
        remarks += [
            f"Line {line.name!r}: {subject} on the rates of its events too."
            if line.events
            else f"Line {line.name!r}: {subject} only on the other lines: a year table has no claim rate."
            for line in lines
            if line.table
        ]
    return remarks
