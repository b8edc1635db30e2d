"""Which column of a table holds what, by the names that catastrophe models give them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gridrun.claims.catastrophe.meanings import SAMPLE
from gridrun.claims.cells.amounts import is_amount
from gridrun.claims.cells.headings import CURRENCY, GROUP_TOTAL, Heading
from gridrun.claims.columns.layout import Layout, folded
from gridrun.claims.keys import NO_COLUMN, option
from gridrun.errors import InputError


class ColumnRole(NamedTuple):
    key: str | None  # that names the column
    spellings: tuple[Heading, ...]  # a later one counts only if no column has an earlier one


def _role(key: str | None, *patterns: str) -> ColumnRole:
    return ColumnRole(key, tuple(map(Heading, patterns)))


_SD = (
    "(?:sd|std|sdev|stdev|stddev|standarddeviation|sigma|standardabweichung|stdabw|ecarttype"
    "|desviacion(?:tipica|estandar)|deviazionestandard|desviopadrao|standaardafwijking|standardavvik(?:else)?)"
)
_WHOLE_SD = f"(?:total|loss)?{_SD}(?:loss|total)?"
WHOLE_SD = Heading(_WHOLE_SD)
_INDEPENDENT = "(?:i|ind|indep|independent|uncorr|uncorrelated)"
_CORRELATED = "(?:c|cor|corr|correlated|dep|dependent)"
_SIMULATION = "(?:sim|simulated|simulation)year|year(?:id|no|number)|trial(?:id)?|iteration|sim|simulation"
_PLAIN_LOSS = "loss|meanloss|perspvalue"
PLAIN_LOSS = Heading(_PLAIN_LOSS)
PERIOD = Heading("(?:group)?period(?:id|no|number)?")
ANY_YEAR = Heading(f"{_SIMULATION}|year|yr")
LIKE_AN_SD = Heading(
    "sd.*|.*sd(?<!usd)|cv|cov|.*(?:std|standarddev|sigma|varian[cz]|deviation|deviazion|desvia|desvio|abweichung"
    "|streuung|ecart|afwijking|avvik|afvig|odchylenie|volatil|uncertaint|標準偏差|标准差).*"
)
RETURN_PERIOD = Heading("returnperiod(?:years?)?|rp|recurrence(?:interval)?")
# In the order in which columns are given away: the loss comes last, since other names hold that word too.
ROLES = {
    "event": _role("event_column", "event(?:id|no|nr|num|number|key)|idevent|evid", "event", "id"),
    "sample_type": _role(None, "sampletype"),
    "summary": _role(None, "summaryid"),
    "perspective": _role(None, "perspcode|perspective(?:code)?", "catalog(?:ue)?type(?:code)?"),
    "currency": ColumnRole(None, (CURRENCY,)),
    "rate": _role(
        "rate_column", "(?:event|annual|yearly|occurrence)*rate", "(?:event|annual)*(?:freq|frequency)|lambda"
    ),
    "sd": _role(
        "sd_column",
        f"{_SD}{_INDEPENDENT}|independent{_SD}",
        _WHOLE_SD,
        f"(?:loss{_SD}|{_SD}loss){_INDEPENDENT}|ind(?:ep)?{_SD}",
    ),
    "correlated_sd": _role(
        "correlated_sd_column", f"(?:loss)?{_SD}(?:loss)?{_CORRELATED}|(?:corr?|correlated){_SD}"
    ),
    "max_loss": _role(
        "max_loss_column", "expvalue|max(?:imum)?loss", "exposure(?:value)?|exposedvalue|tiv", "exp|expval"
    ),
    "year": _role("year_column", "groupperiod", "period(?:id|no|number)?", _SIMULATION, "year|yr"),
    "weight": _role("weight_column", "(?:period|year)weight", "weight"),
    "sample": ColumnRole("sample_column", (SAMPLE,)),
    "loss": _role(
        "column",
        _PLAIN_LOSS,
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
        name: layout.find_all(role.key, keys[role.key])
        if name == "loss"
        else [layout.find(role.key, keys[role.key])]
        for name, role in ROLES.items()
        if role.key and role.key in keys and not is_off(keys, role.key)
    }
    taken = [i for columns in found.values() for i in columns]
    if twice := [str(ROLES[name].key) for name in found if any(taken.count(i) > 1 for i in found[name])]:
        raise InputError(f"{twice[0]} and {twice[1]} name the same column. Correct one of them.")
    for name, role in ROLES.items():
        free = [i for i in range(len(layout.names)) if i not in taken]
        if name == "loss":
            free = [i for i in free if not LIKE_AN_SD(layout.names[i])]
        if name == "sd" and not is_off(keys, role.key):  # ORD lets a model fill in the whole sd or its parts
            filled = [
                i
                for i in free
                if layout.mostly(i, is_amount) and any(s(layout.names[i]) for s in role.spellings)
            ]
            free = filled or free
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
    is_whole = "sd" in found and WHOLE_SD(layout.names[found["sd"][0]])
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


def chosen(
    layout: Layout, found: Mapping[str, list[int]], kind: str, keys: Mapping[str, Any]
) -> dict[str, list[int]]:
    """The column for each role that a table of this kind reads. Only a loss can be the sum of several."""
    for name in READ[kind]:
        if len(columns := found.get(name, [])) > 1 and not (name == "loss" and "column" in keys):
            key = ROLES[name].key
            remedy = f"Choose one, such as {option(key, layout.key(columns[0]))}." if key else "Remove one."
            raise InputError(
                f"It is not clear which column holds the {name.replace('_', ' ')}: "
                f"{' or '.join(map(layout.label, columns))}. {remedy}"
                f"{how_to_add(layout, columns) if name == 'loss' else ''}"
            )
    return {name: found[name] for name in READ[kind] if name in found}


def how_to_add(layout: Layout, columns: list[int]) -> str:
    """What to do with a column of losses for each line or peril."""
    terms = [layout.key(i) for i in columns if not GROUP_TOTAL(layout.names[i])]
    if len(terms) < 2:
        return ""
    return (
        f" If they are lines or perils, and not views such as gross and net, add them up with "
        f"{option('column', terms)}. To make each a line, give the file under [lines] once for each column."
    )
