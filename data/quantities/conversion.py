"""Turn the figures of a document into plain numbers in one time unit. No unit is ever dropped."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, NamedTuple

from lotwise.system import time_units
from lotwise.system.errors import Fault, InputError, KeyPath, listed
from lotwise.system.notes import Choice, ask, warn
from lotwise.system.problem.period import DAYS, MONTHS, Period, parse_period
from lotwise.system.problem.ratios import keyword
from lotwise.system.problem.stand_ins import STAND_INS

from .fields import BREAK_PARTS, KINDS, Kind
from .numerals import decimal_marks, parse_number
from .price_breaks import open_breaks
from .units import Quantity, Unit, combined, number_in

_MEASURES = {
    "setups": Kind(-1),
    "setup-time": Kind(share=True),
    "load": Kind(share=True),
    "stock-value": Kind(money=True),
    "space": Kind(space=True),
    "lead-time": Kind(1),
}
_COUNTED = ("demand", "rate", "time_per_piece", "usage", "unit_value", "holding_cost", "backlog_cost", "break_price")
"""Figures that may be given for so many pieces or hours, as in `min/100 pcs`."""

_IN_A_BREAK = BREAK_PARTS | {"price_quantity": Kind()}

_NO_UNIT = Unit()

_WANTED = {
    1: "a time, such as min",
    -1: "a figure per time, such as per day",
    -0.5: "the time that it is over, such as per week",
    0: "no time unit",
}
_MISPLACED = {
    "rate": " For a time per piece, use the column time_per_piece; for a cost per hour, setup_rate.",
    "holding_cost": " For a share of the value, use holding_rate with unit_value.",
}

UnitChoices = Callable[..., list[Choice]]
"""From a field and some units to the choices that read the field in each."""


class _Figure(NamedTuple):
    holder: dict[str, Any]
    key: str
    kind: Kind
    path: KeyPath
    scope: KeyPath
    """Figures of one scope count the same goods."""


def dicts_in(holder: Any, key: str) -> Iterator[tuple[int, dict[str, Any]]]:
    items = holder.get(key)
    return ((n, item) for n, item in enumerate(items if isinstance(items, list) else ()) if isinstance(item, dict))


def _figures(document: dict[str, Any]) -> Iterator[_Figure]:
    def of(holder: dict[str, Any], path: KeyPath, scope: KeyPath) -> list[_Figure]:
        return [_Figure(holder, k, KINDS[k], path, scope) for k, v in holder.items() if k in KINDS and v is not None]

    if is_time(document.get("cycle_step")):
        yield _Figure(document, "cycle_step", Kind(1), (), ())
    for p, product in dicts_in(document, "products"):
        yield from of(product, ("products", p), (p,))
        own_units = any("usage" in stage for _, stage in dicts_in(product, "stages"))
        for s, stage in dicts_in(product, "stages"):
            path, scope = ("products", p, "stages", s), (p, s) if own_units else (p,)
            yield from of(stage, path, scope)
            for pair in open_breaks(stage) if "price_breaks" in stage else ():
                yield from (_Figure(pair, key, _IN_A_BREAK[key], (*path, "price_breaks"), scope) for key in pair)
    numbers = {str(product.get("name")): p for p, product in dicts_in(document, "products")}
    for n, line in dicts_in(document, "bom"):
        yield from of(line, ("bom", n), (numbers.get(str(line.get("component")), -1 - n),))
    if isinstance(document.get("defaults"), dict):
        yield from of(document["defaults"], ("defaults",), ())
    for n, resource in dicts_in(document, "resources"):
        yield from of(resource, ("resources", n), ())
    for n, limit in dicts_in(document, "limits"):
        kind = _MEASURES.get(keyword(str(limit.get("measure"))), Kind())
        yield from (_Figure(limit, k, kind, ("limits", n), ()) for k in ("min", "max") if limit.get(k) is not None)


def is_time(cycle_step: object) -> bool:
    """Whether it is a figure, and not `best` or another word."""
    if isinstance(cycle_step, str):
        return any(map(str.isdigit, cycle_step))
    return isinstance(cycle_step, int | float | Quantity | ValueError)


def resolve(
    document: dict[str, Any], decimal: str | None, usual: str | None, time_unit: str | None, unit_choices: UnitChoices
) -> list[Fault]:
    """Change the document in place. A figure that cannot be read becomes NaN, and a fault."""
    if unit := time_units.SPELLINGS.get(str(document.get("cycle_step")).strip().lower()):
        document["cycle_step"] = Quantity(1, Unit(time=unit))
    figures, faults = list(_figures(document)), []
    _parse([(figure.holder, figure.key) for figure in figures], decimal, usual)
    for figure in figures:
        if isinstance(error := number_in(figure.holder[figure.key]), ValueError):
            faults.append(Fault(f"{figure.key} {error}", (*figure.path, figure.key)))
            figure.holder[figure.key] = math.nan
    return faults + _Converter(document, figures, time_unit).run(unit_choices)


def parse_records(
    records: Iterable[dict[str, Any]], decimal: str | None, usual: str | None, helpers: Collection[str] = ()
) -> None:
    """Read the figures of one file by its own decimal mark, before they are joined with another file's."""
    records = list(records)
    pairs = [pair for record in records if "price_breaks" in record for pair in open_breaks(record)]
    cells = [(record, key) for record in records for key in record if key in KINDS or key in helpers]
    _parse(cells + [(pair, key) for pair in pairs for key in pair], decimal, usual)


