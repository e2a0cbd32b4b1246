"""The bill of materials: a row for each component of a parent."""

from lotwise.data.columns.bom import read_bom_columns
from lotwise.data.erp.joining import JoinedItems
from lotwise.data.records.column import Spellings

from .items import UNIT_HEADERS
from .joins import ItemTable
from .routing import ROUTING

_HEADERS: Spellings = {
    "parent": (
        "parent item, parent part, parent product, parent material, parent assembly, parent sku, parent article, "
        "parent name, parent item name, assembly, assembly item, assembly part, product assembly, header material, "
        "successor, used in, where used, feeds",
        "",
    ),
    "component": (
        "component item, component part, component product, component material, component sku, component name, "
        "bom component, child, child item, child part, child sku, ingredient, raw material",
        "",
    ),
    "usage": (
        f"{', '.join(ROUTING.all_headers['usage'])}, quantity per unit, usage quantity, comp quantity, stock quantity",
        "quantity, product quantity",
    ),
    "stage": (
        "operation, operation name, operation sequence, operation/activity, consumed in operation, consumed at, "
        "parent stage, parent operation, routing step, step",
        "",
    ),
    "scrap": ("component scrap, comp scrap", ROUTING.all_headers["scrap"][1]),
    "yield": ("component yield", ROUTING.all_headers["yield"][1]),
    "base_quantity": (
        "parent quantity, header quantity, output quantity, quantity produced, per series",
        "batch size, batch quantity, lot size",
    ),
    "unit": (f"{UNIT_HEADERS}, component unit, component uom, product unit of measure, product uom", ""),
    "level": ROUTING.all_headers["level"],
    "valid_from": (
        "start date, starting date, from date, date from, valid from date, effective start, effective start date, "
        "effective from, effective date, effectivity date",
        "start",
    ),
    "valid_to": (
        "end date, ending date, to date, date to, valid until, valid to date, effective end, effective end date, "
        "effective to, effective until, expiry date, expiration date, disable date, obsolete date",
        "end",
    ),
    "active": ("is active", "status, bom status"),
    "default": ("is default", ""),
    "version": (
        "version code, version no, bom version, bom revision, parent revision, alternative, alternative bom, alt bom, "
        "alternate, alternate bom, alt, bom alternative, production version, bom usage, plant, site",
        "",
    ),
}
_OPEN_HEADERS: Spellings = {
    "item": ("", f"product, {', '.join(ROUTING.all_headers['product'])}, material, product variant, name, no, code"),
    "bom_no": (
        "",
        "bom, bom id, production bom, production bom no, bill of material, bill of materials, bill of materials id",
    ),
}


BOM = ItemTable(
    name="bom",
    title="Bill of materials",
    help="The bill of materials: parent, component, usage.",
    sheet_names="bom, boms, bom lines, bom line, bom items, bill of materials, bill of material, bills of materials, "
    "production bom lines, production bom line, production bom, product structure, operation materials, "
    "operation material",
    key="component",
    example="parent, component, usage",
    headers=_HEADERS,
    open_headers=_OPEN_HEADERS,
    signs=("component, item", "parent, usage", "parent, component, bom_no, level, stage"),
    interpret=(read_bom_columns,),
    overrides_as={"product": "item", "sequence": "stage", "successor": "parent"},
    firm_fields=("parent", "component"),
    join=JoinedItems.with_bom,
)
