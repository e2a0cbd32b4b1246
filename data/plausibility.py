"""What a sound problem may still get wrong: figures that cannot be meant, and settings that have no effect."""

from collections.abc import Iterable

from lotwise.data.records.column import column_choices, flag
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import bare_figure, folded
from lotwise.data.tables.catalogue import ITEM_TABLES
from lotwise.system import time_units
from lotwise.system.errors import listed
from lotwise.system.notes import ask, warn
from lotwise.system.numbers import rounded
from lotwise.system.problem.mean_demand import MeanDemandWarning, mean_demand_notices
from lotwise.system.problem.parts import Defaults, Stage
from lotwise.system.problem.problem import Problem
from lotwise.system.problem.routing import REPLACES

from .reading import Reading

_YEARLY_RATES = (0.01, 2.0)
"""Holding usually costs 10% to 40% of the value a year. A share taken for a percentage, or the reverse, is outside."""

_LONGEST_SETUP_YEARS = 1 / 12
_MOST_SCRAP = 0.5
_MOST_SHARE = 4.5
"""A machine that runs round the clock works 4.2 times the hours of one shift on five days."""
_DEFAULT = "the default"

_LONGEST_YEARS = {"cycle_step": 1, "max_cycle": 5}
"""A longer time is likely a number of days or weeks that was taken for the problem's own unit."""


def review(problem: Problem, reading: Reading, is_new: bool) -> None:
    """A problem that is read again is reviewed only for what its new settings can change."""
    given = reading.settings.keys()
    if is_new:
        _warn_of_look_alikes(problem)
        _warn_of_days_off(problem)
    if is_new or given & {"holding_rate", "setup_rate", *(spec.name for spec in ITEM_TABLES)}:
        _warn_of_unused_rates(problem)
        _question_figures(problem, reading)
    if is_new or given & {"cycle_step", "max_cycle"}:
        _question_cycles(problem, reading)
    for key, own in overruled(problem, given).items():
        warn(f"the setting {key} has no effect, because every stage has its own {' or '.join(own)}.")
    if is_new or given & {"demand", "demand_table"}:
        for notice in mean_demand_notices(problem):
            warn(notice, MeanDemandWarning)
    if is_new and not any("name" in table.fields for table in reading.tables):
        _question_resources(problem)


def _question_resources(problem: Problem) -> None:
    """Those of a document. A table's are asked about by their columns."""
    for field, meant in (("hours", "16 h/day"), ("efficiency", "85%")):
        shares = {each.name: getattr(each, field) or 0 for each in problem.resources or ()}
        if odd := {name: share for name, share in shares.items() if share > _MOST_SHARE}:
            text = (
                f"{field} is {rounded(100 * next(iter(odd.values())))}% ({listed(odd, 3)}), which is hard to believe."
            )
            ask(f"odd-{field}", f"{text} A bare figure is a share. Write its unit, as in '{meant}'.")


def _stages(problem: Problem) -> list[Stage]:
    return [stage for product in problem.products for stage in product.stages]


def _has(problem: Problem, field: str) -> bool:
    return any(getattr(each, field) is not None for each in (problem.defaults, *_stages(problem)))


def _question_figures(problem: Problem, reading: Reading) -> None:
    stages = _stages(problem)

    def figures(field: str) -> dict[str, float]:
        named = [(_DEFAULT, getattr(problem.defaults, field)), *((s.name, getattr(s, field)) for s in stages)]
        return {name: figure for name, figure in named if figure}

    low, high = _YEARLY_RATES
    if odd := {name: rate for name, rate in figures("holding_rate").items() if not low <= rate <= high}:
        unit = "%" if max(odd.values()) > high else "share"
        choices_for = reading.unit_choices if _DEFAULT in odd else reading.column_unit_choices
        ask(
            "odd-holding-rate",
            f"holding_rate is {rounded(100 * next(iter(odd.values())))}% a year ({listed(odd, 3)}), which is hard to "
            'believe. Write 20% as 0.2 or as 20%, or give the unit, as in --column "HEADER=holding_rate (%)".',
            choices=choices_for("holding_rate", unit),
        )
    if odd := {name: scrap for name, scrap in figures("scrap").items() if scrap >= _MOST_SCRAP}:
        ask(
            "odd-scrap",
            f"scrap is {rounded(100 * next(iter(odd.values())))}% ({listed(odd, 3)}). If the column holds percentages, "
            'give --column "HEADER=scrap (%)"; if it holds the good share, --column "HEADER=yield".',
            choices=reading.column_unit_choices("scrap", "%") + reading.column_choices("scrap", "yield"),
        )
    if problem.bom:
        _question_network(problem, reading)
    if problem.time_unit is None:
        return
    years = time_units.rough_years(problem.time_unit)
    if odd := {name: time for name, time in figures("setup_time").items() if time * years > _LONGEST_SETUP_YEARS}:
        ask(
            "long-setup-time",
            f"setup_time is {rounded(next(iter(odd.values())))} {problem.time_unit}s ({listed(odd, 3)}). If it is in "
            'another unit, say so in its header, or as in --column "HEADER=setup_time (min)".',
            choices=reading.unit_choices("setup_time", "min", "h"),
        )
    valued = (stage for stage in stages if stage.holding_cost and stage.unit_value)
    rates = ((stage.name, (stage.holding_cost or 0) / (stage.unit_value or 1) / years) for stage in valued)
    if odd := {name: rate for name, rate in rates if not low / 2 <= rate <= high * 2}:
        ask(
            "odd-holding-cost",
            f"holding_cost is about {rounded(100 * next(iter(odd.values())), 2)}% of unit_value a year "
            f"({listed(odd, 3)}), which is hard to believe. Check its time unit. If the column holds a share of the "
            'value, give --column "HEADER=holding_rate".',
            choices=reading.column_choices("holding_cost", "holding_rate"),
        )


