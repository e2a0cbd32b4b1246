from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lotwise._models import MODEL_FORMATS, build_model, export

from ._command import tell
from ._options import Source


def run(
    source: Source,
    model: Annotated[Path, Argument(metavar="MODEL", help="The file to write: .mps or .lp.")],
    method: Annotated[str, Option(metavar="NAME", help="milp, milp-compact or timetable.")] = "milp",
) -> int:
    """Write the MILP for any other solver, in the problem's own cost units."""
    source.check_outputs([model], MODEL_FORMATS)
    export(build_model(source.read(), method), model)
    tell(f"Wrote {model}")
    return 0
