"""The headers that Lotwise knows, with the English ones of SAP, Business Central, Odoo, ERPNext and frePPLe.

Case, spacing and the abbreviations of `headers.py` do not matter, and a name may end in No., Code or ID. Of two
columns for one field, the field's own name wins, then a header of the first list, then one of the second.
"""

from typing import NamedTuple

from lotwise.data.quantities.fields import BREAK_COLUMNS
from lotwise.data.quantities.units import Unit

Spellings = dict[str, tuple[str, str]]

STAGE_COLUMNS: Spellings = {
    "stage": (
        "name, stage name, operation, operation name, process, process step, step, station",
        "step name, process name, activity, operation/activity, task, routing step, vornr",
    ),
    "product": (
        "product name, item, part, part no, sku, article",
        "item name, part name, article name, sku name, internal reference, default code, matnr, end item, "
        "finished good, finished product, production item, stock code",
    ),
    "sequence": ("", "operation sequence, operation order, step order, routing sequence, step sequence"),
    "level": ("", "bom level, indent, indent level, explosion level, depth, lvl"),
    "demand": (
        "demand rate, sales, consumption, consumption rate, d, ym",
        "average demand, mean demand, forecast, demand forecast, sales volume, units sold, requirement",
    ),
    "setup_cost": (
        "c1, c1i, changeover cost, order cost, ordering cost, fixed cost, cost per setup",
        "cost per order, fixed order cost, fixed ordering cost, reorder cost, lot size independent costs",
    ),
    "setup_rate": ("", "setup cost rate, changeover rate"),
    "holding_cost": (
        "c2, c2i, carrying cost, inventory cost, storage cost, inventory holding cost",
        "unit holding cost, holding, inventory carrying cost",
    ),
    "holding_rate": (
        "carrying rate, holding cost rate, carrying charge, interest rate",
        "carrying cost rate, inventory carrying rate",
    ),
    "rate": ("y, yi, production rate, run rate, output rate, output, throughput, speed", ""),
    "time_per_piece": (
        "time per unit, time per part, piece time, unit time, cycle time, run time, processing time",
        "operation time, machine time, process time, standard time, unit run time, duration per, duration per unit",
    ),
    "base_quantity": ("", "base lot size, bmsch, per quantity, time basis"),
    "scrap": ("", "scrap rate, scrap factor, operation scrap, assembly scrap, process loss, loss, reject rate, waste"),
    "yield": ("", "yield rate, yield factor, operation yield, first pass yield"),
    "min_lot": (
        "a, lot min, min lot size, min batch, min batch size, moq",
        "min order, min order quantity, min order size, min lot quantity, size min, bstmi",
    ),
    "max_lot": (
        "b, lot max, max lot size, max batch, max batch size",
        "max order, max order quantity, max order size, max lot quantity, size max, bstma",
    ),
    "max_cycle": ("longest cycle", "max interval, max order interval, max order cycle, max time between runs"),
    "lot_step": (
        "δ, delta, lot multiple, batch multiple, lot increment, pack size",
        "order multiple, order quantity multiple, quantity multiple, multiple quantity, multiple, rounding value, "
        "size multiple, lot size multiple, order increment, case pack, bstrf",
    ),
    "ratio": ("ratios, ratio rule, ratio set", ""),
    "start": ("start rule", ""),
    "successor": (
        "next, next stage, next operation, feeds, parent",
        "next step, parent item, parent part, parent name, parent product, parent material, parent assembly, used in",
    ),
    "usage": (
        "quantity per, quantity per parent, bom quantity",
        "quantity per assembly, per assembly quantity, component quantity, quantity required, required quantity",
    ),
    "transit_time": ("transit, transport time, move time, transfer time", "standard move time"),
    "setup_time": ("changeover time", "setup duration"),
    "max_stock": ("store capacity, storage capacity, max inventory", ""),
    "resource": (
        "machine, work center, workstation",
        "machine center, work center name, machine name, resource name, workstation name, arbpl",
    ),
    "unit_value": (
        "value, unit cost, unit price, standard cost",
        "standard price, moving price, moving average price, valuation rate, cost price, item cost, product cost, "
        "cost per unit, price per unit, purchase price, purchase cost, direct unit cost, stprs",
    ),
    "price_quantity": ("", "peinh"),
    "unit_space": ("space", ""),
    "current_lot": (
        "lot, lot size, batch, batch size, current lot size, current batch, current batch size, todays lot",
        "order quantity, current order quantity, reorder quantity, fixed lot size, fixed order quantity, "
        "standard lot size, bstfe",
    ),
    "transfer_batch": (
        "transfer batch size, transfer batch quantity, transfer lot, transfer lot size, send ahead quantity",
        "transfer quantity, send ahead, min send ahead quantity, overlap quantity",
    ),
    "shelf_life": ("total shelf life, max shelf life, mhdhb", "storage life, max storage time, max storage period"),
    "backlog_cost": (
        "backorder cost, backlogging cost, backordering cost",
        "backlog penalty, backorder penalty, unit backlog cost, unit backorder cost",
    ),
    "price_breaks": ("quantity breaks, price tiers, price scale, price scales, quantity discounts, tiered prices", ""),
    "discount": ("discount type, discount kind, discount scheme", ""),
    **dict.fromkeys(BREAK_COLUMNS, ("", "")),
}

