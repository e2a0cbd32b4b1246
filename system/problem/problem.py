"""The problem as the user states it. It is immutable, and validated once, here."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr

from lotwise.system import sizes, time_units
from lotwise.system.errors import Fault, InputError, KeyPath, TooLargeError
from lotwise.system.notes import Notes

from .checks import cross_faults
from .parts import Calendar, Defaults, Limit, Product, Stage
from .records import Name, Record
from .stand_ins import STAND_INS

FORMAT = 1

_ENOUGH_FAULTS = 1_000
"""With this many bad fields, looking for faults between fields only delays the message."""


def _known_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"{version} is not one that this release reads. Use format {FORMAT}, or upgrade Lotwise.")
    return version


_TimeUnit = Annotated[time_units.TimeUnit, BeforeValidator(time_units.time_unit_named)]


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
    except (TypeError, ValueError):  # the structure itself is broken, which `known` already says
        return []
    return [fault for fault in cross_faults(defaults, products, limits) if fault.path not in bad]
