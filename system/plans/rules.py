"""The record of a rule that a plan breaks."""

from typing import Literal, Self

RuleCode = Literal[
    "off_grid", "lot_step", "min_lot", "max_lot", "max_cycle", "ratio", "setup_time", "max_stock", "shelf_life", "limit"
]


class BrokenRule(str):
    """A sentence for people, with a `code` for programs. It is a `str` because a result's violations are."""

    code: RuleCode

    def __new__(cls, code: RuleCode, sentence: str) -> Self:
        rule = super().__new__(cls, sentence)
        rule.code = code
        return rule

    def __reduce__(self) -> tuple[type[Self], tuple[RuleCode, str]]:
        return type(self), (self.code, str(self))


def is_off_grid(violation: str) -> bool:
    """Of today's lots this is nearly always true, and no fault."""
    return isinstance(violation, BrokenRule) and violation.code == "off_grid"
