"""What one header says, in any case and spacing: its field and its unit."""

import re
import unicodedata
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

from lotwise.data.quantities.fields import KINDS
from lotwise.data.quantities.units import Unit, parse_unit

from . import vocabulary

_LONGEST = 200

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
_PERIODS = ("annual", "yearly", "monthly", "weekly", "daily", "hourly")
_NAMING = {"product", "stage", "resource", "successor", "sequence", "material", "parent", "component", "item"}
_ODOO_PATH = re.compile(r"(operations|operation_ids|bom lines|bom_line_ids|components)\s*/(?!\s*activity)", re.I)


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


def words_of(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text)).lower().replace("'", "")
    return [_ABBREVIATIONS.get(word, word) for word in re.findall(r"[^\W_]+|[/%$€£#]", text)]


def squeezed(text: str) -> str:
    return "".join(words_of(text)).replace("/", "per")


def split(header: str) -> tuple[str, list[str]]:
    """A header without its brackets, and what they hold."""
    notes = re.findall(r"[(\[](.*)[)\]]", header, re.DOTALL)
    name = re.sub(r"[(\[].*[)\]]", " ", header, flags=re.DOTALL)
    return _ODOO_PATH.sub("", name, count=1), notes


class Vocabulary:
    """The columns of one kind of table."""

    def __init__(self, columns: vocabulary.Spellings, open_columns: vocabulary.Spellings) -> None:
        self.fields, self._columns = list(columns), open_columns | columns
        self.column = lru_cache(maxsize=4096)(self._column)

    @cached_property
    def spellings(self) -> dict[str, tuple[str, Rank]]:
        return {
            squeezed(word): (field, rank)
            for field, (synonyms, likely) in self._columns.items()
            for rank, words in ((Rank.LIKELY, likely), (Rank.SYNONYM, synonyms), (Rank.OWN_NAME, field))
            for word in filter(None, words.split(", "))
        }

    def _column(self, header: str) -> Column | None:
        if len(header) > _LONGEST:
            return None
        name, notes = split(header)
        words = words_of(name)
        periods = [word for word in words[:2] if word in _PERIODS]  # `annual demand`, `average daily demand`
        words = [word for word in words if word not in periods] + periods
        if words[:1] == ["%"] or words[-1:] == ["percentage"]:  # `% process loss`, but not `% sales`
            loss = self._reading("".join(word for word in words if word not in ("%", "percentage")), ["%"], notes)
            if loss and loss.field in ("scrap", "yield"):
                return loss
        for length in range(len(words), -1, -1):
            if column := self._reading(squeezed(" ".join(words[:length])), words[length:], notes):
                return column
        return None

    def _reading(self, spelling: str, rest: list[str], notes: list[str]) -> Column | None:
        """The column, if its header begins with this spelling and `rest` is a unit, No., Code or ID."""
        field, rank = self.spellings.get(spelling, ("", Rank.LIKELY))
        if field in _NAMING and rest in (["no"], ["code"], ["id"], ["sequence", "no"]) and spelling != "name":
            is_numbering = field == "stage" and rest[-1] == "no"
            return Column("sequence" if is_numbering else field, Rank.LIKELY, spelling + rest[0])
        unit = parse_unit(" ".join([*notes, *rest]))
        if unit and not spelling and _counts_pieces([*rest, *words_of(" ".join(notes))], unit):
            return None
        if unit and field in ("scrap", "yield") and not unit.percent and (unit.quantity or unit.currency or unit.time):
            return None  # `Scrap Qty` counts pieces
        if unit and "setup_time" in self.fields and (told := _told_by_unit(spelling, field, unit)) != field:
            field, rank = told, Rank.SYNONYM if spelling in ("setup", "changeover") else Rank.LIKELY
        if not field:
            return None
        is_figure = field in KINDS or field in ("min", "max", "quantity", "cost", "duration", "price_breaks")
        if rest and (not is_figure or 0 < len(spelling) < 3 or parse_unit(" ".join(rest)) is None):
            return None
        if not rest and all(self.spellings.get(squeezed(note), "-")[0] == field and note != "d" for note in notes):
            return Column(field, rank, spelling)  # `rate (y)` names the paper's symbol, not a year
        return Column(field, rank, spelling, unit, None if unit is not None else " ".join(notes))


def _counts_pieces(words: list[str], unit: Unit) -> bool:
    """`Min Qty` and `Year Units` are made of the same words as `min per piece`, but are no run times."""
    if not (unit.time and unit.quantity) or {"/", "per", "each", "ea", "a"}.intersection(words):
        return False
    is_minimum = words[0] == "min" or {"min", "quantity"} <= set(words)
    return is_minimum or unit.time not in ("second", "minute", "hour")


def _told_by_unit(spelling: str, field: str, unit: Unit) -> str:
    """`setup (min)` is a time and `setup (EUR)` a cost. A field that its unit rules out gives the empty string."""
    is_hourly = unit.per in ("hour", "minute") and not unit.time
    if spelling in ("setup", "changeover"):
        return "setup_time" if unit.time else "setup_cost" if unit.currency else ""
    if spelling in ("run", "running", "processing", "process", "cycle") and unit.time:
        return "time_per_piece"
    if spelling in ("", "machine", "time", "duration") and unit.time and unit.quantity:
        return "time_per_piece"
    if not spelling and is_hourly and unit.quantity:
        return "rate"
    if is_hourly and (field in ("setup_cost", "cost") or (unit.currency and spelling in ("rate", "machinerate"))):
        return "setup_rate"
    if field == "holding_cost" and unit.percent:
        return "holding_rate"
    return field


STAGES = Vocabulary(vocabulary.STAGE_COLUMNS, vocabulary.OPEN_COLUMNS)
ITEMS = Vocabulary(vocabulary.ITEM_COLUMNS, vocabulary.OPEN_ITEM_COLUMNS)
BOM = Vocabulary(vocabulary.BOM_COLUMNS, vocabulary.OPEN_BOM_COLUMNS)
LIMITS = Vocabulary(vocabulary.LIMIT_COLUMNS, {})
VOCABULARIES = (STAGES, LIMITS, ITEMS, BOM)
