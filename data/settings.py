"""The user's settings, from the keywords of `read` or from a workbook's sheet, and where each goes in a draft."""

from typing import Any

from lotwise.data.demand.dating import DATE_ORDERS
from lotwise.data.demand.horizon import wishes_of
from lotwise.data.demand.joining import RETURNS
from lotwise.data.files.sheets import BrokenCell, Sheet
from lotwise.data.quantities.conversion import dicts_in, is_time
from lotwise.data.quantities.fields import FIELDS
from lotwise.data.quantities.numerals import parse_number
from lotwise.data.quantities.units import Quantity
from lotwise.data.records.column import squeezed
from lotwise.system import time_units
from lotwise.system.errors import Fault, InputError, hint
from lotwise.system.problem.parts import Calendar, Defaults
from lotwise.system.problem.routing import REPLACES

from .drafts import CYCLE_SETTINGS, PERIOD_SETTINGS, PROBLEM_SETTINGS, Draft
from .reading import Reading

DECIMAL_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}

_HOMES = dict.fromkeys(Calendar.model_fields, "calendar") | dict.fromkeys(Defaults.model_fields, "defaults")
"""The part of the document that holds each setting."""


def check_settings(given: dict[str, Any]) -> None:
    faults = []
    if given.get("decimal", ".") not in DECIMAL_MARKS:
        faults.append(f"decimal is '{given['decimal']}', but must be point or comma.")
    if "system" in given and given.keys() & {"ratio", "start"}:
        faults.append("a system sets the ratio and the start rule. Give either system, or ratio and start.")
    for key, choices in (("date_order", DATE_ORDERS), ("returns", RETURNS)):
        if given.get(key, choices[0]) not in choices:
            faults.append(f"{key} is '{given[key]}', but must be {' or '.join(choices)}.")
    if faults:
        raise InputError(*faults)


def add_settings_sheet(draft: Draft, sheet: Sheet) -> None:
    """Each row is a name and a value: a unit, a figure of the calendar, or a default for the stages."""
    homes = dict.fromkeys(PROBLEM_SETTINGS, "") | _HOMES
    keys = {squeezed(key): key for key in homes}
    for number, cells in sheet.rows:
        title, value = [*cells, None][:2]
        key, place = keys.get(squeezed(str(title))), f"{sheet.place}, row {number}"
        if value in (None, "") or str(title).lower() == "setting":
            continue
        if isinstance(value, BrokenCell):
            draft.faults.append(Fault(f"{title} is '{value.cause}'. {value.fix}", place=place))
        elif key is None:
            draft.faults.append(Fault(f"'{title}' is not a known setting. {hint(title, homes)}", place=place))
        elif homes[key]:
            draft.document.setdefault(homes[key], {})[key] = value
            draft.places[homes[key], key] = place
        else:
            draft.document[key], draft.places[(key,)] = value, place


def with_settings(draft: Draft, reading: Reading) -> Draft:
    """A setting wins over the file's defaults, and loses to a stage's own value."""
    document = draft.document
    for key, given in reading.settings.items():
        option = f"--{key.replace('_', '-')}"
        try:
            value = parse_number(given, reading.decimal, usual=".") if _is_written_figure(key, given) else given
        except ValueError as error:
            raise InputError(f"{option}: {key} {error}") from None
        if key in _HOMES and isinstance(holder := document.setdefault(_HOMES[key], {}), dict):
            holder.pop(REPLACES.get(key), None)
            holder[key], draft.places[_HOMES[key], key] = value, option
        elif key in CYCLE_SETTINGS:
            document[key], draft.places[(key,)] = value, option
            if key == "cycle_step" and (isinstance(value, Quantity) or str(value).lower() in time_units.SPELLINGS):
                document.pop("cycle_unit", None)
        elif key == "demand":
            _set_demand(draft, value)
        elif key in PERIOD_SETTINGS:
            _set_periods(draft, key, value, option)
        elif key in ("end_date", "date_order", "returns") and not draft.has_dated_table:
            raise InputError(f"{option} is for a table of dated demand. Give one with --demand-table, or remove it.")
    return draft


def _set_periods(draft: Draft, key: str, value: object, option: str) -> None:
    """A table has been put into these periods already. A document's lists are in its own, and stay there."""

    def understood(written: object) -> object:
        wishes = wishes_of({key: written})
        return wishes.start or (str(wishes.period) if wishes.period else written)

    own, value = draft.document.get(key), understood(value)
    has_lists = any(product.get("demand_by_period") for _, product in dicts_in(draft.document, "products"))
    if own is None or not (has_lists or draft.has_dated_table):
        draft.document[key], draft.places[(key,)] = value, option
    elif not draft.has_dated_table and understood(own) != value:
        raise InputError(f"{option}: the problem's demand_by_period has its own {key}, {own}. Change it in the file.")


def _is_written_figure(key: str, value: object) -> bool:
    return isinstance(value, str) and (is_time(value) if key == "cycle_step" else key in FIELDS)


def _set_demand(draft: Draft, demand: object) -> None:
    """It replaces the demand of a single end item. Of several, it serves those that have none."""
    products = draft.products(components=False)
    lacking = [number for number, each in products.items() if each.keys().isdisjoint(("demand", "demand_by_period"))]
    numbers = list(products) if len(products) == 1 else lacking
    if products and not numbers:
        raise InputError("--demand: each of the products has its own demand. Change them in the file, or sweep.")
    for number in numbers:
        products[number]["demand"], draft.places["products", number, "demand"] = demand, "--demand"
