"""The sentences of a plan's summary."""

from collections.abc import Iterator, Mapping, Sequence

from lotwise.system.errors import counted
from lotwise.system.numbers import TOLERANCE, rounded
from lotwise.system.plans.parts import COST_DIGITS, Proof, ResultRow

_SHORTAGES_TOLD = 3
COST_NAMES = {"setup": "setups", "pipeline": "parts in process", "extra": "your own cost terms"}


def money(value: float, units: Mapping[str, str]) -> str:
    return f"{rounded(value, COST_DIGITS)} {units.get('currency', '')}".strip()


def horizon(periods: int, period: str | None) -> str:
    if period and " " in period:
        return f"{counted(periods, 'period')} of {period}"
    return counted(periods, period or "period")


def when(shortage: ResultRow, dates: Sequence[str] | None) -> str:
    first, last = shortage["period"], shortage["last_period"]
    span = f"period {first}" if first == last else f"periods {first} to {last}"
    return f"{span} (from {dates[first - 1]})" if dates else span


def late_headline(proof: Proof, cost: str) -> str:
    solver = f" on {proof.solver}" if proof.solver else ""
    is_proven = proof.status == "infeasible"
    verdict = "Infeasible: no plan is on time" if is_proven else "No plan on time was found, but one may exist"
    return f"{verdict}. The least late one found costs {cost} ({proof.method}{solver}, {proof.seconds:.2f} s)."


def on_lateness(shortages: Sequence[ResultRow], dates: Sequence[str] | None) -> Iterator[str]:
    late = [row for row in shortages if row["kind"] == "demand"]
    for row in late[:_SHORTAGES_TOLD]:
        amount = f"{'up to ' if row['last_period'] > row['period'] else ''}{rounded(row['quantity'])}"
        yield f"{row['item']} is {amount} short in {when(row, dates)}: {row['reason']}."
    if len(late) > _SHORTAGES_TOLD:
        yield f"The shortages list {len(late) - _SHORTAGES_TOLD:,} more."


def on_baselines(baselines: Sequence[ResultRow], units: Mapping[str, str], is_late: bool) -> Iterator[str]:
    """Lateness has no cost, so a late plan claims no saving."""
    for row in baselines:
        cost, faults = money(row["cost"], units), faults_of(row)
        if is_late:
            yield f"With {row['name']}, the cost is {cost}{f', and that {faults}' if faults else ''}."
        else:
            yield f"Against {row['name']} ({cost}{f'; {faults}' if faults else ''}), this plan {_change(row)}."


def _change(baseline: ResultRow) -> str:
    saving, cost = baseline["saving"], baseline["cost"]
    if abs(saving) <= TOLERANCE * cost:
        return "costs the same"
    amount, share = rounded(abs(saving), COST_DIGITS), f" ({100 * abs(saving) / cost:.1f}%)" if cost else ""
    return f"saves {amount}{share}" if saving > 0 else f"costs {amount}{share} more"


def faults_of(baseline: ResultRow) -> str:
    faults = {"fits_machines": "overloads the machines", "on_time": "runs short", "keeps_rules": "breaks other rules"}
    return ", ".join(text for key, text in faults.items() if not baseline[key])


def on_costs(costs: Mapping[str, float]) -> str | None:
    parts = [f"{COST_NAMES.get(key, key)} {rounded(cost, COST_DIGITS)}" for key, cost in costs.items() if cost]
    return f"Its costs: {', '.join(parts)}." if parts else None


def on_rounding(rounding: ResultRow | None, units: Mapping[str, str]) -> Iterator[str]:
    if not rounding:
        return
    yield "Some quantities are fractions. The rounded ones round each item's running total up to whole pieces."
    faults = [f"adds {rounded(rounding['added_lateness'])} late piece-periods"] if rounding["added_lateness"] else []
    if rounding["broken"]:
        faults.append(f"breaks a rule in {counted(rounding['broken'], 'place')}")
    yield f"Played so, the plan costs {money(rounding['cost'], units)} and {' and '.join(faults) or 'breaks no rule'}."
    yield from (f"For one, {example}" for example in rounding["examples"][:1])
    if faults:
        yield "For whole pieces that keep every rule, give --lot-step 1."
