"""The Pyomo model in the user's hands. Pyomo loads only when one of these is called."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from lotwise.data.files.disk import StrPath, replacing
from lotwise.solvers.options import Options
from lotwise.system.plans.result import Result
from lotwise.system.problem.problem import Problem

from ._files import as_problem, format_of

MODEL_FORMATS = (".mps", ".lp")


def build_model(problem: Problem, method: str = "milp") -> Any:
    """The full MILP (`milp`, `milp-compact` or `timetable`) as a Pyomo ConcreteModel, in the problem's own units."""
    from lotwise.solvers import user_model

    return user_model.build(as_problem(problem), method)


def solve_model(
    model: Any,
    *,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    solver_options: Mapping[str, object] | None = None,
    verify: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Solve a model from `build_model`, with all the guards of `solve`. The plan is left in its variables."""
    from lotwise.solvers import user_model

    options = Options("milp", solver, gap, time_limit, None, solver_options or {}, verify=verify, progress=progress)
    return user_model.solve(model, options)


def read_result(model: Any, *, bound: float | None = None, gap: float | None = None) -> Result:
    """Round, check and cost the plan in a model that you solved yourself.

    The model does not hold your solver's proof. Pass its lower `bound`, or the status is `optimal` only where the
    plan matches the unconstrained optimum.
    """
    from lotwise.solvers import user_model

    return user_model.read(model, bound, gap)


def export(model: Any, path: StrPath) -> None:
    """Write a model from `build_model`, or a problem's, as .mps or .lp."""
    from lotwise.formulations.export import write_model

    format_of(Path(path), MODEL_FORMATS)
    with replacing(Path(path)) as scratch:
        write_model(model if hasattr(model, "component_objects") else build_model(model), scratch)
