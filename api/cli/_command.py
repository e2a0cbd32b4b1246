"""Turn a function into a command: spread its option groups, and report errors without a traceback."""

import dataclasses
import functools
import inspect
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import typer

from lotwise._shell import command_line, flag_of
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
    def command(context: typer.Context, **given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in dataclasses.fields(group)})
        raise typer.Exit(_guarded(lambda: run(**given), context))

    parameters.append(inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context))
    flat = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    command.__dict__["__signature__"] = inspect.Signature(flat)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return command


def _guarded(action: Callable[[], int], context: typer.Context) -> int:
    _warned.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: tell_warning(str(message))
        try:
            return action()
        except InputError as error:
            tell(error)
            if error.settings and all(key in context.params for key, _ in error.settings):
                tell(_advice(error, context))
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


def _advice(error: InputError, context: typer.Context) -> str:
    """The command as it was given, with the flags that the faults ask for."""
    added = [word for key, value in error.settings for word in (flag_of(key), value)]
    words = [str(context.info_name), *_given_words(context), *added]
    opening = "Run" if all(fault.settings for fault in error.faults) else "Mend the rest, and run"
    return f"{opening} this, with your own values in the flags that were added:\n  {command_line(words)}"


def _given_words(context: typer.Context) -> Iterator[str]:
    for parameter in context.command.params:
        value, name = context.params.get(str(parameter.name)), parameter.opts[0]
        if value is None or value == parameter.default:
            continue
        for each in value if isinstance(value, list | tuple) else [value]:
            if name.startswith("-"):
                yield name
            if not isinstance(each, bool):
                yield str(each).removesuffix(".0") if isinstance(each, float) else str(each)
