"""frePPLe. Its operations are ways to make an item, or the steps of a routing, which they name as their owner."""

import re
from collections import defaultdict
from datetime import date

from lotwise.data.quantities.units import Quantity, Unit, number_in
from lotwise.data.records.column import Column, Rank, flag, squeezed
from lotwise.data.records.columns import Columns
from lotwise.data.records.figures import SECONDS_IN
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import Record, bare_figure, is_zero
from lotwise.data.rows.dates import dates_of
from lotwise.system.errors import Fault, listed
from lotwise.system.notes import ask, warn

from .dialect import SECONDS, Dialect, HeaderRule, UnusedField

_INHERITED = ("product", "demand", "backlog_cost", "min_lot", "max_lot", "lot_step")
_TYPES_OF_STEPS = {"time_per", "fixed_time"}
_RUN_TIME = "duration per, duration per unit"
_RESOURCE_SIGNS = "maximum calendar, max early, setup matrix, efficiency calendar, constrained, location, type"
_WITH_DAYS = re.compile(r"(\d{1,6}(?:\.\d+)?)(?: ?(?:d|days?),? ?| (?=\d))(?:(\d\d?):(\d\d):(\d\d(?:\.\d+)?))?", re.I)


def _name_operation_columns(columns: Columns) -> None:
    names = {squeezed(title): index for index, title in enumerate(columns.titles)}
    types = set(map(str.lower, columns.cells.filled(names["type"]))) if "type" in names else set()
    if not types & _TYPES_OF_STEPS and not columns.has_header(_RUN_TIME):
        return
    if names.get("cost") in columns.inferred("cost"):  # it is that of processing, and no value of the goods
        del columns[names["cost"]]
    for index in columns.inferred("duration") if types & _TYPES_OF_STEPS else ():
        columns[index] = columns[index]._replace(field="setup_time", unit=columns[index].unit or SECONDS)
    if "priority" in names and (types & _TYPES_OF_STEPS or "location" in names):
        columns.setdefault(names["priority"], Column("priority", Rank.LIKELY, "priority", is_helper=True))


def _read_durations(table: Table) -> None:
    """A day has 24 hours. A bare number counts days in a workbook, and seconds in a text file."""
    for field, headers in (("setup_time", "duration"), ("time_per_piece", _RUN_TIME)):
        if not table.is_headed(field, headers):
            continue
        column, title = table.columns[table.index_of(field)], table.title_of(field)
        if column.unit != SECONDS or column.is_unit_given or column.unit_column or re.search(r"[(\[]", title):
            continue
        assumed = ""
        for record in (record for _, record in table.records if field in record):
            content = number_in(record[field])
            if isinstance(content, str) and (parts := _WITH_DAYS.fullmatch(content)):
                sizes = zip(parts.groups("0"), reversed(SECONDS_IN.values()), strict=True)
                record[field] = Quantity(sum(float(part) * size for part, size in sizes), SECONDS)
            elif isinstance(content, int | float) and content and table.usual_mark is None:
                record[field], assumed = Quantity(content * 24, Unit(time="hour")), "days of 24 hours"
            elif bare_figure(content):
                assumed = assumed or "seconds"
        if assumed:
            other = flag(title, f"{field} (UNIT)")
            warn(f"{table.place}: '{title}' was taken to be in {assumed}. If it is not, give {other}.")


def _read_operations(table: Table) -> None:
    _read_durations(table)
    types, owners = _texts_under(table, "type"), _texts_under(table, "owner")
    if "stage" not in table.fields or not _is_frepple(table, types, owners):
        return
    for number, record in table.records:
        if types.get(number) == "fixed_time" and table.is_headed("time_per_piece", _RUN_TIME):
            record.pop("time_per_piece", None)
    if types or table.has_header("location"):
        _choose_operations(table, types, owners)
    _fold_routing_rows(table, types, owners)
    for number, record in table.records if types and "product" in table.fields else ():
        if "product" not in record:  # elsewhere an empty cell continues the item above
            text = f"the operation names no item. Fill in '{table.title_of('product')}', or remove the row."
            table.faults.append(Fault(text, place=table.place_of(number, record.get("stage"))))


def _is_frepple(table: Table, types: dict[int, str], owners: dict[int, str]) -> bool:
    """Elsewhere an owner is a person or a department, and a stage may be named after one."""
    is_ranked = "priority" in table.fields or table.is_headed("sequence", "priority")
    is_timed = table.has_header(_RUN_TIME)
    return bool(_TYPES_OF_STEPS & set(types.values()) or (owners and is_timed) or (is_ranked and (owners or is_timed)))


