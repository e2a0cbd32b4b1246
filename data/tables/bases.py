"""What a column's figures are for: one piece, a hundred, a whole lot or an end item."""

import re
from itertools import pairwise

from lotwise.data.rows.cells import bare_figure
from lotwise.data.rows.ordering import depth_of
from lotwise.system.notes import ask

from .choices import column_choices, flag
from .headers import Column, Rank, squeezed
from .settling import Settling

_FOR_A_PIECE = {"setup_cost": "unit_value", "setup_time": "time_per_piece"}
"""The fields that are for a whole lot, and their likes for one piece."""

_DIVISORS = {"time_per_piece": "base_quantity", "usage": "base_quantity", "unit_value": "price_quantity"}
"""The fields that are for one piece, and the columns that can make them for several."""


class Bases(Settling):
    def settle(self) -> None:
        self._read_divisors()
        self._read_counted_usage()
        self._ask_about_explosion()
        self._read_lot_size()
        self._ask_about_figures_per_lot()
        self._ask_about_setups_per_piece()

    def _read_divisors(self) -> None:
        """A Price Unit, or a Per after a price or a run time, says how many pieces that figure is for."""
        values = self._of("unit_value", "cost")
        for index, title in enumerate(self.titles):
            name, field = squeezed(title), ""
            if (name == "priceunit" and values) or (name in ("per", "priceper") and index - 1 in values):
                field = "price_quantity"
            elif name == "per" and index - 1 in self._of("time_per_piece"):
                field = "base_quantity"
            if field and index not in self.columns and not self._of(field) and self.table.is_numeric(index):
                self.columns[index] = Column(field, Rank.LIKELY, name)

    def _read_counted_usage(self) -> None:
        """In `Qty per 100 kg`, the kilograms are the parent's, and say nothing of the component's unit."""
        for index in self._of("usage"):
            column, title = self.columns[index], self.titles[index]
            if column.unit is None or not column.unit.per_count:
                continue
            unit, count = column.unit, f"{column.unit.per_count:g}"
            if re.search(rf"per{count}[a-z]", squeezed(title)):
                self.columns[index] = column._replace(unit=unit._replace(quantity=None))
                if unit.quantity not in (None, "pcs") and column.rank != Rank.GIVEN:
                    ask(
                        "parent-unit",
                        f"'{title}' was read as for {count} of the parent, in the parent's own "
                        f"unit. If that is {unit.quantity}, give {flag(title, 'usage')}. If not, convert the figures.",
                        self.table.place,
                        column_choices(title, "usage"),
                    )
            for base in self._open_to_doubt("base_quantity"):
                if set(self.table.bare_figures(base)) - {0, 1}:
                    other = self.titles[base]
                    ask(
                        "divided-twice",
                        f"'{title}' was divided both by {count} and by '{other}', but the two may "
                        f"say the same. Settle it with {flag(other, 'base_quantity')} or {flag(other, '')}.",
                        self.table.place,
                        column_choices(other, "base_quantity", ""),
                    )

    def _ask_about_explosion(self) -> None:
        """SAP's multi-level list gives each quantity for the end item, and not for the row's own parent."""
        levels = [index for index in self._of("level") if squeezed(self.titles[index]) == "explosionlevel"]
        usages = self._of("usage")
        if levels and usages and self._open_to_doubt("usage") == usages and self._may_be_exploded(levels[0], usages[0]):
            title = self.titles[usages[0]]
            ask(
                "exploded-usage",
                f"'{title}' was read as the quantity for one parent, but an explosion may give "
                f"it for one end item. If so, export the single-level bills. If not, give {flag(title, 'usage')}.",
                self.table.place,
                column_choices(title, "usage"),
            )

    def _may_be_exploded(self, level: int, usage: int) -> bool:
        depths = [depth_of(text) or 0 for text in self.table.texts(level)]
        quantities = [bare_figure(text) or 1 for text in self.table.texts(usage)]
        neighbours = pairwise(zip(depths, quantities, strict=True))
        steps = [(parent, part) for (depth, parent), (below, part) in neighbours if 0 < depth < below and parent != 1]
        # Whole pieces that are no multiple of their parent's quantity cannot have been multiplied by it.
        return any(parent % 1 or part % 1 or not part % parent for parent, part in steps)

    def _read_lot_size(self) -> None:
        """Business Central and ERPNext call the pieces that a run time is for its lot size or batch size."""
        times = [index for index in self._of("time_per_piece") if not _is_per_piece(self.titles[index])]
        for index in self._open_to_doubt("current_lot") if times and not self._of("base_quantity") else ():
            if self.columns[index].spelling not in ("lot", "lotsize", "batch", "batchsize"):
                continue
            is_export = self._of("sequence", "setup_rate") or len(self._of("current_lot")) > 1
            is_export = is_export or _is_per_lot(self.titles[times[0]])
            taken, other = ("base_quantity", "current_lot") if is_export else ("current_lot", "base_quantity")
            words = {"current_lot": "today's lot", "base_quantity": f"the pieces that '{self.titles[times[0]]}' is for"}
            if not (is_export and set(self.table.bare_figures(index)) <= {0, 1}):
                self._ask("lot-or-base-quantity", index, taken, other, words)
            self._recast(index, taken, self.columns[index].rank)

    def _ask_about_figures_per_lot(self) -> None:
        """A header may say `per batch` of a figure that is read for one piece."""
        for index in self._open_to_doubt(*_DIVISORS, "holding_cost"):
            field, title = self.columns[index].field, self.titles[index]
            divisor = _DIVISORS.get(field, "")
            if not _is_per_lot(title) or (divisor and self._of(divisor)):
                continue
            cure = f"Name the size of that lot with {flag('HEADER', divisor)}" if divisor else "If so, divide it"
            readings = [field]
            if field == "time_per_piece":
                readings.append("setup_time")
                cure += f", or {flag(title, 'setup_time')} if any lot takes that long"
            ask(
                "figure-per-lot",
                f"'{title}' was read as a figure for one piece, but may be for a whole lot. "
                f"{cure}. If it is for one piece, give {flag(title, field)}.",
                self.table.place,
                column_choices(title, *readings),
            )

    def _ask_about_setups_per_piece(self) -> None:
        """`Order Cost per unit` may be a price, or a setup that was spread over today's lot."""
        for field, other in _FOR_A_PIECE.items():
            per_piece = [index for index in self._open_to_doubt(field) if self._is_for_pieces(index)]
            has_rival = len(self._of(field)) > len(per_piece)
            for index in per_piece:
                if has_rival:
                    del self.columns[index]
                else:
                    words = {field: f"the {field} of a whole lot", other: "a figure for each piece"}
                    self._ask("setup-per-piece", index, field, other, words)

    def _is_for_pieces(self, index: int) -> bool:
        unit, title = self.columns[index].unit, self.titles[index]
        return bool(unit and unit.quantity) and not _is_per_lot(title)


def _is_per_piece(title: str) -> bool:
    return bool(re.search(r"per|piece|unit", squeezed(title).replace("operation", ""))) and not _is_per_lot(title)


def _is_per_lot(title: str) -> bool:
    return bool(re.search(r"per(lot|batch|order|run)", squeezed(title)))
