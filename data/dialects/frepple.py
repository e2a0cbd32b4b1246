"""frePPLe. It keeps times in seconds, and gives a routing a row of its own, which its steps name as their owner."""

from collections import defaultdict

from lotwise.data.records.column import squeezed_each
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import Record, is_zero
from lotwise.system.errors import listed
from lotwise.system.notes import ask, warn

from .dialect import SECONDS, Dialect, HeaderRule

_INHERITED = ("product", "demand", "backlog_cost", "min_lot", "max_lot", "lot_step")
_TYPES_OF_STEPS = {"time_per", "fixed_time"}
_RUN_TIME = "duration per, duration per unit"


def _fold_routing_rows(table: Table) -> None:
    """Remove each routing's own row, and give its product and its bounds on the lot to its steps."""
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
    if routings:
        warn(f"{table.place}: row {listed(routings)} is a routing, and no stage of its own. Its steps are the stages.")
    if titles := [f"'{table.title_of(field)}'" for field in sorted(lost & table.fields)]:
        text = f"{listed(titles)} of a routing's own row was not used. Move it to the step that it is for."
        ask("unused-routing-row", text, table.place)


def _is_frepple(table: Table, types: dict[int, str], owners: dict[int, str]) -> bool:
    """Elsewhere an owner is a person or a department, and a stage may be named after one."""
    spellings = {column.spelling for column in table.columns.values()}
    return bool(
        _TYPES_OF_STEPS.intersection(types.values()) or (owners and spellings & squeezed_each(f"priority, {_RUN_TIME}"))
    )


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
        HeaderRule(_RUN_TIME, "time_per_piece", SECONDS),
        HeaderRule("duration", "setup_time", SECONDS, beside=_RUN_TIME),
        HeaderRule("priority", "sequence", beside="owner"),
    ),
    edit_rows={"stages": _fold_routing_rows},
)
