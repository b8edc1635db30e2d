"""Limits on the shape of a sweep file, checked in linear time before it is parsed.

`tomllib` has none. It takes memory quadratic in the parts of a key, a kilobyte for each table, and
over a hundred bytes for each digit of a number.
"""

import re
from itertools import islice

from gridrun.errors import InputError

MAX_DEPTH = 8  # parts of a key, or brackets within each other: a sweep needs at most 3
MAX_TEXT = 4096  # characters in quotes: the longest path on Linux
MAX_WORD = 1000  # characters of a number or a bare key: the largest float has 309 digits
MAX_TABLES = 300_000  # with lists and the dots in keys: about 300 MB to parse
MAX_KEYS = 500_000  # 100,000 scenarios of five parameters
MAX_VALUES = 2_500_000  # and lines: more different numbers do not fit in a file of the largest size

# A comment, or a string up to its end or to the limit. The bounds keep the matcher's own memory small.
_COMMENT_OR_STRING = re.compile(
    "|".join(
        [
            r"#[^\n]*",
            rf'"""(?:(?:[^\\]|\\.){{0,{MAX_TEXT}}}?"{{3,5}}|.{{0,{MAX_TEXT}}})',
            rf"'{{3}}(?:.{{0,{MAX_TEXT}}}?'{{3,5}}|.{{0,{MAX_TEXT}}})",
            rf'"(?:[^"\\\n]|\\[^\n]){{0,{MAX_TEXT}}}"?',
            rf"'[^'\n]{{0,{MAX_TEXT}}}'?",
        ]
    ),
    re.DOTALL,
)
_ENDS = r"\n,=\[\]{}"  # what ends a key or a value
_DEEP_KEY = re.compile(rf"(?:\.[^.{_ENDS}]*){{{MAX_DEPTH}}}")
_LONG_WORD = re.compile(rf"(?<![^ \t.{_ENDS}])[^ \t.{_ENDS}]{{{MAX_WORD + 1}}}")
_DOT_IN_KEY = re.compile(rf"\.(?=[^{_ENDS}]*[=\]])")  # or in a list's last number
_BRACKET = re.compile(r"[\[\]{}]")


def without_comments(text: str) -> str:
    return _COMMENT_OR_STRING.sub(lambda found: "" if found[0][0] == "#" else found[0], text)


def check_lines(text: str, name: str) -> None:
    _check_count(text.count("\n"), MAX_VALUES, "lines", name)


def check_shape(text: str, name: str) -> None:
    """Refuse what no sweep looks like. Whether the rest is valid TOML is for the parser to say."""

    def refusal(within: str, place: int, problem: str) -> InputError:
        line = within.count("\n", 0, place) + 1
        return InputError(f"{name}, line {line:,}: {problem}, the limit for a sweep file.")

    def emptied(found: re.Match[str]) -> str:
        if found[0][0] == "#":
            return ""
        if len(found[0]) > MAX_TEXT:
            raise refusal(text, found.start(), f"a quote is not closed within {MAX_TEXT:,} characters")
        return "_" + "\n" * found[0].count("\n")

    bare = _COMMENT_OR_STRING.sub(emptied, text)
    _check_count(bare.count(","), MAX_VALUES, "values", name)
    _check_count(bare.count("="), MAX_KEYS, "keys", name)
    if found := _DEEP_KEY.search(bare):
        raise refusal(bare, found.start(), f"a key or a table's name has more than {MAX_DEPTH} dotted parts")
    if found := _LONG_WORD.search(bare):
        raise refusal(bare, found.start(), f"a number or a key has more than {MAX_WORD:,} characters")
    depth = 0
    for found in islice(_BRACKET.finditer(bare), 2 * MAX_TABLES):
        depth += 1 if found[0] in "[{" else -1
        if depth > MAX_DEPTH:
            raise refusal(bare, found.start(), f"brackets are nested or left open more than {MAX_DEPTH} deep")
    dots = sum(1 for _ in islice(_DOT_IN_KEY.finditer(bare), MAX_TABLES + 1))
    _check_count(bare.count("[") + bare.count("{") + dots, MAX_TABLES, "tables, lists and dots in keys", name)


def _check_count(count: int, limit: int, what: str, name: str) -> None:
    if count > limit:
        raise InputError(
            f"{name} has more than {limit:,} {what}, the limit for a sweep file. "
            "Use ranges, or build the sweep in Python."
        )
