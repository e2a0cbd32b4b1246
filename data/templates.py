"""A problem laid out as sheets that a planner can edit and Lotwise reads back."""

from typing import Any

from lotwise.data.erp.items import FOR_EVERY_STAGE, OF_PRODUCTS
from lotwise.data.quantities.fields import KINDS
from lotwise.data.quantities.price_breaks import as_text
from lotwise.data.quantities.units import parse_unit
from lotwise.data.rows.ordering import operation_number
from lotwise.system import sizes
from lotwise.system.errors import InputError
from lotwise.system.problem.parts import BomLine, Limit, Product, Resource, Stage
from lotwise.system.problem.problem import Problem, in_time_unit, years_in_time_unit
from lotwise.system.problem.routing import REPLACES, settings_of

from .drafts import PROBLEM_SETTINGS

Rows = list[list[Any]]

_FIRST = ("rate", "time_per_piece", "setup_cost", "setup_time", "holding_cost", "unit_value", "current_lot")
_NOTES = (
    "Units may stand in a header, as in 'setup time (min)', or in a cell, as in '45 min'.",
    "Figures without a unit are in the time_unit of the sheet 'settings', which also holds the calendar.",
    "Write price_breaks as '400: 0.72; 800: 0.68'. A backlog_cost, like the demand, serves its whole product.",
    "A default for all stages may be put on the sheet 'settings'. Add any column that is listed above.",
)
_ITEMS_NOTE = (
    "An item's row gives its demand, and any column of the routing for its last stage. Its unit_value and current_lot "
    "serve every stage that has none. An item with no routing is one stage."
)
_OPERATION_GAP = 10
_STAGE_COLUMNS = [key for key in Stage.model_fields if key not in ("name", "receipts")]
_PERCENTAGES = ("efficiency", "hours", "max_overtime")
"""A bare figure under these could be taken for hours a day, or for a percentage."""


def stage_rows(problem: Problem, standalone: bool) -> Rows:
    """A standalone table has the defaults filled in, because no sheet of settings goes with it."""
    records = [
        {"product": product.name, "demand": _stated_demand(problem, product), "stage": stage.name}
        | (_standalone(problem, stage) if standalone else stage.to_dict())
        | _own_fields(product)
        for product in problem.products
        for stage in product.stages
    ]
    if any(_is_misnumbered(product) for product in problem.products):
        for number, record in enumerate(records, 1):
            record["sequence"] = number
    used = {key for record in records for key in record} - {"name"}
    columns = [
        key
        for key in dict.fromkeys(["product", "demand", "stage", *_FIRST, *_STAGE_COLUMNS, *OF_PRODUCTS, "sequence"])
        if key in used
    ]
    return [
        [_title(problem, key) for key in columns],
        *([_cell(record.get(key)) for key in columns] for record in records),
    ]


def _stated_demand(problem: Problem, product: Product) -> float | None:
    return None if problem.takes_mean(product) else product.demand


def _own_fields(product: Product) -> dict[str, float]:
    return {key: getattr(product, key) for key in OF_PRODUCTS if getattr(product, key) is not None}


def _is_misnumbered(product: Product) -> bool:
    """Whether the stages' names would be read back as operation numbers that are out of order."""
    numbers = [operation_number(stage.name) for stage in product.stages]
    return None not in numbers and numbers != sorted(filter(None, numbers))


def _standalone(problem: Problem, stage: Stage) -> dict[str, Any]:
    """The stage's fields over the defaults, in a form that can be read without the calendar where there is one."""
    own = stage.to_dict()
    replaced = {REPLACES[key] for key in own.keys() & REPLACES.keys()}  # they would compete with the stage's own
    record = {key: value for key, value in problem.defaults.to_dict().items() if key not in replaced} | own
    if "holding_rate" in record and _takes_calendar(problem) and not stage.price_breaks:
        del record["holding_rate"]
        cost = settings_of(stage, problem.defaults, years_in_time_unit(problem))["holding_cost"]
        record["holding_cost"] = float(f"{cost:.15g}")
    return record


def _takes_calendar(problem: Problem) -> bool:
    """Whether a yearly holding_rate can be converted to the time unit only with a calendar."""
    return problem.time_unit not in (None, "year", "quarter", "month")


def csv_needs_calendar(problem: Problem) -> bool:
    """With price breaks the holding cost follows the price, so the yearly rate must stay in the table."""
    priced = (stage for product in problem.products for stage in product.stages if stage.price_breaks)
    return _takes_calendar(problem) and any("holding_rate" in _standalone(problem, stage) for stage in priced)


def sheets_of(problem: Problem) -> dict[str, Rows]:
    document = problem.to_dict()
    settings = {key: document[key] for key in PROBLEM_SETTINGS if key in document}
    settings |= document.get("calendar", {}) | document["defaults"]
    columns = {"product": Product.model_fields["name"], "demand": Product.model_fields["demand"]}
    columns |= {"stage": Stage.model_fields["name"]} | {key: Stage.model_fields[key] for key in _STAGE_COLUMNS}
    columns |= {key: Product.model_fields[key] for key in OF_PRODUCTS}
    guide: Rows = [["sheet", "column", "meaning"]]
    guide += [["routing" if problem.bom else "stages", key, field.description] for key, field in columns.items()]
    if problem.bom:
        guide += [["items", None, _ITEMS_NOTE]]
        guide += [["bom", key, field.description] for key, field in BomLine.model_fields.items()]
    if problem.resources:
        guide += [["resources", key, field.description] for key, field in Resource.model_fields.items()]
    guide += [["limits", key, field.description] for key, field in Limit.model_fields.items()]
    return {
        **(_network_sheets(problem) if problem.bom else {"stages": stage_rows(problem, standalone=False)}),
        **_dated_sheets(problem),
        **({"resources": _resource_rows(problem)} if problem.resources else {}),
        "limits": [list(Limit.model_fields), *(list(vars(limit).values()) for limit in problem.limits)],
        "settings": [["setting", "value"], *([key, _cell(value)] for key, value in settings.items())],
        "guide": [*guide, *(["all", None, note] for note in _NOTES)],
    }


