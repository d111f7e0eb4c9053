"""Amounts of money: the number without its currency, and one currency to a column."""

import re

from ...errors import InvalidInputError
from ..tables.cells import shown

# The currencies that each sign can stand for.
_SIGNS = {
    "$": "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP",
    "¥": "JPY CNY",
    "kr": "SEK NOK DKK ISK",
    "rs": "INR PKR LKR",
    **{"us$": "USD", "c$": "CAD", "ca$": "CAD", "a$": "AUD", "au$": "AUD", "nz$": "NZD"},
    **{"s$": "SGD", "hk$": "HKD", "nt$": "TWD", "mx$": "MXN", "r$": "BRL", "cn¥": "CNY"},
    **{"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "₽": "RUB", "₺": "TRY", "₪": "ILS"},
    **{"₴": "UAH", "₫": "VND", "₱": "PHP", "₦": "NGN", "฿": "THB", "円": "JPY", "元": "CNY"},
    **{"￥": "JPY CNY", "zł": "PLN", "kč": "CZK", "fr": "CHF", "lei": "RON", "rp": "IDR"},
}
_CODES = [*" ".join(_SIGNS.values()).split(), "AED", "BGN", "EGP", "HUF", "MYR", "SAR", "ZAR"]
_CURRENCIES = {code.lower(): frozenset([code]) for code in _CODES}
_CURRENCIES |= {sign: frozenset(codes.split()) for sign, codes in _SIGNS.items()}
_SIGN = re.compile(
    rf"\s*({'|'.join(map(re.escape, sorted(_CURRENCIES, key=len, reverse=True)))})"
    r"(?:(?<=[a-z])\.)?\s*"
)
_SIGN_WITHIN_DIGITS = re.compile(rf"\d{_SIGN.pattern}[.,]?\d")
_LONGEST = 60


def without_currency(text: str) -> tuple[str, list[str]]:
    """`($12.50)` gives `-12.50` and its one sign. Text that is no amount stays no number."""
    lower = text.lower()
    if len(text) > _LONGEST or _SIGN_WITHIN_DIGITS.search(lower):
        return text, []
    number, signs = _SIGN.sub("", lower), _SIGN.findall(lower)
    if number.startswith("(") and number.endswith(")"):
        return "-" + number[1:-1].strip(), signs
    # Accountants write zero as a dash, and some countries write 12 whole euros as `12,-`.
    return "0" if signs and number == "-" else number.removesuffix(",-"), signs


class Currencies:
    """Refuses a column whose amounts cannot all be in one currency."""

    def __init__(self) -> None:
        self._possible: dict[str, tuple[frozenset[str], str]] = {}

    def note(self, column: str, sign: str, text: str) -> None:
        own = _CURRENCIES[sign]
        possible, example = self._possible.setdefault(column, (own, text))
        if possible.isdisjoint(own):
            raise InvalidInputError(
                f"the column {shown(column)} mixes currencies, in {shown(example)} and "
                f"{shown(text)}",
                "convert them all to one",
            )
        if not possible <= own:
            self._possible[column] = possible & own, text
