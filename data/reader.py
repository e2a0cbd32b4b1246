"""Read a problem from a file, an example, a dict or a DataFrame, with the user's settings laid over it."""

import gc
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..system import periods
from ..system.errors import Fault, InputError, TooLargeError, listed, warn
from ..system.problem import Calendar, Defaults, Problem
from ..system.routing import REPLACES
from ..system.systems import with_system
from . import figures
from .drafts import Draft, draft_of
from .numerals import parse_number

_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Reading makes millions of objects and no cycles, and the collector would scan them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_garbage_collection()
def read(source: Any, settings: Mapping[str, Any]) -> Problem:
    given = {key: value for key, value in settings.items() if value is not None}
    if isinstance(source, Problem) and not given:
        return source
    _check_settings(given)
    draft = draft_of(source, given.get("encoding"))
    if "limits" in given:
        limits = draft_of(given["limits"], given.get("encoding"), of_limits=True)
        if limits.source and not limits.document["limits"]:
            warn(f"{limits.source} holds no limits.")
        draft.add_limits(limits)
    decimal = _MARKS.get(given.get("decimal", ""))
    _lay_over(draft, given, decimal)
    time_unit = periods.time_unit_named(given["time_unit"]) if "time_unit" in given else None

    faults = figures.resolve(draft.document, decimal, draft.usual_mark, time_unit)
    reported, missing = {fault.path for fault in faults}, _missing_columns(draft)
    try:
        problem = Problem(**draft.document)
    except TooLargeError:
        raise
    except InputError as error:
        explained = {*missing, *(["successor"] if "name" in missing else [])}
        faults += [fault for fault in error.faults if fault.path not in reported and fault.path[-1] not in explained]
    if faults or draft.faults or missing:
        columns = [Fault(text, place=draft.source) for text in missing.values()]
        faults.sort(key=lambda fault: (fault.path[0] == "limits", [key for key in fault.path if isinstance(key, int)]))
        raise InputError(*columns, *draft.faults, *map(draft.located, faults)) from None
    if not isinstance(source, Problem):
        _warn_of_unused_rates(problem)
        _warn_of_look_alikes(problem)
    _warn_of_overruled(problem, given)
    if "system" in given or "split" in given:
        return with_system(problem, given.get("system", "klapka"), str(given["split"]) if "split" in given else None)
    return problem


def _check_settings(given: dict[str, Any]) -> None:
    faults = []
    if given.get("decimal", ".") not in _MARKS:
        faults.append(f"decimal is '{given['decimal']}', but must be point or comma.")
    if "system" in given and given.keys() & {"ratio", "start"}:
        faults.append("a system sets the ratio and the start rule. Give either system, or ratio and start.")
    if faults:
        raise InputError(*faults)


def _lay_over(draft: Draft, given: dict[str, Any], decimal: str | None) -> None:
    """A setting wins over the file's defaults, and loses to a stage's own value."""
    document = draft.document
    for key, value in given.items():
        flag = f"--{key.replace('_', '-')}"
        if key in figures.FIELDS and isinstance(value, str):
            try:
                value = parse_number(value, decimal, usual=".")
            except ValueError as error:
                raise InputError(f"{flag}: {key} {error}") from None
        home = "defaults" if key in Defaults.model_fields else "calendar" if key in Calendar.model_fields else None
        if home and isinstance(holder := document.setdefault(home, {}), dict):
            holder.pop(REPLACES.get(key), None)
            holder[key], draft.places[home, key] = value, flag
        elif key == "demand" and isinstance(document.get("products"), list):
            products = [(n, product) for n, product in enumerate(document["products"]) if isinstance(product, dict)]
            takers = [(n, product) for n, product in products if len(products) == 1 or "demand" not in product]
            if products and not takers:
                raise InputError(f"{flag}: each of the products has its own demand. Change them in the file, or sweep.")
            for number, product in takers:
                product["demand"], draft.places["products", number, "demand"] = value, flag


def _missing_columns(draft: Draft) -> dict[object, str]:
    """One fault for a whole column, in place of one for each row."""
    if draft.columns is None:
        return {}
    known = draft.columns | draft.document.get("defaults", {}).keys()
    missing: dict[object, str] = {}
    if "stage" not in known:
        missing["name"] = "the column stage is missing. Add it, with each stage's name."
    if "setup_cost" not in known:
        missing["setup_cost"] = "the column setup_cost is missing. Add it; a cost may be 0."
    if "holding_cost" not in known and not known >= {"unit_value", "holding_rate"}:
        missing["holding_cost"] = "the column holding_cost is missing. Add it, or give unit_value and --holding-rate."
    if "demand" not in known and not any("demand" in product for product in draft.document["products"]):
        missing["demand"] = "there is no demand. Add a column demand, or give --demand."
    return missing


def _warn_of_unused_rates(problem: Problem) -> None:
    stages = [stage for product in problem.products for stage in product.stages]
    if both := [stage.name for stage in stages if stage.holding_cost is not None and stage.holding_rate is not None]:
        warn(f"{listed(both)}: holding_cost is used, and the holding_rate beside it is not.")


def _warn_of_look_alikes(problem: Problem) -> None:
    """A slip in one row would split a product in two, or take a stage out of its resource's limit."""
    resources = [stage.resource for product in problem.products for stage in product.stages if stage.resource]
    for kind, names in (("products", [product.name for product in problem.products]), ("resources", resources)):
        seen: dict[str, str] = {}
        for name in dict.fromkeys(names):
            folded = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
            if seen.setdefault(folded, name) != name:
                warn(f"'{seen[folded]}' and '{name}' are taken as two {kind}. If they are one, spell them alike.")


def _warn_of_overruled(problem: Problem, given: dict[str, Any]) -> None:
    for key in given.keys() & Defaults.model_fields.keys():
        own = {key, REPLACES.get(key, key)}
        stages = (stage for product in problem.products for stage in product.stages)
        if all(any(getattr(stage, each) is not None for each in own) for stage in stages):
            warn(f"the setting {key} has no effect, because every stage has its own {' or '.join(sorted(own))}.")
