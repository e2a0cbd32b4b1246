"""Read a problem from a file, an example, a dict or a DataFrame, with the user's settings laid over it."""

from collections.abc import Iterator, Mapping
from typing import Any

from lotwise.data.quantities import conversion
from lotwise.data.quantities.fields import FIELDS, KINDS, PER_QUANTITY_IN_BOM, fold_columns
from lotwise.data.quantities.numerals import parse_number
from lotwise.data.quantities.price_breaks import Breaks, close_breaks
from lotwise.data.quantities.units import Quantity
from lotwise.data.tables.choices import ColumnChoices, flag
from lotwise.data.tables.layout import Table
from lotwise.data.tables.unused import question_unused
from lotwise.system import sizes, time_units
from lotwise.system.errors import Fault, InputError, KeyPath, TooLargeError, listed
from lotwise.system.garbage import without_collection
from lotwise.system.notes import ask, collecting, warn
from lotwise.system.problem.parts import Calendar, Defaults
from lotwise.system.problem.problem import Problem
from lotwise.system.problem.routing import REPLACES
from lotwise.system.problem.special_cases import with_system
from lotwise.system.problem.stand_ins import STAND_INS

from . import doubts, sources
from .drafts import CYCLE_SETTINGS, Draft, Reading

_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


@without_collection()
def read(source: Any, settings: Mapping[str, Any], tables: list[Table] | None = None) -> Problem:
    """`tables` gets each table as it is understood, even if the problem is then refused."""
    given = {key: value for key, value in settings.items() if value is not None}
    if isinstance(source, Problem) and not given:
        return source
    _check_settings(given)
    choices, decimal = ColumnChoices(given.get("columns", {})), _MARKS.get(given.get("decimal", ""))
    reading = Reading(given.get("encoding"), choices, [] if tables is None else tables, decimal, given)
    with collecting() as notes:
        draft = _draft(source, given, reading)
        for table in reading.tables:
            question_unused(table)
        bare_shelf_lives, stated_unit = doubts.bare_shelf_lives(reading.tables), draft.document.get("time_unit")
        problem = _checked(draft, reading)
        doubts.question_shelf_lives(bare_shelf_lives, problem, stated_unit)
        if not isinstance(source, Problem):
            doubts.warn_of_look_alikes(problem)
            doubts.warn_of_days_off(problem)
        if not isinstance(source, Problem) or given.keys() & {"holding_rate", "setup_rate", "items", "bom"}:
            doubts.warn_of_unused_rates(problem)
            doubts.question_figures(problem, reading)
        if not isinstance(source, Problem) or given.keys() & {"cycle_step", "max_cycle"}:
            doubts.question_cycles(problem, reading)
        doubts.warn_of_overruled(problem, given)
        if "system" in given or "split" in given:
            split = str(given["split"]) if "split" in given else None
            problem = with_system(problem, given.get("system", "klapka"), split)
    notes.open_questions = list(map(choices.carried_into, notes.open_questions))
    problem._notes = source._notes + notes if isinstance(source, Problem) else notes
    return problem


def _draft(source: Any, given: dict[str, Any], reading: Reading) -> Draft:
    draft = sources.problem_draft(source, given, reading)
    if "limits" in given:
        limits = sources.limits_draft(given["limits"], reading)
        if limits.source and not limits.document["limits"]:
            warn(f"{limits.source} holds no limits.")
        draft.add_limits(limits)
    draft.faults[:0] = map(Fault, reading.choices.faults([title for table in reading.tables for title in table.titles]))
    return draft


