from typing import Annotated

from typer import Option

from lotwise._files import RESULT_FORMATS
from lotwise._solving import schedule
from lotwise.solvers.methods import TIMETABLE_METHODS
from lotwise.system.plans.result import Interrupted

from ._options import AsJson, Outputs, Solver, Source, share
from ._output import deliver, progress_line


def run(
    source: Source,
    solver: Solver,
    method: Annotated[str, Option(metavar="NAME", help=f"{', '.join(TIMETABLE_METHODS)}.")] = "auto",
    gap: Annotated[
        str | None, Option(metavar="SHARE", help="Stop within this share of the bound. Default: 0.01%.")
    ] = None,
    seed: Annotated[int, Option(help="Another seed gives another search.")] = 0,
    output: Outputs = None,
    as_json: AsJson = False,
) -> int:
    """Find lots and a repeating timetable for shared machines, within 30 seconds unless told otherwise."""
    source.check_outputs(output, RESULT_FORMATS)
    options = {key: value for key, value in solver.arguments().items() if value is not None}
    problem = source.read()
    try:
        with progress_line() as progress:
            result = schedule(problem, method, gap=share(gap, "--gap"), seed=seed, progress=progress, **options)
    except Interrupted as stop:
        result = stop.result
    return deliver(result, as_json, output)
