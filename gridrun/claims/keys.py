"""The keys of a [severities] entry, each declared once. Validation and flags come from this."""

import json
import math
import os
import re
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Annotated, Any

import msgspec

from gridrun.claims.typed import inflation_rate, table_or_path
from gridrun.claims.typed_by_age import OBSERVED, ages_or_path
from gridrun.declarations import Parameter
from gridrun.errors import InputError, about, suggest
from gridrun.model.severity.families import FAMILIES
from gridrun.text.amounts import read_amount

_COMPARED = [name for name, family in FAMILIES.items() if family.compared]
FAMILY_CHOICES = tuple(dict.fromkeys(["empirical", *_COMPARED, "spliced", *FAMILIES]))
NO_COLUMN = "none"

_Positive = Annotated[float, msgspec.Meta(gt=0, le=sys.float_info.max)]
_Amount = Annotated[float, msgspec.Meta(ge=0, le=sys.float_info.max)]
_Name = Annotated[str, msgspec.Meta(min_length=1)]
_Count = Annotated[int, msgspec.Meta(ge=1)]
_ALIASES = {".": "point", ",": "comma", ";": "semicolon", "\t": "tab", "\\t": "tab", "|": "bar", " ": "space"}
_PICK = re.compile(r"([^=]+=.*?)(?:,(?=[^,=]+=)|$)")  # a comma ends a value only if another column follows
_SPELLINGS = dict.fromkeys(("generalized_pareto", "gpd"), "generalised_pareto")


@dataclass(frozen=True)
class Key:
    help: str
    kind: Any = _Positive
    wanted: str = "a number above 0, without quotes"
    choices: tuple[str, ...] = ()
    parser: Callable[[str, Any], Any] | None = None  # of (name, value), in place of `kind` and `wanted`
    metavar: str = "NAME"  # what its flag takes
    repeatable: bool = False  # whether its flag may be given several times, for a list

    def parse(self, name: str, value: Any) -> Any:
        if self.parser:
            return self.parser(name, _plain(value))
        if self.choices:
            word = _ALIASES.get(str(value), str(value)).strip().lower().replace("-", "_").replace(" ", "_")
            word = _SPELLINGS.get(word, word)
            word = next((c for c in self.choices if c.replace("_", "") == word.replace("_", "")), word)
            if word not in self.choices:
                raise InputError(f"{name} = {value!r} is not known. {suggest(value, self.choices)}")
            return word
        try:
            return msgspec.convert(self._spelt_out(name, _plain(value)), self.kind)
        except (msgspec.ValidationError, OverflowError):
            raise InputError(f"{name} = {value!r} will not do. Give {self.wanted}.") from None

    def _spelt_out(self, name: str, value: Any) -> Any:
        """An amount or a count in words, such as "500k", as a number."""
        if not (isinstance(value, str) and self.metavar in ("AMOUNT", "COUNT")):
            return value
        with about(name):
            number = read_amount(value)
        return int(number) if self.metavar == "COUNT" and number.is_integer() else number


def _name_or_number(words: str) -> Key:
    return Key(words, _Name | _Count, "a name, or a number from 1")


def _one_or_several_columns(name: str, value: Any) -> str | int | list[str | int]:
    """A list of one column is that column. "A+B" stays text, since only the file shows what it names."""
    wanted = 'a name, a number from 1, or a list of them such as ["Paid", "Outstanding"]'
    one = _Name | _Count
    several = Annotated[list[one], msgspec.Meta(min_length=1)]  # type: ignore[valid-type]
    columns = Key("", one | several, wanted).parse(name, value)
    return columns[0] if isinstance(columns, list) and len(columns) == 1 else columns


def _picks(name: str, value: Any) -> list[str]:
    """From "run=1,peril=WS", a list of such texts or a table, a text for each column and value."""
    if isinstance(value, Mapping):
        lists = {column: own if isinstance(own, list | tuple) else [own] for column, own in value.items()}
        value = [f"{column}={each}" for column, own in lists.items() for each in own]
    texts = value if isinstance(value, list) else [value]
    if not texts or not all(isinstance(text, str) and re.match(r"\s*[^=\s][^=]*=", text) for text in texts):
        raise InputError(f'{name} = {value!r} will not do. Give a column and its value, such as "run=1".')
    return [pick.strip() for text in texts for pick in _PICK.findall(text)]


def _amount(words: str) -> Key:
    return Key(words, wanted='an amount above 0, such as 2500000 or "2.5m"', metavar="AMOUNT")


def _column(what: str) -> Key:
    return _name_or_number(f"{what}: its name, its number from 1, or {NO_COLUMN}.")


def _by_year(words: str) -> Key:
    return Key(f"{words}, or a file.", parser=table_or_path, metavar="TABLE")


def _by_age(words: str) -> Key:
    return Key(f"{words}, or a file.", parser=ages_or_path, metavar="TABLE")


def _date(name: str, value: Any) -> str:
    """As text, which a store can record. A sweep file may also give a date or a year without quotes."""
    if not re.fullmatch(r"\d{4}(-\d\d){0,2}", text := str(value).strip().removesuffix(" 00:00:00")):
        raise InputError(f'{name} = {value!r} will not do. Write it as "2025-06-30", or give a year.')
    return text


