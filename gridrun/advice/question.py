"""What the user asked, checked before any file is read."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gridrun.claims.catastrophe import KEYS as TABLE_KEYS
from gridrun.claims.keys import FILE, flag
from gridrun.contracts.layer import TOUCHING
from gridrun.contracts.programme import Layers
from gridrun.contracts.reinstatements import read_reinstatements
from gridrun.declarations import Parameter, share_hint
from gridrun.errors import InputError, about, suggest
from gridrun.studies.common.parameters import CLAIMS_A_YEAR, ECONOMICS, LOSS, PRICE, SEED
from gridrun.studies.programme.contract_objects import as_tables
from gridrun.studies.programme.flags import FLAGS
from gridrun.studies.programme.structure import NamedLayer, Structure
from gridrun.studies.programme.tables import read_structure
from gridrun.studies.programme.terms import PARAMETERS
from gridrun.text.amounts import read_number, tidy
from gridrun.text.labels import brief
from gridrun.text.numbers import short, significant

LAYER = "advised"  # the name of the layer that is searched for, and of its scenario
REST_SPREAD = 0.1  # sd over mean of the rest of the portfolio: about that of a loss ratio of small claims
_AMOUNT = Parameter("", None, "", low=0, high=1e30, units="money")
_OF_THE_STUDY = {each.name: each for each in (*LOSS, *PARAMETERS)}

OWN = {
    each.name: each
    for each in (
        replace(_AMOUNT, name="premium", help="the year's premium income, which sets gamma"),
        Parameter(
            "expenses",
            0,
            "the share of that premium which goes to expenses and commission",
            low=0,
            high=1,
            bounds="[)",
            hint=share_hint,
        ),
        replace(_AMOUNT, name="rest", help="the expected yearly claims that are not in the files"),
        replace(
            _AMOUNT, name="rest_sd", help=f"their standard deviation; by default {REST_SPREAD:.0%} of them"
        ),
        Parameter("resamples", 100, "refits to resampled data", low=0, high=10_000, bounds="[]", whole=True),
        replace(SEED, help="seed of the resamples"),
    )
}
# Those of the study's parameters that no file settles.
ASSUMED = {
    each.name: each for each in (*ECONOMICS, _OF_THE_STUDY["capital"], _OF_THE_STUDY["frequency_cv"], *PRICE)
}
NUMBERS = OWN | ASSUMED | {CLAIMS_A_YEAR.name: CLAIMS_A_YEAR}
SYNONYMS = {"loading": "gamma_re", "attritional": "rest"}
KEYS = {**TABLE_KEYS, **FILE}
LAYER_FLAG = next(each for each in FLAGS if each.table == "layers")


@dataclass(frozen=True)
class Question:
    files: Sequence[tuple[Path, str | None]]  # each with its kind, if the user named that
    keys: Mapping[str, Any]  # for reading them
    given: Mapping[str, Any]  # all else that was not left at its default
    layers: Mapping[str, Mapping[str, Any]]
    programmes: Sequence[Sequence[NamedLayer]]  # that they make up
    notes: Sequence[str] = ()  # on how any of this was read

    def value(self, name: str) -> Any:
        return self.given.get(name, NUMBERS[name].default)


def question_of(
    files: Mapping[str | None, Sequence[Any]], layers: Layers | None, options: Mapping[str, Any]
) -> Question:
    paths = [(_path(file), kind) for kind, listed in files.items() for file in listed]
    if not paths:
        raise InputError(
            "Give a claims file, or an event or year loss table. `gridrun init example_claims` makes one up."
        )
    if len({path.resolve() for path, _ in paths}) < len(paths):
        raise InputError("A file is given twice, so its claims would count double. Give it once.")
    keys: dict[str, Any] = {}
    given: dict[str, Any] = {}
    for written, value in options.items():
        name = SYNONYMS.get(written, written)
        if value is None:
            continue
        if name in given:
            raise InputError(
                f"{' and '.join(n for n in options if SYNONYMS.get(n, n) == name)} are one option."
            )
        if name in KEYS:
            in_words = KEYS[name].metavar == "AMOUNT" and isinstance(value, str)
            keys[name] = _read(name, value, is_money=True) if in_words else value
        elif name == "reinstatements":
            with about(f"reinstatements = {brief(value)}"):
                given[name] = tidy(str(value))
                read_reinstatements(given[name])
        elif name in NUMBERS:
            if not (name == CLAIMS_A_YEAR.name and value == "observed"):
                given[name] = _number(NUMBERS[name], value)
        else:
            known = [*NUMBERS, *SYNONYMS, "reinstatements", *KEYS]
            raise InputError(f"advise has no option {written!r}. {suggest(written, known)}")
    _check_together(given)
    tables, quota_share = as_tables(layers or {})
    if quota_share:
        raise InputError("advise takes no QuotaShare. Judge a programme that has one with gridrun.solve.")
    tables, notes = _in_money(tables, given.get("premium"))
    return Question(paths, keys, given, tables, _programmes(tables), notes)


def _structure(layers: Mapping[str, Mapping[str, Any]]) -> Structure:
    if not (isinstance(layers, Mapping) and all(isinstance(each, Mapping) for each in layers.values())):
        raise InputError('Give layers by name, as in layers={"present": {"cover": "60 xs 40"}}.')
    # The lines are not known before the files are read, and the study checks them then.
    structure = read_structure({name: {**terms, "lines": None} for name, terms in layers.items()}, {}, ())
    if LAYER in map(str.casefold, layers):
        raise InputError(f"The name {LAYER!r} is kept for the layer that is searched for. Rename yours.")
    return structure


def _in_money(
    layers: Mapping[str, Mapping[str, Any]], premium: float | None
) -> tuple[dict[str, Mapping[str, Any]], list[str]]:
    """Return the layers with any percentages of a given premium as amounts, and a note that says so.

    The study knows only the premium less expenses, where a slip means the whole premium.
    """
    structure, converted = _structure(layers), dict(layers)
    if premium is None or not structure.of_premium:
        return converted, []
    for layer in (each for each in structure.layers if each.of_premium):
        terms = {key: value for key, value in layers[layer.name].items() if key != "cover"}
        terms |= layer.written
        if layer.above:
            terms["retention"] = layer.above
        for term in layer.of_premium:
            terms[term] = significant(float(layer.written[term]) * premium, 15)
        converted[layer.name] = terms
    note = f"A stop-loss's percentages are of the premium of {short(premium, 6)}, before any expenses."
    return converted, [note]


def _programmes(layers: Mapping[str, Mapping[str, Any]]) -> list[list[NamedLayer]]:
    """The layers in their order. One that overlaps the programme before it starts a rival one."""
    structure = _structure(layers)

    def span(layer: NamedLayer) -> tuple[float, float]:
        names = (*structure.retentions[layer.name], layer.key("limit"))
        *below, limit = (float(structure.parameters[name].default or 0) for name in names)
        return sum(below), sum(below) + limit

    def overlap(one: NamedLayer, other: NamedLayer) -> bool:
        starts, tops = zip(span(one), span(other), strict=True)
        lines = {str(own) for each in (one, other) if (own := layers[each.name].get("lines"))}
        alike = (one.yearly, one.of_premium) == (other.yearly, other.of_premium) and len(lines) < 2
        return alike and min(tops) > max(starts) * (1 + TOUCHING)

    programmes: list[list[NamedLayer]] = []
    for layer in structure.layers:
        if not programmes or any(overlap(layer, each) for each in programmes[-1]):
            programmes.append([])
        programmes[-1].append(layer)
    return programmes


def _path(file: Any) -> Path:
    try:
        return Path(file).expanduser()
    except TypeError:
        raise InputError(f"Give the path of a file, not a {type(file).__name__}.") from None


def _number(parameter: Parameter, value: Any) -> Any:
    if isinstance(value, str) and not parameter.choices:
        value = _read(parameter.name, value, is_money=parameter.units == "money")
    return parameter.parse(value)


def _read(name: str, words: str, *, is_money: bool) -> float:
    """As on a slip: "2.5m" or "20%"."""
    with about(name):
        written = read_number(words)
        if is_money and written.is_percentage:
            raise InputError(f"{brief(words)} is a percentage. Give an amount, in the unit of the claims.")
    return written.value


def _check_together(given: Mapping[str, Any]) -> None:
    for name, needed in (("expenses", "premium"), ("rest_sd", "rest")):
        if name in given and needed not in given:
            raise InputError(f"{flag(name)} needs {flag(needed)}. Give both, or neither.")
    if "premium" in given and "gamma" in given:
        raise InputError("--premium sets gamma, the margin on the expected claims. Give only one of the two.")
    if given.get("pricing") == "market":
        raise InputError(
            "--pricing market is tied to the year's total loss, so it cannot price a layer on each claim. "
            "Choose fixed, wang or proportional_hazard."
        )
    if given.get("gamma") == 0:
        raise InputError("gamma = 0 leaves no surplus to set against the capital. Give a margin above 0.")
    if not 1e-3 <= given.get("rest_sd", math.inf) / given.get("rest", 1) <= 10 and "rest_sd" in given:
        raise InputError(
            "--rest-sd must lie between a thousandth of --rest and ten times it. Give both as amounts."
        )
