"""Explain side constraints that cannot be met: which conflict, and the nearest values that would work."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from lotwise.formulations.side_constraints import Row, SideConstraints, UserVariable
from lotwise.solvers.clock import Clock
from lotwise.solvers.outcome import Outcome
from lotwise.solvers.task import Settings
from lotwise.system.errors import listed
from lotwise.system.numbers import typed
from lotwise.system.plans.parts import ResultRow

_SECONDS = 10.0
"""For finding the conflict, and again for the nearest values."""

_LOOSENED_ALONE = 6
"""Limits of a conflict that are each tried alone. Every try is a solve."""

Search = Callable[[SideConstraints, Settings], Outcome]

Group = list[Row]
"""The rows of one limit, or of one constraint component of the user's."""


def explain(
    constraints: SideConstraints, unconstrained_cost: float, solve: Search, solve_elastic: Search, clock: Clock
) -> tuple[str, list[ResultRow]]:
    groups: dict[tuple[bool, str], Group] = {}
    for row in constraints.rows:
        name = row.name if row.limit is not None else row.name.partition("[")[0]
        groups.setdefault((row.limit is None, name), []).append(replace(row, name=name))
    everything = list(groups.values())
    plain = replace(constraints, objective=SideConstraints.of_limits(constraints.plant, ()).objective)
    explainer = _Explainer(plain, unconstrained_cost or 1.0, solve, solve_elastic, clock)
    with clock.at_most(_SECONDS):
        conflict = explainer.conflict([], everything) if everything else []
    with clock.at_most(_SECONDS):
        limits = [group for group in conflict if group[0].limit is not None]
        alone = [change for group in limits[:_LOOSENED_ALONE] for change in explainer.nearest(everything, [group])]
        together = [] if alone else explainer.nearest(everything, [g for g in everything if g[0].limit is not None])

    names = [group[0].name for group in conflict]
    text = f"{names[0]} cannot be met." if len(names) == 1 else f"These cannot be met together: {listed(names, 20)}."
    changes = [f"{name} {side} {typed(value)} (now {typed(now)})" for name, side, now, value in alone or together]
    if changes:
        lead = "The nearest value that works" if len(changes) == 1 else "Any one of these changes works"
        text += f" {lead if alone else 'These changes work together'}: {'; '.join(changes[:20])}."
    values = {
        name: {"side": side, "nearest": value, "alone": bool(alone)} for name, side, _, value in alone or together
    }
    unknown = {"side": None, "nearest": None, "alone": False}
    return text, [{"name": name} | values.get(name, unknown) for name in dict.fromkeys([*names, *values])]


@dataclass
class _Explainer:
    constraints: SideConstraints
    cost: float
    solve: Search
    solve_elastic: Search
    clock: Clock

    def _impossible(self, groups: list[Group]) -> bool:
        constraints = replace(self.constraints, rows=[row for group in groups for row in group])
        with self.clock.at_most(self.clock.remaining / 3):
            return self.solve(constraints, Settings(gap=math.inf)).infeasible

    def conflict(self, kept: list[Group], candidates: list[Group]) -> list[Group]:
        """A least set of candidates that is impossible together with `kept`, by halving (Junker's QuickXplain).

        Only proofs shrink the set, so it is a conflict even if time runs out.
        """
        if len(candidates) == 1 or not self.clock.remaining:
            return candidates
        first, second = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
        if self._impossible(kept + first):
            return self.conflict(kept, first)
        second = self.conflict(kept + first, second)
        return second if self._impossible(kept + second) else self.conflict(kept + second, first) + second

    def nearest(self, groups: list[Group], loose: list[Group]) -> list[tuple[str, str, float, float]]:
        """Loosen some limits by the least sum of shares. Each change is (name, min or max, now, working value)."""
        variables, rows, shares = list(self.constraints.variables), [], {}
        for group in groups:
            slack = {}
            if any(group is each for each in loose):
                for sign, bound in ((-1, group[0].upper), (1, group[0].lower)):
                    if math.isfinite(bound):
                        slack[len(variables)], shares[len(variables)] = sign * (bound or 1.0), 1.0
                        variables.append(UserVariable("slack"))
            rows += [replace(row, variables={**row.variables, **slack}) for row in group]
        if not shares:
            return []
        # A trace of the true cost tells apart the many plans that need the same slack.
        trace = self.constraints.objective.terms._replace(
            weight=self.constraints.objective.terms.weight * 1e-6 / self.cost
        )
        elastic = SideConstraints(
            self.constraints.plant, rows, Row("slack", trace, constant=1.0, variables=shares), variables
        )
        with self.clock.at_most(self.clock.remaining / 3):
            plan = self.solve_elastic(elastic, Settings(gap=1e-4)).plan
        if plan is None:
            return []
        changes = []
        for group in loose:
            alone = SideConstraints(self.constraints.plant, group, self.constraints.objective)
            values = (alone.activity(plan)[0] + alone.constants)[:-1]
            row, high, low = group[0], float(values.max()), float(values.min())
            if high > row.upper:
                changes.append((row.name, "max", row.upper, _outward(high, ROUND_CEILING)))
            if low < row.lower:
                changes.append((row.name, "min", row.lower, _outward(low, ROUND_FLOOR)))
        return changes


def _outward(value: float, rounding: str) -> float:
    """Six digits, rounded so that the value still works when it is typed in."""
    return float(Context(prec=6, rounding=rounding).create_decimal(typed(value)))
