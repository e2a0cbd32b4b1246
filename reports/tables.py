"""A result's tables as text, the same in the terminal and on the page."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from lotwise.system.numbers import rounded
from lotwise.system.plans.result import COST_PARTS, Result, Row

Cell = Callable[[Row], str]

TODAY = "Compared with today"
TODAY_COSTS = {"cost today": "current_cost", "new cost": "cost", "saving": "saving"}

_MOST_TERMS = 40


class Table(NamedTuple):
    """The first `names` columns hold text, and the rest figures."""

    title: str
    header: list[str]
    rows: list[list[str]]
    names: int = 1
    total: list[str] | None = None
    note: str = ""
    spare: tuple[str, ...] = ()
    """The columns that a narrow terminal may leave out, in that order."""


def visible(text: object) -> str:
    """Text as typed, but with control characters spelt out, so that a name cannot steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], str(text))


def lot_text(lot: float | None) -> str:
    """In full, unless scrap has given it endless decimals."""
    text = rounded(lot, 12)
    if lot is None or len(text.partition(".")[2]) <= 3:
        return text
    return f"{lot:,.2f}" if lot >= 10 else rounded(lot, 6)


def by_product(result: Result) -> dict[str, list[Row]]:
    products: dict[str, list[Row]] = {}
    for row in result._stages:
        products.setdefault(row["product"], []).append(row)
    return products


def stage_labels(result: Result) -> list[str]:
    if result._links and len(by_product(result)) == len(result._stages):
        return [row["product"] for row in result._stages]
    several = len(by_product(result)) > 1
    return [f"{row['product']}/{row['stage']}" if several else row["stage"] for row in result._stages]


def cost_of(row: Row) -> float:
    return float(sum(row.get(key, 0) for key in COST_PARTS))


def beyond_purchases(row: Row) -> float:
    """The cost by which stages are ranked and drawn. Purchases would dwarf it, and lots change them little."""
    return float(sum(row.get(key, 0) for key in COST_PARTS if key != "purchase_cost"))


def purchases_aside(result: Result) -> str:
    return " beyond purchases" * bool(result.purchase_cost)


def cost_columns(result: Result) -> dict[str, str]:
    """The titles and keys of the costs that add up to a stage's."""
    return {key.replace("_", " "): key for key in COST_PARTS if key in result._stages[0]}


def time_unit(result: Result) -> str:
    return f"{result.units['time']}s" if "time" in result.units else "time units"


def cost_unit(result: Result) -> str:
    return f"{result.units.get('currency', 'cost')} per {result.units.get('time', 'time unit')}"


def figure_cell(key: str) -> Cell:
    return lambda row: rounded(row[key])


def cost_cell(key: str, result: Result) -> Cell:
    """Costs share their decimals, so that a column lines up."""
    largest = max(map(beyond_purchases, result._stages))
    if not 1e-3 <= largest < 1e9:
        return figure_cell(key)
    decimals = 2 if largest >= 1 else 4 if largest >= 0.1 else 6
    return lambda row: "-" if row[key] is None else f"{round(row[key], decimals) + 0:,.{decimals}f}"


def _names(rows: Sequence[Row]) -> list[str]:
    return ["product", "stage"] if rows[0]["product"] != rows[-1]["product"] else ["stage"]


def stage_table(
    title: str, names: list[str], rows: Sequence[Row], columns: dict[str, Cell], summed: dict[str, str], note: str
) -> Table:
    total = {key: sum(row[key] or 0 for row in rows) for key in summed.values()}
    last = [cell(total) if name in summed else "" for name, cell in columns.items()]
    return Table(
        title,
        [*names, *columns],
        [[*(visible(row[name]) for name in names), *(cell(row) for cell in columns.values())] for row in rows],
        len(names),
        ["total", *[""] * (len(names) - 1), *last] if summed else None,
        note,
    )


def units_note(result: Result, has_times: bool = True) -> str:
    costs = f"in {cost_unit(result)}" if "currency" in result.units else cost_unit(result).removeprefix("cost ")
    note = f"Cycles are in {time_unit(result)}; costs are {costs}." if has_times else f"Costs are {costs}."
    return note + (f" Lots and stock are in {result.units['quantity']}." if "quantity" in result.units else "")


def plan_table(result: Result) -> Table:
    costs = cost_columns(result)
    columns: dict[str, Cell] = {
        "lot": lambda row: lot_text(row["lot"]),
        "start with": lambda row: lot_text(row["start_quantity"]),
        "ratio": lambda row: row["ratio"],
        "cycle": figure_cell("cycle_time"),
        **{name: cost_cell(key, result) for name, key in costs.items()},
        "average stock": figure_cell("average_stock"),
        "peak stock": figure_cell("peak_stock"),
    }
    if "start_quantity" not in result._stages[0]:
        del columns["start with"]
    table = stage_table("Plan", _names(result._stages), result._stages, columns, costs, units_note(result))
    is_wide = "purchase cost" in costs or "backlog cost" in costs
    return table._replace(spare=("peak stock", "average stock", "cycle")) if is_wide else table


def _rows_with_terms(result: Result) -> list[Row]:
    return [
        row | {"decided by": row.get("decided_by") or "-"}
        for row in result._stages
        if row.get("decided_by") or row.get("price") is not None or row.get("average_backlog")
    ]


