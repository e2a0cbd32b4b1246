"""Which table a sheet is, by its headers and its name."""

import re
from collections.abc import Callable
from typing import Any

from lotwise.data.columns.bom import is_nested
from lotwise.data.demand.period_columns import BY_PERIOD
from lotwise.data.demand.reading import without_periods
from lotwise.data.files.sheets import HEADER_WITHIN, Sheet, find_header
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.reading import Reading
from lotwise.data.records.column import squeezed, squeezed_each, words_of
from lotwise.data.rows.cells import filled_cells, titles_of
from lotwise.data.sheet_names import is_item_list
from lotwise.data.tables.bom import BOM
from lotwise.data.tables.catalogue import DATED_TABLES, ITEM_TABLES, LIST_TABLES, all_tables
from lotwise.data.tables.demand import DEMAND
from lotwise.data.tables.items import ITEMS
from lotwise.data.tables.limits import LIMITS
from lotwise.data.tables.receipts import RECEIPTS
from lotwise.data.tables.resources import RESOURCES
from lotwise.data.tables.routing import ROUTING
from lotwise.system import sizes

_OF_MAKING = {"setup_cost", "holding_cost", "holding_rate", "time_per_piece"}
"""A table with one of these fields is a routing or a list of items. A Rate may be an order line's price."""

_OF_ITEMS = {"on_hand", "lead_time", "safety_stock", "min_lot"}
_OF_OPERATIONS = {"resource", "setup_time", "rate"}
_NOT_OF_RESOURCES = {*_OF_MAKING, "product", "sequence", "demand"}
_ONLY_NAMING = {"product", "material", "code", "description"}
_OF_TIME = ("date, due, arrival", "week, month, quarter, period")
"""Words in the headers of days and of periods. Plans are made by period, while open orders have days."""


def header_position(sheet: Sheet, spec: TableSpec, reading: Reading) -> int:
    """As in reading the table. Where that would find no header, the first of the fullest rows stands for it."""
    count, position = find_header(without_periods(sheet, spec, reading)[0].rows, reading.header_reader(spec))
    widths = [len(filled_cells(cells)) for _, cells in sheet.rows[:HEADER_WITHIN]]
    return position if count > 1 else widths.index(max(widths))


class _Clues:
    """What a sheet's headers and names say for each table."""

    def __init__(self, sheet: Sheet, names: list[str], reading: Reading) -> None:
        self.names, self.is_list = names, is_item_list(sheet, reading, may_name_resources=True)
        grids = {spec: without_periods(sheet, spec, reading)[0].rows for spec in all_tables()}
        self.position = {spec: header_position(sheet, spec, reading) for spec in grids}
        self.titles = {spec: titles_of(grids[spec][self.position[spec]][1][: sizes.COLUMNS]) for spec in grids}
        self.fields = {spec: set(map(reading.header_reader(spec), self.titles[spec])) - {""} for spec in grids}
        columns = reading.overrides.columns(self.titles[ROUTING], ROUTING).values()
        self.has_demand_rate = any(each.field == "demand" and each.unit and each.unit.per for each in columns)

    def fits(self, spec: TableSpec) -> bool:
        fields = self.fields[spec]
        return len(fields) > 1 and all(fields.intersection(sign.split(", ")) for sign in spec.signs)

    def told(self, spec: TableSpec) -> int:
        return sum(_longest_in(title, spec.telling_headers) > 0 for title in self.titles[spec] if title != BY_PERIOD)

    def named(self, spec: TableSpec) -> list[int]:
        """Greater for a longer match, so `purchase orders` beats `orders`. The sheet's name goes before the file's."""
        phrases = ", ".join([*spec.names(beside_bom=True), spec.telling_headers])
        return [_longest_in(name, phrases) for name in self.names]

    def is_named(self, spec: TableSpec) -> bool:
        return len(self.fields[spec]) > 1 and _leader(all_tables(), self.named) is spec


def candidates(sheet: Sheet, names: list[str], reading: Reading) -> list[TableSpec]:
    """The table that it is, or those that it may equally be. Tables with the plainest signs are tried first."""
    clues = _Clues(sheet, names, reading)
    own, of_bom = clues.fields[ROUTING], clues.fields[BOM]
    if clues.fits(LIMITS) and (clues.told(LIMITS) or clues.is_named(LIMITS)):
        return [LIMITS]
    if not own & _OF_MAKING:
        is_bom = (clues.fits(BOM) or clues.is_named(BOM)) and "demand" not in own
        if is_bom and (of_bom & {"parent", "component", "level"} or "usage" in own or clues.is_named(BOM)):
            return [BOM]
        if dated := _dated(clues):
            return dated
        if (is_bom and not own & _OF_OPERATIONS) or ("usage" in of_bom and is_nested(clues.titles[BOM])):
            return [BOM]
    if (clues.fits(RESOURCES) or clues.is_named(RESOURCES)) and not own & _NOT_OF_RESOURCES:
        return [RESOURCES]
    names_operations = own >= {"stage", "product", "duration"} or (clues.is_named(ROUTING) and own & _OF_OPERATIONS)
    has_figures = clues.fits(ITEMS) and clues.fields[ITEMS] - _ONLY_NAMING
    if clues.is_list and not names_operations and (has_figures or clues.is_named(ITEMS)):
        return [ITEMS]
    if clues.fits(ROUTING) and (names_operations or own & _OF_MAKING or not clues.is_list):
        return [ROUTING]
    name = squeezed(clues.names[0])  # its headers may be in another language, but Orders may hold anything
    return [spec for spec in (ROUTING, *ITEM_TABLES, *LIST_TABLES) if name in map(squeezed, spec.names(True))]


def _dated(clues: _Clues) -> list[TableSpec]:
    """Demand and receipts have the same shape, and either would be read as the other without complaint."""
    own, fields = clues.fields[ROUTING], clues.fields[DEMAND] | clues.fields[RECEIPTS]
    has_date, has_periods = (any(_longest_in(each, words) for each in clues.titles[DEMAND]) for words in _OF_TIME)
    is_dated = any(map(clues.fits, DATED_TABLES)) or (has_date and "demand" in fields - own)
    took_figures_for_periods = len(own) > 1 and clues.position[DEMAND] > clues.position[ROUTING]
    if not is_dated or took_figures_for_periods or (BY_PERIOD in own and own & {*_OF_ITEMS, "unit_value", "rate"}):
        return []
    by_headers, by_name = _leader(DATED_TABLES, clues.told), _leader(DATED_TABLES, clues.named)
    if clues.is_list and not by_name and (clues.has_demand_rate or own & _OF_ITEMS):
        return [ITEMS, by_headers] if by_headers and not clues.has_demand_rate else []
    said = [spec for spec in DATED_TABLES if spec in (by_headers, by_name)]
    return said or ([DEMAND] if has_periods else DATED_TABLES)


def _leader(specs: list[TableSpec], score: Callable[[TableSpec], Any]) -> TableSpec | None:
    first, second, *_ = sorted(specs, key=score, reverse=True)
    return first if score(first) > score(second) else None


def _longest_in(text: str, phrases: str) -> int:
    """The length of the longest of a list with commas that stands in the text as whole words, singular or plural."""
    words = words_of(re.sub(r"(?<=[A-Z]{2})s\b|\d+", " ", text[:200]))[:12]
    runs = {"".join(words[start:end]).removesuffix("s") for end in range(len(words) + 1) for start in range(end)}
    return max(map(len, runs & {each.removesuffix("s") for each in squeezed_each(phrases)}), default=0)
