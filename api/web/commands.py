"""The three questions that the page can ask of a plant."""

from collections.abc import Callable
from typing import Any, NamedTuple

from lotwise._solving import plan, schedule, solve_for_people
from lotwise.solvers.timetable.rules import check_shop
from lotwise.system.periods.building import build_period_plant
from lotwise.system.periods.result import PeriodPlan
from lotwise.system.plans.result import Result
from lotwise.system.problem.problem import Problem


class Command(NamedTuple):
    title: str
    gives: str
    run: Callable[..., Result | PeriodPlan]
    options: tuple[str, ...]
    """The fields of the form that it takes, besides those of `read`."""
    varies: tuple[str, ...]
    """The fields that are worth trying with it. They are in view even if they are empty."""
    check: Callable[[Problem, dict[str, Any]], object] = lambda *_: None
    """Given the options, it raises InputError with what the data lacks."""


COMMANDS = {
    "solve": Command(
        "Standing lots",
        "One lot size for each stage, to keep in the ERP system.",
        solve_for_people,
        options=("time_limit",),
        varies=("demand", "holding_rate", "time_unit", "lot_step", "cycle_step"),
    ),
    "schedule": Command(
        "Timetable",
        "Lots, and a repeating order of runs for machines that are shared.",
        schedule,
        options=("time_limit",),
        varies=("demand", "holding_rate", "time_unit", "cycle_step"),
        check=lambda problem, _: check_shop(problem),
    ),
    "plan": Command(
        "Plan by period",
        "What to make and buy in each period, from the stock on hand.",
        plan,
        options=("time_limit", "periods"),
        varies=("holding_rate", "service_level", "lot_step", "periods"),
        check=lambda problem, options: build_period_plant(problem, options.get("periods")),
    ),
}
OPTIONS = {option for command in COMMANDS.values() for option in command.options}
