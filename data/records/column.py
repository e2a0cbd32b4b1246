"""A column, the words of its header, and the ways in which a user can say what it is."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from enum import IntEnum
from functools import cache
from typing import NamedTuple

from lotwise.data.quantities.units import Unit
from lotwise.system.notes import Choice

Spellings = dict[str, tuple[str, str]]
"""By field, two lists of headers with commas between them: those that surely mean it, and those that likely do."""

_ABBREVIATIONS = {
    **dict.fromkeys(["number", "nr", "nbr", "num", "#"], "no"),
    **dict.fromkeys(["op", "oper", "opn"], "operation"),
    **dict.fromkeys(["centre", "ctr", "cntr"], "center"),
    "minimum": "min",
    "maximum": "max",
    "qty": "quantity",
    "seq": "sequence",
    "desc": "description",
    "std": "standard",
    "avg": "average",
    "labour": "labor",
    "workcentre": "workcenter",
    "wc": "workcenter",
}


class Rank(IntEnum):
    """How surely a header means its field. Of two columns for one field, the lower rank is used."""

    GIVEN = 0
    OWN_NAME = 1
    SYNONYM = 2
    LIKELY = 3


class Column(NamedTuple):
    field: str
    rank: Rank
    spelling: str = ""
    """The header's words without its unit, squeezed."""
    unit: Unit | None = None
    unknown_unit: str | None = None
    unit_column: int | None = None
    """The column that holds this one's unit, row by row."""
    is_unit_given: bool = False
    is_helper: bool = False
    """Whether it holds a figure that is no field, and that a dialect works into the fields of its row."""


LEFT_OUT = Column("", Rank.GIVEN)


def words_of(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text)).lower().replace("'", "")
    return [_ABBREVIATIONS.get(word, word) for word in re.findall(r"[^\W_]+|[/%$€£#]", text)]


def squeezed(text: str) -> str:
    return "".join(words_of(text)).replace("/", "per")


@cache
def squeezed_each(headers: str) -> frozenset[str]:
    """From a list with commas."""
    return frozenset(squeezed(header) for header in headers.split(", ") if header)


def has_header(titles: Iterable[str], headers: str) -> bool:
    """Whether one of a list with commas is a title, or what stands before or in a title's brackets."""
    parts = (part for title in titles for part in re.split(r"[(\[]", title[:200]))
    return not squeezed_each(headers).isdisjoint(map(squeezed, parts))


def flag(header: str, field: str) -> str:
    return f'--column "{header}={field}"'


def column_choices(header: str, *fields: str, words: Mapping[str, str] | None = None) -> list[Choice]:
    """A choice to read a column as each field, which `words` may describe. The empty field leaves the column out."""
    labels = {field: f"Read '{header}' as {(words or {}).get(field, field)}" for field in fields if field}
    return [
        Choice(labels.get(field, f"Leave '{header}' out"), {"columns": {header: field or None}}) for field in fields
    ]
