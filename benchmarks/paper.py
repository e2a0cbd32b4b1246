"""Tables II and IV of Klapka (1978), recomputed beside the printed values."""

from typing import NamedTuple

from lotwise.solvers import kinds
from lotwise.solvers.options import Options
from lotwise.solvers.trees.solve import TreeSolver
from lotwise.system.numbers import exact
from lotwise.system.plans.costing import CostedPlan
from lotwise.system.plant.building import build_plant
from lotwise.system.problem.problem import Problem
from lotwise.system.problem.special_cases import with_system

_COLUMNS = ("Theorem 5", "Theorem 3", "optimum", "one split, at stage 2", "equal lots")

_PRINTED: dict[int, list[tuple[float, list[int] | None]]] = {
    1: [
        (36.29, None),
        (36.65, None),
        (37.77, [23000, 11500, 11500, 500, 500]),
        (55.65, [25000, 25000, 6250, 6250, 6250]),
        (64.09, [9000] * 5),
    ],
    2: [
        (69.78, None),
        (71.65, None),
        (71.79, [24000, 24000, 24000, 8000, 500, 500]),
        (96.46, [23000, 23000, 11500, 11500, 11500, 11500]),
        (103.14, [13750] * 6),
    ],
}
_WITNESS = (24000, 24000, 24000, 8000, 25, 25)


class Entry(NamedTuple):
    example: int
    symbol: str
    meaning: str
    printed: float
    computed: float
    printed_lots: list[int] | None
    computed_lots: list[float] | None
    agrees: bool


def recompute(example: int, problem: Problem, method: str = "dp") -> list[Entry]:
    lower = TreeSolver.bounds(problem)
    equal = Problem(**problem.to_dict() | {"defaults": problem.defaults.to_dict() | {"ratio": "equal"}})
    plans = [kinds.solve(each, Options(method)) for each in (problem, with_system(problem, "streck", "2"), equal)]
    computed = [(lower.theorem5, None), (lower.theorem3, None), *((plan.cost, plan.lots) for plan in plans)]
    entries = []
    for number, ((printed, printed_lots), (cost, lots)) in enumerate(zip(_PRINTED[example], computed, strict=True)):
        assert cost is not None
        agrees = round(cost, 2) == printed and lots == printed_lots
        entries.append(Entry(example, f"E({number + 1})", _COLUMNS[number], printed, cost, printed_lots, lots, agrees))
    return entries


def discrepancy(second_example: Problem) -> str:
    """The proof that the printed E(2) of Example 2 cannot be Theorem 3's value."""
    lower = TreeSolver.bounds(second_example)
    witness = CostedPlan(build_plant(second_example), list(map(exact, _WITNESS))).cost
    return (
        f"Example 2 prints {_PRINTED[2][1][0]} for Theorem 3, whose formulas give {lower.theorem3:.2f}. The printed "
        f"value cannot be that bound: Theorem 3 holds for every grid, yet the lots {', '.join(map(str, _WITNESS))} "
        f"cost only {witness:.4f}. It does match the continuous relaxation between the paper's least and greatest "
        f"lot, {lower.relaxation:.4f}; why is not known."
    )
