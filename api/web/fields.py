"""The settings as fields of a form, each with its unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

from lotwise.data.demand.dating import DATE_ORDERS
from lotwise.data.demand.joining import RETURNS
from lotwise.data.quantities.numerals import both_readings, parse_number
from lotwise.data.quantities.units import Quantity
from lotwise.data.rows.cells import bare_figure
from lotwise.system.errors import InputError
from lotwise.system.problem.parts import Cycles, Start
from lotwise.system.problem.ratios import NAMED
from lotwise.system.problem.special_cases import SYSTEMS
from lotwise.system.time_units import TimeUnit


@dataclass(frozen=True)
class Field:
    key: str
    """The keyword of `read`, or of the command."""
    label: str
    units: Mapping[str, str] = field(default_factory=dict)
    """From the ending that a bare figure gets to its words. With several, the user picks one."""
    choices: Sequence[str] = ()
    kind: Literal["text", "number", "whole", "date", "choice"] = "text"
    """A text may have `choices` as suggestions."""
    hint: str = ""

    def joined(self, text: str, ending: str = "") -> str:
        """The setting as the command line takes it. A figure that was typed with a unit keeps its own."""
        ending = next(iter(self.units)) if len(self.units) == 1 else ending
        if not _is_bare(text) or ending not in self.units or (ending == "%" and _may_be_share(text)):
            return text
        return text.replace(",", ".") if self.kind == "number" and not both_readings(text) else text + ending

    def parted(self, setting: str) -> tuple[str, str]:
        """What `joined` was given."""
        for ending in self.units:
            figure = setting.removesuffix(ending).strip()
            if setting.endswith(ending) and _is_bare(figure) and self.joined(figure, ending).endswith(ending):
                return figure, ending
        return setting, next(iter(self.units), "")

    def value(self, setting: str) -> object:
        """As the library takes it. Unlike a file, one typed figure cannot show which decimal mark is meant."""
        if self.units and (readings := both_readings(setting)):
            whole, decimals = readings
            other = decimals.rstrip("0").rstrip(".") if decimals.endswith("0") else f"{decimals}0"
            raise InputError(f"{self.label}: '{setting}' can be read in two ways. Type {whole} or {other}.")
        if "%" in self.units and _is_bare(setting):
            raise InputError(f"{self.label} is in percent. Type 20 for a fifth, or {setting}% if that is meant.")
        if self.kind not in ("number", "whole"):
            return setting
        try:
            return int(setting) if self.kind == "whole" else float(setting)
        except ValueError:
            number = "a whole number" if self.kind == "whole" else "a number"
            raise InputError(f"{self.label} is '{setting}', but must be {number}.") from None


def _is_bare(text: str) -> bool:
    """Whether it is a figure with neither a time nor a percent sign. It may name pieces or a currency."""
    try:
        figure = parse_number(text, ".")
    except ValueError:
        return False
    return not (isinstance(figure, Quantity) and (figure.unit.time or figure.unit.per or figure.unit.percent))


def _may_be_share(text: str) -> bool:
    return 0 < (bare_figure(text) or 0) < 1


def _choice(key: str, label: str, choices: Sequence[str], hint: str = "") -> Field:
    return Field(key, label, choices=choices, kind="choice", hint=hint)


_PER_TIME = {f"/{unit}": f"per {unit}" for unit in ("year", "month", "week", "day")} | {"": "per time unit"}
_TIMES = {f" {unit}s": f"{unit}s" for unit in ("week", "day", "hour", "month")} | {"": "time units"}
_PIECES = {"": "pieces"}

GROUPS = {
    "Demand and costs": [
        Field("demand", "Demand", _PER_TIME, hint="Of a lone product, or of all with none."),
        Field("holding_rate", "Holding rate", {"%": "% of the value a year"}),
        Field("setup_cost", "Setup cost", {"": "per setup or order"}),
        Field("setup_rate", "Setup rate", {"/h": "per hour of setup"}),
        Field("unit_value", "Unit value", {"": "per piece"}),
        Field("service_level", "Service level", {"%": "% of cycles"}, hint="It sizes the safety stock."),
    ],
    "Calendar": [
        Field("hours_per_day", "Working hours", {"": "hours a day"}, kind="number"),
        Field("days_per_week", "Working week", {"": "days a week"}, kind="number"),
        Field("days_per_year", "Working year", {"": "days a year"}, kind="number"),
        _choice("time_unit", "Time unit", get_args(TimeUnit), "Of results, and of bare figures."),
    ],
    "Lots and cycles": [
        Field("lot_step", "Lot step", _PIECES, hint="Lots are multiples of this, before scrap."),
        Field("min_lot", "Smallest lot", _PIECES),
        Field("max_lot", "Largest lot", _PIECES),
        Field("cycle_step", "Cycle step", _TIMES, hint="Cycles are multiples of this."),
        _choice("cycles", "Multiples of the step", get_args(Cycles)),
        Field("max_cycle", "Longest cycle", _TIMES),
        Field("ratio", "Ratio of cycles", choices=list(NAMED), hint="A rule, or a list such as 1/3,1,2."),
        _choice("start", "Start rule", get_args(Start), "When the next stage may begin."),
        _choice("system", "Rules by name", list(SYSTEMS), "In place of the ratio and the start rule."),
        Field("split", "Split stage", hint="For the rules of streck: lots shrink after it."),
    ],
    "Periods and dates": [
        Field("period", "Period", choices=("day", "week", "2 weeks", "month", "quarter")),
        Field("periods", "Horizon", {"": "periods"}, kind="whole", hint="Of a plan by period."),
        Field("start_date", "First day", kind="date"),
        Field("end_date", "Last day", kind="date"),
        _choice("date_order", "Order in dates", DATE_ORDERS),
        _choice("returns", "Quantities below zero", RETURNS),
    ],
    "Files and search": [
        _choice("decimal", "Decimal mark", ("point", "comma")),
        Field("encoding", "Encoding", choices=("utf-8", "cp1252", "cp1250", "cp1251", "cp932", "gb18030")),
        Field("time_limit", "Time limit", {"": "seconds"}, kind="number", hint="Default: 30; none for standing lots."),
    ],
}
FIELDS = {each.key: each for group in GROUPS.values() for each in group}

_SHARE = {"%": "% of the time"}
LIMITS = {
    "stock_value": Field("stock_value", "Value of the average stock", {"": "in money"}),
    "stock": Field("stock", "Average stock", _PIECES),
    "space": Field("space", "Space of the peak stock", {"": "as unit_space"}),
    **{f"setups a {unit}": Field("setups", "Setups", {f"/{unit}": f"a {unit}"}) for unit in ("week", "year")},
    "setup_time": Field("setup_time", "Time in setups", _SHARE),
    "load": Field("load", "Load", _SHARE),
    "lead_time": Field("lead_time", "Lead time", {" days": "days"}),
}
"""The limits that can be added. Here a field's key is the measure."""

LIMIT_SIDES = {"max": "at most", "min": "at least"}
LIMIT_SCOPES = {"product": "Product", "stage": "Stage", "resource": "Work centre"}
