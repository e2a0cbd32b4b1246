"""Theorems 3 to 5 of the paper's Section 6, line by line and in its symbols.

Stages are numbered from 1 as there, and stage m is consumption. Quantities are per end item.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lotwise.system.errors import listed
from lotwise.system.plant.plant import Plant


class Level(NamedTuple):
    """xi, eta and lambda of one n, each for v = 1, 2."""

    xi: tuple[float, float]
    eta: tuple[float, float]
    lam: tuple[int, int]

    @property
    def gamma(self) -> tuple[float, float]:
        """(28)"""
        return math.sqrt(self.xi[0] / self.eta[0]), math.sqrt(self.xi[1] / self.eta[1])

    @property
    def level(self) -> bool:
        return self.lam[0] == self.lam[1]


def unmet_assumptions(product: Plant) -> list[str]:
    """Why the theorems say nothing of this product."""
    line = product.order[::-1]
    if any(len(feeders) > 1 for feeders in product.feeders):
        return ["it is an assembly, not a serial line"]
    holding = product.holding_cost * product.demand
    failures = {
        "the rate is not above the demand at": [stage for stage in line if product.utilisation[stage] == 1],
        "there are price breaks or backlog at": [s for s in line if product.has_breaks[s] or product.backlog_cost[s]],
        "the setup cost is zero at": [stage for stage in line if product.setup_cost[stage] == 0],
        "the holding cost is zero at": [stage for stage in line[:1] if holding[stage] == 0],
        "the holding cost per end item does not rise at": [
            stage for before, stage in pairwise(line) if holding[stage] <= holding[before] * (1 + 1e-12)
        ],
    }
    return [f"{text} {listed(product.name[stages])}" for text, stages in failures.items() if stages]


class Line:
    """A serial line that meets the assumptions."""

    def __init__(self, product: Plant) -> None:
        self.stages = product.order[::-1]
        self.m = len(self.stages) + 1
        self.y_m = float(product.demand[self.stages[-1]])
        self.units = product.demand[self.stages] / self.y_m
        self.C1: list[float] = [math.nan, *product.setup_cost[self.stages]]
        self.C2: list[float] = [math.nan, *(product.holding_cost[self.stages] * self.units)]
        self.B: list[float] = [math.nan, *((1 - product.utilisation[self.stages]) / (2 * self.y_m)), 0.0]  # (19)
        self.levels = self._levels()

    def D(self, n: int) -> float:
        """(20)"""
        return 2 * (self.B[n + 1] - self.B[n])

    def alpha(self, n: int) -> tuple[float, float]:
        """(31)"""
        B, C2 = self.B, self.C2
        return B[n + 1] * (C2[n] + C2[n + 1]), C2[n + 1] * B[n + 1] + C2[n] * (max(self.D(n), 0) - B[n + 1])

    def theta(self, n: int) -> float:
        """(35)"""
        return -self.C2[n] * (self.B[n] + min(self.D(n), 0))

    def delta(self, n: int) -> tuple[float, float]:
        """(34)"""
        B, C2, onward = self.B, self.C2, self.theta(n + 1)
        return C2[n] * B[n + 1] + onward, C2[n] * (max(self.D(n), 0) - B[n + 1]) + onward

    def _levels(self) -> dict[int, Level]:
        m, C1 = self.m, self.C1
        if m == 2:
            return {0: Level((C1[1],) * 2, (self.C2[1] * self.B[1],) * 2, (0, 0))}
        levels = {m - 2: Level((C1[m - 1],) * 2, self.alpha(m - 2), (0, 0))}  # (29), (30)
        for n in range(m - 3, 0, -1):  # (32)
            after = levels[n + 1]
            one, two = (
                _first_row(after, C1[n + 1], delta, alpha + after.eta[1], alpha)
                for delta, alpha in zip(self.delta(n), self.alpha(n), strict=True)
            )
            levels[n] = Level((one[0], two[0]), (one[1], two[1]), (one[2], two[2]))
        after, theta = levels[1], self.theta(1)
        xi, eta, _ = _first_row(after, C1[1], theta, theta + after.eta[0], self.C2[1] * self.B[1])  # (33)
        return levels | {0: Level((xi, xi), (eta, eta), (0, 0))}

    def theorem3(self) -> float:
        """E_1 of (25)."""
        total = 0.0
        for n, here in self.levels.items():
            terms = [2 * math.sqrt(xi * eta) for xi, eta in zip(here.xi, here.eta, strict=True)]
            if n == 0:
                total += terms[0]
                continue
            before = self.levels[n - 1]
            tau = before.gamma if before.level else (before.gamma[1],) * 2  # (27)
            if here.level and tau[1] <= here.gamma[0]:  # (26)
                total += terms[0]
            elif not here.level or here.gamma[1] < tau[0]:
                total += terms[1]
        return self.y_m * total

    def theorem4_lots(self) -> list[float]:
        """The continuous policy of (50) and (54), in row order and in each stage's own units."""
        lots = [self.levels[0].gamma[0]]
        for i in range(1, self.m - 1):
            low, high = self.levels[i].gamma
            lots.append(min(max(lots[-1], low), high) if self.levels[i].level else high)
        return list(map(float, (self.units * lots)[np.argsort(self.stages)]))

    def corollary_holds(self) -> bool:
        """(55), in the form that its proof gives: the two lambdas of every level are equal."""
        return all(level.level for level in self.levels.values())

    def theorem5(self) -> float:
        """(57)"""
        rest = sum(math.sqrt(self.C1[i + 1] * self.alpha(i)[1]) for i in range(1, self.m - 1))
        return 2 * self.y_m * (math.sqrt(self.C1[1] * self.C2[1] * self.B[1]) + rest)


def _first_row(after: Level, C1: float, short: float, joint: float, long: float) -> tuple[float, float, int]:
    """The first row of (32) or (33) that holds: a lot shorter than the next stage's, equal to it, or longer."""
    G1, G2 = (gamma**2 for gamma in after.gamma)
    if after.level and short > 0 and C1 / short <= G1:
        return C1, short, 1
    if after.level and joint > 0 and G1 < (C1 + after.xi[1]) / joint <= G2:
        return C1 + after.xi[1], joint, 2
    return C1, long, 3