def _question_network(problem: Problem, reading: Reading) -> None:
    lines = (line for line in problem.bom or () if (line.scrap or 0) >= _MOST_SCRAP)
    if odd := {f"{line.component} in {line.parent}": line.scrap or 0 for line in lines}:
        ask(
            "odd-bom-scrap",
            f"scrap in the bom is {rounded(100 * next(iter(odd.values())))}% ({listed(odd, 3)}). If the column holds "
            'percentages, give --column "HEADER=scrap (%)".',
            choices=reading.column_unit_choices("scrap", "%", in_bom=True),
        )
    worthless = [
        product.name
        for product in problem.products
        if any(stage.unit_value == 0 and stage.holding_cost is None for stage in product.stages)
    ]
    if worthless and problem.defaults.holding_cost is None:
        ask(
            "zero-value",
            f"the value of {listed(worthless)} is 0, so that stock is held for nothing. If the value is only missing, "
            "add it, or give --unit-value for the items that have none. If 0 is meant, give a holding_cost of 0.",
        )


def _question_cycles(problem: Problem, reading: Reading) -> None:
    unit = problem.time_unit
    caps = (each.max_cycle for each in (problem.defaults, *_stages(problem)))
    times = {"cycle_step": problem.cycle_step, "max_cycle": max(filter(None, caps), default=None)}
    for field, time in times.items():
        if unit and isinstance(time, float) and time * time_units.rough_years(unit) > _LONGEST_YEARS[field]:
            text = (
                f"{field} is {rounded(time)} {unit}s. If it is in another unit, write that beside it, as in '5 days'."
            )
            shorter = (each for each in ("day", "week") if time * time_units.rough_years(each) <= _LONGEST_YEARS[field])
            ask("long-cycle", text, choices=reading.unit_choices(field, *(f"{each}s" for each in shorter)))


def bare_shelf_lives(tables: list[Table]) -> list[tuple[Table, str]]:
    """The columns of shelf lives or lead times with no unit. Their records show that only until they are converted."""
    timed = ((table, field) for table in tables for field in ("shelf_life", "lead_time") if field in table.fields)
    return [(table, field) for table, field in timed if any(bare_figure(each.get(field)) for _, each in table.records)]


def question_shelf_lives(columns: list[tuple[Table, str]], problem: Problem, stated_unit: object) -> None:
    """ERP systems give days, whatever the unit of the demand."""
    for table, field in columns:
        unit = time_units.SPELLINGS.get(str(stated_unit).lower(), problem.time_unit)
        title = table.title_of(field)
        if unit is None and _has(problem, "holding_rate"):
            unit = "year"
        if unit != "day" and (unit or title != field):
            taken = f"{unit}s" if unit else "the time unit of the demand"
            ask(
                f"{field.replace('_', '-')}-unit",
                f"'{title}' has no unit, so it was read in {taken}, but may be in days. Settle it with "
                f"{flag(title, f'{field} (days)')}, or with the unit that it has.",
                table.place,
                column_choices(title, *(f"{field} ({each}s)" for each in (unit, "day") if each)),
            )


def _warn_of_days_off(problem: Problem) -> None:
    """All times are working time, but goods age on days off too."""
    calendar = problem.calendar.to_dict() if problem.calendar else {}
    has_days_off = calendar.get("days_per_year", 365) < 360 or calendar.get("days_per_week", 7) < 7
    if has_days_off and _has(problem, "shelf_life"):
        warn("shelf_life was taken as working time. Goods age on days off too: if it counts those, shorten it.")


def _warn_of_unused_rates(problem: Problem) -> None:
    stages = _stages(problem)
    if both := [stage.name for stage in stages if stage.holding_cost is not None and stage.holding_rate is not None]:
        warn(f"{listed(both)}: holding_cost is used, and the holding_rate beside it is not.")
    all_have_costs = problem.defaults.setup_cost is not None or all(stage.setup_cost is not None for stage in stages)
    if all_have_costs and _has(problem, "setup_rate"):
        warn("setup_rate has no effect, because every stage has a setup_cost.")


def _warn_of_look_alikes(problem: Problem) -> None:
    """A slip in one row would split a product in two, or take a stage out of its resource's limit."""
    resources = [stage.resource for stage in _stages(problem) if stage.resource]
    for kind, names in (("products", [product.name for product in problem.products]), ("resources", resources)):
        seen: dict[str, str] = {}
        for name in dict.fromkeys(names):
            if (first := seen.setdefault(folded(name.rstrip(".")), name)) != name:
                warn(f"'{first}' and '{name}' are taken as two {kind}. If they are one, spell them alike.")


def overruled(problem: Problem, settings: Iterable[str]) -> dict[str, list[str]]:
    """The settings that no stage would take, each with the fields that the stages have instead."""
    stages = _stages(problem)
    rivals = {key: sorted({key, REPLACES.get(key, key)}) for key in settings if key in Defaults.model_fields}
    return {
        key: own
        for key, own in rivals.items()
        if all(any(getattr(stage, each) is not None for each in own) for stage in stages)
    }
