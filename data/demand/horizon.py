"""The periods that count, and the share of each label's quantity that falls into each."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from lotwise.system import sizes
from lotwise.system.errors import Fault, InputError, TooLargeError
from lotwise.system.notes import Choice, ask, warn
from lotwise.system.problem.period import MONTHS, Period, parse_period

from .dating import spacing_of
from .labels import IN_A_YEAR, Label, label_readings

BEFORE, AFTER = -1, -2
"""In place of a period's index."""

Shares = list[tuple[int, float]]

_DAY = timedelta(1)


class Wishes(NamedTuple):
    """What the user has said of the periods."""

    period: Period | None
    start: date | None
    end: date | None


def wishes_of(settings: Mapping[str, Any]) -> Wishes:
    try:
        period = parse_period(settings["period"]) if isinstance(settings.get("period"), str) else None
    except ValueError as error:
        raise InputError(f"--period: period {error}") from None
    start, end = (day_of(settings[key], key) if key in settings else None for key in ("start_date", "end_date"))
    if start and end and end < start:
        raise InputError(f"--end-date {end} is before --start-date {start}. Swap or correct them.")
    return Wishes(period, start, end)


def day_of(value: object, key: str) -> date:
    """A month or a week stands for its first day, or as an end for its last."""
    labels = set(label_readings(str(value)).values())
    if len(labels) != 1 or not (label := labels.pop()).day:
        raise InputError(f"--{key.replace('_', '-')}: '{str(value)[:60]}' is not one date. Write it like 2031-03-17.")
    return Period(1, label.unit).start(label.day, 1) - _DAY if key == "end_date" else label.day


@dataclass(frozen=True)
class Horizon:
    period: Period | None
    count: int
    start: date | None = None
    """The first day of the first period."""
    first_number: int = 1
    """The number of the first period, among labels without dates."""
    span: tuple[date, date] = (date.min, date.max)
    """The first and the last day that count."""

    @cached_property
    def _edges(self) -> list[date]:
        assert self.period and self.start
        return [self.period.start(self.start, number) for number in range(self.count + 1)]

    def shares(self, label: Label, covers: Period | None, place: str) -> Shares:
        """A dated label's quantity is spread evenly over the days that it `covers`."""
        if label.day is None:
            if label.unit and Period(1, label.unit) != (self.period or Period(1, label.unit)):
                raise InputError(f"{place}: {label.unit}s without a year cannot be put into {self.period}s. Add years.")
            index = label.number - (self.first_number if label.unit else min(self.first_number, 1))
            if index < 0 <= index + IN_A_YEAR.get(label.unit, 0) < self.count:  # the Jan of Nov to Feb
                index += IN_A_YEAR[label.unit]
            return [(BEFORE if index < 0 else AFTER if index >= self.count else index, 1)]
        if not (self.start and self.period and self.period.has_dates):
            raise InputError(f"{place}: it has dates, but the demand's periods have none. Give --start-date.")
        first, after = _days_of(label.day, covers or Period(1, "day"))
        days: dict[int, int] = {}
        for day in (first + timedelta(offset) for offset in range((after - first).days)):
            is_before, is_after = day < max(self.span[0], self.start), day > self.span[1] or day >= self._edges[-1]
            index = BEFORE if is_before else AFTER if is_after else bisect_right(self._edges, day) - 1
            days[index] = days.get(index, 0) + 1
        return [(index, count / (after - first).days) for index, count in days.items()]


def covered_by(labels: list[Label], wishes: Wishes, place: str) -> Period | None:
    """The time that each label stands for."""
    if labels[0].unit != "day" or labels[0].day is None:
        return Period(1, labels[0].unit) if labels[0].unit else None
    days = {label.day for label in labels if label.day}
    if len(days) == 1 and not wishes.period:
        text = "there is only one date, which shows no period. Give --period, such as month."
        raise InputError(Fault(text, place=place, settings=(("period", "month"),)))
    return spacing_of(days) if len(days) > (2 if wishes.period else 1) else Period(1, "day")


