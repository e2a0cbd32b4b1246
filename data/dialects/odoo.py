"""Odoo, with either the labels or the technical names of its fields. It keeps times in minutes."""

from lotwise.data.quantities.units import Unit

from .dialect import MINUTES, Dialect, HeaderRule

_LINES, _OPERATIONS = "bom lines|bom_line_ids|components", "operations|operation_ids"

DIALECT = Dialect(
    headers={
        "stages": {"product": ("", "internal reference, default code")},
        "bom": {
            "parent": ("product tmpl, product template", ""),
            "component": ("component/internal reference", ""),
            "unit": ("product uom id", ""),
        },
    },
    rules=(
        HeaderRule("costs hour", "setup_rate", Unit(per="hour")),
        HeaderRule("manual duration, default duration, time cycle manual", "time_per_piece", MINUTES),
        HeaderRule("duration", "time_per_piece", MINUTES, beside="bill of material, duration computation"),
        HeaderRule("time start", "setup_time", MINUTES, beside="time cycle manual, costs hour"),
    ),
    list_prefix=rf"({_OPERATIONS}|{_LINES})\s*/(?!\s*activity)",
    line_header=rf"^({_LINES})\s*/",
    other_list_header=rf"^({_OPERATIONS})\s*/",
    item_label=r"\[([^\]]+)\] .*",
    default_sequence=100,
)
