from typing import Annotated

from typer import Argument, Option

from lotwise.benchmarks.instances import generate

from ._options import ProblemOutput, share
from ._output import deliver_problem


def run(
    family: Annotated[
        str,
        Argument(metavar="FAMILY", help="line, assembly, plant (with limits), mixed (with no grid), network, or shop."),
    ],
    target: ProblemOutput,
    stages: Annotated[
        int | None,
        Option(
            help="Of each product; in a mixed plant or network, at most. Default: 6, or a shop's machines if fewer."
        ),
    ] = None,
    products: Annotated[
        int | None, Option(help="Default: 1; 10 for a plant or shop, 100 for a mixed plant, 30 for a network.")
    ] = None,
    lots: Annotated[int | None, Option(help="Lots in each stage's grid. Default: 100.")] = None,
    machines: Annotated[int | None, Option(help="Machines of a shop. Default: 5.")] = None,
    load: Annotated[
        str | None, Option(metavar="SHARE", help="Of the time that each machine of a shop runs. Default: 0.6.")
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives the same instance.")] = 0,
) -> int:
    """Make up a problem of any size."""
    problem = generate(
        family, stages=stages, products=products, lots=lots, machines=machines, load=share(load, "--load"), seed=seed
    )
    return deliver_problem(problem, target.output, target.kind, target.force)
