"""What a column's name says about its content, in the languages of the main insurance markets."""

import re
import unicodedata

# Letters that Unicode does not split into a plain letter and an accent.
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "#": " no ", "°": "o ", "º": "o "})


class Heading:
    """A kind of name. Its pattern is written without spaces or accents, and must match all of the name."""

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(pattern)

    def __call__(self, name: str) -> bool:
        # A bracket holds a unit or a comment, as in "Limit (EUR)".
        spellings = (name, re.sub(r"[(\[].*", "", name))
        return any(self._pattern.fullmatch(_letters(spelling[:100])) for spelling in spellings)


def _letters(name: str) -> str:
    text = unicodedata.normalize("NFKD", name.casefold().translate(_LETTERS))
    return "".join(filter(str.isalnum, unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text))))


_CLAIM = (
    "(?:claims?|clms?|loss(?:es)?|cases?|incidents?|schae?dens?(?:fall|falle|faelle)?|schades?|falle|faelle"
    "|skade[rs]?|skador|sinistres?|siniestros?|sinistr[oi]s?|szkod[ya]?|vahinko|dossiers?|expediente|事故|理赔)"
)
_OF = "(?:of|de|du|des|del|di|do|der|van|af|av)?"
_NUMBER = "(?:id|identifier|n|no|nr|num|number|nummer|numero|numer|ref|reference|key|code|kennung|番号|编号)"
_COUNT = "(?:counts?|cnt|anzahl|zahl|aantal|antall?|nombre|nbr?e?|cantidad|quantidade|liczba|freq|frequency)"

