"""Open one source: a file, a sheet of a workbook, an example, a DataFrame or a dict."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lotwise.data.files import documents, sheets
from lotwise.data.files.disk import SHEET_MARK, file_and_sheet, read_bytes
from lotwise.data.files.forms import is_workbook
from lotwise.data.files.sheets import HeaderReader, Sheet
from lotwise.data.files.text import decode
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.tables.catalogue import DATED_TABLES, ITEM_TABLES, all_tables
from lotwise.data.tables.routing import ROUTING
from lotwise.system.errors import InputError, hint
from lotwise.system.notes import warn
from lotwise.system.problem.records import Record

from . import examples
from .reading import Reading
from .sheet_names import SETTINGS, Workbook


class Content(NamedTuple):
    """A source holds one table, a workbook, or else a document."""

    name: str
    stem: str = "product"
    sheet: Sheet | None = None
    book: Workbook | None = None
    document: Any = None


def opened(source: Any, spec: TableSpec, reading: Reading) -> Content:
    """`spec` is the table that the source was given for."""
    if hasattr(source, "columns") and hasattr(source, "index"):
        place = f"DataFrame {spec.name}" if spec in (*ITEM_TABLES, *DATED_TABLES) else "DataFrame"
        return Content(place, sheet=sheets.from_frame(source, place))
    if isinstance(source, Record | Mapping) or (spec is not ROUTING and isinstance(source, list | tuple)):
        return Content("", document=_plain_copy(source))
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"cannot read a {type(source).__name__}. Give a path, 'example:NAME', a dict or a DataFrame.")
    name, title = file_and_sheet(source if isinstance(source, str) else str(Path(source)))
    content = opened_file(name, reading.header_reader(spec), reading)
    return content if title is None else _one_sheet(content, title, spec)


def opened_file(name: str, read_header: HeaderReader, reading: Reading, most_rows: int | None = None) -> Content:
    if name.startswith(examples.PREFIX):
        data, suffix, stem = examples.content(name.removeprefix(examples.PREFIX)), ".json", "product"
    else:
        data, suffix = read_bytes(name), Path(name).suffix.lower()
        name, stem = ("standard input", "product") if name == "-" else (name, Path(name).stem)
    if data.startswith(b"\xd0\xcf\x11\xe0") or suffix in (".ods", ".xlsb"):
        raise InputError(f"{name}: this kind of workbook, or one with a password, is not read. Save it as .xlsx.")
    if is_workbook(data, suffix):
        return Content(name, stem, book=Workbook(name, _sheets_of(data, name, reading, most_rows), reading))
    text = decode(data, name, reading.settings.get("encoding"))
    kind = documents.kind_of(text, suffix)
    if kind == "table":
        return Content(name, stem, sheets.from_text(text, name, read_header, most_rows))
    return Content(name, stem, document=documents.parse(text, kind, name))


def _sheets_of(data: bytes, name: str, reading: Reading, most_rows: int | None) -> dict[str, Sheet]:
    from lotwise.data.files.workbook import read_workbook

    if name not in reading.workbooks:
        header_readers = [reading.header_reader(each) for each in all_tables()]
        reading.workbooks[name] = read_workbook(data, name, header_readers, most_rows)
        if reading.settings.get("encoding"):
            warn(f"encoding has no effect on the workbook {name}.")
    return reading.workbooks[name]


def _one_sheet(content: Content, title: str, spec: TableSpec) -> Content:
    """The workbook as if it had only its settings and that sheet, under the table's usual name."""
    book, key = content.book, title.strip().lower()
    if book is None:
        raise InputError(f"{content.name}: this is no workbook, so it has no sheets. Leave out '{SHEET_MARK}{title}'.")
    if key not in book.sheets:
        raise InputError(f"{content.name}: no visible sheet '{title}' holds anything. {hint(title, book.sheets)}")
    kept = {SETTINGS: book.sheets[SETTINGS]} if SETTINGS in book.sheets else {}
    if key != SETTINGS or spec is not ROUTING:  # the settings alone may be the source, beside tables of items
        kept[spec.names(beside_bom=False)[0]] = book.sheets[key]
    return content._replace(book=Workbook(book.source, kept, book.reading))


def listed_table(records: Any, name: str, place: str) -> Sheet:
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f"{place}: expected a table, or a list with keys and values for each row of the {name}.")
    if not records:
        raise InputError(f"{place}: the list is empty. Add its rows, or leave it out.")
    return sheets.from_records(records, place)


def unwrapped(document: Any, key: str) -> Any:
    return document[key] if isinstance(document, dict) and document.keys() - {"format"} == {key} else document


def list_in(document: Any) -> tuple[str, list[Any]] | None:
    """The key and the rows of a document that holds one table, and no problem."""
    for name in ("rows", *(spec.name for spec in all_tables() if spec is not ROUTING)):
        if isinstance(rows := unwrapped(document, name), list):
            return name, rows
    return None


def _plain_copy(item: Any, depth: int = 0) -> Any:
    """Reading changes the document, and the user's own must stay as it is."""
    if isinstance(item, Record):
        return item.to_dict()
    if isinstance(item, Mapping) and depth < 6:
        return {str(key): _plain_copy(value, depth + 1) for key, value in item.items()}
    return [_plain_copy(each, depth + 1) for each in item] if isinstance(item, list | tuple) and depth < 6 else item
