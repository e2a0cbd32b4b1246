"""A draft is a problem as it was written, in the structure of the JSON form, with the place of each part."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from lotwise.data.files import sheets
from lotwise.data.files.sheets import Sheet
from lotwise.data.quantities.units import Quantity, parse_unit
from lotwise.data.rows.cells import bare_figure, same_figure
from lotwise.data.tables import headers
from lotwise.data.tables.choices import ColumnChoices, column_choices, flag
from lotwise.data.tables.columns import Settle, settle_stages
from lotwise.data.tables.layout import Table, read_table
from lotwise.data.tables.structure import Structure
from lotwise.system.errors import Fault, InputError, KeyPath, hint
from lotwise.system.notes import Choice
from lotwise.system.problem.parts import Calendar, Defaults
from lotwise.system.problem.problem import place_of

CYCLE_SETTINGS = ("cycle_step", "cycles", "cycle_unit")
PROBLEM_SETTINGS = ("description", "time_unit", "currency", "quantity_unit", *CYCLE_SETTINGS)


@dataclass
class Reading:
    """How sources are to be read, and the tables that have been, for `lotwise check`."""

    encoding: str | None = None
    choices: ColumnChoices = field(default_factory=lambda: ColumnChoices({}))
    tables: list[Table] = field(default_factory=list)
    decimal: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)

    def header_reader(self, vocabulary: headers.Vocabulary) -> sheets.HeaderReader:
        return partial(self.choices.field, vocabulary=vocabulary)

    def has_header(self, sheet: Sheet, vocabulary: headers.Vocabulary) -> bool:
        return sheets.find_header(sheet.rows, self.header_reader(vocabulary))[0] > 1

    def table(
        self, sheet: Sheet, vocabulary: headers.Vocabulary, key: str, example: str, settle: Settle | None = None
    ) -> Table:
        self.tables.append(read_table(sheet, vocabulary, self.choices, key, example, settle))
        return self.tables[-1]

    def column_choices(self, field: str, *readings: str, in_bom: bool = False) -> list[Choice]:
        """Choices to read the column of a field in other ways. There are none unless it has one header throughout."""
        tables = (table for table in self.tables if ("component" in table.fields) == in_bom)
        titles = {table.title_of(field) for table in tables if field in table.fields}
        return column_choices(titles.pop(), *readings) if len(titles) == 1 else []

    def unit_choices(self, field: str, *units: str) -> list[Choice]:
        """Choices to read the bare figures of a field in each unit, where a setting or else a column holds them."""
        if bare_figure(figure := self.settings.get(field)) is None:
            return self.column_choices(field, *(f"{field} ({unit})" for unit in units))
        return [Choice(f"Take {field} as {figure} {unit}", {field: f"{figure} {unit}"}) for unit in units]


@dataclass
class Draft:
    source: str
    document: dict[str, Any]
    usual_mark: str | None = "."
    places: dict[KeyPath, str] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    columns: set[str] | None = None
    """The fields that a table has columns for."""
    renamed: Collection[str] = ()
    """Operations that a product has more than once, so that their stages have other names."""
    operations: dict[str, dict[str, str]] = field(default_factory=dict)
    """By product: the name of the stage that each operation number stands for."""
    is_joined: bool = False
    """Whether a table of items or a bom has been joined to it."""

    def located(self, fault: Fault) -> Fault:
        for length in range(len(fault.path), 0, -1):
            if fault.path[:length] in self.places:
                return fault._replace(place=self.places[fault.path[:length]])
        keys = "" if self.columns is not None else place_of(self.document, fault.path)
        return fault._replace(place=", ".join(filter(None, [self.source, keys])))

    def add_limits(self, other: "Draft") -> None:
        limits = self.document.setdefault("limits", [])
        for number, limit in enumerate(other.document["limits"] if isinstance(limits, list) else ()):
            self.places["limits", len(limits)] = other.located(Fault("", ("limits", number))).place
            limits.append(limit)
        self.faults += other.faults
        self.usual_mark = self.usual_mark and other.usual_mark


def problem_from_document(document: Any, source: str) -> Draft:
    if not isinstance(document, dict):
        raise InputError(f"{source}: expected the key 'products' at the top. `lotwise example klapka-1` shows how.")
    if {"status", "method"} <= document.keys():
        raise InputError(f"{source or 'the input'}: this is a result, not a problem. Give the file that was solved.")
    document.pop("$schema", None)
    return Draft(source, document)


def add_settings(draft: Draft, sheet: Sheet) -> None:
    """Each row is a name and a value: a unit, a figure of the calendar, or a default for the stages."""
    homes = dict.fromkeys(PROBLEM_SETTINGS, "") | dict.fromkeys(Calendar.model_fields, "calendar")
    homes |= dict.fromkeys(Defaults.model_fields, "defaults")
    keys = {headers.squeezed(key): key for key in homes}
    for number, cells in sheet.rows:
        title, value = [*cells, None][:2]
        key, place = keys.get(headers.squeezed(str(title))), f"{sheet.place}, row {number}"
        if value in (None, "") or str(title).lower() == "setting":
            continue
        if isinstance(value, sheets.BrokenCell):
            draft.faults.append(Fault(f"{title} is '{value.cause}'. {value.fix}", place=place))
        elif key is None:
            draft.faults.append(Fault(f"'{title}' is not a known setting. {hint(title, homes)}", place=place))
        elif homes[key]:
            draft.document.setdefault(homes[key], {})[key] = value
            draft.places[homes[key], key] = place
        else:
            draft.document[key], draft.places[(key,)] = value, place


def limits_from_sheet(sheet: Sheet, reading: Reading) -> Draft:
    table = reading.table(sheet, headers.LIMITS, "name", "name, measure, max")
    draft = Draft(table.place, {"limits": []}, sheet.usual_mark, faults=table.faults, columns=table.fields)
    for index, (number, record) in enumerate(table.records):
        place = draft.places["limits", index] = table.place_of(number, record.get("name"))
        if written := record.pop("unit", None):
            if (unit := parse_unit(written)) is None:
                draft.faults.append(
                    Fault(f"the unit '{written}' is not known. Use one such as days or %.", place=place)
                )
            else:
                record |= {side: Quantity(record[side], unit) for side in record.keys() & {"min", "max"}}
        draft.document["limits"].append(record)
    return draft


def problem_from_sheet(sheet: Sheet, default_name: str, reading: Reading, is_alone: bool) -> Draft:
    """A routing that is not alone leaves it to the items and the bom which products are needed."""
    table = reading.table(sheet, headers.STAGES, "stage", "stage, setup_cost, holding_cost, rate", settle_stages)
    usual_mark = sheet.usual_mark
    if is_alone and not table.records and not table.faults:
        raise InputError(f"{table.place}: there are no rows under the header. Add one for each stage.")
    structure = Structure(table, default_name, keeps_idle=not is_alone)
    draft = Draft(table.place, {"products": []}, usual_mark, {}, table.faults, table.fields, structure.renamed)
    for index, (name, rows) in enumerate(structure.products.items()):
        product: dict[str, Any] = {"name": name, "stages": [row.record for row in rows]}
        draft.document["products"].append(product)
        for position, row in enumerate(rows):
            record, place = row.record, table.place_of(row.number, row.record.get("stage"))
            draft.places["products", index, "stages", position] = place
            draft.places.setdefault(("products", index), place)
            if (demand := record.pop("demand", None)) is not None:
                if "demand" not in product:
                    product["demand"], draft.places["products", index, "demand"] = demand, place
                elif demand != product["demand"] and not same_figure(demand, product["demand"]):
                    text = f"demand differs from an earlier row's for {name}. Give the end product's demand only"
                    cure = (
                        ""
                        if "product" in structure.fields
                        else f", or name the products with {flag('HEADER', 'product')}"
                    )
                    draft.faults.append(Fault(f"{text}{cure}.", place=place))
            if (cost := record.pop("backlog_cost", None)) is not None:
                draft.places.setdefault(("products", index, "backlog_cost"), place)
                if cost != product.setdefault("backlog_cost", cost) and not same_figure(cost, product["backlog_cost"]):
                    text = f"backlog_cost differs from an earlier row's for {name}. Give one for the whole product."
                    draft.faults.append(Fault(text, place=place))
            if "stage" in record:
                record["name"] = record.pop("stage")
            if (sequence := record.pop("sequence", None)) and "name" in record and not is_alone:
                draft.operations.setdefault(name, {})[sequence] = record["name"]
            record.pop("level", None)
            if usual_mark is None and "ratio" in record and re.fullmatch(r"\d+,\d+", str(record["ratio"])):
                text = "ratio may be one decimal or a list of two. Write it like 3/2 or 1 5."
                draft.faults.append(Fault(text, place=place))
    return draft
