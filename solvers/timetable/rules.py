"""Which rules a timetable honours. They must hold for the real stocks, with the waiting; the others are refused."""

from dataclasses import replace

import numpy as np

from lotwise.system.errors import InputError, listed
from lotwise.system.plant.building import build_plant
from lotwise.system.plant.plant import Plant
from lotwise.system.problem.problem import Problem


def on_power_of_two_cycles(problem: Problem) -> Problem:
    if problem.cycles == "whole":
        raise InputError("a timetable cannot honour whole cycles. Leave out cycles, or give power-of-two.")
    if problem.cycles:
        return problem
    changed = Problem(**vars(problem) | {"cycles": "power-of-two"})
    changed._notes = problem._notes
    return changed


def with_stores_as_cycles(problem: Problem, plant: Plant) -> Plant:
    """Goods for demand never wait, so their peak and age follow the cycle, and limit it like max_cycle."""
    faults = [
        f"a timetable cannot honour the {limit.measure} limit {limit.name}, because waiting changes it. Remove it, "
        "or limit stock or stock_value."
        for limit in problem.limits
        if limit.measure in ("space", "lead_time")
    ]
    is_capped, first = np.isfinite(plant.max_stock), plant.first_link[:-1]
    if inner := np.flatnonzero(is_capped & ~plant.links.to_demand[first]).tolist():
        faults.append(
            f"a timetable cannot honour max_stock at {listed(map(plant.label, inner))}, where goods may wait for "
            "another stage. Remove it there, or give max_lot or a limit on that stage's stock."
        )
    refused = {
        "price_breaks at {}. Remove them, and give the price that you expect": plant.has_breaks,
        "shelf_life at {}, where goods may wait for another stage. Give max_cycle there instead": (
            np.isfinite(plant.shelf_life) & ~plant.links.to_demand[first]
        ),
        "max_stock together with backlog_cost at {}. Remove one": is_capped & (plant.backlog_cost > 0),
    }
    for text, stages in refused.items():
        if stages.any():
            faults.append(
                f"a timetable cannot honour {text.format(listed(map(plant.label, np.flatnonzero(stages).tolist())))}."
            )
    if faults:
        raise InputError(*faults)
    if not plant.limits_store.any():
        return plant
    assert plant.cycles is not None
    costs, one = plant.link_costs.take(first), np.ones(len(plant))
    per_cycle, room = costs._replace(transit=0).peak_stock(one, one, one), plant.max_stock - costs.flow * costs.transit
    if full := np.flatnonzero(room <= 0).tolist():
        raise InputError(
            f"max_stock at {listed(map(plant.label, full))} cannot hold even the goods in transit. Raise it."
        )
    longest = np.where(is_capped & (per_cycle > 0), room / np.where(per_cycle > 0, per_cycle, 1), np.inf)
    none = np.full(len(plant), np.inf)
    capped = replace(plant, max_cycle=np.minimum(plant.cycle_bounds[1], longest), max_stock=none, shelf_life=none)
    return capped.on_step(plant.cycles.step)


def check_shop(problem: Problem) -> None:
    """Whether a timetable is worth asking for. Raises InputError with the reason if it is not."""
    if not any(stage.resource or problem.defaults.resource for each in problem.products for stage in each.stages):
        raise InputError("no stage names its machine. Add a column of work centres to the routing.")
    problem = on_power_of_two_cycles(problem)
    with_stores_as_cycles(problem, build_plant(problem))


def only_exact_reason(problem: Problem, plant: Plant, has_constraints: bool) -> str | None:
    """What the search cannot steer by, if anything."""
    if has_constraints:
        return "constraints"
    if any(limit.min is not None for limit in problem.limits):
        return "a limit with a min"
    return "a list of ratios" if any(ratios.kind == "list" for ratios in plant.links.ratios) else None
