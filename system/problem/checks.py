"""Checks between fields: what no single value shows."""

import re
from collections.abc import Iterator, Sequence

from lotwise.system.errors import Fault, KeyPath, Speller, counted, listed
from lotwise.system.numbers import ROUNDING, typed

from . import routing
from .bill import Bill
from .cycle_grid import CycleGrid
from .parts import BomLine, Defaults, Limit, Product, Resource
from .routing import NO_SUCCESSOR, Settings
from .stand_ins import STAND_INS

_NEEDED_BY_MEASURE = {"stock_value": "unit_value", "space": "unit_space"}


def cross_faults(
    defaults: Defaults,
    products: Sequence[Product],
    limits: Sequence[Limit],
    bom: Sequence[BomLine],
    resources: Sequence[Resource],
    grid: CycleGrid | None,
) -> Iterator[Fault]:
    if not products:
        yield Fault("there are no products. Add one, with its demand and stages.", ("products",))
    yield from _repeats(products, ("products",), "product")
    yield from _repeats(limits, ("limits",), "limit")
    yield from _repeats(resources, ("resources",), "resource")
    yield from _unequal_lists(products)
    # A resource's machines and hours change what a rate can do, and a plan by period may be overloaded.
    must_keep_up = not resources and not any(product.demand_by_period for product in products)
    if defaults.rate is not None and defaults.time_per_piece is not None:
        yield Fault("rate and time_per_piece are both given. Keep one.", ("defaults", "rate"))
    stages: list[Settings] = []
    speller, bill = Speller(), Bill(products, bom)
    yield from bill.faults(speller)
    for number, (product, settings) in enumerate(zip(products, bill.rows(defaults, 1.0), strict=True)):
        if not product.stages:
            yield Fault("the product has no stages. Add at least one.", ("products", number, "stages"))
            continue
        stages += [row | {"product": product.name} for row in settings if limits]
        yield from _product_faults(product, settings, ("products", number, "stages"), grid, speller)
        for row, stage in enumerate(settings if must_keep_up else ()):
            yield from _slow_rate(stage, ("products", number, "stages", row, "rate"))
    matching = _Matching(stages)
    for number, limit in enumerate(limits):
        for field, text in _limit_faults(limit, matching, speller):
            yield Fault(text, ("limits", number, field))
        if bom and limit.measure == "lead_time":
            text = "lead_time is not defined across a bill of materials. Limit the cycles with max_cycle instead."
            yield Fault(text, ("limits", number, "measure"))


def _repeats(items: Sequence[Product | Limit | Resource], path: KeyPath, kind: str) -> Iterator[Fault]:
    seen = set()
    for number, item in enumerate(items):
        if item.name in seen:
            yield Fault(f"the {kind} name '{item.name}' is repeated. Give each its own.", (*path, number, "name"))
        seen.add(item.name)


def _unequal_lists(products: Sequence[Product]) -> Iterator[Fault]:
    lists: list[tuple[int, str, KeyPath]] = [
        (len(product.demand_by_period), product.name, ("products", p, "demand_by_period"))
        for p, product in enumerate(products)
        if product.demand_by_period
    ]
    lists += [
        (len(stage.receipts), product.name, ("products", p, "stages", s, "receipts"))
        for p, product in enumerate(products)
        for s, stage in enumerate(product.stages)
        if stage.receipts
    ]
    for count, _, path in lists:
        first_count, name, first_path = lists[0]
        if count != first_count:
            text = f"{path[-1]} has {counted(count, 'period')}, but the {first_path[-1]} of {name} has {first_count:,}."
            cure = "Give every list the same periods, with 0 where there is nothing."
            yield Fault(f"{text} {cure}", path, code="unequal-lists")


def _product_faults(
    product: Product, settings: list[Settings], path: KeyPath, grid: CycleGrid | None, speller: Speller
) -> Iterator[Fault]:
    successors = [row["feeds"] for row in settings]
    yield from _shape_faults(product, successors, path, speller)
    for row, stage in enumerate(product.stages):
        successor = None if successors[row] == NO_SUCCESSOR else settings[successors[row]]
        of_grid = _cycle_faults(settings[row], grid) if grid else _lot_faults(settings[row], successor)
        yield from _missing_costs(settings[row], (*path, row))
        for field, text in (*_stage_faults(settings[row]), *of_grid):
            yield Fault(text, (*path, row, field))
        if stage.rate is not None and stage.time_per_piece is not None:
            yield Fault("rate and time_per_piece are both given. Keep one.", (*path, row, "rate"))
        if successor is None and not stage.successor and stage.usage not in (None, 1):
            text = "the last stage has no successor for usage to refer to. Remove it, and give demand in its units."
            yield Fault(text, (*path, row, "usage"))