def horizon_of(labels: list[Label], covers: Period | None, wishes: Wishes, place: str) -> Horizon:
    period, days = wishes.period or covers, sorted({label.day for label in labels if label.day})
    if not days:
        if wishes.end:
            raise InputError(f"{place}: the periods have no dates for --end-date. Add their years, or remove it.")
        numbers = [label.number for label in labels]
        first = min(numbers) if labels[0].unit else min(*numbers, 1)
        if wishes.start and labels[0].unit == "month" and wishes.start.month != first:
            warn(f"{place}: its months have no year, so the first of them was taken to begin on {wishes.start}.")
        return Horizon(period, _checked_count(max(numbers) - first + 1, place), wishes.start, first)
    assert period and covers
    if not period.has_dates:
        raise InputError(f"--period: dates cannot be put into periods of {period}. Give whole days, weeks or months.")
    first_day = wishes.start or _days_of(days[0], covers)[0]
    last_day = wishes.end or _days_of(days[-1], covers)[1] - _DAY
    if last_day < first_day:
        raise InputError(f"{place}: its dates run from {days[0]} to {days[-1]}. Give a span that holds some of them.")
    start = _days_of(first_day, period)[0]
    count = _checked_count(int((last_day - start).days / period.days), f"{place} ({first_day} to {last_day})")
    while period.start(start, count) <= last_day:
        count += 1
    if covers.days > period.days or (covers.unit == "week" and period.unit in MONTHS):
        warn(f"{place}: the quantity of each {covers} was spread evenly over its days, to give periods of a {period}.")
    horizon = Horizon(period, count, start, span=(first_day, last_day))
    # Where orders come every few days, a few days without any say nothing of where the export was cut.
    usual_gap = (days[-1] - days[0]).days / len(days) if covers.unit == "day" else 0
    _question_partial_periods(horizon, wishes, usual_gap, place)
    return horizon


def gaps_among(labels: dict[str, Label], covers: Period | None, horizon: Horizon, place: str) -> list[tuple[str, str]]:
    """The neighbours between which a period that counts has no label. Days may skip, as over a weekend."""
    if covers == Period(1, "day"):
        return []
    gaps = []
    for earlier, later in pairwise(sorted(labels, key=lambda text: labels[text].day or labels[text].number)):
        first, second = labels[earlier], labels[later]
        if covers and first.day and second.day:
            after = _days_of(first.day, covers)[1]
            following, is_gap = first._replace(day=after), after < _days_of(second.day, covers)[0]
        else:
            following, is_gap = first._replace(number=first.number + 1), first.number + 1 < second.number
        if is_gap and any(index >= 0 for index, _ in horizon.shares(following, covers, place)):
            gaps.append((earlier, later))
    return gaps


def _checked_count(count: int, place: str) -> int:
    if count > sizes.PERIODS:
        raise TooLargeError(
            f"{place}: {count:,} periods are more than the limit of {sizes.PERIODS:,}. "
            "Give a longer --period, or a span with --start-date and --end-date."
        )
    return count


def _days_of(day: date, period: Period) -> tuple[date, date]:
    """The first day of the period that holds a day, and that of the next."""
    if period.unit in MONTHS:
        day = date(day.year, day.month - (day.month - 1) % MONTHS[period.unit], 1)
    elif period.unit == "week":
        day -= timedelta(day.weekday())
    return day, period.start(day, 1)


def _question_partial_periods(horizon: Horizon, wishes: Wishes, usual_gap: float, place: str) -> None:
    edges, (first, last) = horizon._edges, horizon.span
    ends = (
        ("first", "start_date", wishes.start, f"begins on {first}", edges[0], first, edges[0], edges[1]),
        ("last", "end_date", wishes.end, f"ends on {last}", last + _DAY, edges[-1], edges[-1] - _DAY, edges[-2] - _DAY),
    )
    for which, key, wished, cause, empty_from, empty_until, whole, without in ends:
        empty = sum((empty_from + timedelta(n)).weekday() < 5 for n in range((empty_until - empty_from).days))
        if empty > (0 if wished else usual_gap):
            choices = [Choice(f"Count the {which} {horizon.period} as whole", {key: str(whole)})]
            text = f"the demand {cause}, so the {which} {horizon.period} is only partly covered, and lowers the mean."
            option = f"--{key.replace('_', '-')}"
            text += f" If it is whole, give {option} {whole}."
            if horizon.count > 1:
                choices.append(Choice(f"Leave the {which} {horizon.period} out", {key: str(without)}))
                text += f" To leave it out, give {option} {without}."
            ask(f"partial-{which}-period", text, place, choices)
