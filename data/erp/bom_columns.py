"""The columns of a bill of materials. Item, Material and No. may each be the parent or the component."""

import re

from lotwise.data.rows.cells import TableCells, bare_figure
from lotwise.data.tables import headers
from lotwise.data.tables.bases import Bases
from lotwise.data.tables.choices import column_choices, flag
from lotwise.data.tables.headers import Column, Rank
from lotwise.data.tables.meanings import Meanings
from lotwise.system.notes import ask

from .names import ItemNames

_OF_LINES = re.compile(r"^(bom lines|bom_line_ids|components)\s*/|\(items\)$", re.IGNORECASE)
_OF_OTHER_LISTS = re.compile(r"^(operations|operation_ids)\s*/|\((operations|\w+ items)\)$", re.IGNORECASE)

OF_WHOLE_BILL = ("parent", "base_quantity", "version", "active", "default", "valid_from", "valid_to")
LOSSES = ("scrap", "yield")


def is_nested(titles: list[str]) -> bool:
    """Odoo and ERPNext mark the columns of a bill's lines, and fill the others only in its first row."""
    return any(map(_OF_LINES.search, titles))


class BomMeanings(Meanings):
    def __init__(self, table: TableCells, columns: dict[int, Column], names: ItemNames) -> None:
        super().__init__(table, columns)
        self.names = names

    def settle(self) -> None:
        for index in self._of("sequence"):
            self._recast(index, "stage")
        if is_nested(self.titles):
            self._read_nested()
        self._name_both_ends()
        self._read_numbers_of_bills()
        self._choose_usage()
        self._choose_unit()
        Bases(self.table, self.columns).settle()
        self._read_percentages()
        for index in self._of("item", "bom_no"):
            del self.columns[index]
        unused = (index for index in range(len(self.titles)) if index not in self.columns)
        if not self._of("usage") and (title := next((self.titles[n] for n in unused if self.table.is_numeric(n)), "")):
            ask(
                "no-usage-column",
                f"no column holds the quantity, so each parent takes one of each component. If "
                f"'{title}' holds it, give {flag(title, 'usage')}; if not, {flag(title, '')}.",
                self.table.place,
                column_choices(title, "usage", ""),
            )

    def _read_nested(self) -> None:
        has_own_losses = any(_OF_LINES.search(self.titles[index]) for index in self._of(*LOSSES))
        of_bills = OF_WHOLE_BILL if has_own_losses else (*OF_WHOLE_BILL, *LOSSES)
        for index in self._open_to_doubt(*headers.BOM.fields, "item", "bom_no"):
            field, title = self.columns[index].field, self.titles[index]
            if _OF_LINES.search(title):
                meaning = {"item": "component", "bom_no": ""}.get(field, field)
                self._drop_list_name(index)
            else:
                meaning = {"item": "parent", "usage": "base_quantity"}.get(field, field)
                if meaning not in of_bills or _OF_OTHER_LISTS.search(title):
                    meaning = ""
            if meaning:
                self._recast(index, meaning)
            else:
                del self.columns[index]

    def _drop_list_name(self, index: int) -> None:
        """The word in ERPNext's `Qty (Items)` names the list, and does not say that the usage counts pieces."""
        column = self.columns[index]
        if column.unit and column.unit.quantity == "pcs" and self.titles[index].lower().endswith("(items)"):
            unit = column.unit._replace(quantity=None)
            self.columns[index] = column._replace(unit=unit if any(unit) else None)

    def _known(self, index: int) -> int:
        """How many of a column's cells name an item."""
        texts = self.table.filled(index)
        return sum(map(self.names.matched(texts).__contains__, texts))

    def _name_both_ends(self) -> None:
        """Of a code and a name, the column that matches the items is used."""
        known = {index: self._known(index) for index in self._of("parent", "component", "item", "stage")}
        for index in self._open_to_doubt("parent"):
            if self.columns[index].spelling == "assembly" and set(self.table.filled(index)) <= {"X"}:  # SAP's tick
                del self.columns[index]
        items = sorted(self._of("item"), key=lambda index: (-known[index], index))
        if not self._of("component") and not items:  # a table of stages and successors
            items = [index for index in self._of("stage") if known[index]]
        if not self._of("parent", "component", "bom_no", "level") and len(items) > 1 and known[items[1]]:
            self._ask("parent-or-component", min(items[:2]), "parent", "component")
            self._recast(min(items[:2]), "parent")
        for end in ("component", "parent"):
            free = [
                index for index in items if self.columns[index].field != "parent" and index not in self._of("component")
            ]
            if end == "parent":  # not a position number, and not the component over again
                free = [index for index in free if known[index] and not self._repeats_component(index)]
            if not self._of(end) and free:
                self._recast(free[0], end)
            ranked = sorted(self._of(end), key=lambda index: (self.columns[index].rank != Rank.GIVEN, -known[index]))
            for index in set(ranked[1:]) & set(self._open_to_doubt(end)):
                del self.columns[index]

    def _repeats_component(self, index: int) -> bool:
        def items(column: int) -> list[str | None]:
            return list(map(self.names.matched(self.table.filled(column)).get, self.table.texts(column)))

        return any(items(index) == items(other) for other in self._of("component"))

    def _read_numbers_of_bills(self) -> None:
        """The bill's number stands for its parent, or else tells its versions apart. An ID may only count the rows."""
        for index in self._of("bom_no"):
            texts, column = self.table.filled(index), self.columns[index]
            if not self._of("parent"):
                self.columns[index] = column._replace(field="parent", spelling="bomno")
            elif index < min(self._of("component"), default=0):  # after the component, it is that item's own bill
                is_row_number = column.spelling.endswith("id") and len(set(texts)) == len(texts)
                if not is_row_number:
                    self._recast(index, "version")

    def _choose_usage(self) -> None:
        """In SAP, Usage is the purpose of the whole bill."""
        if len(self._of("usage")) > 1 and self._of("version", "base_quantity"):
            for index in self._open_to_doubt("usage"):
                if self.columns[index].spelling == "usage":
                    self._recast(index, "version")
        if len(usages := self._of("usage")) < 2 or self.columns[usages[0]].rank == Rank.GIVEN:
            return
        best, *others = sorted(usages, key=lambda index: self.columns[index].spelling != "stockquantity")
        is_in_stock_units = self.columns[best].spelling == "stockquantity"
        for index in others:
            one, other = (list(map(bare_figure, self.table.cells(each))) for each in (best, index))
            if one != other and not is_in_stock_units:
                ask(
                    "several-usages",
                    f"'{self.titles[best]}' was read as the usage, but '{self.titles[index]}' "
                    f"holds other figures. Settle it with {flag(self.titles[best], 'usage')} or "
                    f"{flag(self.titles[index], 'usage')}.",
                    self.table.place,
                    column_choices(self.titles[best], "usage") + column_choices(self.titles[index], "usage"),
                )
            del self.columns[index]

    def _choose_unit(self) -> None:
        """The usage's unit is the nearest one after it. ERPNext's stock quantity is in the item's own."""
        usage = next(iter(self._of("usage")), 0)
        is_in_stock_units = bool(self._of("usage")) and self.columns[usage].spelling == "stockquantity"
        units = sorted(self._of("unit"), key=lambda n: (self.columns[n].rank != Rank.GIVEN, n < usage, abs(n - usage)))
        fitting = [index for index in units if (self.columns[index].spelling == "stockuom") == is_in_stock_units]
        for index in set(units) - set(fitting[:1]):
            del self.columns[index]
