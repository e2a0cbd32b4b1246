"""What tables and pictures both ask of a result's rows."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from lotwise.system.plans.parts import ResultRow
from lotwise.system.plans.result import COST_PARTS, Result
from lotwise.system.plans.rows import duration_text

_MOST_BANDS = 12


class Band(NamedTuple):
    """The stages that share a cycle or, where there are too many cycles to list, a range of them."""

    name: str
    rows: list[ResultRow]


def by_product(result: Result) -> dict[str, list[ResultRow]]:
    products: dict[str, list[ResultRow]] = {}
    for row in result.tables.stages:
        products.setdefault(row["product"], []).append(row)
    return products


def has_routings(result: Result) -> bool:
    return len(by_product(result)) < len(result.tables.stages)


def can_wait(result: Result) -> bool:
    """Whether goods may wait beyond a link's least delay, and stores need opening stock."""
    return bool(result.tables.links) or result.costs.includes_waiting


def stage_labels(result: Result) -> list[str]:
    if result.tables.links and not has_routings(result):
        return [row["product"] for row in result.tables.stages]
    several = len(by_product(result)) > 1
    return [f"{row['product']}/{row['stage']}" if several else row["stage"] for row in result.tables.stages]


def cost_of(row: ResultRow) -> float:
    return float(sum(row.get(key, 0) for key in COST_PARTS))


def beyond_purchases(row: ResultRow) -> float:
    """The cost by which stages are ranked and drawn. Purchases would dwarf it, and lots change them little."""
    return float(sum(row.get(key, 0) for key in COST_PARTS if key != "purchase_cost"))


def purchases_aside(result: Result) -> str:
    return " beyond purchases" if result.costs.purchases else ""


def shown_lot(result: Result, row: ResultRow) -> float:
    """The lot to enter in an ERP system. Lots that the user gave stay as given."""
    return float(row["lot"] if result.method == "evaluate" else row.get("rounded_lot") or row["lot"])


def step_text(result: Result) -> str | None:
    """The step in the same words as the cycles."""
    if result.cycle_step is None or result.kind == "lots":
        return None
    shortest = min(result.tables.stages, key=lambda row: row["cycle_time"])
    figure, _, unit = shortest["cycle"].partition(" ")
    unit, step = unit.removesuffix("s"), result.cycle_step
    if unit not in ("", result.units.get("time")):  # A result has no calendar, so a cycle's words give the scale.
        step *= float(figure.replace(",", "")) / shortest["cycle_time"]
    return duration_text(step, unit)


def bands_of(rows: Sequence[ResultRow]) -> list[Band]:
    """From the shortest cycles to the longest. Ranges are equally wide on a log scale."""
    ordered = sorted(rows, key=lambda row: row["cycle_time"])
    shortest, longest = ordered[0]["cycle_time"], ordered[-1]["cycle_time"]
    are_few = len({row["cycle"] for row in rows}) <= _MOST_BANDS
    octaves = max(1, math.ceil(math.log2(2 * longest / shortest) / _MOST_BANDS))

    def band(row: ResultRow) -> object:
        return row["cycle"] if are_few else math.floor(math.log2(row["cycle_time"] / shortest) / octaves + 1e-9)

    def name(first: str, last: str) -> str:
        return last if first == last else f"{first.partition(' ')[0]} to {last}"

    groups = (list(group) for _, group in groupby(ordered, band))
    return [Band(name(group[0]["cycle"], group[-1]["cycle"]), group) for group in groups]


def count_runs(result: Result) -> int:
    return sum(round((result.repeat or 0) / row["cycle_time"]) for row in result.tables.stages)


def repeat_text(result: Result) -> str:
    """In the same words as the cycles."""
    return str(max(result.tables.stages, key=lambda row: row["cycle_time"])["cycle"])


def busiest(result: Result, most: int) -> list[ResultRow]:
    """The machines with the highest loads, in their own order."""
    kept = {row["machine"] for row in sorted(result.tables.machines, key=lambda row: -row["load"])[:most]}
    return [row for row in result.tables.machines if row["machine"] in kept]
