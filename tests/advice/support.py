"""Made-up files, and their accounts by methods that share nothing with the package."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

import gridrun
from gridrun.advice.question import question_of
from gridrun.advice.sources import sources_of
from gridrun.advice.starting_basis import basis_of
from gridrun.cli.advise import command

YEARS = 10
CASES = Path(__file__).with_name("cases")


def advice_on(*files, **options):
    return gridrun.advise(*files, **{"resamples": 0, "quiet": True, **options})


def sources_and_basis(*files, **options):
    """What the advice reads from the files, without any search."""
    question = question_of({None: files}, None, options)
    sources = sources_of(question, lambda _: None)
    return sources, basis_of(question, sources)


def basis_on(*files, **options):
    return sources_and_basis(*files, **options)[1]


def option(advice, name):
    (found,) = (each for each in advice.options if each["name"] == name)
    return found


def said(advice):
    return " ".join(str(advice).split())


def paragraphs_of(advice):
    """The sentences under the headline, without the warnings and the tables."""
    return " ".join(str(advice).split("\n\n")[1].split())


def flags_that_advise_lacks(message):
    """Those in a command of its own, as in `gridrun fit --plot`, are not offered for `advise`."""
    named = re.findall(r"--[a-z][a-z-]*[a-z]", re.sub(r"`gridrun (?!advise)[^`]*`", "", message))
    return set(named) - {"--help", *(flag for each in command.params for flag in each.opts)}


def save_claims(path, amounts, **columns):
    """Dated evenly over ten calendar years."""
    days = np.linspace(0, 3652, len(amounts)).astype(int).astype("timedelta64[D]")
    dates = (np.datetime64("2015-01-01") + days).astype(str)
    pd.DataFrame({"Date of loss": dates, "Loss": amounts, **columns}).to_csv(path, index=False)
    return path


def lognormal_amounts(count=200, sigma=1.6, seed=0):
    """The distribution's own quantiles, in a random order."""
    scores = norm.ppf((np.random.default_rng(seed).permutation(count) + 0.5) / count)
    return np.exp(10 + sigma * scores).round()


def simulated_years(count=2000, seed=3):
    rng = np.random.default_rng(seed)
    years = np.repeat(np.arange(1, count + 1), rng.poisson(1.5, count))
    return pd.DataFrame({"Period": years, "Loss": (1e6 * rng.pareto(1.7, len(years)) + 1e4).round()})


def compound_ratio(sizes, rates, retention, limit, *, gamma=0.1, loading=0.2, epsilon=0.01, points=2**16):
    """VaR over surplus for Poisson claims of these sizes under one layer, by a tilted FFT."""
    ceded = np.clip(sizes - retention, 0, limit)
    kept, mean = sizes - ceded, rates @ sizes
    step = 40 * mean / points
    place = np.minimum(kept / step, points)  # a claim beyond the lattice lies beyond the VaR too
    below = place.astype(int)
    shares = np.bincount(below, rates * (1 + below - place), points + 2)
    shares += np.bincount(below + 1, rates * (place - below), points + 2)
    tilt = np.exp(-12 * np.arange(points) / points)
    chances = np.fft.irfft(np.exp(np.fft.rfft(shares[:points] * tilt) - rates.sum())) / tilt
    risk = np.interp(1 - epsilon, np.cumsum(chances), step * (np.arange(points) + 0.5))
    surplus = gamma * mean - loading * rates @ ceded
    return risk / surplus if surplus > 0 else np.inf


def fitted_lognormal(amounts):
    """Sizes and their yearly rates, under the closed-form estimate."""
    scores, logs = np.linspace(-8, 10, 60_001), np.log(amounts)
    weights = norm.pdf(scores)
    return np.exp(logs.mean() + logs.std() * scores), len(amounts) / YEARS * weights / weights.sum()


def yearly_account(
    table,
    count,
    retention,
    limit,
    *,
    gamma=0.1,
    loading=0.2,
    epsilon=0.01,
    risk_measure="var",
    capital="loss",
    beta=0,
    reinstatements="unlimited free",
):
    """The figures of one layer on a table of `count` years, by plain arithmetic on each year."""
    years, losses = table["Period"].to_numpy() - 1, table["Loss"].to_numpy()
    gross = np.bincount(years, losses, count)
    ceded = np.bincount(years, np.clip(losses - retention, 0, limit), count)
    reinstated = np.zeros(count)
    if reinstatements == "1@100%" and limit:
        ceded, reinstated = np.minimum(ceded, 2 * limit), np.minimum(ceded / limit, 1)
    premium = (1 + loading) * ceded.mean() / (1 + reinstated.mean())
    net = np.sort(gross - ceded + premium * reinstated)
    worse_years = round(epsilon * count)
    risk = net[-worse_years - 1] if risk_measure == "var" else net[-worse_years:].mean()
    if capital == "unexpected":
        risk -= net.mean()
    surplus = gamma * gross.mean() - loading * ceded.mean() - beta * risk
    return {
        "premium": premium,
        "reinstatement_premium": premium * reinstated.mean(),
        "risk": risk,
        "surplus": surplus,
        "ratio": risk / surplus if surplus > 0 else np.inf,
    }


def yearly_ratio(*layer_on_a_table, **assumptions):
    return yearly_account(*layer_on_a_table, **assumptions)["ratio"]


def least(ratio, low, high, points):
    """The least ratio of all layers whose ends lie on a grid."""
    amounts = np.geomspace(low, high, points)
    return min(ratio(start, top - start) for start in amounts for top in amounts if top > start)