READING = {
    "column": replace(
        _name_or_number("The column of amounts: its name, or its number from 1. A+B adds up several."),
        parser=_one_or_several_columns,
        repeatable=True,
    ),
    "across": Key(
        "Each cell of those columns is a claim: they stand for years, for lines, or for nothing but claims.",
        choices=("years", "lines", "claims"),
    ),
    "sheet": _name_or_number("The sheet of a workbook: its name, or its number from 1."),
    "header_row": Key(
        "The row that names the columns; 0 if none does.",
        Annotated[int, msgspec.Meta(ge=0)],
        "a row number, or 0 for no header",
        metavar="ROW",
    ),
    "skip_rows": Key(
        "Rows to leave out, such as 7,12.",
        list[_Count],
        "a list of row numbers, such as [7, 12]",
        metavar="ROWS",
    ),
    "pick": Key(
        "Read only the rows with this value in that column, such as Basis=Gross or run=1.",
        parser=_picks,
        metavar="COLUMN=VALUE",
        repeatable=True,
    ),
    "delimiter": Key(
        "What separates the columns.", choices=("comma", "semicolon", "tab", "bar", "space", "none")
    ),
    "decimal": Key("The decimal mark.", choices=("point", "comma")),
    "totals": Key("What to do with rows that look like totals.", choices=("drop", "keep")),
    "negatives": Key("What to do with negative amounts.", choices=("drop", "absolute")),
    "text": Key("What to do with text among the amounts.", choices=("drop",)),
    "placeholders": Key(
        "What to do with codes for an unknown amount, such as 999999999.", choices=("drop", "keep")
    ),
    "id_column": _column("The column that identifies a claim with several rows"),
    "repeats": Key(
        "What counts of a claim's rows: the latest valuation, the sum of its payments, or each as a claim.",
        choices=("latest", "sum", "keep"),
    ),
    "valuation_column": _column("The column that puts a claim's valuations in order"),
    "status_column": _column("The column that says whether a claim is open; closed ones are not developed"),
    "count_column": _column("The column with the number of claims that a row stands for"),
    "limit_column": _column("The column with each claim's own policy limit"),
    "deductible_column": _column(
        "The column with each claim's deductible, by which it stops below its limit"
    ),
}
MODEL = {
    "family": Key("The claims as they are (empirical), or a family to fit to them.", choices=FAMILY_CHOICES),
    "threshold": Key(
        "Only claims of at least this size are reported, and the claim rate counts only those.",
        _Amount,
        'an amount from 0 up, such as 500000 or "500k"',
        metavar="AMOUNT",
    ),
    "limit": _amount("The file's amounts stop at this policy limit: a fit takes them as censored."),
    "cap": _amount("Each modelled claim is cut off at this amount."),
    "tail_from": _amount("Where the spliced family's Pareto tail starts; by default at the largest tenth."),
    "least_shape": Key(
        "The least shape (xi) that a spliced or generalised Pareto fit may have. From 0 up, it has no end.",
        Annotated[float, msgspec.Meta(ge=0, le=10)],
        "a number from 0 to 10, without quotes",
        metavar="NUMBER",
    ),
}
DATES = {
    "date_column": _column("The column of dates or years"),
    "date_order": Key("The order of day, month and year in dates.", choices=("dmy", "mdy", "ymd")),
    "period": Key(
        "The time that the file covers: 2015..2024, 2019-07-01..2023-06-30, or a number of years.",
        _Name | _Positive,
        'its ends, such as "2015..2024" or "2019-07-01..2023-06-30", or a number of years',
        metavar="PERIOD",
    ),
}
BY_YEAR = ("index", "exposure")  # each is a table, and has a key for its column
LEVEL = {
    "inflation": Key(
        "Index old claims at this yearly rate, such as 0.05 or 5%.", parser=inflation_rate, metavar="RATE"
    ),
    "index": _by_year("The level of prices by year: 2023=100,2024=104"),
    "index_column": _name_or_number("The column with that index: in its file, or else in the claims file."),
    "exposure": _by_year("The volume of business by year: 2023=900,2024=950"),
    "exposure_column": _name_or_number(
        "The column with that exposure: in its file, or else in the claims file."
    ),
    "to_year": Key(
        "The year whose money and volume are wanted; by default the last that is given.",
        Annotated[int, msgspec.Meta(ge=1850, lt=2150)],
        "a year, such as 2026, without quotes",
        metavar="YEAR",
    ),
}
BY_AGE = ("development", "development_spread", "reported")  # each is a table, or a file that has one
DEVELOPMENT = {
    "development": _by_age(
        "Develop the claims: observed, from the file's valuations; or by factors from each age in years to "
        "the final amount: 1=1.8,2=1.3"
    ),
    "development_spread": _by_age(
        "Beside given factors, the sd of a claim's final amount over its mean at each age: 1=0.6,2=0.4"
    ),
    "reported": _by_age("The share of a year's claims that is known at each age in years: 1=0.45,2=0.7"),
    "valuation_date": Key(
        "When the claims were last valued, if the file does not say: 2025-06-30, or a year for its end.",
        parser=_date,
        metavar="DATE",
    ),
}
LINES = {
    "line_column": _column("The column that splits the claims into lines"),
    "line": Key("Take only the claims with this value in that column.", _Name | int, "a value in quotes"),
}
FILE = READING | MODEL | DATES | LEVEL | DEVELOPMENT | LINES  # all that goes with a claims file


