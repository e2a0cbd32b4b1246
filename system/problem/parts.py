"""The parts of a problem: stages, products, lines of the bill, limits and the calendar. Each checks its fields."""

from collections.abc import Sequence
from itertools import pairwise
from numbers import Real
from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema

from lotwise.system import sizes
from lotwise.system.errors import hint
from lotwise.system.numbers import typed

from .ratios import NAMED, keyword, parse_rule
from .records import Name, NonNegative, Positive, Record

Start = Literal["earliest", "input-ready", "lot-complete"]


Measure = Literal["setups", "setup_time", "load", "stock", "stock_value", "space", "lead_time"]


Discount = Literal["all-units", "incremental"]

Cycles = Literal["whole", "power-of-two"]


def one_of(choices: tuple[str, ...]) -> BeforeValidator:
    spellings = {keyword(choice): choice for choice in choices}

    def choose(value: object) -> str:
        if keyword(str(value)) not in spellings:
            raise ValueError(f"'{value}' is unknown. {hint(value, choices)}")
        return spellings[keyword(str(value))]

    return BeforeValidator(choose)


def _checked_breaks(breaks: object) -> object:
    def is_pair(each: object) -> bool:
        if not isinstance(each, list | tuple) or len(each) != 2:
            return False
        return (
            all(isinstance(n, Real) and not isinstance(n, bool) and 0 <= float(n) <= 1e30 for n in each) and each[0] > 0
        )

    if (
        not isinstance(breaks, list | tuple)
        or not 0 < len(breaks) <= sizes.PRICE_BREAKS
        or not all(map(is_pair, breaks))
    ):
        raise ValueError(
            f"must be 1 to {sizes.PRICE_BREAKS} pairs of a lot above zero and its price, such as [[400, 0.72], "
            "[800, 0.68]]. The price below the first is unit_value."
        )
    for (lot, _), (next_lot, _) in pairwise(breaks):
        if next_lot <= lot:
            raise ValueError(
                f"are out of order: {typed(next_lot)} follows {typed(lot)}. List each lot once, smallest first."
            )
    return breaks


def _not_free(cost: object) -> object:
    if cost == 0:
        raise ValueError("is 0, so demand would wait for ever. Give a cost above zero, or leave it out for no backlog.")
    return cost


def _checked_periods(figures: object) -> object:
    if isinstance(figures, list | tuple) and not 0 < len(figures) <= sizes.PERIODS:
        raise ValueError(
            f"has {len(figures):,} periods, but must have 1 to {sizes.PERIODS:,}. "
            + ("Use longer periods, or fewer." if figures else "Add them, or leave it out.")
        )
    return figures


_ByPeriod = Annotated[tuple[NonNegative, ...], BeforeValidator(_checked_periods)]

_RATIO_SCHEMA = {"anyOf": [{"enum": list(NAMED)}, {"type": "array", "items": {"type": ["string", "number"]}}]}


_Ratio = Annotated[str | Sequence[str | float], PlainValidator(parse_rule), WithJsonSchema(_RATIO_SCHEMA)]


_Start = Annotated[Start, one_of(get_args(Start))]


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
    max_cycle: Positive | None = Field(default=None, description="The longest time between two runs.")
    lot_step: Positive | None = Field(
        default=None, description="Lots are multiples of this. With cycles, it only rounds rounded_lot. Empty: 1."
    )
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
    transfer_batch: Positive | None = Field(default=None, description="Goods move on in batches of this size.")
    shelf_life: Positive | None = Field(default=None, description="The longest that a piece may stay in the store.")
    max_stock: NonNegative | None = Field(default=None, description="The most that the store may hold at any moment.")
    resource: Name | None = Field(default=None, description="Machine or work centre, for limits to refer to.")
    unit_value: NonNegative | None = Field(default=None, description="Value of one unit after this stage.")
    holding_rate: NonNegative | None = Field(
        default=None, description="Share of unit_value that a year of holding costs, in place of holding_cost."
    )
    unit_space: NonNegative | None = Field(default=None, description="Space that one unit takes in the store.")
    lead_time: NonNegative | None = Field(
        default=None, description="Time from an order to its arrival. It changes no standing lot and no cost."
    )
    service_level: Annotated[Positive, Field(lt=1)] | None = Field(
        default=None, description="The chance that a cycle ends without running short. It sizes the safety stock."
    )


