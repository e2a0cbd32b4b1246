from typing import Annotated

from typer import Option

from lotwise._files import RESULT_FORMATS
from lotwise._solving import evaluate

from ._options import AsJson, Outputs, Source, items, number
from ._output import deliver


def run(
    source: Source,
    lots: Annotated[
        str | None, Option(metavar="A,B,...", help="The lots in row order. Default: each stage's current_lot.")
    ] = None,
    output: Outputs = None,
    as_json: AsJson = False,
) -> int:
    """Cost given lots, and name the rules that they break."""
    source.check_outputs(output, RESULT_FORMATS)
    given = None if lots is None else [number(lot, "--lots") for lot in items([lots])]
    return deliver(evaluate(source.read(), given), as_json, output)
