"""Reading and writing."""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from lotwise.data import reader, templates
from lotwise.data.drafts import CYCLE_SETTINGS, PERIOD_SETTINGS
from lotwise.data.files import disk, documents
from lotwise.data.files.disk import StrPath
from lotwise.data.files.text import decode
from lotwise.reports import spreadsheets
from lotwise.reports.sections.period_sheets import order_rows
from lotwise.system.errors import InputError, listed
from lotwise.system.notes import warn
from lotwise.system.periods.result import KIND, PeriodPlan
from lotwise.system.plans.result import Result
from lotwise.system.problem.problem import Problem

Figure = float | str
"""A number, or text with a unit such as "1200 per year"."""


def read(
    source: Any = None,
    *,
    items: Any = None,
    bom: Any = None,
    demand: Figure | None = None,
    demand_table: Any = None,
    receipts: Any = None,
    period: str | float | None = None,
    start_date: str | date | None = None,
    end_date: str | date | None = None,
    date_order: str | None = None,
    returns: str | None = None,
    min_lot: Figure | None = None,
    max_lot: Figure | None = None,
    lot_step: Figure | None = None,
    cycle_step: Figure | None = None,
    cycles: str | None = None,
    max_cycle: Figure | None = None,
    ratio: str | Sequence[str | float] | None = None,
    start: str | None = None,
    holding_rate: Figure | None = None,
    setup_rate: Figure | None = None,
    setup_cost: Figure | None = None,
    unit_value: Figure | None = None,
    columns: Mapping[str, str | None] | None = None,
    limits: Any = None,
    resources: Any = None,
    where: Mapping[str, object] | None = None,
    service_level: Figure | None = None,
    system: str | None = None,
    split: str | int | None = None,
    time_unit: str | None = None,
    hours_per_day: float | None = None,
    days_per_week: float | None = None,
    days_per_year: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Problem:
    """Read a problem from a path, "-" (standard input), "example:NAME", a dict, a DataFrame or a Problem.

    The settings are those of the command line: they win over the file's defaults and lose to a stage's own values.
    `items` and `bom` (each a path, a DataFrame or a list of dicts) are joined to the source, which is then the routing.
    With `items`, which may be a list of such tables, the source may be left out. `demand_table` and `receipts` are
    tables by date, which `period`, `start_date` and `end_date` put into periods.
    `limits` and `resources` (each a path, a DataFrame or a list) are added to the file's. A path such as
    "plant.xlsx#Parts" names one sheet. `where` maps headers to the value that a row must have there, in each table
    with that column. `columns` maps a table's headers to fields, or to None to leave them out.
    Raises InputError with every fault at once.
    """
    settings = dict(locals())
    return reader.read(settings.pop("source"), settings)


def as_problem(problem: Any) -> Problem:
    return reader.read(problem, {})


def load_result(path: StrPath) -> Result | PeriodPlan:
    """Read a result or a plan by period that was saved as JSON."""
    name = str(path)
    document = documents.parse(decode(disk.read_bytes(name), name, None), "json", name)
    try:
        is_by_period = isinstance(document, dict) and document.get("kind") == KIND
        return PeriodPlan.from_dict(document) if is_by_period else Result.from_dict(document)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a problem file whose figures are plain numbers."""
    schema = Problem.model_json_schema()
    schema["properties"]["$schema"] = {"type": "string"}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema


def _problem_csv(problem: Problem) -> bytes:
    unfit = [key for key in ("bom", *CYCLE_SETTINGS, "limits", "resources", *PERIOD_SETTINGS) if getattr(problem, key)]
    if any(product.demand_by_period for product in problem.products):
        unfit.append("demand_by_period")
    if any(stage.receipts for product in problem.products for stage in product.stages):
        unfit.append("receipts")
    if unfit:
        raise InputError(f"a CSV cannot hold this problem's {listed(unfit)}. Write .xlsx, .json or .toml instead.")
    if problem.calendar and templates.csv_needs_calendar(problem):
        flags = " ".join(f"--{key.replace('_', '-')} {value:g}" for key, value in problem.calendar.to_dict().items())
        warn(f"a CSV cannot hold the calendar. Read it with {flags}.")
    return spreadsheets.to_csv(templates.stage_rows(problem, standalone=True))


def _result_csv(result: Result) -> bytes:
    if not result.lots:
        raise InputError(f"there is no plan to write as CSV: the status is {result.status}. Write .json or .html.")
    return spreadsheets.to_csv(spreadsheets.run_rows(result) if result.repeat else spreadsheets.plan_rows(result))


def _orders_csv(plan: PeriodPlan) -> bytes:
    if plan.cost is None:
        raise InputError(f"there is no plan to write as CSV: the status is {plan.status}. Write .json or .html.")
    return spreadsheets.to_csv(order_rows(plan))


def _result_page(result: Result | PeriodPlan) -> bytes:
    from lotwise.reports.page import to_html

    return to_html(result).encode()


PROBLEM_FORMATS: dict[str, Callable[[Problem], bytes]] = {
    ".json": lambda problem: (json.dumps(problem.to_dict(), indent=2, ensure_ascii=False) + "\n").encode(),
    ".toml": lambda problem: documents.to_toml(problem.to_dict()).encode(),
    ".csv": _problem_csv,
    ".xlsx": lambda problem: spreadsheets.to_xlsx(templates.sheets_of(problem), exact=True),
}
RESULT_FORMATS: dict[str, Callable[[Any], bytes]] = {
    ".json": lambda result: (result.to_json() + "\n").encode(),
    ".csv": _result_csv,
    ".xlsx": lambda result: spreadsheets.to_xlsx(spreadsheets.result_sheets(result)),
    ".html": _result_page,
}
PLAN_FORMATS = RESULT_FORMATS | {".csv": _orders_csv}
_FORMATS: dict[type, Mapping[str, Callable[[Any], bytes]]] = {
    Result: RESULT_FORMATS,
    PeriodPlan: PLAN_FORMATS,
    Problem: PROBLEM_FORMATS,
}


def format_of(path: Path, formats: Collection[str]) -> str:
    if path.suffix.lower() not in formats:
        raise InputError(f"{path}: the ending does not name a format. End it with one of {', '.join(formats)}.")
    return path.suffix.lower()


def write(item: Result | PeriodPlan | Problem, path: StrPath) -> None:
    """Save a result (.json, .csv, .xlsx, .html) or a problem (.json, .toml, .csv, .xlsx), whole or not at all."""
    formats = next((formats for kind, formats in _FORMATS.items() if isinstance(item, kind)), None)
    if formats is None:
        raise InputError(f"cannot write a {type(item).__name__}. Give a Result or a Problem, then the path.")
    disk.write_bytes(Path(path), formats[format_of(Path(path), formats)](item))
