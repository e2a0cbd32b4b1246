"""The solvers that Lotwise can drive, and how each is found and spoken to."""

import importlib
import importlib.util
import re
import shutil
import subprocess
from collections.abc import Mapping
from typing import NamedTuple

from lotwise.system.errors import InputError, hint


class Solver(NamedTuple):
    needs: str
    """A Python package, or for `is_program` an executable."""
    install: str
    interface: str
    gap_option: str
    time_option: str
    reserved: tuple[str, ...] = ()
    """Options that would end the search early in units of the scaled model, and so spoil the proof."""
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
    ),
    "scip": Solver(
        "pyscipopt",
        "pip install pyscipopt",
        "scip_direct",
        "limits/gap",
        "limits/time",
        reserved=("limits/absgap", "limits/primal", "limits/dual"),
        tuning={"numerics/feastol": 1e-8},  # at its 1e-6, SCIP can lose a plan that lies that close to a limit
    ),
    "cbc": Solver(
        "cbc",
        "apt-get install coinor-cbc",
        "cbc",
        "ratioGap",
        "seconds",
        reserved=("allowableGap", "allow", "cutoff", "increment", "ratio", "sec"),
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
        reserved=("nomip",),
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
    reserved = {option.lower() for option in (solver.gap_option, solver.time_option, *solver.reserved)}
    for option in options:
        if option.lower() in reserved:
            raise InputError(
                f"solver option {option} would change when {name} stops, behind the back of the proof. "
                "Use gap (--gap) or time_limit (--time-limit), which mean the same on every solver."
            )


def version_of(name: str) -> str:
    solver = SOLVERS[name]
    if not solver.is_program:
        from importlib.metadata import version

        return f"({solver.needs} {version(solver.needs)})"
    said = subprocess.run([solver.needs, "-quit" if name == "cbc" else "--version"], capture_output=True, text=True)
    return next(iter(re.findall(r"\d+\.\d+[.\d]*", said.stdout)), "unknown")
