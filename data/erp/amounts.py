"""The units in which items are counted. A line of the bom may use another than its component."""

from functools import lru_cache

from lotwise.data.quantities.units import Unit, parse_unit

_SIZES = (
    {"mg": 1e-6, "g": 1e-3, "kg": 1, "t": 1e3, "tonne": 1e3, "oz": 0.028349523125, "lb": 0.45359237},
    {"mm": 1e-3, "cm": 1e-2, "m": 1, "in": 0.0254, "ft": 0.3048},
    {"ml": 1e-3, "l": 1, "m3": 1e3},
    {"pcs": 1, "dozen": 12},
)
_SPELLINGS = {
    "pcs": "st pce nos no un c62 stück ks",
    "g": "gr gram",
    "kg": "kilo kilogram kgm",
    "t": "to",
    "m": "meter metre mtr",
    "mm": "millimeter millimetre",
    "cm": "centimeter centimetre",
    "l": "liter litre ltr",
    "in": "inch",
    "dozen": "dz doz",
}
_NAMES = {word + s: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split()) for s in ("", "s")}


@lru_cache(maxsize=1024)
def unit_named(text: str) -> str:
    """One spelling for each unit. One that is unknown stays as it is, in lower case."""
    word = text.casefold().removesuffix("(s)").strip(". ")
    word = (parse_unit(word) or Unit()).quantity or word
    return _NAMES.get(word, word)


def size_of(unit: str, measured_in: str) -> float | None:
    if unit == measured_in:
        return 1
    return next((sizes[unit] / sizes[measured_in] for sizes in _SIZES if unit in sizes and measured_in in sizes), None)
