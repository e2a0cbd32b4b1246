"""From what the user names to a draft: open each source, and see which of its tables is which."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lotwise.data.demand.entries import Entries
from lotwise.data.demand.joining import join_dated
from lotwise.data.demand.reading import dated_entries, table_with_demand
from lotwise.data.erp.joining import JoinedItems
from lotwise.data.erp.resources import join_resources
from lotwise.data.erp.routing_draft import routing_draft
from lotwise.data.files import documents, sheets
from lotwise.data.files.disk import read_bytes
from lotwise.data.files.forms import is_workbook
from lotwise.data.files.sheets import Sheet
from lotwise.data.files.text import decode
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.tables.bom import BOM
from lotwise.data.tables.catalogue import DATED_TABLES, ITEM_TABLES, LIST_TABLES, all_tables
from lotwise.data.tables.demand import DEMAND
from lotwise.data.tables.items import ITEMS
from lotwise.data.tables.joins import ListTable
from lotwise.data.tables.receipts import RECEIPTS
from lotwise.data.tables.routing import ROUTING
from lotwise.system.errors import Fault, InputError
from lotwise.system.notes import warn
from lotwise.system.problem.records import Record

from . import examples
from .drafts import Draft, problem_from_document
from .reading import Reading
from .settings import add_settings_sheet
from .sheet_names import Workbook, is_item_list


class _Content(NamedTuple):
    """A source holds one table, a workbook, or else a document."""

    name: str
    stem: str = "product"
    sheet: Sheet | None = None
    book: Workbook | None = None
    document: Any = None


def draft_of(source: Any, reading: Reading) -> Draft:
    """The source, with all the tables that the settings name."""
    has_only_items = source is None and ITEMS.name in reading.settings
    content = _Content("") if has_only_items else _opened(source, ROUTING, reading)
    found = _sheets(content, reading)
    routing, demand = found.pop(ROUTING, None), None
    if routing:
        table, demand = table_with_demand(routing, ROUTING, reading, content.stem)
        draft = routing_draft(table, content.stem, is_alone=not found and not demand)
    elif content.book or content.sheet or has_only_items:
        draft = Draft(found[ITEMS].place, {"products": []}, found[ITEMS].usual_mark, columns=set())
    else:
        draft = problem_from_document(content.document, content.name)
    if content.book:
        _add_other_sheets(draft, content.book, reading)
    if found or demand:
        draft = _joined(draft, _own_bom(draft, content.name, found) | found, demand, reading)
    for spec in (spec for spec in LIST_TABLES if spec.name in reading.settings):
        draft.extend(spec.name, _list_draft(spec, reading))
    join_resources(draft, reading.tables)
    draft.faults[:0] = map(Fault, reading.overrides.faults([title for each in reading.tables for title in each.titles]))
    return draft


def _sheets(content: _Content, reading: Reading) -> dict[TableSpec, Sheet]:
    """The routing and the tables about items, from the source and from the settings."""
    given = [spec for spec in (*ITEM_TABLES, *DATED_TABLES) if spec.name in reading.settings]
    found = content.book.problem_sheets(given) if content.book else {}
    if content.sheet:
        found[ROUTING] = content.sheet
    found |= {spec: _given_sheet(spec, _sources(spec, reading)[0], reading) for spec in given}
    if found.keys() >= {ROUTING, BOM} and ITEMS not in found and is_item_list(found[ROUTING], reading):
        found[ITEMS] = found.pop(ROUTING)
    return found


def _add_other_sheets(draft: Draft, book: Workbook, reading: Reading) -> None:
    for spec, key in book.lists.items():
        draft.extend(spec.name, spec.draft(reading.table(spec, book.sheets[key])))
    if "settings" in book.sheets:
        add_settings_sheet(draft, book.sheets["settings"])


def _own_bom(draft: Draft, name: str, found: Collection[TableSpec]) -> dict[TableSpec, Sheet]:
    """Take a document's bom out of it, so that its lines join the items as those of a table do."""
    lines = draft.document.pop("bom", None)
    if lines and BOM in found:
        warn(f"{name or 'the problem'}: its own bom is not used, because another is given.")
    elif lines:
        return {BOM: _listed_table(lines, BOM.name, f"{name}, bom".lstrip(", "))}
    return {}


