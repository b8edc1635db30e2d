"""What the name of a column says: what it holds, in which unit, and whose quote it is."""

import re
from typing import NamedTuple

from gridrun.claims.cells import headings as of_claims
from gridrun.claims.cells.headings import Heading
from gridrun.claims.files.number_formats import currency_in
from gridrun.text.currencies import CURRENCY

PRICES = ("rate_on_line", "premium", "premium_rate")
OF_THE_COVER = ("cover", "retention", "limit", "top")
IGNORED = "ignore"

_REINSTATEMENT = "(?:reinst(?:atement|mt|s|t)?s?|reins|rsts?|wiederauffue?llung(?:en)?s?|reconstitutions?)"
_AGGREGATE = "(?:annual|yearly)?(?:agg|aggr|aggregate|annual)"
_PREMIUM = "(?:premiums?|prem|prae?mie|prime|prima|premio|premie)"
_LAYER = "(?:layer|treaty|xl|xol|occurrence|occ|event|risk|perrisk|perevent|perclaim|peroccurrence)?"

# The first that matches counts.
_ROLES = {
    "aggregate_deductible": Heading(
        f"aad|{_AGGREGATE}(?:deductible|ded|retention|excess)(?:aad)?|inneraggregate"
    ),
    "aggregate_limit": Heading(f"aal|{_AGGREGATE}(?:limit|cap|cover)(?:aal)?|jahreshaftung"),
    "reinstatement_rate": Heading(
        f"{_REINSTATEMENT}(?:rates?|{_PREMIUM}(?:rate)?|cost|price|at|ap|pct|percent(?:age)?)|rip|ap|at"
        f"|additionalpremium|(?:rate|cost|price)of{_REINSTATEMENT}"
    ),
    "reinstatements": Heading(
        f"(?:(?:no|nr|num|number|count|anzahl)(?:of)?)?{_REINSTATEMENT}(?:no|number|count|terms?|provisions?)?"
    ),
    "retention": Heading(
        f"{_LAYER}(?:retention|ret|deductible|ded|excess(?:of|point)?|inexcessof|xs|attach(?:ment|es)?(?:point|at)?"
        f"|priority|prioritae?t|priorite|prioridad|priorita|selbstbehalt|from){_LAYER}"
    ),
    "limit": Heading(
        f"{_LAYER}(?:limite?|lim|limitof(?:liability|indemnity)|size|width|capacity|haftung|haftstrecke|portee)"
        f"{_LAYER}"
    ),
    "top": Heading(
        "(?:layer)?(?:top|to|upto|exhaustion(?:point)?|exit(?:point)?|detachment(?:point)?|plafond)"
    ),
    "cover": Heading(
        "(?:layer)?(?:cover(?:age)?|terms|slip|wording)|limitxs(?:retention|deductible|excess|priority|attachment)"
        "|deckung|couverture|cobertura"
    ),
    "lines": Heading(
        "lines?(?:covered|ofbusiness|name)?|linesofbusiness|class(?:es)?(?:ofbusiness)?|lobs?|cob|business"
        "|section|segment|portfolio|book|perils?|sparten?|branche?s?|ramo"
    ),
    "reinsurer": Heading(
        "(?:lead|quoting)?(?:reinsurers?|markets?|carrier|company|underwriter|security|counterparty|leader|lead)"
        "(?:name)?|quotedby|rue?ckversicherer|reassureur|reasegurador|riassicuratore"
    ),
    "structure": Heading("(?:structure|option|alternative|variante?|proposal|tower|struktur)(?:name|no|id)?"),
    "programme": Heading("program(?:me|m)?(?:name)?|treaty|contract"),
    "label": Heading(
        "(?:quote|layer|treaty)?(?:label|name|id|ref|reference|no|nr|number)|layer|tranche|quote"
    ),
    "quota_share": Heading(
        "(?:assumed|assumes|inuring|netof|after|underlying)?(?:quotashare|qs)(?:assumed|cession|ceded|inuring)?"
        "|netof|inuring(?:reinsurance)?|gross(?:or)?net"
    ),
    "share": Heading(
        "(?:max|maximum)?(?:share|order|participation|anteil|(?:written|signed|offered|max)line|placed|placement)"
        "(?:offered|size)?|(?:offered|written|signed|placed)share|line(?:size|offered)"
    ),
    "kind": Heading("(?:treaty|cover|contract|layer)?(?:type|kind|basis|form)|typeof(?:cover|treaty)"),
    "subject_premium": Heading(
        "(?:est|estimated)?(?:e?gnpi|epi|spi|gn?[we]pi?|subjectpremium(?:income)?|premium(?:income|base))"
    ),
    "rate_on_line": Heading("rol|rateonline(?:rol)?"),
    "premium_rate": Heading(
        "(?:premium|adjustable|adjustment)?rate(?:on|of)?(?:e?gnpi|epi|spi|(?:subject)?premium(?:income)?|income)?"
        "|(?:e?gnpi|epi)rate|ofe?gnpi|prae?miensatz|taux|tasa"
    ),
    "deposit": Heading(f"(?:m(?:and)?d|mindep|min(?:imum)?(?:and)?(?:dep|deposit)?|deposit){_PREMIUM}?|mdp"),
    "premium": Heading(f"(?:reinsurance|ri|layer|initial|upfront)?{_PREMIUM}(?:amount)?"),
    "price": Heading("price|pricing|cost|quotes|quotations?|offer|indication|preis|prix"),
    "corridor": Heading("(?:loss)?corridor"),
    "currency": of_claims.CURRENCY,
    "status": Heading("(?:quote)?(?:status|response|outcome)"),
    "year": Heading(
        "(?:treaty|underwriting|uw|renewal|contract)?(?:year|yr)|uwy|yoa|inception(?:date)?|round"
    ),
    "notes": Heading(
        "(?:notes?|comments?|remarks?|conditions?|subjectivit(?:y|ies)|description|bemerkung(?:en)?|other(?:terms)?)"
    ),
}
ROLES = (*_ROLES, IGNORED)