def _parse(cells: list[tuple[dict[str, Any], str]], decimal: str | None, usual: str | None) -> None:
    """A text that cannot be read leaves its ValueError in the cell."""
    raw = [holder[key] for holder, key in cells]
    raw = [_flattened(each) if isinstance(each, Quantity) else each for each in raw]
    contents = [each.value if isinstance(each, Quantity) else each for each in raw]
    texts = {each for each in contents if isinstance(each, str)}
    marks = {decimal} if decimal else decimal_marks(texts)
    mark, usual = next(iter(marks)) if len(marks) == 1 else None, None if marks else usual
    readings: dict[str, float | Quantity | ValueError] = {}
    for text in texts:
        try:
            readings[text] = parse_number(text, mark, decimal is not None, usual)
        except ValueError as error:
            readings[text] = error.with_traceback(None)  # or each would keep its frames alive
    for (holder, key), cell, content in zip(cells, raw, contents, strict=True):
        value = readings[content] if isinstance(content, str) else content
        holder[key] = _flattened(Quantity(value, cell.unit)) if isinstance(cell, Quantity) else value


def _flattened(cell: Quantity) -> Quantity:
    """A cell with a unit of its own, in a column with a unit."""
    if isinstance(cell.value, Quantity):
        return _flattened(Quantity(cell.value.value, combined(cell.unit, cell.value.unit)))
    return cell


