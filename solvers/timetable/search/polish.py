"""The best starts and step for a timetable's cycles and its order of runs. With those fixed, it is an LP."""

import highspy
import numpy as np

from lotwise.solvers.backends import highs
from lotwise.solvers.backends.request import taking_turn
from lotwise.solvers.clock import Clock
from lotwise.solvers.timetable.shop import SLIP, Shop, Timetable
from lotwise.system.numbers import ROUNDING, Array
from lotwise.system.plant.pairs import counting

_REACH = 1.25
"""The factor by which the step may change at once."""

_TANGENTS = 1 + np.array([0, *(sign * 0.25 * 0.7**power for power in range(16) for sign in (-1, 1))])
"""Where 1 / step is replaced by its tangents, as multiples of the present step. They are densest there."""


def polished(shop: Shop, timetable: Timetable, clock: Clock) -> Timetable:
    """Every row says that one start is at least so much after another: a time, and a multiple of the step."""
    step, size, count = timetable.step, np.ldexp(1.0, timetable.level), len(timetable.level)
    costs, own, consumer = shop.costs, size[shop.source], size[shop.consumer]
    lead = (
        timetable.start[shop.consumer] - timetable.start[shop.source] - shop.waits(timetable) - costs.transit
    ) / step
    delay, common = costs.delay(own, consumer, np.minimum(own, consumer)) - costs.transit, np.minimum(own, consumer)
    lead = delay + common * np.round((lead - delay) / common)
    rows = [
        (shop.source, shop.consumer, lead, costs.transit),
        *(_successions(shop, timetable, each) for each in shop.on_machines(timetable.machine).values()),
    ]
    earlier, later, steps, time = map(np.concatenate, zip(*rows, strict=True))

    # Times count in present steps. The last two columns are the new step, and its inverse.
    falling, rising = shop.lots_terms(timetable.level)
    by_start = np.bincount(shop.consumer, shop.weight, count) - np.bincount(shop.source, shop.weight, count)
    objective = np.append(by_start * step, [(rising - (shop.weight * lead).sum()) * step, falling / step])
    least, most = shop.step_range(timetable.level)
    if least > most:
        least = most = step
    lower = np.append(np.full(count, -np.inf), [max(least / step, 1 / _REACH), 0])
    upper = np.append(np.full(count, np.inf), [min(most / step, max(least / step, _REACH)), np.inf])

    lp = highs.new_solver({"primal_feasibility_tolerance": 1e-10, "time_limit": min(clock.remaining, 1e9)})
    highs.accepted(lp.addCols(count + 2, objective * count / abs(objective).sum(), lower, upper, 0, [], [], []))
    columns = np.column_stack([later, earlier, np.full(len(steps), count)])
    _add_rows(lp, time / step, columns, np.column_stack([np.ones(len(steps)), -np.ones(len(steps)), -steps]))
    _add_rows(
        lp,
        2 / _TANGENTS,
        np.tile([count, count + 1], (len(_TANGENTS), 1)),
        np.column_stack([_TANGENTS**-2, _TANGENTS**0]),
    )
    with taking_turn(clock):
        lp.run()
    if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return timetable
    values = np.array(lp.getSolution().col_value) * step
    new_step = min(max(float(values[count]), least), most)
    found = timetable._replace(step=new_step, start=values[:count] % (size * new_step))
    is_sound = (values[later] - values[earlier] - steps * new_step - time >= -SLIP * new_step * size[later]).all()
    is_better = step < least or shop.cost(found) <= shop.cost(timetable) * (1 + ROUNDING)
    return found if is_sound and is_better else timetable


def _add_rows(lp: highspy.Highs, lower: Array, columns: Array, values: Array) -> None:
    starts = (np.arange(len(lower)) * columns.shape[1]).astype(np.int32)
    entries = columns.size, starts, columns.ravel().astype(np.int32), values.ravel()
    highs.accepted(lp.addRows(len(lower), lower, np.full(len(lower), np.inf), *entries))


def _successions(shop: Shop, timetable: Timetable, stages: Array) -> tuple[Array, Array, Array, Array]:
    """Each run on a machine and the next: their stages, and the least steps and time between the stages' starts."""
    size = np.ldexp(1.0, timetable.level)
    repeat, first = size[stages].max(), timetable.start / timetable.step
    counts = (repeat / size[stages]).astype(np.int64)
    stage = stages.repeat(counts)
    middle = first[stage] + (shop.utilisation[stage] * size[stage] - shop.setup_time[stage] / timetable.step) / 2
    shift = (counting(counts) - np.floor(middle / size[stage])) * size[stage]
    order = np.argsort(middle + shift, kind="stable")
    stage, shift = stage[order], shift[order]
    following, apart = np.roll(stage, -1), np.append(shift[1:], shift[0] + repeat) - shift
    pairs = np.unique(np.array([stage, following, apart])[:, stage != following], axis=1)
    earlier, later = pairs[:2].astype(np.int64)
    return earlier, later, shop.utilisation[earlier] * size[earlier] - pairs[2], shop.setup_time[later]
