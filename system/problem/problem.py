"""The problem as the user states it. It is immutable, and validated once, here."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, PrivateAttr, WithJsonSchema

from lotwise.system import sizes, time_units
from lotwise.system.errors import Fault, InputError, KeyPath, TooLargeError, hint
from lotwise.system.notes import Notes

from .checks import cross_faults
from .ratios import NAMED, keyword, parse_rule
from .records import Name, NonNegative, Positive, Record

FORMAT = 1

_ENOUGH_FAULTS = 1_000
"""With this many bad fields, looking for faults between fields only delays the message."""

Start = Literal["earliest", "input-ready", "lot-complete"]
Measure = Literal["setups", "setup_time", "load", "stock", "stock_value", "space", "lead_time"]


def _one_of(choices: tuple[str, ...]) -> BeforeValidator:
    spellings = {keyword(choice): choice for choice in choices}

    def choose(value: object) -> str:
        if keyword(str(value)) not in spellings:
            raise ValueError(f"'{value}' is unknown. {hint(value, choices)}")
        return spellings[keyword(str(value))]

    return BeforeValidator(choose)


def _known_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"{version} is not one that this release reads. Use format {FORMAT}, or upgrade Lotwise.")
    return version


_RATIO_SCHEMA = {"anyOf": [{"enum": list(NAMED)}, {"type": "array", "items": {"type": ["string", "number"]}}]}
_Ratio = Annotated[str | Sequence[str | float], PlainValidator(parse_rule), WithJsonSchema(_RATIO_SCHEMA)]
_TimeUnit = Annotated[time_units.TimeUnit, BeforeValidator(time_units.time_unit_named)]
_Start = Annotated[Start, _one_of(get_args(Start))]


class Defaults(Record):
    """Values for every stage that gives none of its own."""

    setup_cost: NonNegative | None = Field(default=None, description="Cost of one setup, paid once a lot.")
    setup_rate: NonNegative | None = Field(
        default=None, description="Cost per time of setting up. With setup_time, it gives a missing setup_cost."
    )
    holding_cost: NonNegative | None = Field(
        default=None, description="Full cost of keeping one unit for one time unit in the store after this stage."
    )
    rate: Positive | None = Field(default=None, description="Output per time while running. Empty: instantaneous.")
    time_per_piece: NonNegative | None = Field(default=None, description="Running time of one unit, in place of rate.")
    scrap: Annotated[NonNegative, Field(lt=1)] | None = Field(
        default=None, description="Share of the pieces started that is lost. Lots and stock count good pieces."
    )
    min_lot: NonNegative | None = Field(default=None, description="Smallest lot allowed. Empty: one step.")
    max_lot: Positive | None = Field(default=None, description="Largest lot allowed. Empty: derived by proof.")
    lot_step: Positive | None = Field(default=None, description="Lots are multiples of this. Empty: 1.")
    ratio: _Ratio | None = Field(
        default=None,
        description="Allowed values of the successor's cycle over this stage's cycle: integer (the default), "
        "nested, equal, power-of-two, any, or a list such as 1/3, 1, 3/2.",
    )
    start: _Start | None = Field(
        default=None, description="When the successor may begin: earliest (the default), input-ready or lot-complete."
    )
    transit_time: NonNegative | None = Field(default=None, description="Time that goods take to reach the successor.")
    setup_time: NonNegative | None = Field(default=None, description="Time of one setup. It must fit in the cycle.")
    max_stock: NonNegative | None = Field(default=None, description="The most that the store may hold at any moment.")
    resource: Name | None = Field(default=None, description="Machine or work centre, for limits to refer to.")
    unit_value: NonNegative | None = Field(default=None, description="Value of one unit after this stage.")
    holding_rate: NonNegative | None = Field(
        default=None, description="Share of unit_value that a year of holding costs, in place of holding_cost."
    )
    unit_space: NonNegative | None = Field(default=None, description="Space that one unit takes in the store.")


class Stage(Defaults):
    """One production stage and the store after it. A field left out takes the problem's default."""

    name: Name = Field(description="Name of the stage, unique within its product.")
    successor: Name | None = Field(
        default=None, description="The stage that this one feeds. Empty throughout: each row feeds the next."
    )
    usage: Positive | None = Field(
        default=None, description="Units of this stage's output in one unit of its successor's. Empty: 1."
    )
    current_lot: Positive | None = Field(default=None, description="Today's lot, to compare with the best plan.")


