"""The command line, one file a command."""

import os
import sys
from contextlib import suppress
from typing import Annotated

import typer

from . import (
    bench,
    bounds,
    check,
    compare,
    evaluate,
    example,
    export,
    generate,
    paper,
    plan,
    schedule,
    schema,
    serve,
    solve,
    sweep,
)
from ._command import as_command

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

_COMMANDS = (
    serve,
    solve,
    plan,
    schedule,
    check,
    evaluate,
    sweep,
    example,
    compare,
    bounds,
    export,
    paper,
    generate,
    bench,
    schema,
)
for _module in _COMMANDS:
    app.command(_module.__name__.rpartition(".")[2])(as_command(_module.run))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"lotwise {version('lotwise')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Provably cheapest lot sizes for multistage production. Try: lotwise solve example:routing"""


def _reserve_stdout() -> None:
    """Keep standard output for Python. What a solver's compiled code prints goes to standard error."""
    with suppress(AttributeError, OSError):  # a stream may be closed, or not be a file
        sys.stdout.flush()
        own = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding=sys.stdout.encoding, closefd=False)
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        sys.stdout = own


def main() -> None:
    if "--json" in sys.argv:
        _reserve_stdout()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="lotwise")
