"""The methods, and which problems each takes. `auto`, the refusals and the help all follow from this table."""

import importlib
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from lotwise.system.errors import InputError

from .outcome import Outcome
from .task import Task


class Feature(Enum):
    """What a problem may ask of a method, in the words of a refusal."""

    LIMITS = "limits"
    CONSTRAINTS = "constraints"
    PIECES = "lots that count pieces"
    WHOLE_CYCLES = "whole cycles"
    POWER_OF_TWO_CYCLES = "power-of-two cycles"
    BOM = "a bill of materials"
    SHARED_PARTS = "a part with several takers"
    PAIR_RULES = "max_stock or a list of ratios"
    SHELF_LIFE = "shelf_life"
    PRICE_BREAKS = "price_breaks"
    BACKLOG = "backlog_cost"


class Method(NamedTuple):
    on_trees: str | None
    on_networks: str | None
    """For each kind, the module within `lotwise.solvers` whose `run(task)` does it. It is imported only when used."""
    takes: frozenset[Feature]
    uses_solver: bool = False
    builds_model: bool = False
    """Whether it solves the whole Pyomo model, which users can also build and export."""
    takes_open_grids: bool = False
    """Whether it can do without max_lot. If it returns nothing, it is run again with a derived one."""
    least_gap: float = 0.0
    """What counts as proven at the least. Solvers cannot tell neighbouring lots of a fine grid apart."""


def load(module: str | None) -> Callable[[Task], Outcome]:
    run: Callable[[Task], Outcome] = importlib.import_module(f".{module}", __package__).run
    return run


_NETWORKS = frozenset({Feature.POWER_OF_TWO_CYCLES, Feature.BOM, Feature.SHARED_PARTS})
_LINES = frozenset({Feature.PIECES, Feature.WHOLE_CYCLES, Feature.PAIR_RULES})
_COSTS = frozenset({Feature.SHELF_LIFE, Feature.PRICE_BREAKS, Feature.BACKLOG})
_SIDE_CONSTRAINTS = frozenset({Feature.LIMITS, Feature.CONSTRAINTS})
_EVERYTHING = frozenset(Feature)
_FULL_MODEL = "standing.full_model"

RATIO_MODEL, TIMETABLE = "milp-ratio", "timetable"

HEADROOM = 0.25
"""Where it must leave lots out, a full model holds those that can keep the cost within this share of the optimum."""

METHODS = {
    "min-cut": Method(None, "networks.min_cut", _NETWORKS | {Feature.BACKLOG}, takes_open_grids=True),
    "dp": Method(
        "trees.dp.cheapest",
        "networks.recursion",
        _LINES | _COSTS | _NETWORKS - {Feature.SHARED_PARTS},
        takes_open_grids=True,
    ),
    "milp-priced": Method(
        "trees.priced.priced", "networks.priced", _EVERYTHING, uses_solver=True, takes_open_grids=True
    ),
    "milp": Method(_FULL_MODEL, _FULL_MODEL, _EVERYTHING, uses_solver=True, builds_model=True),
    "milp-arcs": Method(_FULL_MODEL, _FULL_MODEL, _EVERYTHING, uses_solver=True, builds_model=True),
    RATIO_MODEL: Method(
        "trees.ratio.ratio_proof",
        None,
        _LINES | _COSTS | _SIDE_CONSTRAINTS,
        uses_solver=True,
        builds_model=True,
        takes_open_grids=True,
        least_gap=1e-6,
    ),
    "milp-compact": Method(_FULL_MODEL, None, _LINES | _SIDE_CONSTRAINTS, uses_solver=True, builds_model=True),
    "dp-reference": Method("trees.dp.reference", None, _LINES | _COSTS),
    "enumerate": Method("trees.enumeration", "networks.enumeration", _EVERYTHING),
}
"""The fastest first: `auto` takes the first that fits."""

NAMES = ("auto", *METHODS)
MILPS = tuple(name for name, method in METHODS.items() if method.uses_solver)
FULL_MODELS = tuple(name for name, method in METHODS.items() if method.builds_model)

TIMETABLE_METHODS = ("auto", "search", "milp")
"""Those of `schedule`."""

PERIOD_METHODS = ("auto", "milp", "dp", "search")
"""Those of `plan`."""


def fitting(features: set[Feature]) -> list[str]:
    return [name for name, method in METHODS.items() if features <= method.takes]


def choose(name: str, features: set[Feature], wants_solver: bool = False) -> str:
    """The method that `name` stands for, or a refusal that says what would work."""
    able = fitting(features)
    if name == "auto":
        return next(each for each in able if METHODS[each].uses_solver or not wants_solver)
    if name not in able:
        lacking = next(feature for feature in Feature if feature in features - METHODS[name].takes)
        raise InputError(f"method {name} cannot honour {lacking.value}. Use method auto, {' or '.join(able[:2])}.")
    return name