def _checked(draft: Draft, reading: Reading) -> Problem:
    """The problem, or an error with every fault at once."""
    given, decimal = reading.settings, reading.decimal
    _lay_over(draft, given, decimal)
    time_unit = time_units.time_unit_named(given["time_unit"]) if "time_unit" in given else None
    faults = conversion.resolve(draft.document, decimal, draft.usual_mark, time_unit, reading.unit_choices)
    for product in _products(draft, components=True).values():
        if product.get("demand") == 0 and product["demand"] is not False:
            del product["demand"]
    reported = {fault.path for fault in faults}
    faults += [fault for fault in _table_faults(draft, reading) if fault.path not in reported]
    faults += _break_faults(draft, reported)
    missing = _missing_columns(draft)
    if ("cycle_step",) in reported:  # it is not also missing
        reported.add(("cycles",))
    if "demand" in missing:  # its unit will settle these
        faults = [fault for fault in faults if fault.code != "demand-without-unit"]
    try:
        if len(faults) + len(draft.faults) < sizes.ENOUGH_FAULTS:
            problem = Problem(**draft.document)
    except TooLargeError:
        raise
    except InputError as error:
        explained = {*missing, *(["successor"] if "name" in missing else [])}
        faults += [fault for fault in error.faults if fault.path not in reported and fault.path[-1] not in explained]
    if faults or draft.faults or missing:
        columns = [Fault(text, place=draft.source) for text in missing.values()]
        faults.sort(key=_in_reading_order)
        broken = {(fault.place, fault.path) for fault in draft.faults}  # such a cell is not also missing
        located = (draft.located(_for_tables(fault, draft)) for fault in faults)
        located = (fault for fault in located if (fault.place, fault.path[-1:]) not in broken)
        raise InputError(*columns, *draft.faults, *located) from None
    return problem


def _in_reading_order(fault: Fault) -> tuple[bool, bool, list[int]]:
    return fault.path[0] == "limits", fault.path[0] == "bom", [key for key in fault.path if isinstance(key, int)]


def _for_tables(fault: Fault, draft: Draft) -> Fault:
    """Give the cure in terms of the tables and the flags."""
    if draft.columns is not None and fault.code == "several-successors":
        cure = "To share a part, give its rows of parent and quantity as --bom, and list each item once in FILE."
        return fault._replace(advice=cure)
    if draft.is_joined and fault.code == "negative" and fault.path[::2] == ("bom", "usage"):
        return fault._replace(advice="If the line is a by-product, remove it.")
    if draft.is_joined and fault.code == "no-setup-cost":
        return fault._replace(advice="Or give --setup-cost for all that have none.")
    if draft.is_joined and fault.code == "no-holding-cost":
        product = draft.document["products"][fault.path[1]]
        if "unit_value" in product["stages"][fault.path[3]] or "unit_value" in draft.document.get("defaults", ()):
            text = "the item has no holding cost. Add it, or give --holding-rate, such as 20%."
        else:
            text = "the item has no value. Add its unit_value or holding_cost, or give --unit-value for all without."
        return Fault(text, (*fault.path[:2], "unit_value"))
    return fault


def _table_faults(draft: Draft, reading: Reading) -> Iterator[Fault]:
    """Fold the columns that only tables have into the stages, and see that no limit names a renamed stage."""
    columns = draft.columns or set()
    if "base_quantity" in columns and "time_per_piece" not in columns:
        text = "base_quantity has no effect, because no column holds a run time."
        if "usage" in columns:
            text += " If the usages are for that many parents, divide them, or give this table as --bom."
            leave_out = reading.column_choices("base_quantity", "")
            ask("unused-base-quantity", text, draft.source, leave_out)
        else:
            warn(f"{draft.source}: {text}")
    for p, product in enumerate(draft.document["products"] if columns & KINDS.keys() - FIELDS.keys() else ()):
        for s, stage in enumerate(product["stages"]):
            yield from (Fault(text, ("products", p, "stages", s, key)) for key, text in fold_columns(stage))
    for n, line in enumerate(draft.document.get("bom", ()) if draft.is_joined else ()):
        yield from (Fault(text, ("bom", n, key)) for key, text in fold_columns(line, PER_QUANTITY_IN_BOM))
    for number, limit in enumerate(draft.document.get("limits", ()) if draft.renamed else ()):
        if isinstance(limit, dict) and str(limit.get("stage")) in draft.renamed:
            text = f"a product has {limit['stage']} more than once, under other names. Filter by resource instead."
            yield Fault(text, ("limits", number, "stage"))


