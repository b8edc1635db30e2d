"""Risk profiles among the user's files: which line each belongs to, and whose premium counts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gridrun.advice.given_layers import LAYER
from gridrun.advice.line_labels import lines_meant
from gridrun.advice.question import PROFILE_LINE, Question
from gridrun.advice.rating import Rating
from gridrun.advice.sources import REST, Source, renamed, sources_of
from gridrun.claims.keys import NO_COLUMN, flag
from gridrun.claims.profiles.keys import KEYS
from gridrun.claims.profiles.reading import is_a_profile
from gridrun.errors import InputError, suggest
from gridrun.text.labels import listed, quoted


def rated_sources_of(question: Question, say: Callable[[str], None]) -> list[Source]:
    """Read each file, and return the lines. A risk profile is told from the other files by its columns."""
    # A column of amounts is a key of claims, so a file that is given with one holds claims.
    may_tell = "column" not in question.keys or len(question.files) > 1
    profiles = [
        path
        for path, kind in question.files
        if kind == "profile" or (not kind and may_tell and is_a_profile(path))
    ]
    others = [file for file in question.files if file[0] not in profiles]
    keys = dict(question.profile_keys)
    for name in keys if not profiles else ():
        raise InputError(f"{flag(name)} goes only with a risk profile. Name its file with --profile.")
    if others:
        sources = sources_of(replace(question, files=others), say)
    else:
        for name in question.keys.keys() - KEYS.keys() | question.given.keys() & {"claims_a_year"}:
            raise InputError(f"{flag(name)} does not go with a risk profile, and no other file is given.")
        sources, keys = [], {**question.keys, **keys}
    for path in profiles:
        say(f"Reading {quoted(path.name)} as a risk profile.")
        sources = _with_profile(sources, path, keys)
    return sources


def _with_profile(sources: Sequence[Source], path: Path, given: Mapping[str, Any]) -> list[Source]:
    """Return the sources with this profile: as a second view of a line of claims, or as a further line."""
    keys = dict(given)
    place = _place_of_its_claims(sources, keys.pop(PROFILE_LINE, None))
    rating = Rating.read(path, keys, has_claims=place is not None)
    if place is None:
        source = Source("profile", path, rating.alone, rating.table, rating=rating)
        return [*sources, renamed(source, taken={REST, LAYER, *(each.name for each in sources)})]
    source = sources[place]
    if source.rating:
        raise InputError(
            "Two risk profiles cannot both be of one line of claims. To pair several, use a sweep file. If "
            f"they are further lines, give --profile-line {NO_COLUMN}."
        )
    assert source.history is not None
    line, table = rating.line(source.history.line), {**source.table, **rating.table}
    return [*sources[:place], replace(source, line=line, table=table, rating=rating), *sources[place + 1 :]]


def _place_of_its_claims(sources: Sequence[Source], wanted: str | None) -> int | None:
    of_claims = {
        source.label or source.file.stem: place for place, source in enumerate(sources) if source.history
    }
    if wanted is None and len(of_claims) > 1:
        raise InputError(
            f"The risk profile may be of {listed(list(of_claims))}. Name its line with --profile-line, or "
            f"give --profile-line {NO_COLUMN} if it is a further line."
        )
    if wanted is None or wanted == NO_COLUMN:
        return None if wanted else next(iter(of_claims.values()), None)
    for label, place in of_claims.items():
        if wanted.strip().casefold() in (label.casefold(), sources[place].name):
            return place
    raise InputError(
        f"--profile-line {quoted(wanted)} is no line of claims. {suggest(wanted, [*of_claims, NO_COLUMN])}"
    )


def with_its_premium(question: Question, sources: Sequence[Source]) -> Question:
    """Return the question with a profile's premium for each line that has one and is given no other."""
    given, rated = question.given, [source for source in sources if source.rating]
    if question.premiums:
        has_rest = "rest" in given
        named = {
            name for label in question.premiums for name in lines_meant(label, sources, has_rest=has_rest)
        }
        further = {x.name: x.rating.profile.premium for x in rated if x.rating and x.name not in named}
        premiums = {**question.premiums, **further}
        return replace(question, premiums=premiums, given={**given, "premium": sum(premiums.values())})
    if len(sources) == 1 and sources[0].rating and not given.keys() & {"premium", "gamma"}:
        return replace(question, given={**given, "premium": sources[0].rating.profile.premium})
    if "expenses" in given and "premium" not in given:
        raise InputError("--expenses needs --premium. Give both, or neither.")
    return question