def _texts_under(table: Table, header: str) -> dict[int, str]:
    """In lower case, by the numbers of their rows. A column that the user has left out has none."""
    indexes = (index for index in (*table.unused, *table.columns) if squeezed(table.titles[index]) == squeezed(header))
    return {number: text.lower() for number, text in next(map(table.texts, indexes), {}).items()}


def _choose_operations(table: Table, types: dict[int, str], owners: dict[int, str]) -> None:
    """Keep one way to make each item: of its operations without an owner, and of those that an alternate owns."""
    records, places = dict(table.records), _texts_under(table, "location")
    numbers = {record.get("stage", "").lower(): number for number, record in records.items()}
    owner_rows = {number: numbers[name] for number, name in owners.items() if name in numbers}
    routed = {records[number].get("product") for number in records if types.get(number) == "routing" and not owners}
    ways: dict[object, list[int]] = defaultdict(list)
    for number, record in records.items():
        if types.get(owner_rows.get(number, -1)) in ("alternate", "split"):
            ways[owner_rows[number]].append(number)
        elif number not in owners and "product" in record and record["product"] not in routed:
            ways[record["product"], places.get(number)].append(number)
    unused = _unpreferred(table, list(ways.values()))
    while steps := {number for number, owner in owner_rows.items() if owner in unused} - unused:
        unused |= steps
    for holder, rows in ways.items():
        for number in rows if table.is_headed("sequence", "priority") else ():
            records[number].pop("sequence", None)
        if isinstance(holder, int) and types[holder] == "split":
            text = "the operation splits its lots among several others. Keep the one that makes the most."
            table.faults.append(Fault(text, place=table.place_of(holder, records[holder].get("stage"))))
    table.dropped_operations.update(dict.fromkeys(records[number].get("stage", "") for number in unused))
    table.drop(unused)
    _refuse_several_locations(table, {key: rows for key, rows in ways.items() if set(rows) - unused})


def _refuse_several_locations(table: Table, ways: dict[object, list[int]]) -> None:
    firsts: dict[str, object] = {}
    places = next((table.texts(index) for index in table.unused if squeezed(table.titles[index]) == "location"), {})
    for key, rows in ways.items():
        if isinstance(key, tuple) and key[1] and firsts.setdefault(key[0], key[1]) != key[1]:
            number = next(number for number in rows if number in table.rows)
            choice = f"location={places.get(number)}"
            text = f'{key[0]} is made in more than one location. Choose one, as in --where "{choice}".'
            table.faults.append(Fault(text, place=table.place_of(number, None), settings=(("where", choice),)))
            return


def _unpreferred(table: Table, groups: list[list[int]]) -> set[int]:
    """All rows of each group but that in force with the lowest priority above 0. An empty priority is 1."""
    texts, out_of_force = _texts_under(table, "priority"), _out_of_force(table)
    unused, doubtful = set(), []
    for rows in (rows for rows in groups if len(rows) > 1):
        priorities = {number: bare_figure(texts.get(number, "1")) for number in rows}
        for number in (number for number, priority in priorities.items() if priority is None):
            text = f"priority is '{texts[number]}', not a number. Give 1 to the row that is to be used."
            table.faults.append(Fault(text, place=table.place_of(number, None)))
        usable = {n: rank for n, rank in priorities.items() if rank and rank > 0 and n not in out_of_force}
        best = [number for number, priority in usable.items() if priority == min(usable.values())]
        kept = (best or rows)[0]
        unused |= set(rows) - {kept}
        if len(best) != 1:
            doubtful.append(kept)
    if unused:
        warn(f"{table.place}: row {listed(sorted(unused))} is left out, as an alternate that is not the first choice.")
    if doubtful:
        text = f"row {listed(doubtful)} was used, but no priority puts it before its alternates. Give 1 to one only."
        ask("equal-alternates", text, table.place)
    return unused


def _out_of_force(table: Table) -> set[int]:
    starts, ends = _texts_under(table, "effective start"), _texts_under(table, "effective end")
    dates, today = dates_of([*starts.values(), *ends.values()]), date.today()
    begun_later = {number for number, text in starts.items() if min(dates[text] or [date.min]) > today}
    return begun_later | {number for number, text in ends.items() if max(dates[text] or [date.max]) < today}


