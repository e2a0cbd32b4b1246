"""frePPLe gives a routing a row of its own, beside those of its steps, which name it as their owner."""

from collections import defaultdict

from lotwise.data.rows.cells import Record, is_zero
from lotwise.system.errors import listed
from lotwise.system.notes import ask, warn

from .layout import Table

_INHERITED = ("product", "demand", "backlog_cost", "min_lot", "max_lot", "lot_step")
_TYPES_OF_STEPS = {"time_per", "fixed_time"}
_OWN_HEADERS = {"priority", "durationper", "durationperunit"}


def fold_routing_rows(table: Table) -> None:
    """Remove each such row, and give its product and its bounds on the lot to its steps."""
    types, owners = _unused_texts(table, "type"), _unused_texts(table, "owner")
    if "stage" not in table.fields or not _is_frepple(table, types, owners):
        return
    records = dict(table.records)
    steps: dict[object, list[Record]] = defaultdict(list)
    for number, record in records.items():
        holder = owners.get(number) if owners else record.get("product")  # without owners, all steps of its item
        if holder and types.get(number) != "routing":
            steps[holder].append(record)
    routings, lost = [], set()
    for number, record in records.items():
        is_routing = types[number] == "routing" if number in types else bool(owners)
        name = record.get("stage", "").lower() if owners else record.get("product")
        if is_routing and name in steps and owners.get(number) != name:
            routings.append(number)
            lost |= _hand_down(record, steps[name])
    table.drop(routings)
    table.records[:] = [(number, record) for number, record in table.records if number in table.rows]
    if routings:
        warn(f"{table.place}: row {listed(routings)} is a routing, and no stage of its own. Its steps are the stages.")
    if titles := [f"'{table.title_of(field)}'" for field in sorted(lost & table.fields)]:
        text = f"{listed(titles)} of a routing's own row was not used. Move it to the step that it is for."
        ask("unused-routing-row", text, table.place)


def _is_frepple(table: Table, types: dict[int, str], owners: dict[int, str]) -> bool:
    """Elsewhere an owner is a person or a department, and a stage may be named after one."""
    spellings = {column.spelling for column in table.columns.values()}
    return bool(_TYPES_OF_STEPS.intersection(types.values()) or (owners and spellings & _OWN_HEADERS))


def _unused_texts(table: Table, header: str) -> dict[int, str]:
    """In lower case, by the numbers of their rows."""
    texts = next((table.texts(index) for index in table.unused if table.titles[index].lower() == header), {})
    return {number: text.lower() for number, text in texts.items()}


def _hand_down(routing: Record, steps: list[Record]) -> set[str]:
    """Give the steps what they lack. Returns the fields of the routing that some step does not have alike."""
    for step in steps:
        step |= {key: routing[key] for key in _INHERITED if key in routing and key not in step}
    held = {key: cell for key, cell in routing.items() if key not in ("stage", "sequence") and not is_zero(cell)}
    return {key for key, cell in held.items() if any(step.get(key) != cell for step in steps)}
