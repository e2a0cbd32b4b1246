"""Deal loads to places that each hold 100%: stages to a resource's like machines, or runs to a machine's periods."""

from collections.abc import Iterator

import numpy as np

from lotwise.system.numbers import ROUNDING, TOLERANCE, Array
from lotwise.system.plant.plant import Plant

_BACKTRACKS = 150
"""Steps back that one deal may take. Ten products rarely need more, and for many, the first try is as good."""

_THOROUGH_WORK = 100_000
"""Steps back times machines, where all depends on one deal. That takes about a tenth of a second."""

_STRETCHES = (1, 1.25, 2, 4)
"""Multiples of the wanted cycles. Longer ones leave more room, as the setups come less often."""


def by_load(plant: Plant, cycle: Array) -> Array:
    """By stage: a machine of its resource, so that all fit near these cycles if that can be found."""
    machine, longest = np.zeros(len(plant), dtype=np.int64), plant.cycle_bounds[1]
    for stages in plant.machines.values():
        if (count := plant.machine_count[stages[0]]) == 1:
            continue
        for stretch in _STRETCHES:
            if found := _split(plant, stages, np.minimum(stretch * cycle, longest), _BACKTRACKS):
                break
        else:
            found = _split(plant, stages, longest, _THOROUGH_WORK // count)
        machine[stages] = found or np.arange(len(stages)) % count
    return machine


def cannot_split(plant: Plant, stages: Array, cycle: Array) -> bool:
    """Whether it is proven that every assignment of one resource's stages overloads a machine at these cycles."""
    return _split(plant, stages, cycle, _THOROUGH_WORK // plant.machine_count[stages[0]]) == []


def _split(plant: Plant, stages: Array, cycle: Array, backtracks: int) -> list[int] | None:
    """Each stage's machine, the largest load first. The answers are those of `deal`."""
    setups, count = plant.setup_time[stages], min(int(plant.machine_count[stages[0]]), len(stages))
    loads = plant.utilisation[stages] + np.maximum(setups / cycle[stages], TOLERANCE * (setups > 0))
    order = np.argsort(-loads, kind="stable")
    dealt = deal([count] * len(stages), loads[order].tolist(), backtracks)
    return dealt and [dealt[place] for place in np.argsort(order)]


def deal(every: list[int], loads: list[float], backtracks: int = _BACKTRACKS) -> list[int] | None:
    """Each job's first place, by depth-first search with the emptiest first. Empty if none fits; None if it gave up.

    A job takes one in `every` places. The jobs come sorted by that, so the places' loads repeat with the last one's.
    """
    chosen: list[int] = []
    trail: list[tuple[list[float], Iterator[int]]] = []
    used = [0.0]
    while len(chosen) < len(every):
        job = len(chosen)
        if len(trail) == job:
            used = used * (every[job] // len(used))
            distinct = {load: place for place, load in enumerate(used) if load + loads[job] <= 1 + ROUNDING}
            trail.append((used, iter([distinct[load] for load in sorted(distinct)])))
        place = next(trail[job][1], None)
        if place is None:
            backtracks -= 1
            if not job:
                return []
            if not backtracks:
                return None
            trail.pop()
            chosen.pop()
            continue
        chosen.append(place)
        used = trail[job][0].copy()
        used[place] += loads[job]
    return chosen
