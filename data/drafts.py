"""A draft is a problem as it was written, in the structure of the JSON form, with the place of each part."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from lotwise.data.files import documents, sheets
from lotwise.data.files.disk import read_bytes
from lotwise.data.files.sheets import Sheet
from lotwise.data.files.text import decode
from lotwise.data.quantities.numerals import parse_number
from lotwise.data.quantities.units import Quantity, parse_unit
from lotwise.data.tables import headers
from lotwise.data.tables.choices import ColumnChoices, flag
from lotwise.data.tables.layout import Table, read_table
from lotwise.data.tables.structure import Structure
from lotwise.system.errors import Fault, InputError, KeyPath, hint, listed
from lotwise.system.notes import warn
from lotwise.system.problem.parts import Calendar, Defaults
from lotwise.system.problem.problem import place_of
from lotwise.system.problem.records import Record

from . import examples

PROBLEM_SETTINGS = ("description", "time_unit", "currency", "quantity_unit")


@dataclass
class Reading:
    """How sources are to be read, and the tables that have been, for `lotwise check`."""

    encoding: str | None = None
    choices: ColumnChoices = field(default_factory=lambda: ColumnChoices({}))
    tables: list[Table] = field(default_factory=list)

    def header_reader(self, of_limits: bool) -> sheets.HeaderReader:
        return partial(self.choices.field, vocabulary=headers.LIMITS if of_limits else headers.STAGES)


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


def draft_of(source: Any, reading: Reading, of_limits: bool = False) -> Draft:
    """Read a problem, or for `of_limits` a list of limits, from any of the sources that `read` takes."""
    if hasattr(source, "columns") and hasattr(source, "index"):
        return _from_sheet(sheets.from_frame(source, "DataFrame"), "product", reading, of_limits)
    if isinstance(source, Record | Mapping) or (of_limits and isinstance(source, list | tuple)):
        return _from_document(_plain_copy(source), "", of_limits)
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"cannot read a {type(source).__name__}. Give a path, 'example:NAME', a dict or a DataFrame.")
    name = source if isinstance(source, str) else str(Path(source))
    if name.startswith("example:"):
        data, suffix, stem = examples.content(name.removeprefix("example:")), ".json", "product"
    else:
        data, suffix = read_bytes(name), Path(name).suffix.lower()
        name, stem = ("standard input", "product") if name == "-" else (name, Path(name).stem)
    if data.startswith(b"\xd0\xcf\x11\xe0") or suffix in (".ods", ".xlsb"):
        raise InputError(f"{name}: this kind of workbook, or one with a password, is not read. Save it as .xlsx.")
    if data.startswith(b"PK\x03\x04") or suffix in (".xlsx", ".xlsm"):
        from lotwise.data.files.workbook import read_workbook

        book = read_workbook(data, name, [reading.header_reader(each) for each in (False, True)])
        if reading.encoding:
            warn(f"encoding has no effect on the workbook {name}.")
        return _from_workbook(book, name, stem, reading, of_limits)
    text = decode(data, name, reading.encoding)
    kind = documents.kind_of(text, suffix)
    if kind == "table":
        sheet = sheets.from_text(text, name, reading.header_reader(of_limits))
        return _from_sheet(sheet, stem, reading, of_limits)
    return _from_document(documents.parse(text, kind, name), name, of_limits)


def _plain_copy(item: Any, depth: int = 0) -> Any:
    """Reading changes the document, and the user's own must stay as it is."""
    if isinstance(item, Record):
        return item.to_dict()
    if isinstance(item, Mapping) and depth < 6:
        return {str(key): _plain_copy(value, depth + 1) for key, value in item.items()}
    return [_plain_copy(each, depth + 1) for each in item] if isinstance(item, list | tuple) and depth < 6 else item


