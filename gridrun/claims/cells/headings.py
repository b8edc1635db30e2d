"""What a column's name says about its content, in the languages of the main insurance markets."""

import re
import unicodedata
from functools import cached_property

# Letters that Unicode does not split into a plain letter and an accent.
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "#": " no ", "°": "o ", "º": "o "})


class Heading:
    """A kind of name. Its pattern is written without spaces or accents, and must match all of the name."""

    def __init__(self, pattern: str) -> None:
        self._source = pattern

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        """It is compiled only if needed, since all the patterns together take longer than a short file."""
        return re.compile(self._source)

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
COVERAGE = Heading(".*(?:coverage|coveramount|amountofinsurance|insuredamount|amountinsured).*|tiv")
DEDUCTIBLE = Heading(
    "(?!.*(?:loss|paid|incurred|netof|after|before|flag|type))"
    "(?:.*(?:deductible|franchise|franquicia|franchigia|franquia|selbstbe(?:halt|teiligung)|eigenrisico|egenandel"
    "|sjalvrisk|selvrisiko|免責).*|(?:policy|claim)?(?:ded|excess|xs|sir|retention)(?:amount|amt)?|sb)"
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
    "|years|year(?:band|range|group)"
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
    "(?:.*(?:reserv[ea]|outstanding|rue?ckstellung|provision|riserva).*|os(?:amount|amt|loss)?|oslr|rbns)"
)
INCURRED = Heading(".*(?:incurred|reserve|outstanding|ultimate|aufwand).*")
# Of a column that holds the change in prices, and not their level.
YEARLY_CHANGE = Heading(
    "(?:claims?|annual|yearly|price)*(?:inflation|change|increase|growth|trend|rate|yoy)+(?:in|pct|percent)*"
)

# The names by which the column of amounts is told from other numbers.
SOME_ID = Heading(
    "id(?!em).*|.*(?<!pa)(?<!val)id|(?:.*(?:pol|policy|claim|clm|client|customer|contract|vertrags?|schaden|risk"
    f"|event|file|row|serial|post|zip))(?:{_NUMBER})|{_NUMBER}{_OF}(?:pol|client|contra|sinis|sinies).*"
    "|polic[ey]|poliza|polizza|vertrag|plz"
)
_OTHER_NUMBER = Heading(
    "(?!.*(?:loss(?!ratio)|incurred|paid))(?:"
    ".*(?:premi|prae?mie|expos|ratio(?!n)|factor|percent|pct|latitude|longitude|duration|delay|bonus|malus).*"
    "|(?:drv|driv|driver|veh|vehicle|car|claimant|insured|policyholder|holder|building|lic)s?age.*"
    "|age(?!nt).*|alter|edad|eta|leeftijd|alder|primes?|primas?|lat|lon|lng|.*(?:rate|days|index|share)|fx|cpi"
    "|.*code)"
)
_AMOUNT = (
    "(?:loss(?:es)?|amount|amt|incurred|costs?|claim(?:size|value|severity)|(?:schaden)?(?:betrag|aufwand)"
    "|schaden(?:hoe?he|summe)?|montant|cout|chargesinistre|import[eo]|cost[eo]|(?:schade)?bedrag|schadelast"
    "|(?:skade)?belo(?:pp?|b)|skadekostnad|damages?|kwota|損害額|金額)"
)
_CURRENCY = "(?:eur|euros?|usd|gbp|chf|[dns][koe]k|cad|aud|jpy|pln|czk|zar|inr|brl|cny)"
_QUALIFIER = f"(?:total[et]?|gross|brutto|brut|gesamt|groundup|fgu|ultimate|{_CLAIM}|{_OF[3:-2]})"
WHOLE_LOSS = Heading(
    f"{_QUALIFIER}{{0,3}}{_AMOUNT}(?:{_QUALIFIER}|{_AMOUNT}){{0,3}}(?:(?:in)?[kmt]?{_CURRENCY})?"
)
# Beside other amounts this may name just one cover, as "Damage" does beside "Injury".
PERHAPS_ONE_COVER = Heading("damages?(?:amount|amt|costs?)?")
MONEY = Heading(
    f".*(?:{_AMOUNT}|{_PAYMENT}(?!roll)|paid|zahlt|paye|pagad|pagat|reserv|outstanding|rue?ckstellung"
    "|provision|riserva|gross|brut|total|gesamt|ultimate|ceded|retained|recover|salvage|subrog|regress"
    "|expense|alae|indemn|settle"
    f"|severity|kosten|frais|gastos).*|net.*|.*net(?:to)?|os|oslr|rbns|ibnr|lae|(?:agg)?claims?|[kmt]?{_CURRENCY}"
)
PAID_PART = Heading(
    "(?!.*(?:(?<!to)date|net|expense|alae|outstanding|reserv|incurred|unpaid))"
    "(?:.*(?:paid|zahlt|paye|pagad|pagat|betaa?l).*|payments|zahlung(?:en)?|paiements|reglements|pagos)"
)
RECOVERY = Heading(".*(?:recover|salvage|subrog|regress|recours).*")
# Such a column holds the whole of a claim as seen in one way, so that it is never added to another.
VIEW_OF_A_LOSS = Heading(
    "(?:total|gross|net|brut|gesamt).*|.*(?:total|gross|net|netto|brutto)|.*(?:incurred|ultimate).*"
)
_RESTATED = re.compile(
    r"(?:19|20)\d\d|indexed|inflated|trended|revalued|onlevel|asif|indexiert|indexe|prices"
)

