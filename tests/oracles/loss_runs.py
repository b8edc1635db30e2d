"""Made-up loss runs whose final amounts are known, with the true expected loss to any layer.

Final amounts are drawn first, and the valuations are then made up backwards from them. So the development
is no Markov chain, and nothing here follows the method that is tested. A pattern may also run `forwards`.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

LAST_YEAR = 2024
MEDIAN = 100_000.0


@dataclass(frozen=True)
class Pattern:
    claims_a_year: float = 40  # of all sizes, in the last year
    years: int = 12
    log_sd: float = 1.0  # of the final amounts, which are lognormal
    pareto: float = 0.0  # if not 0, they are MEDIAN times a Pareto variable of this shape instead
    delay: float = 1.0  # the mean time from loss to report, in years
    late_are_larger: float = 0.0  # the delay grows with the final amount to this power
    settlement: float = 3.0  # the mean time from report to settlement
    shortfall: float = 0.5  # of the first estimate's logarithm; negative if claims are overstated at first
    by_size: float = 0.0  # the shortfall grows by this much of the final amount's logarithm
    spread: float = 0.5  # the sd of the first estimate's logarithm
    nil: float = 0.0  # the share of further claims that end at nothing
    threshold: float = 0.0
    # Which rows a file with a threshold has: a claim's rows "since" it first reached it, those "while" it is
    # above, all rows of a claim that "ever" was, or all rows of one that is above it "now".
    listed: str = "since"
    limit: float = np.inf
    inflation: float = 0.0
    growth: float = 0.0
    months: int = 12  # of the last year, up to the last valuation
    in_step: bool = True  # whether earlier valuations are in that month too, and not at the ends of years
    first_valuation: int = 0  # years after the first year of loss
    status: bool = False
    # Whether the first estimate is drawn, and news then moves it. The final amounts spread more than that
    # estimate, so `survival` and `expected` are not theirs.
    forwards: bool = False
    stale: float = 0.0  # the chance that an open claim's estimate is not revised in a year

    def keys(self) -> dict:
        """Return what a user would tell of such a file."""
        years = range(LAST_YEAR - self.years + 1, LAST_YEAR + 1)
        keys: dict = {"threshold": self.threshold} if self.threshold else {}
        if self.inflation:
            keys["inflation"] = self.inflation
        if self.growth:
            keys["exposure"] = {year: (1 + self.growth) ** (year - LAST_YEAR) for year in years}
        if self.inflation or self.growth:
            keys["to_year"] = LAST_YEAR
        return keys | ({"limit": self.limit} if self.limit < np.inf else {})

    def exceeded_by(self, share: float) -> float:
        """Return the final amount that this share of the claims above the threshold exceed."""
        sizes = np.geomspace(1e3, 1e9, 20_000)
        return float(np.interp(-share * self.survival(self.threshold or 1.0), -self.survival(sizes), sizes))

    def survival(self, amounts):
        if self.pareto:
            return np.minimum((amounts / MEDIAN) ** -self.pareto, 1)
        return ndtr(-np.log(amounts / MEDIAN) / self.log_sd)

    def expected(self, retention: float, limit: float) -> float:
        """Return the layer's expected loss in the last year: the integral of the claims above each size."""
        sizes = retention + limit * (np.arange(10_000) + 0.5) / 10_000
        return float(self.claims_a_year * limit * self.survival(sizes).mean())


@dataclass(frozen=True)
class Estimates:
    """A row for each claim, and a column for each valuation."""

    ages: np.ndarray
    amounts: np.ndarray  # NaN before the report
    is_open: np.ndarray
    finals: np.ndarray  # one column


@dataclass(frozen=True)
class Run:
    valuations: str  # the text of a file with a row for each claim and valuation
    latest: str  # of one with a row for each claim
    finals: str  # of one with every claim of those years at its final amount
    yearly_finals: np.ndarray  # those amounts in the last year's money
    exposure: float  # of those years, in years at the last one's volume
    estimates: Estimates