def _shape_faults(product: Product, successors: list[int], path: KeyPath, speller: Speller) -> Iterator[Fault]:
    stages = product.stages
    first = {stage.name: row for row, stage in reversed(list(enumerate(stages)))}
    for row, stage in enumerate(stages):
        twin = stages[first[stage.name]]
        if twin.successor and stage.successor and twin.successor != stage.successor:
            yield _several_successors([twin.successor, stage.successor], (*path, row, "name"))
        elif first[stage.name] != row:
            text = f"the stage name '{stage.name}' is repeated. Give each stage of a product its own."
            yield Fault(text, (*path, row, "name"))
        if stage.successor and stage.successor not in first:
            parts = [part.strip() for part in re.split("[,;|]", stage.successor)]
            if all(part in first for part in parts):
                yield _several_successors(parts, (*path, row, "successor"))
            else:
                text = f"unknown successor '{stage.successor}'. {speller.hint(stage.successor, first)}"
                yield Fault(text, (*path, row, "successor"))
    last = [row for row, stage in enumerate(stages) if successors[row] == NO_SUCCESSOR and not stage.successor]
    if len(last) > 1:
        names = listed(stages[row].name for row in last)
        count = "two" if len(last) == 2 else len(last)
        text = f"there are {count} last stages ({names}). Give all but one a successor."
        yield Fault(text, (*path, last[0], "successor"))
    stranded = set(range(len(stages))) - set(routing.last_to_first(successors))
    if stranded:
        visited: dict[int, int] = {}
        row = min(stranded)
        while row not in visited:
            visited[row] = len(visited)
            row = successors[row]
        loop = " -> ".join(stages[each].name for each in [*list(visited)[visited[row] :][:12], row])
        text = f"the successors form a cycle ({loop}). Leave the last stage's successor empty."
        yield Fault(text, (*path, row, "successor"))


def _several_successors(names: list[str], path: KeyPath) -> Fault:
    advice = "A stage can feed only one; make a shared part a product of its own, and name its uses in a bom."
    return Fault(f"this stage feeds two others, {' and '.join(names)}.", path, code="several-successors", advice=advice)


def _missing_costs(stage: Settings, path: KeyPath) -> Iterator[Fault]:
    if "setup_cost" not in stage:
        either = ", or a setup_time for the setup_rate" if "setup_rate" in stage else ""
        yield Fault(f"setup_cost is missing. Add it{either}; it may be 0.", (*path, "setup_cost"), code="no-setup-cost")
    if "holding_cost" not in stage:
        text = "holding_cost is missing. Add it, or give unit_value and holding_rate."
        yield Fault(text, (*path, "holding_cost"), code="no-holding-cost")


def _stage_faults(stage: Settings) -> Iterator[tuple[str, str]]:
    demand = stage["demand"] / (1 - stage["scrap"])
    if "price_breaks" in stage and "unit_value" not in stage:
        yield "price_breaks", "price_breaks have no base price. Give unit_value, the price below the first break."
    if "discount" in stage and "price_breaks" not in stage:
        yield "price_breaks", f"discount is {stage['discount']}, but there are no price_breaks. Add them, or remove it."
    if "transfer_batch" in stage and stage["start"] != "earliest":
        text = f"transfer_batch lets goods move on during the run, but start is {stage['start']}."
        yield "transfer_batch", f"{text} Remove it, or use the start earliest."
    if not 1e-100 < demand < 1e100:
        yield "usage", f"the usages on the way to the last stage make this stage's demand {demand:g}. Check them."


def _slow_rate(stage: Settings, path: KeyPath) -> Iterator[Fault]:
    demand = stage["demand"] / (1 - stage["scrap"])
    if demand < 1e100 and stage.get("rate", demand) < demand * (1 - ROUNDING):
        needed = f"{typed(demand)} with its scrap" if stage["scrap"] else typed(demand)
        text = f"rate {typed(stage['rate'])} is below the demand of {needed}, so this stage can never keep up."
        yield Fault(f"{text} Raise the rate, or check that both are in the same units.", path)


