"""`advise`: each step in turn, and its result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from gridrun.advice.basis import Basis, Cover, Rest
from gridrun.advice.cautions import warnings_on
from gridrun.advice.choosing import best_layer
from gridrun.advice.dependence import advice_under, assumptions
from gridrun.advice.evidence import Evidence
from gridrun.advice.given_layers import LAYER
from gridrun.advice.no_method import without_simulation
from gridrun.advice.options import Row, comparison_sweep, judged_options
from gridrun.advice.question import ASSUMED, REST_SPREAD, SYNONYMS, Question, question_of
from gridrun.advice.resamples import affordable, resampled
from gridrun.advice.saving import Destinations, File, destinations, save
from gridrun.advice.sources import Source, sources_of
from gridrun.advice.sweep import AdviceSweep
from gridrun.advice.sweep_file import sweep_text
from gridrun.advice.tables import as_text
from gridrun.contracts.programme import Layers
from gridrun.contracts.reinstatements import UNLIMITED_AND_FREE
from gridrun.defining import resolve
from gridrun.errors import InputError
from gridrun.studies.common.compute import cases_of
from gridrun.studies.severities import Severities
from gridrun.sweep.execution.progress import to_stderr
from gridrun.text.numbers import short, significant

_LEAST_SPREAD = 0.1  # an assumed loading lies at least this far above the insurer's margin, as by default
_REPORT_EVERY = 25  # resamples between two lines of progress

Say = Callable[[str], None]  # prints a line of progress


@dataclass(frozen=True, repr=False)
class Advice:
    """What `advise` returns. It prints as the advice."""

    choice: str | None
    cover: str | None
    retention: float | None
    limit: float | None
    options: list[Row]
    assumptions: list[Row]
    resamples: dict[str, Any]
    warnings: list[str]
    sweep_text: str
    sweep_file: Path | None
    _text: str = field(compare=False)
    page: Path | None = None

    def __repr__(self) -> str:
        return self._text


def advise(
    *files: File,
    events: File | Sequence[File] = (),
    years: File | Sequence[File] = (),
    layers: Layers | None = None,
    page: File | None = None,
    sweep_file: File | None = None,
    overwrite: bool = False,
    quiet: bool = False,
    **options: Any,
) -> Advice:
    """Say which layer to buy, from a claims file or a catastrophe model's table.

    Parameters
    ----------
    *files : path
        Claims files, event loss tables and year loss tables, told apart by their columns.
    events, years : path
        Such tables, where the columns do not tell.
    layers
        The present programme or quotes, as for `Sweep`. A layer that overlaps those before it starts
        a rival programme.
    page : path
        A web page to write: the advice, and below it a sweep of its assumptions.
    sweep_file : path
        Where to write the sweep file that reproduces the advice. By default beside any page.
    overwrite
        Replace those two even if they are not earlier ones of gridrun's.
    quiet
        Print no progress.
    **options
        As the flags of `gridrun advise`: `premium`, `expenses`, `loading`, `rest`, `reinstatements`,
        `resamples`, `seed`, parameters such as `epsilon`, and keys for reading a file such as `column`.

    Returns
    -------
    Advice
        It prints as the advice. `cover`, `retention` and `limit` are the best layer's, or None if no layer
        pays. `choice` names the one of `options` to take. It also has `assumptions`, `resamples`,
        `warnings` and `sweep_text`. `sweep_file` and `page` are the files that were written. If writing
        one fails after the work, it is None, and one of the `warnings` says why.

    Examples
    --------
    >>> import numpy as np
    >>> losses = 1e5 * (1 + np.random.default_rng(1).pareto(1.8, 500))
    >>> np.savetxt("losses.csv", losses, fmt="%.0f", header="Loss", comments="")
    >>> advice = gridrun.advise("losses.csv", period=10, loading="30%", resamples=10, quiet=True)
    >>> print(advice)
    Buy ... xs ... of each claim...
    >>> [option["name"] for option in advice.options]
    ['no cover', 'advised', 'best stop-loss']
    """
    by_kind = {None: files, "events": _as_list(events), "years": _as_list(years)}
    question = question_of(by_kind, layers, options)
    wanted = destinations(page, sweep_file, overwrite=overwrite)

    say: Say = (lambda _: None) if quiet else to_stderr
    with threadpool_limits(1):  # on arrays this small, BLAS's threads only keep the other cores busy
        evidence = _evidence(question, say)
    folder = wanted.sweep_file.parent if wanted.sweep_file else Path.cwd()
    text = sweep_text(evidence.sweep, evidence.cover, folder)
    evidence, written = save(evidence, text, wanted, say)
    return _advice(evidence, text, written)


def _as_list(files: File | Sequence[File]) -> Sequence[File]:
    return [files] if isinstance(files, str | PathLike) else files


def _evidence(question: Question, say: Say) -> Evidence:
    """Read the files, find the best layer, compare it with the other options, and test how far it holds."""
    sources = sources_of(question, say)
    basis = basis_of(question, sources)
    sweep = AdviceSweep(question, sources, basis)
    with without_simulation(basis):
        # Any layer will do here: it lets the study refuse what it cannot do, before the long search.
        comparison_sweep(sweep, Cover(*basis.bounds))

    say("Searching for the best layer.")
    best = best_layer(basis)

    say("Comparing it with no cover and with a stop-loss.")
    spec = comparison_sweep(sweep, best.cover)
    options = judged_options(sweep, spec)
    # The grid's own remarks only repeat the claim rates.
    remarks = [remark for remark in spec.remarks if remark not in spec.grid.remarks]

    say("Varying the assumptions.")
    rows = _under_other_assumptions(sweep, best.cover, options)
    resamples = _on_resamples(sweep, best.cover, options, say)
    return Evidence(sweep, best.cover, best.retentions, options, rows, resamples, remarks)


def basis_of(question: Question, sources: Sequence[Source]) -> Basis:
    """Return the basis: the files' lines, and what the user gave, with the study's defaults for all else."""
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

    if "premium" in given:
        basis = basis.with_values(gamma=_own_margin(given["premium"], question.value("expenses"), basis.mean))
    if "gamma_re" not in given:
        least = significant(basis.values["gamma"] + _LEAST_SPREAD, 3)
        basis = basis.with_values(gamma_re=max(basis.values["gamma_re"], least))
    return basis


def _own_margin(premium: float, expenses: float, expected_claims: float) -> float:
    """Return the insurer's loading, gamma = premium (1 - expenses) / expected claims - 1."""
    income = premium * (1 - expenses)
    if income <= expected_claims:
        raise InputError(
            f"The premium leaves {short(income, 6)} for expected claims of {short(expected_claims, 6)} a "
            "year, so there is no surplus to protect, and reinsurance cannot make one. Give a year's "
            "premium in the unit of the claims, or the margin that you aim at with --gamma."
        )
    return income / expected_claims - 1


