"""What could be bought, with the figures that the studies give for each.

These are the figures that the advice quotes. Unlike the search's, they are held to the studies' tolerance.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np

from gridrun.advice.basis import Cover, gain
from gridrun.advice.given_layers import LAYER
from gridrun.advice.sweep import MONEY, NO_COVER, STOP_LOSS, AdviceSweep, Entries, treaty_names, without
from gridrun.defining import resolve
from gridrun.optimise.regimes import NO_SURPLUS
from gridrun.studies.programme.structure import Structure
from gridrun.sweep.definition.spec import Spec
from gridrun.text.numbers import cover as wording
from gridrun.text.numbers import share_in_words, significant

REINSTATEMENT_PREMIUM = "reinstatement_premium"  # expected, and paid on top of the premium
# The study's outputs that an option holds, and those that each of its layers holds.
_OPTION_OUTPUTS = ("premium", "risk", "surplus", "ratio", "regime")
_LAYER_OUTPUTS = {
    "retention": "layer_retention",
    "limit": "layer_limit",
    "share": "layer_share",
    "premium": "layer_premium",
    "rate_on_line": "rate_on_line",
    "implied_loading": "implied_loading",
    "hit_probability": "hit_probability",
}

Row = dict[str, Any]  # a plain dict, since `Advice` hands its rows to the user


def comparison_sweep(sweep: AdviceSweep, cover: Cover) -> Spec:
    """Return the checked sweep with a scenario for no cover, for the layer and for each given programme."""
    entries = sweep.with_layer(cover)
    scenarios = {NO_COVER: without(treaty_names(entries))} | entries.get("scenarios", {LAYER: {}})
    outputs = [*_OPTION_OUTPUTS, REINSTATEMENT_PREMIUM, *_LAYER_OUTPUTS.values()]
    return resolve(entries | {"scenarios": scenarios, "outputs": outputs}, Path.cwd())


def judged_options(sweep: AdviceSweep, comparison: Spec) -> list[Row]:
    """Return no cover, the layer, the user's programmes and the paper's best stop-loss, in this order.

    Each has a `name`, its `cover` in words, the study's figures, its `layers`, and its `gain`.
    """
    options, reinstatement_premiums = [], {}
    for name, cell in zip(comparison.grid.axes["scenario"].tolist(), _cells(comparison), strict=True):
        layers = _layers_bought(comparison, cell, sweep.line_names)
        shares = [share for share in sweep.question.quota_shares if name in sweep.own_programmes]
        words = [quota_share_wording(_ceded_share(comparison, name, share)) for share in shares]
        options.append(_option(name, " + ".join([*words, *map(layer_wording, layers)]), cell, layers))
        reinstatement_premiums[name] = cell[REINSTATEMENT_PREMIUM]
    no_cover = options[0]
    # With capital only for the unexpected loss, the best stop-loss nearly always leaves no capital at all.
    if sweep.basis.values["capital"] == "loss":
        options.append(_best_stop_loss(sweep, no_cover))
    for option in options:
        option["gain"] = gain(option["ratio"], no_cover["ratio"])
        option[REINSTATEMENT_PREMIUM] = reinstatement_premiums.get(option["name"], 0.0)
    return options


def layer_wording(layer: Row) -> str:
    """Return one of an option's layers as on a slip, such as "50% of 25m xs 225m a year"."""
    words = wording(layer["retention"], layer["limit"])
    if layer["share"] < 1:
        words = f"{share_in_words(layer['share'], 4)} of {words}"
    return f"{words} a year" if layer["basis"] == "year" else words


def quota_share_wording(share: float) -> str:
    return f"{share_in_words(share, 4)} quota share"


def _ceded_share(spec: Spec, scenario: str, quota_share: str) -> float:
    shares = np.broadcast_to(spec.grid.inputs()[f"{quota_share}_share"], spec.grid.shape)
    return float(shares[spec.grid.axes["scenario"].tolist().index(scenario)])


def _option(name: str, cover: str, cell: Row, layers: list[Row]) -> Row:
    return {"name": name, "cover": cover, **{key: cell[key] for key in _OPTION_OUTPUTS}, "layers": layers}


def _cells(spec: Spec) -> list[Row]:
    """Compute a sweep with at most one axis, and return the outputs of each of its cells."""
    results = spec.evaluate([slice(None)] * len(spec.grid.axes))
    cells = []
    for index in np.ndindex(spec.grid.shape):
        cell = {}
        for output in spec.outputs:
            value = results[output.name][index].tolist()
            cell[output.name] = output.flags[value] if output.flags else value  # a regime is kept as a code
        cells.append(cell)
    return cells


def _layers_bought(spec: Spec, cell: Row, all_lines: list[str]) -> list[Row]:
    """Return the layers of which this cell's scenario takes a share."""
    structure = Structure.recorded(spec.study.definitions)
    return [
        {
            "name": name,
            "basis": spec.study.definitions["layer"][str(name)]["basis"],
            "lines": list(structure.named(str(name)).lines or all_lines),
            "is_quoted": bool(structure.named(str(name)).quotes_among(spec.grid.fixed)),
            **{key: cell[output][index] for key, output in _LAYER_OUTPUTS.items()},
        }
        for index, name in enumerate(spec.study.inner["layer"])
        if cell["layer_share"][index]
    ]


def _best_stop_loss(sweep: AdviceSweep, no_cover: Row) -> Row:
    """Return the optimum of Bølviken and Wang on the year's total. It shows the most that cover can gain."""
    entries: Entries = {"study": "ratio", **sweep.portfolio()}
    # That study knows the premium only by the margin that it leaves.
    for table in (entries["parameters"], *entries.get("lines", {}).values()):
        for name in ("capital", *MONEY):
            table.pop(name, None)
    entries["parameters"]["gamma"] = sweep.basis.margin
    entries["outputs"] = [*_OPTION_OUTPUTS, "attachment", "exhaustion"]
    (cell,) = _cells(resolve(entries, Path.cwd()))
    if cell["regime"] == NO_SURPLUS.name:  # then no stop-loss is best, and the study gives no figures
        return no_cover | {"name": STOP_LOSS, "regime": cell["regime"]}
    retention, limit = cell["attachment"], cell["exhaustion"] - cell["attachment"]
    cover = ""
    if 0 < limit <= math.inf:
        cover = f"{wording(significant(retention, 3), significant(limit, 3))} a year"
    return _option(STOP_LOSS, cover, cell, layers=[])
