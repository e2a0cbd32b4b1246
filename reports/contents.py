"""The list of sections that the terminal, the page and the workbook draw."""

from collections.abc import Callable
from functools import partial
from typing import Any

from lotwise.system.periods.result import PeriodPlan
from lotwise.system.plans.result import Result

from .blocks import Report, Section
from .sections import (
    cycles,
    details,
    galleries,
    lots,
    period_orders,
    period_sheets,
    period_summary,
    reordering,
    summary,
    timetable,
)
from .sections.wording import WORDING
from .stages import by_product
from .tables import visible


def _has_lots(result: Result) -> bool:
    return result.kind == "lots" and bool(result.tables.stages)


def _has_cycles(result: Result) -> bool:
    return result.kind != "lots"


SECTIONS: list[Section[Result]] = [
    Section("summary", lambda _: True, summary.lines, summary.opening, summary.sheet, leads_page=True),
    Section("gantt", lambda result: result.tables.machines, on_page=galleries.gantt),
    Section("network", lambda result: result.tables.links, on_page=galleries.network),
    Section(
        "machines",
        lambda result: result.tables.machines,
        timetable.few_machines,
        timetable.many_machines,
        timetable.machine_sheet,
    ),
    Section("cycles", _has_cycles, cycles.bands, sheet=cycles.band_sheet),
    Section("plan", _has_lots, lots.plan, sheet=lots.plan_sheet),
    Section("plan", _has_cycles, cycles.plan, sheet=cycles.plan_sheet),
    Section("today", lambda result: result.today and _has_lots(result), lots.today, leads_page=True),
    Section("today", lambda result: result.today and _has_cycles(result), cycles.today),
    Section("reorder points", reordering.stages_with_reorder_points, reordering.reorder_points),
    Section("import", lambda result: result.tables.stages, sheet=reordering.import_sheet),
    Section("terms", details.stages_with_terms, details.terms),
    Section("ranges", lambda result: result.within is not None, details.ranges),
    Section("limits", lambda result: result.tables.limits, details.limits, sheet=details.limit_sheet),
    Section("alternatives", lambda result: result.alternatives, details.alternatives, sheet=details.alternative_sheet),
    Section("links", lambda result: result.tables.links, on_page=cycles.links, sheet=cycles.link_sheet),
    Section("whole plan", _has_cycles, on_page=cycles.whole_plan),
    Section("runs", lambda result: result.repeat, timetable.few_runs, timetable.many_runs, timetable.run_sheet),
    Section("pictures", lambda result: result.tables.stages, on_page=galleries.pictures),
]


def _plan_report(result: Result) -> Report[Result]:
    wording, products = WORDING[result.kind], list(by_product(result))
    subject = products[0] if len(products) == 1 else f"{len(products):,} products"
    return Report(
        result,
        SECTIONS,
        title=visible(f"{wording.title} for {subject}") if products else wording.title,
        footer=wording.footer.format(waiting=", before waiting" if result.tables.links else ""),
        long_table=wording.long_table,
        first_sheets=("summary", "plan", "runs", "machines", "cycles", "links"),
    )


def _period_table(name: str, **drawn: Any) -> Section[PeriodPlan]:
    """A section that applies if the plan has rows in the table of that name, and has those as its sheet."""
    return Section(name, lambda plan: plan.tables[name], sheet=partial(period_sheets.table_sheet, name), **drawn)


def _has_plan(plan: PeriodPlan) -> bool:
    return plan.cost is not None


PERIOD_SECTIONS: list[Section[PeriodPlan]] = [
    Section("summary", lambda _: True, period_summary.lines, period_summary.opening, period_summary.sheet),
    Section("orders", _has_plan, period_orders.release_now, sheet=partial(period_sheets.table_sheet, "orders")),
    Section("rounding", lambda plan: plan.rounding, period_orders.rounding),
    _period_table("shortages", shown=period_summary.shortages),
    Section("orders by period", period_orders.is_small, period_orders.grid),
    _period_table("load", shown=period_orders.machines, on_page=period_orders.load_gallery),
    Section("records", _has_plan, on_page=period_orders.stock_gallery, sheet=period_sheets.record_sheet),
    *map(_period_table, ("stages", "limits", "baselines")),
]


def _period_report(plan: PeriodPlan) -> Report[PeriodPlan]:
    footer = (
        '"Optimal" means proven cheapest over this horizon, for the stated demand and lead times. A machine\'s load is '
        "checked by period; the sequence within a period is left open."
    )
    title = f"Plan by period, from {plan.dates[0]}" if plan.dates else "Plan by period"
    return Report(plan, PERIOD_SECTIONS, title, footer, first_sheets=("summary", "orders", "records"))


REPORTS: dict[type, Callable[[Any], Report[Any]]] = {Result: _plan_report, PeriodPlan: _period_report}
"""By class of result. Each brings its own list of sections."""


def report_of(result: object) -> Report[Any]:
    return next(build(result) for kind, build in REPORTS.items() if isinstance(result, kind))
