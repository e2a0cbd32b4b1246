"""Headers that mean different things in different tables, read by the columns beside them and by what they hold.

Where two readings remain, the likelier is taken, and a question names both with the flag that settles it.
"""

import re
from itertools import groupby, pairwise

from lotwise.data.quantities.units import Unit, parse_unit
from lotwise.data.rows.cells import TableCells
from lotwise.data.rows.ordering import operation_number
from lotwise.system.notes import ask, warn
from lotwise.system.numbers import typed

from .bases import Bases
from .choices import column_choices, flag
from .headers import Column, Rank, split, squeezed
from .settling import Settling
from .vocabulary import IDIOMS, OPEN_COLUMNS

_PURCHASING = ("ordercost", "orderingcost", "costperorder", "minorderquantity", "ordermultiple", "moq")

_PRICES = ("price", "unitprice", "priceperunit")

_SCRAP_AS_SHARE = 0.3
"""Under a percent header, scrap figures that all lie below this may be shares. 0.5 is more likely 0.5% than 50%."""


def read_idioms(table: TableCells, columns: dict[int, Column]) -> None:
    """The headers that one system uses in a way of its own."""
    names = [squeezed(split(title)[0]) for title in table.titles]
    for idiom in IDIOMS:
        headers, beside = ({squeezed(word) for word in words.split(", ") if word} for words in idiom[::3])
        for index, name in enumerate(names if not beside or beside.intersection(names) else ()):
            known = columns.get(index)
            is_given = known is not None and known.rank == Rank.GIVEN
            if name not in headers or (known and is_given and (known.field != idiom.field or known.unit is not None)):
                continue
            notes = split(table.titles[index])[1]
            unit = parse_unit(notes[0]) if notes else Unit()
            column = Column(idiom.field, Rank.GIVEN if is_given else Rank.LIKELY, name)
            if unit is None:
                columns[index] = column._replace(unknown_unit=notes[0])
                continue
            if idiom.unit and not (unit.time or unit.per):
                unit = unit._replace(time=idiom.unit.time, per=idiom.unit.per)
                is_named = re.search("hour|mins|ly|annual", name)
                if not is_named and not (known and known.unit_column) and table.bare_figures(index):
                    assumed = f"in {unit.time}s" if unit.time else f"per {unit.per}"
                    other = flag(table.titles[index], f"{idiom.field} (UNIT)")
                    warn(
                        f"{table.place}: '{table.titles[index]}' was taken to be {assumed}. If it is not, give {other}."
                    )
            columns[index] = column._replace(unit=unit if any(unit) else None, unit_column=known and known.unit_column)


