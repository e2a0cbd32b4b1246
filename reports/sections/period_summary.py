"""What the report of a plan by period opens with: the saving, what is short, and the key figures."""

from collections.abc import Iterator

from lotwise.reports.blocks import Block, Card, Paragraph
from lotwise.reports.tables import SheetRows, TextTable, visible
from lotwise.system.errors import counted
from lotwise.system.numbers import rounded
from lotwise.system.periods.result import PeriodPlan
from lotwise.system.periods.summary import COST_NAMES, faults_of, horizon, on_rounding
from lotwise.system.plans.parts import COST_DIGITS, ResultRow, gap_text

_MOST_SHORTAGES = 20


def lines(plan: PeriodPlan) -> Iterator[Paragraph]:
    headline, *rest = plan.summary().split("\n")
    yield Paragraph(headline, "headline")
    yield from map(Paragraph, rest)


def opening(plan: PeriodPlan) -> Iterator[Block]:
    yield from _cards(plan)
    headline, *rest = plan.summary().split("\n")
    yield Paragraph(headline, "warning" if plan.lateness or plan.cost is None else "plain")
    yield from map(Paragraph, rest)
    yield from (Paragraph(text, "warning") for text in plan.warnings)


def _cards(plan: PeriodPlan) -> Iterator[Card]:
    if plan.cost is None:
        return
    currency = plan.units.get("currency", "")
    yield Card("This plan", rounded(plan.cost), f"{currency} over {horizon(plan.periods, plan.period)}")
    if plan.lateness:  # Lateness has no cost, so a saving would flatter the plan.
        late = {row["item"] for row in plan.tables["shortages"] if row["kind"] == "demand"}
        yield Card("Late", counted(len(late), "item"), f"{rounded(plan.lateness)} piece-periods")
        return
    for row in plan.tables["baselines"]:
        share = f"{100 * row['saving'] / row['cost']:.1f}%" if row["cost"] else ""
        detail = ", ".join(filter(None, [share, f"but that {faults_of(row)}" if faults_of(row) else ""]))
        yield Card(f"Saving over {row['name']}", rounded(row["saving"]), detail)
    if plan.gap is not None:
        yield Card("Gap to the proof", gap_text(plan.gap), f"no plan costs under {rounded(plan.bound, COST_DIGITS)}")


def shortages(plan: PeriodPlan) -> Iterator[TextTable]:
    found = plan.tables["shortages"].rows()
    rows = [_shortage(row, plan.dates) for row in found[:_MOST_SHORTAGES]]
    note = "The quantity is the most that is missing at the end of a period."
    if len(found) > len(rows):
        note += f" These are the first {len(rows)} of {len(found):,}. --output plan.xlsx lists all."
    header = ["item", "short of", "why", "periods", *(["from"] if plan.dates else []), "quantity"]
    yield TextTable("Shortages", header, rows, 3, note=note)


def _shortage(row: ResultRow, dates: list[str] | None) -> list[str]:
    first, last = row["period"], row["last_period"]
    span = [str(first) if first == last else f"{first} to {last}", *([dates[first - 1]] if dates else [])]
    return [visible(row["item"]), row["kind"], visible(row["reason"]), *span, rounded(row["quantity"])]


def sheet(plan: PeriodPlan) -> SheetRows:
    money = f"{plan.units.get('currency', 'cost')} over {horizon(plan.periods, plan.period)}"
    figures = [
        ("cost", plan.cost, money),
        *((COST_NAMES.get(key, key), cost or None, "part of the cost") for key, cost in plan.costs.items()),
        ("bound", plan.bound, money),
        ("gap", plan.gap, "share of the cost"),
        ("lateness", plan.lateness or None, "piece-periods of demand"),
        ("shortfall", plan.shortfall or None, "piece-periods of safety stock"),
    ]
    notes = [*plan.summary().split("\n"), *on_rounding(plan.rounding, plan.units), *plan.warnings]
    return [
        ("item", "value", "remark"),
        ("status", None, plan.status),
        *(row for row in figures if row[1] is not None),
        *(("note", None, note) for note in notes),
    ]
