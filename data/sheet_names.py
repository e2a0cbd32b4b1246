"""Which sheet of a workbook holds which table."""

from collections.abc import Collection

from lotwise.data.columns.items import tells_rows_apart
from lotwise.data.demand.reading import is_dated, without_periods
from lotwise.data.files.disk import SHEET_MARK
from lotwise.data.files.sheets import Sheet, find_header
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.records.column import Column, flag, squeezed
from lotwise.data.rows.cells import TableCells
from lotwise.data.tables.bom import BOM
from lotwise.data.tables.catalogue import DATED_TABLES, ITEM_TABLES, LIST_TABLES
from lotwise.data.tables.items import ITEMS
from lotwise.data.tables.routing import ROUTING
from lotwise.system.errors import InputError, listed
from lotwise.system.notes import ask, warn

from .reading import Reading

SETTINGS = "settings"
NO_TABLES = (SETTINGS, "guide")


class Workbook:
    """`sheets` go by their names in lower case."""

    def __init__(self, source: str, sheets: dict[str, Sheet], reading: Reading) -> None:
        self.source, self.sheets, self.reading = source, sheets, reading
        self.lists = {spec: key for spec in LIST_TABLES if (key := self._named(spec))}
        self._taken = [*NO_TABLES, *self.lists.values()]

    def sheet_for(self, spec: TableSpec) -> Sheet:
        """The one table that a flag takes from the workbook."""
        others = [key for key in self.sheets if key != self._named(ROUTING)]
        return self.sheets[self._named(spec, beside_bom=True) or self._only(spec, others)]

    def problem_sheets(self, given: Collection[TableSpec]) -> dict[TableSpec, Sheet]:
        """The routing and the tables about items, without those that are `given` in other files."""
        if ITEMS in given and self.sheets.keys() == {SETTINGS}:
            return {}
        dated = self._take_dated(given)
        has_bom = bool(self._named(BOM)) or BOM in given
        found = {spec: key for spec in (ROUTING, *ITEM_TABLES) if (key := self._named(spec, has_bom))}
        if ROUTING not in found:
            others = [key for key in self.sheets if key not in found.values()]
            if ITEMS in found:
                others = [key for key in others if _is_routing(self.sheets[key], self.reading)]
            needs_no_routing = ITEMS in given or (ITEMS in found and has_bom)
            if self._with_header(ROUTING, others):
                found[ROUTING] = self._only(ROUTING, others)
            elif not needs_no_routing:  # there is one table, whatever its sheet is called
                found = {ROUTING: self._only(ROUTING, self.sheets)}
        used = {spec: key for spec, key in found.items() if spec not in given}
        if not used.keys() & {ROUTING, ITEMS} and not (BOM in used and ITEMS in given):
            used[ROUTING] = self._only(ROUTING, self.sheets)
        if unused := [key for key in self.sheets if key not in (*self._taken, *used.values())]:
            names = (spec.name.removesuffix("_table") for spec in (*ITEM_TABLES, *LIST_TABLES, *DATED_TABLES))
            known = f"stages (or routing), {', '.join(names)} and settings"
            warn(f"{self.source}: sheets not used: {listed(unused)}. Lotwise reads {known}, unless a flag gives them.")
        return {spec: self.sheets[key] for spec, key in (used | dated).items()}

    def _take_dated(self, given: Collection[TableSpec]) -> dict[TableSpec, str]:
        """The sheets of demand and receipts. A workbook's only table is the problem, whatever it is called."""
        found, keys = {}, {squeezed(key): key for key in self.sheets}
        for spec in DATED_TABLES:
            named = (keys[name] for name in map(squeezed, spec.names(beside_bom=False)) if name in keys)
            dated = [key for key in named if is_dated(self.sheets[key], spec, self.reading)]
            if not dated or self.sheets.keys() <= {*self._taken, *dated}:
                continue
            self._taken += dated
            option = f"--{spec.name.replace('_', '-')}"
            if spec in given:
                warn(f"{self.source}: sheets not used, because {option} is given: {listed(dated)}.")
                continue
            found[spec] = dated[0]
            if dated[1:]:
                text = f"the sheet {dated[0]} was used, and {listed(dated[1:])} not. To use another, give it as a file"
                ask("several-dated-sheets", f"{text} of its own with {option}. If not, rename it.", self.source)
        return found

    def _named(self, spec: TableSpec, beside_bom: bool = False) -> str | None:
        keys = {squeezed(key): key for key in reversed(self.sheets)}
        return next((keys[name] for name in map(squeezed, spec.names(beside_bom)) if name in keys), None)

    def _with_header(self, spec: TableSpec, keys: Collection[str]) -> list[str]:
        tables = {
            key: without_periods(self.sheets[key], spec, self.reading)[0] for key in keys if key not in self._taken
        }
        return [
            key for key, sheet in tables.items() if find_header(sheet.rows, self.reading.header_reader(spec))[0] > 1
        ]

    def _only(self, spec: TableSpec, keys: Collection[str]) -> str:
        likely = self._with_header(spec, keys)
        if len(likely) != 1:
            cause = f"the sheets {listed(likely)} could each hold" if likely else "no sheet has a header for"
            other_headers = "" if likely else f" For other headers, give {flag('HEADER', 'field')}."
            or_name = f', or name theirs, as in "{self.source}{SHEET_MARK}{likely[0]}"' if likely else ""
            cure = f"Put them on a sheet called '{spec.name.removesuffix('_table')}'{or_name}.{other_headers}"
            raise InputError(f"{self.source}: {cause} the {spec.name}. {cure}")
        return likely[0]


def _is_routing(sheet: Sheet, reading: Reading) -> bool:
    """Whether a table surely holds the operations of items."""
    fields = {column.field for column in _read_as_stages(sheet, reading)[1].values() if column.spelling != "name"}
    return bool(fields & {"product", "material"} and fields & {"stage", "sequence"})


def is_item_list(sheet: Sheet, reading: Reading, may_name_resources: bool = False) -> bool:
    """Whether a table that stands beside others has a row for each item, and not for each operation."""
    cells, columns = _read_as_stages(sheet, reading)
    fields = {column.field for column in columns.values() if column.spelling != "name"}
    if fields & {"stage", "sequence", "successor", "level"}:
        return False
    products = [index for index, column in columns.items() if column.field in ("product", "material")]
    has_each_once = any(tells_rows_apart(cells, index) for index in products)
    if "resource" in fields:
        return may_name_resources and has_each_once
    has_names = any(column.field == "stage" for column in columns.values())
    return not (has_names and products) or has_each_once


def _read_as_stages(sheet: Sheet, reading: Reading) -> tuple[TableCells, dict[int, Column]]:
    position = find_header(sheet.rows, reading.header_reader(ROUTING))[1]
    cells = TableCells(sheet.place, sheet.rows[position][1] if sheet.rows else [], sheet.rows[position + 1 :])
    return cells, reading.overrides.columns(cells.titles, ROUTING)
