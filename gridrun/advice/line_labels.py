"""Which line a user means. A premium, a treaty or a quote may call it by its label, or by its file."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from gridrun.advice.sources import REST, Source
from gridrun.claims.splitting import line_name
from gridrun.contracts.contract import line_names
from gridrun.errors import InputError, about, suggest
from gridrun.text.labels import listed, quoted

_ANY_CATASTROPHE = {"cat", "catastrophe", "nat_cat", "natcat"}
_KIND_OF_COVER = re.compile(r"(_(per|risk|event|cat|xo?l|tower))+$")  # as in "Storm Cat XL"
_ON_RISKS, _ON_EVENTS = re.compile("risk"), re.compile("cat|event")


def named_after_files(sources: Sequence[Source], labels: Iterable[str], *, always: bool) -> list[Source]:
    """Return the sources with a telling name for each that is a whole file.

    It is the one of the user's `labels` that suits the file, as "storm" suits storms_2026.csv. Failing that
    it is the file's own name if `always`, and otherwise stays "claims", "events" or "years".
    """
    taken = {REST, *(name for source in sources for name in _names_of(source))}
    plain_labels = list(dict.fromkeys(map(_plain, labels)))
    whole_files = [source for source in sources if not source.label]
    new_names: dict[str, str] = {}

    def name_files(names: Iterable[str]) -> None:
        for name in names:
            suited = [source for source in whole_files if _suits(name, source)]
            if len(suited) == 1 and name not in {*taken, *new_names.values()}:
                new_names.setdefault(suited[0].name, name)

    name_files(label for label in plain_labels if not _KIND_OF_COVER.search(label))
    for source, name, whole_label in _by_kind_of_cover(plain_labels, sources):
        # The claims come first, so they are the line "property", beside a line "property_cat_xl".
        is_free = name == source.name or name not in {*taken, *new_names.values()}
        new_names.setdefault(source.name, name if is_free else whole_label)
    name_files(_KIND_OF_COVER.sub("", label) for label in plain_labels)
    for source in whole_files if always else ():
        if (stem := _plain(source.file.stem)) not in {*taken, *new_names.values()}:
            new_names.setdefault(source.name, stem)
    return [source.called(new_names.get(source.name, source.name)) for source in sources]


def _by_kind_of_cover(labels: Sequence[str], sources: Sequence[Source]) -> Iterator[tuple[Source, str, str]]:
    """Yield the file that a label such as "Property per risk" must mean, its first words, and the label.

    The only label of cover per risk means the only line of claims, and the only label of catastrophe cover
    means the only table.
    """
    kinds = [found for found in map(_KIND_OF_COVER.search, labels) if found]
    for is_of_claims, words in ((True, _ON_RISKS), (False, _ON_EVENTS)):
        own = {kind.string[: kind.start()]: kind.string for kind in kinds if words.search(kind[0])}
        lines = [source for source in sources if source.is_of_claims == is_of_claims]
        if len(own) == len(lines) == 1 and not lines[0].label:
            yield lines[0], *own.popitem()


def _plain(label: object) -> str:
    return line_name(str(label), 0)


def _words(name: str) -> set[str]:
    return {word.removesuffix("s") for word in re.split(r"[_\d]+", name) if word}


def _suits(name: str, source: Source) -> bool:
    is_catastrophe = not source.is_of_claims and name in _ANY_CATASTROPHE
    return is_catastrophe or set() < _words(name) <= _words(_plain(source.file.stem))


def _names_of(source: Source) -> set[str]:
    return {source.name, *source.earlier_names}


def lines_called(label: str, sources: Sequence[Source]) -> list[str]:
    """Return the names of the lines that one label means. Two files may have the same label."""
    wanted = label.strip().casefold()
    by_label = [source.name for source in sources if source.label.casefold() == wanted != ""]
    by_name = [source.name for source in sources if _plain(label) in _names_of(source)]
    by_file = [source.name for source in sources if not source.label and _suits(_plain(label), source)]
    return by_label or by_name or (by_file if len(by_file) == 1 else [])


def lines_meant(written: Any, sources: Sequence[Source], *, has_rest: bool = False) -> list[str]:
    """Return the names of the lines in a list, or in a text such as "Fire+Storm", in the sources' order."""
    names = [source.name for source in sources] + ([REST] if has_rest else [])
    is_one_label = isinstance(written, str) and bool(lines_called(written, sources))  # it may hold a comma
    meant = set()
    for label in [written] if is_one_label else line_names(written):
        found = [REST] if has_rest and _plain(label) == REST else lines_called(label, sources)
        if not found and label == "all":
            found = names
        if not found:
            raise InputError(
                f"there is no line {quoted(label)}. {suggest(label, names)} A file that --line-column does "
                "not split is one line, which goes by the file's name."
            )
        meant.update(found)
    return [name for name in names if name in meant]


def premiums_by_name(
    by_label: Mapping[str, float], sources: Sequence[Source], *, has_rest: bool
) -> dict[str, float]:
    """Return each line's premium by its name. Lines that have the same label share it by expected loss."""
    means = {source.name: source.line.mean for source in sources} | ({REST: 1.0} if has_rest else {})
    premiums: dict[str, float] = {}
    for label, amount in by_label.items():
        with about("--premium"):
            names = lines_meant(label, sources, has_rest=has_rest)
            if twice := premiums.keys() & names:
                raise InputError(f"the line {min(twice)!r} is given twice. Keep one.")
        premiums |= {name: amount * (means[name] / sum(map(means.__getitem__, names))) for name in names}
    if missing := [name for name in means if name not in premiums]:
        raise InputError(
            f"--premium is given by line, but not for {listed(missing)}. Add it as in {missing[0]}=20m, or "
            f"as {missing[0]}=0 if it is counted in another line's."
        )
    return {name: premiums[name] for name in means}
