"""The advice on a whole programme, from the request to the files and the result."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from gridrun.advice.answer import Advice
from gridrun.advice.question import Question
from gridrun.advice.renewal import rows
from gridrun.advice.renewal.plan import RenewalPlan, plan_of
from gridrun.advice.renewal.renewing import renewal_of
from gridrun.advice.renewal.request import Request
from gridrun.advice.renewal.result import Renewal
from gridrun.advice.renewal.text import as_text
from gridrun.advice.saving import Destinations, save
from gridrun.advice.sweep_file import signed_text
from gridrun.progress import showing_progress
from gridrun.text.numbers import significant


def advice_on_a_renewal(
    request: Request, question: Question, wanted: Destinations, say: Callable[[str], None]
) -> Advice:
    plan = plan_of(request, question, say)
    with showing_progress(say):
        plan, renewal = renewal_of(plan, say)
    text = _sweep_text(plan, renewal, wanted.folder)

    def warned(unsaved: Sequence[str]) -> Renewal:
        return replace(renewal, warnings=(*unsaved, *renewal.warnings))

    def page(unsaved: Sequence[str], sweep_name: str, destination: Path) -> None:
        from gridrun.advice.board import write_page

        write_page(warned(unsaved), sweep_name, destination)

    def workbook(unsaved: Sequence[str], sweep_name: str, destination: Path) -> None:
        from gridrun.advice.board import write_workbook

        write_workbook(warned(unsaved), destination)

    unsaved, written = save(text, {"page": page, "workbook": workbook}, wanted, say)
    return _advice(warned(unsaved), text, written)


def _sweep_text(plan: RenewalPlan, renewal: Renewal, folder: Path) -> str:
    opening = [
        "`gridrun run FILE --store advice.zarr` designs the advised towers again, and gives their figures.",
        "Give any parameter a list, and they are designed for each of its values.",
    ]
    closing, bad_year = [], renewal.bad_year
    if bad_year.at_most < math.inf:
        steps = sorted({significant(step.values[bad_year.name], 3) for step in renewal.frontier})
        closing = [
            "For a frontier, add this line under [parameters]:",
            f"{bad_year.name}_at_most = [{', '.join(f'{step:.15g}' for step in steps)}]",
        ]
    return signed_text(opening, plan.design(plan.limits, plan.objective), closing, folder)


def _advice(renewal: Renewal, sweep_text: str, written: Destinations) -> Advice:
    layers = renewal.advised.layers
    return Advice(
        choice=renewal.choice,
        cover=rows.cover_of(renewal.advised) or None,
        retention=layers[0].retention if len(layers) == 1 else None,
        limit=layers[0].limit if len(layers) == 1 else None,
        options=rows.options_of(renewal),
        assumptions=rows.assumptions_of(renewal),
        resamples=rows.resamples_of(renewal),
        warnings=list(renewal.warnings),
        sweep_text=sweep_text,
        _text=as_text(renewal),
        renewal=renewal,
        burning_cost=renewal.burning_costs,
        **written._asdict(),
    )