OPEN_COLUMNS: Spellings = {
    "description": ("", "operation description, operation short text, short text, operation text, ltxa1"),
    "material": (
        "",
        "component, component name, child, child item, model, variant, routing, bom, bill of material, "
        "item description, product description, part description, material description",
    ),
    "code": ("", "no, id"),
    "quantity": ("", "product quantity"),
    "cost": ("", "price"),
    "duration": ("", "time"),
}
"""Headers that are no field by themselves. `meanings.py` reads them by the rest of the table."""

_UNITS = "unit of measure, unit of measure code, unit measure, unit measure code, uom, uom code, um, un, stock uom"
_BOM_NUMBERS = "bom, bom id, production bom, production bom no, bill of material, bill of materials, stlnr"

ITEM_COLUMNS: Spellings = {
    **{
        key: each
        for key, each in STAGE_COLUMNS.items()
        if key not in ("stage", "sequence", "level", "successor", "usage")
    },
    "unit": (f"{_UNITS}, base unit, base uom, base unit of measure, default unit of measure, bun, meins", ""),
    "bom_no": ("production bom no, production bom", ""),
    "routing_no": ("", ""),
    "alias": ("", ""),
}
OPEN_ITEM_COLUMNS: Spellings = {
    "material": ("", "component"),
    "code": ("", "no, id, reference"),
    "description": (
        "",
        "name, display name, item description, product description, part description, material description, maktx",
    ),
    **{key: OPEN_COLUMNS[key] for key in ("cost", "duration")},
}

