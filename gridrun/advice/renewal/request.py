"""The options that ask for advice on a whole programme, checked before any file is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from gridrun.advice.premium import PREMIUM
from gridrun.advice.question import number_of
from gridrun.advice.renewal.appetite import Appetite, read_appetite
from gridrun.claims.keys import flag
from gridrun.contracts.slip import read_slip
from gridrun.declarations import Parameter, share_hint
from gridrun.errors import InputError, about
from gridrun.text.labels import brief

USUAL_LAYERS = 3  # in a tower
NUMBERS = {
    each.name: each
    for each in (
        replace(PREMIUM, name="budget", help="the most that all layers' initial premiums may come to"),
        Parameter(
            "most_layers",
            None,
            f"the most layers in a tower; by default {USUAL_LAYERS}, or as many as are quoted",
            low=1,
            high=10,
            bounds="[]",
            whole=True,
        ),
        Parameter(
            "most_span", 4, "the most that a layer's top may be, as a multiple of its retention", low=1
        ),
        Parameter(
            "minimum_rate_on_line",
            0.01,
            "the least that a layer without a quote costs, as a share of its limit",
            low=0,
            high=1,
            bounds="[)",
            hint=share_hint,
        ),
    )
}
_ASKING = ("quotes", "appetite", "budget", "towers")  # any one of these asks for a whole programme
_OPTIONS = (*_ASKING, *NUMBERS, "keep")


@dataclass(frozen=True)
class Request:
    quotes: Mapping[str, Any] | None  # the table [quotes] of a sweep, with a full path for its file
    appetites: Sequence[Appetite]
    towers: Sequence[tuple[str, Mapping[str, Any]]]  # the user's own, each with its name or ""
    kept: Sequence[str]  # the names of the user's treaties that stay bought
    given: Mapping[str, float]  # those of NUMBERS that were given

    def value(self, name: str) -> Any:
        """Return one of NUMBERS as it was given, or else its default."""
        return self.given.get(name, NUMBERS[name].default)


def request_of(options: Mapping[str, Any]) -> tuple[Request | None, dict[str, Any]]:
    """Return the request, or None if only one layer is asked for, and all the other options."""
    given = {name: options[name] for name in _OPTIONS if _is_given(options.get(name))}
    others = {name: value for name, value in options.items() if name not in _OPTIONS}
    if not given.keys() & _ASKING:
        if given:
            raise InputError(
                f"{flag(min(given))} goes with the design of towers. Add --quotes, --appetite, --budget or "
                "--towers."
            )
        return None, others
    request = Request(
        quotes=_quote_table(given["quotes"]) if "quotes" in given else None,
        appetites=list(dict.fromkeys(map(read_appetite, _as_list(given.get("appetite", ()))))),
        towers=_towers(given.get("towers", True)),
        kept=[str(name) for name in _as_list(given.get("keep", ()))],
        given={name: number_of(NUMBERS[name], given[name]) for name in NUMBERS if name in given},
    )
    return request, others


def _is_given(value: Any) -> bool:
    return not (value is None or value is False or (isinstance(value, list | tuple) and not value))


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _quote_table(quotes: Any) -> dict[str, Any]:
    table = dict(quotes) if isinstance(quotes, Mapping) else {"file": quotes}
    if not isinstance(table.get("file"), str | PathLike):
        raise InputError("Give the quotes as the path of a file, so that the sweep file can name it.")
    return table | {"file": Path(table["file"]).expanduser().absolute()}


def _towers(written: Any) -> list[tuple[str, Mapping[str, Any]]]:
    """Return the towers that are given as a sweep's tables, or in words such as "fire+storm, 2@100%"."""
    if written is True:
        return []
    if isinstance(written, Mapping) and all(isinstance(each, Mapping) for each in written.values()):
        return [(str(name), table) for name, table in written.items()]
    towers: list[tuple[str, Mapping[str, Any]]] = []
    for text in _as_list(written):
        if not isinstance(text, str):
            raise InputError(
                f"towers = {brief(written)} will not do. Give True, or towers by name, as in "
                '{"fire": {"lines": ["fire"], "most_layers": 2}}.'
            )
        with about(f"The tower {brief(text)}"):
            terms = read_slip(text)  # whose first part is here the lines, and no cover
        towers.append(("", {"lines": terms.pop("cover"), **terms}))
    return towers