class _Converter:
    def __init__(self, document: dict[str, Any], figures: list[_Figure], time_unit: str | None) -> None:
        self.document, self.figures = document, figures
        calendar = document.get("calendar")
        items = calendar.items() if isinstance(calendar, dict) else ()
        self.calendar = {key: value for key, value in items if isinstance(value, int | float) and value > 0}
        demands = (figure.holder["demand"] for figure in figures if figure.key == "demand")
        of_demand = next(filter(None, (d.unit.per or d.unit.time for d in demands if isinstance(d, Quantity))), None)
        self.declared = time_units.SPELLINGS.get(str(document.get("time_unit")).lower()) or time_unit
        self.bare = self.declared or of_demand or _unit_of_period(document)
        self.target = time_unit or self.bare
        self.names: dict[str, dict[KeyPath, str]] = {"currency": {}, "quantity": {}, "space": {}}
        if isinstance(document.get("currency"), str):
            self.names["currency"][()] = document["currency"]
        self.factors: dict[tuple[str, Kind, Unit], float] = {}

    def run(self, unit_choices: UnitChoices) -> list[Fault]:
        faults: dict[Fault, Fault] = {}
        unlabelled: dict[str, None] = {}
        if self.target is None and not self._has_lists():
            self._drop_timed_lead_times()
        for figure in self.figures:
            cell = figure.holder[figure.key]
            value, unit = cell if isinstance(cell, Quantity) else (cell, _NO_UNIT)
            if figure.kind.time and not (unit.time or unit.per) and value:
                unlabelled[figure.key] = None
            if unit is _NO_UNIT and self.bare == self.target:
                continue
            try:
                if (figure.key, figure.kind, unit) not in self.factors:
                    self.factors[figure.key, figure.kind, unit] = self._factor(figure.key, figure.kind, unit)
                self._note_names(figure, unit)
                factor = self.factors[figure.key, figure.kind, unit]
                if isinstance(value, int | float) and not isinstance(value, bool) and factor != 1:
                    value = float(f"{value * factor:.15g}")  # 120000 per 250 days is 480, not 480.00000000000006
                figure.holder[figure.key] = value
                if figure.key == "cycle_step" and (unit.time or self.bare) != self.target:
                    self.document.setdefault("cycle_unit", unit.time or self.bare)
            except InputError as error:  # a whole column usually fails alike, so say it once
                (cause,) = error.faults
                faults.setdefault(cause, cause._replace(text=f"{figure.key}: {error}", path=(*figure.path, figure.key)))
                figure.holder[figure.key] = STAND_INS.get(figure.key)
        if self.bare and self.target and self.bare != self.target:
            self._keep_period(self.bare, self.target)
        if not faults:
            self._finish(list(unlabelled), unit_choices)
        return list(faults.values())

    def _has_lists(self) -> bool:
        products = [product for _, product in dicts_in(self.document, "products")]
        parts = [*products, *(stage for product in products for _, stage in dicts_in(product, "stages"))]
        return any(part.get("demand_by_period") or part.get("receipts") for part in parts)

    def _drop_timed_lead_times(self) -> None:
        """Standing lots do not need them, so they are no reason to refuse a problem that has no time unit."""
        timed = [
            each for each in self.figures if each.key == "lead_time" and isinstance(each.holder[each.key], Quantity)
        ]
        for figure in timed:
            figure.holder["lead_time"] = None
        if timed:
            warn("lead_time is not used, because it has a time unit and demand has none. Give --time-unit.")

    def _keep_period(self, unit: str, target: str) -> None:
        """A period that counts time units keeps its length in another. Weeks and months are those of the calendar."""
        size = self.document.get("period") or (1 if self._has_lists() else None)
        if isinstance(size, int | float) and size > 0:
            is_working_time = unit != "week" and unit not in MONTHS and self.calendar
            length = size * time_units.length(unit, target, self.calendar) if is_working_time else None
            self.document["period"] = length or str(Period(size, unit))

    def _length(self, key: str, unit: str, target: str) -> float:
        """A lead time or a deviation changes no lot, so without a working calendar it is taken as calendar time."""
        try:
            return time_units.length(unit, target, self.calendar)
        except InputError:
            if key not in ("lead_time", "demand_sd") or unit not in DAYS:
                raise
            return Period(1, unit).length(target, self.calendar)

    def _factor(self, key: str, kind: Kind, unit: Unit) -> float:
        """What turns a figure in this unit into one in the problem's."""
        _check_words(key, unit)
        if _names_a_period(key, kind, unit):
            unit = unit._replace(time=None, per=unit.time)
        is_share_of_time = key in ("min", "max", "hours", "max_overtime") and kind == Kind(share=True)
        if is_share_of_time and unit.time and unit.per:  # such as a load of 10 h/week
            return time_units.length(unit.time, unit.per, self.calendar)
        if not _fits(key, kind, unit):
            raise InputError(f"its unit does not fit; it takes {_WANTED[kind.time]}.{_MISPLACED.get(key, '')}")
        stated = unit.time or unit.per
        if stated and self.target is None:
            text = (
                "it has a time unit, but demand has none. Name the unit of the bare figures with --time-unit, "
                "or write it in their headers, as in 'demand (per day)'."
            )
            raise InputError(Fault(text, code="demand-without-unit"))
        factor = (0.01 if unit.percent else 1.0) / (unit.per_count or 1)
        if key == "holding_rate":
            return factor / time_units.length(stated or "year", "year", self.calendar)
        if kind.time and self.target and self.bare:
            return factor * float(self._length(key, stated or self.bare, self.target) ** kind.time)
        return factor

    def _note_names(self, figure: _Figure, unit: Unit) -> None:
        named: list[tuple[str, KeyPath, str | None]] = [("currency", (), unit.currency)]
        if figure.kind.space:
            named.append(("space", (), None if unit.quantity == "pcs" else unit.quantity))
        elif figure.key not in ("usage", "setup_rate") or figure.path[0] == "bom":
            # `per unit` in a cost says nothing of what the unit is.
            vague = unit.quantity == "pcs" and figure.kind.money
            named.append(("quantity", figure.scope, None if vague else unit.quantity))
        for group, scope, name in named:
            if not name:
                continue
            known = self.names[group]
            if not scope and known and name not in known.values():  # a default must match the unit of some product
                known.setdefault((), next(iter(known.values())))
            if known.setdefault(scope, name) != name and {known[scope], name} != {"$", "USD"}:
                raise InputError(f"it is in {name}, but other figures are in {known[scope]}. Use one unit for both.")

    def _finish(self, unlabelled: list[str], unit_choices: UnitChoices) -> None:
        document = self.document
        if self.target and (self.target != self.declared or "time_unit" not in document):
            document["time_unit"] = self.target
        counted = {scope[0] for scope in self.names["quantity"] if scope}
        if document.get("bom") and any(p not in counted for p, _ in dicts_in(document, "products")):
            self.names["quantity"].clear()  # a component's kilograms say nothing of the other items
        for key, group in (("currency", "currency"), ("quantity_unit", "quantity")):
            if len(set(self.names[group].values())) == 1:
                document.setdefault(key, next(iter(self.names[group].values())))
        if "holding_rate" in unlabelled:
            unlabelled.remove("holding_rate")
            if self.target is None:
                warn("holding_rate is yearly, so all figures were taken to be in years. If not, give --time-unit.")
        if "setup_rate" in unlabelled and self.bare not in (None, "hour"):
            unlabelled.remove("setup_rate")
            choices = unit_choices("setup_rate", f"per {self.bare}", "per hour")
            if choices or "format" not in document:  # a saved problem has every figure in its own time unit
                ask(
                    "setup-rate-unit",
                    f"setup_rate has no unit, so it was taken per {self.bare}. If it is per hour, write it like 60/h, "
                    'or give --column "HEADER=setup_rate (per hour)".',
                    choices=choices,
                )
        if unlabelled and self.target and not self.declared:
            warn(f"{listed(unlabelled)}: no time unit is given, so that of demand, the {self.target}, was used.")
        if self.calendar and self.target is None:
            warn("the calendar has no effect, because no figure has a time unit.")


