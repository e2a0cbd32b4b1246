"""Two results side by side: the change in cost, and the stages that differ."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from lotwise.system.numbers import TOLERANCE, rounded
from lotwise.system.periods.result import PeriodPlan
from lotwise.system.plans.parts import COST_DIGITS
from lotwise.system.plans.result import Result

from .blocks import Block, Paragraph
from .stages import cost_of, shown_lot
from .tables import TextTable, cost_format, lot_text, visible


class _Stage(NamedTuple):
    lot: float | None
    cost: float


def compared(before: Result | PeriodPlan, after: Result | PeriodPlan) -> Iterator[Block]:
    if before.cost is None or after.cost is None:
        return
    if _basis(before) != _basis(after):
        yield Paragraph("The two costs are for different times or units, so they cannot be subtracted.")
        return
    if _is_same(before.cost, after.cost):
        yield Paragraph("The cost is the same.")
    else:
        change = after.cost - before.cost
        share = f" ({rounded(100 * abs(change) / before.cost, 2)}%)" if before.cost else ""
        yield Paragraph(f"The cost {'rises' if change > 0 else 'falls'} by {rounded(abs(change), COST_DIGITS)}{share}.")
    if any(isinstance(each, PeriodPlan) and each.lateness for each in (before, after)):
        yield Paragraph("Lateness has no cost, so a late plan may look the cheaper.", "warning")
    if table := _changed_stages(
        _stages(before), _stages(after), "mean lot" if isinstance(after, PeriodPlan) else "lot"
    ):
        yield table


def _basis(result: Result | PeriodPlan) -> tuple[object, ...]:
    """What a cost is counted over, and in."""
    over = (result.periods, result.period) if isinstance(result, PeriodPlan) else result.units.get("time")
    return over, result.units.get("currency")


def _is_same(one: float | None, other: float | None) -> bool:
    return one == other or (one is not None and other is not None and math.isclose(one, other, rel_tol=TOLERANCE))


def _stages(result: Result | PeriodPlan) -> dict[tuple[str, str], _Stage]:
    if isinstance(result, PeriodPlan):
        return {
            (row["product"], row["stage"]): _Stage(
                row["quantity"] / row["orders"] if row["orders"] else None, row["cost"]
            )
            for row in result.tables["stages"]
        }
    return {
        (row["product"], row["stage"]): _Stage(shown_lot(result, row), cost_of(row)) for row in result.tables.stages
    }


def _changed_stages(
    before: Mapping[tuple[str, str], _Stage], after: Mapping[tuple[str, str], _Stage], lot: str
) -> TextTable | None:
    """The largest change comes first."""
    absent, names = _Stage(None, 0.0), dict.fromkeys([*after, *before])
    pairs = ((name, before.get(name, absent), after.get(name, absent)) for name in names)
    changed = [(name, old, new) for name, old, new in pairs if not all(map(_is_same, old, new))]
    if not changed:
        return None
    money = cost_format(max(stage.cost for _, *both in changed for stage in both))
    rows = [
        [
            *map(visible, name),
            lot_text(old.lot),
            lot_text(new.lot),
            *map(money, (old.cost, new.cost, new.cost - old.cost)),
        ]
        for name, old, new in sorted(changed, key=lambda each: -abs(each[2].cost - each[1].cost))
    ]
    header = ["product", "stage", f"{lot} before", f"{lot} now", "cost before", "cost now", "change"]
    return TextTable(f"Stages that change: {len(rows):,} of {len(names):,}", header, rows, names=2)
