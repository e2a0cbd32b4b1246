"""The model that users see: the linking variables, the cost, the limits, and ways to name a lot or a ratio.

These are the same whatever chooses the lots. A formulation goes into the block `choices` and is tied to them.
"""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lotwise.system import sizes
from lotwise.system.errors import InputError, OpenGridError, hint
from lotwise.system.garbage import without_collection
from lotwise.system.numbers import ROUNDING, Array, exact, plain, typed
from lotwise.system.plant.arcs import Arcs, all_arcs, check_arc_count
from lotwise.system.plant.cost import COST, MEASURES, PEAK
from lotwise.system.plant.plant import UNBOUNDED_STEPS, Plant
from lotwise.system.plant.segments import Segments
from lotwise.system.problem.problem import Problem
from lotwise.system.problem.ratios import parse_ratio

from .arc_model import ArcModel, Formulation
from .compact_model import CompactModel
from .level_model import LevelModel
from .matrix import assign, bounded, linear
from .own_rules import Total, apply_rules
from .ratio_model import RatioModel
from .side_constraints import Indicator, SideConstraints
from .timetable_model import TimetableModel

Constraints = Callable[[Any], object]

LINKING = MEASURES[:COST]

TIMETABLE = "timetable"
RATIO_MODEL = "milp-ratio"

SECANT_ERROR = 1e-6
"""The share by which the setups of a ratio model that users keep may be too low."""

_SHARED_CHOICES = ("indicated", "indicator", "cost_so_far", "cost")
"""The components of the block `choices` that every formulation has."""

_PAIRS_FOR_PEAKS = 300_000
"""Beyond this many pairs of cycles, a level model that is built for users has no peak_stock, which would dwarf it."""


