"""Prices and ages, ranges, limits and alternatives, which any kind of plan may have."""

from collections.abc import Iterator

from lotwise.reports.stages import cost_of, purchases_aside, stage_labels
from lotwise.reports.tables import SheetRows, TextTable, cost_unit, lot_text, time_unit, visible
from lotwise.system.numbers import rounded
from lotwise.system.plans.parts import COST_DIGITS, ResultRow
from lotwise.system.plans.result import Result

from .columns import name_columns, sheet_of, stage_table, titled

_MOST_TERMS = 40
_TERMS = {
    "price": "The price is the average of a lot's pieces.",
    "age": "The age is the longest that a piece stays, in {time}.",
    "average_backlog": "Backlog is demand that waits.",
}


def stages_with_terms(result: Result) -> list[ResultRow]:
    return [
        row | {"decided by": row.get("decided_by") or "-"}
        for row in result.tables.stages
        if row.get("decided_by") or row.get("price") is not None or row.get("average_backlog")
    ]


def terms(result: Result) -> Iterator[TextTable]:
    """The stages with price breaks or backlog, and those whose lot a shelf life decides."""
    rows, names = stages_with_terms(result), name_columns(result.tables.stages)
    if any(row.get("decided_by") for row in rows):
        names.append("decided by")
    keys = [key for key in _TERMS if key in rows[0]]
    notes = [_TERMS[key].format(time=time_unit(result.units)) for key in keys]
    if len(rows) > _MOST_TERMS:
        notes.append(f"These are {_MOST_TERMS} of {len(rows):,} stages. --output plan.xlsx lists all.")
        rows = sorted(rows, key=lambda row: (not row.get("decided_by"), -cost_of(row)))[:_MOST_TERMS]
    *others, last = (key.removeprefix("average_") for key in keys)
    title = f"{', '.join(others)} and {last}" if others else last
    yield stage_table(result, title.capitalize(), rows, titled(*keys), notes, names=names)


def ranges(result: Result) -> Iterator[TextTable]:
    columns = {"lowest": "lot_low", "best": "lot", "highest": "lot_high"}
    title = f"Lots within {rounded(100 * (result.within or 0))}% of the least cost{purchases_aside(result)}"
    yield stage_table(result, title, result.tables.stages, columns, ["One stage at a time; the other stages adapt."])


def limits(result: Result) -> Iterator[TextTable]:
    keys = {"value": "value", "min": "min", "max": "max", "slack": "slack", "LP shadow price": "shadow_price"}
    keys = {name: key for name, key in keys.items() if any(row[key] is not None for row in result.tables.limits)}
    rows = [
        [visible(row["name"]), row["measure"], *(rounded(row[key], 5) for key in keys.values())]
        for row in result.tables.limits
    ]
    note = "The LP shadow price is what one more unit of a limit saves in the LP bound; real plans move in steps."
    yield TextTable("Limits", ["limit", "measure", *keys], rows, 2, note=note if "LP shadow price" in keys else "")


def limit_sheet(result: Result) -> SheetRows:
    return sheet_of(result, result.tables.limits)


def alternatives(result: Result) -> Iterator[TextTable]:
    purchases = result.costs.purchases or 0
    least = result.alternatives[0]["cost"] - purchases
    names, lots = stage_labels(result), result.lots
    rows = []
    for plan in result.alternatives:
        changes = [
            f"{name} {lot_text(lot)}" for name, lot, was in zip(names, plan["lots"], lots, strict=True) if lot != was
        ]
        text = "; ".join(changes[:6]) + (f"; {len(changes) - 6} more" if len(changes) > 6 else "")
        extra = f"+{rounded(100 * ((plan['cost'] - purchases) / least - 1), 2)}%" if least else ""
        rows.append([str(plan["rank"]), visible(text) or "the plan above", rounded(plan["cost"], COST_DIGITS), extra])
    note = "The extra is a share of the best plan's cost beyond purchases." if purchases else ""
    yield TextTable("The best plans", ["rank", "lots that differ", "cost", "extra"], rows, 2, note=note)


def alternative_sheet(result: Result) -> SheetRows:
    plans, stages = result.alternatives, result.tables.stages
    return [
        ["product", "stage", *(f"plan {plan['rank']}" for plan in plans)],
        ["all", cost_unit(result.units), *(plan["cost"] for plan in plans)],
        *([row["product"], row["stage"], *(plan["lots"][at] for plan in plans)] for at, row in enumerate(stages)),
    ]
