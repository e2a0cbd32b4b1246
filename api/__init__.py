"""Provably cheapest lot sizes for multistage production.

    >>> import lotwise
    >>> lotwise.solve(lotwise.read("example:klapka-1")).lots
    [23000, 11500, 11500, 500, 500]

The names listed here and in `lotwise.plots` are public. Every other module may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from lotwise.benchmarks.bench import bench
from lotwise.benchmarks.instances import generate
from lotwise.benchmarks.sweep import sweep
from lotwise.solvers.standing.bounds import Bounds
from lotwise.system.errors import InputError, InputWarning, SolverError
from lotwise.system.notes import Question
from lotwise.system.periods.result import PeriodPlan
from lotwise.system.plans.result import Interrupted, Result
from lotwise.system.plans.simulation import Simulation
from lotwise.system.problem.parts import BomLine, Calendar, Defaults, Limit, Product, Resource, Stage
from lotwise.system.problem.problem import Problem

from ._files import json_schema, load_result, read, write
from ._models import build_model, export, read_result, solve_model
from ._solving import bounds, evaluate, plan, schedule, simulate, solve

__all__ = [
    "BomLine",
    "Bounds",
    "Calendar",
    "Defaults",
    "InputError",
    "InputWarning",
    "Interrupted",
    "Limit",
    "PeriodPlan",
    "Problem",
    "Product",
    "Question",
    "Resource",
    "Result",
    "Simulation",
    "SolverError",
    "Stage",
    "bench",
    "bounds",
    "build_model",
    "evaluate",
    "export",
    "generate",
    "json_schema",
    "load_result",
    "plan",
    "read",
    "read_result",
    "schedule",
    "simulate",
    "solve",
    "solve_model",
    "sweep",
    "write",
]

if TYPE_CHECKING:
    from . import plots as plots

    __version__: str
else:

    def __getattr__(name: str) -> Any:
        """These two are slow to load, so they wait until they are used."""
        if name == "plots":
            return importlib.import_module(".plots", __name__)
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version(__name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
