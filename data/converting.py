"""From a draft as it was written to one that holds only the problem's own fields, as plain numbers in one unit."""

from collections.abc import Iterator
from typing import NamedTuple

from lotwise.data.quantities import conversion
from lotwise.data.quantities.fields import FIELDS, KINDS, PER_QUANTITY_IN_BOM, fold_columns
from lotwise.data.quantities.price_breaks import Breaks, close_breaks
from lotwise.system import time_units
from lotwise.system.errors import Fault, KeyPath, listed
from lotwise.system.notes import ask, warn
from lotwise.system.problem.stand_ins import STAND_INS

from .drafts import Draft
from .reading import Reading


class Converted(NamedTuple):
    draft: Draft
    faults: list[Fault]
    unreadable: set[KeyPath]
    """The figures that have a fault already, and that the problem's own checks must not report again."""


def converted(draft: Draft, reading: Reading) -> Converted:
    stated_unit = reading.settings.get("time_unit")
    time_unit = None if stated_unit is None else time_units.time_unit_named(stated_unit)
    faults = conversion.resolve(draft.document, reading.decimal, draft.usual_mark, time_unit, reading.unit_choices)
    for product in draft.products(components=True).values():
        if product.get("demand") == 0 and product["demand"] is not False:
            del product["demand"]
    unreadable = {fault.path for fault in faults}
    faults += [fault for fault in _table_faults(draft, reading) if fault.path not in unreadable]
    faults += _break_faults(draft, unreadable)
    if ("cycle_step",) in unreadable:  # or whole cycles would be refused for lack of a step
        unreadable.add(("cycles",))
    if faults and "time_unit" not in draft.document:  # it is written only once every figure is converted
        unreadable.add(("period",))
    return Converted(draft, faults, unreadable)


def _table_faults(draft: Draft, reading: Reading) -> Iterator[Fault]:
    """Fold the columns that only tables have into the stages, and see that no limit names a renamed stage."""
    columns = draft.columns or set()
    if "base_quantity" in columns and "time_per_piece" not in columns:
        text = "base_quantity has no effect, because no column holds a run time."
        if "usage" in columns:
            text += " If the usages are for that many parents, divide them, or give this table as --bom."
            leave_out = reading.column_choices("base_quantity", "")
            ask("unused-base-quantity", text, draft.source, leave_out)
        else:
            warn(f"{draft.source}: {text}")
    has_columns_to_fold = columns & (KINDS.keys() - FIELDS.keys())
    for p, product in enumerate(draft.document["products"] if has_columns_to_fold else ()):
        for s, stage in enumerate(product["stages"]):
            yield from (Fault(text, ("products", p, "stages", s, key)) for key, text in fold_columns(stage))
    for product in draft.document["products"] if "service_level" in columns else ():
        for stage in product["stages"]:
            if isinstance(level := stage.get("service_level"), int | float) and 50 <= level < 100:
                stage["service_level"] = level / 100  # it can only be a percentage
    for n, line in enumerate(draft.document.get("bom", ()) if draft.is_joined else ()):
        yield from (Fault(text, ("bom", n, key)) for key, text in fold_columns(line, PER_QUANTITY_IN_BOM))
    for number, limit in enumerate(draft.document.get("limits", ()) if draft.renamed else ()):
        if isinstance(limit, dict) and str(limit.get("stage")) in draft.renamed:
            text = f"a product has {limit['stage']} more than once, under other names. Filter by resource instead."
            yield Fault(text, ("limits", number, "stage"))


def _break_faults(draft: Draft, unreadable: set[KeyPath]) -> list[Fault]:
    """Give the stages their price breaks as pairs. Those that cannot be read join the `unreadable`."""
    faults, conflicts, defaults = [], [], draft.document.get("defaults")
    has_default_value = isinstance(defaults, dict) and defaults.get("unit_value") is not None
    broken = {path[:-1] for path in unreadable}
    for p, product in conversion.dicts_in(draft.document, "products"):
        for s, stage in conversion.dicts_in(product, "stages"):
            if not isinstance(stage.get("price_breaks"), Breaks):
                continue
            path = ("products", p, "stages", s, "price_breaks")
            try:
                if conflict := close_breaks(stage, has_default_value):
                    conflicts.append(f"{stage.get('name')} ({conflict})")
            except ValueError as error:
                if path not in broken:
                    faults.append(Fault(str(error), path))
                broken.add(path)
            if path in broken:  # they may hold the base price, which is then not also missing
                unreadable.add(path)
                stage.setdefault("unit_value", STAND_INS["unit_value"])
            if draft.columns is not None and "unit_value" in stage:
                draft.columns.add("unit_value")
    if conflicts:
        warn(f"{listed(conflicts)}: unit_value is used as the base price, but the first price break gives another.")
    return faults
