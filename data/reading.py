"""What one call of `read` was told, and the tables that it has read so far."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from lotwise.data.columns.headers import split
from lotwise.data.files.sheets import HeaderReader, Sheet
from lotwise.data.parsing.filtering import RowFilter
from lotwise.data.parsing.layout import read_table
from lotwise.data.parsing.overrides import ColumnOverrides
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.quantities.units import Unit, parse_unit
from lotwise.data.records.column import column_choices, squeezed, squeezed_each
from lotwise.data.records.columns import ItemMatcher
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import bare_figure
from lotwise.system.notes import Choice

_REORDER_POINTS = squeezed_each("reorder point, reorder level, order point, rop, minbe")


@dataclass
class Reading:
    settings: dict[str, Any] = field(default_factory=dict)
    """The keywords of `read` that were given."""
    overrides: ColumnOverrides = field(default_factory=lambda: ColumnOverrides({}))
    decimal: str | None = None
    tables: list[Table] = field(default_factory=list)
    workbooks: dict[str, dict[str, Sheet]] = field(default_factory=dict, init=False)
    """The sheets of each file, so that one that holds several tables is opened once."""
    _by_name: dict[str, Table] = field(default_factory=dict, init=False)
    """The first table of each kind."""

    @cached_property
    def where(self) -> RowFilter:
        return RowFilter(self.settings.get("where", {}))

    def header_reader(self, spec: TableSpec) -> HeaderReader:
        return partial(self.overrides.field, spec=spec)

    def table(self, spec: TableSpec, sheet: Sheet, match_items: ItemMatcher | None = None) -> Table:
        self.tables.append(read_table(sheet, spec, self.overrides, self.where, self.decimal, match_items))
        self._by_name.setdefault(spec.name, self.tables[-1])
        return self.tables[-1]

    def item_headers(self) -> dict[str, str]:
        """By field, the headers under which results can go back to their system. The items' win over the routing's."""
        headers: dict[str, str] = {}
        for table in (self._by_name[name] for name in ("stages", "items") if name in self._by_name):
            headers |= {
                field: table.title_of(field) for field in table.fields & {"product", "current_lot", "safety_stock"}
            }
            for title in table.titles:
                if squeezed(split(title)[0]) in _REORDER_POINTS:
                    headers["reorder_point"] = title
        return headers

    def column_choices(self, field: str, *readings: str, in_bom: bool = False) -> list[Choice]:
        """Choices to read the column of a field in other ways. There are none unless it has one header throughout."""
        titles = {table.title_of(field) for table in self._tables_with(field, in_bom)}
        return column_choices(titles.pop(), *readings) if len(titles) == 1 else []

    def column_unit_choices(self, field: str, *units: str, in_bom: bool = False) -> list[Choice]:
        """Choices to read the column in each unit that would change its figures. A cell's own unit would win."""
        present = set()
        for table in self._tables_with(field, in_bom):
            index = table.index_of(field)
            if any(map(bare_figure, table.texts(index).values())):
                present.add(table.columns[index].unit or Unit())
        readings = (f"{field} ({unit})" for unit in units if present - {parse_unit(unit)})
        return self.column_choices(field, *readings, in_bom=in_bom)

    def unit_choices(self, field: str, *units: str) -> list[Choice]:
        """The same for the field's setting if that is a bare figure, and else for its column."""
        if bare_figure(figure := self.settings.get(field)) is None:
            return self.column_unit_choices(field, *units)
        figures = (f"{figure} {unit}" for unit in units if parse_unit(unit) != Unit())
        return [Choice(f"Take {field} as {each}", {field: each}) for each in figures]

    def _tables_with(self, field: str, in_bom: bool) -> list[Table]:
        return [table for table in self.tables if field in table.fields and ("component" in table.fields) == in_bom]