# What says nothing of the cover or of the price that is asked now.
IS_ASIDE = Heading(
    ".*(?:expiring|prior(?!it)|previous|lastyear|vorjahr|technical|modell?ed|expected|target|budget|average"
    "|median|lowest|highest|cheapest|change|burn|brokerage|rating|payback|returnperiod|probability|lossonline"
    "|multiple|contact|email|received|validuntil|date).*|(?:best|mean|avg|low|high|max|min)(?:rol|quote|price)?"
    "|(?:pure|risk|loss|fx)(?:premium|rate)|lol|el|broker|cedant|cedent|client|index|row|unnamed\\d*|sp|ambest|total"
)
# Terms that change what a layer pays or costs, and that a quote here cannot have.
IS_UNPRICED_TERM = Heading(
    ".*(?:noclaims?|profit(?:comm|shar)|commission|franchise|swing|slid|coinsur|coparticip|sublimit|dropdown"
    "|multiyear|rebate|discount).*|nc[bd]|pc"
)

_THOUSANDS = r"['’]?(?<![\d,.])000['’]?s?(?!\d)|(?<![\d,.])1[,.' ]?000s?(?![\d,.])|thousands?|tsd\.?|k"
_MILLIONS = r"millions?|millionen|mio\.?|mln|mn|mm|m"
_SCALES = {1e3: _THOUSANDS, 1e6: _MILLIONS, 1e9: "billions?|bn|mrd"}
_NO_LETTER_BEFORE, _NO_LETTER_AFTER = r"(?<![^\W\d_])(?<!&)", r"(?![^\W\d_])(?! ?&)"
_CODE = rf"(?!R\b|(?i:re|rs|fr|mad|pen|try|ron|cop|ft)\b){CURRENCY}"  # not those that are also words or names
_UNIT = re.compile(
    rf"{_NO_LETTER_BEFORE}(?:(?i:in) )?(?:(?P<short>[kKTmM])(?={_CODE}))?(?P<before>{_CODE})? ?"
    rf"(?P<scale>(?i:{'|'.join(_SCALES.values())}))?(?: (?:of )?(?P<after>{_CODE}))?{_NO_LETTER_AFTER}"
)
_PRICE_WORDS = {
    "rate_on_line": r"rates? on line|r\.?o\.?l\.?",
    "premium": r"premiums?",
    "premium_rate": r"rates?",
    "share": r"share|line|order",
    "price": r"quotes?|quotations?|prices?|pricing",
}
_FILLER = re.compile(
    r"(?i)\b(?:quoted|quotes?|quotations?|offered|gross|final|firm|annual|flat|asked|terms|prices?|pricing|for"
    r"|reinsurers?|markets?|renewal|new|current|in|by|our|share|line)\b|(?:(?:at|@) ?)?100 ?%|%"
)


