"""From what an engine says of one programme to the study's outputs."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.declarations import INACCURATE
from gridrun.engines.interface import Outcome
from gridrun.engines.tower.chance import worst_scaled_error
from gridrun.model.account import UNKNOWN_CESSION, Insurer, summed
from gridrun.optimise.regimes import NO_COVER, NO_SURPLUS, ONE_LAYER, TWO_LAYER, ZERO_CAPITAL
from gridrun.studies.programme.outputs import KINDS, PROPORTIONAL, RETURN_PERIODS, TOWER
from gridrun.studies.programme.structure import PLAIN_QUOTA_SHARE
from gridrun.studies.programme.subject_premium import subject_premium_of

_BY_LAYERS = (NO_COVER, ONE_LAYER, TWO_LAYER, TOWER)
_OF_CHANCES = frozenset({"hit_probability", "exhaustion_probability"})


def results_of(
    programme: Programme, insurer: Insurer, outcome: Outcome, wanted: Collection[str]
) -> dict[str, Any]:
    """Return at least the wanted outputs that follow from this one outcome, with the regime."""
    values = _of_the_account(programme, insurer, outcome)
    values |= _of_layers(programme, insurer, outcome) | _of_quota_shares(programme, outcome)

    # The rest cost more work, and are left out unless they are wanted.
    is_accurate = outcome.scaled_error <= 1
    if _OF_CHANCES.intersection(wanted):
        chances = outcome.chances()
        values["hit_probability"], values["exhaustion_probability"] = np.reshape(chances, (-1, 2)).T
        is_accurate = is_accurate and worst_scaled_error(chances) <= 1
    if "net_loss" in wanted:
        values["net_loss"] = [outcome.net_quantile(1 / years) for years in RETURN_PERIODS]
    if "underwriting_loss" in wanted:
        values["underwriting_loss"] = [outcome.underwriting_quantile(1 / years) for years in RETURN_PERIODS]
    if "chance_of_loss" in wanted:
        values["chance_of_loss"] = outcome.chance_of_loss()

    regime = _regime(programme, values["risk"], values["surplus"]) if is_accurate else INACCURATE
    return values | {"regime": KINDS.flags.index(regime)}


def _of_the_account(programme: Programme, insurer: Insurer, outcome: Outcome) -> dict[str, Any]:
    account, sums, beta = outcome.account, summed(outcome.cessions), np.array(insurer.beta)
    risk, surplus = float(account.risk), float(account.surplus(beta))
    return {
        "ratio": math.nan if math.isnan(surplus) else float(account.ratio(beta)),
        "risk": risk,
        "surplus": surplus,
        "premium": sums.premium,
        "recovery": sums.recovery,
        "reinstatement_premium": sums.reinstatement_premium,
        "mean_gross": insurer.mean_gross,
        "mean_net": outcome.mean_net,
        "kept_share": programme.kept_share,
        "simulated": bool(outcome.why_simulated),
        "underwriting_simulated": bool(outcome.why_simulated or outcome.why_underwriting_is_simulated),
        "ratio_se": outcome.ratio_se,
        "risk_se": outcome.risk_se,
        "surplus_se": outcome.surplus_se,
    }


def _regime(programme: Programme, risk: float, surplus: float) -> str:
    if not surplus > 0:
        return NO_SURPLUS.name
    if not risk > 0:
        return ZERO_CAPITAL.name
    bought = sum(not layer.is_empty for layer in programme.layers)
    treaties = (each for name, each in programme.by_name.items() if name != PLAIN_QUOTA_SHARE)
    if not bought and not all(each.is_empty for each in treaties):
        return PROPORTIONAL.name
    return _BY_LAYERS[min(bought, len(_BY_LAYERS) - 1)].name


def _of_layers(programme: Programme, insurer: Insurer, outcome: Outcome) -> dict[str, np.ndarray]:
    layers = (_with_amounts_in_money(layer, programme, insurer, outcome) for layer in programme.layers)
    terms = np.array([(each.retention, each.limit, each.share) for each in layers]).reshape(-1, 3)
    retention, limit, share = terms.T
    premium, recovery, reinstated = np.array([each[:3] for each in outcome.cessions]).reshape(-1, 3).T
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return {
            "layer_retention": retention,
            "layer_limit": limit,
            "layer_share": share,
            "layer_premium": premium,
            "layer_recovery": recovery,
            "layer_reinstatement_premium": reinstated,
            "rate_on_line": np.where(limit < math.inf, premium / (share * limit), math.nan),
            "implied_loading": (premium + reinstated) / recovery - 1,
        }


def _with_amounts_in_money(layer: Layer, programme: Programme, insurer: Insurer, outcome: Outcome) -> Layer:
    """A stop-loss may still be in percentages of a premium that waited for the price of earlier layers."""
    if not getattr(layer, "of_premium", ()):
        return layer
    contracts = [*programme.layers, *programme.of_kind(QuotaShare)]
    paid = [cession.premium for cession in (*outcome.cessions, *outcome.quota_shares)]
    premium = subject_premium_of(layer, contracts, insurer, paid if len(paid) == len(contracts) else None)
    if math.isnan(premium):
        return layer.with_terms(retention=math.nan, limit=math.nan)
    return layer.in_money(premium)


def _of_quota_shares(programme: Programme, outcome: Outcome) -> dict[str, Any]:
    names = [name for name, each in programme.by_name.items() if isinstance(each, QuotaShare)]
    cessions = outcome.quota_shares or [UNKNOWN_CESSION] * len(names)
    named = [cession for name, cession in zip(names, cessions, strict=True) if name != PLAIN_QUOTA_SHARE]
    sums = summed(cessions)
    fields = {"ceded_premium": "premium", "ceded_loss": "recovery", "commission": "commission"}
    return {output: getattr(sums, field) for output, field in fields.items()} | {
        f"treaty_{output}": [getattr(each, field) for each in named] for output, field in fields.items()
    }
