"""A problem laid out as sheets that a planner can edit and Lotwise reads back."""

from typing import Any

from lotwise.data.quantities.units import parse_unit
from lotwise.data.tables.ordering import operation_number
from lotwise.system.problem.parts import Limit, Product, Stage
from lotwise.system.problem.problem import Problem
from lotwise.system.problem.routing import REPLACES

from .drafts import PROBLEM_SETTINGS

Rows = list[list[Any]]

_FIRST = ("rate", "time_per_piece", "setup_cost", "setup_time", "holding_cost", "unit_value", "current_lot")
_UNITS = {
    **dict.fromkeys(["demand", "rate"], "per {time}"),
    **dict.fromkeys(["setup_time", "transit_time", "time_per_piece"], "{time}"),
    **dict.fromkeys(["setup_cost", "unit_value"], "{currency}"),
    **dict.fromkeys(["holding_cost", "setup_rate"], "{currency} per {time}"),
    "holding_rate": "per year",
}
_NOTES = (
    "Units may stand in a header, as in 'setup time (min)', or in a cell, as in '45 min'.",
    "Figures without a unit are in the time_unit of the sheet 'settings', which also holds the calendar.",
    "A default for all stages may be put on the sheet 'settings'. Add any column that is listed above.",
)


def stage_rows(problem: Problem, standalone: bool) -> Rows:
    """A standalone table has the defaults filled in, because no sheet of settings goes with it."""
    defaults = problem.defaults.to_dict() if standalone else {}
    records = [
        {"product": product.name, "demand": product.demand, "stage": stage.name} | _over(defaults, stage.to_dict())
        for product in problem.products
        for stage in product.stages
    ]
    if any(_is_misnumbered(product) for product in problem.products):
        for number, record in enumerate(records, 1):
            record["sequence"] = number
    used = {key for record in records for key in record} - {"name"}
    columns = [
        key
        for key in dict.fromkeys(["product", "demand", "stage", *_FIRST, *Stage.model_fields, "sequence"])
        if key in used
    ]
    return [
        [_title(problem, key) for key in columns],
        *([_cell(record.get(key)) for key in columns] for record in records),
    ]


def _is_misnumbered(product: Product) -> bool:
    """Whether the stages' names would be read back as operation numbers that are out of order."""
    numbers = [operation_number(stage.name) for stage in product.stages]
    return None not in numbers and numbers != sorted(filter(None, numbers))


def _over(defaults: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """In one row, a default would compete with the stage's own way of saying the same."""
    replaced = {REPLACES[key] for key in own.keys() & REPLACES.keys()}
    return {key: value for key, value in defaults.items() if key not in replaced} | own


def sheets_of(problem: Problem) -> dict[str, Rows]:
    document = problem.to_dict()
    settings = {key: document[key] for key in PROBLEM_SETTINGS if key in document}
    settings |= document.get("calendar", {}) | document["defaults"]
    columns = {"product": Product.model_fields["name"], "demand": Product.model_fields["demand"]}
    columns |= {"stage": Stage.model_fields["name"]} | {k: v for k, v in Stage.model_fields.items() if k != "name"}
    guide: Rows = [["sheet", "column", "meaning"]]
    guide += [["stages", key, field.description] for key, field in columns.items()]
    guide += [["limits", key, field.description] for key, field in Limit.model_fields.items()]
    return {
        "stages": stage_rows(problem, standalone=False),
        "limits": [list(Limit.model_fields), *(list(vars(limit).values()) for limit in problem.limits)],
        "settings": [["setting", "value"], *([key, _cell(value)] for key, value in settings.items())],
        "guide": [*guide, *(["all", None, note] for note in _NOTES)],
    }


def _title(problem: Problem, key: str) -> str:
    if key not in _UNITS or problem.time_unit is None:
        return key
    unit = _UNITS[key].format(time=problem.time_unit, currency=problem.currency or "").strip()
    return f"{key} ({unit})" if unit and parse_unit(unit) else key


def _cell(value: object) -> object:
    return f"[{', '.join(value)}]" if isinstance(value, list) else value
