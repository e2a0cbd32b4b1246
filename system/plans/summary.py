"""The sentences of a result's summary."""

import html
import re
from collections.abc import Iterator, Mapping

from lotwise.system.errors import listed
from lotwise.system.numbers import rounded

from .parts import COST_DIGITS, Costs, ResultRow, Today


def money(value: float, units: Mapping[str, str], digits: int = COST_DIGITS) -> str:
    currency = f" {units['currency']}" if "currency" in units else ""
    return f"{rounded(value, digits)}{currency} per {units.get('time', 'time unit')}"


def as_html(sentence: str) -> str:
    """Escaped, with what stands between backticks set as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(sentence))


def on_costs(costs: Costs, units: Mapping[str, str], has_limits: bool) -> Iterator[str]:
    if costs.total is None:
        return
    parts = {"purchases": costs.purchases, "backlog": costs.backlog}
    if named := [f"{name} {rounded(cost, COST_DIGITS)}" for name, cost in parts.items() if cost is not None]:
        rest = costs.total - (costs.extra or 0) - sum(filter(None, parts.values()))
        yield f"That is {', '.join(named)}, and setups and holding {rounded(rest, COST_DIGITS)}."
    if costs.lots_alone is not None:
        cause = "Sharing the machines and the limits cost" if has_limits else "Sharing the machines costs"
        share = f" ({100 * costs.sharing / costs.lots_alone:.1f}%)" if costs.lots_alone else ""
        waiting = f" The cost includes {rounded(costs.waiting)} of waiting." if costs.waiting else ""
        yield f"{cause} {money(costs.sharing, units, 4)}{share} over the lots alone.{waiting}"
    elif costs.waiting and (whole := costs.total - (costs.purchases or 0)) > 0:
        added = f"{money(costs.waiting, units, 4)} ({rounded(100 * costs.waiting / whole, 2)}%)"
        yield f"Where routes part and meet again, goods wait. That adds {added}."
    if costs.safety:
        yield f"Safety stock costs {money(costs.safety, units)} on top."
    if costs.extra is not None:
        yield f"Of that, your own cost terms add {money(costs.extra, units)}."
    if costs.unconstrained is not None:
        price = costs.price_of_limits
        yield (
            f"The side constraints cost {money(price, units)}{costs.share_text(price, costs.unconstrained)} "
            f"over the unconstrained optimum of {rounded(costs.unconstrained, COST_DIGITS)}."
        )


def on_today(today: Today | None, costs: Costs, units: Mapping[str, str]) -> Iterator[str]:
    if today:
        change, amount = "saves" if today.saving >= 0 else "costs more by", abs(today.saving)
        yearly = f", or {rounded(abs(today.yearly_saving))} a year" if today.yearly_saving else ""
        yield (
            f"Today's lots cost {money(today.cost, units)}; "
            f"this plan {change} {rounded(amount, COST_DIGITS)}{costs.share_text(amount, today.cost)}{yearly}."
        )


def on_causes(stages: list[ResultRow]) -> Iterator[str]:
    for cause in ("price break", "shelf life"):
        if names := [f"{row['product']}/{row['stage']}" for row in stages if row.get("decided_by") == cause]:
            yield f"A {cause} decides the lot at {listed(names)}."


def on_questions(count: int) -> Iterator[str]:
    if count:
        questions = "a question" if count == 1 else f"{count} questions"
        yield f"The input raised {questions}. Settle that before you act on this result: see the warnings."


def on_verification(costs: Costs, is_timetable: bool) -> str:
    backlog = "no other backlog" if costs.backlog else "no backlog"
    if is_timetable:
        return f"Checked: no two runs clash, and the simulated stock curves give this cost with {backlog}."
    same = "cost and waiting" if costs.waiting else "cost and peaks"
    return f"Verified: the simulated stock curves give the same {same}, with {backlog}."
