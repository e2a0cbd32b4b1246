"""Column headers in any case and spacing, by their usual synonyms and the paper's symbols."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from .units import Unit, parse_unit

_STAGE_COLUMNS = {
    "stage": "name, stage name, operation, operation name, op, process, process step, step, station",
    "product": "product name, item, part, part number, part no, sku, article",
    "demand": "demand rate, sales, consumption, consumption rate, d, ym",
    "setup_cost": "c1, c1i, changeover cost, order cost, ordering cost, fixed cost, cost per setup",
    "holding_cost": "c2, c2i, carrying cost, inventory cost, storage cost, inventory holding cost",
    "holding_rate": "carrying rate, holding cost rate, carrying charge, interest rate",
    "rate": "y, yi, production rate, run rate, output rate, output, throughput, speed",
    "time_per_piece": "time per unit, time per part, piece time, unit time, cycle time, run time, processing time",
    "min_lot": "a, lot min, min lot size, min batch, min batch size, moq",
    "max_lot": "b, lot max, max lot size, max batch, max batch size",
    "lot_step": "δ, delta, lot multiple, batch multiple, lot increment, pack size",
    "ratio": "ratios, ratio rule, ratio set",
    "start": "start rule",
    "successor": "next, next stage, next operation, feeds, parent",
    "usage": "quantity per, qty per, quantity per parent, bom quantity",
    "transit_time": "transit, transport time, move time, transfer time",
    "setup_time": "changeover time",
    "max_stock": "store capacity, storage capacity, max inventory",
    "resource": "machine, work centre, work center, workstation",
    "unit_value": "value, unit cost, unit price, standard cost",
    "unit_space": "space",
    "current_lot": "lot, lot size, batch, batch size, current lot size, current batch, current batch size, todays lot",
}
_LIMIT_COLUMNS = {
    "name": "limit, limit name, constraint",
    "measure": "metric, type",
    "min": "lower, lower bound, at least",
    "max": "upper, upper bound, at most",
    "unit": "units",
    **{key: _STAGE_COLUMNS[key] for key in ("product", "resource")},
    "stage": "operation",
}


class Column(NamedTuple):
    field: str
    unit: Unit | None = None
    unknown_unit: str | None = None
    is_synonym: bool = False


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text)).lower().replace("'", "")
    return [{"minimum": "min", "maximum": "max"}.get(word, word) for word in re.findall(r"[^\W_]+|[/%$€£]", text)]


def squeezed(text: str) -> str:
    return "".join(_words(text)).replace("/", "per")


class Vocabulary:
    def __init__(self, columns: Mapping[str, str]) -> None:
        self.fields = list(columns)
        self.spellings = {
            squeezed(word): field for field, words in columns.items() for word in (field, *words.split(", "))
        }
        self.column = lru_cache(maxsize=4096)(self._column)

    def _column(self, header: str) -> Column | None:
        if len(header) > 200:
            return None
        notes = re.findall(r"[(\[](.*)[)\]]", header, re.DOTALL)
        words = _words(re.sub(r"[(\[].*[)\]]", " ", header, flags=re.DOTALL))
        if words[:1] and words[0] in ("annual", "yearly", "monthly", "weekly", "daily", "hourly"):
            words = [*words[1:], words[0]]
        for length in range(len(words), 0, -1):
            name, rest = squeezed(" ".join(words[:length])), " ".join(words[length:])
            field = self.spellings.get(name)
            unit = parse_unit(" ".join([*notes, rest]))
            if name in ("setup", "changeover") and unit and "setup_time" in self.fields:  # the unit tells which
                field = "setup_time" if unit.time else "setup_cost" if unit.currency else None
            if field is None or (rest and (len(name) < 3 or parse_unit(rest) is None)):
                continue
            is_synonym = name != squeezed(field)
            if not rest and all(self.spellings.get(squeezed(note)) == field and note != "d" for note in notes):
                return Column(field, is_synonym=is_synonym)  # `rate (y)` names the paper's symbol, not a year
            return Column(field, unit, None if unit is not None else " ".join(notes), is_synonym)
        return None


STAGES = Vocabulary(_STAGE_COLUMNS)
LIMITS = Vocabulary(_LIMIT_COLUMNS)
