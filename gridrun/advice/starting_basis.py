"""The basis that the advice starts from: the files' lines, what the user gave, and defaults for all else."""

from collections.abc import Sequence
from pathlib import Path

from gridrun.advice.basis import Basis, Rest
from gridrun.advice.line_labels import premiums_by_name
from gridrun.advice.question import ASSUMED, REST_SPREAD, Question
from gridrun.advice.sources import Source
from gridrun.contracts.reinstatements import UNLIMITED_AND_FREE
from gridrun.defining import resolve
from gridrun.errors import InputError
from gridrun.studies.common.compute import cases_of
from gridrun.studies.severities import Severities
from gridrun.text.numbers import short, significant

_LEAST_SPREAD = 0.1  # an assumed loading lies at least this far above the insurer's margin, as by default


def basis_of(question: Question, sources: Sequence[Source]) -> Basis:
    given = question.given
    parameters = {name: given[name] for name in ASSUMED if name in given}
    grid = resolve({"study": "programme", "parameters": parameters}, Path.cwd()).grid
    (case,), _ = cases_of(Severities(), grid.inputs())
    values = {name: grid.fixed[name] for name in ASSUMED}
    values["reinstatements"] = given.get("reinstatements", UNLIMITED_AND_FREE)
    rest = None
    if "rest" in given:
        rest = Rest(given["rest"], given.get("rest_sd", REST_SPREAD * given["rest"]))
    basis = Basis(tuple(source.line for source in sources), rest, case.price, values)

    if question.premiums:  # a line that lacks one would make the sum too low
        premiums_by_name(question.premiums, sources, has_rest=rest is not None)
    if "premium" in given:
        basis = basis.with_premium(given["premium"], question.value("expenses"))
    if "gamma_re" not in given:
        least = significant(basis.margin + _LEAST_SPREAD, 3)
        basis = basis.with_values(gamma_re=max(basis.values["gamma_re"], least))
    return basis


def check_margin(basis: Basis) -> None:
    """Refuse a premium that leaves no surplus, since no ratio of capital to surplus could then be formed."""
    if basis.margin <= 0:
        raise InputError(
            f"The premium leaves {short((1 + basis.margin) * basis.mean, 6)} for expected claims of "
            f"{short(basis.mean, 6)} a year, so there is no surplus to protect, and reinsurance cannot make "
            "one. Give a year's premium in the unit of the claims, or your intended margin with --gamma."
        )