def _under_other_assumptions(sweep: AdviceSweep, cover: Cover, options: Sequence[Row]) -> list[Row]:
    """Return a row for each other value of each assumption, with the advice under it."""
    layers = [layer for option in options for layer in option["layers"]]
    quoted_loadings = [layer["implied_loading"] for layer in layers if layer["is_quoted"]]
    given = {*sweep.question.given, *sweep.question.keys}
    return [
        {
            "assumption": assumption.name,
            "option": assumption.option,
            "value": assumption.value,
            "is_given": SYNONYMS.get(assumption.option, assumption.option) in given,
            "instead": label,
            **advice_under(other_basis, cover),
        }
        for assumption in assumptions(sweep.question, sweep.basis, sweep.sources, quoted_loadings)
        for label, other_basis in assumption.others
    ]


def _on_resamples(sweep: AdviceSweep, cover: Cover, options: Sequence[Row], say: Say) -> dict[str, Any]:
    """Return what `resampled` finds, on as many resamples as were asked for or can be afforded."""
    question, sources, basis = sweep.question, sweep.sources, sweep.basis
    count = int(question.value("resamples"))
    if not any(source.sample_size for source in sources):
        count = 0
    elif "resamples" not in question.given:
        count = affordable(sources, basis.programme(cover).layers[0], count)

    def report(done: int) -> None:
        if done % _REPORT_EVERY == 0 or done == count:
            say(f"Resampled {done} of {count}.")

    (layer,) = next(option["layers"] for option in options if option["name"] == LAYER)
    return resampled(basis, sources, cover, layer["rate_on_line"], count, int(question.value("seed")), report)


def _advice(evidence: Evidence, sweep_text: str, written: Destinations) -> Advice:
    pays = evidence.layer_pays
    return Advice(
        choice=evidence.choice,
        cover=evidence.option(LAYER)["cover"] if pays else None,
        retention=evidence.cover.retention if pays else None,
        limit=evidence.cover.limit if pays else None,
        options=list(evidence.options),
        assumptions=list(evidence.assumptions),
        resamples=evidence.resamples | {"data_can_tell": evidence.data_can_tell},
        warnings=warnings_on(evidence),
        sweep_text=sweep_text,
        sweep_file=written.sweep_file,
        _text=as_text(evidence),
        page=written.page,
    )
