"""Currencies and their cents. One converts to the other; two currencies never do."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from peakpack.readers.cells.numbers import is_number

_DOLLARS = "USD AUD CAD NZD SGD HKD MXN"
_CROWNS = "SEK NOK DKK ISK"
_CODES = f"EUR GBP CHF PLN CZK HUF RON BGN JPY CNY INR KRW BRL ZAR {_DOLLARS} {_CROWNS}"
# For each spelling, the currencies that it can stand for.
_WHOLE = {code.lower(): code for code in _CODES.split()} | {
    **dict.fromkeys(("€", "euro", "euros"), "EUR"),
    "$": _DOLLARS,
    "£": "GBP",
    "¥": "JPY CNY",
    "₹": "INR",
    "kr": _CROWNS,
    "zł": "PLN",
    "kč": "CZK",
}
_CENTS = {
    **dict.fromkeys(("¢", "c", "ct", "cts", "cent", "cents", "snt"), f"EUR CHF ZAR {_DOLLARS}"),
    **dict.fromkeys(("eurocent", "eurocents", "eurct"), "EUR"),
    **dict.fromkeys(("p", "pence"), "GBP"),
    **dict.fromkeys(("öre", "øre"), _CROWNS),
    **dict.fromkeys(("rp", "rappen"), "CHF"),
}
_WORDS = "|".join(name for name in (*_WHOLE, *_CENTS) if len(name) > 1)
_SIGN = re.compile(
    rf"[€$£¥₹¢]|(?<![^\W\d_])(?:(?i:{_WORDS})(?![^\W\d_])|[pc](?= ?[/€]| per ))|(?<=[0-9])[pc]$",
    re.MULTILINE,
)
_PER = re.compile(r"\s*(?:/|per)\s*[kM]Wh$", re.IGNORECASE)


@dataclass(frozen=True)
class Money:
    name: str = ""
    """As it was written; empty for a bare figure."""
    currencies: frozenset[str] = frozenset(_CODES.split())
    """Those that it can be."""
    is_cents: bool | None = None
    """None if it does not say."""

    def scaled(self, factor: float) -> Money:
        """After `::scale`, which may itself turn cents into their currency, or back."""
        converts = abs(factor) <= 0.02 if self.is_cents else abs(factor) >= 50
        if self.is_cents is None or not converts:
            return self
        return Money("", self.currencies, not self.is_cents)

    def worth(self, other: Money) -> float:
        """How much of `other` one of this is."""
        if self.is_cents is None or other.is_cents in (None, self.is_cents):
            return 1
        return 0.01 if self.is_cents else 100


def money_in(text: str) -> Money:
    """The money that a header or a figure names. `EUR ct` is cents."""
    signs = [found[0] for found in _SIGN.finditer(text[:200])]
    if not signs:
        return Money()
    name = next((sign for sign in signs if sign.lower() in _CENTS), signs[0])
    meant = min(((_CENTS | _WHOLE).get(sign.lower(), _CODES) for sign in signs), key=len)
    return Money(name, frozenset(meant.split()), name.lower() in _CENTS)


def names_money(text: str) -> bool:
    return _SIGN.search(text) is not None


def common_money(moneys: Iterable[Money]) -> Money | None:
    """What a bill of all these is in: cents only if all are. None for two currencies."""
    stated = [money for money in moneys if money.is_cents is not None]
    if not stated:
        return Money()
    if not frozenset.intersection(*(money.currencies for money in stated)):
        return None
    return min(stated, key=lambda money: (bool(money.is_cents), not money.name))


def bare_price(text: str) -> str:
    return _PER.sub("", _SIGN.sub("", text)).strip()


def is_figure(text: str) -> bool:
    """Whether an option's text is a number, with any unit or money, and so no file's name."""
    return is_number(bare_price(text.strip()))
