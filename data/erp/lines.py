"""A row of the bom's table as a line of the problem: at a stage of its parent, and in its component's unit."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from lotwise.data.quantities.units import Quantity, Unit, number_in
from lotwise.data.records.column import flag
from lotwise.data.records.figures import scale
from lotwise.data.rows.cells import folded
from lotwise.data.rows.ordering import Row, operation_number, sort_key
from lotwise.system.errors import KeyPath, listed
from lotwise.system.notes import warn

from .amounts import size_of, unit_named
from .bom import Bom
from .items import last_of

_FIGURES = ("usage", "scrap", "yield", "base_quantity")


@dataclass
class DraftProduct:
    """A product of the draft, with the places of its parts by their paths within it."""

    record: dict[str, Any]
    places: dict[KeyPath, str]
    operations: dict[str, str] = field(default_factory=dict)
    is_routed: bool = True
    unit: str | None = None
    """As the table of items states it."""

    @classmethod
    def bought(cls, name: str, place: str) -> "DraftProduct":
        return cls({"name": name, "stages": [{"name": name}]}, {(): place}, is_routed=False)

    def copied_for(self, name: str) -> "DraftProduct":
        record = self.record | {"name": name, "stages": list(map(dict, self.stages))}
        return DraftProduct(record, dict(self.places), self.operations)

    def count_in_pieces(self, pieces: float) -> None:
        """The routing's run times and sizes are for one unit of an order, which makes this many pieces."""
        factors = {"time_per_piece": 1 / pieces} | dict.fromkeys(("min_lot", "max_lot", "lot_step"), pieces)
        for row, stage in enumerate(self.stages):
            for key, factor in factors.items():
                if ("stages", row, key) not in self.places:  # a field with a place of its own is the item's
                    scale(stage, key, factor)

    @property
    def stages(self) -> list[dict[str, Any]]:
        return self.record["stages"]  # type: ignore[no-any-return]

    @property
    def is_sold(self) -> bool:
        return number_in(self.record.get("demand")) not in (None, 0)

    @cached_property
    def counted_in(self) -> str | None:
        """The unit of its own figures. A header's "per piece" often stands for any unit, so that comes last."""
        cells = [self.record.get("demand"), *self.stages[last_of(self.stages)].values()]
        units = (cell.unit.quantity for cell in cells if isinstance(cell, Quantity))
        unit = next((each for each in units if each not in (None, "pcs")), self.unit)
        if unit is None and isinstance(cells[0], Quantity):
            unit = cells[0].unit.quantity
        return unit and unit_named(unit)

    @cached_property
    def stage_names(self) -> dict[object, str]:
        """By name, and by the sort key of the operation's number."""
        names = [str(stage.get("name")) for stage in self.stages]
        numbered = self.operations or {str(n): name for name in names if (n := operation_number(name)) is not None}
        by_number: dict[object, str] = {sort_key(number): name for number, name in numbered.items()}
        is_clear = self.operations or len(numbered) == sum(operation_number(name) is not None for name in names)
        return (by_number if is_clear else {}) | {name: name for name in names}


class Lines:
    def __init__(self, bom: Bom, products: dict[str, DraftProduct]) -> None:
        self.bom, self.products = bom, products
        self._first_units: dict[str, tuple[str, int]] = {}
        self._unrouted: dict[str, None] = {}
        self._without_usage: dict[int, None] = {}
        self._converted: dict[str, None] = {}
        for name in bom.outputs.keys() & products.keys():
            products[name].count_in_pieces(bom.outputs[name])

    def line_of(self, row: Row, parent: str) -> dict[str, Any]:
        record = row.record
        line = {"parent": parent, "component": record["component"], "usage": 1}
        line |= {key: record[key] for key in _FIGURES if key in record}
        if "usage" not in record:
            self._without_usage[row.number] = None
        line["usage"] = self._usage(row, line["usage"])
        if isinstance(line.get("base_quantity"), Quantity):  # it counts the parent, not the component
            line["base_quantity"] = _uncounted(line["base_quantity"])
        if stage := self._stage(record.get("stage", ""), parent):
            line["stage"] = stage
        return line

    def _stage(self, written: str, parent: str) -> str | None:
        """One that is unknown stays as written, for the problem's checks to name."""
        product = self.products[parent]
        if not written or written in product.stage_names:
            return written
        if operation_number(written) == 0 and sort_key(written) not in product.stage_names:
            return None
        if not product.is_routed:
            self._unrouted[parent] = None
            return None
        if len(alike := {name for name in product.stage_names.values() if folded(name) == folded(written)}) == 1:
            return alike.pop()
        return written if operation_number(written) is None else product.stage_names.get(sort_key(written), written)

    def _usage(self, row: Row, usage: object) -> object:
        beside = usage.unit.quantity if isinstance(usage, Quantity) else None
        in_column = row.record.get("unit")
        written = in_column if in_column and beside in (None, "pcs") else beside
        if not written:
            return usage
        component, unit = row.record["component"], unit_named(written)
        usage = _uncounted(usage)
        wanted = self.products[component].counted_in
        if wanted is None:
            first, number = self._first_units.setdefault(component, (unit, row.number))
            if first != unit:
                text = f"{component} is counted in {unit} here, but in {first} in row {number}."
                self.bom.fault(row, f"{text} Use one unit, or give the items a column unit.")
            return usage
        size, figure = size_of(unit, wanted), number_in(usage)
        if size is None:
            title = self.bom.table.title_of("unit") if in_column else None
            otherwise = f", or {flag(title, '')} if the two are the same" if title else ""
            text = f"the usage is in {unit}, but {component} is counted in {wanted}."
            self.bom.fault(row, f"{text} Give it in {wanted}{otherwise}.")
        elif size != 1 and isinstance(figure, int | float):
            self._converted[f"{component} ({unit} to {wanted})"] = None
            figure = float(f"{figure * size:.15g}")
            return usage._replace(value=figure) if isinstance(usage, Quantity) else figure
        return usage

    def tell(self) -> None:
        place = self.bom.table.place
        if self._without_usage and "usage" in self.bom.table.fields:
            warn(f"{place}: row {listed(self._without_usage)} has no usage, so 1 was taken.")
        if self._unrouted:
            warn(f"{place}: the operations of {listed(self._unrouted)} are not used, because there is no routing.")
        if self._converted:
            warn(f"{place}: usages were converted to the item's own unit: {listed(self._converted)}.")


def _uncounted(cell: object) -> object:
    if not isinstance(cell, Quantity):
        return cell
    unit = cell.unit._replace(quantity=None)
    return cell.value if unit == Unit() else Quantity(cell.value, unit)