class Meanings(Settling):
    """What stays open is left out."""

    def settle(self) -> None:
        self._read_hourly_rate()
        self._read_machine_time()
        self._read_level()
        if self._is_bill():
            self._name_the_parts()
        self._read_operation_numbers()
        self._name_the_products()
        self._name_the_stages()
        self._choose_value()
        self._read_costs_and_durations()
        Bases(self.table, self.columns).settle()
        self._read_percentages()
        for index in self._of(*OPEN_COLUMNS):
            del self.columns[index]

    def _read_hourly_rate(self) -> None:
        for index in self._open_to_doubt("rate"):
            if squeezed(split(self.titles[index])[0]) != "hourlyrate":
                continue
            is_priced = any(re.search(r"[$€£]", text) for text in self.table.texts(index))
            needs_price = bool(self._of("setup_time") and not self._of("setup_cost"))
            if is_priced or needs_price or self._of("time_per_piece") or len(self._of("rate")) > 1:
                self._recast(index, "setup_rate")
            elif self._of("setup_time"):
                self._ask(
                    "hourly-rate",
                    index,
                    "rate",
                    "setup_rate",
                    {"rate": "pieces per hour", "setup_rate": "a cost per hour"},
                )

    def _read_machine_time(self) -> None:
        """In SAP, `Machine` beside the work centre is the running time of the base quantity."""
        if len(self._of("resource")) > 1 and self._of("base_quantity") and not self._of("time_per_piece"):
            for index in self._open_to_doubt("resource"):
                if self.columns[index].spelling == "machine" and self.table.is_numeric(index):
                    self._recast(index, "time_per_piece")

    def _read_level(self) -> None:
        """A CAD system numbers the parts of a bill 1, 1.1, 1.2. Levels that only count the rows may be no bill."""
        if self._of("quantity", "usage") and not self._of("level", "successor"):
            for index in self._open_to_doubt("product", "code"):
                texts = self.table.filled(index)
                parents = {text.rpartition(".")[0] for text in texts} - {""}
                if parents and parents <= set(texts) and all(re.fullmatch(r"\d+(\.\d+)*", text) for text in texts):
                    self._recast(index, "level")
        for index in self._open_to_doubt("level") if not self._of("quantity", "usage") else ():
            levels = self.table.filled(index)
            if len(levels) > 1 and levels == [str(number + 1) for number in range(len(levels))]:
                words = {
                    "level": "the depth in a bill, so each row feeds the one above",
                    "sequence": "the order of work",
                }
                self._ask("level-or-sequence", index, "level", "sequence", words)

    def _is_bill(self) -> bool:
        return any(not self.table.is_empty(index) for index in self._of("level", "successor"))

    def _name_the_parts(self) -> None:
        """In a bill of materials, the column that names a row may be called Item or Part as well as Name."""
        if not self._of("usage"):
            for index in self._of("quantity")[:1]:
                self._recast(index, "usage")
        naming = self._of("stage") + self._open_to_doubt("product", "material", "code", "description")
        if self._of("successor") and not self.table.is_empty(self._of("successor")[0]):
            parents = set(self.table.filled(self._of("successor")[0]))
            naming += self._of("sequence")
            best = max(naming, key=lambda index: len(parents.intersection(self.table.texts(index))), default=None)
        else:
            best = naming[0] if naming else None
        if best is None or self.columns[best].field == "sequence":
            return
        if self.columns[best].rank != Rank.GIVEN and best not in self._of("stage")[:1]:
            for index in self._open_to_doubt("stage"):
                self._recast(index, "description")
            self._recast(best, "stage", Rank.OWN_NAME)
        for index in self._open_to_doubt("product", "material"):
            if self.columns[index].rank != Rank.OWN_NAME and self._changes_within_a_bill(index, best):
                del self.columns[index]

    def _changes_within_a_bill(self, index: int, naming: int) -> bool:
        """Whether a column names the parts over again, and not the product that they go into."""
        texts = self.table.filled(index)
        return len(texts) == len(self.table.texts(naming)) and all(one != other for one, other in pairwise(texts))

    def _read_operation_numbers(self) -> None:
        """`Operation` holds the number where another column holds the name, and so does a bare `No.`."""
        stages = self._open_to_doubt("stage")
        numbered = (
            [index for index in stages if None not in map(operation_number, self.table.filled(index))]
            if len(self._of("stage")) > 1
            else []
        )
        if len(numbered) < len(self._of("stage")):
            for index in numbered:
                if self.columns[index].rank != Rank.OWN_NAME and not self.columns[index].spelling.endswith("id"):
                    self._recast(index, "sequence")
        if self._names_operations() and not self._of("sequence") and not self._is_bill():
            for index in self._of("code"):
                if self.columns[index].spelling == "no" and self.table.is_numeric(index):
                    self._recast(index, "sequence")

    def _names_operations(self) -> bool:
        return any(self.columns[index].spelling != "name" for index in self._of("stage"))

    def _name_the_products(self) -> None:
        if self._of("product") or self._is_bill():
            return
        naming = self._of("stage", "sequence", "resource")
        materials = self._of("material")
        if leading := [index for index in materials if not naming or index < max(naming)]:
            self._recast(min(leading), "product")
        elif not self._names_operations() and not self._of("sequence"):
            self._read_names(self._open_to_doubt("stage", "description", "code"))

    def _read_names(self, naming: list[int]) -> None:
        """Rows under a bare Name or ID are a list of items, or the stages of one line."""
        if not naming or any(self.columns[index].rank == Rank.GIVEN for index in self._of("stage")):
            return
        name, rows = naming[0], len(self.table.filled(naming[0]))
        demands = self.table.filled(self._of("demand")[0]) if self._of("demand") else []
        if len(demands) < rows:
            demands = []
        is_bought = any(column.spelling in _PURCHASING for column in self.columns.values())
        is_list = len(set(demands)) > 1 or (bool(demands) and (is_bought or not self._of("stage")))
        if rows > 1 and len(set(demands)) < 2 and (demands or is_bought) and not self._of("resource"):
            words = {"product": "separate products, a row each", "stage": "the stages of one line"}
            self._ask("products-or-stages", name, *(("product", "stage") if is_list else ("stage", "product")), words)
        if is_list:
            codes = [index for index in naming if len(set(self.table.filled(index))) >= rows]
            self._recast(codes[0] if codes else name, "product")

    def _name_the_stages(self) -> None:
        """A description names the stages of a routing that has no other name for them."""
        is_routing = self._of("sequence", "resource") or not self._of("product")
        if is_routing and not self._of("stage"):
            for index in self._of("description")[:1]:
                self._recast(index, "stage")

    def _is_routing(self) -> bool:
        """There, a cost may be that of the operation, and not the value of the goods."""
        return bool(self._of("sequence")) or (self._names_operations() and not self._is_bill())

    def _choose_value(self) -> None:
        """Beside a cost, a bare price is what the customer pays, and a bare Value that of the whole stock."""
        is_line = self._of("stage") and not self._of("product") and not self._is_bill()
        if is_line or self._is_routing() or any(column.spelling == "stage" for column in self.columns.values()):
            return
        fields = ["unit_value"] if self._of("holding_cost") else ["unit_value", "cost"]
        values = {index: self.columns[index] for index in self._open_to_doubt(*fields)}
        prices = [index for index, column in values.items() if column.spelling in _PRICES]
        bare = [index for index, column in values.items() if column.spelling == "value"]
        others = (column for index, column in values.items() if index not in prices + bare and self.table.filled(index))
        costs = {column.field for column in others if not (column.unit or Unit()).per}
        for index in prices if costs or bare else ():
            del self.columns[index]
        for index in bare if "unit_value" in costs else ():
            del self.columns[index]

    def _read_costs_and_durations(self) -> None:
        if not self._of("unit_value", "holding_cost") and not self._is_routing():
            for index in self._of("cost")[:1]:
                self._recast(index, "unit_value")
        if not self._of("time_per_piece", "rate"):
            for index in self._of("duration"):
                title = self.titles[index]
                ask(
                    "piece-or-lot-time",
                    f"'{title}' was left out, because it may be the time for a piece or for a lot. "
                    f"Settle it with {flag(title, 'time_per_piece')}, {flag(title, 'setup_time')} "
                    f"or {flag(title, '')}.",
                    self.table.place,
                    column_choices(title, "time_per_piece", "setup_time", ""),
                )

    def _read_percentages(self) -> None:
        for index in self._of("holding_rate", "yield", "scrap"):
            column, figures = self.columns[index], self.table.bare_figures(index)
            unit, largest = column.unit or Unit(), max(figures, default=0)
            if column.is_unit_given or not largest:
                continue
            percent, share = (f"{column.field} ({word})" for word in ("%", "share"))
            words = {percent: f"percent ({typed(largest)}%)", share: f"shares ({typed(100 * largest)}%)"}
            if column.field == "scrap":
                if unit.percent and largest <= _SCRAP_AS_SHARE:
                    self._ask("percent-or-share", index, percent, share, words)
            elif unit.percent and largest <= (1 if column.field == "yield" else 0.99) and unit.per in (None, "year"):
                self._ask("percent-or-share", index, share, percent, words)
                self.columns[index] = column._replace(unit=unit._replace(percent=False))
            elif column.field == "yield" and min(figures) > 1:  # no yield is above 100%
                self.columns[index] = column._replace(unit=unit._replace(percent=True))


def ask_about_groups(table: TableCells, columns: dict[int, Column]) -> None:
    """An unused column in front that splits the rows into blocks may name products, which would be read as one."""
    naming = [index for index, column in columns.items() if column.field in ("stage", "sequence", "resource")]
    if not naming or any(column.field in ("product", "successor", "level") for column in columns.values()):
        return
    for index, title in enumerate(table.titles):
        if not title or index in columns or (index > max(naming) and not re.search("mat|prod|item|art", title.lower())):
            continue
        blocks = [text for text, _ in groupby(table.filled(index))]
        if 1 < len(blocks) == len(set(blocks)) < len(table.texts(index)):
            ask(
                "blocks-of-rows",
                f"all rows were read as one product, but '{title}' splits them into {len(blocks)} "
                f"blocks, which may be products. Settle it with {flag(title, 'product')} or {flag(title, '')}.",
                table.place,
                column_choices(title, "product", ""),
            )
