from typing import Annotated

from typer import Argument, Option

from lotwise.benchmarks.instances import generate

from ._options import ProblemOutput
from ._output import deliver_problem


def run(
    family: Annotated[
        str,
        Argument(metavar="FAMILY", help="line, assembly, plant (with limits), mixed (with no grid), or network."),
    ],
    target: ProblemOutput,
    stages: Annotated[int, Option(help="Stages of each product; in a mixed plant or network, at most.")] = 6,
    products: Annotated[
        int | None, Option(help="Default: 1; 10 for a plant, 100 for a mixed one, 30 for a network.")
    ] = None,
    lots: Annotated[int | None, Option(help="Lots in each stage's grid. Default: 100.")] = None,
    seed: Annotated[int, Option(help="The same seed gives the same instance.")] = 0,
) -> int:
    """Make up a problem of any size."""
    problem = generate(family, stages=stages, products=products, lots=lots, seed=seed)
    return deliver_problem(problem, target.output, target.kind, target.force)
