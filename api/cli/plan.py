from typing import Annotated, Any

from typer import Option

from lotwise._files import PLAN_FORMATS
from lotwise._solving import plan
from lotwise.solvers.methods import PERIOD_METHODS
from lotwise.system.plans.result import Interrupted
from lotwise.system.problem.mean_demand import without_mean_demand_warnings

from ._options import AsJson, Outputs, Solver, Source, share
from ._output import deliver, progress_line


def run(
    source: Source,
    solver: Solver,
    periods: Annotated[
        int | None, Option(metavar="N", help="The horizon. It cuts dated demand short, or spreads a constant demand.")
    ] = None,
    method: Annotated[str, Option(metavar="NAME", help=f"{', '.join(PERIOD_METHODS)}.")] = "auto",
    gap: Annotated[
        str | None, Option(metavar="SHARE", help="Stop within this share of the bound. Default: 0.01%.")
    ] = None,
    seed: Annotated[int, Option(help="Another seed gives another search.")] = 0,
    output: Outputs = None,
    as_json: AsJson = False,
) -> int:
    """Find what to make and buy in each period, within 30 seconds unless told otherwise."""
    source.check_outputs(output, PLAN_FORMATS)
    given: dict[str, Any] = solver.arguments() | {"gap": share(gap, "--gap")}
    options = {key: value for key, value in given.items() if value is not None}
    with without_mean_demand_warnings():
        problem = source.read()
    try:
        with progress_line() as progress:
            result = plan(problem, method, periods=periods, seed=seed, progress=progress, **options)
    except Interrupted as stop:
        result = stop.result
    return deliver(result, as_json, output)
