from typing import Annotated

from typer import Option

from lotwise._files import RESULT_FORMATS
from lotwise._solving import solve_for_people
from lotwise.system.plans.result import Interrupted

from ._options import AsJson, Gap, Method, Outputs, Solver, Source, share
from ._output import deliver, progress_line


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
    options = solver.arguments()
    options |= {"gap": share(gap, "--gap"), "alternatives": alternatives, "verify": verify}
    problem = source.read()
    try:
        with progress_line() as progress:
            result = solve_for_people(problem, share(within, "--within"), method, progress=progress, **options)
    except Interrupted as stop:
        result = stop.result
    return deliver(result, as_json, output)
