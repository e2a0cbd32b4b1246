"""The items: a row for each, with its demand and any field of a stage."""

from functools import partial

from lotwise.data.columns.figures import FIGURE_STEPS, read_hourly_rate
from lotwise.data.columns.items import attach_item_unit_columns, name_the_items
from lotwise.data.columns.prices import read_price_columns
from lotwise.data.erp.joining import JoinedItems
from lotwise.data.records.column import Spellings

from .joins import ItemTable
from .routing import ROUTING

UNIT_HEADERS = (
    "unit of measure, unit of measure code, unit measure, unit measure code, uom, uom code, um, un, stock uom"
)
_OF_STAGES = ("stage", "sequence", "level", "successor", "usage")

_HEADERS: Spellings = {
    **{field: ROUTING.all_headers[field] for field in ROUTING.headers if field not in _OF_STAGES},
    "unit": (f"{UNIT_HEADERS}, base unit, base uom, base unit of measure, default unit of measure", ""),
    "bom_no": ("production bom no, production bom", ""),
    "routing_no": ("", ""),
    "alias": ("", ""),
}
_OPEN_HEADERS: Spellings = {
    "material": ("", "component"),
    "code": ("", "no, id, reference"),
    "description": (
        "",
        "name, display name, item description, product description, part description, material description",
    ),
    **{key: ROUTING.all_headers[key] for key in ("cost", "duration")},
}


ITEMS = ItemTable(
    name="items",
    title="Items",
    help="The items, with their demand and value. Repeatable.",
    is_repeatable=True,
    sheet_names="items, item, item master, item list",
    sheet_names_beside_bom="products, product, product master, parts, part master, materials, material master, "
    "articles, skus",
    key="product",
    example="item, demand, unit_value",
    headers=_HEADERS,
    open_headers=_OPEN_HEADERS,
    signs=("product, material, code, description",),
    prepare=(partial(attach_item_unit_columns, meaning_of=ROUTING.vocabulary.column), read_price_columns),
    interpret=(read_hourly_rate, name_the_items, *FIGURE_STEPS),
    join=JoinedItems.with_items,
)
