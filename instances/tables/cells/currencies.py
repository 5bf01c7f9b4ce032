"""How money is marked beside a number or in a header."""

import re

_CODES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR JPY KRW MXN MYR NOK NZD "
    "PHP PKR PLN RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
_WORDS = "kr kr. Fr. zł Kč Ft lei TL Rs Rs. Rp RM руб руб. р. грн 元 円 원"
_SIGN_OF = {"usd": "$", "us$": "$", "eur": "€", "gbp": "£", "jpy": "¥", "cny": "¥", "rmb": "¥", "inr": "₹"}

# Only country prefixes may stand before a sign: k$ and M€ change the amount.
CURRENCY = "(?i:{})".format(
    "|".join(
        [r"(?:US|CA?|AU?|NZ|HK|MX|NT|R|S)\$", "[$£¥฿\u20a0-\u20c0￡￥￦]"]
        + [re.escape(word) for word in sorted(f"{_CODES} {_WORDS}".split(), key=len, reverse=True)]
    )
)


def currency_sign(mark: str) -> str:
    """One spelling for the marks that mean the same."""
    return _SIGN_OF.get(mark.lower(), mark.upper().rstrip("."))
