"""The labels of one table, read together: the order of day and month, and the period that their spacing shows."""

import re
from collections.abc import Collection
from datetime import date, timedelta
from itertools import pairwise

from lotwise.system import sizes
from lotwise.system.errors import Fault, InputError
from lotwise.system.notes import Choice, ask
from lotwise.system.problem.period import MONTHS, Period

from .entries import Entries, written
from .labels import IN_A_YEAR, Label, label_readings

DATE_ORDERS = ("day-first", "month-first")

_FORMS = "Write it like 2031-03-17, 2031-W12, 2031-03 or Q1 2031."
_SHORT_MONTH = re.compile(r"[^\W\d]+\W*(\d\d)|(\d\d)\W*[^\W\d]+")


def labels_of(entries: Entries, order: str | None) -> dict[str, Label]:
    """What each text means. All have one unit, and either all have dates or none has."""
    firsts = dict(zip(reversed(entries.labels), reversed(range(len(entries.labels))), strict=True))
    texts = entries.headers or sorted(firsts, key=firsts.__getitem__)
    readings = {text: label_readings(written(text), entries.unit) for text in texts}
    order = order.replace("-", " ") if order else _order(readings, entries.table.place)
    labels, faults = {}, []
    for text, own in readings.items():
        if label := own.get("sure") or own.get(order):
            labels[text] = label
            first_text, first = next(iter(labels.items()))
            if (label.unit, label.day is None) == (first.unit, first.day is None):
                continue
            cause = f"is another kind of period than '{written(first_text)}'. Write them all alike."
        else:
            cause = f"is no date with the {order}. {_FORMS}" if own else f"is no date or period. {_FORMS}"
        faults.append(Fault(f"'{written(text)[:60]}' {cause}", place=entries.place_of(firsts[text])))
    if faults:
        raise InputError(*faults[: sizes.ENOUGH_FAULTS])
    _refuse_days_as_years(labels, entries.table.place)
    if next(iter(labels.values())).day is None:
        labels = _counted_on(labels) if entries.headers else _round_the_year(labels)
    if entries.headers and len(set(labels.values())) < len(labels):
        twice = next(text for text, label in labels.items() if list(labels.values()).count(label) > 1)
        raise InputError(f"{entries.table.place}: two columns are for {written(twice)}. Keep one, or add them up.")
    return labels


def _order(readings: dict[str, dict[str, Label]], place: str) -> str:
    """The order that some date proves. Failing that, the one that gives whole weeks or months, and a question."""
    proven = [order for own in readings.values() if len(own) == 1 for order in own if order != "sure"]
    either = {text: own for text, own in readings.items() if len(set(own.values())) > 1}
    if proven or not either:
        return proven[0] if proven else "day first"

    def is_regular(order: str) -> bool:
        labels = (own.get(order) or own.get("sure") for own in readings.values())
        days = sorted({label.day for label in labels if label and label.day})
        return len(days) > 1 and spacing_of(days).unit != "day"

    order = "month first" if is_regular("month first") and not is_regular("day first") else "day first"
    text, own = next(iter(either.items()))
    ask(
        "date-order",
        f"the dates read both ways, and were taken {order}: '{written(text)}' as {own[order].day}. "
        "Settle it with --date-order day-first or --date-order month-first.",
        place,
        [Choice(f"Read '{written(text)}' as {own[o.replace('-', ' ')].day}", {"date_order": o}) for o in DATE_ORDERS],
    )
    return order


def _refuse_days_as_years(labels: dict[str, Label], place: str) -> None:
    """`Mar 10`, `Mar 17` and `Mar 24` are not the Marches of three years."""
    short = [text for text, label in labels.items() if label.unit == "month" and _SHORT_MONTH.fullmatch(written(text))]
    years = {day.year for text in short if (day := labels[text].day)}
    if len(years) > 1 and 2 * (max(years) - min(years)) > len(short):
        raise InputError(f"{place}: '{written(short[0])}' may be a day or a month. Add the year in full. {_FORMS}")


def _counted_on(labels: dict[str, Label]) -> dict[str, Label]:
    """In columns, a Jan after Dec is month 13."""
    counted, offset, last = {}, 0, 0
    for text, label in labels.items():
        year = IN_A_YEAR.get(label.unit)
        if year and last - label.number > year / 2:
            offset += max(year, last)
        counted[text], last = label._replace(number=label.number + offset), label.number
    return counted


def _round_the_year(labels: dict[str, Label]) -> dict[str, Label]:
    """Rows have no order. Nov, Dec, Jan and Feb are four months, which begin after their gap of half a year or more."""
    numbers = sorted({label.number for label in labels.values()})
    year = IN_A_YEAR.get(next(iter(labels.values())).unit, 0)
    gap, start = max(((later - earlier, later) for earlier, later in pairwise(numbers)), default=(0, 0))
    if not year or numbers[-1] not in (year, 53) or gap <= year / 2:
        return labels
    return {
        text: label._replace(number=label.number + numbers[-1]) if label.number < start else label
        for text, label in labels.items()
    }


def spacing_of(days: Collection[date]) -> Period:
    """The longest period of which each of two or more dates seems to stand for one."""
    ordered = sorted(days)
    gaps = {(later - earlier).days for earlier, later in pairwise(ordered)}
    months = [12 * day.year + day.month for day in ordered]
    steps = {later - earlier for earlier, later in pairwise(months)}
    is_monthly = len({day.day for day in ordered}) == 1 or all(map(_is_at_turn_of_month, ordered))
    if is_monthly and min(gaps) >= 25 and 0 not in steps:
        return Period(1, next(unit for unit in reversed(MONTHS) if all(step % MONTHS[unit] == 0 for step in steps)))
    if all(gap % 7 == 0 for gap in gaps):
        return Period(min(gaps) // 7 if len(gaps) == 1 and len(ordered) > 3 else 1, "week")
    return Period(1, "day")


def _is_at_turn_of_month(day: date) -> bool:
    """A month may be dated by its first or last working day."""
    return day.day <= 4 or (day + timedelta(4)).month != day.month
