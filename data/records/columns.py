"""The columns of a table while their meanings are worked out."""

from collections.abc import Callable, Iterable

from lotwise.data.rows.cells import TableCells
from lotwise.system import notes
from lotwise.system.notes import Choice

from .column import Column, Rank, column_choices, flag, has_header

HeaderMeaning = Callable[[str], Column | None]
ItemMatcher = Callable[[Iterable[str]], dict[str, str]]
"""From texts to the items that they name, for those that name one."""


class Columns(dict[int, Column]):
    """By their places, the columns that have a meaning so far. Each step changes them in place."""

    def __init__(self, cells: TableCells, meaning_of: HeaderMeaning, match_items: ItemMatcher | None) -> None:
        self.cells, self.titles, self.place = cells, cells.titles, cells.place
        self.meaning_of, self.match_items = meaning_of, match_items or (lambda _: {})

    def of(self, *fields: str) -> list[int]:
        """The columns of some fields, by the order of the fields and then the surest first."""
        found = [index for index, column in self.items() if column.field in fields]
        return sorted(found, key=lambda index: (fields.index(self[index].field), self[index].rank))

    def inferred(self, *fields: str) -> list[int]:
        """Those of them that the user has not named, and that may therefore be read otherwise."""
        return [index for index in self.of(*fields) if self[index].rank != Rank.GIVEN]

    def has_header(self, headers: str) -> bool:
        return has_header(self.titles, headers)

    def recast(self, index: int, field: str, rank: Rank = Rank.LIKELY) -> None:
        self[index] = self[index]._replace(field=field, rank=rank)

    def ask(self, code: str, text: str, choices: Iterable[Choice]) -> None:
        notes.ask(code, text, self.place, choices)

    def ask_which(self, code: str, index: int, taken: str, other: str, words: dict[str, str] | None = None) -> None:
        """Ask which of two fields a column holds. `words` may describe them."""
        title, words = self.titles[index], words or {}
        text = f"'{title}' was read as {words.get(taken, taken)}, but may be {words.get(other, other)}."
        cure = f"Settle it with {flag(title, taken)} or {flag(title, other)}."
        self.ask(code, f"{text} {cure}", column_choices(title, taken, other, words=words))


ColumnStep = Callable[[Columns], None]
