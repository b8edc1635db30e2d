"""A line with a risk profile: its parameters, its claims in each cell, and what must be refused of it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridrun.claims.profiles.terms import CURVE, LOSS_RATIO, PROFILE_ABOVE, TERMS, B, G
from gridrun.declarations import Inputs, Parameter
from gridrun.errors import InputError
from gridrun.model.lines import Line
from gridrun.studies.lines import NamedLine
from gridrun.text.numbers import money

_OF_THE_RATING = (LOSS_RATIO.name, CURVE.name, B.name, G.name)
_RIVALS = {CURVE.name: (B.name, G.name), B.name: (CURVE.name,), G.name: (CURVE.name,)}


def profile_parameters(line: NamedLine) -> Iterator[Parameter]:
    for term in (TERMS[name] for name in line.terms if name in TERMS):
        own = replace(
            term,
            name=line.key(term.name),
            help=f"{term.noun} of the line {line.name}",
            noun=f"{term.noun} of {line.name}",
            replaces=tuple(map(line.key, _RIVALS.get(term.name, ()))),
        )
        yield replace(own, default=own.parse(line.written[term.name])) if term.name in line.written else own


def exposure_rated(line: NamedLine, inputs: Inputs, claims: np.ndarray | None = None) -> np.ndarray:
    """Return the line in each cell, from its profile. Any `claims` serve up to its profile_above."""
    profile = line.profile
    assert profile is not None
    if claims is not None and line.key(PROFILE_ABOVE.name) not in inputs:
        return claims
    names = [name for name in _OF_THE_RATING if line.key(name) in inputs]

    def of_a_cell(its_claims: Line | None, above: float, *values: float) -> Line:
        return profile.rated(**dict(zip(names, values, strict=True))).line(its_claims, above)

    columns = np.broadcast_arrays(
        np.array(None) if claims is None else claims,
        inputs.get(line.key(PROFILE_ABOVE.name), np.zeros((1,) * inputs["J"].ndim)),
        *(inputs[line.key(name)] for name in names),
    )
    lines = map(of_a_cell, *(column.ravel().tolist() for column in columns))
    return np.fromiter(lines, object).reshape(columns[0].shape)


def rough_claim_rate(line: NamedLine, inputs: Inputs) -> float:
    """Return the profile's claims a year with each of its terms at its least. It serves rough sizes."""
    assert line.profile is not None
    least = {name: float(inputs[line.key(name)].min()) for name in _OF_THE_RATING if line.key(name) in inputs}
    return sum(band.claims_a_year for band in line.profile.rated(**least).bands)


def expected_loss(line: NamedLine, inputs: Inputs) -> np.ndarray:
    """Return the profile's expected loss in each cell, which no curve changes."""
    assert line.profile is not None
    if (name := line.key(LOSS_RATIO.name)) in inputs:
        return inputs[name] * line.profile.premium
    total = sum(band.premium * (band.loss_ratio or 0) for band in line.profile.bands)
    return np.full((1,) * inputs["J"].ndim, total)


def check_rating(line: NamedLine, inputs: Inputs) -> None:
    """Refuse a profile that lacks its loss ratio or its curve."""
    profile = line.profile
    assert profile is not None
    given = {name for name in TERMS if line.key(name) in inputs}
    if LOSS_RATIO.name not in given and profile.bands[0].loss_ratio is None:
        raise InputError(
            "its risk profile needs the share of its premium that goes on claims. Give --loss-ratio 0.6 (in "
            "a sweep file: loss_ratio = 0.6), or your own number."
        )
    if len(of_the_curve := given & {CURVE.name, B.name, G.name}) > 1 and CURVE.name in given:
        raise InputError("curve takes the place of b and g. Keep one or the other.")
    if of_the_curve in ({B.name}, {G.name}):
        raise InputError("an exposure curve needs both b and g, either as numbers or as columns.")
    if not of_the_curve and profile.bands[0].curve is None:
        raise InputError(
            "its risk profile has no column of exposure curves. Give one for all bands, such as --curve 3 "
            "(in a sweep file: curve = 3), or the name of their column, or b and g."
        )
    above = float(np.max(inputs.get(line.key(PROFILE_ABOVE.name), 0)))
    if above >= profile.largest:
        raise InputError(
            f"profile_above = {money(above)} leaves the profile no claims, as its greatest mean sum insured "
            f"is {money(profile.largest)}. Give a lower amount, in the unit of the profile."
        )
