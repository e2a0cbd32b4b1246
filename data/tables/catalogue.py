"""The list of tables. The flags, the names of sheets, the reading and `check` all follow from it."""

from lotwise.data.parsing.spec import TableSpec

from .bom import BOM
from .demand import DEMAND
from .items import ITEMS
from .limits import LIMITS
from .receipts import RECEIPTS
from .resources import RESOURCES
from .routing import ROUTING

ITEM_TABLES = [ITEMS, BOM]
"""In the order in which they join."""

DATED_TABLES = [DEMAND, RECEIPTS]

LIST_TABLES = [LIMITS, RESOURCES]


def all_tables() -> list[TableSpec]:
    return [ROUTING, *LIST_TABLES, *ITEM_TABLES, *DATED_TABLES]
