"""What the user asked, checked before any file is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from gridrun.advice.given_layers import TreatyTables, own_treaties, programmes_of, structure_of
from gridrun.advice.premium import PREMIUM, read_premium
from gridrun.claims.catastrophe import KEYS as TABLE_KEYS
from gridrun.claims.keys import FILE, NO_COLUMN, Key
from gridrun.claims.profiles.keys import LINE_KEYS
from gridrun.contracts.contract import line_names
from gridrun.contracts.programme import Layers
from gridrun.contracts.reinstatements import read_reinstatements
from gridrun.declarations import Parameter, share_hint
from gridrun.errors import InputError, about, suggest
from gridrun.studies.common.parameters import CLAIMS_A_YEAR, ECONOMICS, LOSS, PRICE, SEED
from gridrun.studies.programme import quotes
from gridrun.studies.programme.flags import FLAGS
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
        PREMIUM,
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
        Parameter(
            "resamples",
            100,
            "refits to resampled data; unless given, fewer where each is slow",
            low=0,
            high=10_000,
            bounds="[]",
            whole=True,
        ),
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
PROFILE_LINE = "profile_line"
PROFILE_KEYS = LINE_KEYS | {  # those that only a risk profile takes
    PROFILE_LINE: Key(
        f"The line of claims that a risk profile is of, or {NO_COLUMN} if it is a further line."
    )
}
LAYER_FLAG = next(each for each in FLAGS if each.table == "layers")
QUOTA_SHARE_FLAG = next(each for each in FLAGS if each.table == "quota_shares")
QUOTES_FLAG = quotes.QUOTES_FLAG


@dataclass(frozen=True)
class Question:
    files: Sequence[tuple[Path, str | None]]  # each with its kind, such as "events", if the user named that
    keys: Mapping[str, Any]  # the options for reading the files
    given: Mapping[str, Any]  # all other options that were not left at their default
    layers: TreatyTables  # the user's own
    quota_shares: TreatyTables  # likewise
    programmes: Sequence[Sequence[str]]  # the names of the treaties in each of the user's programmes
    premiums: Mapping[str, float] = field(default_factory=dict)  # by label, if `given` has their sum
    profile_keys: Mapping[str, Any] = field(default_factory=dict)

    @property
    def line_labels(self) -> list[str]:
        """Return the words by which the premiums and the user's own treaties name lines."""
        treaties = (*self.layers.values(), *self.quota_shares.values())
        named = (line_names(each["lines"]) for each in treaties if each.get("lines") is not None)
        return [*self.premiums, *(label for labels in named for label in labels)]

    @cached_property
    def on_each_claim(self) -> set[str]:
        """Return the names of those of the user's layers that are no stop-losses."""
        return {layer.name for layer in structure_of(self.layers).layers if not layer.yearly}

    def value(self, name: str) -> Any:
        """Return one of NUMBERS as it was given, or else its default."""
        return self.given.get(name, NUMBERS[name].default)


def question_of(
    files: Mapping[str | None, Sequence[Any]],
    layers: Layers | None,
    options: Mapping[str, Any],
    quota_shares: Any = None,
) -> Question:
    """Return the checked question. `files` are listed by their kind, which is None where it was not named."""
    paths = _checked_files(files)
    profile_keys = {name: options[name] for name in PROFILE_KEYS if options.get(name) is not None}
    keys, given = _checked_options({name: options[name] for name in options if name not in PROFILE_KEYS})
    premiums = given["premium"] if isinstance(given.get("premium"), dict) else {}
    if premiums:
        given["premium"] = sum(premiums.values())
    _check_together(given)
    own_layers, own_shares = own_treaties(layers, quota_shares)
    programmes = programmes_of(own_layers, own_shares)
    return Question(paths, keys, given, own_layers, own_shares, programmes, premiums, profile_keys)


def _checked_files(files: Mapping[str | None, Sequence[Any]]) -> list[tuple[Path, str | None]]:
    paths = [(_path(file), kind) for kind, listed in files.items() for file in listed]
    if not paths:
        raise InputError(
            "Give a claims file, a risk profile, or an event or year loss table. "
            "`gridrun init example_claims` makes one up."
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
        elif name == PREMIUM.name:
            given[name] = read_premium(value)
        elif name == CLAIMS_A_YEAR.name and value == "observed":
            continue  # that is the default
        elif name in NUMBERS:
            given[name] = number_of(NUMBERS[name], value)
        else:
            known = [*NUMBERS, *SYNONYMS, "reinstatements", *KEYS, *PROFILE_KEYS]
            raise InputError(f"advise has no option {written!r}. {suggest(written, known)}")
    return keys, given


def _path(file: Any) -> Path:
    try:
        return Path(file).expanduser()
    except TypeError:
        raise InputError(f"Give the path of a file, not a {type(file).__name__}.") from None


def number_of(parameter: Parameter, value: Any) -> Any:
    """Return the checked value, which may be in words such as "2.5m" or "20%"."""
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
    if "rest_sd" in given and "rest" not in given:
        raise InputError("--rest-sd needs --rest. Give both, or neither.")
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
