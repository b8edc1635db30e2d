"""The claims of one line as they will end, with those that are not yet reported."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridrun.claims.development.experience import Experience
from gridrun.claims.development.modelling import claims_of, effect_of, rate_of
from gridrun.claims.fitting.remarks import limit_remarks, own_limit_remarks
from gridrun.claims.fitting.reporting import uneven_threshold
from gridrun.claims.fitting.severity_model import SeverityModel
from gridrun.claims.runs.as_reported import LossRun, another_count, check_claims, starting_at
from gridrun.claims.yearly.claim_rate import ClaimRate
from gridrun.model.severity.base import Severity
from gridrun.text.labels import quoted
from gridrun.text.numbers import money, significant


@dataclass(frozen=True)
class DevelopedRun(LossRun):
    """Its claims are weighted outcomes, each with its year's threshold."""

    developed: Experience

    @cached_property
    def experience(self) -> Experience:
        return self.developed

    def modelled(self, model: SeverityModel) -> SeverityModel:
        return starting_at(model, self.experience.threshold)

    @cached_property
    def _to_fit(self) -> np.ndarray:
        return claims_of(self.experience, self.experience.outcomes, to_fit=True)

    def claims(self, model: SeverityModel) -> np.ndarray:
        check_claims(model, self._to_fit, self.read.amounts[self.chosen])
        if model.family == "empirical":
            return claims_of(self.experience, self.experience.outcomes, to_fit=False)
        return self._to_fit

    def resampled(
        self, model: SeverityModel, rng: np.random.Generator, dispersion: float = 1.0
    ) -> np.ndarray:
        count = len(self.experience.rows)
        drawn = rng.integers(count, size=another_count(count, rng, dispersion))
        return claims_of(self.experience, self.experience.develop(drawn), to_fit=model.family != "empirical")

    def model_remarks(self, model: SeverityModel) -> list[str]:
        experience, amounts = self.experience, self.read.amounts[self.chosen]
        reached = self.read.limits.reached[self.chosen] & model.uses(amounts)
        remarks = [effect_of(experience), *limit_remarks(model, amounts, bool(reached[amounts.argmax()]))]
        remarks += own_limit_remarks(model, int(reached.sum()), self.read.limits.column)
        if not model.threshold:
            return remarks
        remarks.append("Claims that end under the threshold are left out of the model.")
        if (highest := experience.thresholds.max()) > experience.threshold:
            remarks.append(
                f"In the money of the results, the years' thresholds go from {money(experience.threshold)} "
                f"to {money(highest)}. The model starts at the former, and uses each year from its own. The "
                "sizes and the rate allow for that."
            )
        years = experience.years[experience.known.year]
        histories = experience.histories
        sizes = histories.amounts.max(axis=1) if histories else experience.reported
        is_used = sizes >= model.threshold
        return remarks + uneven_threshold(sizes[is_used], years[is_used], model.threshold)

    def rate(self, model: SeverityModel, severity: Severity) -> tuple[ClaimRate | None, str]:
        words = f"{self.experience.calendar.period}, developed" + (
            f", {self.level.words}" if self.level else ""
        )
        return rate_of(
            self.experience, severity, words
        ), f"Dates are from column {quoted(self.read.date_columns[0])}."

    def record(self, model: SeverityModel) -> dict[str, Any]:
        experience = self.experience
        record = {
            "claims": len(self._to_fit),
            "sum": significant(sum(each.sum() for each in experience.by_year(lambda amounts: amounts)), 8),
            **(self.level.record if self.level else {}),
            **experience.record,
        }
        if model.threshold:
            record |= {"threshold": experience.threshold, "threshold_in_file": model.threshold}
        return record
