"""The plan and the comparison with today, where lots count pieces."""

from collections.abc import Iterator

from lotwise.reports.stages import cost_of
from lotwise.reports.tables import SheetRows, TextTable, visible
from lotwise.system.plans.parts import ResultRow
from lotwise.system.plans.result import COST_PARTS, Result

from .columns import sheet_of, stage_table, titled, units_note

TODAY = "Compared with today"
TODAY_COSTS = {"cost today": "current_cost", "new cost": "cost", "saving": "saving"}

_PLAN = {"lot": "lot", "start with": "start_quantity", "ratio": "ratio", "cycle": "cycle_time"}
_PLAN |= titled(*COST_PARTS, "average_stock", "peak_stock")


def plan(result: Result) -> Iterator[TextTable]:
    is_wide = result.costs.purchases is not None or result.costs.backlog is not None
    spare = ("peak stock", "average stock", "cycle") if is_wide else ()
    yield stage_table(result, "Plan", result.tables.stages, _PLAN, [units_note(result.units)], spare=spare)


def plan_sheet(result: Result) -> SheetRows:
    return sheet_of(result, result.tables.stages)


def today(result: Result) -> Iterator[TextTable]:
    columns = {"lot today": "current_lot", "new lot": "lot"} | TODAY_COSTS
    yield stage_table(result, TODAY, compared_rows(result), columns, [broken_today(result)])


def compared_rows(result: Result) -> list[ResultRow]:
    return [row | {"cost": cost_of(row)} for row in result.tables.stages if row["current_lot"] is not None]


def off_grid_today(result: Result) -> str:
    remark = "As is usual, today's lots do not follow the plan's grid of cycles. They are costed as they are."
    return remark if result.today and result.today.is_off_grid else ""


def broken_today(result: Result) -> str:
    broken = result.today.broken_rules if result.today else []
    more = f" And {len(broken) - 3:,} more." if len(broken) > 3 else ""
    return visible(f"Today's lots break rules that the plan keeps: {' '.join(broken[:3])}{more}") if broken else ""
