"""The list of dialects, and what they say taken together."""

import re
from collections.abc import Iterable

from lotwise.data.records.column import Spellings, squeezed_each

from . import business_central, erpnext, frepple, odoo, sap

DIALECTS = [sap.DIALECT, business_central.DIALECT, odoo.DIALECT, erpnext.DIALECT, frepple.DIALECT]


def with_vendor_headers(table: str, headers: Spellings) -> Spellings:
    merged = dict(headers)
    for dialect in DIALECTS:
        for field, (sure, likely) in dialect.headers.get(table, {}).items():
            merged[field] = f"{merged[field][0]}, {sure}", f"{merged[field][1]}, {likely}"
    return merged


def _any_of(patterns: Iterable[str]) -> re.Pattern[str]:
    return re.compile("|".join(filter(None, patterns)), re.IGNORECASE)


LIST_PREFIX = _any_of(dialect.list_prefix for dialect in DIALECTS)
LINE_HEADER = _any_of(dialect.line_header for dialect in DIALECTS)
OTHER_LIST_HEADER = _any_of(dialect.other_list_header for dialect in DIALECTS)
ITEM_LABEL = _any_of(dialect.item_label for dialect in DIALECTS)
DEFAULT_SEQUENCES = {dialect.default_sequence for dialect in DIALECTS} - {None}
VERSION_HEADERS = squeezed_each(", ".join(dialect.version_headers for dialect in DIALECTS))
CURRENCY_HEADERS = squeezed_each(", ".join(dialect.currency_headers for dialect in DIALECTS))
PHANTOM_MARKS = {header: mark for dialect in DIALECTS for header, mark in dialect.phantom_marks.items()}
UNUSED_FIELDS = [field for dialect in DIALECTS for field in dialect.unused_fields]
