"""From the sources that the user names to a draft, with each of their tables joined to it."""

from collections.abc import Collection, Mapping
from typing import Any

from lotwise.data.demand.entries import Entries
from lotwise.data.demand.joining import join_dated
from lotwise.data.demand.reading import dated_entries, table_with_demand
from lotwise.data.erp.joining import JoinedItems
from lotwise.data.erp.resources import join_resources
from lotwise.data.erp.routing_draft import routing_draft
from lotwise.data.files.sheets import Sheet
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.tables.bom import BOM
from lotwise.data.tables.catalogue import DATED_TABLES, ITEM_TABLES, LIST_TABLES
from lotwise.data.tables.demand import DEMAND
from lotwise.data.tables.items import ITEMS
from lotwise.data.tables.joins import ListTable
from lotwise.data.tables.receipts import RECEIPTS
from lotwise.data.tables.routing import ROUTING
from lotwise.system.errors import Fault, InputError
from lotwise.system.notes import warn
from lotwise.system.problem.records import Record

from .drafts import Draft, problem_from_document
from .opening import Content, listed_table, opened, unwrapped
from .reading import Reading
from .settings import add_settings_sheet
from .sheet_names import Workbook, is_item_list


def draft_of(source: Any, reading: Reading) -> Draft:
    """The source, with all the tables that the settings name."""
    has_only_items = source is None and ITEMS.name in reading.settings
    content = Content("") if has_only_items else opened(source, ROUTING, reading)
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
        for each in _sources(spec, reading):
            draft.extend(spec.name, _list_draft(spec, each, reading))
    join_resources(draft, reading.tables)
    draft.faults[:0] = map(Fault, reading.overrides.faults([title for each in reading.tables for title in each.titles]))
    return draft


def _sheets(content: Content, reading: Reading) -> dict[TableSpec, Sheet]:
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
        return {BOM: listed_table(lines, BOM.name, f"{name}, bom".lstrip(", "))}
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


def _list_draft(spec: ListTable, source: Any, reading: Reading) -> Draft:
    name, content = spec.name, opened(source, spec, reading)
    if sheet := content.book.sheet_for(spec) if content.book else content.sheet:
        draft = spec.draft(reading.table(spec, sheet))
    elif isinstance(entries := unwrapped(content.document, name), list):
        draft = Draft(content.name, {name: entries})
    else:
        raise InputError(f"{content.name or name}: expected a list of {name}, or the one key '{name}' with a list.")
    if draft.source and not draft.document[name]:
        warn(f"{draft.source} holds no {name}.")
    return draft


def _sources(spec: TableSpec, reading: Reading) -> list[Any]:
    """Some tables may be given in several parts. A list of rows is one."""
    given = reading.settings.get(spec.name)
    is_list = spec.is_repeatable and isinstance(given, list | tuple)
    return list(given) if is_list and given and not any(isinstance(e, Mapping | Record) for e in given) else [given]


def _given_sheet(spec: TableSpec, source: Any, reading: Reading) -> Sheet:
    content = opened(source, spec, reading)
    sheet = content.book.sheet_for(spec) if content.book else content.sheet
    return sheet or listed_table(unwrapped(content.document, spec.name), spec.name, content.name or spec.name)
