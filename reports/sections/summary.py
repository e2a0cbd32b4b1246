"""What each output opens with: the outcome in sentences, and its key figures."""

from collections.abc import Iterator

from lotwise.reports.blocks import Block, Card, Paragraph
from lotwise.reports.stages import can_wait, count_runs, repeat_text, step_text
from lotwise.reports.tables import SheetRows, cost_unit, time_unit
from lotwise.system.numbers import rounded
from lotwise.system.plans.parts import COST_DIGITS, gap_text
from lotwise.system.plans.result import Result

from .lots import off_grid_today
from .timetable import SHEET_RUNS, runs_remark
from .wording import WORDING

_PAGE_VIOLATIONS = 50
_SHEET_VIOLATIONS_TODAY = 100


def lines(result: Result) -> Iterator[Paragraph]:
    headline, *rest = result.summary().split("\n")
    yield Paragraph(headline, "headline")
    if step := step_text(result):
        rest.append(f"The cycle step is {step}.")
    most = WORDING[result.kind].most_violations
    yield from map(Paragraph, [*rest, *result.violations[:most]])
    if len(result.violations) > most:
        yield Paragraph(f"And {len(result.violations) - most:,} more. Use --json to get all.")


def opening(result: Result) -> Iterator[Block]:
    yield from cards(result)
    headline, *rest = result.summary().split("\n")
    yield Paragraph(headline, "warning" if result.cost is None else "plain")
    yield from map(Paragraph, rest)
    yield from (Paragraph(text, "warning") for text in [*result.violations[:_PAGE_VIOLATIONS], *result.warnings])


def cards(result: Result) -> Iterator[Card]:
    costs, today, proof = result.costs, result.today, result.proof
    if costs.total is None:
        return
    unit = cost_unit(result.units).removeprefix("cost ")
    total, *others = (_timetable_cards if result.kind == "timetable" else _plan_cards)(result, unit)
    parts = {"Of that, purchases": costs.purchases, "Of that, backlog": costs.backlog}
    yield total
    yield from (Card(name, rounded(cost), unit) for name, cost in parts.items() if cost is not None)
    yield from others
    if costs.safety:
        yield Card("Safety stock, on top", rounded(costs.safety), unit)
    if today and today.cost:
        yield Card("Today", rounded(today.cost), unit)
        yield Card("Saving", rounded(today.saving), unit + costs.share_text(today.saving, today.cost))
    if costs.unconstrained is not None:
        yield Card("Price of the limits", rounded(costs.price_of_limits), unit)
    if proof.gap is not None:
        yield Card("Gap to the proof", gap_text(proof.gap), f"no plan costs under {rounded(proof.bound, COST_DIGITS)}")


def _plan_cards(result: Result, unit: str) -> Iterator[Card]:
    yield Card("This plan", rounded(result.costs.total), unit)
    if result.tables.links and result.costs.waiting is not None:
        yield Card("Waiting, on top", rounded(result.costs.waiting), unit)
    if step := step_text(result):
        yield _time_card("Cycle step", step, result)


def _timetable_cards(result: Result, unit: str) -> Iterator[Card]:
    costs = result.costs
    yield Card("This timetable", rounded(costs.total), f"{unit}, waiting included" if costs.waiting else unit)
    if costs.lots_alone is not None:
        cause = "Sharing, limits add" if result.tables.limits else "Sharing adds"
        yield Card(cause, rounded(costs.sharing), f"to {rounded(costs.lots_alone)} for the lots alone")
    if costs.common_cycle is not None:
        yield Card("A common cycle", rounded(costs.common_cycle), f"{unit}, before its waiting")
    yield _time_card("Repeats every", repeat_text(result), result)


def _time_card(name: str, duration: str, result: Result) -> Card:
    figure, _, unit = duration.partition(" ")
    return Card(name, figure, unit or time_unit(result.units))


def sheet(result: Result) -> SheetRows:
    broken_today = result.today.broken_rules[:_SHEET_VIOLATIONS_TODAY] if result.today else []
    notes = [*result.summary().split("\n"), *result.warnings, *result.violations, off_grid_today(result)]
    notes += [f"Today: {rule}" for rule in broken_today]
    if count_runs(result) > SHEET_RUNS:
        notes.append(f"There are too many runs for a sheet. {runs_remark(result)}")
    return [
        ("item", "value", "remark"),
        ("status", None, result.status),
        *(row for row in _figures(result) if row[1] is not None),
        *(("note", None, note) for note in notes if note),
    ]


def _figures(result: Result) -> list[tuple[str, float | None, str]]:
    costs, money, time, step = result.costs, cost_unit(result.units), time_unit(result.units), step_text(result) or ""
    waiting = costs.waiting if can_wait(result) else None
    gap_basis = "the cost beyond purchases at the lowest prices" if costs.purchases else "the cost"
    return [
        ("cost", costs.total, money),
        ("waiting cost", waiting, f"{money}, {WORDING[result.kind].waiting_place} the cost"),
        ("safety cost", costs.safety, f"{money}, on top of the cost"),
        ("cycle step", result.cycle_step if step else None, f"{time} ({step})" if " " in step else time),
        ("purchase cost", costs.purchases, f"{money}, part of the cost"),
        ("backlog cost", costs.backlog, f"{money}, part of the cost"),
        ("bound", result.proof.bound, money),
        ("extra cost", costs.extra, money),
        ("unconstrained cost", costs.unconstrained, money),
        ("current cost", result.current_cost, money),
        ("current purchase cost", result.current_purchase_cost, f"{money}, part of today's"),
        ("saving", result.saving, money),
        ("repeat", result.repeat, time),
        ("lots alone", costs.lots_alone, money),
        ("common cycle", costs.common_cycle, f"{money}, before its waiting"),
        ("saving", result.yearly_saving, "per year"),
        ("gap", result.proof.gap, f"share of {gap_basis}"),
    ]
