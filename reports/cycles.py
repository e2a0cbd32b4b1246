"""The tables of a plan on a grid of time. It may have thousands of stages, so they lead with what matters most."""

import math
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

from lotwise.system.notes import OFF_GRID
from lotwise.system.numbers import rounded
from lotwise.system.plans.result import Result, Row

from . import tables
from .tables import Cell, Table, beyond_purchases, cost_cell, cost_of, figure_cell, lot_text, stage_table, visible

WHOLE_PLAN = 60
"""Up to this many stages, a screen or two, the plan is shown whole and in its own order."""

_LEADERS = 15
_MOST_BANDS = 12
_APART = {"purchases": "purchase_cost", "backlog": "backlog_cost"}


class Band(NamedTuple):
    """The stages that share a cycle or, where there are too many cycles to list, a range of them."""

    name: str
    rows: list[Row]


def has_cycles(result: Result) -> bool:
    return bool(result._stages) and "cycle" in result._stages[0]


def shown_lot(result: Result, row: Row) -> float:
    """The lot to enter in an ERP system. Lots that the user gave stay as given."""
    return float(row["lot"] if result.method == "evaluate" else row.get("rounded_lot") or row["lot"])


def step_text(result: Result) -> str | None:
    """The step in the same words as the cycles."""
    if result.cycle_step is None or not has_cycles(result):
        return None
    shortest = min(result._stages, key=lambda row: row["cycle_time"])
    figure, _, unit = shortest["cycle"].partition(" ")
    unit, step = unit.removesuffix("s"), result.cycle_step
    if unit not in ("", result.units.get("time")):  # a result has no calendar, so the words give the scale
        step *= float(figure.replace(",", "")) / shortest["cycle_time"]
    text = rounded(step, 3)
    return f"{text} {unit}{'s' * (text != '1')}" if unit else text


def bands_of(rows: Sequence[Row]) -> list[Band]:
    """From the shortest cycles to the longest. Ranges are equally wide on a log scale."""
    ordered = sorted(rows, key=lambda row: row["cycle_time"])
    shortest, longest = ordered[0]["cycle_time"], ordered[-1]["cycle_time"]
    are_few = len({row["cycle"] for row in rows}) <= _MOST_BANDS
    octaves = max(1, math.ceil(math.log2(2 * longest / shortest) / _MOST_BANDS))

    def band(row: Row) -> object:
        return row["cycle"] if are_few else math.floor(math.log2(row["cycle_time"] / shortest) / octaves + 1e-9)

    def name(first: str, last: str) -> str:
        return last if first == last else f"{first.partition(' ')[0]} to {last}"

    groups = (list(group) for _, group in groupby(ordered, band))
    return [Band(name(group[0]["cycle"], group[-1]["cycle"]), group) for group in groups]


def today_remarks(result: Result) -> tuple[str, list[str]]:
    """A remark if today's lots are off the grid, which is no fault of theirs; and the rules that they do break."""
    broken = [each for each in result.current_violations if OFF_GRID not in each]
    remark = "As is usual, today's lots do not follow the plan's grid of cycles. They are costed as they are."
    return remark * (len(broken) < len(result.current_violations)), broken


def _share(part: float, whole: float) -> str:
    return f"{100 * part / whole:.1f}%" if whole else "-"


def _has_routings(result: Result) -> bool:
    return len(tables.by_product(result)) < len(result._stages)


def _noun(result: Result) -> str:
    return "stages" if _has_routings(result) else "items"


def _names(result: Result) -> list[str]:
    """The columns that it takes to tell the stages apart."""
    if len(tables.by_product(result)) == 1:
        return ["stage"]
    return ["product", "stage"] if _has_routings(result) else ["product"]


def _leaders(rows: Sequence[Row], weight: Callable[[Row], float], most: int) -> list[Row]:
    return sorted(rows, key=weight, reverse=True)[:most]


def band_table(result: Result) -> Table:
    money, whole = cost_cell("cost", result), sum(map(beyond_purchases, result._stages))
    has_saving = result.current_cost is not None
    parts = {f"of which {name}": key for name, key in _APART.items() if key in result._stages[0]}

    def line(name: str, rows: Sequence[Row]) -> list[str]:
        costs = [sum(map(cost_of, rows)), *(sum(row[key] for row in rows) for key in parts.values())]
        share = _share(sum(map(beyond_purchases, rows)), whole)
        saving = [money({"cost": sum(row["saving"] or 0 for row in rows)})] if has_saving else []
        return [name, f"{len(rows):,}", *(money({"cost": cost}) for cost in costs), share, *saving]

    header = ["cycle", _noun(result), "cost", *parts, "share", *["saving"] * has_saving]
    lines = [line(*band) for band in bands_of(result._stages)]
    note = "Shares are of the cost beyond purchases." * bool(result.purchase_cost)
    return Table("By cycle", header, lines, total=line("total", result._stages), note=note, spare=tuple(parts))