CLAIM_ID = Heading(
    f"(?:unique)?{_CLAIM}(?:file)?{_NUMBER}|{_NUMBER}{_OF}{_CLAIM}(?<!s)|claim|sinistre|siniestro|sinistro"
    "|dossier|expediente|aktenzeichen|file(?:no|number|ref)"
)
ANY_ID = Heading("id|uid|identifier|ref|refno|reference|referenz|referencia|case|key")
COUNT = Heading(
    f"{_CLAIM}?{_COUNT}|{_COUNT}{_OF}{_CLAIM}|(?:number|num|no|nr|n|numero){_OF}{_CLAIM}(?<=[sri])"
    "|frequenc[ey]|frequencies|frequenz|frequenza|frecuencia|frekvens|frequentie|hae?ufigkeit|effectifs?"
    "|occurrences|multiplicity|件数|次数"
)
# These also head row numbers and other things.
PERHAPS_COUNT = Heading("n|num|number|numero|claims|cases|qty|quantity|weights?|wt|gewicht|poids|times|obs")
LIMIT = Heading(
    "(?!.*(?:lower|deductible|retention|speed|age(?<!coverage)(?<!damage)|time|flag|credit))"
    "(?:.*(?:limit|plafond|massimale|suminsured|insuredsum|insuredvalue|sumassured|deckungssumme"
    "|versicherungssumme|hoe?chst(?:haftung|entschadigung)|forsikringssum|forsakringsbelopp|dekkingsgrens"
    "|verzekerd(?:bedrag|esom)|sumaasegurada|capitalassure|sommeassuree|限度額|限额).*"
    "|(?:policy|claim)?(?:cap|max|maximum)|(?:max)?cover(?:age)?|tsi|si|lol|tope)"
)
VALUATION = Heading(
    "(?:date|year|fecha|data)?(?:of|de|di|d)?(?:e?val(?:uation|ued)?|valoracion|valutazione|avaliacao|as(?:of|at)|snapshot|arrete|inventaire|corte)(?:date|dt|year|yr|month|quarter|period|on|at|asof|asat|no)?|.*stichtag|(?:bewertungs?|opgorelses?|vurderings?|varderings?|waarderings?|peil)(?:datum|dato|jahr|jaar)?|stand|評価日"
)
# A triangle's rows can be cumulative or incremental.
DEVELOPMENT = Heading(
    "dev(?:elopment)?(?:year|yr|month|months|quarter|period|lag|age)?|lag|maturity|abwicklungsjahr"
    "|(?:anneede)?developpement|calendar(?:year|period)"
)
_PAYMENT = (
    "(?:payment|pmt|pay|transaction|trans|txn|instal+ment|(?:aus)?zahlungs?|buchungs|paiement|reglement|pago"
    "|pagamento|(?:ud|ut)?betal(?:n?ings?))"
)
PAYMENT_MARK = Heading(
    f"{_PAYMENT}(?:date|dt|datum|dato|year|jahr|seq|{_NUMBER})|paid(?:date|on|dt)|datepaid|支払日"
    f"|(?:date|fecha|data|{_NUMBER}){_OF}{_PAYMENT}"
)
PAYMENT = Heading(
    f"(?:amount|montant|importe)?{_OF}{_PAYMENT}s?(?:amount|amt|betrag)?|.*(?:increment|movement).*"
)
PAID = Heading(".*(?:paid|zahlt|paye|pagad|pagat|betal).*")
RUNNING_TOTAL = Heading(".*(?:[ck]umul|^cum|todate|incurred|reserve|outstanding|ultimate|total|aufwand).*")
GROUP_TOTAL = Heading(".*(?:total|aggregate|sum|gesamt).*")
MONTH = Heading("(?:accident|loss|claim|schaden)?(?:month|mth|monat|mois|mes|mese|maand|maned|manad|月)")
QUARTER = Heading("(?:accident|loss|claim|schaden)?(?:quarter|qtr|q|quartal|trimestre|kwartaal|kvartal)")
TIME = Heading(
    ".*(?:date|datum|dato|year|yr|jahr|jaar|annee|month|monat|quarter|quartal|period|periode|periodo|年|年度|日)"
    "|(?:date|data|annee|exercice|anno|ano|fecha|mois|rok|vuosi).*|skade(?:a|aa)r|dol|[fpc]y|survenance"
)
LINE = Heading(
    "(?:business|product|insurance|reserving|sii)?(?:lines?|class|lob)(?:ofbusiness|ofinsurance)?(?:code|name)?|cob|segment|product|produkt|produit|portfolio|peril|cover(?:age)?(?:type)?|(?:versicherungs)?(?:sparte|zweig)|branche?|bransje|bransch|garantie|ramo|険種|险种"
)
CURRENCY = Heading(
    f"{_CLAIM}?(?:currency|ccy|curr|wae?hrung|devise|monnaie|moneda|divisa|valuta|waluta|通貨|币种)(?:code|id)?"
)
STATUS = Heading(f"{_CLAIM}?(?:status|state|statut|etat|estado|stato)(?:code)?|open(?:or)?closed")
# What a cell of that column says of a claim that is not settled.
OPEN = Heading(
    "(?:re)?(?:o|op|open|opened|ouverte?|abiert[oa]|apert[oa]|abert[oa])|offen|aa?[bp]en|oppen|pending|encours"
    "|(?:re)?open(?!.*clos).*|inprogress|active"
)
RESERVE = Heading(
    "(?!.*(?:date|paid|incurred|total(?!res|out)|initial|class))"
    "(?:.*(?:reserv[ea]|outstanding|rue?ckstellung|provision|riserva).*|os|oslr|rbns)"
)
INCURRED = Heading(".*(?:incurred|reserve|outstanding|ultimate|aufwand).*")
# Of a column that holds the change in prices, and not their level.
YEARLY_CHANGE = Heading(
    "(?:claims?|annual|yearly|price)*(?:inflation|change|increase|growth|trend|rate|yoy)+(?:in|pct|percent)*"
)
BY_YEAR = {
    "index": Heading(".*(?:index|indice|indeks|cpi|rpi|vpi|kpi|deflator|pricelevel).*"),
    "exposure": Heading(
        ".*(?:expos|premi|praemie|pramie|prime|policies|policycount|volume|vehicles|bestand|payroll|turnover).*|g?[nw][wep]?pi?|gep|egnpi|gnpi|risks"
    ),
}
