"""From what the user names to a draft: open each source, and see which of its tables is which."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lotwise.data.erp.item_columns import is_item_list
from lotwise.data.erp.joining import join
from lotwise.data.files import documents, sheets
from lotwise.data.files.disk import read_bytes
from lotwise.data.files.sheets import Sheet
from lotwise.data.files.text import decode
from lotwise.data.tables import headers
from lotwise.system.errors import InputError
from lotwise.system.notes import warn
from lotwise.system.problem.records import Record

from . import drafts, examples
from .drafts import Draft, Reading
from .sheet_names import VOCABULARIES, Workbook


class _Content(NamedTuple):
    """A source holds one table, a workbook, or else a document."""

    name: str
    stem: str = "product"
    sheet: Sheet | None = None
    book: Workbook | None = None
    document: Any = None


def problem_draft(source: Any, given: Mapping[str, Any], reading: Reading) -> Draft:
    """`given` are the user's settings, among them the sources `items` and `bom`."""
    content = _Content("") if source is None and "items" in given else _opened(source, "stages", reading)
    roles = [role for role in ("items", "bom") if role in given]
    tables = content.book.problem_sheets(roles) if content.book else {}
    main = tables.pop("stages", None) or content.sheet
    tables |= {role: _table(given[role], role, reading) for role in roles}
    if main and tables.keys() == {"bom"} and is_item_list(main, reading):
        tables["items"] = main
        main = None
    if main:
        draft = drafts.problem_from_sheet(main, content.stem, reading, is_alone=not tables)
    elif content.book or content.sheet or source is None:
        draft = Draft(tables["items"].place, {"products": []}, tables["items"].usual_mark, columns=set())
    else:
        draft = drafts.problem_from_document(content.document, content.name)
    if content.book and "limits" in content.book.sheets:
        draft.add_limits(drafts.limits_from_sheet(content.book.sheets["limits"], reading))
    if content.book and "settings" in content.book.sheets:
        drafts.add_settings(draft, content.book.sheets["settings"])
    if tables and (own := draft.document.pop("bom", None)):
        if "bom" in tables:
            warn(f"{content.name or 'the problem'}: its own bom is not used, because another is given.")
        else:
            tables["bom"] = _listed_table(own, "bom", f"{content.name}, bom".lstrip(", "))
    if tables:
        join(draft, tables.get("items"), tables.get("bom"), reading, given)
    return draft


def limits_draft(source: Any, reading: Reading) -> Draft:
    content = _opened(source, "limits", reading)
    if sheet := content.book.sheet_for("limits") if content.book else content.sheet:
        return drafts.limits_from_sheet(sheet, reading)
    limits = _unwrapped(content.document, "limits")
    if not isinstance(limits, list):
        raise InputError(f"{content.name or 'limits'}: expected a list of limits, or the one key 'limits' with a list.")
    return Draft(content.name, {"limits": limits})


def _table(source: Any, role: str, reading: Reading) -> Sheet:
    content = _opened(source, role, reading)
    sheet = content.book.sheet_for(role) if content.book else content.sheet
    return sheet or _listed_table(_unwrapped(content.document, role), role, content.name or role)


def _listed_table(records: Any, role: str, place: str) -> Sheet:
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f"{place}: expected a table, or a list with keys and values for each row of the {role}.")
    if not records:
        raise InputError(f"{place}: the list is empty. Add its rows, or leave it out.")
    return sheets.from_records(records, place)


def _unwrapped(document: Any, key: str) -> Any:
    return document[key] if isinstance(document, dict) and document.keys() - {"format"} == {key} else document


def _opened(source: Any, role: str, reading: Reading) -> _Content:
    if hasattr(source, "columns") and hasattr(source, "index"):
        place = f"DataFrame {role}" if role in ("items", "bom") else "DataFrame"
        return _Content(place, sheet=sheets.from_frame(source, place))
    if isinstance(source, Record | Mapping) or (role != "stages" and isinstance(source, list | tuple)):
        return _Content("", document=_plain_copy(source))
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"cannot read a {type(source).__name__}. Give a path, 'example:NAME', a dict or a DataFrame.")
    name = source if isinstance(source, str) else str(Path(source))
    if name.startswith("example:"):
        data, suffix, stem = examples.content(name.removeprefix("example:")), ".json", "product"
    else:
        data, suffix = read_bytes(name), Path(name).suffix.lower()
        name, stem = ("standard input", "product") if name == "-" else (name, Path(name).stem)
    if data.startswith(b"\xd0\xcf\x11\xe0") or suffix in (".ods", ".xlsb"):
        raise InputError(f"{name}: this kind of workbook, or one with a password, is not read. Save it as .xlsx.")
    if data.startswith(b"PK\x03\x04") or suffix in (".xlsx", ".xlsm"):
        from lotwise.data.files.workbook import read_workbook

        book = read_workbook(data, name, [reading.header_reader(each) for each in headers.VOCABULARIES])
        if reading.encoding:
            warn(f"encoding has no effect on the workbook {name}.")
        return _Content(name, stem, book=Workbook(name, book, reading))
    text = decode(data, name, reading.encoding)
    kind = documents.kind_of(text, suffix)
    if kind == "table":
        return _Content(name, stem, sheets.from_text(text, name, reading.header_reader(VOCABULARIES[role])))
    return _Content(name, stem, document=documents.parse(text, kind, name))


def _plain_copy(item: Any, depth: int = 0) -> Any:
    """Reading changes the document, and the user's own must stay as it is."""
    if isinstance(item, Record):
        return item.to_dict()
    if isinstance(item, Mapping) and depth < 6:
        return {str(key): _plain_copy(value, depth + 1) for key, value in item.items()}
    return [_plain_copy(each, depth + 1) for each in item] if isinstance(item, list | tuple) and depth < 6 else item
