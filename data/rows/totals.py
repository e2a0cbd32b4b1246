"""Rows that add up the rows above them. A word is not enough to tell: an item may be called Total Care."""

import math
import re
from typing import Any, Literal, NamedTuple

from lotwise.data.quantities.fields import KINDS
from lotwise.data.quantities.numerals import parse_number
from lotwise.data.quantities.units import number_in

from .cells import TOTAL, Record

Verdict = Literal["total", "doubtful", "data"]

_SURE = re.compile(r"(grand |sub-? ?)totals?\b.*|.* sub-? ?totals?:?", re.IGNORECASE)
_LIKELY = re.compile(r"(totals?|sum)[ :(].*|.* (totals?|sum):?|(overall )?result", re.IGNORECASE)
_ANY = re.compile(r"total|sum\b|result|average|\*", re.IGNORECASE)
_AROUND_A_GROUP = re.compile(r"^(grand |sub-? ?)?(totals?|sum)\b[ :(]*(for |of )?|( (sub-? ?)?totals?| sum)?[:)]?$")
"""What `Total for A` and `A Subtotal` have beside the A."""

_COSTS = ("setup_cost", "holding_cost", "unit_value")

_BEYOND_CHANCE = 6
"""So many cells do not add up to a row by chance: three figures of two rows, or two of three."""

_GROUPS_BACK = 1_000
"""How many subtotals a higher total may span, unless it spans the whole table."""


class _Match(NamedTuple):
    """How a row's figures compare with the sums of one group of rows above it."""

    share: float = 0
    """Of its figures, those that are sums."""
    cells: int = 0
    """How many cells went into these sums."""


class Totals:
    """`records` are the rows that count so far. The caller adds to them."""

    def __init__(self, records: list[tuple[int, Record]], fields: set[str], key: str) -> None:
        self._records, self._key = records, key
        self._naming = [field for field in (key, "sequence", "resource") if field in fields] or ["product"]
        self._starts = [0]
        """Where a group may begin: at the top, and after each total."""
        self._sums: dict[tuple[str, str], list[float]] = {}
        """By field and decimal mark, the sums of the first 0, 1, 2, ... records."""

    def verdict(self, filled: list[Any], record: Record) -> Verdict:
        """`filled` are the cells of the row that are not empty."""
        texts = [cell for cell in filled if isinstance(cell, str)]
        is_nameless = record.keys() <= KINDS.keys()
        if not is_nameless and not _ANY.search(" ".join(texts)):
            return "data"
        name = self._name(record)
        # A product or a supplier may be called Total, but then its row has a name of its own too.
        opens_as_total = bool(TOTAL.fullmatch(str(filled[0])))
        # Some printed lists mark a total with stars, and others show the level that way.
        is_starred = bool(texts) and not texts[0].strip("*") and texts[0] != record.get("level")
        is_marked = is_starred or (opens_as_total and self._key not in record)
        if name and not TOTAL.fullmatch(name):
            verdict = self._of_named(record, name, is_marked)
        elif opens_as_total or any(map(_SURE.fullmatch, [name] if name else texts)):
            verdict = "total"
        elif is_starred or any(_LIKELY.fullmatch(text) or TOTAL.fullmatch(text) for text in texts):
            share = self._match(record, fewest=1).share
            verdict = "data" if not share else "total" if share == 1 or not name else "doubtful"
        else:
            verdict = "total" if is_nameless and self._match(record, fewest=2).share == 1 else "data"
        if verdict == "total":
            self._starts.append(len(self._records))
        return verdict

    def _name(self, record: Record) -> str:
        return next((str(record[field]) for field in self._naming if field in record), "")

    def _of_named(self, record: Record, name: str, is_marked: bool) -> Verdict:
        """A name of its own takes more evidence: neighbours are often alike, and small figures add up by chance."""
        has_figures = bool(record.keys() & KINDS.keys())
        if _SURE.fullmatch(name):
            is_operation = self._key in record and "sequence" in record
            is_sum = not has_figures or self._names_the_group(name) or self._match(record, fewest=1).share
            return "total" if is_sum and not is_operation else "doubtful"
        if name.lower().rstrip(":") == "average":
            return "doubtful"
        if not is_marked and not _LIKELY.fullmatch(name):
            return "data"
        if is_marked and not has_figures and self._key not in record:
            return "doubtful"
        names_the_group = self._names_the_group(name)
        match = self._match(record, fewest=1 if names_the_group else 2)
        if not match.share:
            return "data"
        is_proven = self._has_gaps(record) or match.cells >= (2 if names_the_group else _BEYOND_CHANCE)
        return "total" if match.share == 1 and is_proven and "usage" not in record else "doubtful"

    def _has_gaps(self, record: Record) -> bool:
        """Whether it lacks a cost that the last row has. Nobody adds up every column, but an item needs its costs."""
        return any(field in self._records[-1][1] and field not in record for field in _COSTS)

    def _names_the_group(self, name: str) -> bool:
        """Whether it repeats a name of the last row, or that of the product which this row continues."""
        group = _AROUND_A_GROUP.sub("", name.lower())
        last = self._records[-1][1] if self._records else {}
        recent = (record for _, record in reversed(self._records[-_GROUPS_BACK:]))
        product = next((record["product"] for record in recent if "product" in record), "")
        names = (product, last.get("parent", ""), self._name(last))
        return group != name.lower() and group in (str(each).lower() for each in names)

    def _match(self, record: Record, fewest: int) -> _Match:
        """The best among the groups of at least `fewest` rows."""
        best, end = _Match(), len(self._records)
        starts = [start for start in [*self._starts[: -_GROUPS_BACK - 1 : -1], 0] if end - start >= fewest]
        for mark in ".,":
            figures = {field: _figure(record[field], mark) for field in record.keys() & KINDS.keys()}
            columns = [(self._summed(field, mark), figure) for field, figure in figures.items() if figure]
            for start in starts if columns else ():
                fits = sum(math.isclose(sums[end] - sums[start], figure, rel_tol=1e-4) for sums, figure in columns)
                match = _Match(fits / len(columns), fits * (end - start))
                if match.share == 1:
                    return match
                if end - start > 1:  # neighbours often share a figure
                    best = max(best, match)
        return best

    def _summed(self, field: str, mark: str) -> list[float]:
        sums = self._sums.setdefault((field, mark), [0.0])
        for _, record in self._records[len(sums) - 1 :]:
            sums.append(sums[-1] + _figure(record.get(field), mark))
        return sums


def _figure(cell: object, mark: str) -> float:
    """Zero where there is none."""
    content = number_in(cell)
    try:
        figure = number_in(parse_number(content, mark) if isinstance(content, str) else content)
    except ValueError:
        return 0
    return figure if isinstance(figure, int | float) else 0