def _from_document(document: Any, source: str, of_limits: bool) -> Draft:
    if of_limits:
        limits = (
            document["limits"]
            if isinstance(document, dict) and document.keys() - {"format"} == {"limits"}
            else document
        )
        if not isinstance(limits, list):
            raise InputError(f"{source or 'limits'}: expected a list of limits, or the one key 'limits' with a list.")
        return Draft(source, {"limits": limits})
    if not isinstance(document, dict):
        raise InputError(f"{source}: expected the key 'products' at the top. `lotwise example klapka-1` shows how.")
    if {"status", "method"} <= document.keys():
        raise InputError(f"{source or 'the input'}: this is a result, not a problem. Give the file that was solved.")
    document.pop("$schema", None)
    return Draft(source, document)


def _from_workbook(book: dict[str, Sheet], source: str, stem: str, reading: Reading, of_limits: bool) -> Draft:
    name, read_header = "limits" if of_limits else "stages", reading.header_reader(of_limits)
    if "routing" in book and "stages" not in book:
        book["stages"] = book.pop("routing")
    others = [key for key in book if key not in ("stages", "limits", "settings", "guide")]
    likely = (
        [name] if name in book else [key for key in others if sheets.find_header(book[key].rows, read_header)[0] > 1]
    )
    if len(likely) != 1:
        cause = f"the sheets {listed(likely)} could each hold" if likely else "no sheet has a header for"
        other_headers = "" if likely else f" For other headers, give {flag('HEADER', 'field')}."
        raise InputError(f"{source}: {cause} the {name}. Put them on a sheet called '{name}'.{other_headers}")
    draft = _from_sheet(book[likely[0]], stem, reading, of_limits)
    if not of_limits:
        if "limits" in book:
            draft.add_limits(_from_sheet(book["limits"], stem, reading, of_limits=True))
        if "settings" in book:
            _add_settings(draft, book["settings"])
        if unused := [key for key in others if key != likely[0]]:
            warn(f"{source}: sheets not used: {listed(unused)}. Lotwise reads stages, limits and settings.")
    return draft


def _add_settings(draft: Draft, sheet: Sheet) -> None:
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


def _from_sheet(sheet: Sheet, product: str, reading: Reading, of_limits: bool) -> Draft:
    if of_limits:
        table = read_table(sheet, headers.LIMITS, reading.choices, "name", "name, measure, max")
    else:
        table = read_table(sheet, headers.STAGES, reading.choices, "stage", "stage, setup_cost, holding_cost, rate")
    reading.tables.append(table)
    return _limits_draft(table, sheet.usual_mark) if of_limits else _stages_draft(table, product, sheet.usual_mark)


def _limits_draft(table: Table, usual_mark: str | None) -> Draft:
    draft = Draft(table.place, {"limits": []}, usual_mark, faults=table.faults, columns=table.fields)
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


def _stages_draft(table: Table, default_name: str, usual_mark: str | None) -> Draft:
    if not table.records and not table.faults:
        raise InputError(f"{table.place}: there are no rows under the header. Add one for each stage.")
    structure = Structure(table, default_name)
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
                elif demand != product["demand"] and not _same_figure(demand, product["demand"]):
                    text = f"demand differs from an earlier row's for {name}. Give the end product's demand only"
                    cure = (
                        ""
                        if "product" in structure.fields
                        else f", or name the products with {flag('HEADER', 'product')}"
                    )
                    draft.faults.append(Fault(f"{text}{cure}.", place=place))
            if "stage" in record:
                record["name"] = record.pop("stage")
            record.pop("sequence", None)
            record.pop("level", None)
            if usual_mark is None and "ratio" in record and re.fullmatch(r"\d+,\d+", str(record["ratio"])):
                text = "ratio may be one decimal or a list of two. Write it like 3/2 or 1 5."
                draft.faults.append(Fault(text, place=place))
    return draft


def _same_figure(one: object, other: object) -> bool:
    """Whether two cells differ only in spelling, as 263 and 263.0 do."""
    if isinstance(one, Quantity) and isinstance(other, Quantity) and one.unit == other.unit:
        return _same_figure(one.value, other.value)
    try:
        return parse_number(str(one), None) == parse_number(str(other), None)
    except ValueError:  # 1.250 may or may not be 1250
        return False
