from typing import Annotated

from typer import Argument

from lotwise._files import read
from lotwise.data import examples
from lotwise.reports.tables import TextTable
from lotwise.reports.terminal import print_table
from lotwise.system.errors import InputError

from ._options import AsJson, ProblemOutput
from ._output import deliver_problem, print_json


def run(
    target: ProblemOutput,
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Leave out to list the examples.")] = None,
    as_json: AsJson = False,
) -> int:
    """List the bundled examples, or give one as a template."""
    if as_json and target.kind not in (None, "json"):
        raise InputError(f"--json and --format {target.kind} ask for different things. Keep one.")
    if name is not None:
        name = name.removeprefix(examples.PREFIX)
        if target.output is None and target.kind in (None, "json"):
            print(examples.content(name).decode(), end="")
            return 0
        return deliver_problem(read(f"example:{name}"), target.output, target.kind, target.force)
    if target.output or target.kind:
        raise InputError(f"name the example to write: {', '.join(examples.EXAMPLES)}.")
    if as_json:
        print_json(
            {"format": 1, "examples": [{"name": key, "description": text} for key, text in examples.EXAMPLES.items()]}
        )
    else:
        note = (
            "Solve one: lotwise solve example:NAME\n"
            "By period: lotwise plan example:pumps\n"
            "Edit one:  lotwise example NAME --output line.xlsx"
        )
        print_table(
            TextTable("Examples", ["name", "what it is"], list(map(list, examples.EXAMPLES.items())), 2, note=note)
        )
    return 0
