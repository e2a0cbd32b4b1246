"""The draft of a routing: its rows as the stages of products."""

import re

from lotwise.data.drafts import Draft
from lotwise.data.records.column import flag
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import Record, same_figure
from lotwise.system.errors import Fault, InputError

from .routing import Routing

_OF_PRODUCTS = {
    "demand": "Give the end product's demand only",
    "demand_sd": "Give one for the whole product",
    "backlog_cost": "Give one for the whole product",
}
"""Fields that any row may give for its whole product, and the advice if two rows differ."""


def routing_draft(table: Table, default_name: str, is_alone: bool) -> Draft:
    """A routing that is not alone leaves it to the items and the bom which products are needed."""
    if is_alone and not table.records and not table.faults:
        raise InputError(f"{table.place}: there are no rows under the header. Add one for each stage.")
    routing = Routing(table, default_name, keeps_idle=not is_alone)
    draft = Draft(table.place, {"products": []}, table.usual_mark, {}, table.faults, table.fields, routing.renamed)
    for index, (name, rows) in enumerate(routing.products.items()):
        draft.document["products"].append({"name": name, "stages": [row.record for row in rows]})
        for position, row in enumerate(rows):
            record, place = row.record, table.place_of(row.number, row.record.get("stage"))
            draft.places["products", index, "stages", position] = place
            draft.places.setdefault(("products", index), place)
            _move_to_product(draft, index, record, place)
            if "stage" in record:
                record["name"] = record.pop("stage")
            if (sequence := record.pop("sequence", None)) and "name" in record and not is_alone:
                draft.operations.setdefault(name, {})[sequence] = record["name"]
            record.pop("level", None)
            if table.usual_mark is None and "ratio" in record and re.fullmatch(r"\d+,\d+", str(record["ratio"])):
                text = "ratio may be one decimal or a list of two. Write it like 3/2 or 1 5."
                draft.faults.append(Fault(text, place=place))
    return draft


def _move_to_product(draft: Draft, index: int, record: Record, place: str) -> None:
    product = draft.document["products"][index]
    for key, advice in _OF_PRODUCTS.items():
        if (cell := record.pop(key, None)) is None:
            continue
        draft.places.setdefault(("products", index, key), place)
        if cell != product.setdefault(key, cell) and not same_figure(cell, product[key]):
            if key == "demand" and "product" not in (draft.columns or ()):
                advice += f", or name the products with {flag('HEADER', 'product')}"
            draft.faults.append(
                Fault(f"{key} differs from an earlier row's for {product['name']}. {advice}.", place=place)
            )
