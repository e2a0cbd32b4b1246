"""Add safety stocks and reorder points to a result. They change no lot, and their cost comes on top."""

from dataclasses import replace

import numpy as np

from lotwise.system.plans.result import Result
from lotwise.system.plant.plant import Plant
from lotwise.system.plant.safety import buffers_of
from lotwise.system.problem.problem import Problem


def with_safety_stock(result: Result, problem: Problem, plant: Plant) -> Result:
    lead_time, safety_stock, warnings = buffers_of(problem, plant)
    result = replace(result, warnings=[*result.warnings, *warnings])
    has_figures = ~(np.isnan(lead_time) & np.isnan(safety_stock))
    if not has_figures.any():
        return result
    held = np.nan_to_num(safety_stock)
    reorder_point = plant.demand * np.nan_to_num(lead_time) + held
    rows = [
        row | {"safety_stock": stock if is_known else None, "reorder_point": point if is_known else None}
        for row, stock, point, is_known in zip(
            result.tables.stages, held.tolist(), reorder_point.tolist(), has_figures, strict=True
        )
    ]
    prices = np.array([row.get("price") or 0 for row in rows])
    cost = float(held @ plant.holding_cost_at(np.arange(len(plant)), prices))
    return replace(result, _stages=rows, safety_cost=cost)
