"""The manual's tables, from the declarations that the sweep, the flags and the report use."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from gridrun.contracts.contract import terms_of
from gridrun.contracts.kinds import LAYER_KINDS, LAYER_TERMS, QUOTA_SHARE_TERMS
from gridrun.declarations import Glossary, Parameter
from gridrun.model.pricing.prices import PRICES
from gridrun.model.severity.families import FAMILIES
from gridrun.studies.glossary import by_study
from scripts.manual.markdown import code, table

Row = tuple[str, ...]


def studies() -> str:
    return table(("Study", "Question"), [(code(name), words.question) for name, words in by_study().items()])


def parameters() -> str:
    def rows(words: Glossary) -> list[Row]:
        return [(code(p.name), _default(p), p.domain, p.meaning or p.help) for p in words.parameters]

    header = ("Parameter", "Default", "Values", "Meaning")
    groups = defaultdict(list)
    for row, names in _studies_with(rows).items():
        groups[_which(names)].append(row)
    return "\n\n".join(f"## For {which}\n\n{table(header, rows)}" for which, rows in groups.items())


def outputs() -> str:
    def rows(words: Glossary) -> list[Row]:
        return [
            (code(o.name), "" if o.units == "1" else o.units, o.meaning or o.long_name) for o in words.outputs
        ]

    return _across_studies(("Output", "Unit", "Meaning"), rows)


def regimes() -> str:
    return _across_studies(
        ("Regime", "Meaning"), lambda words: [(code(r.name), r.meaning) for r in words.regimes]
    )


def terms() -> str:
    meanings = _studies_with(lambda words: [(term.name, term.meaning) for term in words.terms])
    return table(("Term", "Meaning"), sorted(meanings))


def nouns() -> str:
    def rows(words: Glossary) -> list[Row]:
        return [(each.noun, code(each.name)) for each in (*words.parameters, *words.outputs)]

    return table(("Words", "Name"), sorted(_studies_with(rows), key=lambda row: row[0].lower()))


def prices() -> str:
    rows = [(code(name), price.noun, _explained(price.parameters)) for name, price in PRICES.items()]
    return table(("`pricing`", "Priced by", "Parameters"), rows)


def layer_terms() -> str:
    rows = [
        (
            code(name),
            term.if_absent or _default(term),
            term.meaning + "".join(f" A {kind.noun} has none." for kind in lacking),
            code(term.example) if term.example else "in the cover",
        )
        for name, term in LAYER_TERMS.items()
        for lacking in [[kind for kind in LAYER_KINDS.values() if name not in terms_of(kind)]]
    ]
    return table(("Term", "Default", "Meaning", "In `--layer`"), rows)


def quota_share_terms() -> str:
    rows = [
        (code(name), term.if_absent, term.meaning, code(term.example) if term.example else "first")
        for name, term in QUOTA_SHARE_TERMS.items()
    ]
    return table(("Term", "Default", "Meaning", "In `--quota-share`"), rows)


def families() -> str:
    rows = [
        (
            code(name) + (", built in" if family.built_in else ""),
            family.description,
            ", ".join(map(_with_range, family.parameters))
            + (f"; or {code(*family.by_moments)}" if family.by_moments else ""),
            family.survival_function,
        )
        for name, family in FAMILIES.items()
    ]
    return table(("Family", "Character", "Parameters", "Survival function"), rows)


def _default(parameter: Parameter) -> str:
    return "" if parameter.default is None else format(parameter.default, "" if parameter.choices else "g")


def _with_range(parameter: Parameter) -> str:
    notes = (
        [] if (parameter.low, parameter.high, parameter.bounds) == (0, math.inf, "()") else [parameter.domain]
    )
    notes += [] if parameter.default is None else [f"by default {_default(parameter)}"]
    return code(parameter.name) + (f" ({'; '.join(notes)})" if notes else "")


def _explained(declared: Iterable[Parameter]) -> str:
    return "; ".join(f"{code(parameter.name)} ({parameter.help})" for parameter in declared)


def _studies_with(rows: Callable[[Glossary], Iterable[Row]]) -> dict[Row, list[str]]:
    """Each distinct row, and the studies that have it."""
    found = defaultdict(list)
    for name, words in by_study().items():
        for row in rows(words):
            found[row].append(name)
    return found


def _across_studies(header: Row, rows: Callable[[Glossary], Iterable[Row]]) -> str:
    return table((*header, "In"), [(*row, _which(names)) for row, names in _studies_with(rows).items()])


def _which(names: Sequence[str]) -> str:
    others = [name for name in by_study() if name not in names]
    if not others:
        return "all studies"
    return f"all but {code(*others)}" if len(others) == 1 else code(*names)
