"""Which sheet of a workbook holds which table."""

from collections.abc import Collection

from lotwise.data.erp.item_columns import is_routing
from lotwise.data.files.sheets import Sheet
from lotwise.data.tables import headers
from lotwise.data.tables.choices import flag
from lotwise.system.errors import InputError, listed
from lotwise.system.notes import warn

from .drafts import Reading

VOCABULARIES = {"stages": headers.STAGES, "limits": headers.LIMITS, "items": headers.ITEMS, "bom": headers.BOM}

_NAMES = {
    "stages": "stages, routing",
    "limits": "limits",
    "items": "items, item, item master, item list",
    "bom": "bom, boms, bom lines, bom line, bom items, bill of materials, bill of material, bills of materials, "
    "production bom lines, production bom line, production bom, product structure, operation materials, "
    "operation material",
}
_NAMES_BESIDE_A_BOM = {
    "stages": "routings, routing lines, routing line, operations, operation, routes, work order routing",
    "items": "products, product, product master, parts, part master, materials, material master, articles, skus",
}
"""Elsewhere, such a sheet may hold anything."""

_NO_TABLES = ("limits", "settings", "guide")


class Workbook:
    """`sheets` go by their names in lower case."""

    def __init__(self, source: str, sheets: dict[str, Sheet], reading: Reading) -> None:
        self.source, self.sheets, self.reading = source, sheets, reading

    def sheet_for(self, role: str) -> Sheet:
        """The one table that a flag takes from the workbook."""
        others = [key for key in self.sheets if key != self._named("stages")]
        return self.sheets[self._named(role, beside_bom=True) or self._only(role, others)]

    def problem_sheets(self, given: Collection[str]) -> dict[str, Sheet]:
        """By role. `given` are the roles that other files fill."""
        bom = self._named("bom")
        has_bom = bool(bom) or "bom" in given
        found = {"stages": self._named("stages", has_bom), "items": self._named("items", has_bom), "bom": bom}
        others = [key for key in self.sheets if key not in found.values()]
        if not found["stages"]:
            if found["items"]:
                others = [key for key in others if is_routing(self.sheets[key], self.reading)]
            if self._with_header("stages", others):
                found["stages"] = self._only("stages", others)
            elif not (found["items"] and has_bom) and "items" not in given:  # one table, whatever its sheet is called
                found = {"stages": self._only("stages", self.sheets)}
        used = {role: key for role, key in found.items() if key and role not in given}
        if not used.keys() & {"stages", "items"} and not ("bom" in used and "items" in given):
            used["stages"] = self._only("stages", self.sheets)
        if unused := [key for key in self.sheets if key not in (*_NO_TABLES, *used.values())]:
            known = "stages (or routing), items, bom, limits and settings"
            warn(f"{self.source}: sheets not used: {listed(unused)}. Lotwise reads {known}, unless a flag gives them.")
        return {role: self.sheets[key] for role, key in used.items()}

    def _named(self, role: str, beside_bom: bool = False) -> str | None:
        keys = {headers.squeezed(key): key for key in reversed(self.sheets)}
        names = f"{_NAMES[role]}, {_NAMES_BESIDE_A_BOM.get(role, '') * beside_bom}".split(", ")
        return next((keys[name] for name in map(headers.squeezed, names) if name and name in keys), None)

    def _with_header(self, role: str, keys: Collection[str]) -> list[str]:
        tables = (key for key in keys if key not in _NO_TABLES)
        return [key for key in tables if self.reading.has_header(self.sheets[key], VOCABULARIES[role])]

    def _only(self, role: str, keys: Collection[str]) -> str:
        likely = self._with_header(role, keys)
        if len(likely) != 1:
            cause = f"the sheets {listed(likely)} could each hold" if likely else "no sheet has a header for"
            other_headers = "" if likely else f" For other headers, give {flag('HEADER', 'field')}."
            raise InputError(f"{self.source}: {cause} the {role}. Put them on a sheet called '{role}'.{other_headers}")
        return likely[0]
