"""Which column of a table holds what, by the names that catastrophe models give them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gridrun.claims.cells.headings import CURRENCY, Heading
from gridrun.claims.columns.layout import Layout, folded
from gridrun.claims.keys import NO_COLUMN, option
from gridrun.errors import InputError


class Role(NamedTuple):
    key: str | None  # that names the column
    spellings: tuple[Heading, ...]  # a later one counts only if no column has an earlier one


def _role(key: str | None, *patterns: str) -> Role:
    return Role(key, tuple(map(Heading, patterns)))


_SD = "(?:sd|std|stdev|stddev|standarddeviation|sigma)"
_WHOLE_SD = f"(?:total|loss)?{_SD}(?:loss|total)?"
LIKE_AN_SD = Heading("sd.*|.*sd(?<!usd)|.*(?:std|standarddev|sigma|variance).*|cv|cov")
RETURN_PERIOD = Heading("returnperiod(?:years?)?|rp|recurrence(?:interval)?")
# In the order in which columns are given away: the loss comes last, since other names hold that word too.
ROLES = {
    "event": _role("event_column", "event(?:id|no|nr|num|number|key)|idevent|evid", "event", "id"),
    "sample_type": _role(None, "sampletype"),
    "summary": _role(None, "summaryid"),
    "perspective": _role(None, "perspcode|perspective(?:code)?", "catalog(?:ue)?type(?:code)?"),
    "currency": Role(None, (CURRENCY,)),
    "rate": _role(
        "rate_column", "(?:event|annual|yearly|occurrence)*rate", "(?:event|annual)*(?:freq|frequency)|lambda"
    ),
    "sd": _role("sd_column", f"{_SD}(?:i|ind|indep|independent)|independent{_SD}", _WHOLE_SD),
    "correlated_sd": _role("correlated_sd_column", f"{_SD}(?:c|cor|corr|correlated)|correlated{_SD}"),
    "max_loss": _role("max_loss_column", "expvalue|max(?:imum)?loss", "exposure(?:value)?|exposedvalue|tiv"),
    "year": _role(
        "year_column",
        "period(?:id|no|number)?",
        "(?:sim|simulated|simulation)year|year(?:id|no|number)|trial(?:id)?|iteration|sim|simulation",
        "year|yr",
    ),
    "weight": _role("weight_column", "(?:period|year)weight", "weight"),
    "sample": _role("sample_column", "sample(?:id|no|number)?|sidx"),
    "loss": _role(
        "column",
        "loss|meanloss|perspvalue",
        "(?!.*(?:chance|max|date|type|year|ratio|name|(?:average|avg|expected|mean)annual)).*loss(?:es)?.*"
        "|mean|amount",
    ),
}
LABELS = ("event", "sample_type", "summary", "perspective", "currency")
READ = {
    "events": ("loss", "rate", "sd", "correlated_sd", "max_loss", *LABELS),
    "years": ("loss", "year", "weight", "sample", *LABELS),
}


def is_off(keys: Mapping[str, Any], key: str | None) -> bool:
    return key is not None and folded(keys.get(key, "")) == NO_COLUMN and key in keys


def candidates(layout: Layout, keys: Mapping[str, Any]) -> dict[str, list[int]]:
    """For each role that the table has, the columns that could play it."""
    found = {
        name: [layout.find(role.key, keys[role.key])]
        for name, role in ROLES.items()
        if role.key and role.key in keys and not is_off(keys, role.key)
    }
    taken = [columns[0] for columns in found.values()]
    if twice := [str(ROLES[name].key) for name in found if taken.count(found[name][0]) > 1]:
        raise InputError(f"{twice[0]} and {twice[1]} name the same column. Correct one of them.")
    for name, role in ROLES.items():
        free = [i for i in range(len(layout.names)) if i not in taken]
        if name == "loss":
            free = [i for i in free if not LIKE_AN_SD(layout.names[i])]
        matches = ([i for i in free if spelling(layout.names[i])] for spelling in role.spellings)
        if name not in found and (columns := next(filter(None, matches), None)):
            taken += columns
            found |= {} if is_off(keys, role.key) else {name: columns}
    if "summary" in found and "sample_type" not in found:  # its name in Oasis's older tables
        types = [i for i, name in enumerate(layout.names) if folded(name) == "type" and i not in taken]
        found |= {"sample_type": types} if types else {}
    if "rate" not in found and keys.get("rates") == "return_periods":
        periods = [i for i, name in enumerate(layout.names) if RETURN_PERIOD(name)]
        found |= {"rate": periods} if periods else {}
    is_whole = "sd" in found and Heading(_WHOLE_SD)(layout.names[found["sd"][0]])
    if (is_whole or is_off(keys, "sd_column")) and "correlated_sd_column" not in keys:
        found.pop("correlated_sd", None)
    return found


def is_of_a_model(layout: Layout) -> bool:
    """Whether the names of its columns leave no doubt that a table holds no observed claims."""
    names = {folded(name).replace(" ", "") for name in layout.names}
    return bool(names & {"eventrate", "periodweight", "perspvalue", "summaryid"}) or names >= {
        "eventid",
        "rate",
    }


def chosen(layout: Layout, found: Mapping[str, list[int]], kind: str) -> dict[str, int]:
    """The one column for each role that a table of this kind reads."""
    for name in READ[kind]:
        if len(columns := found.get(name, [])) > 1:
            key = ROLES[name].key
            remedy = f"Choose one, such as {option(key, layout.key(columns[0]))}." if key else "Remove one."
            raise InputError(
                f"It is not clear which column holds the {name.replace('_', ' ')}: "
                f"{' or '.join(map(layout.label, columns))}. {remedy}"
            )
    return {name: found[name][0] for name in READ[kind] if name in found}
