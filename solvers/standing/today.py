"""Compare a plan with today's lots, and question an outcome that cannot be meant."""

import math
from dataclasses import replace

import numpy as np

from lotwise.system import time_units
from lotwise.system.errors import InputError, listed
from lotwise.system.notes import Notes
from lotwise.system.numbers import TOLERANCE, rounded
from lotwise.system.plans.given_lots import given_lots
from lotwise.system.plans.parts import ResultRow
from lotwise.system.plans.result import COST_PARTS, Result
from lotwise.system.plant.cost import COST
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.problem import Problem, years_in_time_unit

from .evaluation import costed, violations_of

_DOUBTFUL_SAVING = 0.9
"""Lots that are twenty times too large or too small cost ten times the optimum. Few plants run like that."""

_DOUBTFUL_YEARS = 10
"""A lot that lasts this long usually comes from a figure in the wrong unit."""


def with_today(result: Result, problem: Problem, plant: Plant) -> Result:
    unknown = np.flatnonzero(np.isnan(plant.current_lot)).tolist()
    if len(unknown) == len(plant) or result.cost is None:
        return result
    if plant.has_bom:  # A product's cost depends on its parents' lots, so no product can be left out.
        stages = np.arange(len(plant))
        compared = replace(plant, current_lot=np.where(np.isnan(plant.current_lot), result.lots, plant.current_lot))
    else:
        stages = np.flatnonzero(~np.isin(plant.owner, plant.owner[unknown]))
        compared = plant.select(stages)
    warnings = list(result.warnings)
    if unknown:
        instead = "takes this plan's lot there" if plant.has_bom else "leaves out the product"
        warnings.append(
            f"current_lot is missing for {listed(map(plant.label, unknown))}, so the comparison with today {instead}."
        )
    if not len(stages):
        return replace(result, warnings=warnings)
    today = costed(compared, given_lots(compared, None))
    blank: ResultRow = {"current_lot": None, "current_cost": None, "saving": None}
    rows = [row | blank for row in result.tables.stages]
    for stage, lot, cost in zip(stages.tolist(), today.sizes, today.measures[COST].tolist(), strict=True):
        row = rows[stage]
        row.update(current_lot=lot, current_cost=cost, saving=cost - sum(row.get(key, 0) for key in COST_PARTS))
    purchases = 0.0 if today.costs.price is None else float(today.costs.flow @ today.costs.price)
    saving = math.fsum(rows[stage]["saving"] for stage in stages)
    saving = 0.0 if abs(saving) <= TOLERANCE * result.cost else saving
    return replace(
        result,
        _stages=rows,
        current_cost=today.cost,
        current_purchase_cost=purchases if plant.has_breaks.any() else None,
        saving=saving,
        yearly_saving=_per_year(problem, saving),
        current_violations=violations_of(today, problem.limits if len(stages) == len(plant) else ()),
        warnings=warnings,
    )


def _per_year(problem: Problem, amount: float) -> float | None:
    """An amount per time unit as one per year, where the calendar allows it and it is not yearly already."""
    if problem.time_unit in (None, "year"):
        return None
    try:
        return amount / years_in_time_unit(problem)
    except InputError:
        return None


def plausibility_questions(result: Result, problem: Problem, plant: Plant) -> Notes:
    """Outcomes that usually come from a misread figure."""
    questions = []
    discounts = max(0, (result.current_purchase_cost or 0) - (result.purchase_cost or 0))
    saving = (result.saving or 0) - discounts
    today = (result.current_cost or 0) - (result.current_purchase_cost or 0)
    if saving > _DOUBTFUL_SAVING * today > 0:
        questions.append(
            f"A saving of {100 * saving / today:.1f}% is hard to believe. Check the units, and "
            "that current_lot holds today's lots. If it holds the pieces that a run time is for, give "
            '--column "HEADER=base_quantity".'
        )
    if problem.time_unit:
        years = np.array([row["cycle_time"] for row in result.tables.stages]) * time_units.rough_years(
            problem.time_unit
        )
        if long := np.flatnonzero(years > _DOUBTFUL_YEARS).tolist():
            questions.append(
                f"The lot of {listed(map(plant.label, long))} lasts for up to {rounded(years.max(), 2)} years. "
                "Check the units of demand, holding cost and setup time, or give max_lot."
            )
    batches = (stage.transfer_batch or 0 for product in problem.products for stage in product.stages)
    if large := [n for n, (batch, lot) in enumerate(zip(batches, result.lots, strict=True)) if batch > lot]:
        questions.append(
            f"The transfer_batch of {listed(map(plant.label, large))} is larger than the lot, so the wait for it is "
            'overstated. If whole lots move on, leave it out and give the start "lot-complete".'
        )
    return Notes(questions, questions)
