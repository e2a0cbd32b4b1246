"""A table that has been read: a record for each row that counts."""

from collections.abc import Iterable
from dataclasses import dataclass
from dataclasses import field as attribute
from typing import Any, NamedTuple

from lotwise.data.quantities.conversion import parse_records
from lotwise.data.rows.cells import Record, is_blank, text_of
from lotwise.system.errors import Fault

from .column import Column, has_header


class ColumnReading(NamedTuple):
    """How a column was understood, for people. It has no field if it is not used."""

    header: str
    field: str | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Table:
    place: str
    titles: list[str]
    columns: dict[int, Column]
    records: list[tuple[int, Record]]
    faults: list[Fault]
    unused: list[int]
    """The columns that have no field, and that the user has not left out."""
    rows: dict[int, list[Any]]
    """The cells of the rows that count, by their numbers."""
    decimal: str | None
    usual_mark: str | None
    """The decimal mark that the user gave, and the one that is usual in this kind of file."""
    dropped_operations: dict[str, str | None] = attribute(default_factory=dict)
    """Those that a bom may name, but that are no stages: each with its product, or with None if it is not used."""

    def parse_figures(self) -> None:
        """Turn the texts of its figures into numbers, which keep their units."""
        helpers = [column.field for column in self.columns.values() if column.is_helper]
        parse_records((record for _, record in self.records), self.decimal, self.usual_mark, helpers)

    def readings(self) -> list[ColumnReading]:
        found = {index: ColumnReading(title) for index, title in enumerate(self.titles) if title}
        for index, column in self.columns.items():
            unit = str(column.unit or "") or None
            if column.unit_column is not None:
                unit = f"as in '{self.titles[column.unit_column]}'"
                found[column.unit_column] = ColumnReading(self.titles[column.unit_column], "unit")
            found[index] = ColumnReading(self.titles[index], column.field, unit)
        return list(found.values())

    def texts(self, index: int) -> dict[int, str]:
        """A column's filled cells, by the numbers of their rows."""
        cells = ((number, row[index]) for number, row in self.rows.items() if index < len(row))
        texts = ((number, text_of(cell)) for number, cell in cells if cell is not None and cell != "")
        return {number: text for number, text in texts if not is_blank(text)}

    def texts_of(self, field: str) -> dict[int, str]:
        return self.texts(self.index_of(field)) if field in self.fields else {}

    def has_header(self, headers: str) -> bool:
        return has_header(self.titles, headers)

    def is_headed(self, field: str, headers: str) -> bool:
        """Whether it has the field, under one of these headers."""
        return field in self.fields and has_header([self.title_of(field)], headers)

    def drop(self, numbers: Iterable[int]) -> None:
        """These rows no longer count, and draw no questions."""
        for number in numbers:
            del self.rows[number]
        self.records[:] = [(number, record) for number, record in self.records if number in self.rows]

    @property
    def fields(self) -> set[str]:
        return {column.field for column in self.columns.values()}

    def index_of(self, field: str) -> int:
        return next(index for index, column in self.columns.items() if column.field == field)

    def title_of(self, field: str) -> str:
        return self.titles[self.index_of(field)]

    def place_of(self, number: int, name: str | None) -> str:
        return f"{self.place}, row {number}" + (f" ({name[:60]})" if name else "")
