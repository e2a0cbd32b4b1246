"""Join the items and the bill of materials to the draft of a routing, and leave out what nothing needs."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Self

from lotwise.data.drafts import Draft
from lotwise.data.quantities.conversion import parse_records
from lotwise.data.quantities.units import number_in
from lotwise.data.reading import Reading
from lotwise.data.records.column import Rank, column_choices, flag
from lotwise.data.records.table import Table
from lotwise.data.rows.ordering import Row
from lotwise.system.errors import Fault, InputError, KeyPath, Speller, counted, listed
from lotwise.system.notes import ask, warn

from .amounts import unit_named
from .bom import Bom
from .items import OF_PRODUCTS, Items, hand_down, is_same
from .lines import DraftProduct, Lines
from .names import ItemNames

_USED_UP = ("usage", "consumption", "requirement")
"""Under such a header, a component's demand is likely to include what its parents draw."""

_FEW_SPARES = 2
"""If more components than this are all sold as well, their demand may be what their parents draw."""


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, dict) for each in value)


def _has_demand(product: DraftProduct) -> bool:
    by_period = product.record.get("demand_by_period")
    return product.is_sold or bool(any(by_period) if isinstance(by_period, list) else by_period)


class JoinedItems:
    """The products of a routing's draft by name. Each table about items joins them, and `to_draft` ends that."""

    def __init__(self, draft: Draft, reading: Reading) -> None:
        self.draft, self.given = draft, reading.settings
        defaults = draft.document.get("defaults")
        self.settings = self.given.keys() | (defaults.keys() if isinstance(defaults, dict) else ())
        self.routing = next(iter(reading.tables), None) if draft.columns else None
        self.speller = Speller()
        self.products: dict[str, DraftProduct] = {}
        self.items: Items | None = None
        self.bom: Bom | None = None
        self.unused: list[str] = []
        """What is left out, in words."""
        self.lacking: dict[str, list[str]] = {}
        """By item: the routing or the bill that it names and that is not there."""
        self._read_routing(reading.decimal)
        self.names = ItemNames(self.products)

    def with_items(self, table: Table, *further: Table) -> Self:
        """The products become the items, in their order."""
        items = self.items = Items(table)
        for each in further:
            items.merge(Items(each))
        self.names = items.names
        routed, differing = {}, []
        owners = self._items_of(list(self.products), self.routing, "product", "routing_no", items.names)
        for name, product in self.products.items():
            if name not in owners:
                cure = self.speller.hint(name, items.by_name)
                if self.routing and "product" not in self.routing.fields:
                    cure = f"Name the routing's column of items with {flag('HEADER', 'product')}."
                text = f"this routing is for '{name}', which is not in {items.table.place}. {cure}"
                self.draft.faults.append(Fault(text, place=product.places[()]))
            for owner in owners.get(name, ()):
                if owner in routed:
                    text = f"{owner} has a routing under another name too. Spell them alike, or keep one."
                    self.draft.faults.append(Fault(text, place=product.places[()]))
                routed[owner] = product.copied_for(owner)
        if unowned := sum(not each for each in owners.values()):
            self.unused.append(f"{counted(unowned, 'routing')} that no item names")
        self.products = {
            name: routed.get(name) or DraftProduct.bought(name, item.place) for name, item in items.by_name.items()
        }
        for name, item in items.by_name.items():
            product = self.products[name]
            product.unit = item.unit
            product.places[()] = product.places[("unit_value",)] = item.place
            if item.demand is not None and (number_in(item.demand) != 0 or not product.is_sold):
                if product.is_sold and not is_same(item.demand, product.record["demand"]):
                    differing.append(name)
                product.record["demand"], product.places[("demand",)] = (
                    item.demand,
                    item.places.get("demand", item.place),
                )
        if differing:
            warn(f"{items.table.place}: the demand of {listed(differing)} is used, and differs from the routing's.")
        self.draft.faults += items.table.faults
        self.draft.columns = (self.draft.columns or set()).union(*(each.fields for each in (table, *further)))
        return self

    def with_bom(self, table: Table) -> Self:
        owners = defaultdict(list)
        for name, product in self.products.items():
            for stage in product.stages if product.is_routed else ():
                owners[str(stage.get("name"))].append(name)
        sold = {name for name, product in self.products.items() if _has_demand(product)}
        self.bom = Bom(table, self.names, owners, sold, self.routing)
        return self

    def to_draft(self) -> Draft:
        """With the items that have a demand, and all that go into them."""
        bom, names = self.bom, self.names
        by_parent = self._by_parent(bom, names) if bom else {}
        needed = self._needed(by_parent, set(names.matched(bom.named_components).values()) if bom else set())
        idle = [name for name in self.products if name not in needed]
        self.products = {name: product for name, product in self.products.items() if name in needed}
        if self.items:
            self._hand_down(self.items)
        self._write_products()
        if bom:
            self._write_bom(bom, by_parent, names)
        if idle:
            self.unused.append(f"{counted(len(idle), 'item')} that nothing needs ({listed(idle, 5)})")
        if self.unused:
            warn(f"left out: {'; '.join(self.unused)}.")
        return self.draft

    def _read_routing(self, decimal: str | None) -> None:
        draft = self.draft
        written: Any = draft.document.get("products")
        if not _are_records(written) or not all(
            _are_records(each.get("stages")) and each["stages"] for each in written
        ):
            raise InputError(f"{draft.source or 'the problem'}: expected 'products', each with a list of 'stages'.")
        records = [record for product in written for record in (product, *product["stages"])]
        parse_records(records, decimal, draft.usual_mark)
        for number, record in enumerate(written):
            name = str(record.get("name", "product")).strip()
            paths: list[KeyPath] = [(), ("demand",), *(("stages", row) for row in range(len(record["stages"])))]
            paths += [(key,) for key in (*OF_PRODUCTS, "demand_by_period") if key in record]
            places = {path: draft.located(Fault("", ("products", number, *path))).place for path in paths}
            if name in self.products:
                draft.faults.append(Fault(f"the product name '{name}' is repeated. Give each its own.", (), places[()]))
            self.products[name] = DraftProduct(record | {"name": name}, places, draft.operations.get(name, {}))
        if draft.columns is None:  # a document: fix its places now, because joining renumbers its parts
            limits = draft.document.get("limits")
            paths = [("limits", number) for number in range(len(limits) if isinstance(limits, list) else 0)]
            draft.places |= {path: draft.located(Fault("", path)).place for path in paths}
            draft.columns = {"product", *(key for record in records for key in record)}

    def _items_of(
        self, references: list[str], table: Table | None, column: str, numbered_by: str, names: ItemNames
    ) -> dict[str, list[str]]:
        """The items that each reference stands for. A routing or bill with its own number may serve none or many."""
        spelling = table.columns[table.index_of(column)].spelling if table and column in table.fields else ""
        numbers = self.items.by_number[numbered_by] if self.items else {}
        if not numbers or not spelling.startswith(numbered_by.removesuffix("_no")):
            return {reference: [name] for reference, name in names.matched(references).items()}
        matched = ItemNames(numbers).matched(references)
        for number in numbers.keys() - matched.values():
            for name in numbers[number]:
                self.lacking.setdefault(name, []).append(f"{numbered_by.removesuffix('_no')} {number}")
        return {reference: numbers.get(matched.get(reference, ""), []) for reference in references}

    def _by_parent(self, bom: Bom, names: ItemNames) -> dict[str, list[Row]]:
        """A component that is known gets its item's name."""
        parents = self._items_of([row.record["parent"] for row in bom.rows], bom.table, "parent", "bom_no", names)
        components = names.matched(row.record.get("component", "") for row in bom.rows)
        by_parent = defaultdict(list)
        for row in bom.rows:
            parent, component = row.record["parent"], row.record.get("component", "")
            row.record["component"] = components.get(component, component)
            if parent not in parents:
                bom.fault(row, self._unknown("parent", parent, names))
            elif not parents[parent]:
                bom.left_out["of bills that no item names"] += 1
            for name in parents.get(parent, ()):
                by_parent[name].append(row)
        return by_parent

    def _unknown(self, end: str, name: str, names: ItemNames) -> str:
        if not name:
            return f"the {end} is missing. Add it, or remove the row."
        home = self.items.table.place if self.items else self.draft.source or "the products"
        cure = "Add it there" + ("" if self.items else ", or list all items with --items")
        return f"the {end} '{name[:60]}' is not in {home}. {cure}. {self.speller.hint(name, names.names)}"

    def _needed(self, by_parent: Mapping[str, list[Row]], components: set[str]) -> set[str]:
        """The items with a demand, and all below them. --demand serves the end items that are made."""
        needed = [name for name, product in self.products.items() if _has_demand(product)]
        if "demand" in self.given:
            needed += [
                name
                for name, product in self.products.items()
                if product.record.get("demand") is None and not _has_demand(product) and name not in components
                if product.is_routed or name in by_parent or not by_parent
            ]
        if not needed:
            home = self.items.table.place if self.items else self.draft.source
            cure = f"Add a column, name it with {flag('HEADER', 'demand')}, or give --demand or --demand-table."
            fault = Fault(f"no item has a demand. {cure}", place=home, settings=(("demand", "12000/year"),))
            raise InputError(*self.draft.faults, fault)
        found = set(needed)
        for name in needed:
            below = {row.record["component"] for row in by_parent.get(name, ())} - found
            found |= below
            needed += below
        if lacking := [f"{each} of {name}" for name in self.lacking if name in found for each in self.lacking[name]]:
            ask(
                "missing-bom-or-routing",
                f"the items name what the other tables lack: {listed(sorted(lacking))}. Export it, or empty the cell.",
            )
        return found

    def _hand_down(self, items: Items) -> None:
        conflicts, revalued = defaultdict(list), []
        items.table.drop(row for name, row in items.rows.items() if name not in self.products)
        for name, product in self.products.items():
            item = items.by_name[name]
            if "unit_value" in self.given and number_in(item.fields.get("unit_value")) == 0:
                del item.fields["unit_value"]
                revalued.append(name)
            filled, fields = hand_down(item, product.stages, "setup_rate" in self.settings and product.is_routed)
            product.places |= {("stages", row, key): item.places.get(key, item.place) for row, key in filled}
            for key, cell in item.of_product.items():
                if product.record.get(key) is None:
                    product.record[key], product.places[(key,)] = cell, item.places.get(key, item.place)
                elif not is_same(cell, product.record[key]):
                    fields.append(key)
            if item.unit and product.counted_in != unit_named(item.unit):
                text = f"its unit is {item.unit}, but a figure is in {product.counted_in}. Use one unit for both."
                self.draft.faults.append(Fault(text, place=item.place))
            for key in fields:
                conflicts[key].append(name)
        for key, names in conflicts.items():
            warn(f"{items.table.place}: the {key} of {listed(names)} is not used, because the routing gives another.")
        if revalued:
            warn(f"{items.table.place}: the value of {listed(revalued)} is 0, so --unit-value was used.")

    def _write_products(self) -> None:
        draft = self.draft
        draft.places = {path: place for path, place in draft.places.items() if path[0] != "products"}
        for number, product in enumerate(self.products.values()):
            draft.places |= {("products", number, *path): place for path, place in product.places.items()}
            if not product.is_sold:
                product.record.pop("demand", None)
        draft.document["products"], draft.is_joined = [product.record for product in self.products.values()], True
        draft.columns = (draft.columns or set()) | {"demand"}  # each product has one, or goes into one that has

    def _write_bom(self, bom: Bom, by_parent: Mapping[str, list[Row]], names: ItemNames) -> None:
        used = {parent: rows for parent, rows in by_parent.items() if parent in self.products}
        bom.check_versions(used)
        bom.check_base_units(used, {parent: self.products[parent].counted_in for parent in used})
        bom.table.drop(bom.table.rows.keys() - {row.number for rows in used.values() for row in rows})
        lines, written = Lines(bom, self.products), list[dict[str, Any]]()
        pairs = [(row, parent) for parent, rows in used.items() for row in rows]
        for row, parent in sorted(pairs, key=lambda pair: pair[0].number):
            if row.record["component"] in self.products:
                self.draft.places["bom", len(written)] = bom.place_of(row)
                written.append(lines.line_of(row, parent))
            else:
                bom.fault(row, self._unknown("component", row.record["component"], names))
        lines.tell()
        self.draft.faults += bom.table.faults
        if written:
            self.draft.document["bom"] = written
        elif not bom.table.faults:
            ask(
                "no-bom-line-used",
                "none of its lines is used, because none is in force below an item with a demand. "
                "Check the dates, and which column is the parent.",
                bom.table.place,
            )
        bom.left_out["of items that nothing needs"] = sum(map(len, by_parent.values())) - len(pairs)
        if reasons := [f"{count:,} {reason}" for reason, count in bom.left_out.items() if count]:
            self.unused.append(f"{counted(bom.left_out.total(), 'line')} of the bom ({', '.join(reasons)})")
        self._question_demands({line["component"] for line in written})

    def _question_demands(self, components: set[str]) -> None:
        table = self.items.table if self.items else self.routing
        sold = [name for name, product in self.products.items() if name in components and product.is_sold]
        if not sold or not table or "demand" not in table.fields:
            return
        column, title = table.columns[table.index_of("demand")], table.title_of("demand")
        is_doubtful = any(word in column.spelling for word in _USED_UP) or len(sold) == len(components) > _FEW_SPARES
        if is_doubtful and column.rank != Rank.GIVEN:
            ask(
                "component-demand",
                f"'{title}' of the components {listed(sold, 3)} was read as sales, on top of what their "
                f"parents draw. If it includes that, keep only the sales. If not, give {flag(title, 'demand')}.",
                table.place,
                column_choices(title, "demand"),
            )
