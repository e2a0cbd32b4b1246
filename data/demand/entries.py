"""The quantities of a table by item and label, whether they stood in rows or in columns."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from lotwise.data.files.sheets import BrokenCell
from lotwise.data.quantities.numerals import decimal_marks, parse_number
from lotwise.data.quantities.units import Quantity, Unit, combined
from lotwise.data.records.column import flag, words_of
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import is_blank
from lotwise.system import sizes
from lotwise.system.errors import Fault, InputError, listed
from lotwise.system.notes import Choice, ask, warn
from lotwise.system.time_units import SPELLINGS

from .labels import UNIT_WORDS, unit_of_numbers
from .period_columns import BY_PERIOD, HISTORY, PeriodColumn, PeriodColumns

Store = tuple[str, str]
"""An item as the table names it, and its stage, which is empty for the last."""


@dataclass
class Entries:
    """`rows`, `stores`, `labels` and `quantities` hold one value for each entry."""

    table: Table
    rows: list[int] = field(default_factory=list)
    stores: list[Store] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    quantities: list[Any] = field(default_factory=list)
    unit: str = ""
    """What a label that is a bare number counts."""
    headers: list[str] = field(default_factory=list)
    """The labels in the order of their columns, if they stood in columns."""
    units: dict[str, set[Unit]] = field(default_factory=lambda: defaultdict(set))
    """By item, those that its quantities came with."""

    def add(self, row: int, store: Store, label: str, cell: object) -> None:
        self.rows.append(row)
        self.stores.append(store)
        self.labels.append(label)
        self.quantities.append(cell)

    def place_of(self, entry: int) -> str:
        return self.table.place_of(self.rows[entry], self.stores[entry][0])


def from_rows(table: Table) -> Entries:
    """A row for each item and date."""
    needed = {"product": "the item", "date": "the date or period", "demand": "the quantity"}
    if missing := [key for key in needed if key not in table.fields]:
        cures = (f"no column gives {needed[key]}. Add one, or name it with {flag('HEADER', key)}." for key in missing)
        raise InputError(*(Fault(cure, place=table.place) for cure in cures))
    counting = [row for row in table.records if "demand" in row[1]]
    if counting and (empty := [number for number, record in table.records if "demand" not in record]):
        warn(f"{table.place}: row {listed(empty)} has no quantity, and was left out.")
    faults = [
        Fault(
            f"the row has no {'date' if 'product' in record else 'item'}. Add it, or remove the row.",
            place=table.place_of(number, record.get("product")),
        )
        for number, record in counting
        if "product" not in record or "date" not in record
    ]
    if faults:
        raise InputError(*table.faults, *faults[: sizes.ENOUGH_FAULTS])
    records = [record for _, record in counting]
    entries = Entries(
        table,
        rows=[number for number, _ in counting],
        stores=[(record["product"], record.get("stage", "")) for record in records],
        labels=[_with_year(record) if "year" in record else record["date"] for record in records],
        quantities=[record["demand"] for record in records],
    )
    for item, unit in {(record["product"], record["unit"]) for record in records if "unit" in record}:
        entries.units[item].add(Unit(quantity=unit))
    words = [word for word in words_of(table.title_of("date")) if len(word) > 1]
    named = (UNIT_WORDS.get(word) or SPELLINGS.get(word) for word in sorted(words, key=lambda word: word == "year"))
    entries.unit = next(filter(None, named), None) or unit_of_numbers(set(entries.labels))
    return _with_numbers(entries, faults)


def _with_year(record: dict[str, str]) -> str:
    has_year = re.search(r"\d{4}|\d\D+\d+\D+\d", record["date"])
    return record["date"] if has_year else f"{record['date']} {record['year']}"


def from_columns(table: Table, periods: PeriodColumns, only_item: str | None = None) -> Entries:
    """A column for each period. Rows add up, unless they are items or stages, which may repeat their product's.

    Those have `only_item`: the name of a routing's product if no column gives it, and empty for a table of items.
    """
    if "product" not in table.fields and not only_item:
        raise InputError(f"{table.place}: no column names the items. Name it with {flag('HEADER', 'product')}.")
    columns = _one_series(table.place, periods.columns)
    labels = [f"{column.label}|{n}" for n, column in enumerate(columns)]
    entries = Entries(table, unit=unit_of_numbers([column.label for column in columns]))
    entries.headers = [] if "year" in table.fields else labels
    faults, item = [], only_item
    seen: dict[str, list[Any]] = {}
    for number, record in table.records:
        item = record.get("product", item if only_item else None)
        if not record.pop(BY_PERIOD, None):
            continue
        row = periods.rows[number]
        cells = [row[column.position] if column.position < len(row) else None for column in columns]
        if item is None:
            faults.append(Fault("the row has no item. Add it, or remove the row.", place=table.place_of(number, None)))
        elif only_item is None or seen.setdefault(item, cells) is cells:
            store = item, "" if only_item is not None else record.get("stage", "")
            dated = "year" in record and [_with_year(record | {"date": column.label}) for column in columns]
            for label, cell in zip(dated or labels, cells, strict=True):
                entries.add(number, store, label, 0 if cell in (None, "") else cell)
        elif seen[item] != cells:
            text = f"the periods differ from an earlier row's for {item}. Give them once for each product."
            faults.append(Fault(text, place=table.place_of(number, item)))
    return _with_numbers(entries, faults)


def _one_series(place: str, columns: list[PeriodColumn]) -> list[PeriodColumn]:
    """Of history beside a forecast, the forecast."""
    series: dict[str, list[PeriodColumn]] = defaultdict(list)
    for column in columns:
        series[column.series].append(column)
    if len(series) == 1:
        return columns
    taken = min(series, key=lambda name: (bool(re.search(f"{HISTORY}|sales", name)), -len(series[name])))
    spans = {name: f"'{own[0].title}' to '{own[-1].title}'" for name, own in series.items()}
    choices = [
        Choice(f"Use {span}", {"columns": {column.title: None for column in columns if column.series != name}})
        for name, span in spans.items()
    ]
    others = listed(span for name, span in spans.items() if name != taken)
    text = f"{spans[taken]} were used, and {others} were not. To settle it, leave out each column of the one or the"
    ask("history-or-forecast", f"{text} other, as in {flag(series[taken][0].title, '')}.", place, choices)
    return series[taken]


def _with_numbers(entries: Entries, faults: list[Fault]) -> Entries:
    """Each distinct cell is read once, by the decimal mark that the table shows."""
    try:
        table, cells = entries.table, set(entries.quantities)
    except TypeError:  # only a cell of a document or a DataFrame can be a list or a dict
        raise InputError(f"{entries.table.place}: a quantity is a list or has keys. Give one number.") from None
    contents = (cell.value if isinstance(cell, Quantity) else cell for cell in cells)
    marks = {table.decimal} if table.decimal else decimal_marks(each for each in contents if isinstance(each, str))
    mark, usual = next(iter(marks)) if len(marks) == 1 else None, None if marks else table.usual_mark
    numbers: dict[object, float] = {}
    units: dict[object, Unit] = {}
    errors: dict[object, str] = {}
    for cell in cells:
        try:
            numbers[cell], unit = _number(cell, mark, table.decimal is not None, usual)
            if unit != Unit():
                units[cell] = unit
        except ValueError as error:
            errors[cell] = str(error)
    for entry, cell in enumerate(entries.quantities if errors or units else ()):
        if cell in units:
            entries.units[entries.stores[entry][0]].add(units[cell])
        elif cell in errors and len(faults) < sizes.ENOUGH_FAULTS:
            text = f"the quantity for {written(entries.labels[entry])} {errors[cell]}"
            faults.append(Fault(text, place=entries.place_of(entry)))
    if faults:
        raise InputError(*table.faults, *faults)
    entries.quantities = [numbers[cell] for cell in entries.quantities]
    return entries


def written(label: str) -> str:
    """A column's label ends in its position, because two years may each have a Jan."""
    return label.partition("|")[0]


def _number(cell: object, mark: str | None, insist: bool, usual: str | None) -> tuple[float, Unit]:
    if isinstance(cell, BrokenCell):
        raise ValueError(f"is '{cell.cause}'. {cell.fix}")
    if isinstance(cell, Quantity):
        number, unit = _number(cell.value, mark, insist, usual)
        unit = combined(cell.unit, unit)
        if unit.currency or unit.percent or unit.unknown or unit.per_count:
            raise ValueError(f"is in {unit}, which does not count goods. Give the quantities.")
        return number, unit
    if isinstance(cell, str):
        return (
            (0.0, Unit()) if is_blank(cell) else _number(parse_number(cell, mark, insist, usual), mark, insist, usual)
        )
    if isinstance(cell, bool) or not isinstance(cell, int | float) or not math.isfinite(cell):
        raise ValueError(f"is '{str(cell)[:60]}', not a number. Give a number.")
    return float(cell), Unit()
