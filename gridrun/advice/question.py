"""What the user asked, checked before any file is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gridrun.advice.given_layers import LayerTables, in_money, programmes_of
from gridrun.claims.catastrophe import KEYS as TABLE_KEYS
from gridrun.claims.keys import FILE, flag
from gridrun.contracts.programme import Layers
from gridrun.contracts.reinstatements import read_reinstatements
from gridrun.declarations import Parameter, share_hint
from gridrun.errors import InputError, about, suggest
from gridrun.studies.common.parameters import CLAIMS_A_YEAR, ECONOMICS, LOSS, PRICE, SEED
from gridrun.studies.programme.contract_objects import as_tables
from gridrun.studies.programme.flags import FLAGS
from gridrun.studies.programme.structure import NamedLayer
from gridrun.studies.programme.terms import PARAMETERS
from gridrun.text.amounts import read_number, tidy
from gridrun.text.labels import brief
from gridrun.text.numbers import percent

REST_SPREAD = 0.1  # sd over mean of the rest of the portfolio: about that of a loss ratio of small claims
_AMOUNT = Parameter("", None, "", low=0, high=1e30, units="money")
_OF_THE_STUDY = {each.name: each for each in (*LOSS, *PARAMETERS)}

# The numbers that only `advise` takes.
_OWN = {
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
            _AMOUNT,
            name="rest_sd",
            help=f"their standard deviation; by default {percent(REST_SPREAD)} of them",
        ),
        Parameter("resamples", 100, "refits to resampled data", low=0, high=10_000, bounds="[]", whole=True),
        replace(SEED, help="seed of the resamples"),
    )
}
# Those of the study's parameters that no file settles.
ASSUMED = {
    each.name: each for each in (*ECONOMICS, _OF_THE_STUDY["capital"], _OF_THE_STUDY["frequency_cv"], *PRICE)
}
NUMBERS = _OWN | ASSUMED | {CLAIMS_A_YEAR.name: CLAIMS_A_YEAR}
SYNONYMS = {"loading": "gamma_re", "attritional": "rest"}
KEYS = {**TABLE_KEYS, **FILE}  # the options for reading a file
LAYER_FLAG = next(each for each in FLAGS if each.table == "layers")


@dataclass(frozen=True)
class Question:
    files: Sequence[
        tuple[Path, str | None]
    ]  # each with its kind, "events" or "years", if the user named that
    keys: Mapping[str, Any]  # the options for reading the files
    given: Mapping[str, Any]  # all other options that were not left at their default
    layers: LayerTables  # the user's own
    programmes: Sequence[Sequence[NamedLayer]]  # the same layers, as the programmes that they make up
    notes: Sequence[str] = ()  # on how any of this was read

    def value(self, name: str) -> Any:
        """Return one of NUMBERS as it was given, or else its default."""
        return self.given.get(name, NUMBERS[name].default)


def question_of(
    files: Mapping[str | None, Sequence[Any]], layers: Layers | None, options: Mapping[str, Any]
) -> Question:
    """Return the checked question. `files` are listed by their kind, which is None where it was not named."""
    paths = _checked_files(files)
    keys, given = _checked_options(options)
    _check_together(given)
    tables, quota_share = as_tables(layers or {})
    if quota_share:
        raise InputError("advise takes no QuotaShare. Judge a programme that has one with gridrun.solve.")
    own_layers, notes = in_money(tables, given.get("premium"))
    return Question(paths, keys, given, own_layers, programmes_of(own_layers), notes)


def _checked_files(files: Mapping[str | None, Sequence[Any]]) -> list[tuple[Path, str | None]]:
    paths = [(_path(file), kind) for kind, listed in files.items() for file in listed]
    if not paths:
        raise InputError(
            "Give a claims file, or an event or year loss table. `gridrun init example_claims` makes one up."
        )
    if len({path.resolve() for path, _ in paths}) < len(paths):
        raise InputError("A file is given twice, so its claims would count double. Give it once.")
    return paths


def _checked_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options for reading the files, and all the others, with any synonym resolved."""
    keys: dict[str, Any] = {}
    given: dict[str, Any] = {}
    for written, value in options.items():
        if value is None:
            continue
        name = SYNONYMS.get(written, written)
        if name in given:
            spellings = [each for each in options if SYNONYMS.get(each, each) == name]
            raise InputError(f"{' and '.join(spellings)} are one option.")
        if name in KEYS:
            is_in_words = KEYS[name].metavar == "AMOUNT" and isinstance(value, str)
            keys[name] = _read(name, value, is_money=True) if is_in_words else value
        elif name == "reinstatements":
            with about(f"reinstatements = {brief(value)}"):
                given[name] = tidy(str(value))
                read_reinstatements(given[name])  # only to check the wording
        elif name == CLAIMS_A_YEAR.name and value == "observed":
            continue  # that is the default
        elif name in NUMBERS:
            given[name] = _number(NUMBERS[name], value)
        else:
            known = [*NUMBERS, *SYNONYMS, "reinstatements", *KEYS]
            raise InputError(f"advise has no option {written!r}. {suggest(written, known)}")
    return keys, given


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
    """Return a number that is written as on a slip, such as "2.5m" or "20%"."""
    with about(name):
        written = read_number(words)
        if is_money and written.is_percentage:
            raise InputError(f"{brief(words)} is a percentage. Give an amount, in the unit of the claims.")
    return written.value


def _check_together(given: Mapping[str, Any]) -> None:
    """Refuse options that are each valid, but make no sense together or for a layer."""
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
    if "rest_sd" in given and not 1e-3 <= given["rest_sd"] / given["rest"] <= 10:
        raise InputError(
            "--rest-sd must lie between a thousandth of --rest and ten times it. Give both as amounts."
        )
