"""From a table's rows to products: which rows belong together, in what order, and which feeds which."""

import re
from collections.abc import Sequence
from itertools import pairwise

from lotwise.data.dialects.catalogue import DEFAULT_SEQUENCES
from lotwise.data.parsing.filtering import where_flag
from lotwise.data.quantities.units import Quantity
from lotwise.data.records.column import Rank, column_choices, flag
from lotwise.data.records.table import Table
from lotwise.data.rows import ordering
from lotwise.data.rows.cells import Record, bare_figure, folded, is_blank
from lotwise.data.rows.ordering import Row, depth_of
from lotwise.data.rows.printed import is_heading
from lotwise.system.errors import Fault, listed
from lotwise.system.notes import ask, warn

from .repeats import are_sources_or_periods, repeat_fault, source_columns, version_columns

_UNIT_MARK = re.compile(r"[\W_]*\d+|[\W_]+[^\W_]$")
_WRITTEN_BY_LOTWISE = ["product", "demand", "stage"]


class Routing:
    """`products` holds each product's rows in the order of its flow, each with a `stage` of its own."""

    def __init__(self, table: Table, default_name: str, keeps_idle: bool = False) -> None:
        self.table, self.fields = table, table.fields
        self.renamed: dict[str, None] = {}
        self._reordered: list[str] = []
        self._order_unclear: list[str] = []
        self.is_item_list = not self.fields & {"stage", "sequence", "resource"} and "product" in self.fields
        self._sources = source_columns(table)
        self._twins: list[list[Row]] = []
        """Groups of rows that stand for one operation."""
        self.products = self._grouped(default_name)
        self._refuse_repeated_items()
        for name, rows in list(self.products.items()):
            self._name(name, rows)
            if "level" in self.fields and not any("successor" in row.record for row in rows):
                self._link_by_level(rows)
            if any("successor" in row.record for row in rows):
                self._link_by_number(rows)
                self._respell_successors(rows)
                self._split_at_end_items(name, rows)
            elif len(rows) > 1 and not self.is_item_list and "level" not in self.fields:
                self._order(name, rows)
            elif "level" in self.fields:
                self._split_at_end_items(name, rows)
        self._refuse_repeated_operations()
        if not keeps_idle:
            self._drop_items_without_demand()
        self._tell()
        self._ask_about_versions()

    def _fault(self, row: Row, text: str, *settings: tuple[str, str]) -> None:
        place = self.table.place_of(row.number, row.record.get("stage"))
        self.table.faults.append(Fault(text, place=place, settings=settings))

    def _grouped(self, name: str) -> dict[str, list[Row]]:
        """An empty product cell continues the product above, as merged cells do."""
        products: dict[str, list[Row]] = {}
        records = self.table.records
        names = {record.get("stage") for _, record in records}
        for (number, record), (_, below) in pairwise([*records, (0, {})]):
            if is_heading(record, below) and all(below.get(key, cell) == cell for key, cell in record.items()):
                below |= record
                continue
            if self.is_item_list and "product" not in record and products:
                self._fault(Row(number, record), "the row names no item. Add its name, or remove the row.")
                continue
            name = record.pop("product", name)
            for key in record.keys() & {"successor", "resource", "ratio", "start", "sequence", "discount"}:
                if isinstance(record[key], str) and is_blank(record[key]) and record[key] not in names:
                    del record[key]
            products.setdefault(name, []).append(Row(number, record))
        return products

    def _name(self, product: str, rows: list[Row]) -> None:
        """A stage without a name takes that of its work centre, or its number. An item's one stage takes the item's."""
        for record in (row.record for row in rows):
            name = product if self.is_item_list else record.get("resource") or record.get("sequence")
            if name and ("stage" not in self.fields or "sequence" in record):
                record.setdefault("stage", name)

    def _refuse_repeated_items(self) -> None:
        """An item's rows are stages in series only if something shows their order. Work centres may be alternatives."""
        if "product" not in self.fields or "level" in self.fields:
            return
        repeated = {name: rows for name, rows in self.products.items() if len(rows) > 1 and not _shows_order(rows)}
        if not repeated:
            return
        naming = self.table.title_of("resource") if "resource" in self.fields else "HEADER"
        groups = [[row.number for row in rows] for rows in repeated.values()]
        could_be_line = not are_sources_or_periods(self.table, groups)
        if could_be_line and all(map(_are_trades, repeated.values())):
            ask(
                "resources-as-stages",
                f"the rows of {listed(repeated)} were read as a line in their order, though only '{naming}' tells them "
                f"apart. If they are alternatives, keep one for each item. If not, give {flag(naming, 'stage')}.",
                self.table.place,
                column_choices(naming, "stage"),
            )
            return
        otherwise = f"If the rows are the steps of one line, in their order, give {flag(naming, 'stage')}."
        if self.is_item_list and "unit_value" in self.fields:
            otherwise += f" If they are price breaks, name their quantities with {flag('HEADER', 'break_lot_1')}."
        self.table.faults.append(
            repeat_fault(self.table, groups, next(iter(repeated)), otherwise=otherwise if could_be_line else "")
        )
        for rows in repeated.values():
            del rows[1:]

    def _refuse_repeated_operations(self) -> None:
        if not self._twins:
            return
        record, groups = self._twins[0][1].record, [[row.number for row in rows] for rows in self._twins]
        subject = f"operation {record.get('sequence') or record.get('stage')}"
        otherwise = "If each row is a step of its own, give each its own operation number."
        if "product" not in self.fields:
            otherwise += f" If they belong to several products, name that column with {flag('HEADER', 'product')}."
        self.table.faults.append(repeat_fault(self.table, groups, record.get("stage"), subject, otherwise))

    def _set_twins_aside(self, rows: list[Row], keys: Sequence[object]) -> None:
        """Of the rows with one key, the first stays, so that the rest of the product can still be checked."""
        alike: dict[object, list[Row]] = {}
        for row, key in zip(rows, keys, strict=True):
            alike.setdefault(key, []).append(row)
        self._twins += [each for each in alike.values() if len(each) > 1]
        rows[:] = [each[0] for each in alike.values()]

    def _order(self, product: str, rows: list[Row]) -> None:
        self._drop_default_numbers(rows)
        key = "sequence" if any("sequence" in row.record for row in rows) else "stage"
        if key == "sequence" or self._is_ordered_by_name(product, rows):
            self._sort(rows, key)
            if [row.number for row in rows] != sorted(row.number for row in rows):
                self._reordered.append(product)
        if "successor" not in self.fields or key == "sequence":
            self._name_apart(rows, numbered=key == "sequence")

    def _drop_default_numbers(self, rows: list[Row]) -> None:
        """Some systems give every operation the same Sequence until somebody puts them in order."""
        if "stage" not in self.fields or "sequence" not in self.fields:
            return
        numbers = {bare_figure(row.record.get("sequence")) for row in rows}
        is_named_apart = len({row.record.get("stage") for row in rows}) == len(rows)
        is_default = len(numbers) == 1 and numbers <= DEFAULT_SEQUENCES
        if is_default and is_named_apart and self.table.title_of("sequence").lower() == "sequence":
            for row in rows:
                del row.record["sequence"]

    def _is_ordered_by_name(self, product: str, rows: list[Row]) -> bool:
        names = [row.record.get("stage", "") for row in rows]
        numbers = list(map(ordering.operation_number, names))
        if None in numbers or "stage" not in self.fields or all(a < b for a, b in pairwise(numbers)):  # type: ignore[operator]
            return False
        column = self.table.columns[self.table.index_of("stage")]
        is_operation = column.spelling.startswith(("operation", "step", "activity", "vornr"))
        is_saved = [title.split(" (")[0] for title in self.table.titles[:3]] == _WRITTEN_BY_LOTWISE
        if not is_saved and ordering.are_operation_numbers(names):
            return True
        if not ordering.is_countdown(numbers):
            if is_operation:
                return True
            if column.rank != Rank.GIVEN:
                self._order_unclear.append(product)
        elif is_operation:
            self._order_unclear.append(product)
        return False

    def _sort(self, rows: list[Row], key: str) -> None:
        found = ordering.sort_keys([row.record.get(key, "") for row in rows])
        keys = {row.number: each for row, each in zip(rows, found, strict=True)}
        if unnumbered := [row for row in rows if keys[row.number] is None]:
            for row in unnumbered:
                self._fault(row, "the row has no operation number, as the product's other rows have. Add it.")
            return
        rows.sort(key=lambda row: keys[row.number] or ())
        self._set_twins_aside(rows, [keys[row.number] for row in rows])

    def _name_apart(self, rows: list[Row], numbered: bool) -> None:
        """A routing may come back to an operation. Without numbers, the same rows twice over are more likely a slip."""
        names = [row.record.get("stage") for row in rows]
        if len(set(names)) == len(names):
            return
        distinct = len(set(names))
        is_doubled = names == names[:distinct] * (len(names) // distinct) or any(a == b for a, b in pairwise(names))
        has_blocks = any(_differ(rows, each) and _has_equals(rows, each) for each in self._sources)
        is_suspect = has_blocks or (is_doubled and "product" in self.fields)
        if is_suspect and not numbered and None not in names:
            self._set_twins_aside(rows, names)
        elif numbered or not is_doubled:
            self.renamed |= dict.fromkeys(ordering.name_apart(rows))

    def _link_by_number(self, rows: list[Row]) -> None:
        """A successor may be given by its operation number."""
        if "sequence" in self.fields:
            self.renamed |= dict.fromkeys(ordering.name_apart([row for row in rows if "sequence" in row.record]))
            names = {row.record.get("stage") for row in rows}
            numbers = {
                ordering.sort_key(row.record["sequence"]): row.record for row in rows if "sequence" in row.record
            }
            for record in (row.record for row in rows):
                wanted = record.get("successor", "")
                if wanted not in names and (key := ordering.sort_key(wanted)) and key in numbers:
                    record["successor"] = numbers[key].get("stage")
            self._refuse_branches([row for row in rows if row.record.get("successor", "") not in names], numbers)

    def _refuse_branches(self, rows: list[Row], numbers: dict[ordering.SortKey | None, Record]) -> None:
        """A successor such as 20|30 stands for parallel operations."""
        for row in rows:
            keys = [ordering.sort_key(each) for each in row.record.get("successor", "").split("|")]
            if len(keys) > 1 and all(key in numbers for key in keys):
                title = self.table.title_of("successor")
                self._fault(
                    row,
                    f"the routing parts here into {row.record['successor']}, but a stage feeds only one other. To "
                    f"run them one after another, give {flag(title, '')}.",
                    ("column", f"{title}="),
                )
                row.record["successor"] = numbers[keys[0]].get("stage")

    def _respell_successors(self, rows: list[Row]) -> None:
        """A parent may be written in another case, or without its zeros, if only one stage fits."""
        names = {row.record.get("stage") or "" for row in rows}
        unknown = [row.record for row in rows if row.record.get("successor") and row.record["successor"] not in names]
        alike: dict[str, list[str]] = {}
        for name in names if unknown else ():
            alike.setdefault(folded(name), []).append(name)
        for record in unknown:
            if len(found := alike.get(folded(record["successor"]), [])) == 1:
                record["successor"] = found[0]

    def _link_by_level(self, rows: list[Row]) -> None:
        """Each row feeds the nearest one above it that is one level higher."""
        if shared := ordering.name_apart(rows):
            self.renamed |= dict.fromkeys(shared)
            ask(
                "shared-part",
                f"the bill uses {listed(shared)} more than once. Each use was given lots of its "
                "own, with a setup each. If one lot serves them all, keep one row with the sum of the quantities, "
                "or give this table as --bom, beside a list of the items.",
                self.table.place,
            )
        top, above = None, list[Row]()
        for row in rows:
            level = depth_of(row.record.get("level", ""))
            top = level if top is None else top
            if level is None or top is None or not 0 <= level - top <= len(above):
                found = f"is '{row.record['level']}'" if "level" in row.record else "is missing"
                self._fault(
                    row,
                    f"level {found}. Start with the end item, and go down by one level at a time, as in 0, 1, 2, 1.",
                )
                level, top = (top or 0) + len(above), top or 0
            above[level - top :] = [row]
            if len(above) > 1:
                row.record["successor"] = above[-2].record.get("stage")

    def _split_at_end_items(self, product: str, rows: list[Row]) -> None:
        """A bill with no column of products has one for each end item. Else a forgotten successor is a fault."""
        ends = [row for row in rows if "successor" not in row.record]
        is_meant = "level" in self.fields or all("demand" in row.record for row in ends)
        if "product" in self.fields or len(ends) < 2 or not is_meant:
            if len(ends) == len(rows) > 1:
                self._fault(rows[1], "the product has a second row of the top level. Add the end item above them.")
            return
        if not all("demand" in row.record for row in ends) and depth_of(ends[0].record.get("level", "")):
            ask(
                "several-end-items",
                f"the {len(ends)} rows of the top level were read as products of their own. If "
                "they go into one end item, add a row for it above them, with level 0.",
                self.table.place,
            )
        feeders: dict[object, list[Row]] = {}
        for row in rows:
            feeders.setdefault(row.record.get("successor"), []).append(row)
        trees = {end.record.get("stage", ""): [end] for end in ends}
        for tree in trees.values():
            for row in tree:
                tree += feeders.pop(row.record.get("stage", ""), ())
        if sum(map(len, trees.values())) == len(rows):  # or the checks will name what is wrong
            del self.products[product]
            self.products |= {name: sorted(tree, key=lambda row: row.number) for name, tree in trees.items()}

    def _drop_items_without_demand(self) -> None:
        if len(self.products) > 1 and all(len(rows) == 1 for rows in self.products.values()):
            cells = {name: rows[0].record.get("demand") for name, rows in self.products.items()}
            idle = [
                n for n, cell in cells.items() if bare_figure(cell.value if isinstance(cell, Quantity) else cell) == 0
            ]
            if 0 < len(idle) < len(cells):
                warn(f"{self.table.place}: left out, because their demand is 0: {listed(idle)}.")
                for name in idle:
                    del self.products[name]

    def _ask_about_versions(self) -> None:
        """Two routings of one product would be chained. In a bill, each part has a version of its own."""
        if "level" in self.fields or ("successor" in self.fields and "sequence" not in self.fields):
            return
        for title, texts in version_columns(self.table).items() if not self._twins else ():
            if mixed := [product for product, rows in self.products.items() if _differ(rows, texts)]:
                ask(
                    "mixed-versions",
                    f"'{title}' differs within {listed(mixed)}, whose rows were read as one line. If they are several "
                    f"routings, choose one, as with {where_flag(title, next(iter(texts.values())))}. If not, give "
                    f"{flag(title, '')}.",
                    self.table.place,
                    column_choices(title, ""),
                )

    def _tell(self) -> None:
        place = self.table.place
        if self._reordered:
            first = listed((row.record.get("stage") for row in self.products[self._reordered[0]]), 12)
            which = f" in {listed(self._reordered)}" if len(self.products) > 1 else ""
            warn(f"{place}: the rows were put in the order of their operation numbers{which}: {first}.")
        if self._order_unclear:
            title = self.table.title_of("stage")
            ask(
                "stage-order",
                f"the stages of {listed(self._order_unclear)} run in the order of their rows, but their names are "
                f"numbers in another order. Settle it with {flag(title, 'stage')} or {flag(title, 'sequence')}.",
                place,
                column_choices(title, "stage", "sequence"),
            )
        if self.renamed and "level" not in self.fields:
            warn(f"{place}: a product has {listed(self.renamed)} more than once, so each got a number after its name.")


def _shows_order(rows: list[Row]) -> bool:
    is_linked = any(row.record.keys() & {"sequence", "successor"} for row in rows)
    return is_linked or len({row.record.get("stage") for row in rows}) > 1


def _are_trades(rows: list[Row]) -> bool:
    """Work centres such as Cut and Weld name operations. Those such as Press 1 and Press 2, or Oven A and B, do not."""
    kinds = {_UNIT_MARK.sub("", row.record.get("resource", "")).casefold() for row in rows}
    return len(kinds) > 1 and "" not in kinds


def _differ(rows: list[Row], versions: dict[int, str]) -> bool:
    """A version may stand in its first row only, and the first version may have no name."""
    first = versions.get(min(row.number for row in rows))
    return any(versions.get(row.number, first) != first for row in rows)


def _has_equals(rows: list[Row], texts: dict[int, str]) -> bool:
    """A column with another value in each row may only count them."""
    return len({texts.get(row.number) for row in rows}) < len(rows)
