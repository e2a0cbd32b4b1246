"""A draft is a problem as it was written, in the structure of the JSON form, with the place of each part."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from lotwise.data.quantities.conversion import dicts_in
from lotwise.system.errors import Fault, InputError, KeyPath
from lotwise.system.problem.problem import place_of

CYCLE_SETTINGS = ("cycle_step", "cycles", "cycle_unit")
PERIOD_SETTINGS = ("period", "start_date")
PROBLEM_SETTINGS = ("description", "time_unit", "currency", "quantity_unit", *CYCLE_SETTINGS, *PERIOD_SETTINGS)


@dataclass
class Draft:
    source: str
    document: dict[str, Any]
    usual_mark: str | None = "."
    places: dict[KeyPath, str] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    columns: set[str] | None = None
    """The fields that a table has columns for."""
    renamed: Collection[str] = ()
    """Operations that a product has more than once, so that their stages have other names."""
    operations: dict[str, dict[str, str]] = field(default_factory=dict)
    """By product: the name of the stage that each operation number stands for."""
    is_joined: bool = False
    """Whether a table of items or a bom has been joined to it."""
    has_dated_table: bool = False
    """Whether a table of dated demand or receipts has set its periods."""

    def located(self, fault: Fault) -> Fault:
        for length in range(len(fault.path), 0, -1):
            if fault.path[:length] in self.places:
                return fault._replace(place=self.places[fault.path[:length]])
        keys = "" if self.columns is not None else place_of(self.document, fault.path)
        return fault._replace(place=", ".join(filter(None, [self.source, keys])))

    def extend(self, key: str, other: "Draft") -> None:
        """Add another draft's list of this key, such as its limits, to its own."""
        entries = self.document.setdefault(key, [])
        for number, entry in enumerate(other.document[key] if isinstance(entries, list) else ()):
            self.places[key, len(entries)] = other.located(Fault("", (key, number))).place
            entries.append(entry)
        self.faults += other.faults
        self.usual_mark = self.usual_mark and other.usual_mark

    def products(self, components: bool) -> dict[int, dict[str, Any]]:
        """The components, or else the end items, by their numbers."""
        named = {str(line.get("component")).strip() for _, line in dicts_in(self.document, "bom")}
        products = dicts_in(self.document, "products")
        return {number: each for number, each in products if (str(each.get("name")).strip() in named) == components}


def problem_from_document(document: Any, source: str) -> Draft:
    if not isinstance(document, dict):
        raise InputError(f"{source}: expected the key 'products' at the top. `lotwise example klapka-1` shows how.")
    if {"status", "method"} <= document.keys():
        raise InputError(f"{source or 'the input'}: this is a result, not a problem. Give the file that was solved.")
    document.pop("$schema", None)
    return Draft(source, document)