def _joined(draft: Draft, found: Mapping[TableSpec, Sheet], demand: Entries | None, reading: Reading) -> Draft:
    """`demand` is that in the routing's own columns. The items come first, and then what is sold, before the bom."""
    joined, demands = JoinedItems(draft, reading), [demand]
    if ITEMS in found:
        further = [_given_sheet(ITEMS, source, reading) for source in _sources(ITEMS, reading)[1:]]
        read = [table_with_demand(sheet, ITEMS, reading, "") for sheet in (found[ITEMS], *further)]
        joined.with_items(*(table for table, _ in read))
        demands += [entries for _, entries in read]
    dated = {spec: dated_entries(found[spec], spec, reading) for spec in DATED_TABLES if spec in found}
    join_dated(joined, _one_demand([*demands, dated.get(DEMAND)]), dated.get(RECEIPTS))
    for spec in (spec for spec in ITEM_TABLES if spec in found and spec is not ITEMS):
        joined = spec.join(joined, reading.table(spec, found[spec], joined.names.matched))
    draft = joined.to_draft()
    reported = set(draft.faults)  # a join need not pass on the faults of its table
    draft.faults += [fault for table in reading.tables for fault in table.faults if fault not in reported]
    return draft


def _one_demand(demands: list[Entries | None]) -> Entries | None:
    found = list(filter(None, demands))
    for entries in found[:-1]:
        warn(f"{entries.table.place}: its periods are not used, because {found[-1].table.place} gives the demand.")
    return found[-1] if found else None


def _list_draft(spec: ListTable, reading: Reading) -> Draft:
    name, content = spec.name, _opened(reading.settings[spec.name], spec, reading)
    if sheet := content.book.sheet_for(spec) if content.book else content.sheet:
        draft = spec.draft(reading.table(spec, sheet))
    elif isinstance(entries := _unwrapped(content.document, name), list):
        draft = Draft(content.name, {name: entries})
    else:
        raise InputError(f"{content.name or name}: expected a list of {name}, or the one key '{name}' with a list.")
    if draft.source and not draft.document[name]:
        warn(f"{draft.source} holds no {name}.")
    return draft


def _sources(spec: TableSpec, reading: Reading) -> list[Any]:
    """The items may be given as several tables. A list of dicts is one."""
    given = reading.settings.get(spec.name)
    is_several = spec is ITEMS and isinstance(given, list | tuple) and not any(isinstance(e, Mapping) for e in given)
    return list(given) if is_several and given else [given]


def _given_sheet(spec: TableSpec, source: Any, reading: Reading) -> Sheet:
    content = _opened(source, spec, reading)
    sheet = content.book.sheet_for(spec) if content.book else content.sheet
    return sheet or _listed_table(_unwrapped(content.document, spec.name), spec.name, content.name or spec.name)


def _listed_table(records: Any, name: str, place: str) -> Sheet:
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f"{place}: expected a table, or a list with keys and values for each row of the {name}.")
    if not records:
        raise InputError(f"{place}: the list is empty. Add its rows, or leave it out.")
    return sheets.from_records(records, place)


def _unwrapped(document: Any, key: str) -> Any:
    return document[key] if isinstance(document, dict) and document.keys() - {"format"} == {key} else document


def _opened(source: Any, spec: TableSpec, reading: Reading) -> _Content:
    if hasattr(source, "columns") and hasattr(source, "index"):
        place = f"DataFrame {spec.name}" if spec in (*ITEM_TABLES, *DATED_TABLES) else "DataFrame"
        return _Content(place, sheet=sheets.from_frame(source, place))
    if isinstance(source, Record | Mapping) or (spec is not ROUTING and isinstance(source, list | tuple)):
        return _Content("", document=_plain_copy(source))
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"cannot read a {type(source).__name__}. Give a path, 'example:NAME', a dict or a DataFrame.")
    name = source if isinstance(source, str) else str(Path(source))
    if name.startswith("example:"):
        data, suffix, stem = examples.content(name.removeprefix("example:")), ".json", "product"
    else:
        data, suffix = read_bytes(name), Path(name).suffix.lower()
        name, stem = ("standard input", "product") if name == "-" else (name, Path(name).stem)
    encoding = reading.settings.get("encoding")
    if data.startswith(b"\xd0\xcf\x11\xe0") or suffix in (".ods", ".xlsb"):
        raise InputError(f"{name}: this kind of workbook, or one with a password, is not read. Save it as .xlsx.")
    if is_workbook(data, suffix):
        from lotwise.data.files.workbook import read_workbook

        book = read_workbook(data, name, [reading.header_reader(each) for each in all_tables()])
        if encoding:
            warn(f"encoding has no effect on the workbook {name}.")
        return _Content(name, stem, book=Workbook(name, book, reading))
    text = decode(data, name, encoding)
    kind = documents.kind_of(text, suffix)
    if kind == "table":
        return _Content(name, stem, sheets.from_text(text, name, reading.header_reader(spec)))
    return _Content(name, stem, document=documents.parse(text, kind, name))


def _plain_copy(item: Any, depth: int = 0) -> Any:
    """Reading changes the document, and the user's own must stay as it is."""
    if isinstance(item, Record):
        return item.to_dict()
    if isinstance(item, Mapping) and depth < 6:
        return {str(key): _plain_copy(value, depth + 1) for key, value in item.items()}
    return [_plain_copy(each, depth + 1) for each in item] if isinstance(item, list | tuple) and depth < 6 else item
