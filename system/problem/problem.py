"""The problem as the user states it. It is immutable, and validated once, here."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from numbers import Real
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr

from lotwise.system import sizes, time_units
from lotwise.system.errors import Fault, InputError, KeyPath, TooLargeError
from lotwise.system.notes import Notes, Question

from .checks import cross_faults
from .cycle_grid import CycleGrid, cycle_grid
from .parts import BomLine, Calendar, Cycles, Defaults, Limit, Product, Resource, Stage, one_of
from .period import checked_period, length_of
from .records import Name, Positive, Record
from .stand_ins import STAND_INS

FORMAT = 1


def _known_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"{version} is not one that this release reads. Use format {FORMAT}, or upgrade Lotwise.")
    return version


def _time_or_best(value: object) -> object:
    if isinstance(value, str) and value.strip().lower() == "best":
        return "best"
    if isinstance(value, bool) or not isinstance(value, Real) or not 1e-30 <= float(value) <= 1e30:
        raise ValueError(f"is {str(value)[:60]}, but must be a time above zero, such as 1 week, or best.")
    return value


def _day(value: object) -> date:
    try:
        return date.fromisoformat(str(value).strip().removesuffix(" 00:00:00"))
    except ValueError:
        raise ValueError(f"is '{str(value)[:60]}', not a date. Write it like 2031-03-17.") from None


_CycleStep = Annotated[Positive | Literal["best"], BeforeValidator(_time_or_best)]

_TimeUnit = Annotated[time_units.TimeUnit, BeforeValidator(time_units.time_unit_named)]


class Problem(Record):
    """Products, their stages, and the limits that they share. All figures are in one time unit."""

    format: Annotated[int, AfterValidator(_known_format)] = FORMAT
    description: str | None = None
    time_unit: _TimeUnit | None = Field(default=None, description="The time unit of all figures, such as day.")
    currency: Name | None = Field(default=None, description="The currency of all costs.")
    quantity_unit: Name | None = Field(default=None, description="The unit of lots and stock, such as kg.")
    calendar: Calendar | None = None
    cycle_step: _CycleStep | None = Field(
        default=None, description="Every cycle is a multiple of this time, or of the best one. With a bom: best."
    )
    cycles: Annotated[Cycles, one_of(get_args(Cycles))] | None = Field(
        default=None, description="Which multiples. With a bom or the best step: power-of-two. Otherwise: whole."
    )
    cycle_unit: _TimeUnit | None = Field(default=None, description="The unit in which cycles are put into words.")
    period: Annotated[Positive | str, BeforeValidator(checked_period)] | None = Field(
        default=None, description="Of demand_by_period: day, week, month, quarter or a time. Empty: one time unit."
    )
    start_date: Annotated[date, BeforeValidator(_day)] | None = Field(
        default=None, description="The first day of the first period."
    )
    defaults: Defaults = Field(default_factory=Defaults)
    products: tuple[Product, ...]
    bom: tuple[BomLine, ...] | None = Field(default=None, description="The bill of materials between the products.")
    limits: tuple[Limit, ...] = ()
    resources: tuple[Resource, ...] | None = Field(default=None, description="The work centres that stages run on.")

    _notes: Notes = PrivateAttr(default_factory=Notes)

    def __init__(self, /, **data: Any) -> None:
        count = sum(len(_items(product, "stages")) for product in _items(data, "products"))
        if count > sizes.STAGES:
            raise TooLargeError(f"{count:,} stages are more than the limit of {sizes.STAGES:,}. Split the plant.")
        if (count := len(_items(data, "bom"))) > sizes.BOM_LINES:
            raise TooLargeError(f"{count:,} lines in the bom are more than the limit of {sizes.BOM_LINES:,}. Split it.")
        try:
            super().__init__(**data)
        except InputError as error:
            further = _further_faults(data, error.faults) if len(error.faults) < sizes.ENOUGH_FAULTS else ()
            faults = [*error.faults, *further]
        else:
            faults = self._add_mean_demands()
            parts = self.defaults, self.products, self.limits, self.bom or (), self.resources or ()
            faults += [*cross_faults(*parts, grid_of_cycles(self)), *_setting_faults(self)]
        if faults:
            raise InputError(*(fault._replace(place=place_of(data, fault.path)) for fault in faults)) from None

    def _add_mean_demands(self) -> list[Fault]:
        """Give the products that have only a demand by period its mean. Returns the fault that prevents it."""
        if isinstance(self.period, str) and not self.time_unit:
            text = f"period is {self.period}, but the figures have no time unit. Give time_unit (--time-unit)."
            return [Fault(text, ("period",))]
        try:
            means = [None if product.demand else self._mean_demand(product) for product in self.products]
        except InputError as error:
            return [Fault(f"period is {self.period}, and {error}", ("period",), settings=tuple(error.settings))]
        vars(self)["products"] = tuple(
            product.model_copy(update={"demand": mean}) if mean else product
            for product, mean in zip(self.products, means, strict=True)
        )
        return []

    def _mean_demand(self, product: Product) -> float | None:
        if not product.demand_by_period:
            return None
        length = length_of(self.period, self.time_unit, self.calendar.to_dict() if self.calendar else {})
        return float(f"{math.fsum(product.demand_by_period) / len(product.demand_by_period) / length:.15g}")

    def takes_mean(self, product: Product) -> bool:
        """Whether a product's demand is the mean of its periods."""
        return product.demand is not None and product.demand == self._mean_demand(product)

    def to_dict(self) -> dict[str, Any]:
        """Without the mean demands, so that they follow when the periods are edited."""
        document = super().to_dict()
        for product, written in zip(self.products, document["products"], strict=True):
            if self.takes_mean(product):
                del written["demand"]
        return document

    @property
    def questions(self) -> tuple[Question, ...]:
        """What reading left open. To answer one, read again with the `settings` of one of its choices."""
        return tuple(self._notes.open_questions)


