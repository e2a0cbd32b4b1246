"""What one header says, in any case and spacing: its field and its unit."""

import re
from functools import cached_property, lru_cache

from lotwise.data.dialects.catalogue import LIST_PREFIX
from lotwise.data.quantities.fields import KINDS
from lotwise.data.quantities.units import Unit, parse_unit
from lotwise.data.records.column import Column, Rank, Spellings, squeezed, words_of

_LONGEST = 200

_PERIODS = ("annual", "yearly", "monthly", "weekly", "daily", "hourly")
_NAMING = {"product", "stage", "resource", "successor", "sequence", "material", "parent", "component", "item"}
_SUFFIXES = (["no"], ["code"], ["id"], ["sequence", "no"])
_FIGURES = {*KINDS, "min", "max", "quantity", "cost", "duration", "price_breaks"}


def split(header: str) -> tuple[str, list[str]]:
    """A header without its brackets, and what they hold."""
    notes = re.findall(r"[(\[](.*)[)\]]", header, re.DOTALL)
    name = re.sub(r"[(\[].*[)\]]", " ", header, flags=re.DOTALL)
    return LIST_PREFIX.sub("", name, count=1), notes


class Vocabulary:
    """The headers of one table.

    Case, spacing and common abbreviations do not matter, and a name may end in No., Code or ID. Of two columns for one
    field, the field's own name wins, then a sure header, then a likely one.
    """

    def __init__(self, fields: list[str], headers: Spellings) -> None:
        self.fields, self._headers = fields, headers
        self.column = lru_cache(maxsize=4096)(self._column)

    @cached_property
    def spellings(self) -> dict[str, tuple[str, Rank]]:
        return {
            squeezed(word): (field, rank)
            for field, (synonyms, likely) in self._headers.items()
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
            loss = self._column_spelt("".join(word for word in words if word not in ("%", "percentage")), ["%"], notes)
            if loss and loss.field in ("scrap", "yield"):
                return loss
        for length in range(len(words), -1, -1):
            if column := self._column_spelt(squeezed(" ".join(words[:length])), words[length:], notes):
                return column
        return None

    def _column_spelt(self, spelling: str, rest: list[str], notes: list[str]) -> Column | None:
        """The column, if its header begins with this spelling and `rest` is a unit, No., Code or ID."""
        field, rank = self.spellings.get(spelling, ("", Rank.LIKELY))
        if field in _NAMING and rest in _SUFFIXES and spelling != "name":
            is_numbering = field == "stage" and rest[-1] == "no"
            return Column("sequence" if is_numbering else field, Rank.LIKELY, spelling + rest[0])
        if unit := parse_unit(" ".join([*notes, *rest])):
            if _counts_scrap(field, unit) or (not spelling and _counts_pieces(rest + words_of(" ".join(notes)), unit)):
                return None
            if "setup_time" in self.fields and (told := _told_by_unit(spelling, field, unit)) != field:
                field, rank = told, Rank.SYNONYM if spelling in ("setup", "changeover") else Rank.LIKELY
        if not field or (rest and not _ends_in_unit(field, spelling, rest)):
            return None
        if not rest and all(self._is_symbol(note, field) for note in notes):
            return Column(field, rank, spelling)
        return Column(field, rank, spelling, unit, None if unit is not None else " ".join(notes))

    def _is_symbol(self, note: str, field: str) -> bool:
        """In `rate (y)`, y is the paper's symbol and not a year. But the d of `demand (d)` is a day."""
        return note != "d" and self.spellings.get(squeezed(note), "-")[0] == field


def _ends_in_unit(field: str, spelling: str, rest: list[str]) -> bool:
    """Only a figure has a unit. After a symbol such as `a`, more words make some other header."""
    is_symbol = len(spelling) in (1, 2)
    return field in _FIGURES and not is_symbol and parse_unit(" ".join(rest)) is not None


def _counts_scrap(field: str, unit: Unit) -> bool:
    """`Scrap Qty` and `Scrap (EUR)` are amounts, and the field is a share."""
    return field in ("scrap", "yield") and not unit.percent and any((unit.quantity, unit.currency, unit.time))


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
