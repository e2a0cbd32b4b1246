"""A plan on a grid of time. It may have thousands of stages, so its tables lead with what matters most."""

import math
from collections.abc import Iterator, Sequence

from lotwise.reports.stages import (
    bands_of,
    beyond_purchases,
    by_product,
    can_wait,
    cost_of,
    has_routings,
    purchases_aside,
    shown_lot,
)
from lotwise.reports.tables import SheetRows, TextTable, time_unit
from lotwise.system.numbers import rounded
from lotwise.system.plans.parts import ResultRow
from lotwise.system.plans.result import COST_PARTS, Result

from .columns import money_format, sheet_of, stage_table, titled, units_note
from .lots import TODAY, TODAY_COSTS, broken_today, compared_rows, off_grid_today
from .wording import WHOLE_PLAN, WORDING

LISTED_STAGES = 2500
"""The page then stays under a megabyte or so, and the workbook has the rest."""

_LEADERS = 15
_MOST_LINKS = 40
_APART = {"of which purchases": "purchase_cost", "of which backlog": "backlog_cost"}
_SPARE = ("peak stock", "average stock", "waiting cost", "of which waiting", "holding cost", "setup cost")


def _share(part: float, whole: float) -> str:
    return f"{100 * part / whole:.1f}%" if whole else "-"


def _noun(result: Result) -> str:
    return "stages" if has_routings(result) else "items"


def _names(result: Result) -> list[str]:
    """The columns that it takes to tell the stages apart."""
    if len(by_product(result)) == 1:
        return ["stage"]
    return ["product", "stage"] if has_routings(result) else ["product"]


def _most_rows(result: Result) -> int:
    return WHOLE_PLAN if len(result.tables.stages) <= WHOLE_PLAN else _LEADERS


def _with_shown_lot(result: Result, row: ResultRow) -> ResultRow:
    lot = shown_lot(result, row)
    started = {"start_quantity": row["start_quantity"] * lot / row["lot"]} if "start_quantity" in row else {}
    return row | {"lot": lot} | started


def bands(result: Result) -> Iterator[TextTable]:
    if len(result.tables.stages) > _LEADERS:
        yield band_table(result)


def band_table(result: Result) -> TextTable:
    stages, money, has_saving = result.tables.stages, money_format(result), result.today is not None
    parts = {title: key for title, key in _APART.items() if key in stages[0]}
    whole = sum(map(beyond_purchases, stages))

    def line(name: str, rows: Sequence[ResultRow]) -> list[str]:
        costs = [sum(map(cost_of, rows)), *(sum(row[key] for row in rows) for key in parts.values())]
        saving = [money(sum(row["saving"] or 0 for row in rows))] if has_saving else []
        return [name, f"{len(rows):,}", *map(money, costs), _share(sum(map(beyond_purchases, rows)), whole), *saving]

    header = ["cycle", _noun(result), "cost", *parts, "share", *(["saving"] if has_saving else [])]
    lines = [line(*band) for band in bands_of(stages)]
    note = "Shares are of the cost beyond purchases." if result.costs.purchases else ""
    return TextTable("By cycle", header, lines, total=line("total", stages), note=note, spare=tuple(parts))


def band_sheet(result: Result) -> SheetRows:
    records = [
        {"cycle": band.name, "stages": len(band.rows), "cost": math.fsum(map(cost_of, band.rows))}
        | {key: math.fsum(row[key] for row in band.rows) for key in _APART.values() if key in band.rows[0]}
        for band in bands_of(result.tables.stages)
    ]
    return sheet_of(result, records)


def plan(result: Result) -> Iterator[TextTable]:
    yield plan_table(result, _most_rows(result))


def whole_plan(result: Result) -> Iterator[TextTable]:
    if len(result.tables.stages) > WHOLE_PLAN:
        yield plan_table(result, LISTED_STAGES)


def plan_table(result: Result, most: int) -> TextTable:
    """The whole plan or, if it has more than `most` stages, the costliest."""
    stages = rows = result.tables.stages
    title, is_given, costs = "Plan", result.method == "evaluate", titled(*COST_PARTS)
    if result.costs.waiting:
        # Where it is a part of the holding cost, it stands beside that.
        before = titled("setup_cost", "holding_cost") if result.costs.includes_waiting else costs
        costs = before | {WORDING[result.kind].waiting_column: "waiting_cost"} | costs
    columns = {"cycle": "cycle", "lot" if is_given else "rounded lot": "lot", "start with": "start_quantity"}
    columns |= costs | titled("average_stock", "opening_stock" if can_wait(result) else "peak_stock")

    notes = [units_note(result.units, has_times=" " not in stages[0]["cycle"])]
    if not is_given:
        notes.append("Costs and stock are those of the exact lots, demand x cycle.")
    if len(stages) > most:
        rows = sorted(stages, key=beyond_purchases, reverse=True)[:most]
        title = f"The {most:,} costliest of {len(stages):,} {_noun(result)}"
        share = _share(sum(map(beyond_purchases, rows)), sum(map(beyond_purchases, stages)))
        aside = purchases_aside(result)
        notes.insert(0, f"These make {share} of the cost{aside}. --output plan.xlsx or plan.csv lists all.")
    rows, spare = [_with_shown_lot(result, row) for row in rows], (*_SPARE, "backlog cost", "purchase cost")
    return stage_table(result, title, rows, columns, notes, names=_names(result), spare=spare)


def stage_records(result: Result) -> list[ResultRow]:
    """What goes into the ERP system comes first, and the waiting beside the other costs."""
    first = ("product", "stage", "cycle", "rounded_lot", "lot", "setup_cost", "holding_cost", "waiting_cost")
    order = dict.fromkeys(key for key in (*first, *_APART.values()) if key in result.tables.stages[0])
    return [order | row for row in result.tables.stages]


def plan_sheet(result: Result) -> SheetRows:
    return sheet_of(result, stage_records(result), waiting_cost=WORDING[result.kind].waiting_column)


def today(result: Result) -> Iterator[TextTable]:
    """Every stage beside today or, in a large plan, those that save the most."""
    rows, title, most = compared_rows(result), TODAY, _most_rows(result)
    waiting = WORDING[result.kind].today_note if result.costs.waiting else ""
    notes = [off_grid_today(result), waiting, broken_today(result)]
    if len(rows) > most:
        if dearer := [row["saving"] for row in rows if row["saving"] < 0]:
            count = f"{len(dearer):,} of the {len(rows):,} {_noun(result)}"
            notes.insert(0, f"The cost rises at {count}, by {rounded(-sum(dearer))} in all: the lots work together.")
        rows, title = sorted(rows, key=lambda row: -row["saving"])[:most], f"The {most:,} largest savings"
    columns = {"lot today": "current_lot", "new lot": "lot", "new cycle": "cycle"} | TODAY_COSTS
    rows, spare = [_with_shown_lot(result, row) for row in rows], ("new cycle", "new cost", "cost today")
    yield stage_table(result, title, rows, columns, notes, names=_names(result), spare=spare)


def links(result: Result) -> Iterator[TextTable]:
    if len(result.tables.links) <= _MOST_LINKS:
        names = ["component", "parent", "stage"] if has_routings(result) else ["component", "parent"]
        columns = titled("usage", "flow", "ratio", "delay", "wait", "holding_cost", "waiting_cost")
        note = f"A ratio is the parent's cycle over the component's. Times are in {time_unit(result.units)}."
        yield stage_table(result, "Links", result.tables.links, columns, [note], names=names)._replace(total=None)


def link_sheet(result: Result) -> SheetRows:
    return sheet_of(result, result.tables.links)
