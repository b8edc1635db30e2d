"""A whole study in one module: what a deductible leaves of an exponential claim with mean 1."""

import numpy as np

from gridrun.declarations import UNRELIABLE, Output, Parameter, Regime, Study, Term
from gridrun.studies.interface import StudyDeclaration, TableFlag

USUAL = Regime("usual", "usual", "most claims are paid", "#9cc3e0")
RARE = Regime("rare", "seldom paid", "most claims stay with the customer", "#f2c879")
DEDUCTIBLE = Parameter("deductible", 0, "kept of each claim", low=0, bounds="[)", noun="customer's share")
PAID = Output("paid", "mean payment", noun="average cheque")
REGIME = Output("regime", "how often").with_regimes(UNRELIABLE["pending"], USUAL, RARE, UNRELIABLE["failed"])


def compute(inputs, wanted):
    paid = np.exp(-inputs["deductible"])
    return {"paid": paid, "regime": np.where(paid > 0.5, 1, 2)}


def weights(names):
    return tuple(Parameter(f"{name}_weight", 1, "a weight", noun=f"weight of {name}") for name in names)


def make(tables, folder):
    entries = tables.get("severities", {})
    parameters = (DEDUCTIBLE, *weights(entries))
    return Study("deductible", "1", parameters, (PAID, REGIME), compute, definitions={"entry": entries})


def presentation():
    from gridrun.presentation import findings
    from gridrun.presentation.declaration import Presentation
    from gridrun.presentation.figures.plot import Panel, Plot, Trace
    from gridrun.presentation.figures.regimes import regime_map

    def cheque(case):
        yield findings.Finding(case.opening(f"the cheque is {case['paid']:.3f}."), "")

    def curve(survey):
        data = survey.slice(["paid"], {"deductible": 100})
        return Plot("The shrinking cheque", "", [Panel([Trace(data["deductible"], data["paid"])])])

    return Presentation(
        (findings.extremes, findings.regimes), {"curve": curve, "map": regime_map}, of_case=(cheque,)
    )


STUDY = StudyDeclaration(
    name="deductible",
    title="What a deductible saves",
    question="How much is left to pay?",
    make=make,
    tables=("severities",),
    flags=(TableFlag("entry", "NAME", "An entry.", "severities", lambda names: {n: {} for n in names}),),
    terms=(Term("Cheque", "What the insurer pays."),),
    added_by_tables=lambda definitions: weights(definitions["entry"]),
    explain=lambda solution: f"The insurer pays {solution.record()['paid']:.3f} on average.",
    main_outputs=("paid",),
    presentation=presentation,
)
