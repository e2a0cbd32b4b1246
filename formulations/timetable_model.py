"""The level model with a start for each stage, so that no two runs on a machine clash and waiting is paid for.

Two stages a and b on one machine never clash if and only if

    run of a + setup of b  <=  (s_b - s_a) mod G  <=  G - run of b - setup of a

and a link waits (s' - s - delay) mod G. "mod G" subtracts a binary times each step x 2^m, allowed only if G is at most
that, and a whole number times the longest that G can be.

Where a resource has several machines, binaries choose one for each stage, and the condition binds only the pairs that
choose the same.
"""

import itertools
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwise.system import sizes
from lotwise.system.errors import TooLargeError
from lotwise.system.numbers import Array
from lotwise.system.plant.cost import COST, DELAY, LOT, SETUPS, STOCK
from lotwise.system.plant.plant import Plant

from .level_model import LevelModel
from .matrix import linear

_SHORT_OF_COMMON = 1 - 1e-6
"""Waiting for a whole G is no waiting, so it must not pass for stock."""


class TimetableModel(LevelModel):
    fastest = 1.0
    """The highest pace."""

    def __init__(self, block: Any, plant: Plant, pins_common: bool) -> None:
        if plant.count_machine_pairs() > sizes.MACHINE_PAIRS:
            raise TooLargeError(
                f"the exact model of a timetable takes at most {sizes.MACHINE_PAIRS:,} pairs of stages that share a "
                f"resource, and this shop has {plant.count_machine_pairs():,}. Use method search."
            )
        super().__init__(block, plant, pins_common)
        self._keys = list(zip(plant.product, plant.name, strict=True))
        self._cycle = [self._expression(LOT, stage) / float(plant.demand[stage]) for stage in range(len(plant))]
        self._wraps: list[tuple[int, int, int | None, Any, list[Any]]] = []
        block.start = pyo.Var(self._keys, bounds=(0, None))
        block.wait = pyo.Var(pyo.Any, domain=pyo.NonNegativeReals, dense=False)
        block.wraps = pyo.Var(pyo.Any, domain=pyo.Integers, dense=False)
        block.wraps_by = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
        block.on_machine = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
        block.separate = pyo.Var(pyo.Any, domain=pyo.UnitInterval, dense=False)
        block.timing = pyo.ConstraintList()
        self.pace = self._add_pace()
        self.starts = list(block.start.values())
        for start, cycle in zip(self.starts, self._cycle, strict=True):
            block.timing.add(start <= cycle)
        self.starts[int(np.argmax(plant.utilisation))].setub(0)  # moving all starts together changes nothing

        self._waits = {link: self._add_wait(link) for link in np.flatnonzero(~plant.links.to_demand).tolist()}
        self._on_machine: dict[int, list[Any]] = {}
        """For each stage that has a choice, a binary by machine."""
        for stages in plant.machines.values():
            if (count := int(plant.machine_count[stages[0]])) > 1:
                self._add_assignment(stages.tolist(), count)
            setups = (float(plant.setup_time[s]) * self._setups(s) for s in stages.tolist())
            if plant.setup_time[stages].any():
                block.timing.add(sum(setups) <= float(count - plant.utilisation[stages].sum()) * self.pace)
            for one, other in itertools.combinations(stages.tolist(), 2):
                self._keep_apart(one, other)

    def _add_pace(self) -> Any:
        """What setup and transit times are multiplied by, on the model's clock."""
        return 1.0

    def _setups(self, stage: int) -> Any:
        """Setups per time, times the pace."""
        return self._expression(SETUPS, stage)

    def _expression(self, measure: int, stage: int) -> Any:
        return linear(*super().measure(measure, stage))

    def _apart(self, one: int, other: int, link: int | None) -> Any:
        """s_other - s_one, less any multiple of their G."""
        block, label = self._block, (*self._keys[one], *self._keys[other], "machine" if link is None else "link")
        low, top = int(min(self._low[[one, other]])), int(min(self._high[[one, other]]))
        whole = block.wraps[label]
        transit = 0 if link is None else self.fastest * self.plant.transit_time[one] / self._step
        reach = 2 ** int(self._high[one] - top), 2 ** int(self._high[other] - top)
        whole.bounds = -reach[0] - 1 - (0 if link is None else sum(reach) + int(transit / 2**top) + 1), reach[1]
        digits = [block.wraps_by[(*label, level)] for level in range(low, top)]
        for level, digit in enumerate(digits, low):
            both = self._z(np.array([one, other]), np.array([level, level])).tolist()
            block.timing.add(digit + sum(self._columns[column] for column in both) <= 2)
        self._wraps.append((one, other, link, whole, digits))
        wrapped = linear([self._step * 2**level for level in range(low, top + 1)], [*digits, whole])
        return self.starts[other] - self.starts[one] - wrapped

    def _add_assignment(self, stages: list[int], count: int) -> None:
        """The machines are alike, so they are numbered in the order of their first stages."""
        block, earlier = self._block, [list[Any]() for _ in stages[:count]]
        for place, stage in enumerate(stages):
            own = [block.on_machine[(*self._keys[stage], machine + 1)] for machine in range(min(place + 1, count))]
            block.timing.add(sum(own) == 1)
            for machine in range(1, len(own)):
                block.timing.add(own[machine] <= sum(earlier[machine - 1]))
            for machine, variable in enumerate(own):
                earlier[machine].append(variable)
            self._on_machine[stage] = own
        for machine, variables in enumerate(earlier):
            running = self.plant.utilisation[stages[machine:]]
            if running.sum() > 1:
                block.timing.add(linear(running.tolist(), variables) <= 1)

    def _separate(self, one: int, other: int) -> Any:
        """Up to 1 if two stages of a resource are on different machines, and otherwise 0."""
        if one not in self._on_machine:
            return 0
        separate = self._block.separate[(*self._keys[one], *self._keys[other])]
        for both in zip(self._on_machine[one], self._on_machine[other], strict=False):
            self._block.timing.add(separate + sum(both) <= 2)
        return separate

    def _keep_apart(self, one: int, other: int) -> None:
        plant, timing, apart = self.plant, self._block.timing, self._apart(one, other, None)
        separate = self._separate(one, other)

        def lead(first: int, second: int) -> Any:
            """The least time from one stage's start to the other's. On different machines none is needed."""
            running, setup_time = float(plant.utilisation[first]), float(plant.setup_time[second])
            longest = running * self._step * 2.0 ** int(self._high[first]) + setup_time * self.fastest
            return running * self._cycle[first] + setup_time * self.pace - longest * separate

        timing.add(apart >= lead(one, other))
        for stage in (one, other):
            timing.add(apart + lead(other, one) <= self._cycle[stage])

    def _add_wait(self, link: int) -> Any:
        source, consumer = int(self.plant.links.source[link]), int(self.plant.links.consumer[link])
        costs, (_, columns, rises) = self.plant.link_costs.take(link), self._common.take(self._common.row == link)
        common = linear(
            rises.tolist(), (self._columns[each] for each in columns), self._step * 2.0 ** int(self._lower_low[link])
        )
        delay = (
            costs.as_floats()
            ._replace(transit=float(costs.transit) * self.pace)
            .delay(self._cycle[source], self._cycle[consumer], common)
        )
        wait = self._block.wait[(*self._keys[source], *self._keys[consumer])]
        self._block.timing.add(wait == self._apart(source, consumer, link) - delay)
        self._block.timing.add(wait <= _SHORT_OF_COMMON * common)
        return wait

    def measure(self, measure: int, stage: int) -> tuple[list[float], list[Any]]:
        """With the waiting."""
        weights, variables = super().measure(measure, stage)
        costs = self.plant.link_costs
        for link in range(*self.plant.first_link[stage : stage + 2]):
            if link in self._waits and measure in (STOCK, DELAY, COST):
                flow = costs.flow[link]
                weights.append(
                    float({STOCK: flow, DELAY: costs.share[link], COST: flow * costs.holding_cost[link]}[measure])
                )
                variables.append(self._waits[link])
        return weights, variables

    def read_starts(self) -> Array:
        return np.array([start.value or 0.0 for start in self.starts])

    def read_machines(self) -> Array:
        machine = np.zeros(len(self.plant), dtype=np.int64)
        for stage, variables in self._on_machine.items():
            machine[stage] = np.argmax([variable.value or 0.0 for variable in variables])
        return machine

    def take_order_of(self, plan: Array, starts: Array, machine: Array) -> None:
        """Give the whole-number variables the values of a timetable."""
        self.start_from(plan)
        plant, cycle = self.plant, plan * self._step
        starts = (starts - starts[np.argmax(plant.utilisation)]) % cycle
        for stages in plant.machines.values():
            numbers = {taken: number for number, taken in enumerate(dict.fromkeys(machine[stages].tolist()))}
            for stage in stages.tolist():
                for number, variable in enumerate(self._on_machine.get(stage, ())):
                    variable.value = int(number == numbers[machine[stage]])
        for one, other, link, whole, digits in self._wraps:
            common = min(cycle[one], cycle[other])
            least = (
                plant.utilisation[one] * cycle[one] + plant.setup_time[other] if machine[one] == machine[other] else 0
            )
            if link is not None:
                least = plant.link_costs.take(link).delay(cycle[one], cycle[other], common)
            unit = self._step * 2 ** int(min(self._low[[one, other]]))
            units = int(np.floor((starts[other] - starts[one] - least) / common + 1e-8)) * round(common / unit)
            whole.value = units >> len(digits)
            for place, digit in enumerate(digits):
                digit.value = units >> place & 1
