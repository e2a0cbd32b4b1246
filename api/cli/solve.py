from typing import Annotated, Any

from typer import Option

from lotwise._files import RESULT_FORMATS
from lotwise._solving import solve
from lotwise.system.errors import TooLargeError
from lotwise.system.plans.result import Interrupted, Result
from lotwise.system.problem.problem import Problem, is_network

from ._options import AsJson, Gap, Method, Outputs, Solver, Source, share
from ._output import deliver, progress_line

_USUAL_WITHIN = 0.01
_STAGES_WITH_RANGES = 200
"""As many as the terminal shows."""


def run(
    source: Source,
    solver: Solver,
    method: Method = "auto",
    gap: Gap = None,
    within: Annotated[
        str | None,
        Option(metavar="SHARE", help="Show each stage's lots within this share of the optimum. Default: 1% if quick."),
    ] = None,
    alternatives: Annotated[int | None, Option(metavar="K", help="List the K best plans.")] = None,
    verify: Annotated[bool, Option("--verify", help="Check the plan against the simulated stock curves.")] = False,
    output: Outputs = None,
    as_json: AsJson = False,
) -> int:
    """Find the cheapest lots."""
    source.check_outputs(output, RESULT_FORMATS)
    options = solver.arguments() | {"method": method, "gap": share(gap, "--gap"), "alternatives": alternatives}
    problem = source.read()
    try:
        with progress_line() as progress:
            result = _solve(problem, share(within, "--within"), options | {"verify": verify, "progress": progress})
    except Interrupted as stop:
        result = stop.result
    return deliver(result, as_json, output)


def _solve(problem: Problem, within: float | None, options: dict[str, Any]) -> Result:
    """Ranges come unasked where they take one more pass of the recursion and cannot get in the way."""
    small = sum(len(product.stages) for product in problem.products) <= _STAGES_WITH_RANGES
    if within is None and small and options["method"] == "auto" and not (problem.limits or is_network(problem)):
        try:
            return solve(problem, within=_USUAL_WITHIN, **options)
        except TooLargeError:
            pass
    return solve(problem, within=within, **options)