BOM_COLUMNS: Spellings = {
    "parent": (
        "parent item, parent part, parent product, parent material, parent assembly, parent sku, parent article, "
        "parent name, parent item name, assembly, assembly item, assembly part, product assembly, header material, "
        "successor, used in, where used, feeds, product tmpl, product template",
        "",
    ),
    "component": (
        "component item, component part, component product, component material, component sku, component name, "
        "component/internal reference, bom component, child, child item, child part, child sku, ingredient, "
        "raw material, idnrk",
        "",
    ),
    "usage": (
        f"{', '.join(STAGE_COLUMNS['usage'])}, quantity per unit, usage quantity, comp quantity, stock quantity, menge",
        "quantity, product quantity",
    ),
    "stage": (
        "operation, operation name, operation sequence, operation/activity, consumed in operation, consumed at, "
        "parent stage, parent operation, routing step, step, vornr",
        "",
    ),
    "scrap": ("component scrap, comp scrap, ausch", STAGE_COLUMNS["scrap"][1]),
    "yield": ("component yield", STAGE_COLUMNS["yield"][1]),
    "base_quantity": (
        "bmeng, parent quantity, header quantity, output quantity, quantity produced, per series",
        "batch size, batch quantity, lot size",
    ),
    "unit": (
        f"{_UNITS}, component unit, component uom, product unit of measure, product uom, product uom id, meins",
        "",
    ),
    "level": STAGE_COLUMNS["level"],
    "valid_from": (
        "start date, starting date, from date, date from, valid from date, effective start, effective start date, "
        "effective from, effective date, effectivity date, datuv",
        "start",
    ),
    "valid_to": (
        "end date, ending date, to date, date to, valid until, valid to date, effective end, effective end date, "
        "effective to, effective until, expiry date, expiration date, disable date, obsolete date, datub",
        "end",
    ),
    "active": ("is active", "status, bom status"),
    "default": ("is default", ""),
    "version": (
        "version code, version no, bom version, bom revision, parent revision, alternative, alternative bom, alt bom, "
        "alternate, alternate bom, alt, bom alternative, production version, bom usage, plant, site, "
        "stlal, stlan, werks",
        "",
    ),
}
OPEN_BOM_COLUMNS: Spellings = {
    "item": ("", f"product, {', '.join(STAGE_COLUMNS['product'])}, material, product variant, name, no, code"),
    "bom_no": ("", f"{_BOM_NUMBERS}, bill of materials id"),
}

NO = {"0", "no", "n", "false", "inactive", "closed", "obsolete", "cancelled", "deleted", "under development"}
"""What a cell says under a header such as Active."""

REPEATABLE = ("alias", "version")
"""Fields that several columns may hold together. A record has them by column."""

LIMIT_COLUMNS: Spellings = {
    "name": ("limit, limit name, constraint", ""),
    "measure": ("metric, type", ""),
    "min": ("lower, lower bound, at least", ""),
    "max": ("upper, upper bound, at most", ""),
    "unit": ("units", ""),
    **{key: STAGE_COLUMNS[key] for key in ("product", "resource")},
    "stage": ("operation", ""),
}


class Idiom(NamedTuple):
    """Headers that mean a field in one system, known by any of the headers `beside` them, and their usual unit."""

    headers: str
    field: str
    unit: Unit | None = None
    beside: str = ""


_HOURLY, _MINUTES, _SECONDS = Unit(per="hour"), Unit(time="minute"), Unit(time="second")
_FREPPLE = "duration per, duration per unit"

IDIOMS = (
    Idiom("hour rate, net hour rate, machine hour rate, labor rate, costs hour, hourly cost", "setup_rate", _HOURLY),
    Idiom("price unit", "price_quantity", beside="standard price, moving price, moving average price"),  # SAP
    Idiom("no", "resource", beside="operation no"),  # Business Central
    Idiom("unit cost per", "setup_rate", beside="operation no"),
    Idiom("manual duration, default duration, time cycle manual", "time_per_piece", _MINUTES),  # Odoo
    Idiom("duration", "time_per_piece", _MINUTES, "bill of material, duration computation"),
    Idiom("time start", "setup_time", _MINUTES, "time cycle manual, costs hour"),
    Idiom("time in mins", "time_per_piece", _MINUTES),  # ERPNext
    Idiom("operation time", "time_per_piece", _MINUTES, "hour rate, net hour rate"),
    Idiom("parent", "product", beside="parenttype, time in mins"),
    Idiom(_FREPPLE, "time_per_piece", _SECONDS),
    Idiom("duration", "setup_time", _SECONDS, _FREPPLE),
    Idiom("priority", "sequence", beside="owner"),
    Idiom("annual usage, yearly usage", "demand", Unit(per="year")),
    Idiom("monthly usage", "demand", Unit(per="month")),
    Idiom("weekly usage", "demand", Unit(per="week")),
    Idiom("daily usage, average daily usage", "demand", Unit(per="day")),
)
