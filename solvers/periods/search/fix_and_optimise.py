"""Improve a plan by solving small parts of it exactly, on two cores."""

from collections import deque
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from lotwise.formulations.period_rows import TOTAL, PeriodRows, Scored
from lotwise.solvers.backends import highs
from lotwise.solvers.backends.request import taking_turn
from lotwise.solvers.clock import Clock
from lotwise.system.numbers import TOLERANCE, Array

from .neighbourhoods import Neighbourhoods
from .subproblem import Neighbourhood, Subproblem, subproblem

_THREADS = 2

_UNDER_WAY = 4
"""Models that are being solved or wait for a thread. They are taken back in order, so the search repeats itself."""

_OPTIONS: dict[str, object] = {
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_max_nodes": 30,
    "mip_feasibility_tolerance": 1e-8,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
"""The known plan is a better start than HiGHS's own searches find, and many quick models beat a few thorough ones."""

_LONGEST_SECONDS = 1.0
"""For one small model. That is also how long Ctrl-C may have to wait."""


class FixAndOptimise:
    def __init__(self, whole: PeriodRows, start: Scored, seed: int, clock: Clock) -> None:
        self.whole, self.current, self.clock = whole, start, clock
        self._neighbourhoods = Neighbourhoods(whole, seed)
        self.failures = 0
        """Models in a row that brought nothing."""

    def steps(self) -> Generator[None, None, None]:
        """Yields after each model, for as long as the caller goes on."""
        waiting: deque[tuple[Subproblem, Future[Array | None]]] = deque()
        with taking_turn(self.clock), ThreadPoolExecutor(_THREADS) as pool:
            try:
                while True:
                    while len(waiting) < _UNDER_WAY:
                        growth = min(2.5, 1 + self.failures * 20 / self.whole.cells)
                        part = subproblem(self.whole, self.current, self._neighbourhoods.draw(self.current, growth))
                        seconds = min(_LONGEST_SECONDS, self.clock.remaining)
                        waiting.append((part, pool.submit(_solved, part, seconds)))
                    part, values = waiting.popleft()
                    self.failures = 0 if self._take(part, values.result()) else self.failures + 1
                    yield
            finally:
                pool.shutdown(cancel_futures=True)

    def requantify(self) -> None:
        """The best quantities for all the plan's setups at once."""
        plant = self.whole.plant
        area = Neighbourhood(np.zeros(0, dtype=np.int64), np.arange(len(plant)), np.arange(plant.periods))
        part = subproblem(self.whole, self.current, area)
        with taking_turn(self.clock):
            self._take(part, _solved(part, self.clock.remaining / 4))

    def _take(self, part: Subproblem, values: Array | None) -> bool:
        """Other models may have changed the plan since this one was cut, so the whole is scored again."""
        if values is None or part.matrix.cost @ (part.start - values) <= TOLERANCE * self.current.cost:
            return False
        totals = self.whole.block(self.current.values, TOTAL).copy()
        totals[np.ix_(part.area.open_quantities, part.area.periods)] = part.totals(values)
        found = self.whole.scored(self.whole.quantities(totals))
        if is_better := found.score < self.current.score * (1 - TOLERANCE):
            self.current = found
        return is_better


def _solved(part: Subproblem, seconds: float) -> Array | None:
    solver = highs.new_solver(_OPTIONS | {"time_limit": seconds})
    highs.load(solver, part.matrix)
    if part.matrix.integer.any():
        solver.setSolution(len(part.start), np.arange(len(part.start), dtype=np.int32), part.start)
    solver.run()
    return highs.values_of(solver)
