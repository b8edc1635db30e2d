"""A risk profile in the advice: by itself, or as a second view of a line of claims."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gridrun.claims.profiles.profile import RiskProfile
from gridrun.claims.profiles.terms import CURVE, LOSS_RATIO, PROFILE_ABOVE, B, G
from gridrun.errors import about
from gridrun.model.lines import Line
from gridrun.studies.lines import read_lines
from gridrun.studies.profiles import check_rating, profile_parameters
from gridrun.text.numbers import share_in_words, short, show

_OTHER_LOSS_RATIOS = (0.8, 1.2)  # times the one that is given
_OTHER_CURVES = (2.0, 4.0)  # for a profile with curves of its own: about those of homes and of industry
FAR_APART = 2  # times: two views of a layer that differ more should not be passed over

Others = list[tuple[str, Line]]  # other values of an assumption in words, each with the line that it gives


@dataclass(frozen=True)
class Rating:
    profile: RiskProfile
    table: Mapping[str, Any]  # its keys under a sweep file's [lines]
    terms: Mapping[str, float]  # those of them that rate it
    above: float | None  # the amount above which it serves, or None if the claims serve at all sizes

    @classmethod
    def read(cls, path: Path, keys: Mapping[str, Any], *, has_claims: bool) -> "Rating":
        """Return the profile in this file, checked as a sweep would check it."""
        table = {"profile": path.absolute(), **keys}
        (line,) = read_lines({"profile": table | ({"severity": "any"} if has_claims else {})}, Path.cwd())
        with about(f"The file {path.name!r}"):
            values = {
                each.name: each.default for each in profile_parameters(line) if each.default is not None
            }
            check_rating(line, {name: np.array(value) for name, value in values.items()})
        terms = {term: float(values[line.key(term)]) for term in line.terms if line.key(term) in values}
        above = terms.pop(PROFILE_ABOVE.name, None if has_claims else 0.0)
        assert line.profile is not None
        return cls(line.profile, table, terms, above)

    @property
    def file(self) -> Path:
        return self.table["profile"]

    @property
    def alone(self) -> Line:
        return self.profile.rated(**self.terms).line()

    def line(self, claims: Line | None, **other_terms: float | None) -> Line:
        """Return the line of the model, in which these claims serve up to `above`."""
        if self.above is None:
            assert claims is not None
            return claims
        return self.profile.rated(**{**self.terms, **other_terms}).line(claims, self.above)

    def assumptions(self, claims: Line | None) -> Iterator[tuple[str, str, str, Others]]:
        """Yield each assumption's name, its option, its value in words, and other values of it."""
        if claims is not None:
            views = {"claims": claims, "risk profile": self.alone}
            taken = "claims" if self.above is None else "risk profile"
            if self.above:
                taken = f"profile above {short(self.above)}"
            others = [(view, line) for view, line in views.items() if view != taken]
            yield "rated by", PROFILE_ABOVE.name, taken, others
        if self.above is None:
            return
        if ratio := self.terms.get(LOSS_RATIO.name):
            ratios = [factor * ratio for factor in _OTHER_LOSS_RATIOS]
            others = [(share_in_words(each), self.line(claims, loss_ratio=each)) for each in ratios]
            yield "loss ratio", LOSS_RATIO.name, share_in_words(ratio), others
        curve = self.terms.get(CURVE.name)
        curves = _OTHER_CURVES if curve is None else [c for c in (curve - 1, curve + 1) if CURVE.admits(c)]
        others = [(show(c), self.line(claims, curve=c, b=None, g=None)) for c in curves]
        own = "b and g" if {B.name, G.name} & self.terms.keys() else "by band"
        yield "exposure curve", CURVE.name, own if curve is None else show(curve), others