def loss_run(pattern: Pattern, rng: np.random.Generator) -> Run:
    p, first = pattern, LAST_YEAR - pattern.years + 1
    volumes = (1 + p.growth) ** np.arange(1 - p.years, 1.0)
    year = np.repeat(np.arange(p.years), rng.poisson(p.claims_a_year * (1 + p.nil) * volumes))
    count = len(year)
    occurs = year + rng.random(count)
    logs = rng.exponential(1 / p.pareto, count) if p.pareto else rng.normal(0, p.log_sd, count)
    prices = (1 + p.inflation) ** (year + 1.0 - p.years)
    is_nil = rng.random(count) < p.nil / (1 + p.nil)

    # All is over two years before the oldest age, so that the oldest years are mature.
    horizon = p.years - 2.5
    delay = np.minimum(rng.exponential(p.delay, count) * np.exp(p.late_are_larger * logs), horizon - 1)
    duration = np.minimum(rng.gamma(2, p.settlement / 2, count) * np.exp(0.2 * logs), horizon - delay)
    end = p.years - 1 + p.months / 12
    times = end - np.arange(p.years)[::-1] if p.in_step else np.append(np.arange(1, p.years), end)
    times = times[p.first_valuation :]
    to_go = (1 - (times - (occurs + delay)[:, None]) / duration[:, None]).clip(0)  # above 1 before the report
    # The error is a random walk that ends at 0 when the claim is settled.
    steps = rng.normal(size=to_go.shape) * np.sqrt(-np.diff(to_go.clip(max=1), append=0))
    error = p.spread * np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]
    shortfall = p.shortfall + p.by_size * logs + p.spread**2 / 2
    if p.forwards:
        at_first = error[:, 0] + p.spread * rng.normal(size=count) * np.sqrt(1 - to_go[:, 0].clip(max=1))
        logs, shortfall = logs - at_first - p.spread**2 / 2, shortfall - p.spread**2
    error -= to_go.clip(max=1) * shortfall[:, None]
    sizes = MEDIAN * np.exp(logs) * prices
    amounts = np.minimum(sizes[:, None] * np.exp(error), p.limit) * ~(is_nil[:, None] & (to_go == 0))

    is_reported = to_go <= 1
    for now in range(1, len(times)) if p.stale else ():
        is_stale = (rng.random(count) < p.stale) & is_reported[:, now - 1] & (to_go[:, now] > 0)
        amounts[is_stale, now] = amounts[is_stale, now - 1]
    is_above = is_reported & (amounts >= p.threshold)
    is_listed = {
        "since": np.maximum.accumulate(is_above, axis=1),
        "while": is_above,
        "ever": is_reported & is_above.any(axis=1, keepdims=True),
        "now": is_reported & is_above[:, -1:],
    }[p.listed]

    losses = _days(first, occurs)
    valued = _days(first, times, as_ends=True)
    status = np.where(to_go == 0, ",closed", ",open") if p.status else np.full(to_go.shape, "")
    heading = ",Status\n" if p.status else "\n"
    rows = (
        f"C{i},{losses[i]},{valued[j]},{amounts[i, j]:.0f}{status[i, j]}\n"
        for i, j in np.argwhere(is_listed).tolist()
    )
    latest = (f"{losses[i]},{amounts[i, -1]:.0f}{status[i, -1]}\n" for i in np.flatnonzero(is_above[:, -1]))
    finals = np.minimum(sizes, p.limit) * ~is_nil
    final_rows = (f"{losses[i]},{finals[i]:.0f}\n" for i in np.flatnonzero(finals >= max(p.threshold, 1)))
    return Run(
        "ClaimID,LossDate,ValuationDate,Incurred" + heading + "".join(rows),
        "LossDate,Incurred" + heading + "".join(latest),
        "LossDate,Incurred\n" + "".join(final_rows),
        (sizes / prices)[~is_nil],
        float(volumes.sum()),
        Estimates(times - year[:, None], np.where(is_reported, amounts, np.nan), to_go > 0, finals[:, None]),
    )


def true_factors(pattern: Pattern, rng: np.random.Generator, claims_a_year: float = 5000) -> dict:
    """Return the keys for given factors, as a whole market with this pattern would show them.

    They are those of the open claims if the file has a status, and otherwise of all claims.
    """
    market = replace(pattern, claims_a_year=claims_a_year, months=12, first_valuation=0, inflation=0.0)
    own = loss_run(market, rng).estimates
    finals, least = np.broadcast_to(own.finals, own.amounts.shape), max(pattern.threshold, 1)
    factors, spreads, shares = {}, {}, {}
    for age in range(1, pattern.years - 1):
        shares[age] = float(np.isfinite(own.amounts[(own.ages == age) & (finals >= least)]).mean())
        develop = (own.ages == age) & (own.amounts >= least) & (own.is_open | (not pattern.status))
        if np.count_nonzero(develop) >= 30 and len(factors) == age - 1:
            factors[age] = float(finals[develop].sum() / own.amounts[develop].sum())
            ratios = finals[develop] / own.amounts[develop]
            spreads[age] = float(ratios.std() / ratios.mean())
    rising = np.maximum.accumulate(list(shares.values())).tolist()
    return {"development": factors, "development_spread": spreads, "reported": dict(enumerate(rising, 1))}


def _days(first: int, times: np.ndarray, *, as_ends: bool = False) -> list[str]:
    months = np.rint(12 * times) if as_ends else np.floor(12 * times)
    starts = np.datetime64(f"{first}-01") + months.astype(int) * np.timedelta64(1, "M")
    days = -1 if as_ends else np.where(12 * times - months < 0.5, 6, 21)
    return (starts.astype("datetime64[D]") + days * np.timedelta64(1, "D")).astype(str).tolist()
