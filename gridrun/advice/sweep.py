"""The study behind the advice. Its figures come from these entries, and the sweep file holds the same."""

import hashlib
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, count
from pathlib import Path
from typing import Any

from gridrun.advice.basis import REST_FAMILY, Basis, Cover
from gridrun.advice.question import ASSUMED, Question
from gridrun.advice.round_numbers import cover as wording
from gridrun.advice.sources import Source
from gridrun.analysis.tables.files import check_destination
from gridrun.claims.keys import toml_value
from gridrun.errors import InputError
from gridrun.studies.programme.structure import TOUCHING
from gridrun.studies.programme.tables import read_structure

LAYER = "advised"  # the name of the layer that is searched for, and of its scenario
GIVEN, NO_COVER, STOP_LOSS = "given", "no cover", "best stop-loss"
_SIGNATURE = "# Written by gridrun advise, which replaces it only while it is unchanged: "
Entries = dict[str, Any]


@dataclass(frozen=True)
class Study:
    question: Question
    sources: Sequence[Source]
    basis: Basis

    @property
    def portfolio(self) -> Entries:
        """The parameters, and the tables that describe the claims."""
        values, rest = self.basis.values, self.basis.rest
        # Defaults are written out too, so that a reader finds each assumption and can make it an axis.
        shown = [n for n, each in ASSUMED.items() if n in self.question.given or not each.only_with]
        parameters = {name: values[name] for name in shown}
        severities = {each.name: each.entry for each in self.sources if each.entry}
        lines = {each.name: each.table for each in self.sources}
        if rest:
            sizes = {"severity": REST_FAMILY, "severity_mean": rest.claim, "severity_sd": rest.claim}
            lines["rest"] = sizes | {"claims_a_year": rest.line.claims_a_year}
        if len(lines) == len(severities) == 1:
            parameters, lines = {**self.sources[0].table, **parameters}, {}
        tables = {"parameters": parameters, "severities": severities, "lines": lines}
        return {name: table for name, table in tables.items() if table}

    def searching(self) -> Entries:
        bounds = list(self.basis.bounds)
        search = {f"{LAYER}_{term}": bounds for term in Cover._fields}
        return {"study": "programme", **self.portfolio, "layers": {LAYER: self._terms}, "search": search}

    def judging(self, cover: Cover, *, with_given: bool = True) -> Entries:
        """The layer, and beside it a scenario for each programme of the user's."""
        layers = {LAYER: {"cover": wording(*cover), **self._terms}}
        entries = {"study": "programme", **self.portfolio, "layers": layers}
        if with_given and self.question.layers:
            for layer in read_structure(self.question.layers, {}).layers:
                own = {
                    key: value for key, value in self.question.layers[layer.name].items() if value is not None
                }
                layers[layer.name] = own if layer.yearly else self._of_the_files | own
            programmes = {LAYER: [LAYER], **given_programmes(self.question.layers)}
            entries["scenarios"] = {
                name: without(layers.keys() - set(own)) for name, own in programmes.items()
            }
        return entries

    @property
    def _of_the_files(self) -> dict[str, Any]:
        return {"lines": [each.name for each in self.sources]} if self.basis.rest else {}

    @property
    def _terms(self) -> dict[str, Any]:
        return {"reinstatements": self.basis.values["reinstatements"], **self._of_the_files}


def without(layers: Any) -> dict[str, float]:
    return {f"{name}_share": 0 for name in sorted(layers)}


def given_programmes(layers: Mapping[str, Mapping[str, Any]]) -> dict[str, list[str]]:
    """The user's layers are one programme, unless some overlap: then they are rival quotes."""
    structure = read_structure(layers, {})
    if any(layer.name.casefold() == LAYER for layer in structure.layers):
        raise InputError(f"The name {LAYER!r} is kept for the layer that is searched for. Rename yours.")

    def amount(name: str) -> float:
        value = structure.parameters[name].default
        return math.nan if value is None else float(value)

    spans = []
    for layer in structure.layers:
        start = sum(map(amount, structure.retentions[layer.name]))
        spans.append(((layer.yearly, layer.of_premium), start, start + amount(layer.key("limit"))))
    if any(
        a[0] == b[0] and min(a[2], b[2]) > max(a[1], b[1]) * (1 + TOUCHING) for a, b in combinations(spans, 2)
    ):
        return {f"{GIVEN} {name}": [name] for name in layers}
    return {GIVEN: list(layers)} if layers else {}


def sweep_text(study: Study, cover: Cover, folder: Path) -> str:
    """With paths from `folder`. Its first line has a checksum of the rest."""
    entries = study.judging(cover)
    search = study.searching()["search"]
    lines = [
        "# `gridrun run FILE --store advice.zarr` gives the advice's figures, and ratio_no_cover.",
        "# For a larger study, give any parameter a list, such as gamma_re = [0.2, 0.3, 0.5].",
        *_table((), entries, folder),
        "",
        "# To search again in each cell, take the cover off that layer, and the signs off these lines:",
        *(f"# {line}" for line in _table(("search",), search, folder) if line),
    ]
    body = "\n".join(lines) + "\n"
    return f"{_SIGNATURE}{_checksum(body)}\n{body}"


def _table(names: tuple[str, ...], table: Mapping[str, Any], folder: Path) -> Iterator[str]:
    plain = {key: value for key, value in table.items() if not isinstance(value, Mapping)}
    if plain:
        yield from ["", f"[{'.'.join(map(_key, names))}]"] if names else [""]
    yield from (f"{_key(key)} = {_value(value, folder)}" for key, value in plain.items())
    for key, value in table.items():
        if key not in plain:
            yield from _table((*names, key), value, folder)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def _value(value: Any, folder: Path) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(_value(each, folder) for each in value)}]"
    if isinstance(value, Path):
        value = _relative(value, folder)
    return toml_value(value.item() if hasattr(value, "item") else value)


def _relative(path: Path, folder: Path) -> str:
    """Through real folders, since ".." leads out of a link's target. In full if they share only the root."""
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    if path.parts[:2] != folder.parts[:2]:
        return path.as_posix()
    relative = Path(os.path.relpath(path, folder)).as_posix()
    return path.as_posix() if relative.startswith("~") else relative


def _checksum(body: str) -> str:
    return hashlib.sha256(body.encode()).hexdigest()[:12]


def _is_replaceable(path: Path) -> bool:
    """Whether it is absent, or as it was written here."""
    if not os.path.lexists(path):
        return True
    try:
        with path.open(encoding="utf-8") if path.is_file() else open(os.devnull) as file:
            first = file.readline(len(_SIGNATURE) + 20)
            return first.startswith(_SIGNATURE) and first == f"{_SIGNATURE}{_checksum(file.read())}\n"
    except (OSError, UnicodeError):
        return False


def named_destination(path: str | os.PathLike[str], *, overwrite: bool) -> Path:
    if Path(path).suffix.lower() != ".toml":
        raise InputError(f"The sweep file {str(path)!r} is in TOML, so its name must end in .toml.")
    return check_destination(path, overwrite=overwrite or _is_replaceable(Path(path).expanduser()))


def free_destination(path: Path) -> Path:
    """That name, or else the first with a number after it that holds nothing of the user's."""
    names = (path if number == 1 else path.with_stem(f"{path.stem}-{number}") for number in count(1))
    return check_destination(next(filter(_is_replaceable, names)), overwrite=True)
