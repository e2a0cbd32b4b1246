"""The table of items, and what an item's row gives to the stages of its product."""

from collections import defaultdict
from typing import Any, NamedTuple

from lotwise.data.quantities.units import number_in
from lotwise.data.records.column import flag
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import is_blank
from lotwise.system.errors import Fault, InputError
from lotwise.system.notes import warn

from .names import ItemNames
from .repeats import repeat_fault

FOR_EVERY_STAGE = ("unit_value", "current_lot")

OF_PRODUCTS = ("backlog_cost", "demand_sd")
"""Besides the demand, the fields that belong to no stage."""

_TOGETHER = (("rate", "time_per_piece", "base_quantity"), ("unit_value", "price_quantity"), ("scrap", "yield"))
_GROUPS = {key: group for group in (*_TOGETHER, ("holding_cost", "holding_rate")) for key in group}
"""Columns that say one thing between them. A stage takes them all from the routing, or all from the item."""

_DIVISORS = ("base_quantity", "price_quantity")


class Item(NamedTuple):
    place: str
    demand: object
    unit: str | None
    fields: dict[str, Any]
    """What it gives to the stages of its product."""
    of_product: dict[str, Any]
    places: dict[str, str]
    """By field, where one comes from a further table."""


class Items:
    def __init__(self, table: Table) -> None:
        self.table = table
        if "product" not in table.fields:
            raise InputError(f"{table.place}: no column names the items. Name it with {flag('HEADER', 'product')}.")
        if not table.records and not table.faults:
            raise InputError(f"{table.place}: there are no rows under the header. Add one for each item.")
        if "base_quantity" in table.fields and "time_per_piece" not in table.fields:
            warn(f"{table.place}: base_quantity has no effect, because no column holds a run time.")
        table.parse_figures()
        self.by_name: dict[str, Item] = {}
        self.by_number: dict[str, dict[str, list[str]]] = {"bom_no": {}, "routing_no": {}}
        """The items of each bill and each routing, where these have numbers of their own. Items may share one."""
        self._aliases: dict[int, list[tuple[str, str]]] = defaultdict(list)
        self.rows: dict[str, int] = {}
        self._repeats: dict[str, list[int]] = {}
        for number, record in table.records:
            self._add(number, record)
        if self._repeats:
            table.faults.append(repeat_fault(table, list(self._repeats.values()), next(iter(self._repeats))))
        self._alias_columns = list(self._aliases.values())
        self.names = ItemNames(self.by_name, self._alias_columns)

    def merge(self, other: "Items") -> None:
        """Add a further table's fields to the items that it names, and its other items after them."""
        known = self.names.matched(other.by_name)
        if not known:
            text = f"none of its items is in {self.table.place}, so they were added as further items."
            warn(f"{other.table.place}: {text} If they are the same, spell them alike.")
        for name, item in other.by_name.items():
            own = self.by_name.get(known.get(name, name))
            self.by_name[known.get(name, name)] = _merged(own, item, other.table.faults) if own else item
        for field, numbers in other.by_number.items():
            for number, names in numbers.items():
                self.by_number[field].setdefault(number, []).extend(known.get(name, name) for name in names)
        self._alias_columns += [[(text, known.get(name, name)) for text, name in each] for each in other._alias_columns]
        self.names = ItemNames(self.by_name, self._alias_columns)

    def _add(self, number: int, record: dict[str, Any]) -> None:
        aliases = record.pop("alias", {})
        name = record.pop("product", None) or next(iter(aliases.values()), None)
        place = self.table.place_of(number, name)
        if name is None:
            self.table.faults.append(Fault("the row names no item. Add its name, or remove the row.", place=place))
            return
        if self.rows.setdefault(name, number) != number:
            self._repeats.setdefault(name, [self.rows[name]]).append(number)
            return
        record = {key: cell for key, cell in record.items() if not (isinstance(cell, str) and is_blank(cell))}
        for index, alias in aliases.items():
            self._aliases[index].append((alias, name))
        for field in self.by_number.keys() & record.keys():
            self.by_number[field].setdefault(record.pop(field), []).append(name)
        if (breaks := record.get("price_breaks")) and breaks.base_price is not None and not breaks.is_list:
            record.setdefault("unit_value", breaks.base_price)  # so that it serves the earlier stages too
        demand, unit = record.pop("demand", None), record.pop("unit", None)
        of_product = {key: record.pop(key) for key in OF_PRODUCTS if key in record}
        self.by_name[name] = Item(place, demand, unit, record, of_product, {})


def _merged(first: Item, further: Item, faults: list[Fault]) -> Item:
    """Two tables may both give a field, if they agree."""
    own, offered = (
        {key: cell for key, cell in (("demand", item.demand), ("unit", item.unit)) if cell is not None}
        | item.fields
        | item.of_product
        for item in (first, further)
    )
    for key in (key for key in offered if key in own and not is_same(own[key], offered[key])):
        text = f"its {key} differs from that in {first.places.get(key, first.place)}. Correct one, or keep one column."
        faults.append(Fault(text, place=further.place))
    return Item(
        first.place,
        own.get("demand", further.demand),
        first.unit or further.unit,
        further.fields | first.fields,
        further.of_product | first.of_product,
        first.places | dict.fromkeys(offered.keys() - own.keys(), further.place),
    )


def last_of(stages: list[dict[str, Any]]) -> int:
    return max((row for row, stage in enumerate(stages) if not stage.get("successor")), default=len(stages) - 1)


def hand_down(
    item: Item, stages: list[dict[str, Any]], has_setup_rate: bool
) -> tuple[list[tuple[int, str]], list[str]]:
    """Fill in what the routing leaves open. Returns the rows and fields so filled, and the fields in conflict."""
    filled, conflicts, last = [], [], last_of(stages)
    for group in dict.fromkeys(_GROUPS.get(key, (key,)) for key in item.fields if key not in _DIVISORS):
        offered = {key: item.fields[key] for key in group if key in item.fields}
        for row in range(len(stages)) if group[0] in FOR_EVERY_STAGE else [last]:
            stage = stages[row]
            own = {key: stage[key] for key in group if stage.get(key) is not None}
            is_timed = group == ("setup_cost",) and "setup_time" in stage and (has_setup_rate or "setup_rate" in stage)
            if own.keys() <= set(_DIVISORS) and not is_timed:
                for key in own:
                    del stage[key]
                stage |= offered
                filled += [(row, key) for key in offered]
            elif row == last and any(map(number_in, offered.values())) and not _agree(own, offered):
                conflicts.append(next(iter(offered)))
    return filled, conflicts


def _agree(own: dict[str, Any], offered: dict[str, Any]) -> bool:
    return own.keys() == offered.keys() and all(is_same(own[key], offered[key]) for key in own)


def is_same(one: Any, other: Any) -> bool:
    """A bare figure is taken to be in the other's unit."""
    is_one_bare = number_in(one) is one or number_in(other) is other
    return bool(one == other or (is_one_bare and number_in(one) == number_in(other)))
