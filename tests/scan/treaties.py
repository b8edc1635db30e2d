"""Random quota shares and layers with every term, as the tables of a sweep file."""

import numpy as np

REINSTATEMENTS = ("unlimited free", "none", "1@100%", "2@50%", "1@0%, 1@150%", "unlimited@100%")


class Treaties:
    """Draws terms. `claim` and `year` each draw an amount of the order of a claim, or of a year's loss."""

    def __init__(self, rng, claim, year, loss_ratio):
        self._rng, self._claim, self._year = rng, claim, year
        self._loss_ratio = loss_ratio  # draws one that the years may pass

    def _chance(self, probability):
        return self._rng.random() < probability

    def _pick(self, *choices):
        return choices[self._rng.integers(len(choices))]

    def _between(self, low, high):
        return float(self._rng.uniform(low, high))

    def layer(self, *, is_plain=False, may_swing=True):
        limit = self._claim()
        terms = {"retention": self._claim(), "limit": limit, "share": self._pick(1, 1, 0.8, 0.35)}

        def of_limit():
            return limit * self._pick(0.5, 1, 1, 2, self._between(0.1, 2.5))

        swings = may_swing and self._chance(0.35)
        if not is_plain:
            terms["reinstatements"] = self._pick(*REINSTATEMENTS[: 2 if swings else None])
            if self._chance(0.3):
                terms["aggregate_deductible"] = of_limit()
            if self._chance(0.4):
                start = self._pick(0, of_limit(), of_limit())
                terms["corridor"] = [start, start + of_limit()]
            if self._chance(0.4):
                terms["aggregate_limit"] = of_limit() + self._pick(0, limit)
        if not swings:
            return terms | self._price(limit)
        terms["swing_factor"] = self._pick(1, 100 / 70, self._between(0.3, 2.5))
        if self._chance(0.8):
            terms["swing_minimum"] = 0.2 * of_limit()
        if self._chance(0.8):
            terms["swing_maximum"] = terms.get("swing_minimum", 0) + self._pick(0, *[of_limit()] * 9)
        return terms

    def _price(self, limit):
        return self._pick(
            {},
            {},
            {"loading": self._between(0, 1)},
            {"premium": self._between(0.02, 0.2) * limit},
            {"rate_on_line": self._between(0.02, 0.2)},
            {"premium_rate": self._between(0.01, 0.1)},
        )

    def stop_loss(self):
        terms = {
            "basis": "year",
            "retention": self._year(),
            "limit": self._year(),
            "share": self._pick(1, 0.6),
        }
        return terms | self._price(terms["limit"] / 4)

    def quota_share(self, *, is_flat=False):
        terms = {"share": self._pick(0.5, 0.25, self._between(0.05, 0.9))}
        if not is_flat and self._chance(0.5):
            ratios = np.unique([self._loss_ratio() for _ in range(self._pick(2, 3))])
            commissions = np.sort(self._rng.uniform(0.05, 0.45, len(ratios)))[::-1]
            if len(ratios) > 1:
                terms["sliding_commission"] = np.column_stack([ratios, commissions]).tolist()
        elif self._chance(0.7):
            terms["commission"] = self._between(0.1, 0.4)
        if is_flat:
            return terms
        if self._chance(0.35):
            terms |= {
                "profit_commission": self._pick(1, 0.2, 0.5),
                "reinsurer_expenses": self._pick(0, 0.075),
            }
        if self._chance(0.3):
            terms["loss_ratio_cap"] = self._loss_ratio()
        if self._chance(0.3):
            start = self._pick(0, *[self._loss_ratio()] * 4)
            terms["corridor"] = [start, start + self._between(0.05, 0.5)]
        return terms

    def programme(self, lines):
        """The layers and the quota shares, on any lines and in any order. Some orders have no meaning."""
        layers, quota_shares = {}, {}
        is_shuffled, spacing = self._chance(0.25), self._pick(1, 1, 2)

        def placed(terms, stage, chance_of_all):
            if len(lines) > 1 and not self._chance(chance_of_all):
                some = self._rng.choice(lines, self._rng.integers(1, len(lines)), replace=False)
                terms["lines"] = some.tolist()
                terms |= {"share": 1} if terms.get("commission") and self._chance(0.1) else {}
            return terms | {"stage": int(self._rng.integers(1, 6)) if is_shuffled else spacing * stage}

        if self._chance(0.6):
            quota_shares["first"] = placed(self.quota_share(is_flat=self._chance(0.5)), 1, 0.4)
        for name in ("lower", "upper")[: self._pick(0, 1, 1, 2, 2)]:
            layers[name] = placed(self.layer(is_plain=self._chance(0.2)), 2, 0.3)
        if len(layers) == 2:
            layers["upper"]["retention"] = layers["lower"]["retention"] + layers["lower"]["limit"]
        if self._chance(0.4) or not (layers or quota_shares):
            quota_shares["late"] = placed(self.quota_share(is_flat=self._chance(0.4)), 3, 0.6)
        if self._chance(0.35):
            layers["year"] = placed(self.stop_loss(), 4, 0.7)
        if self._chance(0.1):
            layers["last"] = placed(self.stop_loss(), 5, 1)
        return layers, quota_shares
