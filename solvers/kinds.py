"""The one place that decides a problem's kind. A kind's modules load only when it is used."""

from typing import TYPE_CHECKING, Any, Protocol

from lotwise.solvers.standing.solver import StandingSolver
from lotwise.system.errors import InputError, hint
from lotwise.system.plans.result import Result
from lotwise.system.problem.problem import Problem, is_network

from .clock import Clock
from .methods import FULL_MODELS, TIMETABLE
from .options import Options

if TYPE_CHECKING:  # it would load Pyomo
    from lotwise.formulations.model import LotModel


def kind_of(problem: Problem) -> type[StandingSolver]:
    """Which solver finds the problem's standing lots."""
    if is_network(problem):
        from lotwise.solvers.networks.solve import NetworkSolver

        return NetworkSolver
    from lotwise.solvers.trees.solve import TreeSolver

    return TreeSolver


def solve(problem: Problem, options: Options) -> Result:
    return kind_of(problem)(problem, options).solve()


class Models(Protocol):
    """What each kind's `model.py` offers: its Pyomo model in the user's hands."""

    def build(self, problem: Problem, method: str, headroom: float | None, clock: Clock) -> "LotModel": ...

    def solve(self, owner: "LotModel", options: Options) -> Result: ...

    def read(self, owner: "LotModel", bound: float | None, options: Options) -> Result: ...


def models_of(problem: Problem, method: str) -> Models:
    if method == TIMETABLE:
        from lotwise.solvers.timetable import model as timetables

        return timetables
    if method not in FULL_MODELS:
        advice = hint(method, [*FULL_MODELS, TIMETABLE])
        raise InputError(f"a model is built for a MILP method or for a timetable, not '{method}'. {advice}")
    if is_network(problem):
        from lotwise.solvers.networks import model as networks

        return networks
    from lotwise.solvers.trees import model as trees

    return trees


def build_model(problem: Problem, method: str, headroom: float | None, clock: Clock) -> Any:
    return models_of(problem, method).build(problem, method, headroom, clock).model


def build_period_model(problem: Problem, method: str, headroom: float | None, periods: int | None, clock: Clock) -> Any:
    from lotwise.solvers.periods import model as by_period

    if method != "milp":
        raise InputError(f"a plan by period has one model, milp, and not '{method}'. Leave the method out.")
    if headroom is not None:
        raise InputError("the model by period holds every plan, so headroom has no meaning for it. Leave it out.")
    return by_period.build(problem, periods, clock).model


def behind(model: Any) -> tuple[Any, Any]:
    """The owner of a model from either of those, and the `model.py` that solves and reads it."""
    from lotwise.formulations.model import LotModel
    from lotwise.formulations.period_model import PeriodModel

    if isinstance(owner := getattr(model, "_lotwise", None), PeriodModel):
        from lotwise.solvers.periods import model as by_period

        return owner, by_period
    owner = LotModel.behind(model)
    return owner, models_of(owner.problem, owner.method)
