from collections.abc import Sized
from dataclasses import asdict
from typing import Any

from lotwise.data.drafts import CYCLE_SETTINGS
from lotwise.data.records.table import Table as ReadTable
from lotwise.reports.tables import TextTable, visible
from lotwise.reports.terminal import print_table, print_text
from lotwise.system.errors import counted
from lotwise.system.numbers import rounded, typed
from lotwise.system.problem import routing
from lotwise.system.problem.bill import Bill, flow_of
from lotwise.system.problem.mean_demand import span_in_words, variability
from lotwise.system.problem.parts import Resource
from lotwise.system.problem.periods import demand_sd_of, period_count, period_length, period_starts
from lotwise.system.problem.problem import Problem, grid_of_cycles, holding_rate_factor, in_time_unit

from ._options import AsJson, Source
from ._output import print_json

_FIGURES = ("usage", "demand", "rate", "scrap", "setup_time", "setup_cost", "holding_cost", "current_lot")
_IF_GIVEN = ("transfer_batch", "shelf_life", "backlog_cost", "price_breaks", "discount")
_OF_STOCK = ("lead_time", "service_level", "safety_stock", "on_hand")
_PERIODS_SHOWN = 6


def run(source: Source, as_json: AsJson = False) -> int:
    """Show how a file is understood, without solving it."""
    tables: list[ReadTable] = []
    try:
        problem = source.read(tables)
    finally:  # the columns often explain why a file is refused
        for table in () if as_json else tables:
            print_table(_column_table(table))
    bill = Bill(problem.products, problem.bom or ())
    rows = bill.rows(problem.defaults, holding_rate_factor(problem))
    stages, products, bom, notes = _stages(problem, rows), _products(problem, rows), _bom(bill, rows), problem._notes
    if as_json:
        described = [{"source": table.place, "columns": [c._asdict() for c in table.readings()]} for table in tables]
        document = {"format": 1, "tables": described, "time_unit": problem.time_unit, "stages": stages}
        document |= {"products": products, "bom": bom} if bom else {}
        document |= {key: getattr(problem, key) for key in CYCLE_SETTINGS if getattr(problem, key)}
        document |= {"periods": _periods(problem)} if period_count(problem) else {}
        document |= {"resources": problem.to_dict()["resources"]} if problem.resources else {}
        document |= {"limits": problem.to_dict()["limits"], "warnings": notes.warnings, "questions": notes.questions}
        print_json(document | {"open_questions": list(map(asdict, problem.questions))})
        return 0
    print_table(_flow_table(problem, stages))
    if terms := _terms(stages):
        print_table(_table("Batches, shelf life, backlog and prices", terms, names=2))
    if stock := _having(stages, (*_OF_STOCK, "receipts")):
        print_table(_table("Lead times and stock", stock, names=2))
    if period_count(problem):
        print_table(_period_table(problem))
    if problem.resources:
        print_table(_table("Resources", _having(problem.to_dict()["resources"], tuple(Resource.model_fields)), names=1))
    if bom:
        print_table(_table("Demand", products, names=1))
        print_table(_table("Bill of materials", bom, names=3, note="Repeated lines are added up, with their scrap."))
    if cycles := _cycles_in_words(problem):
        print_text(f"\n{cycles}")
    counts: dict[str, Sized] = {"product": products, "stage": stages} | ({"bom line": bom} if bom else {})
    counts |= {"limit": problem.limits, "open question": notes.questions}
    print_text("\n" + ", ".join(counted(len(items), noun) for noun, items in counts.items()) + ".")
    return 0


def _column_table(table: ReadTable) -> TextTable:
    rows = [[visible(each.header), each.field or "not used", visible(each.unit or "")] for each in table.readings()]
    return TextTable(f"Columns of {table.place}", ["header", "read as", "unit"], rows, names=3)


def _stages(problem: Problem, by_product: list[list[routing.Settings]]) -> list[dict[str, Any]]:
    """Each stage with its successor, and its figures as they will be used."""
    stages = []
    for product, rows in zip(problem.products, by_product, strict=True):
        for row in rows:
            successor = None if row["feeds"] == routing.NO_SUCCESSOR else rows[row["feeds"]]["name"]
            names = {"product": product.name, "stage": row["name"], "successor": successor}
            figures = {key: None if row.get(key) == float("inf") else row.get(key) for key in _FIGURES}
            figures |= {key: row[key] for key in (*_IF_GIVEN, *_OF_STOCK) if key in row}
            figures |= {"receipts": sum(row["receipts"])} if "receipts" in row else {}
            if "price_breaks" in row:
                figures |= {"unit_value": row["unit_value"], "discount": row.get("discount", "all-units")}
            if successor is None and product.backlog_cost:
                figures["backlog_cost"] = product.backlog_cost
            stages.append(names | {"resource": row.get("resource")} | figures)
    return stages


