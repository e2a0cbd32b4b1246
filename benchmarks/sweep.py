"""What if: solve again over a range of one figure."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

from lotwise.data.quantities.fields import FIELDS
from lotwise.reports.tables import cost_unit
from lotwise.solvers import kinds
from lotwise.solvers.options import Options
from lotwise.system.errors import InputError, hint
from lotwise.system.notes import warn
from lotwise.system.plans.rows import units_of
from lotwise.system.plant.building import build_plant
from lotwise.system.problem import routing
from lotwise.system.problem.parts import Limit, Measure
from lotwise.system.problem.problem import Problem, grid_of_cycles, holding_rate_factor

from .runner import ClusterLostError, run_all

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("value", "status", "cost", "bound", "gap", "lots", "message")
_CYCLE_COLUMNS = ("cycle_step", "waiting_cost")
"""Added on a grid of time."""

_FIGURES = [key for key in dict.fromkeys([*FIELDS, "cycle_step"]) if key != "current_lot"]


class _Target(NamedTuple):
    """Where the figure stands in the problem's JSON form, and its present value in each place."""

    title: str
    key: str
    holders: list[dict[str, Any]]
    present: list[float | None]
    zero_is_none: bool = False
    """Whether 0 takes the figure away, as it does a component's own demand."""


def sweep(
    problem: Problem,
    vary: str,
    values: Iterable[float],
    *,
    product: str | None = None,
    stage: str | None = None,
    scale: bool = False,
    method: str = "auto",
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    solver_options: Mapping[str, object] | None = None,
    constraints: Callable[[Any], object] | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """Solve once for each value, and return a row for each with its status, cost and lots.

    `vary` is `demand`, `backlog_cost`, `cycle_step`, a stage's field such as `setup_cost`, or a limit's name.
    `limit:MEASURE` adds a new limit, as in `limit:stock_value`. `product` and `stage` narrow down what is changed.
    `demand` and `backlog_cost` change the products that are sold, or the one that `product` names. With `scale`, the
    values multiply the present figures.
    A value that makes the problem invalid gets the status `invalid` and the reason.
    """
    import pandas as pd

    options = Options(method, solver, gap, time_limit, constraints, solver_options or {})
    points = [float(value) for value in values]
    if not points or not all(map(math.isfinite, points)):
        raise InputError("a sweep needs at least one value, and each must be finite.")
    document = problem.to_dict()
    target = _target(problem, document, vary, product, stage)
    if scale and None in target.present:
        raise InputError(f"{target.title} has no present value to scale. Give the values themselves.")

    jobs: list[tuple[Problem | InputError, Options]] = []
    for value in points:
        for holder, present in zip(target.holders, target.present, strict=True):
            holder.pop(routing.REPLACES.get(target.key, ""), None)
            holder[target.key] = value * present if scale and present is not None else value
            if target.zero_is_none and value == 0:
                del holder[target.key]
        try:
            jobs.append((Problem(**document), options))
        except InputError as error:
            jobs.append((error, options))

    rows: dict[int, dict[str, Any]] = {}
    try:
        for number, row in run_all(_solve_point, jobs, scheduler):
            rows[number] = {"value": points[number]} | row
            if progress:
                progress(f"{len(rows)} of {len(jobs)} values")
    except ClusterLostError as error:
        if not rows:
            raise
        warn(f"only {len(rows)} of {len(jobs)} values were solved: {error}")
        unsolved = dict.fromkeys(_COLUMNS) | {"status": "no-solution", "message": str(error)}
        rows = {number: unsolved | {"value": value} for number, value in enumerate(points)} | rows
    if all(row["status"] == "invalid" for row in rows.values()):
        raise InputError(rows[0]["message"])
    added = _CYCLE_COLUMNS if grid_of_cycles(problem) or target.key == "cycle_step" else ()
    frame = pd.DataFrame([rows[number] for number in range(len(jobs))], columns=[*_COLUMNS, *added])
    frame = frame.astype(dict.fromkeys(["cost", "bound", "gap", *added], float))
    plant, unit = build_plant(problem), cost_unit(units_of(problem))
    title = f"factor on {target.title}" if scale else target.title
    frame.attrs = {"vary": title, "cost_unit": unit, "stages": list(map(plant.label, range(len(plant))))}
    if any(row.get("for_one_step") for row in rows.values()):
        frame.attrs["for_one_step"] = True
    return frame


def _solve_point(job: tuple[Problem | InputError, Options]) -> dict[str, Any]:
    problem, options = job
    try:
        if isinstance(problem, InputError):
            raise problem
        result = kinds.solve(problem, options)
    except InputError as error:
        return dict.fromkeys(_COLUMNS[1:]) | {"status": "invalid", "message": str(error)}
    figures = {key: getattr(result, key) for key in (*_COLUMNS[1:], *_CYCLE_COLUMNS)}
    return figures | {"message": result.proof.full_message, "for_one_step": result.proof.for_one_step}


def _target(problem: Problem, document: dict[str, Any], vary: str, product: str | None, stage: str | None) -> _Target:
    limits = {limit["name"]: limit for limit in document["limits"]}
    if vary not in _FIGURES:
        name = vary.removeprefix("limit:")
        if name in limits:
            if product or stage:
                raise InputError(f"the limit {name} has its own filters. Leave out product and stage.")
            side = "max" if "max" in limits[name] else "min"
            return _Target(f"{name} ({side})", side, [limits[name]], [limits[name][side]])
        if name not in get_args(Measure):
            known = [*_FIGURES, *limits, *(f"limit:{measure}" for measure in get_args(Measure))]
            raise InputError(f"cannot vary '{vary}'. {hint(vary, known)}")
        added = Limit.model_validate({"name": name, "measure": name, "product": product, "stage": stage}).to_dict()
        document["limits"].append(added)
        return _Target(f"limit on {name}", "max", [added], [None])

    if vary == "cycle_step":
        if product or stage:
            raise InputError("cycle_step is one step for the whole problem. Leave out product and stage.")
        grid = grid_of_cycles(problem)
        if grid and grid.is_power_of_two:  # Once the step is a time, cycles would default to its whole multiples.
            document["cycles"] = "power-of-two"
        return _Target(vary, vary, [document], [grid.step if grid and not grid.is_free else None])

    chosen = [
        (own, plain)
        for own, plain in zip(problem.products, document["products"], strict=True)
        if product in (None, own.name)
    ]
    if not chosen:
        raise InputError(f"there is no product '{product}'. {hint(product, [each.name for each in problem.products])}")
    title = " ".join(filter(None, [vary, "of" if product or stage else "", product, stage]))
    if vary in ("demand", "backlog_cost"):
        if stage:
            raise InputError(f"{vary} belongs to a product. Leave out stage.")
        sold = [(own, plain) for own, plain in chosen if product or own.demand is not None]
        is_component = vary == "demand" and any(line.component == product for line in problem.bom or ())
        return _Target(title, vary, [plain for _, plain in sold], [getattr(own, vary) for own, _ in sold], is_component)
    pairs = [pair for own, plain in chosen for pair in zip(own.stages, plain["stages"], strict=True)]
    stages = [(own, plain) for own, plain in pairs if stage in (None, own.name)]
    if not stages:
        raise InputError(f"there is no stage '{stage}'. {hint(stage, [own.name for own, _ in pairs])}")
    years = holding_rate_factor(problem)
    present = [routing.settings_of(own, problem.defaults, years).get(vary) for own, _ in stages]
    return _Target(title, vary, [plain for _, plain in stages], present)
