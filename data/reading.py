"""What one call of `read` was told, and the tables that it has read so far."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

from lotwise.data.files.sheets import HeaderReader, Sheet
from lotwise.data.parsing.layout import read_table
from lotwise.data.parsing.overrides import ColumnOverrides
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.records.column import column_choices
from lotwise.data.records.columns import ItemMatcher
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import bare_figure
from lotwise.system.notes import Choice


@dataclass
class Reading:
    settings: dict[str, Any] = field(default_factory=dict)
    """The keywords of `read` that were given."""
    overrides: ColumnOverrides = field(default_factory=lambda: ColumnOverrides({}))
    decimal: str | None = None
    tables: list[Table] = field(default_factory=list)

    def header_reader(self, spec: TableSpec) -> HeaderReader:
        return partial(self.overrides.field, spec=spec)

    def table(self, spec: TableSpec, sheet: Sheet, match_items: ItemMatcher | None = None) -> Table:
        self.tables.append(read_table(sheet, spec, self.overrides, self.decimal, match_items))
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
