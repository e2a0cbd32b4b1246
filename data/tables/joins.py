"""The two ways in which a table joins the routing."""

from collections.abc import Callable
from dataclasses import dataclass

from lotwise.data.drafts import Draft
from lotwise.data.erp.joining import JoinedItems
from lotwise.data.parsing.spec import TableSpec
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import Record
from lotwise.system.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class ItemTable(TableSpec):
    """Its rows are about items, and join them by name. A flag replaces the workbook's sheet."""

    join: Callable[[JoinedItems, Table], JoinedItems]
    """If it gives fields to the products, it adds them to the draft's `columns`, or they count as missing."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ListTable(TableSpec):
    """Each row is an entry in the problem's list of the same name. A flag adds to the entries of the file."""

    entry: Callable[[Record], Record] = dict
    """From a row to its entry. If it raises InputError, that is a fault of the row."""

    def draft(self, table: Table) -> Draft:
        draft = Draft(table.place, {self.name: []}, table.usual_mark, faults=table.faults, columns=table.fields)
        for index, (number, record) in enumerate(table.records):
            place = draft.places[self.name, index] = table.place_of(number, record.get(self.key))
            try:
                record = self.entry(record)
            except InputError as error:
                draft.faults += [fault._replace(place=place) for fault in error.faults]
            draft.document[self.name].append(record)
        return draft
