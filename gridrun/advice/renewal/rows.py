"""A renewal in the rows that `Advice` has for every kind of advice."""

from dataclasses import asdict
from typing import Any

from gridrun.advice.basis import gain
from gridrun.advice.options import REINSTATEMENT_PREMIUM, Row, quota_share_wording
from gridrun.advice.renewal.result import PricedLayer, Purchase, Renewal
from gridrun.advice.renewal.words import chosen


def cover_of(purchase: Purchase) -> str:
    """Return the programme in words, such as "fire: 6m xs 3m + 20m xs 9m; storm: 40m xs 20m"."""
    shares = (f"{'+'.join(each.lines)}: {quota_share_wording(each.share)}" for each in purchase.quota_shares)
    towers = (
        f"{'+'.join(lines)}: {' + '.join(layer.cover for layer in layers)}"
        for lines, layers in purchase.towers.items()
    )
    return "; ".join([*shares, *towers])


def options_of(renewal: Renewal) -> list[Row]:
    return [
        {
            "name": each.name,
            "cover": cover_of(each),
            "premium": each.premium,
            "risk": each.capital,
            "surplus": each.surplus,
            "ratio": each.ratio,
            "regime": each.regime,
            "layers": list(map(_layer_row, each.layers)),
            "gain": gain(each.ratio, renewal.gross.ratio),
            REINSTATEMENT_PREMIUM: sum((layer.reinstatement_premium for layer in each.layers), 0.0),
            "net_cost": each.net_cost,
            "bad_year": each.values[renewal.bad_year.name],
            "meets_limits": not each.broken,
        }
        for each in renewal.purchases
    ]


def _layer_row(layer: PricedLayer) -> Row:
    return asdict(layer) | {
        "lines": list(layer.lines),
        "is_quoted": layer.is_quoted,
        "implied_loading": layer.net_cost / layer.recovery if layer.recovery else float("inf"),
    }


def assumptions_of(renewal: Renewal) -> list[Row]:
    """Return a row for each stress. Its own figures are those of the programme to take."""
    given, name = {each.option for each in renewal.assumed if each.is_given}, chosen(renewal).name
    return [
        asdict(row)
        | {
            "is_given": row.option in given,
            "bad_year": row.standings[name].values[renewal.bad_year.name],
            "expected_result": row.standings[name].expected_result,
            "meets_appetite": row.standings[name].meets_appetite,
        }
        for row in renewal.stresses
    ]


def resamples_of(renewal: Renewal) -> dict[str, Any]:
    counts = {name: spread.meets_appetite for name, spread in renewal.resampling.spreads.items()}
    return asdict(renewal.resampling) | {"meets_appetite": counts}