def plan_table(result: Result, most: int) -> Table:
    """The whole plan or, if it has more than `max_steps` stages, the costliest."""
    rows, title, first = result._stages, "Plan", result._stages[0]
    is_given = result.method == "evaluate"
    costs = tables.cost_columns(result)
    if result.waiting_cost and result.repeat:  # beside the holding cost, of which it is a part
        costs = {"setup cost": "setup_cost", "holding cost": "holding_cost", "of which waiting": "waiting_cost"} | costs
    elif result.waiting_cost:
        costs["waiting cost"] = "waiting_cost"
    columns: dict[str, Cell] = {
        "cycle": lambda row: row["cycle"],
        "lot" if is_given else "rounded lot": lambda row: lot_text(shown_lot(result, row)),
    }
    if "start_quantity" in first:
        columns["start with"] = lambda row: lot_text(row["start_quantity"] * shown_lot(result, row) / row["lot"])
    columns |= {name: cost_cell(key, result) for name, key in costs.items()}
    stocks = ["average_stock", "opening_stock" if result._links or result.repeat else "peak_stock"]
    columns |= {key.replace("_", " "): figure_cell(key) for key in stocks if key in first}

    notes = [tables.units_note(result, has_times=" " not in first["cycle"])]
    if not is_given:
        notes.append("Costs and stock are those of the exact lots, demand x cycle.")
    if len(rows) > most:
        rows = _leaders(rows, beyond_purchases, most)
        title = f"The {most:,} costliest of {len(result._stages):,} {_noun(result)}"
        share = _share(sum(map(beyond_purchases, rows)), sum(map(beyond_purchases, result._stages)))
        aside = tables.purchases_aside(result)
        notes.insert(0, f"These make {share} of the cost{aside}. --output plan.xlsx or plan.csv lists all.")
    table = stage_table(title, _names(result), rows, columns, costs, " ".join(notes))
    spare = ("peak stock", "average stock", "waiting cost", "of which waiting", "holding cost", "setup cost")
    return table._replace(spare=(*spare, "backlog cost", "purchase cost"))


def today_table(result: Result, most: int) -> Table:
    """Every stage beside today or, if there are more than `max_steps`, those that save the most."""
    rows, title = tables.compared_rows(result), tables.TODAY
    columns: dict[str, Cell] = {
        "lot today": lambda row: lot_text(row["current_lot"]),
        "new lot": lambda row: lot_text(shown_lot(result, row)),
        "new cycle": lambda row: row["cycle"],
    }
    columns |= {name: cost_cell(key, result) for name, key in tables.TODAY_COSTS.items()}
    remark, broken = today_remarks(result)
    waiting = "Today's cost leaves out waiting and clashes." if result.repeat else "Both costs leave out waiting."
    notes = [remark, waiting * bool(result.waiting_cost), tables.broken_today(broken)]
    if len(rows) > most:
        if dearer := [row["saving"] for row in rows if row["saving"] < 0]:
            count = f"{len(dearer):,} of the {len(rows):,} {_noun(result)}"
            notes.insert(0, f"The cost rises at {count}, by {rounded(-sum(dearer))} in all: the lots work together.")
        rows, title = _leaders(rows, lambda row: row["saving"], most), f"The {most:,} largest savings"
    table = stage_table(title, _names(result), rows, columns, tables.TODAY_COSTS, " ".join(filter(None, notes)))
    return table._replace(spare=("new cycle", "new cost", "cost today"))


def link_table(result: Result) -> Table:
    names = ["component", "parent", *["stage"] * _has_routings(result)]
    columns: dict[str, Cell] = {key: figure_cell(key) for key in ("usage", "flow")}
    columns |= {"ratio": lambda row: visible(row["ratio"])} | {key: figure_cell(key) for key in ("delay", "wait")}
    columns |= {key.replace("_", " "): cost_cell(key, result) for key in ("holding_cost", "waiting_cost")}
    note = f"A ratio is the parent's cycle over the component's. Times are in {tables.time_unit(result)}."
    return stage_table("Links", names, result._links, columns, {}, note)


def leading_tables(result: Result) -> list[Table]:
    """What to read first, whatever the size of the plan."""
    count = len(result._stages)
    most = count if count <= WHOLE_PLAN else _LEADERS
    leading = [band_table(result)] if count > _LEADERS else []
    leading.append(plan_table(result, most))
    if result.current_cost is not None:
        leading.append(today_table(result, most))
    return leading + tables.further_tables(result)
