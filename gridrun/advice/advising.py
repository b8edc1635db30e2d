"""`advise`: each step in turn, and its result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from gridrun.advice.basis import Basis, Cover, Rest
from gridrun.advice.choosing import best_layer
from gridrun.advice.dependence import advice_under, assumptions
from gridrun.advice.evidence import Evidence
from gridrun.advice.no_method import without_simulation
from gridrun.advice.options import Row, judging, options
from gridrun.advice.question import ASSUMED, LAYER, REST_SPREAD, SYNONYMS, Question, question_of
from gridrun.advice.resamples import affordable, resampled
from gridrun.advice.saving import File, destinations, save
from gridrun.advice.sources import LineFile, sources_of
from gridrun.advice.sweep import AdviceSweep
from gridrun.advice.sweep_file import sweep_text
from gridrun.advice.tables import as_text
from gridrun.contracts.programme import Layers
from gridrun.contracts.reinstatements import UNLIMITED_AND_FREE
from gridrun.errors import InputError
from gridrun.solving import resolve
from gridrun.studies.common.compute import cases_of
from gridrun.studies.severities import Severities
from gridrun.sweep.execution.progress import to_stderr
from gridrun.text.numbers import short, significant

_DEARER = 0.1  # an assumed loading lies at least this far above the insurer's margin, as the default ones do
_REPORTED = 25  # resamples between two lines of progress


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
    named = {None: files, "events": events, "years": years}
    kinds = {kind: [each] if isinstance(each, str | PathLike) else each for kind, each in named.items()}
    question = question_of(kinds, layers, options)
    to = destinations(page, sweep_file, overwrite=overwrite)

    say: Callable[[str], None] = (lambda _: None) if quiet else to_stderr
    with threadpool_limits(1):  # on arrays this small, BLAS's threads only keep the other cores busy
        found = _evidence(question, say)
    text = sweep_text(found.study, found.search.cover, to.sweep_file.parent if to.sweep_file else Path.cwd())
    found, saved = save(found, text, to, say)
    layer = found.search.cover if found.layer_pays else None
    return Advice(
        found.choice,
        layer and found.option(LAYER)["cover"],
        layer and layer.retention,
        layer and layer.limit,
        list(found.options),
        list(found.assumptions),
        found.all_resamples | {"data_can_tell": found.data_can_tell},
        found.warnings,
        text,
        saved.sweep_file,
        as_text(found),
        saved.page,
    )


def _evidence(question: Question, say: Callable[[str], None]) -> Evidence:
    sources = sources_of(question, say)
    basis = basis_of(question, sources)
    study = AdviceSweep(question, sources, basis)
    with without_simulation(basis):  # the study refuses what it cannot do, before the search
        judging(study, Cover(*basis.bounds))
    say("Searching for the best layer.")
    search = best_layer(basis)
    say("Comparing it with no cover and with a stop-loss.")
    spec = judging(study, search.cover)
    judged = options(study, spec)
    say("Varying the assumptions.")
    varied = _varied(study, search.cover, judged)
    count = int(question.value("resamples")) * any(each.drawn for each in sources)
    if count and "resamples" not in question.given:
        count = affordable(sources, basis.programme(search.cover).layers[0], count)

    def done(resamples: int) -> None:
        if resamples % _REPORTED == 0 or resamples == count:
            say(f"Resampled {resamples} of {count}.")

    quote = next(each for each in judged if each["name"] == LAYER)["layers"][0]["rate_on_line"]
    resamples = resampled(basis, sources, search.cover, quote, count, int(question.value("seed")), done)
    # The grid's own remarks only repeat the claim rates.
    remarks = [each for each in spec.remarks if each not in spec.grid.remarks]
    return Evidence(study, search, judged, varied, resamples, remarks)


def basis_of(question: Question, sources: Sequence[LineFile]) -> Basis:
    given = question.given
    parameters = {name: given[name] for name in ASSUMED if name in given}
    grid = resolve({"study": "programme", "parameters": parameters}, Path.cwd()).grid
    (case,), _ = cases_of(Severities(), grid.inputs())
    rest = Rest(given["rest"], given.get("rest_sd", REST_SPREAD * given["rest"])) if "rest" in given else None
    values = {name: grid.fixed[name] for name in ASSUMED}
    values["reinstatements"] = given.get("reinstatements", UNLIMITED_AND_FREE)
    basis = Basis(tuple(each.line for each in sources), rest, case.price, values)
    if "premium" in given:
        income = given["premium"] * (1 - question.value("expenses"))
        if income <= basis.mean:
            raise InputError(
                f"The premium leaves {short(income, 6)} for expected claims of {short(basis.mean, 6)} a "
                "year, so there is no surplus to protect, and reinsurance cannot make one. Give a year's "
                "premium in the unit of the claims, or the margin that you aim at with --gamma."
            )
        basis = basis.with_values(gamma=income / basis.mean - 1)
    if "gamma_re" not in given:
        least = significant(basis.values["gamma"] + _DEARER, 3)
        basis = basis.with_values(gamma_re=max(basis.values["gamma_re"], least))
    return basis


def _varied(study: AdviceSweep, cover: Cover, judged: Sequence[Row]) -> list[Row]:
    quoted = [each["implied_loading"] for option in judged for each in option["layers"] if each["is_quoted"]]
    given = {*study.question.given, *study.question.keys}
    return [
        {
            "assumption": name,
            "option": option,
            "value": value,
            "is_given": SYNONYMS.get(option, option) in given,
            "instead": label,
            **advice_under(basis, cover),
        }
        for name, option, value, others in assumptions(study.question, study.basis, study.sources, quoted)
        for label, basis in others
    ]
