"""Say in words why no timetable exists, where a machine, a pair of runs or the limits show it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from lotwise.formulations.side_constraints import Row
from lotwise.solvers.networks.min_cut import relaxed_cost
from lotwise.system.errors import listed
from lotwise.system.numbers import ROUNDING, TOLERANCE, Array, rounded
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant

from .assignment import cannot_split
from .lagrangian_bound import priced

_NO_SPLIT = "but each stage keeps to one machine, and every way to share them out overloads one"


def overloads(plant: Plant) -> Iterator[str]:
    endless = np.full(len(plant), np.inf)
    for resource, stages in plant.machines.items():
        running, count = plant.utilisation[stages], plant.machine_count[stages[0]]
        if running.sum() >= count - ROUNDING:
            needed = _needed(math.floor(running.sum() + ROUNDING) + 1, count)
            loaded = _loaded(plant, resource, stages, running)
            yield f"{loaded} before any setup. Move work off it, or raise its rates. {needed}"
        elif count > 1 and cannot_split(plant, stages, endless):
            loaded, needed = _loaded(plant, resource, stages, running), _needed(count + 1, count)
            yield f"{loaded} before any setup, {_NO_SPLIT}. Move work off it, or raise its rates. {needed}"


def misfits(plant: Plant) -> Iterator[str]:
    """Longer cycles make room for setups, so these come from max_cycle and max_lot."""
    assert plant.cycles is not None
    shortest, longest = plant.cycle_bounds
    if not plant.cycles.is_free:
        shortest = plant.min_steps * plant.cycles.step
        longest = np.where(plant.max_steps < UNBOUNDED_STEPS, plant.max_steps * plant.cycles.step, np.inf)
    for resource, stages in plant.machines.items():
        load = plant.utilisation[stages] + plant.setup_time[stages] / longest[stages]
        count = plant.machine_count[stages[0]]
        loaded = f"{_loaded(plant, resource, stages, load)} with its setups, even at the longest cycles"
        if count == 1 and (pair := _misfit_pair(plant, resource, shortest, longest)):
            yield pair
        elif load.sum() > count + TOLERANCE:
            yield f"{loaded}. Raise max_cycle or max_lot. {_needed(math.ceil(load.sum() - TOLERANCE), count)}"
        elif count > 1 and cannot_split(plant, stages, longest):
            yield f"{loaded}, {_NO_SPLIT}. Raise max_cycle or max_lot. {_needed(count + 1, count)}"


def _misfit_pair(plant: Plant, machine: str, shortest: Array, longest: Array) -> str | None:
    stages = plant.machines[machine]
    for one in stages[np.isfinite(longest[stages])].tolist():
        # The best case for a pair: the longest cycle that both may take, or else the two that lie nearest.
        others = stages[(longest[stages] >= longest[one]) & (stages != one)]
        runs = plant.utilisation[one] * longest[one] + plant.utilisation[others] * np.maximum(
            longest[one], shortest[others]
        )
        needed = runs + plant.setup_time[one] + plant.setup_time[others]
        if len(others) and needed.max() > longest[one] * (1 + TOLERANCE):
            return (
                f"{plant.label(one)} and {plant.label(int(others[needed.argmax()]))} cannot share {machine}: one "
                f"setup and run of each take {rounded(needed.max())}, but {plant.label(one)} must run at least "
                f"every {rounded(longest[one])}. Allow it a longer cycle, or the other a smaller lot."
            )
    return None


def unmet_limits(plant: Plant, rows: list[Row], prices: Array) -> str:
    """The rows are refuted if, weighed by the prices, even real cycles with no waiting use more than they allow."""
    for row in rows:
        if row.limit is not None and row.constant > row.upper:
            return f"{row.name} cannot be met: the runs alone make a load of {rounded(row.constant)}. Raise it."
    if not any(price and row.limit is not None for row, price in zip(rows, prices, strict=True)):
        return ""
    none = np.zeros(len(plant))  # a backlog that is nearly free leaves the least stock
    costless = replace(plant, setup_cost=none, holding_cost=none, backlog_cost=plant.backlog_cost * 1e-100)
    if relaxed_cost(priced(costless, rows, prices)) <= prices @ [row.upper - row.constant for row in rows] * (1 + 1e-6):
        return ""
    names = [row.name if row.limit is not None else f"the capacity of {row.name}" for row in compress(rows, prices)]
    return f"No cycles meet {' and '.join(names[:6])}, even if no goods wait. Loosen the limits, or the stages' bounds."


def _needed(needed: int, count: int) -> str:
    return f"As it is, it needs at least {needed} machines and has {count}."


def _loaded(plant: Plant, resource: str, stages: Array, load: Array) -> str:
    users = (f"{plant.label(int(stages[n]))} {100 * load[n]:.1f}%" for n in np.argsort(-load, kind="stable"))
    unit = " of one machine" if plant.machine_count[stages[0]] > 1 else ""
    return f"{resource} is loaded to {100 * load.sum():.1f}%{unit} ({listed(users, 5)})"
