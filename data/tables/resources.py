"""The resources: a row for each work centre."""

from lotwise.data.records.column import Spellings

from .joins import ListTable
from .routing import ROUTING

_HEADERS: Spellings = {
    "name": (f"resource, {', '.join(ROUTING.all_headers['resource'])}", "code, no, id"),
    "machines": (
        "number of machines, no of machines, machine count, parallel machines, number of resources, num machines",
        "count",
    ),
    "efficiency": ("time efficiency, efficiency factor, performance", "oee"),
    "hours": ("working hours, available hours, shift hours, operating hours, capacity hours", ""),
    "max_overtime": ("overtime, overtime hours, max overtime hours, overtime limit", ""),
    "overtime_cost": ("overtime rate, overtime cost rate", ""),
}

RESOURCES = ListTable(
    name="resources",
    help="The work centres, with their machines, efficiency and hours.",
    sheet_names="resources, resource, work centers, work center, work centres, work centre, workstations, machines",
    key="name",
    example="name, machines, efficiency, hours",
    headers=_HEADERS,
    firm_headers=("name",),
)
