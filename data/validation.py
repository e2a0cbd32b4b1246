"""From a converted draft to a problem, or else to one error with every fault at its place in the files."""

from lotwise.data.records.column import flag
from lotwise.system import sizes
from lotwise.system.errors import Fault, InputError, TooLargeError
from lotwise.system.problem.problem import Problem

from .converting import Converted
from .drafts import Draft

_EXAMPLES = {
    "demand": "12000/year",
    "setup_cost": "50",
    "setup_rate": "60/h",
    "unit_value": "10",
    "holding_rate": "20%",
    "time_unit": "year",
}


def validated(converted: Converted) -> Problem:
    draft, faults, unreadable = converted
    if misplaced := [fault for fault in draft.faults if fault.code == "repeated-by-date"]:
        raise InputError(*misplaced)  # what such a table lacks belongs in another
    missing = _missing_columns(draft)
    if "demand" in missing:  # the unit of that column will mend these
        faults = [fault for fault in faults if fault.code != "demand-without-unit"]
    try:
        if len(faults) + len(draft.faults) < sizes.ENOUGH_FAULTS:
            problem = Problem(**draft.document)
    except TooLargeError:
        raise
    except InputError as error:
        explained = {*missing, *(["successor"] if "name" in missing else [])}
        faults += [fault for fault in error.faults if fault.path not in unreadable and fault.path[-1] not in explained]
    if faults or draft.faults or missing:
        columns = [fault._replace(place=draft.source) for fault in missing.values()]
        raise InputError(*columns, *draft.faults, *_located(faults, draft)) from None
    return problem


def _located(faults: list[Fault], draft: Draft) -> list[Fault]:
    """A cell that was reported as broken is not reported as missing too."""
    broken = {(fault.place, fault.path) for fault in draft.faults}
    located = (draft.located(_for_tables(fault, draft)) for fault in sorted(faults, key=_in_reading_order))
    return [fault for fault in located if (fault.place, fault.path[-1:]) not in broken]


def _in_reading_order(fault: Fault) -> tuple[bool, bool, list[int]]:
    return fault.path[0] == "limits", fault.path[0] == "bom", [key for key in fault.path if isinstance(key, int)]


def _for_tables(fault: Fault, draft: Draft) -> Fault:
    """Give the cure in terms of the tables and the flags."""
    if draft.columns is not None and fault.code == "several-successors":
        cure = "To share a part, give its rows of parent and quantity as --bom, and list each item once in FILE."
        return fault._replace(advice=cure)
    if draft.is_joined and fault.code == "negative" and fault.path[::2] == ("bom", "usage"):
        return fault._replace(advice="If the line is a by-product, remove it.")
    if fault.path[-1] == "successor" and "usage" in (draft.columns or ()) and not draft.is_joined:
        return fault._replace(
            advice="If this is a bill of materials, give it as --bom, and a list of its items as FILE."
        )
    if fault.code == "demand-without-unit":
        return fault._replace(settings=_examples("time_unit"))
    if draft.columns is not None and fault.code == "no-setup-cost":
        return fault._replace(advice="Or give --setup-cost for all that have none.", settings=_examples("setup_cost"))
    if draft.is_joined and fault.code == "no-holding-cost":
        product = draft.document["products"][fault.path[1]]
        if "unit_value" in product["stages"][fault.path[3]] or "unit_value" in draft.document.get("defaults", ()):
            text = "the item has no holding cost. Add it, or give --holding-rate, such as 20%."
            needed = "holding_rate"
        else:
            text = "the item has no value. Add its unit_value or holding_cost, or give --unit-value for all without."
            needed = "unit_value"
        return Fault(text, (*fault.path[:2], "unit_value"), settings=_examples(needed))
    if draft.columns is not None and fault.code == "no-holding-cost":
        stage = draft.document["products"][fault.path[1]]["stages"][fault.path[3]]
        known = stage.keys() | draft.document.get("defaults", {}).keys()
        if len(needed_keys := {"unit_value", "holding_rate"} - known) == 1:
            return fault._replace(settings=_examples(*needed_keys))
    return fault


def _examples(*keys: str) -> tuple[tuple[str, str], ...]:
    return tuple((key, _EXAMPLES[key]) for key in keys)


def _missing_columns(draft: Draft) -> dict[object, Fault]:
    """One fault for a whole column, in place of one for each row."""
    if draft.columns is None:
        return {}
    known = draft.columns | draft.document.get("defaults", {}).keys()
    missing: dict[object, Fault] = {}

    def lacks(field: str, otherwise: str, *keys: str) -> Fault:
        text = f"the column {field} is missing. Add it, name it with {flag('HEADER', field)}, or {otherwise}."
        return Fault(text, settings=_examples(*keys))

    if not known & {"stage", "sequence", "resource", "product"}:
        missing["name"] = lacks("stage", f"for a list of items give {flag('HEADER', 'product')}")
    if "setup_cost" not in known and not known >= {"setup_rate", "setup_time"}:
        by_time = "--setup-rate, such as 60/h" if "setup_time" in known else "setup_time and --setup-rate"
        key = "setup_rate" if "setup_time" in known else "setup_cost"
        missing["setup_cost"] = lacks("setup_cost", f"give --setup-cost, or {by_time}", key)
    if "holding_cost" not in known and not known >= {"unit_value", "holding_rate"}:
        needed = {"unit_value": "unit_value (a column, or --unit-value)", "holding_rate": "--holding-rate, such as 20%"}
        needed = {field: text for field, text in needed.items() if field not in known}
        missing["holding_cost"] = lacks("holding_cost", f"give {' and '.join(needed.values())}", *needed)
    if "demand" not in known and not any("demand" in product for product in draft.document["products"]):
        cure = f"Add a column, name it with {flag('HEADER', 'demand')}, or give --demand or --demand-table."
        missing["demand"] = Fault(f"there is no demand. {cure}", settings=_examples("demand"))
    return missing
