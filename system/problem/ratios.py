"""Ratio sets: the allowed values of N, the successor's cycle over the stage's own (the paper's S and T)."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from lotwise.system.errors import InputError, hint
from lotwise.system.numbers import exact

NAMED = ("integer", "nested", "equal", "power-of-two", "any")


class RatioSet(NamedTuple):
    """One of the named sets, or `list` with its values."""

    kind: str
    values: tuple[Fraction, ...] = ()

    def allows(self, own: Any, successor: Any) -> Any:
        """Whether two cycles, as whole numbers of a common unit, may be paired. Works on integers and arrays."""
        if self.kind == "any":
            return (own > 0) & (successor > 0)
        if self.kind == "nested":
            return own % successor == 0
        if self.kind == "integer":
            return (own % successor == 0) | (successor % own == 0)
        if self.kind == "power-of-two":
            return _is_doubled(own, successor) | _is_doubled(successor, own)
        allowed = False
        for ratio in self.values:
            up, down = ratio.as_integer_ratio()
            allowed |= (own % down == 0) & (successor % up == 0) & (own // down == successor // up)
        return allowed

    def span(self) -> tuple[float, float]:
        """The least and the greatest ratio."""
        if self.values:
            return float(min(self.values)), float(max(self.values))
        return 0.0, 1.0 if self.kind == "nested" else float("inf")

    def __str__(self) -> str:
        return f"[{', '.join(map(str, self.values))}]" if self.kind == "list" else self.kind


def _is_doubled(large: Any, small: Any) -> Any:
    factor = large // small
    return (large % small == 0) & (factor & (factor - 1) == 0)


@lru_cache(maxsize=1024)
def ratio_set(rule: str | tuple[str, ...]) -> RatioSet:
    """The set that a validated `ratio` field stands for."""
    if isinstance(rule, tuple):
        return RatioSet("list", tuple(map(Fraction, rule)))
    return RatioSet(rule, (Fraction(1),) if rule == "equal" else ())


def keyword(text: str) -> str:
    """'Power of two' and 'power_of_two' both mean `power-of-two`."""
    return re.sub(r"[\s_-]+", "-", text.strip().lower())


def parse_ratio(value: object) -> Fraction:
    """One ratio, from a number or from text such as '3/2'."""
    try:
        up, _, down = str(value).partition("/")
        ratio = exact(float(up)) / exact(float(down or 1))
    except (ValueError, ZeroDivisionError):
        raise InputError(f"ratio '{value}' is not a number. Write it like 2, 1/3 or 3/2.") from None
    if ratio <= 0 or max(ratio.as_integer_ratio()) > 10**9:
        raise InputError(f"ratio '{value}' must be above zero and a simple fraction, such as 2, 1/3 or 3/2.")
    return ratio


def parse_rule(value: object) -> str | tuple[str, ...]:
    """A `ratio` field in its one spelling: a name, or the listed ratios in rising order."""
    if isinstance(value, str):
        if keyword(value) in NAMED:
            return keyword(value)
        if not re.match(r"""[\s\[("']*[-\d.]""", value):
            raise InputError(f"ratio '{value}' is unknown. {hint(value, NAMED)} A list such as 1/3, 1, 3/2 works too.")
        value = re.findall(r"""[^\s,;|\[\]()"']+""", re.sub(r"\s*/\s*", "/", value))
    items = value if isinstance(value, list | tuple | set | frozenset) else [value]
    if not items:
        raise InputError("ratio is an empty list. Give at least one ratio, such as 1.")
    return tuple(map(str, sorted(set(map(parse_ratio, items)))))
