"""`advise`: each step in turn, and its result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridrun.advice.answer import Advice
from gridrun.advice.basis import Cover
from gridrun.advice.burnt_layers import of_the_options
from gridrun.advice.cautions import warnings_on
from gridrun.advice.choosing import best_layer
from gridrun.advice.dependence import advice_under, assumptions
from gridrun.advice.evidence import Evidence
from gridrun.advice.given_layers import LAYER
from gridrun.advice.line_labels import named_after_files
from gridrun.advice.notebook import front_of
from gridrun.advice.options import Row, comparison_sweep, judged_options
from gridrun.advice.question import SYNONYMS, Question, question_of
from gridrun.advice.rated_sources import rated_sources_of, with_its_premium
from gridrun.advice.renewal.request import request_of
from gridrun.advice.resamples import affordable, reporting, resampled
from gridrun.advice.saving import Destinations, File, destinations, is_a_workbook, save
from gridrun.advice.starting_basis import basis_of, check_margin
from gridrun.advice.sweep import AdviceSweep
from gridrun.advice.sweep_file import sweep_text
from gridrun.advice.tables import as_text
from gridrun.contracts.programme import Layers
from gridrun.errors import InputError
from gridrun.spreading import spread
from gridrun.sweep.execution.placement import Where
from gridrun.sweep.execution.progress import to_stderr
from gridrun.sweep.execution.sharing import sharing

if TYPE_CHECKING:
    from distributed import Client

Say = Callable[[str], None]  # prints a line of progress

# What a further process loads while it waits for its first work.
_IMPORTS = ("gridrun.advice.dependence", "gridrun.advice.resamples", "scipy.optimize")


def advise(
    *files: File,
    events: File | Sequence[File] = (),
    years: File | Sequence[File] = (),
    profile: File | Sequence[File] = (),
    layers: Layers | None = None,
    quota_shares: Mapping[str, Any] | None = None,
    quotes: File | Mapping[str, Any] | None = None,
    appetite: str | Sequence[str] | None = None,
    budget: float | str | None = None,
    towers: bool | Sequence[str] | Mapping[str, Mapping[str, Any]] = False,
    page: File | None = None,
    workbook: File | None = None,
    sweep_file: File | None = None,
    overwrite: bool = False,
    client: "Client | None" = None,
    quiet: bool = False,
    **options: Any,
) -> Advice:
    """Say what to buy, from claims files and the tables of catastrophe models.

    With `quotes`, `appetite`, `budget` or `towers`, it designs the whole programme. Otherwise it finds the
    best single layer.

    Parameters
    ----------
    *files : path
        Claims files, risk profiles, event loss tables and year loss tables, told apart by their columns.
    events, years, profile : path
        Such tables, where the columns do not tell.
    layers, quota_shares
        The present programme, as for `Sweep`. A layer that overlaps those before it starts a rival
        programme.
    quotes : path
        A quote sheet, which sets the prices. Each set of lines that it quotes gets a tower.
    appetite : str or list of str
        The most that a bad year may cost, such as "1-in-200 net loss under 60m".
    budget
        The most that the initial premiums of all layers may come to.
    towers
        True for a tower on each line. Or the towers themselves, as for `Sweep`.
    page : path
        A web page to write.
    workbook : path
        A workbook to write, with the tables of a whole programme as numbers.
    sweep_file : path
        Where to write the sweep file that reproduces the advice. By default beside either of those.
    overwrite
        Replace those files even if they are not earlier ones of gridrun's.
    client
        Any ``distributed.Client``, whose workers share the work. They need not see the files. Without one,
        this machine's cores share it. The advice is the same either way.
    quiet
        Print no progress.
    **options
        As the flags of `gridrun advise`: `premium`, `expenses`, `loading`, `rest`, `reinstatements`,
        `resamples`, `seed`, parameters such as `epsilon`, and keys for reading a file such as `column`.
        A risk profile takes `loss_ratio`, `curve`, `profile_above` and `profile_line`.
        `premium` may be a dict by line.

    Returns
    -------
    Advice
        It prints as the advice. `cover`, `retention` and `limit` are the best layer's, or None if no layer
        pays. `choice` names the one of `options` to take. It also has `assumptions`, `resamples`,
        `warnings` and `sweep_text`. `sweep_file` and `page` are the files that were written. If writing
        one fails after the work, it is None, and one of the `warnings` says why. For a whole programme,
        `cover` has all its layers, and `renewal` has the frontier, the quotes and the account.
        `burning_cost` is as `gridrun.burning_cost` returns it, or None without past claims.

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
    by_kind = {
        None: files,
        "events": _as_list(events),
        "years": _as_list(years),
        "profile": _as_list(profile),
    }
    options |= {"quotes": quotes, "appetite": appetite, "budget": budget, "towers": towers}
    request, others = request_of(options)
    question = question_of(by_kind, layers, others, quota_shares)
    if page is not None and workbook is None and is_a_workbook(page):
        page, workbook = None, page
    if workbook is not None and request is None:
        raise InputError(
            "A workbook is written for a whole programme. Add --quotes, --appetite, --budget or --towers, or "
            "ask for a page that ends in .html."
        )
    wanted = destinations(page, workbook, sweep_file, overwrite=overwrite)

    say: Say = (lambda _: None) if quiet else to_stderr
    # The command line has more ways to name a cluster, and hands them over as one.
    with sharing(client if isinstance(client, Where) else Where(client), say, _IMPORTS):
        if request is None:
            return _advice_on_one_layer(question, wanted, say)
        from gridrun.advice.on_a_renewal import advice_on_a_renewal  # brings in the design of towers

        return advice_on_a_renewal(request, question, wanted, say)


