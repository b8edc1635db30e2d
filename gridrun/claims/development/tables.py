"""An experience as the tables that `fit` shows."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gridrun.claims.development.experience import Experience
from gridrun.claims.development.triangles import Triangle, triangle_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Development:
    """How a file's claims were developed. The manual's page "Development" describes each table."""

    _experience: Experience = field(repr=False)

    @cached_property
    def _triangles(self) -> dict[str, Triangle]:
        if not (histories := self._experience.histories):
            return {}
        return {
            "count": triangle_of(histories, histories.amounts > 0),
            "amount": triangle_of(histories, histories.amounts),
        }

    def _ages(self) -> "pd.Index":
        import pandas as pd

        assert self._experience.histories
        ages = self._experience.histories.ages
        return pd.Index(ages.round(2) if (ages % 1).any() else ages.astype(int), name="age")

    def _triangle(self, kind: str) -> "pd.DataFrame | None":
        import pandas as pd

        if not self._triangles:
            return None
        years = pd.Index(self._experience.years, name="year")
        return pd.DataFrame(self._triangles[kind].totals, years, self._ages())

    @property
    def counts(self) -> "pd.DataFrame | None":
        """The number of claims by year of loss and age. It is None for given factors."""
        return self._triangle("count")

    @property
    def amounts(self) -> "pd.DataFrame | None":
        """Their total in the file's own money, likewise."""
        return self._triangle("amount")

    @property
    def factors(self) -> "pd.DataFrame | None":
        """The chain ladder's factors on those two triangles, by age."""
        import pandas as pd

        columns: dict[str, np.ndarray] = {}
        for kind, triangle in self._triangles.items():
            columns |= {f"{kind}_to_next": triangle.age_to_age, f"{kind}_to_final": triangle.to_final}
        return pd.DataFrame(columns, self._ages()) if columns else None

    @property
    def years(self) -> "pd.DataFrame":
        """What becomes of each year of loss."""
        import pandas as pd

        own, known = self._experience, self._experience.known
        is_above = own.is_modelled(known.amounts, known.year)
        is_open = is_above & known.can_change

        def totals(values: np.ndarray, where: np.ndarray = is_above) -> np.ndarray:
            return np.bincount(known.year, values * where, len(own.years))

        def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
            return np.divide(above, below, out=np.full(len(below), np.nan), where=below > 0)

        finals = own.outcomes.take(own.outcomes.is_known)
        deviations = ratio(finals.amounts, own.developed[finals.claim]) - 1
        variances = np.bincount(finals.claim, finals.weights * np.nan_to_num(deviations) ** 2, len(own.rows))
        developed, unreported = own.by_year(lambda amounts: amounts)
        columns = {
            "age": own.ages.round(2),
            "claims": totals(np.ones(len(own.rows))).astype(int),
            "reported": totals(own.reported),
            "indexed": totals(known.amounts),
            "factor": ratio(totals(own.developed, is_open), totals(known.amounts, is_open)),
            "spread": np.sqrt(
                ratio(totals(variances * own.developed, is_open), totals(own.developed, is_open))
            ),
            "developed": developed,
            "late_claims": own.by_year(np.ones_like)[1],
            "late_amount": unreported,
            "final": developed + unreported,
            "exposure": own.exposures,
        }
        return pd.DataFrame(columns, pd.Index(own.years, name="year"))

    @property
    def outcomes(self) -> "pd.DataFrame":
        """A row for each possible final amount of each claim, and for each size of a year's late claims."""
        import pandas as pd

        own, outcomes = self._experience, self._experience.outcomes
        of_claims = {
            "row": pd.array(own.rows, "Int64"),
            "reported": own.reported,
            "indexed": own.known.amounts,
        }
        claims = pd.DataFrame(({} if own.ids is None else {"id": own.ids}) | of_claims)
        table = claims.reindex(outcomes.claim).reset_index(drop=True)  # an unreported claim has none of those
        table.insert(0, "year", own.years[outcomes.year])
        is_modelled = own.is_modelled(outcomes.amounts, outcomes.year)
        return table.assign(final=outcomes.amounts, weight=outcomes.weights, modelled=is_modelled)
