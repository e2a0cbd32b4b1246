"""The table of a bill of materials, as lines that each name their parent and are in force today."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

from lotwise.data.columns.bom import LOSSES, OF_WHOLE_BILL, is_nested
from lotwise.data.parsing.filtering import where_flag
from lotwise.data.quantities.units import Quantity, number_in
from lotwise.data.records.column import Rank, column_choices, flag, squeezed
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import NO, folded, is_blank
from lotwise.data.rows.dates import dates_of
from lotwise.data.rows.ordering import Row, depth_of
from lotwise.data.rows.printed import is_heading
from lotwise.system.errors import Fault, InputError, listed
from lotwise.system.notes import ask, warn

from .amounts import unit_named
from .names import ItemNames

_NO_COLUMN = -1
"""A record has its versions by their columns. This key is for one that only the layout of the rows shows."""


class Bom:
    """`owners` has the products that each name of a stage belongs to, and `sold` those with a demand."""

    def __init__(
        self,
        table: Table,
        names: ItemNames,
        owners: Mapping[str, list[str]],
        sold: Collection[str],
        routing: Table | None = None,
    ) -> None:
        self.table = table
        for end, others in (("component", ()), ("parent", ("level", "stage"))):
            if not table.fields & {end, *others}:
                raise InputError(f"{table.place}: the column {end} is missing. Add it, or give {flag('HEADER', end)}.")
        table.parse_figures()
        self.rows = [Row(number, _without_blanks(record, names)) for number, record in table.records]
        self.left_out = Counter[str]()
        """How many lines were left out, by the reason in words."""
        self.outputs: dict[str, float] = {}
        """By item: the pieces that one unit of its order makes, where a table of flows says so."""
        if is_nested(table.titles):
            self._fill_down([*OF_WHOLE_BILL, *self._losses_of_bills()])
        elif len(self.rows) > 1 and is_heading(self.rows[0].record, self.rows[1].record):
            self._fill_down([*OF_WHOLE_BILL, *self._losses_of_bills()], has_headings=True)
        elif self._is_indented():
            self._link_by_level()
        elif "parent" not in table.fields:
            self._link_by_operation(owners, routing.dropped_operations if routing else {})
        else:
            self._continue_groups(names, sold)
        self.named_components = {row.record.get("component", "") for row in self.rows if "parent" in row.record}
        self._keep_lines_in_force()

    def place_of(self, row: Row) -> str:
        return self.table.place_of(row.number, None)

    def fault(self, row: Row, text: str) -> None:
        self.table.faults.append(Fault(text, place=self.place_of(row)))

    def _losses_of_bills(self) -> list[str]:
        """The fields of loss that hold for a whole bill, and not for one line."""
        table, fields = self.table, []
        for field in sorted(table.fields.intersection(LOSSES)):
            title = table.title_of(field)
            holders = [row for row in self.rows if field in row.record]
            if is_nested(table.titles):
                is_of_bills = not is_nested([title])
            else:
                is_of_bills = not any("component" in row.record for row in holders)
            if not is_of_bills:
                continue
            fields.append(field)
            if any(number_in(row.record[field]) for row in holders):
                warn(
                    f"{table.place}: '{title}' raises the usage of each line of its bill. If the parent's own scrap "
                    f"holds this loss already, give {flag(title, '')}."
                )
        return fields

    def _fill_down(self, keys: Collection[str], has_headings: bool = False) -> None:
        """Each row with a parent opens a bill, and its `keys` hold for the rows below.

        Under headings, a line may name its parent again without opening a second bill.
        """
        whole: dict[str, Any] = {}
        for row in self.rows:
            is_line = has_headings and "component" in row.record
            if "parent" in row.record and not (is_line and row.record["parent"] == whole.get("parent")):
                whole = {key: row.record[key] for key in keys if key in row.record}
                if not is_line:
                    row.record["version"] = whole["version"] = {_NO_COLUMN: f"the one from row {row.number}"}
            row.record = whole | row.record
        self.rows = [row for row in self.rows if row.record.keys() & {"component", "usage"}]

    def _continue_groups(self, names: ItemNames, sold: Collection[str]) -> None:
        """A line without a parent lists an end item, or else the table names each parent in its first line only."""
        parents = [row.record["parent"] for row in self.rows if "parent" in row.record]
        bare = [row for row in self.rows if "parent" not in row.record and "component" in row.record]
        if not bare or "parent" not in self.rows[0].record or len(set(parents)) < len(parents):
            return
        made = set(names.matched(parents).values())
        items = names.matched(row.record["component"] for row in bare)
        ends = {text for text, name in items.items() if name in sold and name in made}
        lines = [row.number for row in bare if row.record["component"] not in ends]
        is_null = any(is_blank(record.get("parent", "")) for _, record in self.table.records)
        if len(lines) == len(bare) > 1 and not is_null:
            of_lines = {"valid_from", "valid_to"}.union(*(row.record for row in bare))
            self._fill_down([key for key in OF_WHOLE_BILL if key not in of_lines])
            if self.table.columns[self.table.index_of("parent")].rank != Rank.GIVEN:
                ask(
                    "parent-filled-down",
                    f"row {listed(lines)} has no parent, and was given to the parent above. If so, "
                    f"give {flag(self.table.title_of('parent'), 'parent')}. If not, remove the row.",
                    self.table.place,
                    column_choices(self.table.title_of("parent"), "parent"),
                )
        elif lines:
            ask(
                "line-without-parent",
                f"row {listed(lines)} has no parent and was left out, but may belong to the parent "
                "above. If so, write the parent in every row. If not, remove the row.",
                self.table.place,
            )

    def _is_indented(self) -> bool:
        """Beside levels, a column of parents that names no component holds only the end item."""
        if "parent" not in self.table.fields:
            return "level" in self.table.fields
        parents, components, levels = (
            {row.record.get(key) for row in self.rows} - {None} for key in ("parent", "component", "level")
        )
        return len(levels) > 1 and not {folded(str(each)) for each in parents} & {folded(str(c)) for c in components}

    def _link_by_level(self) -> None:
        """An assembly is spelled out wherever it is used, and counts once."""
        below: dict[int, list[Row]] = defaultdict(list)
        above: list[tuple[int, Row]] = []
        tops: list[Row] = []
        for row in self.rows:
            level = depth_of(row.record.get("level", ""))
            while above and level is not None and above[-1][0] >= level:
                above.pop()
            if level is None or (above and level > above[-1][0] + 1):
                self.fault(row, "the level is missing or skips one. Go down by one at a time, as in 0, 1, 2, 1.")
                continue
            if above:
                row.record["parent"] = above[-1][1].record.get("component", "")
            (below[above[-1][1].number] if above else tops).append(row)
            above.append((level, row))
        if "parent" not in self.table.fields:
            self._ask_about_batches([row for row in tops if row.number in below])
        first: dict[str, list[Row]] = {}
        for rows in below.values():
            earlier = first.setdefault(folded(rows[0].record["parent"]), rows)
            if _contents(earlier) != _contents(rows):
                text = f"{rows[0].record['parent']} has other lines here than from row {earlier[0].number}."
                self.fault(rows[0], f"{text} Keep one version, and give each quantity for one of its parent.")
        self.rows = sorted([*tops, *(row for rows in first.values() for row in rows)], key=lambda row: row.number)

    def _ask_about_batches(self, tops: list[Row]) -> None:
        batches = [row.number for row in tops if number_in(row.record.get("usage")) not in (None, 0, 1)]
        if batches and "base_quantity" not in self.table.fields:
            ask(
                "end-item-quantity",
                f"the end item in row {listed(batches)} has a quantity other than 1, but the rows "
                "below it were read as for one piece. If they are for that quantity, divide them. Then write 1 there.",
                self.table.place,
            )

    def check_base_units(self, by_parent: Mapping[str, list[Row]], units: Mapping[str, str | None]) -> None:
        """A bill may be for a tonne of an item that is counted in kilograms. `units` are those of the items."""
        table = self.table
        if "base_quantity" not in table.fields or (index := table.index_of("base_quantity") + 1) not in table.unused:
            return
        title, texts = table.titles[index], table.texts(index)
        if not re.search(r"unit|uom|^b?un?$", squeezed(title)):
            return
        odd = {
            f"{parent} ({texts[row.number]})": None
            for parent, rows in by_parent.items()
            for row in rows
            if row.number in texts and units[parent] not in (None, unit_named(texts[row.number]))
        }
        if odd:
            ask(
                "base-quantity-unit",
                f"'{table.title_of('base_quantity')}' was read in the item's own unit, but '{title}' "
                f"shows another for {listed(odd)}. Convert it, or give {flag(title, '')} if the two are the same.",
                table.place,
                column_choices(title, ""),
            )

    def _link_by_operation(self, owners: Mapping[str, list[str]], dropped: Mapping[str, str | None]) -> None:
        """A table of flows lists what each operation makes, and with a minus sign what it takes."""
        figures = {row.number: number_in(row.record.get("usage")) for row in self.rows}
        taken = {number: -each for number, each in figures.items() if isinstance(each, int | float) and each < 0}
        if not taken:
            cure = f"Add it, or give {flag('HEADER', 'parent')}."
            raise InputError(f"{self.table.place}: the column parent is missing. {cure}")
        unused = {operation for operation, product in dropped.items() if product is None}
        flows = [row for row in self.rows if row.record.get("stage") not in unused]
        self.rows = [row for row in flows if row.number in taken]
        self.left_out["of operations that are not used"] += len(taken) - len(self.rows)
        made: dict[object, Row] = {}
        for row in (row for row in flows if row.number not in taken):
            if made.setdefault(row.record.get("stage"), row) is not row:
                self.fault(row, "the operation makes a second item. Keep its main product only.")
            elif isinstance(pieces := figures[row.number], int | float) and pieces > 0:
                self.outputs[row.record.get("component", "")] = pieces
        for row in self.rows:
            operation, usage = row.record.get("stage", ""), row.record["usage"]
            row.record["usage"] = usage._replace(value=taken[row.number]) if isinstance(usage, Quantity) else -usage
            parents = [product] if (product := dropped.get(operation)) else owners.get(operation, [])
            if operation in made:
                output = made[operation].record
                row.record |= {"parent": output.get("component", ""), "base_quantity": output.get("usage", 1)}
            elif len(parents) == 1:
                row.record |= {"parent": parents[0], "base_quantity": self.outputs.get(parents[0], 1)}
            else:
                self.fault(row, f"no one item is made by the operation '{operation}'. Add the row of what it makes.")
            if operation in dropped:  # a whole routing draws at its first step
                del row.record["stage"]
            elif operation not in owners:  # two such operations are two ways to make the item
                row.record["version"] = {_NO_COLUMN: row.record.pop("stage", "")}

    def _keep_lines_in_force(self) -> None:
        dates = dates_of(row.record[key] for row in self.rows for key in row.record.keys() & {"valid_from", "valid_to"})
        today = date.today()
        changed = {
            row.record.get("parent") for row in self.rows if dates.get(row.record.get("valid_from", "")) == {today}
        }

        def holds(row: Row, field: str) -> bool:
            """An end date is the last day, unless a new line takes over on that day."""
            if (days := dates.get(row.record.get(field, ""))) is None:
                return True
            if field == "valid_from":
                verdicts = {day <= today for day in days}
            else:
                verdicts = {day > today if row.record["parent"] in changed else day >= today for day in days}
            if len(verdicts) != 1:
                cause = "which may be past or still to come" if verdicts else "which is no date"
                self.fault(row, f"{field} is '{row.record[field][:60]}', {cause}. Write it like 2031-12-31.")
            return verdicts != {False}

        def why_not(row: Row) -> str | None:
            record = row.record
            if "parent" not in record:
                return "without a parent"
            if not holds(row, "valid_to"):
                return "that ended"
            if not holds(row, "valid_from"):
                return "not yet begun"
            if record.get("active", "").lower() in NO:
                return "not active"
            is_remark = "usage" in self.table.fields and not record.keys() & {"component", "usage"}
            return "with no quantity" if is_remark or number_in(record.get("usage")) == 0 else None

        reasons = list(map(why_not, self.rows))
        self.left_out.update(filter(None, reasons))
        self.rows = [row for row, reason in zip(self.rows, reasons, strict=True) if not reason]
        preferred = {row.number for row in self.rows if row.record.get("default", "no").lower() not in NO}
        decided = {row.record["parent"] for row in self.rows if row.number in preferred}
        kept = [row for row in self.rows if row.number in preferred or row.record["parent"] not in decided]
        self.left_out["not of the default version"] += len(self.rows) - len(kept)
        self.rows = kept

    def check_versions(self, by_parent: Mapping[str, list[Row]]) -> None:
        """Two bills of one parent would add up to twice its parts."""
        doubled = []
        for parent, rows in by_parent.items():
            versions = {tuple(row.record.get("version", {}).items()): row for row in reversed(rows)}
            if len(versions) > 1:
                self._refuse_versions(parent, sorted(versions.values(), key=lambda row: row.number))
                continue
            counts = Counter((row.record.get("component"), row.record.get("stage")) for row in rows)
            repeated = sum(count > 1 for count in counts.values())
            is_exploded = "level" in self.table.fields and repeated == len(counts)
            if is_exploded or repeated >= max(2, len(counts) / 2):
                doubled.append(parent)
        if doubled:
            ask(
                "repeated-lines",
                f"most components of {listed(doubled)} stand more than once, and were added up. "
                "If these are versions of one bill, or one bill twice, keep one. If not, put each sum in one line.",
                self.table.place,
            )

    def _refuse_versions(self, parent: str, firsts: list[Row]) -> None:
        versions = [row.record.get("version", {}) for row in firsts]
        column = next(n for each in versions for n in each if len({other.get(n) for other in versions}) > 1)
        names = listed(each.get(column, "none") for each in versions)
        if column == _NO_COLUMN:
            self.fault(firsts[1], f"{parent} has several bills: {names}. Keep one.")
            return
        title, first = self.table.titles[column], next(each[column] for each in versions if column in each)
        cure = f"Keep one, as with {where_flag(title, first)}, or give {flag(title, '')} to add them up"
        text, settings = f"{parent} has several bills: {title} {names}. {cure}.", (("where", f"{title}={first}"),)
        self.table.faults.append(Fault(text, place=self.place_of(firsts[1]), settings=settings))


def _without_blanks(record: dict[str, Any], names: ItemNames) -> dict[str, Any]:
    def is_empty(key: str, cell: object) -> bool:
        return isinstance(cell, str) and is_blank(cell) and not (key in ("parent", "component") and cell in names.names)

    return {key: cell for key, cell in record.items() if not is_empty(key, cell)}


def _contents(rows: list[Row]) -> list[tuple[object, object]]:
    return [(folded(row.record.get("component", "")), row.record.get("usage")) for row in rows]
