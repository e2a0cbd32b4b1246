"""What must be declared of a table so that it can be found and read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from lotwise.data.columns.headers import Vocabulary
from lotwise.data.dialects.catalogue import with_vendor_headers
from lotwise.data.records.column import Spellings
from lotwise.data.records.columns import ColumnStep


@dataclass(frozen=True, eq=False, kw_only=True)
class TableSpec:
    name: str
    """Also its keyword of `read` and its flag."""
    title: str
    help: str = ""
    is_repeatable: bool = False
    """Whether several files may each hold a part of it."""
    sheet_names: str
    sheet_names_beside_bom: str = ""
    """These count only where there is a bom. Elsewhere, such a sheet may hold anything."""
    key: str
    """The field that names a row."""
    example: str
    """Some headers, to show when none are found."""
    headers: Spellings
    """Its fields, each with the headers that it has besides its own name."""
    open_headers: Spellings = field(default_factory=dict)
    """Headers that are no field by themselves. Those that `interpret` leaves open are not used."""
    signs: tuple[str, ...] = ()
    """Lists of fields. A file that is not said to be this table is taken for it only with one of each."""
    telling_headers: str = ""
    """Headers that are not read, but speak for this table where another has the same fields."""

    prepare: tuple[ColumnStep, ...] = ()
    interpret: tuple[ColumnStep, ...] = ()
    review: tuple[ColumnStep, ...] = ()
    """The steps before the dialects, those after them, and those once each field has only one column."""

    # One --column holds for all tables. These say what it does here if it was meant for another.
    overrides_as: Mapping[str, str] = field(default_factory=dict)
    """Fields of other tables, and what each is called here."""
    firm_fields: tuple[str, ...] = ()
    """A header that is known as one of these is not changed by `overrides_as`."""
    firm_headers: tuple[str, ...] = ()
    """These can be left out, but never take another field."""

    def names(self, beside_bom: bool) -> list[str]:
        """Of its sheet, the usual one first."""
        names = f"{self.sheet_names}, {self.sheet_names_beside_bom}" if beside_bom else self.sheet_names
        return [name for name in names.split(", ") if name]

    @cached_property
    def all_headers(self) -> Spellings:
        return with_vendor_headers(self.name, self.open_headers | self.headers)

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(list(self.headers), self.all_headers)
