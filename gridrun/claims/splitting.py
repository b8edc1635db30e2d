"""An entry with `line_column` and no `line` stands for one entry for each line in its file."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from gridrun.claims.entries import (
    SeverityEntry,
    Unfit,
    checked_keys,
    from_claims,
    read_file,
    with_family,
)
from gridrun.claims.keys import option
from gridrun.claims.phrases import paragraphs
from gridrun.claims.reading import Claims
from gridrun.claims.rows.lines import MOST_LINES, LineLabels
from gridrun.claims.yearly.claim_rate import NoClaims
from gridrun.declarations import Caution
from gridrun.errors import InputError, about
from gridrun.text.labels import quoted
from gridrun.text.numbers import counted

_FEWEST_TO_FIT = 10  # claims: five for each parameter of most families
_LONGEST_NAME = 30  # characters, so that a table of the lines stays readable
Result = TypeVar("Result")


@dataclass(frozen=True)
class Split:
    """By the name of the line."""

    entries: dict[str, dict[str, Any]]  # as [severities] takes them
    resolved: dict[str, SeverityEntry]
    remarks: tuple[str, ...]


def split_entry(name: str, entry: Mapping[str, Any], folder: Path) -> Split:
    """Read and fit each line. One with no claim to model is left out, and one with few is taken as it is."""
    with about(f"Severity {name!r}"):
        keys = checked_keys(entry)
        if "file" not in keys:
            raise InputError('line_column needs a claims file: add file = "claims.csv", or remove it.')
        read = read_file(keys, Path(folder))
        found, remarks = each_line(
            read, keys, lambda line, own: _line(f"{name}.{line}", read, own, Path(folder))
        )
    return Split(
        {line: own for line, (own, _, _) in found.items()},
        {line: resolved for line, (_, resolved, _) in found.items()},
        paragraphs(remarks, [warning for _, _, warning in found.values()]),
    )


def each_line(
    read: Claims, keys: Mapping[str, Any], treat: Callable[[str, dict[str, Any]], Result]
) -> tuple[dict[str, Result], tuple[str, ...]]:
    """What `treat` makes of each line's name and keys, and remarks on the lines and on those left out."""
    assert read.lines
    found, listed, warnings = {}, [], []
    for line, label in _names(read.lines).items():
        try:
            found[line] = treat(line, {**keys, "line": label})
            listed.append(line if line == label else f"{line} ({quoted(label)})")
        except NoClaims as cause:
            warnings.append(f"The line {quoted(label)} is left out. {cause}")
        except InputError as error:
            raise InputError(f"For the line {quoted(label)}: {error}") from None
    if not found:
        raise InputError(f"No line has a claim to model. {warnings[0]}")
    split = f"Column {read.lines.column} splits {quoted(read.name)} into {counted(len(found), 'line')}"
    return found, (f"{split}: {', '.join(listed)}.", *map(Caution, warnings))


def _line(
    name: str, read: Claims, keys: dict[str, Any], folder: Path
) -> tuple[dict[str, Any], SeverityEntry, str]:
    plain = with_family(keys, "empirical")
    as_they_are = from_claims(name, read, plain, folder)
    if keys.get("family", "empirical") == "empirical":
        return plain, as_they_are, ""
    cause = too_few(as_they_are.record["claims"])
    if not cause:
        try:
            return keys, from_claims(name, read, keys, folder), ""
        except Unfit as error:
            cause = error.cause
    return plain, as_they_are, unfitted(keys["line"], cause)


def too_few(claims: int) -> str:
    return f"it has only {counted(claims, 'claim')}" if claims < _FEWEST_TO_FIT else ""


def unfitted(label: str, cause: str) -> str:
    return Caution(
        f"The line {quoted(label)} is not fitted, since {cause}. Its claims are taken as they are, "
        "so none is larger than the largest so far."
    )


def _names(lines: LineLabels) -> dict[str, str]:
    """For each value in the column of lines, a name that a layer and a parameter can be written with."""
    if len(lines.labels) > MOST_LINES:
        raise InputError(
            f"Column {lines.column} has {len(lines.labels):,} values ({lines.listed()}), and the "
            f"limit is {MOST_LINES} lines. Name a coarser column, or pick one value, as in "
            f"{option('line', lines.labels[0])}."
        )
    names: dict[str, str] = {}
    for number, label in enumerate(lines.labels, 1):
        name = line_name(label, number)
        while name in names:
            name += f"_{number}"
        names[name] = label
    return names


def line_name(label: str, number: int) -> str:
    """Return a label in plain small letters. The line's `number` stands in if it has none of those."""
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label.casefold()))
    stem = re.sub("[^a-z0-9]+", "_", letters)[:_LONGEST_NAME].strip("_")
    return stem if stem[:1].isalpha() else f"line_{stem or number}"
