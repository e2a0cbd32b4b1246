"""Units as people write them in a header or beside a figure: `min`, `pcs/h`, `EUR per unit and year`, `% p.a.`."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from lotwise.system.time_units import SPELLINGS

_SYMBOLS = {"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "kč": "CZK", "zł": "PLN", "₹": "INR", "us$": "USD"}
_CODES = (
    "aed afn amd ang aoa ars aud awg azn bam bbd bdt bgn bhd bif bmd bnd bob brl bsd btn bwp byn bzd cad cdf chf clp "
    "cny cop crc cve czk djf dkk dop dzd egp ern etb eur fjd fkp gbp gel ghs gip gmd gnf gtq gyd hkd hnl hrk htg huf "
    "idr ils inr iqd irr isk jmd jod jpy kes kgs khr kmf kpw krw kwd kyd kzt lak lbp lkr lrd lsl lyd mad mdl mga mkd "
    "mmk mnt mop mru mur mvr mwk mxn myr mzn nad ngn nio nok npr nzd omr pab pen pgk php pkr pln pyg qar ron rsd rub "
    "rwf sar sbd scr sdg sek sgd shp sle sll sos srd ssp stn svc syp szl thb tjs tmt tnd try ttd twd tzs uah ugx usd "
    "uyu uzs ved ves vnd vuv wst xaf xcd xcg xof xpf yer zar zmw zwg zwl"
)
_CODES_IN_CAPITALS = {"ALL", "CUP", "TOP"}
"""ISO 4217. The last three are everyday words too, and so count only in capitals."""
_CURRENCIES = _SYMBOLS | {code: code.upper() for code in _CODES.split(" ")} | {"kr": "kr", "r$": "BRL"}
_PIECES = "pc pcs piece pieces unit units ea each item items part parts stk qty quantity"
_AMOUNTS = "kg g t lb l ml m m2 m3 ft ft2 ft3 pallet tonne ton litre liter sheet roll case"
_QUANTITIES = dict.fromkeys(_PIECES.split(" "), "pcs") | {
    w + s: w for w in _AMOUNTS.split(" ") for s in ("", "s") if w + s != "ms"
}
_SILENT_WORDS = "1 in working work optional required share fraction operations setups cun bun"
_SILENT = set(_SILENT_WORDS.split(" "))
_SILENT_BELOW = {"and", "lot", "lots", "batch", "setup", "order", "run", "changeover"}
"""Words that add nothing to a unit: anywhere, and after `per`."""

CLOCK_FORMAT = re.compile(r"\b(hh?:mm(:ss)?|mm?:ss)\b", re.IGNORECASE)
"""As a unit, it stands for that of its first part."""


class Unit(NamedTuple):
    time: str | None = None
    per: str | None = None
    percent: bool = False
    currency: str | None = None
    quantity: str | None = None
    unknown: str | None = None
    """Words that a cell's format shows, and that are no known unit."""
    per_count: float | None = None
    """The 100 of `min per 100 pieces`."""

    def __str__(self) -> str:
        above = [self.currency, "%" if self.percent else None, self.time, self.unknown]
        below = [f"{self.per_count:g}" if self.per_count else None, self.per]
        (below if self.currency or self.time else above).insert(bool(self.per_count), self.quantity)
        return " per ".join(
            " ".join(filter(None, part)) for part in (above, below) if part is above or any(part)
        ).strip()


class Quantity(NamedTuple):
    """A number with its unit, or a cell's raw content with its column's unit."""

    value: object
    unit: Unit


def number_in(cell: object) -> object:
    return cell.value if isinstance(cell, Quantity) else cell


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """The unit, or None if any word of it is not understood."""
    capitals = _CODES_IN_CAPITALS.intersection(re.findall(r"\w+", text))
    text = unicodedata.normalize("NFKC", text).lower().replace("^", "")
    text = re.sub(r"\bp\.? ?a\b\.?", "/year", text)
    text = re.sub(r"\b(per ?cent|pct)\b", "%", text)
    text = CLOCK_FORMAT.sub(lambda clock: "h" if clock[0].startswith("h") else "min", text)
    text = re.sub(r"\b(per|an?(?= \w)|(?=hourly|daily|weekly|monthly|quarterly|yearly|annual))\b", "/", text)
    text = re.sub(r"(?<=\d)[., ](?=000\b)", "", text)
    found: dict[str, object] = {}
    above, _, below = text.partition("/")
    for part, is_below in ((above, False), (below, True)):
        for word in re.findall(r"us\$|r\$|[^\W_]+|[^\s\w/.,()\[\]*·-]", part):
            meaning = {"currency": word.upper()} if word.upper() in capitals else _meaning(word, is_below)
            if meaning is None or any(found.setdefault(key, value) != value for key, value in meaning.items()):
                return None
    return Unit()._replace(**found)  # type: ignore[arg-type]


def _meaning(word: str, is_below: bool) -> dict[str, object] | None:
    if word in SPELLINGS:
        return {"per" if is_below else "time": SPELLINGS[word]}
    if word in _QUANTITIES:  # so kgs are kilograms, and no Kyrgyz som
        return {"quantity": _QUANTITIES[word]}
    if word in _SILENT or (is_below and word in _SILENT_BELOW):
        return {}
    if is_below:
        return {"per_count": float(word)} if re.fullmatch(r"[1-9]\d{0,6}", word, re.ASCII) else None
    if word == "%":
        return {"percent": True}
    if word in _CURRENCIES or (len(word) == 1 and unicodedata.category(word) == "Sc"):
        return {"currency": _CURRENCIES.get(word, word)}
    return None


def combined(column: Unit, cell: Unit) -> Unit:
    """A cell's own unit wins, and its column's fills in the rest."""
    if cell.time and not column.time:  # `263 day` under `per year` would be nonsense, so keep only the cell's
        column = column._replace(per=None)
    return Unit(*(mine or theirs for mine, theirs in zip(cell, column, strict=True)))  # type: ignore[arg-type]
