"""What could be bought, with the figures that the studies give for each."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from gridrun.advice.basis import Cover, gain
from gridrun.advice.question import LAYER
from gridrun.advice.sweep import NO_COVER, STOP_LOSS, AdviceSweep, Entries, without
from gridrun.optimise.regimes import NO_SURPLUS
from gridrun.solving import resolve
from gridrun.studies.programme.structure import Structure
from gridrun.sweep.definition.spec import Spec
from gridrun.text.numbers import cover as wording
from gridrun.text.numbers import significant

_OF_AN_OPTION = ("premium", "risk", "surplus", "ratio", "regime")
REINSTATEMENT_PREMIUM = "reinstatement_premium"  # expected, and paid on top of the premium
_OF_A_LAYER = ("retention", "limit", "share", "premium")
_OF_ITS_PRICE = ("rate_on_line", "implied_loading", "hit_probability")
Row = dict[str, Any]


def _rows(spec: Spec) -> list[Row]:
    """One for each cell of a sweep with at most one axis."""
    results = spec.evaluate([slice(None)] * len(spec.grid.axes))
    return [
        {
            each.name: each.flags[value] if each.flags else value
            for each in spec.outputs
            for value in [results[each.name][index].tolist()]
        }
        for index in np.ndindex(spec.grid.shape)
    ]


def _resolved(entries: Entries, *outputs: str) -> Spec:
    return resolve({**entries, "outputs": list(outputs)}, Path.cwd())


def judging(study: AdviceSweep, cover: Cover) -> Spec:
    entries = study.judging(cover)
    scenarios = {NO_COVER: without(entries["layers"])} | entries.get("scenarios", {LAYER: {}})
    of_layers = (*(f"layer_{name}" for name in _OF_A_LAYER), *_OF_ITS_PRICE)
    return _resolved(entries | {"scenarios": scenarios}, *_OF_AN_OPTION, REINSTATEMENT_PREMIUM, *of_layers)


def options(study: AdviceSweep, spec: Spec) -> list[Row]:
    """No cover, the layer, the user's programmes and the paper's stop-loss, in this order."""
    found, reinstating = [], {}
    structure = Structure.recorded(spec.study.definitions)
    for name, row in zip(spec.grid.axes["scenario"].tolist(), _rows(spec), strict=True):
        layers = [
            {
                "name": layer,
                "basis": spec.study.definitions["layer"][str(layer)]["basis"],
                "is_quoted": bool(structure.named(str(layer)).quotes_among(spec.grid.fixed)),
                **{term: row[f"layer_{term}"][place] for term in _OF_A_LAYER},
                **{output: row[output][place] for output in _OF_ITS_PRICE},
            }
            for place, layer in enumerate(spec.study.inner["layer"])
            if row["layer_share"][place]
        ]
        cover = " + ".join(map(layer_wording, layers))
        found.append(
            {"name": name, "cover": cover, **{key: row[key] for key in _OF_AN_OPTION}, "layers": layers}
        )
        reinstating[name] = row[REINSTATEMENT_PREMIUM]
    if study.basis.values["capital"] == "loss":  # otherwise its optimum is nearly always no capital at all
        found.append(_stop_loss(study, bare=found[0]))
    bare = found[0]["ratio"]
    return [
        each | {"gain": gain(each["ratio"], bare), REINSTATEMENT_PREMIUM: reinstating.get(each["name"], 0.0)}
        for each in found
    ]


def layer_wording(layer: Row) -> str:
    placed = f"{100 * layer['share']:.4g}% of " * (layer["share"] < 1)
    return placed + wording(layer["retention"], layer["limit"]) + " a year" * (layer["basis"] == "year")


def _stop_loss(study: AdviceSweep, bare: Row) -> Row:
    entries = study.portfolio
    del entries["parameters"]["capital"]
    (row,) = _rows(_resolved({"study": "ratio", **entries}, *_OF_AN_OPTION, "attachment", "exhaustion"))
    if row["regime"] == NO_SURPLUS.name:  # then no stop-loss is best, and the study gives no figures
        return bare | {"name": STOP_LOSS, "regime": row["regime"]}
    start, limit = row["attachment"], row["exhaustion"] - row["attachment"]
    cover = f"{wording(significant(start, 3), significant(limit, 3))} a year" if 0 < limit <= math.inf else ""
    return {"name": STOP_LOSS, "cover": cover, **{key: row[key] for key in _OF_AN_OPTION}, "layers": []}
