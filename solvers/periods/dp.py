"""The reference recursions: Wagner and Whitin (1958) for one item, and Zangwill (1969) for a line of stages."""

import math
from collections.abc import Callable, Iterator
from itertools import accumulate, combinations

import numpy as np

from lotwise.solvers.clock import StoppedError
from lotwise.solvers.outcome import Outcome
from lotwise.system.numbers import Array
from lotwise.system.periods.netting import requirements_of
from lotwise.system.periods.plant import NO_MACHINE, PeriodPlant

from .task import PeriodTask

_MOST_STEPS = 3_000_000
"""Of the recursions' inner loops. They take about a second."""


def why_unfit(plant: PeriodPlant) -> str | None:
    """What the recursions cannot take exactly, as in "dp cannot take ...", or None."""
    is_inside = np.diff(plant.usage.indptr) > 0
    has_stock = (plant.on_hand > 0) | plant.receipts.any(axis=1) | plant.safety_stock.any(axis=1)
    features = {
        "a machine": plant.work_centre != NO_MACHINE,
        "a lot rule (min_lot, max_lot or lot_step)": (plant.min_lot + plant.lot_step > 0) | np.isfinite(plant.max_lot),
        "a max_stock": np.isfinite(plant.max_stock),
        "a backlog_cost": plant.backlog_cost > 0,
        "a shared part": np.diff(plant.usage.indptr) + plant.demand.any(axis=1) > 1,
        "an assembly of several parts": np.array([len(set(feeders)) > 1 for feeders in plant.feeders]),
        "stock or receipts inside a line": is_inside & has_stock,
        "a need that is past due": requirements_of(plant).past_due > 0,
    }
    for feature, stages in features.items():
        if stages.any():
            return f"{feature}, as at {plant.label(int(stages.argmax()))}"
    if plant.limits:
        return f"limits, such as {plant.limits[0].name}"
    periods = plant.periods
    steps = sum(periods**2 / 2 if len(line) == 1 else len(line) * (periods + 3) ** 4 / 24 for line in _lines(plant))
    return f"as many as {len(plant):,} stages over {periods:,} periods" if steps > _MOST_STEPS else None


def run(task: PeriodTask) -> Outcome:
    """The optimum of a plant that is not unfit."""
    plant = task.plant
    plan, required = np.zeros_like(plant.demand), requirements_of(plant).started
    try:
        for line in _lines(plant):
            _plan_line(plant, line, required, plan, task.clock.check)
    except StoppedError:
        return Outcome()
    cost = _cost(plant, plan)
    return Outcome(plan, cost, cost)


def wagner_whitin(needs: list[float], setup_cost: float, holding_cost: float) -> list[float]:
    """The lots of one item. With f(b) the least cost of the periods before b, and a the period of their last lot,

    f(b) = min over a < b of f(a) + setup + holding * (sum over k from a to b - 1 of (k - a) needs[k]).
    """
    least, last_lot = [0.0], [0]
    for b in range(1, len(needs) + 1):
        options, lot, held = [], 0.0, 0.0
        for a in reversed(range(b)):
            held += lot
            lot += needs[a]
            options.append((least[a] + (setup_cost if lot else 0) + holding_cost * held, a))
        cost, a = min(options)
        least.append(cost)
        last_lot.append(a)
    lots, b = [0.0] * len(needs), len(needs)
    while b:
        a = last_lot[b]
        lots[a], b = sum(needs[a:b]), a
    return lots


def zangwill(
    needs: list[float], setup_costs: list[float], holding_costs: list[float], check: Callable[[], None] = lambda: None
) -> list[list[float]]:
    """The lots of a line's stages, first stage first, in pieces of the last.

    Let F(s, t, a, b) be the least cost of meeting the periods from a to b - 1 with goods that stand before stage s in
    period t <= a. Those up to some c pass the stage now, and the rest are held:

        F(s, t, a, b) = min over c of setup + F(s + 1, t, a, c) + holding * needs[c:b] + F(s, t + 1, c, b)
    """
    periods, stages, total = len(needs), len(setup_costs), [0.0, *accumulate(needs)]
    holding_before = [0.0, *holding_costs]
    least: dict[tuple[int, int, int, int], float] = {}
    split: dict[tuple[int, int, int, int], int] = {}
    for s in reversed(range(stages + 1)):
        for t in reversed(range(periods)):
            check()
            for a, b in combinations(range(t, periods + 1), 2):
                first = max(a, t + 1)  # the need of period t itself cannot be held
                best = math.inf, first
                for c in range(first, b + 1) if s < stages else [first]:
                    cost = holding_before[s] * (total[b] - total[c]) + (least[s, t + 1, c, b] if c < b else 0)
                    if s < stages and total[c] > total[a]:
                        cost += setup_costs[s] + least[s + 1, t, a, c]
                    if cost < best[0]:
                        best = cost, c
                least[s, t, a, b], split[s, t, a, b] = best

    lots, open_states = [[0.0] * periods for _ in range(stages)], [(0, 0, 0, periods)]
    while open_states:
        s, t, a, b = open_states.pop()
        if s < stages and a < b:
            c = split[s, t, a, b]
            lots[s][t] += sum(needs[a:c])
            open_states += [(s + 1, t, a, c), (s, t + 1, c, b)]
    return lots


def _lines(plant: PeriodPlant) -> Iterator[list[int]]:
    """The stages of each line, first stage first."""
    for last in plant.levels[0].tolist():
        line = [last]
        while plant.feeders[line[-1]]:
            line.append(plant.feeders[line[-1]][0])
        yield line[::-1]


def _plan_line(plant: PeriodPlant, line: list[int], required: Array, plan: Array, check: Callable[[], None]) -> None:
    """Lead times only shift each stage's calendar, and usages only scale its pieces. The recursions see neither."""
    shifts = [0, *accumulate(plant.lead_time[line[:-1]].tolist())]
    pieces = np.ones(len(line))
    for position in reversed(range(len(line) - 1)):
        pieces[position] = pieces[position + 1] * plant.usage[line[position], line[position + 1]]
    needs = np.diff(required[line[-1]], prepend=0)[shifts[-1] :].tolist()
    setup_costs, holding_costs = plant.setup_cost[line].tolist(), (plant.holding_cost[line] * pieces).tolist()
    check()
    if len(line) == 1:
        lots = [wagner_whitin(needs, setup_costs[0], holding_costs[0])]
    else:
        lots = zangwill(needs, setup_costs, holding_costs, check)
    for stage, shift, scale, own in zip(line, shifts, pieces, lots, strict=True):
        plan[stage, shift : shift + len(own)] = scale * np.array(own)


def _cost(plant: PeriodPlant, plan: Array) -> float:
    change = plant.receipts - plant.demand - plant.usage @ plan
    for stage, lead_time in enumerate(plant.lead_time.tolist()):
        change[stage, lead_time:] += plan[stage, : plant.periods - lead_time]
    stock = plant.on_hand[:, None] + np.cumsum(change, axis=1)
    return float((plant.setup_cost @ (plan > 0) + plant.pipeline_cost @ plan + plant.holding_cost @ stock).sum())
