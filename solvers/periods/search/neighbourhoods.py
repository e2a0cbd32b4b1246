"""Which part of a plan to open next: linked stages, or those that share a machine, over a window of periods."""

import random

import numpy as np

from lotwise.formulations.period_rows import SHORT, WAITING, PeriodRows, Scored

from .subproblem import Neighbourhood

_OPEN_SETUPS = 60
"""HiGHS settles a model with this many in some 20 ms."""

_WIDTHS = (4, 6, 8, 12)
"""Periods of a window."""

_FOLLOWERS = 25
_RIVALS = 15
"""Components, and stages on the same machine, whose quantities may adapt while their setups stay."""

_BY_MACHINE = 0.3
"""The chance that the next stage is one that shares the machine, and not a linked one."""

_AT_TROUBLE = 0.7
"""The chance to open a part that is late or breaks a rule, while there is one."""


class Neighbourhoods:
    def __init__(self, whole: PeriodRows, seed: int) -> None:
        self.whole, self.plant, self._random = whole, whole.plant, random.Random(seed)
        plant = self.plant
        self._linked = [list(feeders) for feeders in plant.feeders]
        for stage, feeders in enumerate(plant.feeders):
            for feeder in feeders:
                self._linked[feeder].append(stage)
        centres = range(len(plant.work_centres.name))
        self._sharing = [*(np.flatnonzero(plant.work_centre == each).tolist() for each in centres), []]
        for limit in plant.limits:  # a limit ties stages as a machine does
            tied = np.flatnonzero(limit.on_setup + limit.on_quantity + limit.on_stock).tolist()
            self._sharing[-1] += tied
        weight = plant.setup_cost + plant.holding_cost * plant.max_total / plant.periods
        self._weights = np.cumsum(np.sqrt(weight + 1e-9 * (weight.max() or 1))).tolist()
        """Costly stages are opened more often."""

    def draw(self, known: Scored, growth: float) -> Neighbourhood:
        """`growth` multiplies the number of open setups."""
        plant, draw = self.plant, self._random
        stage, period = self._trouble(known) if known.is_troubled and draw.random() < _AT_TROUBLE else self._anywhere()
        width = min(plant.periods, round(draw.choice(_WIDTHS) * growth**0.5))
        first = min(max(0, period - draw.randrange(width)), plant.periods - width)
        setups = min(_OPEN_SETUPS * growth, self.whole.cells / 3)  # more of a small plant is as hard as all of it
        deciding = self._around(stage, max(2, round(setups / width)))
        following = list(deciding)
        for each in following:
            if len(following) < len(deciding) + _FOLLOWERS:
                following += [feeder for feeder in plant.feeders[each] if feeder not in following]
        rivals = self._sharing[plant.work_centre[stage]]
        following += draw.sample(rivals, min(_RIVALS, len(rivals)))
        return Neighbourhood(np.unique(deciding), np.unique(following), np.arange(first, first + width))

    def _anywhere(self) -> tuple[int, int]:
        stage = self._random.choices(range(len(self.plant)), cum_weights=self._weights)[0]
        return stage, self._random.randrange(self.plant.periods)

    def _trouble(self, known: Scored) -> tuple[int, int]:
        """A stage and period in a broken row or, failing that, one that is late or short."""
        whole, draw = self.whole, self._random
        if not known.keeps_rules:
            columns = whole.rows[draw.choice(np.flatnonzero(known.excess).tolist())].indices
            cells = (columns[columns < whole.cells * WAITING] % whole.cells).tolist()
        else:
            penalties = known.values * whole.penalty
            cells = np.flatnonzero(whole.block(penalties, WAITING) + whole.block(penalties, SHORT)).tolist()
        return divmod(draw.choice(cells), self.plant.periods) if cells else self._anywhere()

    def _around(self, stage: int, count: int) -> list[int]:
        found, draw = [stage], self._random
        for _ in range(10 * count):
            if len(found) >= count:
                break
            near = draw.choice(found)
            linked, rivals = self._linked[near], self._sharing[self.plant.work_centre[stage]]
            others = rivals if rivals and (not linked or draw.random() < _BY_MACHINE) else linked
            if others and (other := draw.choice(others)) not in found:
                found.append(other)
        return found
