"""The signs and codes of currencies."""

from gridrun.errors import InputError

_CODES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DEM DKK EGP EUR FRF GBP HKD HUF IDR ILS INR ISK JPY KES KRW "
    "MAD MXN MYR NGN NOK NZD PEN PHP PKR PLN QAR RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
CURRENCY = (
    r"(?:[A-Z]{0,2}[$£¥\u20a0-\u20c0฿]|(?i:"
    + _CODES.replace(" ", "|")
    + r"|[dns]?kr\.?|s?fr\.?|rs\.?|euros?|zł|kč|ft|lei|rp)|R|円|元)"
)
SAME_CURRENCY = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "$": "USD", "US$": "USD"}


def one_currency(currencies: set[str]) -> str:
    """Return the one currency that is named, or "" if none is. Two are refused."""
    if len(named := sorted(currencies - {""})) > 1:
        raise InputError(
            f"the amounts are in {' and '.join(named)}, and nothing is converted. "
            "Give all of them in the currency of the claims."
        )
    return "".join(named)
