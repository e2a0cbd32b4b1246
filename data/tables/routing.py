"""The routing: a row for each stage. The other tables join it."""

from lotwise.data.columns.figures import FIGURE_STEPS, read_hourly_rate
from lotwise.data.columns.prices import read_price_columns
from lotwise.data.columns.routing import ask_about_groups, name_the_rows
from lotwise.data.columns.unit_columns import attach_unit_columns
from lotwise.data.demand.period_columns import BY_PERIOD
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.quantities.fields import BREAK_COLUMNS
from lotwise.data.records.column import Spellings
from lotwise.system.problem.parts import Stage

_HEADERS: Spellings = {
    "stage": (
        "name, stage name, operation, operation name, process, process step, step, station",
        "step name, process name, activity, operation/activity, task, routing step",
    ),
    "product": (
        "product name, item, part, part no, sku, article",
        "item name, part name, article name, sku name, end item, "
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
        "operation time, machine time, process time, standard time, unit run time",
    ),
    "base_quantity": ("", "base lot size, per quantity, time basis"),
    "scrap": ("", "scrap rate, scrap factor, operation scrap, assembly scrap, process loss, loss, reject rate, waste"),
    "yield": ("", "yield rate, yield factor, operation yield, first pass yield"),
    "min_lot": (
        "a, lot min, min lot size, min batch, min batch size, moq",
        "min order, min order quantity, min order size, min lot quantity",
    ),
    "max_lot": (
        "b, lot max, max lot size, max batch, max batch size",
        "max order, max order quantity, max order size, max lot quantity",
    ),
    "max_cycle": ("longest cycle", "max interval, max order interval, max order cycle, max time between runs"),
    "lot_step": (
        "δ, delta, lot multiple, batch multiple, lot increment, pack size",
        "order multiple, order quantity multiple, quantity multiple, multiple quantity, multiple, rounding value, "
        "lot size multiple, order increment, case pack",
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
        "machine center, work center name, machine name, resource name, workstation name",
    ),
    "unit_value": (
        "value, unit cost, unit price, standard cost",
        "standard price, moving price, moving average price, cost price, item cost, product cost, "
        "cost per unit, price per unit, purchase price, purchase cost",
    ),
    "price_quantity": ("", ""),
    "unit_space": ("space", ""),
    "current_lot": (
        "lot, lot size, batch, batch size, current lot size, current batch, current batch size, todays lot",
        "order quantity, current order quantity, reorder quantity, fixed lot size, fixed order quantity, "
        "standard lot size",
    ),
    "transfer_batch": (
        "transfer batch size, transfer batch quantity, transfer lot, transfer lot size, send ahead quantity",
        "transfer quantity, send ahead, min send ahead quantity, overlap quantity",
    ),
    "shelf_life": ("total shelf life, max shelf life", "storage life, max storage time, max storage period"),
    "backlog_cost": (
        "backorder cost, backlogging cost, backordering cost",
        "backlog penalty, backorder penalty, unit backlog cost, unit backorder cost",
    ),
    "price_breaks": ("quantity breaks, price tiers, price scale, price scales, quantity discounts, tiered prices", ""),
    "discount": ("discount type, discount kind, discount scheme", ""),
    "demand_sd": (
        "demand standard dev, demand standard deviation, demand stdev, demand stddev, demand standard, "
        "standard dev of demand, standard deviation of demand, standard dev demand, demand deviation, demand sigma",
        "standard dev, standard deviation, stdev, stddev",
    ),
    "lead_time": (
        "replenishment lead time, total lead time, planning lead time, planned lead time, item lead time",
        "supplier lead time, vendor lead time, purchase lead time, purchasing lead time, procurement lead time, "
        "manufacturing lead time, production lead time, planned delivery time, replenishment time",
    ),
    "service_level": ("cycle service level, target service level, service level target", "csl"),
    "safety_stock": ("safety stock quantity, safety stock level, safety inventory", "buffer stock, safety quantity"),
    "on_hand": (
        "quantity on hand, on hand quantity, stock on hand, on hand stock, on hand inventory, inventory on hand, "
        "opening stock, opening inventory, initial stock, initial inventory, beginning inventory, starting inventory",
        "current stock, current inventory, in stock, quantity in stock, unrestricted stock, qoh",
    ),
    **dict.fromkeys([*BREAK_COLUMNS, BY_PERIOD], ("", "")),
}

_OPEN_HEADERS: Spellings = {
    "description": ("", "operation description, operation short text, short text, operation text"),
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

ROUTING = TableSpec(
    name="stages",
    title="Routing",
    sheet_names="stages, routing",
    sheet_names_beside_bom="routings, routing lines, routing line, operations, operation, routes, work order routing",
    key="stage",
    example="stage, setup_cost, holding_cost, rate",
    headers=_HEADERS
    | {field: ("", "") for field in Stage.model_fields if field not in (*_HEADERS, "name", "receipts")},
    open_headers=_OPEN_HEADERS,
    prepare=(attach_unit_columns, read_price_columns),
    interpret=(read_hourly_rate, name_the_rows, *FIGURE_STEPS),
    review=(ask_about_groups,),
    overrides_as={"name": "stage"},
)