class Product(Record):
    """A line or an assembly tree of stages that meets one constant demand."""

    name: Name = Field(default="product", description="Name of the product.")
    demand: Positive = Field(description="Units of the last stage's output that are consumed per time.")
    stages: tuple[Stage, ...]


class Limit(Record):
    """A bound on a measure, summed over the stages that match the filters."""

    name: Name = Field(description="Name of the limit, unique within the problem.")
    measure: Annotated[Measure, _one_of(get_args(Measure))] = Field(
        description=f"What is limited: {', '.join(get_args(Measure))}."
    )
    min: NonNegative | None = Field(default=None, description="The least that the sum may be.")
    max: NonNegative | None = Field(default=None, description="The most that the sum may be.")
    product: Name | None = Field(default=None, description="Count only this product.")
    stage: Name | None = Field(default=None, description="Count only stages of this name.")
    resource: Name | None = Field(default=None, description="Count only stages on this resource.")


class Calendar(Record):
    """Working time, by which figures in different time units are converted when they are read."""

    hours_per_day: Annotated[Positive, Field(le=24)] | None = None
    days_per_week: Annotated[Positive, Field(le=7)] | None = None
    days_per_year: Annotated[Positive, Field(le=366)] | None = None


class Problem(Record):
    """Products, their stages, and the limits that they share. All figures are in one time unit."""

    format: Annotated[int, AfterValidator(_known_format)] = FORMAT
    description: str | None = None
    time_unit: _TimeUnit | None = Field(default=None, description="The time unit of all figures, such as day.")
    currency: Name | None = Field(default=None, description="The currency of all costs.")
    quantity_unit: Name | None = Field(default=None, description="The unit of lots and stock, such as kg.")
    calendar: Calendar | None = None
    defaults: Defaults = Field(default_factory=Defaults)
    products: tuple[Product, ...]
    limits: tuple[Limit, ...] = ()

    _notes: Notes = PrivateAttr(default_factory=Notes)

    def __init__(self, /, **data: Any) -> None:
        count = sum(len(_items(product, "stages")) for product in _items(data, "products"))
        if count > sizes.STAGES:
            raise TooLargeError(f"{count:,} stages are more than the limit of {sizes.STAGES:,}. Split the plant.")
        try:
            super().__init__(**data)
        except InputError as error:
            further = _further_faults(data, error.faults) if len(error.faults) < _ENOUGH_FAULTS else ()
            faults = [*error.faults, *further]
        else:
            faults = list(cross_faults(self.defaults, self.products, self.limits))
            try:
                holding_rate_factor(self)
            except InputError as error:
                faults.append(Fault(f"holding_rate is yearly, and {error}", ("calendar",)))
        if faults:
            raise InputError(*(fault._replace(place=place_of(data, fault.path)) for fault in faults)) from None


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

    def mend(record: type[Record], item: Any, path: KeyPath, /, **stand_ins: Any) -> Any:
        if isinstance(item, record):
            return item
        sound = {key: value for key, value in dict(item).items() if (*path, key) not in bad and key != "stages"}
        return record(**sound, **{key: stand_ins[key] for key in stand_ins if (*path, key) in bad or key == "stages"})

    harmless = {"setup_cost": 0, "holding_cost": 0, "unit_value": 0, "holding_rate": 0, "unit_space": 0}
    try:
        products = []
        for p, product in enumerate(_items(data, "products")):
            stages = [
                mend(Stage, stage, ("products", p, "stages", s), name=f"#{s + 1}", usage=1e-9, **harmless)
                for s, stage in enumerate(_items(product, "stages"))
            ]
            products.append(mend(Product, product, ("products", p), name=f"#{p + 1}", demand=1e-30, stages=stages))
        limits = [
            mend(Limit, limit, ("limits", n), name=f"#{n + 1}", measure="stock", min=0, max=1e30)
            for n, limit in enumerate(_items(data, "limits"))
        ]
        defaults = mend(Defaults, data.get("defaults", {}), ("defaults",), **harmless)
    except (TypeError, ValueError):  # the structure itself is broken, which `known` already says
        return []
    return [fault for fault in cross_faults(defaults, products, limits) if fault.path not in bad]