class LotModel:
    """Owns a Pyomo model and knows what its parts mean. Plans that its grids leave out cost above `ceiling`."""

    def __init__(self, problem: Problem, plant: Plant, ceiling: float = math.inf) -> None:
        self.problem, self.plant, self.ceiling = problem, plant, ceiling
        self.method = "milp"
        self.formulation: Formulation | None = None
        self.window_ceiling = math.inf
        """The ratio model's windows leave out lots of the grids too. Plans with those cost above this."""
        self.has_listed_lots = False
        """Whether a rule may have been written over `lots`, and so says nothing of any others."""
        self.indicators: dict[Indicator, Any] = {}
        self.keys = list(zip(plant.product, plant.name, strict=True))

        model = self.model = pyo.ConcreteModel(name="lotwise")
        model.stages = pyo.Set(initialize=self.keys, dimen=2)
        for name in LINKING:
            model.add_component(name, pyo.Var(model.stages))
        self.linking = [list(model.component(name).values()) for name in LINKING]

        self.choices = model.choices = pyo.Block()
        self.choices.indicated = pyo.Var(pyo.Any, domain=pyo.UnitInterval, dense=False)
        self.choices.indicator = pyo.Constraint(pyo.Any)
        self.choices.cost_so_far = pyo.Var()  # stands for the cost where no formulation spells it out
        self.choices.cost = pyo.Expression(expr=self.choices.cost_so_far)

        model.cost = Total(expr=self.choices.cost)
        model.extra_cost = Total(expr=0)
        model.objective = pyo.Objective(expr=model.cost + model.extra_cost)

        model.limits = pyo.Constraint(pyo.Any)
        self.limit_numbers: dict[Any, int | None] = {}
        for row in SideConstraints.of_limits(plant, problem.limits).rows:
            measure, stage, weight = row.terms
            variables = (self.linking[f][s] for f, s in zip(measure.tolist(), stage.tolist(), strict=True))
            key = row.name if row.name not in self.limit_numbers else (row.name, *self.keys[stage[0]])
            model.limits[key] = bounded(linear(weight.tolist(), variables, row.constant), row.lower, row.upper)
            self.limit_numbers[key] = row.limit

        model.lots, model.takes_lot, model.takes_ratio = self.lots, self.takes_lot, self.takes_ratio
        model._lotwise = self
        self.lotwise_components = {each.local_name: each for each in model.component_objects(descend_into=False)}

    @staticmethod
    def behind(model: Any) -> "LotModel":
        owner = getattr(model, "_lotwise", None)
        if not isinstance(owner, LotModel):
            raise InputError("this model was not made by Lotwise. Start from lotwise.build_model(problem).")
        return owner

    @without_collection()
    def formulate(
        self, method: str, constraints: SideConstraints | None = None, check: Callable[[], None] = lambda: None
    ) -> bool:
        """Add the binaries of `milp`, `milp-compact` or `timetable`, and tie each linking variable to them by one row.

        Given the side constraints, it leaves out what they do not need. Returns False, and adds nothing, if some link
        has no arc. `check` may raise to stop a long build.
        """
        plant, choices = self.plant, self.choices
        used = [measure for measure in range(COST) if constraints is None or constraints.uses(measure)]
        if plant.is_power_of_two:
            kind = TimetableModel if method == TIMETABLE else LevelModel
            self.formulation = kind(choices, plant, constraints is None or constraints.gains_from_stock())
            if constraints is None and (method == TIMETABLE or not self._can_afford_peaks()):
                used.remove(PEAK)
                self.model.del_component(self.lotwise_components.pop(LINKING[PEAK]))
        else:
            check_arc_count(plant, sizes.MODEL_ARCS, method, "auto or milp-priced")
            arcs = all_arcs(plant, check)
            if not np.diff(arcs.link_edges(plant)).all():
                return False
            is_compact = method == "milp-compact"
            self.formulation = (
                CompactModel(choices, plant, arcs, PEAK in used)
                if is_compact
                else ArcModel(choices, plant, arcs, check)
            )
        self._link(method, used if plant.is_power_of_two else range(COST), check)
        return True

    @without_collection()
    def formulate_ratios(self, segments: Segments, ceiling: float, check: Callable[[], None] = lambda: None) -> None:
        """Add the ratio model on these segments, in place of any earlier one."""
        for component in list(self.choices.component_objects(descend_into=False)):
            if component.local_name not in _SHARED_CHOICES:
                self.choices.del_component(component)
        self.choices.indicator.clear()
        segments = segments.with_straight_peaks(self.plant)
        self.formulation = RatioModel(self.choices, self.plant, segments, SECANT_ERROR, check=check)
        self.window_ceiling = ceiling
        self._link(RATIO_MODEL, range(COST), check)

    def hold(self, plan: Array) -> None:
        """Put a plan into the variables of a ratio model. If it lies outside the windows, its arcs are added."""
        assert isinstance(self.formulation, RatioModel)
        plant, segments, arcs = self.plant, self.formulation.segments, Arcs.of_plan(self.plant, plan)
        is_missing = ~np.isin(arcs.link, segments.link[segments.find(plant, plan)[0]])
        if is_missing.any():
            self.formulate_ratios(
                Segments.joined(segments, Segments.single(arcs.take(is_missing))), self.window_ceiling
            )
        self.formulation.start_from(plan)
        for variables, values in zip(self.linking, arcs.measures(plant), strict=False):
            assign(variables, values)
        up, down = arcs.ratios(plant)
        for indicator, variable in self.indicators.items():
            stage = indicator.stage
            variable.set_value(int(indicator.matches(plan[stage], up[stage], down[stage])))

    def _link(self, method: str, measures: Iterable[int], check: Callable[[], None]) -> None:
        """Tie the linking variables, the cost and the indicators to the formulation."""
        assert self.formulation is not None
        plant, choices, self.method = self.plant, self.choices, method
        choices.tie = pyo.Constraint(pyo.Any)
        for measure in measures:
            for stage, key in enumerate(self.keys):
                check()
                weights, variables = self.formulation.measure(measure, stage)
                tied = linear([*weights, -1], [*variables, self.linking[measure][stage]])
                choices.tie[(LINKING[measure], *key)] = (tied, 0)
        costs = [self.formulation.measure(COST, stage) for stage in range(len(plant))]
        choices.cost.expr = linear(chain(*(each[0] for each in costs)), chain(*(each[1] for each in costs)))
        for indicator in self.indicators:
            self._tie(indicator)

    def _can_afford_peaks(self) -> bool:
        needed = SideConstraints.of_limits(self.plant, self.problem.limits).uses(PEAK)
        return needed or self.plant.count_pairs() <= _PAIRS_FOR_PEAKS

    def apply(self, constraints: Constraints) -> None:
        apply_rules(self.model, constraints, "(product, stage)")

    def lots(self, product: str, stage: str) -> list[float]:
        """The lots that a stage may take."""
        number = self._number(product, stage)
        if self.plant.max_steps[number] == UNBOUNDED_STEPS:
            raise OpenGridError(f"m.lots: {self.plant.label(number)} has no max_lot. Give one.")
        self.plant.check_size()
        self.has_listed_lots, step = True, exact(self.plant.exact_step[number])
        return [plain(steps * step) for steps in self.plant.grid(number).steps().tolist()]

    def takes_lot(self, product: str, stage: str, lot: float) -> Any:
        """A variable that is 1 if the stage takes this lot, and otherwise 0."""
        plant, number = self.plant, self._number(product, stage)
        step, low, high = plant.lot_step[number], plant.min_lot[number], plant.max_lot[number]
        steps = round(float(lot / step))
        if plant.is_power_of_two and (steps.bit_count() != 1 or not math.isclose(steps * step, lot, rel_tol=ROUNDING)):
            raise InputError(
                f"takes_lot: {typed(lot)} is not a lot of {plant.label(number)}, whose cycles are powers of two. "
                "m.lots(product, stage) lists them."
            )
        if not math.isclose(steps * step, lot, rel_tol=ROUNDING) or not low * (1 - ROUNDING) <= lot <= high * (
            1 + ROUNDING
        ):
            raise InputError(
                f"takes_lot: {typed(lot)} is not a lot of {plant.label(number)}, whose lots are the multiples of "
                f"{typed(step)} from {typed(low)} to {typed(high)}. m.lots(product, stage) lists them."
            )
        return self._indicator(Indicator(number, steps=steps), ("lot", product, stage, plain(lot)))

    def takes_ratio(self, product: str, stage: str, ratio: float | str | Fraction) -> Any:
        """A variable that is 1 if the stage takes this ratio, such as 2 or "1/3", and otherwise 0."""
        number, value = self._number(product, stage), parse_ratio(ratio)
        first, stop = self.plant.first_link[number : number + 2]
        if stop - first > 1:
            raise InputError(
                f"takes_ratio: {self.plant.label(number)} has several takers, so it has no one ratio. "
                "Relate the two stages' m.setups instead."
            )
        if not self.plant.links.ratios[first].allows(value.denominator, value.numerator):
            raise InputError(
                f"takes_ratio: {self.plant.label(number)} can never take the ratio {value}, "
                f"because its rule is {self.plant.links.ratios[first]}. Change the ratio or the rule."
            )
        return self._indicator(Indicator(number, 0, *value.as_integer_ratio()), ("ratio", product, stage, str(value)))

    @cached_property
    def _numbers(self) -> dict[tuple[str, str], int]:
        return {key: number for number, key in enumerate(self.keys)}

    def _number(self, product: str, stage: str) -> int:
        if (product, stage) in self._numbers:
            return self._numbers[product, stage]
        names = [name for owner, name in self.keys if owner == product]
        advice = hint(stage, names) if names else hint(product, self.plant.product)
        raise InputError(f"there is no stage '{stage}' of product '{product}'. {advice}")

    def _indicator(self, indicator: Indicator, label: tuple[object, ...]) -> Any:
        if indicator not in self.indicators:
            self.indicators[indicator] = self.choices.indicated[label]
            self._tie(indicator)
        return self.indicators[indicator]

    def _tie(self, indicator: Indicator) -> None:
        if self.formulation is not None:
            variable = self.indicators[indicator]
            self.choices.indicator[variable.index()] = variable == sum(self.formulation.indicated(indicator))
