"""The resources: a row for each work centre."""

from lotwise.data.columns.resources import read_resource_columns
from lotwise.data.records.column import Spellings

from .joins import ListTable
from .routing import ROUTING

_HEADERS: Spellings = {
    "name": (f"resource, {', '.join(ROUTING.all_headers['resource'])}", ""),
    "alias": ("", ""),
    "machines": (
        "number of machines, machine count, parallel machines, number of resources, machine quantity",
        "count, quantity, units, number of units, no of workstations",
    ),
    "efficiency": ("time efficiency, efficiency factor, efficiency rate", "performance, oee"),
    "hours": (
        "working hours, work hours, available hours, hours available, operating hours, capacity hours, working time",
        "available time, machine hours, regular hours, total working hours",
    ),
    "max_overtime": ("overtime, overtime hours, max overtime hours, overtime limit", ""),
    "overtime_cost": ("overtime rate, overtime cost rate", ""),
    "setup_rate": (
        "setup cost rate, changeover rate",
        "hourly rate, hour rate, net hour rate, cost rate, machine rate",
    ),
    "setup_time": ("changeover time", ""),
}
_OPEN_HEADERS: Spellings = {
    "code": (
        "",
        "no, id, work center no, work center code, work center id, machine no, machine code, machine id, "
        "machine center no, resource no, resource code, resource id, workstation code, workstation id",
    ),
    "description": ("", "work center description, machine description, resource description"),
    "capacity": ("", "available capacity, max capacity, maximum"),
    "cost": ("", "rate, unit cost, direct unit cost, operating cost, machine cost, labor cost"),
}

RESOURCES = ListTable(
    name="resources",
    title="Work centres",
    help="The work centres, with their machines, efficiency and hours.",
    sheet_names="resources, resource, work centers, work center, work centres, work centre, workstations, "
    "workstation, machines, machine centers",
    key="name",
    example="name, machines, efficiency, hours",
    headers=_HEADERS,
    open_headers=_OPEN_HEADERS,
    signs=("name, code", "machines, efficiency, hours, capacity, max_overtime, setup_rate"),
    interpret=(read_resource_columns,),
    overrides_as={"resource": "name"},
    firm_headers=("name",),
)