def _unit_of_period(document: dict[str, Any]) -> str | None:
    """Dated demand is per its period."""
    try:
        return parse_period(str(document.get("period"))).unit
    except ValueError:  # it is a number, or the problem's own checks refuse it
        return None


def _check_words(key: str, unit: Unit) -> None:
    if unit.unknown:
        raise InputError(
            f"its cell or the unit beside it shows the unknown unit '{unit.unknown}'. Use one such as min, or none."
        )
    if unit.per_count and key not in _COUNTED:
        raise InputError(f"its unit does not fit; it is not per {unit.per_count:g} of anything.")


def _names_a_period(key: str, kind: Kind, unit: Unit) -> bool:
    """`demand (year)` means per year. But `rate (min/piece)` is a run time in the wrong column."""
    is_run_time = key == "rate" and unit.quantity
    return bool(kind.time < 0 and unit.time and not unit.per and not is_run_time)


def _fits(key: str, kind: Kind, unit: Unit) -> bool:
    """Whether the field allows each part that the unit has."""
    parts = (
        (unit.time, kind.time == 1),
        (unit.per, kind.time < 0),
        (unit.quantity, key not in ("cycle_step", "max_cycle", "shelf_life")),
        (unit.percent, kind.share),
        (unit.currency, kind.money),
    )
    return all(is_allowed for part, is_allowed in parts if part)
