"""The common ground of the classes that settle what a table's columns mean."""

from lotwise.data.rows.cells import TableCells
from lotwise.system.notes import ask

from .choices import column_choices, flag
from .headers import Column, Rank


class Settling:
    """Changes `columns` in place."""

    def __init__(self, table: TableCells, columns: dict[int, Column]) -> None:
        self.table, self.columns, self.titles = table, columns, table.titles

    def _of(self, *fields: str) -> list[int]:
        """The columns of some fields, by the order of the fields and then the surest first."""
        found = [index for index, column in self.columns.items() if column.field in fields]
        return sorted(found, key=lambda index: (fields.index(self.columns[index].field), self.columns[index].rank))

    def _open_to_doubt(self, *fields: str) -> list[int]:
        return [index for index in self._of(*fields) if self.columns[index].rank != Rank.GIVEN]

    def _recast(self, index: int, field: str, rank: Rank = Rank.LIKELY) -> None:
        self.columns[index] = self.columns[index]._replace(field=field, rank=rank)

    def _ask(self, code: str, index: int, taken: str, other: str, readings: dict[str, str] | None = None) -> None:
        title, words = self.titles[index], readings or {}
        ask(
            code,
            f"'{title}' was read as {words.get(taken, taken)}, but may be "
            f"{words.get(other, other)}. Settle it with {flag(title, taken)} or {flag(title, other)}.",
            self.table.place,
            column_choices(title, taken, other, words=words),
        )