def grid_of_cycles(problem: Problem) -> CycleGrid | None:
    return cycle_grid(problem.cycle_step, problem.cycles, bool(problem.bom))


def is_network(problem: Problem) -> bool:
    """Whether it has a bill of materials or power-of-two cycles, which take the methods for networks."""
    grid = grid_of_cycles(problem)
    return bool(problem.bom or (grid and grid.is_power_of_two))


def _setting_faults(problem: Problem) -> Iterator[Fault]:
    try:
        holding_rate_factor(problem)
    except InputError as error:
        yield Fault(f"holding_rate is yearly, and {error}", ("calendar",), settings=tuple(error.settings))
    if problem.cycles == "whole" and problem.cycle_step in (None, "best"):
        text = "whole cycles need a cycle_step that is a time, such as 1 week (--cycle-step). Only power-of-two cycles"
        yield Fault(f"{text} have a best step.", ("cycles",))
    if problem.cycle_unit and not problem.time_unit:
        yield Fault("cycle_unit needs a time_unit to convert from. Give it (--time-unit).", ("cycle_unit",))
    elif problem.cycle_unit:
        try:
            in_time_unit(problem, problem.cycle_unit)
        except InputError as error:
            yield Fault(f"cycle_unit is {problem.cycle_unit}, and {error}", ("cycle_unit",))


def in_time_unit(problem: Problem, unit: str) -> float:
    """The length of a unit of time in the problem's own."""
    return time_units.length(unit, problem.time_unit or unit, problem.calendar.to_dict() if problem.calendar else {})


def years_in_time_unit(problem: Problem) -> float:
    """Without a stated unit, figures are taken as yearly."""
    return time_units.length(
        problem.time_unit or "year", "year", problem.calendar.to_dict() if problem.calendar else {}
    )


def holding_rate_factor(problem: Problem) -> float:
    """What turns a yearly holding_rate into one per time unit. It needs no calendar if no such rate is given."""
    stages = (stage for product in problem.products for stage in product.stages)
    unused = all(each.holding_rate is None for each in (problem.defaults, *stages))
    return 1.0 if unused else years_in_time_unit(problem)


def _field(item: Any, key: str) -> Any:
    return item.get(key) if isinstance(item, dict) else getattr(item, key, None)


def _items(item: Any, key: str) -> Sequence[Any]:
    items = _field(item, key)
    return items if isinstance(items, list | tuple) else ()


def place_of(data: Any, path: KeyPath) -> str:
    """The keys that lead to a fault, and the name of the item there: `products[0].stages[1] (weld)`."""
    keys, name = [], None
    for key, index in zip(path[::2], path[1::2], strict=False):
        if not isinstance(index, int) or index >= len(_items(data, str(key))):
            keys.append(str(key))
            break
        data = _items(data, str(key))[index]
        keys.append(f"{key}[{index}]")
        name = _field(data, "name")
    return ".".join(keys) + (f" ({str(name)[:60]})" if name else "")


def _further_faults(data: dict[str, Any], known: Sequence[Fault]) -> list[Fault]:
    """Run the checks between fields on the fields that are sound, so that one run reports everything."""
    bad = {fault.path[:length] for fault in known for length in range(len(fault.path) + 1)}

    def mend(record: type[Record], item: Any, path: KeyPath, /, **parts: Any) -> Any:
        if isinstance(item, record):
            return item
        sound = {key: value for key, value in dict(item).items() if (*path, key) not in bad}
        stand_ins = STAND_INS | {"name": f"#{path[-1]}"}
        faulty = stand_ins.keys() & record.model_fields.keys()
        return record(**sound | {key: stand_ins[key] for key in faulty if (*path, key) in bad} | parts)

    try:
        products = []
        for p, product in enumerate(_items(data, "products")):
            stages = [
                mend(Stage, each, ("products", p, "stages", s)) for s, each in enumerate(_items(product, "stages"))
            ]
            products.append(mend(Product, product, ("products", p), stages=stages))
        limits = [mend(Limit, limit, ("limits", n)) for n, limit in enumerate(_items(data, "limits"))]
        defaults = mend(Defaults, data.get("defaults", {}), ("defaults",))
        bom = [mend(BomLine, line, ("bom", n)) for n, line in enumerate(_items(data, "bom"))]
        resources = [mend(Resource, each, ("resources", n)) for n, each in enumerate(_items(data, "resources"))]
    except (TypeError, ValueError):  # the structure itself is broken, which `known` already says
        return []
    has_cycles = bom or any(data.get(key) is not None for key in ("cycle_step", "cycles"))
    grid = cycle_grid("best", None, bool(bom)) if has_cycles else None  # the loosest, as its settings may be faulty
    faults = cross_faults(defaults, products, limits, bom, resources, grid)
    has_bad_list = any("demand_by_period" in fault.path for fault in known)  # its stand-in has another length
    return [each for each in faults if each.path not in bad and not (has_bad_list and each.code == "unequal-lists")]