def _dated_sheets(problem: Problem) -> dict[str, Rows]:
    products = problem.products
    demands = [([product.name], product.demand_by_period) for product in products if product.demand_by_period]
    receipts = [
        ([each.name, stage.name], stage.receipts) for each in products for stage in each.stages if stage.receipts
    ]
    sheets = {"demand": (["product"], demands), "receipts": (["product", "stage"], receipts)}
    return {name: _period_rows(keys, lists) for name, (keys, lists) in sheets.items() if lists}


def _period_rows(keys: list[str], lists: list[tuple[list[str], tuple[float, ...]]]) -> Rows:
    """A column for each period, or a row if they are too many. The settings say how long one is."""
    periods = [f"Period {number}" for number in range(1, len(lists[0][1]) + 1)]
    if len(keys) + len(periods) <= sizes.COLUMNS:
        return [[*keys, *periods], *([*names, *figures] for names, figures in lists)]
    rows = ([*names, *pair] for names, figures in lists for pair in zip(periods, figures, strict=True))
    return [[*keys, "period", "quantity"], *rows]


def _resource_rows(problem: Problem) -> Rows:
    def cell(key: str, value: Any) -> object:
        return float(f"{100 * value:.15g}") if value and key in _PERCENTAGES else value

    titles = [f"{key} (%)" if key in _PERCENTAGES else _title(problem, key) for key in Resource.model_fields]
    return [titles, *([cell(*pair) for pair in vars(resource).items()] for resource in problem.resources or ())]


def _network_sheets(problem: Problem) -> dict[str, Rows]:
    """The three tables of an ERP system. A bought part has no routing."""
    items, routing = [], []
    for product in problem.products:
        stages = [stage.to_dict() for stage in product.stages]
        item: dict[str, Any] = {"product": product.name}
        if [stage["name"] for stage in stages] == [product.name] and "usage" not in stages[0]:
            item |= stages.pop()
        item |= _own_fields(product)
        for key in FOR_EVERY_STAGE:
            if stages and all(key in stage for stage in stages):
                item[key] = next(stage for stage in reversed(stages) if "successor" not in stage)[key]
                for stage in (stage for stage in stages if stage[key] == item[key]):
                    del stage[key]
        # A row that holds only a name could be taken for a note.
        items.append(item | {"demand": _stated_demand(problem, product) or (0 if len(item) == 1 else None)})
        for row, stage in enumerate(stages, 1):
            routing.append({"product": product.name, "sequence": row * _OPERATION_GAP, "stage": stage["name"]} | stage)
    fields = ["resource", *_FIRST, *_STAGE_COLUMNS]
    return {
        "items": _rows(problem, items, ["product", "demand"], [*fields, *OF_PRODUCTS]),
        "routing": _rows(problem, routing, ["product", "sequence", "stage"], fields),
        "bom": _rows(problem, problem.to_dict()["bom"], ["parent", "component", "usage"], ["stage", "scrap"]),
    }


def _rows(problem: Problem, records: list[dict[str, Any]], always: list[str], if_used: list[str]) -> Rows:
    used = {key for record in records for key in record}
    columns = []
    for key in dict.fromkeys([*always, *(key for key in if_used if key in used)]):
        cells = [_cell(record.get(key)) for record in records]
        minutes = _in_minutes(problem, cells) if key in ("setup_time", "time_per_piece") else None
        columns.append([f"{key} (min)", *minutes] if minutes else [_title(problem, key), *cells])
    return list(map(list, zip(*columns, strict=True)))


def _in_minutes(problem: Problem, times: list[Any]) -> list[float | None] | None:
    """The times as a planner states them, if they read back exactly."""
    try:
        minute = in_time_unit(problem, "minute")
    except InputError:  # there is no calendar
        return None
    minutes = [time and round(time / minute, 4) for time in times]
    is_exact = [each and float(f"{each * minute:.15g}") for each in minutes] == times
    return minutes if is_exact and problem.time_unit else None


def _title(problem: Problem, key: str) -> str:
    if key not in KINDS or problem.time_unit is None:
        return key
    kind, period = KINDS[key], "year" if key == "holding_rate" else problem.time_unit
    currency = problem.currency if kind.money else None
    unit = " ".join(filter(None, [currency, f"per {period}" if kind.time < 0 else period if kind.time else None]))
    return f"{key} ({unit})" if unit and parse_unit(unit) else key


def _cell(value: object) -> object:
    if isinstance(value, list) and isinstance(value[0], list):
        return as_text(value)
    return f"[{', '.join(value)}]" if isinstance(value, list) else value
