"""What one cell asks: its towers with their points, its constraints, and its objective."""

import math
from dataclasses import dataclass
from functools import cached_property

from gridrun.contracts.layer import Layer
from gridrun.errors import InputError
from gridrun.model.lines import Lines
from gridrun.optimise.towers.candidates import Candidates, Tower, kept_shares
from gridrun.optimise.towers.constraints import PREMIUM, Constraint
from gridrun.optimise.towers.renewal import TowerChoice
from gridrun.studies.design.brief import Brief, NamedTower
from gridrun.studies.design.points import range_of_claims, round_points
from gridrun.studies.programme.cell import Cell
from gridrun.studies.severities import Severities

_LEAST_RETURN_PERIOD = 200  # years, that the default points allow for


@dataclass(frozen=True)
class DesignQuestion:
    cell: Cell
    brief: Brief
    severities: Severities

    @cached_property
    def constraints(self) -> list[Constraint]:
        return [Constraint(*each.stated(self.cell.values)) for each in self.brief.constraints]

    @property
    def capital_price(self) -> float | None:
        """What the objective charges for a unit of risk, or None if it is the ratio."""
        values = self.cell.values
        if values["objective"] == "ratio":
            return None
        return values["beta"] + (values["risk_price"] if values["objective"] == "adjusted_surplus" else 0.0)

    @cached_property
    def candidates(self) -> Candidates:
        return Candidates(tuple(map(self._tower, self.brief.towers)), self.cell.programme())

    def renewal(self) -> TowerChoice:
        cell = self.cell
        given = self.candidates, cell.insurer, self.constraints, self.capital_price
        return TowerChoice(*given, cell.sampling, cell.values["method"])

    def _tower(self, named: NamedTower) -> Tower:
        values = self.cell.values
        stated = {"loading": values["gamma_re"], **named.stated(values), "retention": 0.0}
        terms = named.kind.unchecked(stated | {"lines": self.cell.structure.places(named)})
        return Tower(
            named.name,
            terms,
            named.points or self._default_points(named, terms),
            int(values[named.key("most_layers")]),
            values.get(named.key("most_span"), math.inf),
            values.get(named.key("least_span"), 1.0),
        )

    def _default_points(self, named: NamedTower, terms: Layer) -> tuple[float, ...]:
        lines, bought = Lines.of(self.cell.insurer.portfolio), self.cell.programme()
        places = terms.lines or range(len(lines.members))
        kept = kept_shares([each for each in bought.contracts if each.stage < terms.stage], places)
        periods = [each.return_period for each in self.constraints if each.of != PREMIUM]
        longest = max(_LEAST_RETURN_PERIOD, 1 / self.cell.values["epsilon"], *periods)
        if not (ends := range_of_claims(lines, places, kept, longest)):
            raise InputError(f"{named.title}: its lines leave no claims to cover. Leave the tower out.")
        # Under a file's threshold the claims are not known, so no default layer starts there.
        floor = max(share * self._threshold(at) for at, share in zip(places, kept, strict=True))
        low, high = max(ends[0], floor), max(ends[1], 2 * floor)
        beside = [
            each for each in bought.layers if each.stage == terms.stage and each.shares_lines_with(terms)
        ]
        of_bought = [end for each in beside for end in (each.retention, each.top) if 0 < end < math.inf]
        return round_points(low, high, {*self.cell.structure.quotes.ends(terms.lines), *of_bought})

    def _threshold(self, place: int) -> float:
        lines, values = self.severities.lines, self.cell.values
        entry = self.severities.entry(values.get(lines[place].key("severity") if lines else "severity", ""))
        return float(entry.record.get("threshold") or 0) if entry else 0.0
