"""Numbers as spreadsheets write them: decimal commas, thousands, currency signs, units, fractions, clock times."""

import re
from collections.abc import Iterable

from .units import Quantity, Unit, parse_unit

_NUMERAL = re.compile(
    r"([^\d.,+-]*?)\s*([+-]?)\s*([^\d.,+-]*?)\s*([.,]?\d(?:[\d.,' ]*\d)?[.,]?)([eE][+-]?\d+)?(.*)", re.DOTALL
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_FRACTION = re.compile(r"(?:(\d{1,9}) +)?(\d{1,9}) ?[/\u2044] ?([1-9]\d{0,8})(\s*[^\d\s/.,-].*)?")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d)")
_SHORT_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)\s*([^\W\d].*)")
_ACCOUNTING_ZERO = re.compile(r"([^\d\s-]*)\s*-\s*([^\d\s-]*)")
"""A dash beside a currency, as a spreadsheet's accounting format shows 0."""
_PLAIN = str.maketrans({"\u2212": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_PLAIN |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_WELL_GROUPED = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{other}' ]\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}})([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_SIXTIETHS = {"hour": "minute", "minute": "second"}
_LONGEST = 100
_SIMPLE = re.compile(r"[0-9]{1,30}(?:\.[0-9]{1,2}|\.[0-9]{4,30})?|0\.[0-9]{3}")
"""Most cells: they read one way only, and quickly."""


def _parts(text: str) -> re.Match[str] | None:
    return _NUMERAL.fullmatch(text.translate(_PLAIN).strip()) if len(text) <= _LONGEST else None


def _shown_mark(digits: str, exponent: str | None) -> str | None:
    """The decimal mark that these digits can only have been written with."""
    if _EITHER.fullmatch(digits) and not exponent:
        return None
    marks = [mark for mark in digits if mark in ".,"]
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return marks[-1] if marks else None


def both_readings(text: str) -> tuple[str, str] | None:
    """For a figure such as `1.250`: its digits as thousands, and as decimals."""
    parts = _parts(text)
    if parts is None or parts[5] or not _EITHER.fullmatch(parts[4]):
        return None
    return re.sub("[.,]", "", parts[4]), parts[4].replace(",", ".")


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that a file's numbers prove to be in use."""
    marks = set()
    for text in texts:
        if _SIMPLE.fullmatch(text):
            marks.add("." if "." in text else None)
        elif parts := _parts(text):
            marks.add(_shown_mark(parts[4], parts[5]))
    return {mark for mark in marks if mark}


def parse_number(text: str, mark: str | None, insist: bool = False, usual: str | None = None) -> float | Quantity:
    """Read a figure. `mark` settles `1,250`; failing that `usual` does, if it is the mark in the figure.

    With `insist`, a figure that is written with the other mark is an error.
    """
    if _SIMPLE.fullmatch(text) and not (insist and mark == ","):
        return float(text)
    if quantity := _clock_time(text.strip()) or _accounting_zero(text):
        return quantity
    if fraction := _FRACTION.fullmatch(text.strip()):
        whole, up, down = (int(part or 0) for part in fraction.groups()[:3])
        return _with_unit((whole * down + up) / down, fraction[4] or "", text)
    parts = _parts(text)
    if parts is None:
        finite = "a finite number" if text.strip("+- ").lower() in ("nan", "inf", "infinity") else "a number"
        raise ValueError(f"is '{text[:60]}', not {finite}. Give a number.")
    before, sign, after_sign, digits, exponent, after = parts.groups()
    if _EITHER.fullmatch(digits) and not exponent and mark is None:
        if usual is None or usual not in digits:
            raise ValueError(
                f"is '{text}', which may be {digits.replace(',', '.')} or {re.sub('[.,]', '', digits)}, and nothing "
                "in the file settles it. Give the decimal mark: --decimal point or --decimal comma."
            )
        mark = usual
    mark = mark if insist and mark else _shown_mark(digits, exponent) or mark or "."
    if not _WELL_GROUPED[mark].fullmatch(digits):
        raise ValueError(f"is '{text}', not a number with the decimal mark '{mark}'. Correct it, or set --decimal.")
    value = float(sign + re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + (exponent or ""))
    is_plain = not re.match(r"\s*[\d-]|/\d", after) and "(" not in before
    return _with_unit(value, f"{before} {after_sign} {after}", text, is_plain)


def _clock_time(text: str) -> Quantity | None:
    """`1:30:00`, or `1:30` with the unit of its first part."""
    if clock := _CLOCK.fullmatch(text):
        return Quantity(int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3]), Unit(time="second"))
    if (clock := _SHORT_CLOCK.fullmatch(text)) and (unit := parse_unit(clock[3])) and unit.time in _SIXTIETHS:
        return Quantity(int(clock[1]) * 60 + int(clock[2]), unit._replace(time=_SIXTIETHS[unit.time]))
    return None


def _accounting_zero(text: str) -> Quantity | None:
    zero = _ACCOUNTING_ZERO.fullmatch(text.replace("\u2013", "-").strip()) if len(text) <= _LONGEST else None
    unit = parse_unit(zero[1] + zero[2]) if zero else None
    return Quantity(0.0, unit) if unit and unit.currency else None


def _with_unit(value: float, words: str, text: str, is_plain: bool = True) -> float | Quantity:
    if not words.strip():
        return value
    unit = parse_unit(words.strip()) if is_plain else None
    if unit is None or unit == Unit():
        raise ValueError(f"is '{text}', not a number with a known unit. Write it like 45, 45 min, 200/h or 20%.")
    return Quantity(value, unit)