def _fold_routing_rows(table: Table, types: dict[int, str], owners: dict[int, str]) -> None:
    """Remove each owner's own row, and give its product and its bounds on the lot to its steps."""
    records = dict(table.records)
    steps: dict[object, list[Record]] = defaultdict(list)
    for number, record in records.items():
        holder = owners.get(number) if owners else record.get("product")  # without owners, all steps of its item
        if holder and (owners or types.get(number) != "routing"):
            steps[holder].append(record)
    routings, lost = [], set()
    for number, record in sorted(records.items(), key=lambda row: row[0] in owners):  # an alternate may own routings
        is_owner = types[number] in ("routing", "alternate", "split") if number in types else bool(owners)
        name = record.get("stage", "").lower() if owners else record.get("product")
        if is_owner and name in steps and owners.get(number) != name:
            routings.append(number)
            table.dropped_operations[record.get("stage", "")] = record.get("product")
            if types.get(number) == "alternate":  # its own sizes and times have no effect
                record = {key: record[key] for key in ("product", "demand", "backlog_cost") if key in record}
            lost |= _hand_down(record, steps[name])
    table.drop(routings)
    if routings:
        rows = listed(sorted(routings))
        warn(f"{table.place}: row {rows} is a routing, and no stage of its own. Its steps are the stages.")
    if titles := [f"'{table.title_of(field)}'" for field in sorted(lost & table.fields)]:
        text = f"{listed(titles)} of a routing's own row was not used. Move it to the step that it is for."
        ask("unused-routing-row", text, table.place)


def _hand_down(routing: Record, steps: list[Record]) -> set[str]:
    """Give the steps what they lack. Returns the fields of the routing that some step does not have alike."""
    for step in steps:
        step |= {key: routing[key] for key in _INHERITED if key in routing and key not in step}
    own = ("stage", "sequence", "priority")
    held = {key: cell for key, cell in routing.items() if key not in own and not is_zero(cell)}
    return {key for key, cell in held.items() if any(step.get(key) != cell for step in steps)}


def _name_material_columns(columns: Columns) -> None:
    """Beside an operation and its item, Name is that of a group of alternates."""
    names = {squeezed(title): index for index, title in enumerate(columns.titles)}
    if names.keys() >= {"operation", "item", "name", "quantity"} and not columns.of("parent"):
        is_flow = min(columns.cells.bare_figures(names["quantity"]), default=0) < 0
        if is_flow and names["name"] in columns.inferred("item"):
            columns[names["name"]] = Column("alternates", Rank.LIKELY, "name", is_helper=True)
            if "priority" in names:
                columns.setdefault(names["priority"], Column("priority", Rank.LIKELY, "priority", is_helper=True))


def _choose_materials(table: Table) -> None:
    names, groups = table.texts_of("alternates"), defaultdict(list)
    for number, record in table.records:
        if number in names:
            groups[record.get("stage"), names[number]].append(number)
    if groups:
        table.drop(_unpreferred(table, list(groups.values())))


def _read_resources(table: Table) -> None:
    """A resource's maximum counts machines, but not if it is for a bucket of time or has no end."""
    types = _texts_under(table, "type") if table.is_headed("machines", "maximum") else {}
    if others := [number for number, text in types.items() if text.startswith("bucket") or text == "infinite"]:
        table.drop(others)
        text = f"row {listed(others)} was left out, as its maximum counts no machines. Give its machines and hours."
        ask("resource-type", text, table.place)


DIALECT = Dialect(
    headers={
        "stages": {
            "time_per_piece": ("", _RUN_TIME),
            "min_lot": ("", "size min"),
            "max_lot": ("", "size max"),
            "lot_step": ("", "size multiple"),
        }
    },
    rules=(
        HeaderRule(_RUN_TIME, "time_per_piece", SECONDS, is_announced=False),
        HeaderRule("duration", "setup_time", SECONDS, beside=_RUN_TIME, is_announced=False),
        HeaderRule("priority", "sequence", beside="owner"),
        HeaderRule("maximum", "machines", beside=_RESOURCE_SIGNS, tables=("resources",)),
        HeaderRule("cost", "setup_rate", Unit(per="hour"), beside="maximum", tables=("resources",)),
    ),
    name_columns={"stages": _name_operation_columns, "bom": _name_material_columns},
    edit_rows={
        "stages": _read_operations,
        "items": _read_durations,
        "bom": _choose_materials,
        "resources": _read_resources,
    },
    unused_fields=(
        UnusedField(
            "posttime, post op time, post operation time",
            "is a delay after running",
            "Give it as transit_time, with its unit",
        ),
        UnusedField(
            "offset", "moves the time at which material is made or used", "Give it as transit_time", beside="operation"
        ),
        UnusedField(
            "transfer batch quantity, transferbatch",
            "moves material in batches",
            "Give it as the item's transfer_batch",
            beside="operation",
        ),
        UnusedField(
            "setup matrix", "makes setups depend on their order", "Give each operation its usual setup as its duration"
        ),
        UnusedField(
            "available, maximum calendar, efficiency calendar",
            "names a calendar, which may change the working time",
            "Give each resource its Hours per day",
            beside=f"maximum, {_RUN_TIME}",
            lacking="hours",
        ),
    ),
)
