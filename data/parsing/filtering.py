"""The user's choice of rows: `--where "HEADER=value"`."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from lotwise.data.files.sheets import NumberedRow
from lotwise.data.records.column import squeezed
from lotwise.data.rows.cells import bare_figure, folded, is_blank, text_of
from lotwise.system.errors import InputError, counted, hint, listed
from lotwise.system.notes import ask, warn

_MIDNIGHT = " 00:00:00"
"""A workbook's dates have a time, which nobody types."""


class _Labelled(NamedTuple):
    """A row, with its item and its value in the column that chooses. Both may come from a row above."""

    number: int
    cells: list[Any]
    item: str
    value: str


class RowFilter:
    """It holds in every table that has the header. A header may have a list of values, of which a row needs one."""

    def __init__(self, given: object) -> None:
        if not isinstance(given, Mapping):
            raise InputError('where must map headers to values, as in {"Plant": "1000"}.')
        self._headers = {squeezed(str(header)): str(header) for header in given}
        self._values = {squeezed(str(header)): _texts(values) for header, values in given.items()}
        self._titles: list[str] = []

    def columns(self, titles: list[str]) -> list[int]:
        """The places of the columns that choose rows."""
        return [index for index, title in enumerate(titles) if title and squeezed(title) in self._values]

    def kept(self, place: str, titles: list[str], body: list[NumberedRow], item: int | None) -> list[NumberedRow]:
        """The chosen rows under a header. `item` is the place of the column that names the items."""
        self._titles += filter(None, titles)
        for index in self.columns(titles):
            title, rows = titles[index], list(_labelled(body, index, item))
            wanted = self._values[squeezed(title)]
            _check_values(place, title, wanted, rows)
            chosen = _chosen(place, title, wanted, rows)
            if lost := sorted({row.item for row in rows if row.value} - {row.item for row in chosen} - {""}):
                warn(f"{place}: --where leaves no row of {counted(len(lost), 'item')}: {listed(lost)}.")
            body = _with_items(chosen, item)
        return body

    def check_headers(self) -> None:
        """Once all tables are read, each header must have been in one."""
        found = set(map(squeezed, self._titles))
        if faults := [
            f"--where: no table has a column '{header}'. "
            + (hint(header, self._titles) if self._titles else "It applies to tables, not to JSON or TOML.")
            for key, header in self._headers.items()
            if key not in found
        ]:
            raise InputError(*faults)


def where_flag(header: str, value: str) -> str:
    return f'--where "{header}={value}"'


def _texts(values: object) -> list[str]:
    return list(map(_text, values if isinstance(values, list | tuple | set) else [values]))


def _text(cell: object) -> str:
    text = "" if cell is None else text_of(cell).strip().removesuffix(_MIDNIGHT)
    return "" if is_blank(text) else text


def _labelled(body: list[NumberedRow], index: int, item_index: int | None) -> Iterator[_Labelled]:
    """An empty cell continues the item above, and within one item, the value above."""
    item = value = ""
    for number, cells in body:
        name = _text(cells[item_index]) if item_index is not None and item_index < len(cells) else ""
        if name and name != item:
            item, value = name, ""
        value = (_text(cells[index]) if index < len(cells) else "") or value
        yield _Labelled(number, cells, item, value)


def _check_values(place: str, title: str, wanted: list[str], rows: list[_Labelled]) -> None:
    present = dict.fromkeys(row.value for row in rows)
    known = set(map(folded, present))
    values = list(filter(None, present))
    for value in wanted:
        if values and folded(value) not in known:
            raise InputError(
                f"{place}: no row has '{value}' under '{title}', as --where asks. It has {listed(values, 24)}."
            )


def _chosen(place: str, title: str, wanted: list[str], rows: list[_Labelled]) -> list[_Labelled]:
    """Rows without a value serve the items that have no chosen row. Headings and units hold no figure, and stay."""
    keys = set(map(folded, wanted))
    values = {value for value in {row.value for row in rows} if folded(value) in keys}
    served = {row.item for row in rows if row.value in values}
    open_rows = [row for row in rows if not row.value and row.value not in values]
    with_figures = [row for row in open_rows if any(bare_figure(cell) is not None for cell in row.cells)]
    replaced = {row.number for row in with_figures if row.item in served}
    if with_figures and values:
        kept = [row.number for row in with_figures if row.number not in replaced]
        fates = [
            f"row {listed(numbers)} was {fate}"
            for numbers, fate in ((kept, "kept"), (sorted(replaced), "left out"))
            if numbers
        ]
        text = f"'{title}' is empty in some rows: {', and '.join(fates)}. If that is wrong, fill in those cells."
        ask("empty-where-cell", text, place)
    return [row for row in rows if row.value in values or (not row.value and row.number not in replaced)]


def _with_items(rows: list[_Labelled], index: int | None) -> list[NumberedRow]:
    """An item's name may have stood in a row that is gone."""
    named, above = [], ""
    for number, cells, item, _ in rows:
        if index is not None and index < len(cells) and item != above:
            cells = [*cells[:index], item, *cells[index + 1 :]]
        named.append((number, cells))
        above = item
    return named
