"""The exact model over all steps: it finds a timetable below some cost, or proves that there is none."""

from dataclasses import replace

import numpy as np

from lotwise.formulations.any_step_model import FASTEST, SLOWEST, AnyStepModel
from lotwise.formulations.matrix import assign, to_matrix
from lotwise.formulations.side_constraints import Row
from lotwise.solvers.backends import adapter
from lotwise.solvers.clock import Clock
from lotwise.solvers.networks.min_cut import cycles_below
from lotwise.solvers.task import Settings
from lotwise.system.numbers import ROUNDING, Array
from lotwise.system.plant.plant import Plant

from .cycle_ranges import MOST_BEYOND, narrowed
from .exact import Solution, completed
from .shop import Timetable


def solve(
    plant: Plant, limits: list[Row], around: Timetable, ideal: Timetable, cost: float, settings: Settings, clock: Clock
) -> Solution | None:
    """Look for a timetable below `cost`. `around` is the start if it fits, and `ideal` has the cheapest cycles.

    The bound is close only if no cheaper timetable comes back. None if the cycles that might be cheaper lie too far
    apart, as where a stage's setups are free and take no time.
    """
    assert plant.cycles is not None
    fitting, cheap = narrowed(plant, limits, *plant.cycle_bounds), cycles_below(plant, cost)
    holds_all = _is_empty(*fitting) or ((cheap[0] <= fitting[0]) & (fitting[1] <= cheap[1])).all()
    shortest, longest = narrowed(plant, limits, *cheap, cost)
    nothing_below = Solution(None, np.inf if holds_all else cost)
    if _is_empty(shortest, longest):
        return nothing_below
    usual = np.append(around.cycle, ideal.cycle)
    if longest.max() > MOST_BEYOND * usual.max() or shortest.min() < usual.min() / MOST_BEYOND:
        return None

    low = np.ceil(np.log2(shortest * SLOWEST / around.step) - ROUNDING).astype(np.int64)
    high = np.floor(np.log2(longest * FASTEST / around.step) + ROUNDING).astype(np.int64)
    lowest = int(low.min())
    step = around.step * 2.0**lowest
    paced = replace(plant.on_step(step), min_steps=1 << low - lowest, max_steps=1 << high - lowest)
    formulation = AnyStepModel(paced, (shortest, longest), limits, cost)

    matrix, variables = to_matrix(formulation.model, clock.check)
    formulation.take_order_of(1 << np.clip(around.level, low, high) - lowest, around.start, around.machine)
    start = completed(matrix, np.array([variable.value or 0.0 for variable in variables]), cost)
    answer = adapter.solve(matrix, settings._replace(gap=settings.gap / 2), clock, cost, start)
    statistics = matrix.sizes | {"nodes": answer.nodes or 0}
    if answer.bound == np.inf:  # a start that fits the model refutes the verdict
        return (nothing_below if start is None else Solution(None, -np.inf))._replace(statistics=statistics)
    bound = cost - max(0, cost - answer.bound) / SLOWEST
    if answer.values is None or (values := completed(matrix, answer.values, cost)) is None:
        return Solution(None, bound, statistics=statistics)
    assign(variables, values)
    pace, level = formulation.pace.value, np.log2(formulation.read_plan()).round().astype(np.int64)
    found = Timetable(step / pace, level, formulation.read_starts() / pace, formulation.read_machines())
    return Solution(found, bound, statistics=statistics)


def _is_empty(shortest: Array, longest: Array) -> bool:
    return bool((shortest > longest * (1 + ROUNDING)).any())