# The names by which the date of a loss is told from a claim's other dates.
_WHEN = (
    "(?:date|dt|day|year|yr|time|datetime|on|datum|tag|jahr|dato|dag|a?ar|jaar|annee|exercice|fecha|data"
    "|ann?o)"
)
_LOSS = (
    "(?:loss|occ|occur|occurr?ed|occurr?[ea]nce|acc|accident|incident|event|damage|injury|schadens?|unfall|ereignis"
    "|eintritts?|anfall|skades?|schade|sinistre|survenance|surv|siniestro|ocurrencia|sinistro|accadimento"
    "|ocorrencia)"
)
_START = "(?:start|begin|first|from|beginn|debut)"
LOSS_DATE = Heading(
    f"(?:claim|clm)?{_LOSS}{{1,2}}{_START}?{_WHEN}|(?:claim|clm)?{_WHEN}{_OF}{_LOSS}(?:{_OF}{_LOSS})?"
    "|dol|doa|ay|occurr?ed|occurrence|survenance|事故日|事故年度?|出险日期"
)
PLAIN_DATE = Heading(f"(?:claim|event)?(?:{_START}?{_WHEN}|{_WHEN}?{_START})")
OTHER_DATE = Heading(
    ".*(?:report|rept|rpt|notif|advis|clos|settle|final|paid|pay|open|entry|enter|regist|record|creat|updat|modif"
    "|book|transact|valuation|birth|incept|effective|expir|policy|underwrit|renew|built|construct|last|melde"
    "|meldung|anmeld|abschluss|erledig|zahlung|zeichnung|declar|cloture|ouverture|reglement|souscription|aviso"
    "|cierre|apertura|pago|denuncia|chiusura).*|(?:event|loss)?(?:end|to|until)(?:date|day)?|date(?:end|to)"
    "|uw(?:y|yr|year)?|uy|py|yoa|yearofaccount|dob"
)
# Of a column that tells views of the same claims apart, and of its values.
VIEW = Heading(
    "(?:model|loss|amount|data|reporting)?(?:s[cz]enario|escenario|view|basis|perspective|version|variante?|sicht"
    f"|run|sim|simulation|iteration|trial|reali[sz]ation|stress|vintage|extract|gross(?:or)?net)(?:name|type|{_NUMBER})?"
)
A_VIEW = Heading(
    "(?:gross|net|ceded|retained|brutto|netto|brut|bruto|neto|groundup|fgu|base|baseline|stress|stressed|nominal"
    "|indexed|asif|paid|incurred|ultimate|actual|budget|optimistic|pessimistic)(?:loss|view|case|basis|of.*)?"
)
# Of a column that sorts claims into a few classes, and so identifies none.
CATEGORY = Heading(
    ".*(?:band|size|range|class|group|categ|type|kind|cause|region|zone|area|office|branch|desk|handler|agent"
    "|broker|product|segment|status|peril|postcode|zip|klasse|tranche).*"
)
BY_YEAR = {
    "index": Heading(".*(?:index|indice|indeks|cpi|rpi|vpi|kpi|deflator|pricelevel).*"),
    "exposure": Heading(
        ".*(?:expos|premi|praemie|pramie|prime|policies|policycount|volume|vehicles|bestand|payroll|turnover).*|g?[nw][wep]?pi?|gep|egnpi|gnpi|risks"
    ),
}


def names_a_limit(name: str) -> bool:
    return LIMIT(name) or COVERAGE(name)


def is_no_loss(name: str) -> bool:
    """Whether a column of numbers is named as something else, such as an age, a premium or a limit."""
    is_limit = names_a_limit(name) and not re.search("loss|paid|incurred", _letters(name))
    is_class = CATEGORY(name) and not MONEY(name) and _letters(name) != "size"
    return is_limit or is_class or _OTHER_NUMBER(name) or DEDUCTIBLE(name) or COUNT(name)


def restates(name: str, original: str) -> bool:
    """Whether a name is another one with a year or a word such as "indexed", as "Loss2012" is to "Loss"."""
    return _letters(name) != _letters(original) == _RESTATED.sub("", _letters(name))