def _advice_on_one_layer(question: Question, wanted: Destinations, say: Say) -> Advice:
    evidence = _evidence(question, say)
    text = sweep_text(evidence.sweep, evidence.cover, wanted.folder)

    def page(unsaved: Sequence[str], sweep_name: str, destination: Path) -> None:
        from gridrun.advice.page import write_page

        write_page(replace(evidence, unsaved=unsaved), sweep_name, destination)

    unsaved, written = save(text, {"page": page}, wanted, say)
    return _advice(replace(evidence, unsaved=unsaved), text, written)


def _as_list(files: File | Sequence[File]) -> Sequence[File]:
    return [files] if isinstance(files, str | PathLike) else files


def _evidence(question: Question, say: Say) -> Evidence:
    """Read the files, find the best layer, compare it with the other options, and test how far it holds."""
    sources = named_after_files(rated_sources_of(question, say), question.line_labels, always=False)
    question = with_its_premium(question, sources)
    basis = basis_of(question, sources)
    check_margin(basis)
    sweep = AdviceSweep(question, sources, basis)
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
    evidence = Evidence(sweep, best.cover, best.retentions, options, rows, resamples, remarks)
    return replace(evidence, burning_costs=of_the_options(sweep, best.cover if evidence.layer_pays else None))


def _under_other_assumptions(sweep: AdviceSweep, cover: Cover, options: Sequence[Row]) -> list[Row]:
    """Return a row for each other value of each assumption, with the advice under it."""
    layers = [layer for option in options for layer in option["layers"]]
    quoted_loadings = [layer["implied_loading"] for layer in layers if layer["is_quoted"]]
    given = {*sweep.question.given, *sweep.question.keys}
    varied = [
        (assumption, label, other_basis)
        for assumption in assumptions(sweep.question, sweep.basis, sweep.sources, quoted_loadings)
        for label, other_basis in assumption.others
    ]
    advised = spread(partial(advice_under, cover=cover), [other_basis for *_, other_basis in varied])
    return [
        {
            "assumption": assumption.name,
            "option": assumption.option,
            "value": assumption.value,
            "is_given": SYNONYMS.get(assumption.option, assumption.option) in given,
            "instead": label,
            **advice,
        }
        for (assumption, label, _), advice in zip(varied, advised, strict=True)
    ]


def _on_resamples(sweep: AdviceSweep, cover: Cover, options: Sequence[Row], say: Say) -> dict[str, Any]:
    """Return what `resampled` finds, on as many resamples as were asked for or can be afforded."""
    question, sources, basis = sweep.question, sweep.sources, sweep.basis
    # A further line, or a layer's yearly terms, add about as much work as the first line takes.
    has_yearly_terms = basis.programme(cover).layers[0].cash_flows().has_yearly_terms
    count = affordable(question, sources, work=len(sources) + 1 if has_yearly_terms else len(sources))
    (layer,) = next(option["layers"] for option in options if option["name"] == LAYER)
    seed = int(question.value("seed"))
    return resampled(basis, sources, cover, layer["rate_on_line"], count, seed, reporting(say, count))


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
        _front=front_of(evidence),
        page=written.page,
        burning_cost=evidence.burning_costs,
    )
