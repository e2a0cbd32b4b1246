"""What a report is made of. The terminal, the page and the workbook know these types, and no kind of result."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, Literal, NamedTuple, TypeVar

from .tables import SheetRows, TextTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AnyResult = TypeVar("AnyResult")


class Paragraph(NamedTuple):
    text: str
    style: Literal["plain", "headline", "warning", "apart"] = "plain"


class Card(NamedTuple):
    """A key figure at the top of the page."""

    name: str
    figure: str
    detail: str


class Chart(NamedTuple):
    draw: Callable[[], "Figure"]
    """Called only when the picture is needed, since it takes longer than all the tables."""
    description: str


class Gallery(NamedTuple):
    """Charts under one title."""

    title: str
    charts: list[Chart]
    note: str = ""
    table: TextTable | None = None


Block = Paragraph | TextTable | Card | Chart | Gallery
"""The terminal draws the first two."""


@dataclass(frozen=True)
class Section(Generic[AnyResult]):
    """One subject of a report. Its functions are called only by the output that needs them."""

    name: str
    applies: Callable[[AnyResult], object]
    shown: Callable[[AnyResult], Iterable[Block]] = lambda _: ()
    """For the terminal, and for the page unless that has `on_page`."""
    on_page: Callable[[AnyResult], Iterable[Block]] | None = None
    sheet: Callable[[AnyResult], SheetRows] = lambda _: ()
    """For the workbook, under the section's name. Without rows there is no sheet."""
    leads_page: bool = False


@dataclass(frozen=True)
class Report(Generic[AnyResult]):
    result: AnyResult
    sections: Sequence[Section[AnyResult]]
    title: str
    footer: str = ""
    long_table: int = 40
    """On the page, a table with more rows than this goes to the end."""
    first_sheets: Sequence[str] = ()

    def _applying(self) -> list[Section[AnyResult]]:
        return [section for section in self.sections if section.applies(self.result)]

    def for_terminal(self) -> list[Block]:
        return [block for section in self._applying() for block in section.shown(self.result)]

    def for_page(self) -> list[Block]:
        sections = sorted(self._applying(), key=lambda section: not section.leads_page)
        blocks = [block for section in sections for block in (section.on_page or section.shown)(self.result)]
        return sorted(blocks, key=lambda block: isinstance(block, TextTable) and len(block.rows) > self.long_table)

    def for_workbook(self) -> dict[str, SheetRows]:
        sheets = {section.name: rows for section in self._applying() if (rows := section.sheet(self.result))}
        return {name: sheets[name] for name in self.first_sheets if name in sheets} | sheets
