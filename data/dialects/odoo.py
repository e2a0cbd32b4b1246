"""Odoo, with either the labels or the technical names of its fields. It keeps times in minutes."""

from lotwise.data.quantities.units import Unit
from lotwise.data.records.column import flag
from lotwise.data.records.figures import add_fault, add_helper_time, helper_figure, scale, unit_of
from lotwise.data.records.table import Table

from .dialect import MINUTES, Dialect, HeaderRule, UnusedField

_LINES, _OPERATIONS = "bom lines|bom_line_ids|components", "operations|operation_ids"
_DURATIONS = "manual duration, default duration, time cycle manual, time cycle"
_SIGNS = f"{_DURATIONS}, duration computation, bill of material, costs hour, time efficiency, oee target, time start"
_CAPACITY = "capacity, default capacity"
_TIMED = ("stages", "resources")
_WORK_CENTER = r"(work ?cent(er|re)|workcenter_id)\s*/(?=\s*(setup|clean|time|cost|(default.)?capacity))"


def _fold_work_center(table: Table) -> None:
    """A piece takes duration x 100 / (efficiency x capacity). Neither of the two changes the setup."""
    if not table.fields & {"cleanup_time", "pieces_at_once", "run_efficiency"}:
        return
    table.parse_figures()
    for number, record in table.records:
        add_helper_time(table, number, record, "setup_time", "cleanup_time")
        if unit_of(record.get("pieces_at_once")).per or unit_of(record.get("pieces_at_once")).time:
            cure = f"Give {flag(table.title_of('pieces_at_once'), 'rate')}, or leave it out."
            add_fault(table, number, "pieces_at_once", f"has a time unit, so it counts no pieces made at once. {cure}")
        pieces = helper_figure(table, number, record, "pieces_at_once") or 1
        efficiency = helper_figure(table, number, record, "run_efficiency") or 100
        is_share = efficiency <= 2 and not unit_of(record.get("run_efficiency")).percent  # as older versions have it
        scale(record, "time_per_piece", (1 if is_share else 100) / (efficiency * pieces))


DIALECT = Dialect(
    headers={
        "stages": {
            "product": ("", "internal reference, default code"),
            "resource": ("", "work center/name, work center/work center, workcenter id/name"),
        },
        "bom": {
            "parent": ("product tmpl, product template", ""),
            "component": ("component/internal reference", ""),
            "unit": ("product uom id", ""),
        },
    },
    rules=(
        HeaderRule("costs hour", "setup_rate", Unit(per="hour"), tables=(*_TIMED, "items")),
        HeaderRule("manual duration, default duration, time cycle manual", "time_per_piece", MINUTES),
        HeaderRule("duration", "time_per_piece", MINUTES, beside="bill of material, duration computation"),
        HeaderRule("time cycle", "time_per_piece", MINUTES, beside="workcenter id", unless="time cycle manual"),
        HeaderRule("setup time, time before prod", "setup_time", MINUTES, _SIGNS, _TIMED),
        HeaderRule("time start", "setup_time", MINUTES, f"{_DURATIONS}, costs hour, time stop", _TIMED),
        HeaderRule("cleanup time, time after prod, time stop", "cleanup_time", MINUTES, _SIGNS, _TIMED, is_helper=True),
        HeaderRule(_CAPACITY, "pieces_at_once", beside=_SIGNS, tables=("stages",), is_helper=True),
        HeaderRule("time efficiency", "run_efficiency", tables=("stages",), is_helper=True),
        HeaderRule(_CAPACITY, "", beside=_SIGNS, tables=("resources",)),
    ),
    edit_rows=dict.fromkeys(_TIMED, _fold_work_center),
    unused_fields=(
        UnusedField(
            _CAPACITY,
            "counts the pieces that are made at once, which would shorten the run times",
            "Put the column in the routing",
            beside=_SIGNS,
            neutral=(0, 1),
        ),
        UnusedField(
            "blocked by, blocked by operation ids",
            "sets an order of operations, while that of the rows was taken",
            "Name each operation's follower in a column successor",
        ),
    ),
    list_prefix=rf"({_OPERATIONS}|{_LINES})\s*/(?!\s*activity)(\s*{_WORK_CENTER})?|{_WORK_CENTER}",
    line_header=rf"^({_LINES})\s*/",
    other_list_header=rf"^({_OPERATIONS})\s*/",
    item_label=r"\[([^\]]+)\] .*",
    default_sequence=100,
)
