"""The columns of a bill of materials. Item, Material and No. may each be the parent or the component."""

from lotwise.data.dialects.catalogue import LINE_HEADER, OTHER_LIST_HEADER
from lotwise.data.records.column import Rank, column_choices, flag
from lotwise.data.records.columns import Columns
from lotwise.data.rows.cells import bare_figure

from .base_quantities import read_base_quantities
from .figures import read_percentages

OF_WHOLE_BILL = ("parent", "base_quantity", "version", "active", "default", "valid_from", "valid_to")
LOSSES = ("scrap", "yield")


def is_nested(titles: list[str]) -> bool:
    """Whether the columns of a bill's lines are marked as such. The others are then filled only in its first row."""
    return any(map(LINE_HEADER.search, titles))


def read_bom_columns(columns: Columns) -> None:
    for index in columns.of("sequence"):
        columns.recast(index, "stage")
    if is_nested(columns.titles):
        _read_nested(columns)
    _name_both_ends(columns)
    _read_numbers_of_bills(columns)
    _choose_usage(columns)
    _choose_unit(columns)
    read_base_quantities(columns)
    read_percentages(columns)
    for index in columns.of("item", "bom_no"):
        del columns[index]
    unused = (index for index in range(len(columns.titles)) if index not in columns)
    numeric = (columns.titles[index] for index in unused if columns.cells.is_numeric(index))
    if not columns.of("usage") and (title := next(numeric, "")):
        columns.ask(
            "no-usage-column",
            f"no column holds the quantity, so each parent takes one of each component. If "
            f"'{title}' holds it, give {flag(title, 'usage')}; if not, {flag(title, '')}.",
            column_choices(title, "usage", ""),
        )


def _read_nested(columns: Columns) -> None:
    has_own_losses = any(LINE_HEADER.search(columns.titles[index]) for index in columns.of(*LOSSES))
    of_bills = OF_WHOLE_BILL if has_own_losses else (*OF_WHOLE_BILL, *LOSSES)
    for index in columns.inferred(*(column.field for column in columns.values() if not column.is_helper)):
        field, title = columns[index].field, columns.titles[index]
        if LINE_HEADER.search(title):
            meaning = {"item": "component", "bom_no": ""}.get(field, field)
        else:
            meaning = {"item": "parent", "usage": "base_quantity"}.get(field, field)
            if meaning not in of_bills or OTHER_LIST_HEADER.search(title):
                meaning = ""
        if meaning:
            columns.recast(index, meaning)
        else:
            del columns[index]


def _known(columns: Columns, index: int) -> int:
    """How many of a column's cells name an item."""
    texts = columns.cells.filled(index)
    return sum(map(columns.match_items(texts).__contains__, texts))


def _name_both_ends(columns: Columns) -> None:
    """Of a code and a name, the column that matches the items is used."""
    known = {index: _known(columns, index) for index in columns.of("parent", "component", "item", "stage")}
    items = sorted(columns.of("item"), key=lambda index: (-known[index], index))
    if not columns.of("component") and not items:  # a table of stages and successors
        items = [index for index in columns.of("stage") if known[index]]
    if not columns.of("parent", "component", "bom_no", "level") and len(items) > 1 and known[items[1]]:
        columns.ask_which("parent-or-component", min(items[:2]), "parent", "component")
        columns.recast(min(items[:2]), "parent")
    for end in ("component", "parent"):
        free = [index for index in items if columns[index].field != "parent" and index not in columns.of("component")]
        if end == "parent":  # not a position number, and not the component over again
            free = [index for index in free if known[index] and not _repeats_component(columns, index)]
        if not columns.of(end) and free:
            columns.recast(free[0], end)
        ranked = sorted(columns.of(end), key=lambda index: (columns[index].rank != Rank.GIVEN, -known[index]))
        for index in set(ranked[1:]) & set(columns.inferred(end)):
            del columns[index]


def _repeats_component(columns: Columns, index: int) -> bool:
    def items(column: int) -> list[str | None]:
        return list(map(columns.match_items(columns.cells.filled(column)).get, columns.cells.texts(column)))

    return any(items(index) == items(other) for other in columns.of("component"))


def _read_numbers_of_bills(columns: Columns) -> None:
    """The bill's number stands for its parent, or else tells its versions apart. An ID may only count the rows."""
    for index in columns.of("bom_no"):
        texts, column = columns.cells.filled(index), columns[index]
        if not columns.of("parent"):
            columns[index] = column._replace(field="parent", spelling="bomno")
        elif index < min(columns.of("component"), default=0):  # after the component, it is that item's own bill
            is_row_number = column.spelling.endswith("id") and len(set(texts)) == len(texts)
            if not is_row_number:
                columns.recast(index, "version")


def _choose_usage(columns: Columns) -> None:
    """Beside another quantity and a version or base quantity, a bare Usage is the purpose of the whole bill."""
    if len(columns.of("usage")) > 1 and columns.of("version", "base_quantity"):
        for index in columns.inferred("usage"):
            if columns[index].spelling == "usage":
                columns.recast(index, "version")
    if len(usages := columns.of("usage")) < 2 or columns[usages[0]].rank == Rank.GIVEN:
        return
    best, *others = sorted(usages, key=lambda index: columns[index].spelling != "stockquantity")
    is_in_stock_units = columns[best].spelling == "stockquantity"
    for index in others:
        one, other = (list(map(bare_figure, columns.cells.cells(each))) for each in (best, index))
        if one != other and not is_in_stock_units:
            columns.ask(
                "several-usages",
                f"'{columns.titles[best]}' was read as the usage, but '{columns.titles[index]}' "
                f"holds other figures. Settle it with {flag(columns.titles[best], 'usage')} or "
                f"{flag(columns.titles[index], 'usage')}.",
                column_choices(columns.titles[best], "usage") + column_choices(columns.titles[index], "usage"),
            )
        del columns[index]


def _choose_unit(columns: Columns) -> None:
    """The usage's unit is the nearest one after it. A stock quantity goes only with the stock unit."""
    usage = next(iter(columns.of("usage")), 0)
    is_in_stock_units = bool(columns.of("usage")) and columns[usage].spelling == "stockquantity"
    units = sorted(columns.of("unit"), key=lambda n: (columns[n].rank != Rank.GIVEN, n < usage, abs(n - usage)))
    fitting = [index for index in units if (columns[index].spelling == "stockuom") == is_in_stock_units]
    for index in set(units) - set(fitting[:1]):
        del columns[index]
