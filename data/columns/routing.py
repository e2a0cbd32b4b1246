"""Which columns of a routing name its products and its stages, and which give their order.

Where two readings remain, the likelier is taken, and a question names both with the flag that settles it.
"""

import re
from itertools import groupby, pairwise

from lotwise.data.records.column import Rank, column_choices, flag
from lotwise.data.records.columns import Columns
from lotwise.data.rows.ordering import operation_number

from .figures import is_bill, names_operations

_PURCHASING = ("ordercost", "orderingcost", "costperorder", "minorderquantity", "ordermultiple", "moq")


def name_the_rows(columns: Columns) -> None:
    """Find the columns that name each row's product and stage, and its place in the flow."""
    _read_level(columns)
    if is_bill(columns):
        _name_the_parts(columns)
    _read_operation_numbers(columns)
    _name_the_products(columns)
    _name_the_stages(columns)


def _read_level(columns: Columns) -> None:
    """A CAD system numbers the parts of a bill 1, 1.1, 1.2. Levels that only count the rows may be no bill."""
    if columns.of("quantity", "usage") and not columns.of("level", "successor"):
        for index in columns.inferred("product", "code"):
            texts = columns.cells.filled(index)
            parents = {text.rpartition(".")[0] for text in texts} - {""}
            if parents and parents <= set(texts) and all(re.fullmatch(r"\d+(\.\d+)*", text) for text in texts):
                columns.recast(index, "level")
    if columns.of("quantity", "usage"):
        return
    for index in columns.inferred("level"):
        levels = columns.cells.filled(index)
        if len(levels) > 1 and levels == [str(number + 1) for number in range(len(levels))]:
            words = {
                "level": "the depth in a bill, so each row feeds the one above",
                "sequence": "the order of work",
            }
            columns.ask_which("level-or-sequence", index, "level", "sequence", words)


def _name_the_parts(columns: Columns) -> None:
    """In a bill of materials, the column that names a row may be called Item or Part as well as Name."""
    if not columns.of("usage"):
        for index in columns.of("quantity")[:1]:
            columns.recast(index, "usage")
    naming = columns.of("stage") + columns.inferred("product", "material", "code", "description")
    if columns.of("successor") and not columns.cells.is_empty(columns.of("successor")[0]):
        parents = set(columns.cells.filled(columns.of("successor")[0]))
        naming += columns.of("sequence")
        best = max(naming, key=lambda index: len(parents.intersection(columns.cells.texts(index))), default=None)
    else:
        best = naming[0] if naming else None
    if best is None or columns[best].field == "sequence":
        return
    if columns[best].rank != Rank.GIVEN and best not in columns.of("stage")[:1]:
        for index in columns.inferred("stage"):
            columns.recast(index, "description")
        columns.recast(best, "stage", Rank.OWN_NAME)
    for index in columns.inferred("product", "material"):
        if columns[index].rank != Rank.OWN_NAME and _changes_within_a_bill(columns, index, best):
            del columns[index]


def _changes_within_a_bill(columns: Columns, index: int, naming: int) -> bool:
    """Whether a column names the parts over again, and not the product that they go into."""
    texts = columns.cells.filled(index)
    return len(texts) == len(columns.cells.texts(naming)) and all(one != other for one, other in pairwise(texts))


def _read_operation_numbers(columns: Columns) -> None:
    """`Operation` holds the number where another column holds the name, and so does a bare `No.`."""
    stages = columns.inferred("stage")
    numbered = (
        [index for index in stages if None not in map(operation_number, columns.cells.filled(index))]
        if len(columns.of("stage")) > 1
        else []
    )
    if len(numbered) < len(columns.of("stage")):
        for index in numbered:
            if columns[index].rank != Rank.OWN_NAME and not columns[index].spelling.endswith("id"):
                columns.recast(index, "sequence")
    if names_operations(columns) and not columns.of("sequence") and not is_bill(columns):
        for index in columns.of("code"):
            if columns[index].spelling == "no" and columns.cells.is_numeric(index):
                columns.recast(index, "sequence")


def _name_the_products(columns: Columns) -> None:
    if columns.of("product") or is_bill(columns):
        return
    naming = columns.of("stage", "sequence", "resource")
    materials = columns.of("material")
    if leading := [index for index in materials if not naming or index < max(naming)]:
        columns.recast(min(leading), "product")
    elif not names_operations(columns) and not columns.of("sequence"):
        _read_names(columns, columns.inferred("stage", "description", "code"))


def _read_names(columns: Columns, naming: list[int]) -> None:
    """Rows under a bare Name or ID are a list of items, or the stages of one line."""
    if not naming or any(columns[index].rank == Rank.GIVEN for index in columns.of("stage")):
        return
    name, rows = naming[0], len(columns.cells.filled(naming[0]))
    demands = columns.cells.filled(columns.of("demand")[0]) if columns.of("demand") else []
    if len(demands) < rows:
        demands = []
    is_bought = any(column.spelling in _PURCHASING for column in columns.values())
    is_list = len(set(demands)) > 1 or (bool(demands) and (is_bought or not columns.of("stage")))
    could_be_line = rows > 1 and len(set(demands)) < 2
    could_be_list = (demands or is_bought) and not columns.of("resource")
    if could_be_line and could_be_list:
        words = {"product": "separate products, a row each", "stage": "the stages of one line"}
        columns.ask_which(
            "products-or-stages", name, *(("product", "stage") if is_list else ("stage", "product")), words
        )
    if is_list:
        codes = [index for index in naming if len(set(columns.cells.filled(index))) >= rows]
        columns.recast(codes[0] if codes else name, "product")


def _name_the_stages(columns: Columns) -> None:
    """A description names the stages of a routing that has no other name for them."""
    is_routing = columns.of("sequence", "resource") or not columns.of("product")
    if is_routing and not columns.of("stage"):
        for index in columns.of("description")[:1]:
            columns.recast(index, "stage")


def ask_about_groups(columns: Columns) -> None:
    """An unused column in front that splits the rows into blocks may name products, which would be read as one."""
    naming = [index for index, column in columns.items() if column.field in ("stage", "sequence", "resource")]
    if not naming or any(column.field in ("product", "successor", "level") for column in columns.values()):
        return
    for index, title in enumerate(columns.titles):
        if not title or index in columns or (index > max(naming) and not re.search("mat|prod|item|art", title.lower())):
            continue
        blocks = [text for text, _ in groupby(columns.cells.filled(index))]
        if 1 < len(blocks) == len(set(blocks)) < len(columns.cells.texts(index)):
            columns.ask(
                "blocks-of-rows",
                f"all rows were read as one product, but '{title}' splits them into {len(blocks)} "
                f"blocks, which may be products. Settle it with {flag(title, 'product')} or {flag(title, '')}.",
                column_choices(title, "product", ""),
            )