class Unit(NamedTuple):
    """What stands beside amounts. The `scale` is None if it names no multiple."""

    scale: float | None = None
    currency: str = ""


def unit_in(text: str) -> tuple[Unit, str]:
    """Return the unit in a heading such as "Limit (EUR m)", and the heading without it."""
    scale, currency = None, ""

    def take(found: re.Match[str]) -> str:
        nonlocal scale, currency
        is_of_a_number = bool(re.search(r"\d ?$", found.string[: found.start()]))  # as in "AAD 5m"
        if is_of_a_number or not any(found.groups()):
            return found[0]
        if word := found["scale"] or (found["short"] or "").replace("T", "k"):
            scale = next(size for size, words in _SCALES.items() if re.fullmatch(words, word, re.IGNORECASE))
        currency = currency_in(found["before"] or found["after"] or "") or currency
        return " "

    rest = _UNIT.sub(take, text.replace("_", " "))
    return Unit(scale, currency), " ".join(re.sub(r"[(\[][\s,]*[)\]]", "", rest).split())


def role_of(heading: str) -> str:
    """Return what a column of this name holds, or "" if the name is not known."""
    _, words = unit_in(heading)
    if words == "@" or ("%" in words and re.fullmatch(r"(?i)reinst\w*\.?\W*", words)):
        return "reinstatement_rate"
    if re.match(r"(?i)reinst.*(?:@|at) ?\d", words):
        return "reinstatements"
    if re.search(r"(?i)\brol\b|rate on line", words) and re.match(
        r"(?i)(?:rate|price|premium|quote)\W+\(", words
    ):
        return "rate_on_line"
    # A bracket may turn a heading into another, as in "ROL (expiring)" and "Limit (aggregate)".
    before, *within = re.split(r"[(\[]", words, maxsplit=1)
    turned = f"{re.sub(r'[^A-Za-z]', '', within[0])} {before}" if within else words
    if within and IS_ASIDE(turned):
        return ""
    return next((role for text in (turned, words) for role, names in _ROLES.items() if names(text)), "")


def price_and_owner(heading: str) -> tuple[str, str]:
    """Return which price a heading such as "Alpha Re ROL" names, or "", and the rest of it."""
    for role, words in _PRICE_WORDS.items():
        rest, count = re.subn(rf"(?i)(?<![^\W_])(?:{words})(?![^\W_])", " ", heading)
        if count:
            return role, owner_in(rest)
    return "", heading


def owner_in(words: str) -> str:
    """Return the name in what stands beside a price's own word, as "Alpha Re" in "quoted by Alpha Re (%)"."""
    _, rest = unit_in(words)
    return " ".join(re.sub(r"[()\[\]]", " ", _FILLER.sub(" ", rest)).split()).strip(" -–:,/")
