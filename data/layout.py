"""From a grid of cells to records: find the header, name the columns, and skip what is not data."""

import re
import unicodedata
from typing import Any, NamedTuple

from ..system.errors import Fault, InputError, listed, nearest, warn
from .figures import FIELDS
from .headers import Column, Vocabulary, squeezed
from .sheets import NumberedRow, Sheet, find_header
from .units import Quantity, Unit, parse_unit

Record = dict[str, Any]

_NUMERIC = {*FIELDS, "min", "max"}
_BLANKS = {"-", "--", "\u2013", "\u2014", "n/a", "na", "none", "null"}
_TOTAL = re.compile(r"(grand |sub-? ?)?totals?:?|sum:?", re.IGNORECASE)


class Table(NamedTuple):
    place: str
    fields: set[str]
    records: list[tuple[int, Record]]
    faults: list[Fault]


def read_table(sheet: Sheet, vocabulary: Vocabulary, key: str, example: str) -> Table:
    """`key` is the column that names a row."""
    count, position = find_header(sheet.rows, vocabulary)
    if count < 2:
        cause = "no header row was found" if sheet.rows else "there is nothing in it"
        raise InputError(f"{sheet.place}: {cause}. The first row should name the columns, such as {example}.")
    for number, cells in sheet.rows[:position]:
        filled = [str(cell) for cell in cells if cell not in (None, "")]
        if vocabulary.column(re.split("[:=]", filled[0])[0]) and re.search(r"\d", "".join(filled)):
            warn(f"{sheet.place}, row {number}: '{' '.join(filled)}' is above the header and was not used.")
    (header_row, header), body = sheet.rows[position], sheet.rows[position + 1 :]
    faults: list[Fault] = []
    columns = _columns(header, body, vocabulary, f"{sheet.place}, row {header_row}", faults)
    if body and (units := _unit_row(body[0][1], columns, key)):
        columns, body = columns | units, body[1:]

    records: list[tuple[int, Record]] = []
    skipped: list[int] = []
    plan = [(index, column.field, column.unit, column.field in _NUMERIC) for index, column in columns.items()]
    for place, (number, cells) in enumerate(body):
        record = _record(cells, plan)
        filled = [cell for cell in cells if cell not in (None, "")]
        after_gap = place > 0 and number > body[place - 1][0] + 1
        lone_text = len(filled) == 1 and isinstance(filled[0], str)
        is_note = (
            lone_text and (after_gap or filled[0].startswith("#") or body[place - 1][0] in skipped[-1:])
        ) or not record
        if cells == header:
            continue
        if is_note or (isinstance(filled[0], str) and _TOTAL.fullmatch(filled[0]) and _names_no_stage(record, key)):
            skipped.append(number)
        elif any(cell not in (None, "") for cell in cells[len(header) :]):
            text = "the row has more cells than the header. Put quotes around a cell that holds the separator."
            faults.append(Fault(text, place=f"{sheet.place}, row {number}"))
        else:
            records.append((number, record))
    if skipped:
        warn(f"{sheet.place}: skipped as a note or a total: row {listed(skipped)}.")
    return Table(sheet.place, {column.field for column in columns.values()}, records, faults)


def _names_no_stage(record: Record, key: str) -> bool:
    """A product may be called Total, but then its row names a stage too."""
    return key not in record or bool(_TOTAL.fullmatch(record[key]))


def _record(cells: list[Any], plan: list[tuple[int, str, Unit | None, bool]]) -> Record:
    record: Record = {}
    for index, field, unit, numeric in plan:
        cell = cells[index] if index < len(cells) else None
        if cell is None or cell == "":
            continue
        if not numeric:
            record[field] = cell if field == "ratio" and not isinstance(cell, str) else _text(cell)
        elif not (isinstance(cell, str) and cell.lower() in _BLANKS):
            record[field] = cell if unit is None else Quantity(cell, unit)
    return record


def _text(cell: object) -> str:
    if isinstance(cell, Quantity):
        cell = cell.value
    if isinstance(cell, float) and cell.is_integer():  # operation 10 is not called 10.0
        cell = int(cell)
    text = unicodedata.normalize("NFC", str(cell)).replace("\xa0", " ")
    return text[1:] if text[:1] == "'" and text[1:2] in ("=", "+", "-", "@") else text  # a guard against formulas


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


def _columns(
    header: list[Any], body: list[NumberedRow], vocabulary: Vocabulary, place: str, faults: list[Fault]
) -> dict[int, Column]:
    titles = ["" if cell is None else " ".join(str(cell).split()) for cell in header]
    found = {index: column for index, title in enumerate(titles) if (column := vocabulary.column(title))}
    columns: dict[int, Column] = {}
    for index, column in found.items():
        rivals = [other for other, each in found.items() if each.field == column.field and other != index]
        if column.is_synonym and any(not found[other].is_synonym for other in rivals):
            continue
        equals = [other for other in rivals if found[other].is_synonym == column.is_synonym and other < index]
        if equals:
            text = f"the columns '{titles[equals[0]]}' and '{titles[index]}' both mean {column.field}. Rename one."
            faults.append(Fault(text, place=place))
            continue
        if column.unknown_unit and column.field in _NUMERIC:
            text = (
                f"the unit '{column.unknown_unit}' of '{titles[index]}' is not known. Use one such as min or per day."
            )
            faults.append(Fault(text, place=place))
        columns[index] = column

    unused = []
    taken = {column.field for column in columns.values()}
    for index, title in enumerate(titles):
        if index not in columns and (title or any(any(cells[index : index + 1]) for _, cells in body)):
            free = [word for word, field in vocabulary.spellings.items() if field not in taken and len(word) > 3]
            match = nearest(squeezed(re.sub(r"[(\[].*", "", title)), free, cutoff=0.7)
            guess = f" (did you mean {vocabulary.spellings[match]}?)" if match else ""
            unused.append(f"'{title}'{guess}" if title else f"column {index + 1}, which has no header")
    if unused:
        warn(f"{place}: columns not used: {listed(unused, 30)}.")
    return columns


def _unit_row(cells: list[Any], columns: dict[int, Column], key: str) -> dict[int, Column]:
    """The columns with the units of a row under the header, if that is what the row holds."""
    filled = {index: cell for index, cell in enumerate(cells) if index in columns and cell not in (None, "")}
    named = [str(cell).lower() for index, cell in filled.items() if columns[index].field == key]
    units = {index: parse_unit(str(cell)) for index, cell in filled.items() if columns[index].field in _NUMERIC}
    if (
        named not in ([], ["unit"], ["units"])
        or None in units.values()
        or not any(any(u or ()) for u in units.values())
    ):
        return {}
    return {index: columns[index]._replace(unit=unit) for index, unit in units.items()}