def terms_table(result: Result) -> Table:
    """The stages with price breaks or backlog, and those whose lot a shelf life decides."""
    rows, columns, notes = _rows_with_terms(result), dict[str, Cell](), []
    names = [*_names(result._stages), *["decided by"] * any(row.get("decided_by") for row in rows)]
    if "price" in rows[0]:
        columns["price"] = lambda row: rounded(row["price"], 6)
        notes.append("The price is the average of a lot's pieces.")
    if "age" in rows[0]:
        columns["age"] = figure_cell("age")
        notes.append(f"The age is the longest that a piece stays, in {time_unit(result)}.")
    if "average_backlog" in rows[0]:
        columns["average backlog"] = figure_cell("average_backlog")
        notes.append("Backlog is demand that waits.")
    if len(rows) > _MOST_TERMS:
        notes.append(f"These are {_MOST_TERMS} of {len(rows):,} stages. --output plan.xlsx lists all.")
        rows = sorted(rows, key=lambda row: (not row.get("decided_by"), -cost_of(row)))[:_MOST_TERMS]
    *others, last = (name.removeprefix("average ") for name in columns)
    title = f"{', '.join(others)} and {last}" if others else last
    return stage_table(title.capitalize(), names, rows, columns, {}, " ".join(notes))


def compared_rows(result: Result) -> list[Row]:
    return [row | {"cost": cost_of(row)} for row in result._stages if row["current_lot"] is not None]


def broken_today(broken: Sequence[str]) -> str:
    more = f" And {len(broken) - 3:,} more." if len(broken) > 3 else ""
    return visible(f"Today's lots break rules that the plan keeps: {' '.join(broken[:3])}{more}") if broken else ""


def today_table(result: Result) -> Table:
    rows = compared_rows(result)
    columns: dict[str, Cell] = {
        "lot today": lambda row: lot_text(row["current_lot"]),
        "new lot": lambda row: lot_text(row["lot"]),
    }
    columns |= {name: cost_cell(key, result) for name, key in TODAY_COSTS.items()}
    return stage_table(TODAY, _names(rows), rows, columns, TODAY_COSTS, broken_today(result.current_violations))


def range_table(result: Result) -> Table:
    keys = {"lowest": "lot_low", "best": "lot", "highest": "lot_high"}
    columns: dict[str, Cell] = {name: lambda row, key=key: lot_text(row[key]) for name, key in keys.items()}  # type: ignore[misc]
    title = f"Lots within {rounded(100 * (result.within or 0))}% of the least cost{purchases_aside(result)}"
    return stage_table(
        title, _names(result._stages), result._stages, columns, {}, "One stage at a time; the other stages adapt."
    )


def timetable_table(result: Result, rows: Sequence[Row]) -> Table:
    keys = {"first start": "start_offset", "setup": "setup_time", "run": "run_time", "repeats every": "cycle_time"}
    columns = {name: figure_cell(key) for name, key in keys.items()}
    return stage_table("Timetable", _names(rows), rows, columns, {}, f"Times are in {time_unit(result)}.")


def limit_table(result: Result) -> Table:
    keys = {"value": "value", "min": "min", "max": "max", "slack": "slack", "LP shadow price": "shadow_price"}
    keys = {name: key for name, key in keys.items() if any(row[key] is not None for row in result._limits)}
    rows = [
        [visible(row["name"]), row["measure"], *(rounded(row[key], 5) for key in keys.values())]
        for row in result._limits
    ]
    note = "The LP shadow price is what one more unit of a limit saves in the LP bound; real plans move in steps."
    return Table("Limits", ["limit", "measure", *keys], rows, 2, note=note if "LP shadow price" in keys else "")


def alternative_table(result: Result) -> Table:
    purchases = result.purchase_cost or 0
    least = result.alternatives[0]["cost"] - purchases
    names, lots = stage_labels(result), result.lots
    rows = []
    for plan in result.alternatives:
        changes = [
            f"{name} {lot_text(lot)}" for name, lot, was in zip(names, plan["lots"], lots, strict=True) if lot != was
        ]
        text = "; ".join(changes[:6]) + (f"; {len(changes) - 6} more" if len(changes) > 6 else "")
        extra = f"+{rounded(100 * ((plan['cost'] - purchases) / least - 1), 2)}%" if least else ""
        rows.append([str(plan["rank"]), visible(text) or "the plan above", rounded(plan["cost"], 8), extra])
    note = "The extra is a share of the best plan's cost beyond purchases." * bool(purchases)
    return Table("The best plans", ["rank", "lots that differ", "cost", "extra"], rows, 2, note=note)


def further_tables(result: Result) -> list[Table]:
    """Prices and ages, ranges, limits and alternatives, where the result has them."""
    wanted = (
        (terms_table, _rows_with_terms(result)),
        (range_table, result.within is not None),
        (limit_table, result._limits),
        (alternative_table, result.alternatives),
    )
    return [make(result) for make, condition in wanted if condition]


def tables_of(result: Result) -> list[Table]:
    """Every table that the result has figures for, where lots count pieces."""
    wanted = ((plan_table, result._stages), (today_table, result.current_cost is not None))
    return [make(result) for make, condition in wanted if condition] + further_tables(result)