def _terms(stages: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The stages that have any of the rarer fields. The prices begin with the base price."""
    rows = [dict(stage) for stage in stages if not stage.keys().isdisjoint(_IF_GIVEN)]
    for row in (row for row in rows if "price_breaks" in row):
        prices = [(0, row["unit_value"]), *row["price_breaks"]]
        row["price_breaks"] = "; ".join(f"{typed(lot)}: {typed(price)}" for lot, price in prices)
    return _having(rows, _IF_GIVEN)


def _having(rows: list[dict[str, Any]], fields: tuple[str, ...]) -> list[dict[str, Any]]:
    """The rows that have any of these fields, with the columns that any of them fills."""
    rows = [row for row in rows if not row.keys().isdisjoint(fields)]
    keys = [key for key in ("product", "stage", *fields) if any(key in row for row in rows)]
    return [{key: row.get(key, "") for key in keys} for row in rows]


def _periods(problem: Problem) -> dict[str, Any]:
    starts = period_starts(problem, period_count(problem))
    dated = [product for product in problem.products if product.demand_by_period]
    return {
        "period": problem.period or problem.time_unit,
        "length": period_length(problem),
        "count": period_count(problem),
        "starts": starts and list(map(str, starts)),
        "demand": {product.name: product.demand_by_period for product in dated},
        "demand_sd": {product.name: demand_sd_of(problem, product) for product in dated},
    }


def _period_table(problem: Problem) -> TextTable:
    """The first periods and the last, since those show where an export was cut."""
    count = period_count(problem)
    titles = list(map(str, period_starts(problem, count) or range(1, count + 1)))
    shown = [index for index in range(count) if index < _PERIODS_SHOWN - 2 or index >= count - 2]
    records = [
        {"product": product.name}
        | {titles[index]: demands[index] for index in shown}
        | {"total": sum(demands), "mean": sum(demands) / count}
        | {"variability": round(variability(demands), 2) if any(demands) else None}
        for product in problem.products
        if (demands := product.demand_by_period)
    ]
    note = f"{span_in_words(problem)}." + (" --json shows them all." if len(shown) < count else "")
    return _table("Demand by period", records, names=1, note=note)


def _products(problem: Problem, by_product: list[list[routing.Settings]]) -> list[dict[str, Any]]:
    """The whole demand is the product's own and all that its parents draw."""
    lasts = (next(row for row in rows if row["feeds"] == routing.NO_SUCCESSOR) for rows in by_product)
    return [
        {"product": product.name, "own_demand": product.demand, "whole_demand": last["demand"]}
        for product, last in zip(problem.products, lasts, strict=True)
    ]


def _bom(bill: Bill, by_product: list[list[routing.Settings]]) -> list[dict[str, Any]]:
    draws = [(draw, component) for component, own in bill.draws.items() for draw in own]
    return [
        {
            "parent": bill.products[draw.parent].name,
            "stage": by_product[draw.parent][draw.row]["name"],
            "component": bill.products[component].name,
            "usage": draw.usage,
            "flow": flow_of(draw, by_product[draw.parent]),
        }
        for draw, component in sorted(draws, key=lambda pair: (pair[0].parent, pair[0].row, pair[1]))
    ]


def _table(title: str, records: list[dict[str, Any]], names: int, note: str = "") -> TextTable:
    rows = [[visible(cell) if isinstance(cell, str) else rounded(cell) for cell in each.values()] for each in records]
    return TextTable(title, [key.replace("_", " ") for key in records[0]], rows, names, note=note)


def _cycles_in_words(problem: Problem) -> str:
    grid, unit = grid_of_cycles(problem), problem.cycle_unit or problem.time_unit
    if grid is None:
        return ""
    length = rounded(grid.step / in_time_unit(problem, unit) if unit else grid.step)
    if unit:
        length += f" {unit}" if length == "1" else f" {unit}s"
    step = "the best step" if grid.is_free else length
    return f"Cycles are {'1, 2, 4' if grid.is_power_of_two else '1, 2, 3'}, ... times {step}."


def _flow_table(problem: Problem, stages: list[dict[str, Any]]) -> TextTable:
    names = [key for key in ("product", "stage", "successor", "resource") if any(row[key] for row in stages)]
    figures = [key for key in _FIGURES if any(row[key] not in (None, 1 if key == "usage" else 0) for row in stages)]
    rows = [[*(visible(row[key] or "") for key in names), *(rounded(row[key]) for key in figures)] for row in stages]
    note = f"The time unit is the {problem.time_unit}." if problem.time_unit else "No time unit is named."
    return TextTable("Flow", [key.replace("_", " ") for key in (*names, *figures)], rows, len(names), note=note)
