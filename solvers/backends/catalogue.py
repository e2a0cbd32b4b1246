"""The solvers that Lotwise can drive, and how each is found and spoken to."""

import importlib
import importlib.util
import re
import shutil
import subprocess
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import NamedTuple

from lotwise.system.errors import InputError, hint

_LOOSEST_TOLERANCE = 1e-6
"""The loosest of the solvers' defaults, which the scaling allows for."""


class Solver(NamedTuple):
    needs: str
    """A Python package, or for `is_program` an executable."""
    install: str
    interface: str
    gap_option: str
    time_option: str
    reserved: tuple[str, ...] = ()
    """Options that would end the search early, leave plans out or change the objective, and so spoil the proof."""
    tolerances: tuple[str, ...] = ()
    """Options that spoil the proof only when they are loose."""
    abbreviates: bool = False
    """Whether the start of an option's name stands for the whole."""
    tuning: Mapping[str, object] = {}
    legacy: bool = False
    is_program: bool = False
    reports_bound: bool = True


SOLVERS = {
    "highs": Solver(
        "highspy",
        "pip install highspy",
        "",
        "mip_rel_gap",
        "time_limit",
        reserved=("mip_abs_gap", "objective_bound", "objective_target", "solve_relaxation"),
        tolerances=(
            "mip_feasibility_tolerance",
            "primal_feasibility_tolerance",
            "dual_feasibility_tolerance",
            "kkt_tolerance",
        ),
    ),
    "scip": Solver(
        "pyscipopt",
        "pip install pyscipopt",
        "scip_direct",
        "limits/gap",
        "limits/time",
        reserved=("limits/absgap", "limits/primal", "limits/dual"),
        tolerances=("numerics/feastol", "numerics/dualfeastol", "numerics/epsilon", "numerics/sumepsilon"),
        tuning={"numerics/feastol": 1e-8},  # at its 1e-6, SCIP can lose a plan that lies that close to a limit
    ),
    "cbc": Solver(
        "cbc",
        "apt-get install coinor-cbc",
        "cbc",
        "ratioGap",
        "seconds",
        reserved=(
            *("allowableGap", "cutoff", "increment", "fixOnDj", "tightenFactor"),
            *("maximize", "direction", "reverse", "objectiveScale", "reallyObjectiveScale", "rhsScale"),
            "timeMode",  # in CPU time, its limit could run out before the clock does
        ),
        tolerances=("integerTolerance", "primalTolerance", "dualTolerance", "preTolerance"),
        abbreviates=True,
        tuning={"timeMode": "elapsed", "presolve": "off"},  # its LP presolve can lose a plan that just meets a limit
        legacy=True,
        is_program=True,
        reports_bound=False,
    ),
    "glpk": Solver(
        "glpsol",
        "apt-get install glpk-utils",
        "glpk",
        "mipgap",
        "tmlim",
        reserved=("nomip", "max", "minisat", "objbnd"),
        tuning={"nointopt": ""},  # as can this one
        legacy=True,
        is_program=True,
        reports_bound=False,
    ),
    "gurobi": Solver(
        "gurobipy",
        "pip install gurobipy",
        "gurobi_direct",
        "MIPGap",
        "TimeLimit",
        reserved=("MIPGapAbs", "Cutoff", "BestObjStop", "BestBdStop"),
        legacy=True,  # the newer interface needs SciPy
    ),
    "cplex": Solver(
        "cplex",
        "pip install cplex",
        "cplex_direct",
        "mip_tolerances_mipgap",
        "timelimit",
        reserved=("mip_tolerances_absmipgap", "mip_tolerances_uppercutoff"),
        legacy=True,
    ),
    "xpress": Solver(
        "xpress",
        "pip install xpress",
        "xpress_direct",
        "miprelstop",
        "timelimit",
        reserved=("mipabsstop", "mipabscutoff", "maxtime"),
        tuning={"miprelcutoff": 0.0, "mipaddcutoff": 0.0},
    ),
}


def is_installed(name: str) -> bool:
    solver = SOLVERS[name]
    return bool(shutil.which(solver.needs) if solver.is_program else importlib.util.find_spec(solver.needs))


def check_solver(name: str, options: Mapping[str, object]) -> None:
    if name not in SOLVERS:
        raise InputError(f"solver '{name}' is unknown. {hint(name, SOLVERS)}")
    solver = SOLVERS[name]
    if not is_installed(name):
        raise InputError(f"solver {name} is not installed. Install it with: {solver.install}")
    for option, value in options.items():
        if meant := _meant(option, (solver.gap_option, solver.time_option, *solver.reserved), solver):
            raise InputError(
                f"solver option {meant} would change what {name} seeks or when it stops, behind the back of the proof. "
                "Use gap (--gap) or time_limit (--time-limit), which mean the same on every solver."
            )
        if (meant := _meant(option, solver.tolerances, solver)) and not _is_tight(value):
            raise InputError(
                f"solver option {meant} is {value!r}, but must be a number up to {_LOOSEST_TOLERANCE:g}. "
                "A looser tolerance would spoil the proof."
            )


def _meant(option: str, names: tuple[str, ...], solver: Solver) -> str | None:
    """The option, with its full name, if the solver could take it for one of the names.

    CBC also reads `name=value` as one word. Gurobi ignores underscores and takes wildcards.
    """
    pattern = option.partition("=")[0].replace("_", "").lower() + ("*" if solver.abbreviates else "")
    for name in names:
        if fnmatchcase(name.replace("_", "").lower(), pattern):
            return option if option == name else f"{option} ({name})"
    return None


def _is_tight(tolerance: object) -> bool:
    try:
        return float(str(tolerance)) <= _LOOSEST_TOLERANCE
    except ValueError:
        return False


def version_of(name: str) -> str:
    solver = SOLVERS[name]
    if not solver.is_program:
        from importlib.metadata import version

        return f"({solver.needs} {version(solver.needs)})"
    said = subprocess.run([solver.needs, "-quit" if name == "cbc" else "--version"], capture_output=True, text=True)
    return next(iter(re.findall(r"\d+\.\d+[.\d]*", said.stdout)), "unknown")
