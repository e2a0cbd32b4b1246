"""From tables that were found in files to the arguments of `read`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lotwise.data.files.disk import SHEET_MARK
from lotwise.data.records.column import squeezed
from lotwise.data.sheet_names import SETTINGS
from lotwise.data.tables.bom import BOM
from lotwise.data.tables.catalogue import DATED_TABLES, ITEM_TABLES, all_tables
from lotwise.data.tables.items import ITEMS
from lotwise.data.tables.resources import RESOURCES
from lotwise.data.tables.routing import ROUTING
from lotwise.system.errors import InputError, listed

from .finding import FoundTable

NOT_USED = "none"

Roles = dict[str, str | None]
"""By source: the name of its table, NOT_USED, or None while it is not known."""


class Arguments(NamedTuple):
    source: str | None
    tables: dict[str, list[str]]
    """The further files, by their keywords of `read`."""


def roles_of(found: Sequence[FoundTable], chosen: Mapping[str, str]) -> Roles:
    """The user's choice, or else the likely table. A workbook may hold anything beside its tables."""
    roles = {each.source: chosen.get(each.source, each.likely) for each in found}
    if len(found) == 1 and found[0].head and found[0].candidates in ((), (RESOURCES.name,)):
        return {found[0].source: chosen.get(found[0].source, ROUTING.name)}  # alone, work centres are a line
    unknown = [each for each in found if roles[each.source] is None and not (each.fault or each.candidates)]
    recognised = {each.file for each in found if roles[each.source] is not None}
    return roles | {each.source: NOT_USED for each in unknown if each.file in recognised}


def arguments_of(found: Sequence[FoundTable], roles: Roles) -> Arguments:
    """The source is the routing. Without one, it is a workbook that reads by itself, a lone list, or the settings."""
    by_table = {spec.name: [each for each in found if roles[each.source] == spec.name] for spec in all_tables()}
    if faults := _faults(found, roles, by_table):
        raise InputError(*faults)
    first, sheets = (by_table[ROUTING.name] or by_table[ITEMS.name])[0], Counter(each.file for each in found)

    def source(table: FoundTable) -> str:
        is_only_sheet = sheets[table.file] == 1 and _named(table.sheet, True) in (None, roles[table.source])
        return table.file if is_only_sheet else table.source

    joined = [each for spec in (*ITEM_TABLES, *DATED_TABLES) for each in by_table[spec.name]]
    if _reads_by_itself(first.file, found, roles):
        main, covered = first.file, [each for each in found if each.file == first.file]
    elif by_table[ROUTING.name] or (joined == [first] and first.likely == ITEMS.name):
        main, covered = source(first), [first]
    else:
        main, covered = next((f"{each.file}{SHEET_MARK}{SETTINGS}" for each in joined if each.has_settings), ""), []
    further = {name: [source(each) for each in tables if each not in covered] for name, tables in by_table.items()}
    return Arguments(main or None, {name: sources for name, sources in further.items() if sources})


def _faults(found: Sequence[FoundTable], roles: Roles, by_table: Mapping[str, list[FoundTable]]) -> list[str]:
    faults = [each.fault for each in found if each.fault and roles[each.source] != NOT_USED]
    if unknown := [each.place for each in found if roles[each.source] is None and not each.fault]:
        faults.append(f"{listed(unknown)}: its headers do not show which table it is. Choose that, or leave it out.")
    for spec in all_tables():
        if len(places := [each.place for each in by_table[spec.name]]) > 1 and not spec.is_repeatable:
            faults.append(
                f"{'; '.join(places)}: each is taken as '{spec.title}', but only one can be. Choose another table for "
                "the others, leave them out, or put all their rows into one file."
            )
    if not (faults or by_table[ROUTING.name] or by_table[ITEMS.name]):
        faults.append("no table says what setups and stock cost. Add a routing, or a list of the items.")
    return faults


def _named(sheet: str | None, beside_bom: bool) -> str | None:
    """The table that a sheet's name stands for."""
    named = (spec.name for spec in all_tables() if squeezed(sheet or "") in map(squeezed, spec.names(beside_bom)))
    return next(named, None)


def _reads_by_itself(file: str, found: Sequence[FoundTable], roles: Roles) -> bool:
    """Whether the names of a workbook's sheets say all, so that it need not be given sheet by sheet."""
    own = [each for each in found if each.file == file]
    tables, has_bom = [roles[each.source] for each in own], BOM.name in roles.values()
    are_named = all(roles[each.source] == each.likely == _named(each.sheet, has_bom) for each in own)
    has_other_items = list(roles.values()).count(ITEMS.name) > tables.count(ITEMS.name)
    return are_named and len(set(tables)) == len(tables) and not has_other_items
