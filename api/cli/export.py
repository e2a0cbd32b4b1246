import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lotwise._models import MODEL_FORMATS, build_model, export
from lotwise.solvers.methods import FULL_MODELS

from ._by_period import Horizon
from ._command import EXIT_CODES, tell
from ._options import Source, share
from ._output import progress_line


def run(
    source: Source,
    model: Annotated[Path, Argument(metavar="MODEL", help="The file to write: .mps or .lp.")],
    horizon: Horizon,
    method: Annotated[str, Option(metavar="NAME", help=f"{', '.join(FULL_MODELS)} or timetable.")] = "milp",
    headroom: Annotated[
        str | None,
        Option(
            metavar="SHARE", help="Hold every plan within this share of a product's optimum, for rules of your own."
        ),
    ] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="Give up after this long.")] = None,
) -> int:
    """Write the MILP for any other solver, in the problem's own cost units."""
    source.check_outputs([model], MODEL_FORMATS)
    with horizon.reading():
        problem, started = source.read(), time.perf_counter()
    try:
        with progress_line() as progress:
            built = build_model(
                problem,
                method,
                **vars(horizon),
                headroom=share(headroom, "--headroom"),
                time_limit=time_limit,
                progress=progress,
            )
            left = time_limit and max(1e-9, time_limit - (time.perf_counter() - started))
            export(built, model, time_limit=left, progress=progress)
    except TimeoutError as error:
        tell(f"{error} {model} was not written.")
        return EXIT_CODES["no-solution"]
    tell(f"Wrote {model}")
    return 0