def _bounds_of(stage: Settings) -> tuple[str, str]:
    """The field that caps a stage's lot, and its bounds in words."""
    cap = "max_lot" if routing.largest_lot(stage) == stage.get("max_lot") else "max_cycle"
    return cap, " and ".join(f"{field} {typed(stage[field])}" for field in ("min_lot", cap) if stage.get(field))


def _cycle_faults(stage: Settings, grid: CycleGrid) -> Iterator[tuple[str, str]]:
    largest = routing.largest_lot(stage)
    if largest is None or stage["demand"] <= STAND_INS["demand"]:
        return
    cycles = stage.get("min_lot", 0) / stage["demand"], largest / stage["demand"]
    least, most = cycles if grid.is_free else grid.steps_between(*cycles)
    if most < least * (1 - ROUNDING):
        cap, bounds = _bounds_of(stage)
        kind = (
            ""
            if grid.is_free
            else f" of {'1, 2, 4, ...' if grid.is_power_of_two else 'whole'} steps of {typed(grid.step)}"
        )
        yield cap, f"no cycle{kind} meets {bounds} at a demand of {typed(stage['demand'])}. Widen these bounds."


def _lot_faults(stage: Settings, successor: Settings | None) -> Iterator[tuple[str, str]]:
    step = stage["step"]
    least, most = routing.grid_of(step, stage.get("min_lot"), routing.largest_lot(stage))
    if most is not None and most < least:
        cap = _bounds_of(stage)[0]
        span = f"min_lot {typed(stage.get('min_lot') or step)} and {cap} {typed(stage[cap])}"
        if cap == "max_lot" or stage["demand"] > STAND_INS["demand"]:
            yield cap, f"the lot grid is empty: no multiple of lot_step {typed(step)} lies between {span}. Widen it."
    elif (most or least) > 10**15:
        yield "lot_step", f"lot_step {typed(step)} gives more than 1e15 steps to a lot. Use a larger step."
    elif successor and not routing.is_countable(stage, successor):
        yield "lot_step", "lot_step and usage have too many digits to be matched with the successor's. Round them."


class _Matching:
    """The stages, indexed by the values of a limit's three filters."""

    def __init__(self, stages: list[Settings]) -> None:
        self.stages = stages
        self._indexes: dict[str, dict[str, list[Settings]]] = {}

    def by(self, key: str) -> dict[str, list[Settings]]:
        if key not in self._indexes:
            index = self._indexes[key] = {}
            for stage in self.stages:
                if key in stage:
                    index.setdefault(stage[key], []).append(stage)
        return self._indexes[key]


def _limit_faults(limit: Limit, matching: _Matching, speller: Speller) -> Iterator[tuple[str, str]]:
    if limit.min is None and limit.max is None:
        yield "max", "the limit has neither max nor min. Give at least one."
    if limit.min is not None and limit.max is not None and limit.min > limit.max:
        yield "min", f"min {typed(limit.min)} is above max {typed(limit.max)}. Swap or correct them."
    if limit.measure == "lead_time" and limit.min is not None:
        yield "min", "a lead_time limit takes max only. Remove min."
    if limit.measure == "lead_time" and (limit.stage or limit.resource):
        yield "stage", "lead_time belongs to a whole product. Filter it by product, not by stage or resource."
    stages = matching.stages
    for field, key in (("product", "product"), ("stage", "name"), ("resource", "resource")):
        wanted = getattr(limit, field)
        if wanted is None:
            continue
        known = matching.by(key)
        if wanted not in known:
            advice = speller.hint(wanted, known) if known else f"No stage has a {field}; add one."
            yield field, f"the filter {field} '{wanted}' matches nothing. {advice}"
            return
        stages = known[wanted] if stages is matching.stages else [s for s in stages if s.get(key) == wanted]
        if not stages:
            yield field, "no stage matches all of the limit's filters at once. Remove or correct one."
    needed = _NEEDED_BY_MEASURE.get(limit.measure)
    lacking = dict.fromkeys(stage["name"] for stage in stages if needed and needed not in stage)
    if lacking:
        yield "measure", f"{limit.measure} needs {needed}, which is missing on {listed(lacking)}. Add it, or filter."