def _break_faults(draft: Draft, reported: set[KeyPath]) -> list[Fault]:
    """Give the stages their price breaks as pairs. Those that cannot be read join the `reported`."""
    faults, conflicts, defaults = [], [], draft.document.get("defaults")
    has_default_value = isinstance(defaults, dict) and defaults.get("unit_value") is not None
    unreadable = {path[:-1] for path in reported}
    for p, product in conversion.dicts_in(draft.document, "products"):
        for s, stage in conversion.dicts_in(product, "stages"):
            if not isinstance(stage.get("price_breaks"), Breaks):
                continue
            path = ("products", p, "stages", s, "price_breaks")
            try:
                if conflict := close_breaks(stage, has_default_value):
                    conflicts.append(f"{stage.get('name')} ({conflict})")
            except ValueError as error:
                faults += [Fault(str(error), path)] * (path not in unreadable)
                unreadable.add(path)
            if path in unreadable:  # they may hold the base price, which is then not also missing
                reported.add(path)
                stage.setdefault("unit_value", STAND_INS["unit_value"])
            if draft.columns is not None and "unit_value" in stage:
                draft.columns.add("unit_value")
    if conflicts:
        warn(f"{listed(conflicts)}: unit_value is used as the base price, but the first price break gives another.")
    return faults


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
        option = f"--{key.replace('_', '-')}"
        if isinstance(value, str) and (key in FIELDS or (key == "cycle_step" and conversion.is_time(value))):
            try:
                value = parse_number(value, decimal, usual=".")
            except ValueError as error:
                raise InputError(f"{option}: {key} {error}") from None
        home = "defaults" if key in Defaults.model_fields else "calendar" if key in Calendar.model_fields else None
        if home and isinstance(holder := document.setdefault(home, {}), dict):
            holder.pop(REPLACES.get(key), None)
            holder[key], draft.places[home, key] = value, option
        elif key in CYCLE_SETTINGS:
            document[key], draft.places[(key,)] = value, option
            if key == "cycle_step" and (isinstance(value, Quantity) or str(value).lower() in time_units.SPELLINGS):
                document.pop("cycle_unit", None)
        elif key == "demand":
            products = _products(draft, components=False).items()
            takers = [(n, product) for n, product in products if len(products) == 1 or "demand" not in product]
            if products and not takers:
                raise InputError(
                    f"{option}: each of the products has its own demand. Change them in the file, or sweep."
                )
            for number, product in takers:
                product["demand"], draft.places["products", number, "demand"] = value, option


def _products(draft: Draft, components: bool) -> dict[int, dict[str, Any]]:
    """The components or else the end items, by their numbers, of a document that is not yet checked."""
    named = {str(line.get("component")).strip() for _, line in conversion.dicts_in(draft.document, "bom")}
    products = conversion.dicts_in(draft.document, "products")
    return {number: each for number, each in products if (str(each.get("name")).strip() in named) == components}


def _missing_columns(draft: Draft) -> dict[object, str]:
    """One fault for a whole column, in place of one for each row."""
    if draft.columns is None:
        return {}
    known = draft.columns | draft.document.get("defaults", {}).keys()
    missing: dict[object, str] = {}

    def lacks(field: str, otherwise: str) -> str:
        return f"the column {field} is missing. Add it, name it with {flag('HEADER', field)}, or {otherwise}."

    if not known & {"stage", "sequence", "resource", "product"}:
        missing["name"] = lacks("stage", f"for a list of items give {flag('HEADER', 'product')}")
    if "setup_cost" not in known and not known >= {"setup_rate", "setup_time"}:
        by_time = "--setup-rate, such as 60/h" if "setup_time" in known else "setup_time and --setup-rate"
        missing["setup_cost"] = lacks("setup_cost", f"give --setup-cost, or {by_time}")
    if "holding_cost" not in known and not known >= {"unit_value", "holding_rate"}:
        needed = {"unit_value": "unit_value (a column, or --unit-value)", "holding_rate": "--holding-rate, such as 20%"}
        by_value = " and ".join(text for field, text in needed.items() if field not in known)
        missing["holding_cost"] = lacks("holding_cost", f"give {by_value}")
    if "demand" not in known and not any("demand" in product for product in draft.document["products"]):
        missing["demand"] = (
            f"there is no demand. Add a column, name it with {flag('HEADER', 'demand')}, or give --demand."
        )
    return missing
