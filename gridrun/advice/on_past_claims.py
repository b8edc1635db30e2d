"""`burning_cost`: the files are read and modelled as by `advise`, and nothing is searched for."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from gridrun.advice.burnt_layers import of_the_options
from gridrun.advice.line_labels import named_after_files
from gridrun.advice.question import KEYS, SYNONYMS, Question, question_of
from gridrun.advice.renewal.burnt import burnt
from gridrun.advice.renewal.judging import Judge
from gridrun.advice.renewal.plan import plan_of
from gridrun.advice.renewal.quoted import verdicts
from gridrun.advice.renewal.request import request_of
from gridrun.advice.saving import File
from gridrun.advice.sources import Source, sources_of
from gridrun.advice.starting_basis import basis_of
from gridrun.advice.sweep import NO_COVER, AdviceSweep
from gridrun.claims.burning.tables import BurningCosts
from gridrun.claims.entries import with_family
from gridrun.contracts.programme import Layers
from gridrun.contracts.slip import read_slip
from gridrun.declarations import as_text, cautions_among
from gridrun.errors import GridrunWarning, InputError, suggest
from gridrun.text.labels import quoted

_OF_THE_INSURER = ("premium", "expenses", "frequency_cv")


def burning_cost(
    claims: File | Sequence[File],
    layers: Layers | str | Sequence[str] | None = None,
    *,
    quota_shares: Mapping[str, Any] | None = None,
    quotes: File | Mapping[str, Any] | None = None,
    **options: Any,
) -> BurningCosts:
    """Work out what each layer would have recovered in each past year, under its own yearly terms.

    Parameters
    ----------
    claims : path or list of paths
        Claims files.
    layers, quota_shares
        As for `advise`, or a layer as on a slip, such as "2m xs 1m, 1@100%, ROL 12%", or a list of those.
    quotes : path
        A quote sheet. Each of its rows is taken as a layer.
    **options
        The keys of a [severities] entry with a file, such as `inflation`, `exposure`, `development` and
        `line_column`. `family` and `frequency_cv` are for the model. `premium` and `expenses` are for terms
        that are shares of the premium.

    Returns
    -------
    BurningCosts
        Its DataFrames are the `summary` of each layer, its `years`, its `claims`, and the `lines` by year.

    Warns
    -----
    GridrunWarning
        If a figure is too low or missing, as when inflation lifts the file's threshold above a retention.

    Examples
    --------
    >>> with open("losses.csv", "w") as file:
    ...     _ = file.write("Year,Loss\\n2023,70\\n2023,150\\n2023,100\\n2025,30\\n")
    >>> cost = gridrun.burning_cost("losses.csv", "60 xs 40, 1@100%")
    >>> cost.years["reported"].tolist()
    [120.0, 0.0, 0.0]
    >>> cost.claims["reported_part"].tolist()
    [30.0, 60.0, 60.0]
    """
    known = [*KEYS, *_OF_THE_INSURER]
    for name in (name for name in options if SYNONYMS.get(name, name) not in known):
        raise InputError(f"burning_cost has no option {name!r}. {suggest(name, known)}")
    files = claims if isinstance(claims, list | tuple) else [claims]
    if not all(isinstance(file, str | PathLike) for file in files):
        raise InputError("Give the path of a claims file. For a DataFrame, use Programme.apply.")
    question = question_of({None: files}, _with_slips_read(layers), options, quota_shares)
    if not question.programmes and quotes is None:
        raise InputError('Give layers, such as "2m xs 1m", or a sheet of quotes.')

    question, sources = _with_sources(question)
    sweep, costs = _on_quotes(question, quotes) if quotes is not None else _on_treaties(question, sources)
    if costs is None or not costs.treaties:
        causes = costs.remarks if costs else ["A burning cost needs past claims, with dates or a --period."]
        raise InputError(" ".join(causes) or "No layer covers anything: each has a limit or a share of 0.")
    on_the_files = (remark for source in sweep.sources for remark in _on_a_source(source))
    remarks = list(dict.fromkeys([*costs.remarks, *on_the_files]))
    for caution in cautions_among(remarks):
        warnings.warn(str(caution), GridrunWarning, stacklevel=2)
    return replace(costs, remarks=tuple(map(as_text, filter(None, remarks))))


def _with_slips_read(layers: Any) -> Layers | None:
    slips = [layers] if isinstance(layers, str) else layers
    if slips and isinstance(slips, list | tuple) and all(isinstance(slip, str) for slip in slips):
        return {f"layer{number}": read_slip(slip) for number, slip in enumerate(slips, 1)}
    return layers


def _quietly(_: str) -> None:
    """Print no progress."""


def _with_sources(question: Question) -> tuple[Question, list[Source]]:
    """Read the files. Claims that no family can be fitted to still have a burning cost."""
    try:
        return question, sources_of(question, _quietly)
    except InputError as error:
        if "family" in question.keys:
            raise
        plain = replace(question, keys=with_family(question.keys, "empirical"))
        try:
            return plain, sources_of(plain, _quietly)
        except InputError as second:
            if "--claims-a-year" in str(second):
                raise InputError(
                    "A burning cost needs the time in which the claims came. Name a column of dates or years "
                    "with date_column, or give the number of years with period."
                ) from None
            raise error from None


def _on_treaties(question: Question, sources: Sequence[Source]) -> tuple[AdviceSweep, BurningCosts | None]:
    sources = named_after_files(sources, question.line_labels, always=len(question.files) > 1)
    sweep = AdviceSweep(question, sources, basis_of(question, sources))
    return sweep, of_the_options(sweep, None)


def _on_quotes(question: Question, quotes: Any) -> tuple[AdviceSweep, BurningCosts | None]:
    request, _ = request_of({"quotes": quotes})
    assert request
    plan = plan_of(request, question, _quietly)
    judge, sweep = Judge(plan), plan.sweep
    own = [
        judge.of_treaties(name, "present", sweep.own_treaties(names))
        for name, names in sweep.own_programmes.items()
    ]
    return sweep, burnt(sweep, judge, own, verdicts(judge, judge.of_treaties(NO_COVER, "gross", {})))


def _on_a_source(source: Source) -> Iterator[str]:
    if history := source.history:
        run = history.run
        yield from (*run.read.remarks, *run.level_remarks, *run.remarks)
        yield f"The model of the line {quoted(source.name)} is {history.fit.name}. {history.summary}".strip()
    yield from source.warnings
