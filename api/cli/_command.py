"""Turn a function into a command: spread its option groups, and report errors without a traceback."""

import dataclasses
import functools
import inspect
import sys
import warnings
from collections.abc import Callable
from typing import Any

import typer

from lotwise.reports.tables import visible
from lotwise.system.errors import InputError, InputWarning, SolverError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
EXIT_CODES = {"optimal": 0, "feasible": 0, "infeasible": 3, "no-solution": 4}


def tell(text: object, prefix: str = "") -> None:
    """Everything but the result goes to standard error."""
    print(visible(f"{prefix}{text}"), file=sys.stderr)


_warned: set[str] = set()


def tell_warning(text: str) -> None:
    """A warning about the input comes as it is read and again in the result, but is told once."""
    if text not in _warned:
        _warned.add(text)
        tell(text, "warning: ")


def as_command(run: Callable[..., int]) -> Callable[..., None]:
    """A parameter whose type is a dataclass stands for that class's fields. `run` returns the exit code."""
    parameters: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for parameter in inspect.signature(run).parameters.values():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            parameters += inspect.signature(groups[parameter.name]).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(run)
    def command(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in dataclasses.fields(group)})
        raise typer.Exit(_guarded(lambda: run(**given)))

    flat = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    command.__dict__["__signature__"] = inspect.Signature(flat)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return command


def _guarded(action: Callable[[], int]) -> int:
    _warned.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: tell_warning(str(message))
        try:
            return action()
        except InputError as error:
            tell(error)
            return BAD_INPUT
        except SolverError as error:
            tell(error, "error: ")
            return FAILED
        except MemoryError:
            tell("the machine ran out of memory. Use a larger lot_step, or the method auto.", "error: ")
            return FAILED
        except KeyboardInterrupt:
            tell("Interrupted.")
            return INTERRUPTED