class Stage(Defaults):
    """One production stage and the store after it. A field left out takes the problem's default."""

    name: Name = Field(description="Name of the stage, unique within its product.")
    successor: Name | None = Field(
        default=None, description="The stage that this one feeds. Empty throughout: each row feeds the next."
    )
    usage: Positive | None = Field(
        default=None, description="Units of this stage's output in one unit of its successor's. Empty: 1."
    )
    price_breaks: Annotated[tuple[tuple[float, float], ...], BeforeValidator(_checked_breaks)] | None = Field(
        default=None, description="Pairs of a lot and the price from that lot on. Below the first, it is unit_value."
    )
    discount: Annotated[Discount, one_of(get_args(Discount))] | None = Field(
        default=None, description="What a break's price is for: all-units (the default) or the incremental ones."
    )
    current_lot: Positive | None = Field(default=None, description="Today's lot, to compare with the best plan.")
    safety_stock: NonNegative | None = Field(default=None, description="A stated one. It wins over service_level.")
    on_hand: NonNegative | None = Field(default=None, description="The stock in the store at the start.")
    receipts: _ByPeriod | None = Field(default=None, description="Open orders, by the period in which they arrive.")


class Product(Record):
    """A line or an assembly tree of stages that meets one demand."""

    name: Name = Field(default="product", description="Name of the product.")
    demand: Positive | None = Field(
        default=None, description="Units of the last stage's output that are sold per time. A component needs none."
    )
    stages: tuple[Stage, ...]
    backlog_cost: Annotated[Positive, BeforeValidator(_not_free)] | None = Field(
        default=None, description="Cost of one unit of demand that waits for one time unit. Empty: demand never waits."
    )
    demand_by_period: _ByPeriod | None = Field(
        default=None, description="The demand of each period. Its mean is the demand, unless that is given too."
    )
    demand_sd: NonNegative | None = Field(
        default=None, description="Standard deviation of the demand over one time unit. Dated demand supplies it."
    )


class Resource(Record):
    """A work centre: one machine, or several alike. A stage's rate is that of one."""

    name: Name = Field(description="Name of the resource, as the stages give it.")
    machines: Annotated[int, Field(ge=1, le=sizes.MACHINES)] | None = Field(
        default=None, description="How many machines there are. Empty: 1."
    )
    efficiency: Positive | None = Field(default=None, description="It divides run and setup times. Empty: 1.")
    hours: Positive | None = Field(
        default=None, description="Each machine's working time, such as 16 h/day, or as a share of the calendar's."
    )
    max_overtime: NonNegative | None = Field(
        default=None, description="Further machine time per time, for all its machines together. Empty: 0."
    )
    overtime_cost: NonNegative | None = Field(default=None, description="The cost of overtime, per time. Empty: 0.")


class BomLine(Record):
    """A line of the bill of materials: a stage of the parent draws on the store of the component's last stage."""

    parent: Name = Field(description="The product that needs the component.")
    component: Name = Field(description="The product that is needed.")
    usage: Positive = Field(default=1.0, description="Units of the component in one unit of the stage's output.")
    stage: Name | None = Field(default=None, description="The parent's stage that draws. Empty: its first row.")
    scrap: Annotated[NonNegative, Field(lt=1)] | None = Field(
        default=None, description="Share of the pieces drawn that is lost. It raises the usage."
    )


class Limit(Record):
    """A bound on a measure, summed over the stages that match the filters."""

    name: Name = Field(description="Name of the limit, unique within the problem.")
    measure: Annotated[Measure, one_of(get_args(Measure))] = Field(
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
