"""The Pyomo model in the user's hands. Pyomo loads only when one of these is called."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from lotwise.data.files.disk import StrPath, replacing
from lotwise.solvers import kinds
from lotwise.solvers.clock import Clock, StoppedError
from lotwise.solvers.options import Options
from lotwise.system.periods.result import PeriodPlan
from lotwise.system.plans.result import Result
from lotwise.system.problem.mean_demand import without_mean_demand_warnings
from lotwise.system.problem.problem import Problem

from ._files import as_problem, format_of

MODEL_FORMATS = (".mps", ".lp")


def build_model(
    problem: Problem,
    method: str = "milp",
    *,
    by_period: bool = False,
    periods: int | None = None,
    headroom: float | None = None,
    time_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Any:
    """The full MILP as a Pyomo ConcreteModel, in the problem's own units.

    Args:
        problem: what `read` returns.
        method: milp, which chooses between milp-arcs and milp-ratio; milp-compact; or timetable.
        by_period: build the model of `plan`, and not that of standing lots.
        periods: the horizon, as in `plan`. It implies `by_period`.
        headroom: where the model leaves lots out, it holds every plan within this share of a product's optimum.
        time_limit: seconds after which building ends in a TimeoutError.
        progress: called with a line of text as the model is built.
    """
    with _within(Options(time_limit=time_limit, progress=progress, headroom=headroom)) as clock:
        if by_period or periods is not None:
            with without_mean_demand_warnings():
                return kinds.build_period_model(as_problem(problem), method, headroom, periods, clock)
        return kinds.build_model(as_problem(problem), method, headroom, clock)


@contextmanager
def _within(options: Options) -> Iterator[Clock]:
    try:
        yield Clock(options.time_limit, options.progress)
    except StoppedError:
        raise TimeoutError("The time limit came before the model was complete. Allow more time.") from None


def solve_model(
    model: Any,
    *,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    solver_options: Mapping[str, object] | None = None,
    verify: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Result | PeriodPlan:
    """Solve a model from `build_model`, with all the guards of `solve` or `plan`. The plan is left in its variables."""
    options = Options("milp", solver, gap, time_limit, None, solver_options or {}, verify=verify, progress=progress)
    owner, models = kinds.behind(model)
    result: Result | PeriodPlan = models.solve(owner, options)
    return result


def read_result(model: Any, *, bound: float | None = None, gap: float | None = None) -> Result | PeriodPlan:
    """Round, check and cost the plan in a model that you solved yourself.

    The model does not hold your solver's proof. Pass its lower `bound`, or the status is `optimal` only where the
    plan matches the unconstrained optimum.
    """
    owner, models = kinds.behind(model)
    result: Result | PeriodPlan = models.read(owner, bound, Options(gap=gap))
    return replace(result, solver=None)


def export(
    model: Any, path: StrPath, *, time_limit: float | None = None, progress: Callable[[str], None] | None = None
) -> None:
    """Write a model from `build_model`, or a problem's, as .mps or .lp. The other arguments are as there."""
    from lotwise.formulations.export import write_model

    format_of(Path(path), MODEL_FORMATS)
    with _within(Options(time_limit=time_limit, progress=progress)) as clock, replacing(Path(path)) as scratch:
        if not hasattr(model, "component_objects"):
            model = kinds.build_model(as_problem(model), "milp", None, clock)
        clock.report("writing the model")
        write_model(model, scratch, clock.check)
