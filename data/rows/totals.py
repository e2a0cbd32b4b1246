"""Rows that add up the rows above them. A word is not enough to tell: an item may be called Total Care."""

import math
import re
from typing import Any, Literal

from lotwise.data.quantities.fields import KINDS
from lotwise.data.quantities.numerals import parse_number
from lotwise.data.quantities.units import number_in

from .cells import TOTAL

Verdict = Literal["total", "doubtful", "data"]

_SURE = re.compile(r"(grand |sub-? ?)totals?\b.*|.* sub-? ?totals?:?", re.IGNORECASE)
_LIKELY = re.compile(r"(totals?|sum)[ :(].*|.* (totals?|sum):?|(overall )?result", re.IGNORECASE)
_ANY = re.compile(r"total|sum\b|result|\*", re.IGNORECASE)

_GROUPS_BACK = 1_000
"""How many subtotals a higher total may span, unless it spans the whole table."""


class Totals:
    """`records` are the rows that count so far. The caller adds to them."""

    def __init__(self, records: list[tuple[int, dict[str, Any]]], fields: set[str], key: str) -> None:
        self._records, self._key = records, key
        self._naming = [field for field in (key, "sequence", "resource") if field in fields] or ["product"]
        self._starts = [0]
        """Where a group may begin: at the top, and after each total."""
        self._sums: dict[tuple[str, str], list[float]] = {}
        """By field and decimal mark, the sums of the first 0, 1, 2, ... records."""

    def verdict(self, filled: list[Any], record: dict[str, Any]) -> Verdict:
        """`filled` are the cells of the row that are not empty."""
        texts = [cell for cell in filled if isinstance(cell, str)]
        is_nameless = record.keys() <= KINDS.keys()
        if not is_nameless and not _ANY.search(" ".join(texts)):
            return "data"
        name = self._name(record)
        labels = [name] if name else texts
        # A product may be called Total, but then its row names a stage too.
        is_plain = TOTAL.fullmatch(str(filled[0])) and TOTAL.fullmatch(str(record.get(self._key, filled[0])))
        is_starred = bool(texts) and not texts[0].strip("*") and texts[0] != record.get("level")  # SAP's mark
        verdict: Verdict = "data"
        if is_plain or any(map(_SURE.fullmatch, labels)):
            verdict = "total"
        elif is_starred or any(_LIKELY.fullmatch(text) or TOTAL.fullmatch(text) for text in labels):
            verdict = self._of_labelled(record, name)
        elif is_nameless and self._share_of_sums(record, fewest=2) == 1:
            verdict = "total"
        if verdict == "total":
            self._starts.append(len(self._records))
        return verdict

    def _name(self, record: dict[str, Any]) -> str:
        return next((str(record[field]) for field in self._naming if field in record), "")

    def _of_labelled(self, record: dict[str, Any], name: str) -> Verdict:
        """A name of its own takes more evidence: neighbours are often alike, and small usages add up by chance."""
        above = self._name(self._records[-1][1]) if self._records else ""
        is_own = bool(name) and not TOTAL.fullmatch(name) and name.lower() != f"{above.lower()} total"
        share = self._share_of_sums(record, fewest=2 if is_own else 1)
        if not share:
            return "data"
        return "total" if not name or (share == 1 and not (is_own and "usage" in record)) else "doubtful"

    def _share_of_sums(self, record: dict[str, Any], fewest: int) -> float:
        """How many of the row's figures are the sums of one group above it, of at least `fewest` rows."""
        best, end = 0.0, len(self._records)
        starts = [start for start in [*self._starts[: -_GROUPS_BACK - 1 : -1], 0] if end - start >= fewest]
        for mark in ".,":
            figures = {field: _figure(record[field], mark) for field in record.keys() & KINDS.keys()}
            columns = [(self._summed(field, mark), figure) for field, figure in figures.items() if figure]
            for start in starts if columns else ():
                fits = [math.isclose(sums[end] - sums[start], figure, rel_tol=1e-4) for sums, figure in columns]
                if all(fits):
                    return 1
                if end - start > 1:  # neighbours often share a figure
                    best = max(best, sum(fits) / len(fits))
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