def splits(keys: Mapping[str, Any]) -> bool:
    """Whether an entry stands for one entry for each line in its file."""
    column = keys.get("line_column", "the headings" if keys.get("across") == "lines" else None)
    return column is not None and str(column).lower() != NO_COLUMN and keys.get("line") is None


def is_indexed(keys: Mapping[str, Any]) -> bool:
    """Whether an entry says how prices have changed."""
    return any(keys.get(key) is not None for key in ("inflation", "index", "index_column"))


def is_developed(keys: Mapping[str, Any]) -> bool:
    """Whether an entry says how claims develop, or how late they are reported."""
    return any(keys.get(key) is not None for key in BY_AGE)


def observes_development(keys: Mapping[str, Any]) -> bool:
    return keys.get("development") == OBSERVED


def yearly_columns(keys: Mapping[str, Any]) -> dict[str, str]:
    """The tables by year that stand in the claims file itself, each with the key that names its column."""
    columns = {name: f"{name}_column" for name in BY_YEAR if not isinstance(keys.get(name), str)}
    return {name: key for name, key in columns.items() if key in keys}


def _key_of(parameter: Parameter) -> Key:
    low, high = max(parameter.low, -sys.float_info.max), min(parameter.high, sys.float_info.max)
    from_low, to_high = parameter.bounds[0] == "[", parameter.bounds[1] == "]" or high < parameter.high
    ends: dict[str, Any] = {"ge" if from_low else "gt": low, "le" if to_high else "lt": high}
    wanted = parameter.domain
    if parameter.high == math.inf:
        wanted = f"a number {f'from {low:g} up' if from_low else f'above {low:g}'}, without quotes"
    metavar = "AMOUNT" if parameter.units == "money" else "NUMBER"
    return Key(parameter.help, Annotated[float, msgspec.Meta(**ends)], wanted, metavar=metavar)


def entry_keys(family: str | None = None) -> dict[str, Key]:
    """All the keys of an entry. A parameter that several families have takes its domain from this one."""
    keys = {
        "file": Key("A claims file.", _Name, "a path in quotes"),
        **FILE,
        **dict.fromkeys(("mean", "sd"), _amount("A moment, before any threshold or cap.")),
    }
    families = [*FAMILIES.values(), *([FAMILIES[family]] if family in FAMILIES else [])]
    declared = {parameter.name: parameter for each in families for parameter in each.parameters}
    # Stores record keys in this order, so it must not depend on which families there are.
    return keys | {
        name: _key_of(declared[name]) for name in sorted(declared, reverse=True) if name not in keys
    }


def parse_keys(given: Mapping[str, Any], known: Mapping[str, Key]) -> dict[str, Any]:
    """The given keys with their values checked and in one spelling, in the order of `known`."""
    for name in given:
        if name not in known:
            raise InputError(f"{name!r} is not a known key. {suggest(name, known)}")
    return {name: key.parse(name, given[name]) for name, key in known.items() if given.get(name) is not None}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def option(name: str, value: str | float | Sequence[str | int]) -> str:
    """A setting as it is typed on the command line and in a sweep file, for a message."""
    if isinstance(value, str):
        typed = _for_a_shell(value)
    elif not isinstance(value, Sequence):
        typed = toml_value(value)
    elif name == "skip_rows":
        typed = ",".join(map(str, value))
    elif name == "pick" or any("+" in str(column) for column in value):
        typed = f" {flag(name)} ".join(_for_a_shell(str(column)) for column in value)
    else:
        typed = _for_a_shell("+".join(map(str, value)))
    return f"{flag(name)} {typed} (in a sweep file: {name} = {toml_value(value)})"


def _for_a_shell(text: str) -> str:
    if re.fullmatch(r"\w[\w.+-]*", text):
        return text
    return shlex.quote(text) if text.isprintable() else repr(text)


def toml_value(value: str | float | Sequence[str | int] | Mapping[str, float]) -> str:
    if isinstance(value, Mapping):
        pairs = (
            f"{k if k.isascii() and k.isdigit() else toml_value(k)} = {toml_value(v)}"
            for k, v in value.items()
        )
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, str):
        # Escaped wherever a terminal or the clipboard could alter a character.
        letters = (
            c if c.isprintable() else f"\\U{ord(c):08x}" for c in json.dumps(value, ensure_ascii=False)
        )
        return "".join(letters)
    if isinstance(value, Sequence):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float) and math.isfinite(value):
        return repr(value).removesuffix(".0")
    return str(value)


def _plain(value: Any) -> Any:
    """Paths and NumPy's numbers as the types that a sweep file would give."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, Integral) else float(value)
    return value
