"""SAP: its technical names, and the English headers of its lists."""

from itertools import pairwise

from lotwise.data.quantities.units import Unit
from lotwise.data.records.column import column_choices, flag, squeezed
from lotwise.data.records.columns import Columns
from lotwise.data.records.figures import read_scrap_as_surcharge
from lotwise.data.records.table import Table
from lotwise.data.rows.cells import bare_figure
from lotwise.data.rows.ordering import depth_of

from .dialect import Dialect, HeaderRule, UnusedField

_SURCHARGES = (
    "component scrap, component scrap %, component scrap in %, comp scrap, comp scrap %, ausch, "
    "assembly scrap, assembly scrap %, assembly scrap in %, ausss"
)


def _read_machine_time(columns: Columns) -> None:
    """`Machine` beside the work centre is the running time of the base quantity."""
    if len(columns.of("resource")) > 1 and columns.of("base_quantity") and not columns.of("time_per_piece"):
        for index in columns.inferred("resource"):
            if columns[index].spelling == "machine" and columns.cells.is_numeric(index):
                columns.recast(index, "time_per_piece")


def _drop_assembly_tick(columns: Columns) -> None:
    """An X under `Assembly` marks a component that has a bill of its own. It names no parent."""
    for index in columns.inferred("parent"):
        if columns[index].spelling == "assembly" and set(columns.cells.filled(index)) <= {"X"}:
            del columns[index]


def _read_scrap_in_percent(columns: Columns) -> None:
    for index in columns.of("scrap"):
        if squeezed(columns.titles[index]) in ("ausch", "ausss") and not columns[index].is_unit_given:
            columns[index] = columns[index]._replace(unit=Unit(percent=True))


def _read_scrap(table: Table) -> None:
    if table.is_headed("scrap", _SURCHARGES):
        read_scrap_as_surcharge(table)


def _review(columns: Columns) -> None:
    _read_scrap_in_percent(columns)
    _ask_about_explosion(columns)


def _ask_about_explosion(columns: Columns) -> None:
    """The multi-level list gives each quantity for the end item, and not for the row's own parent."""
    levels = [index for index in columns.of("level") if squeezed(columns.titles[index]) == "explosionlevel"]
    usages = columns.of("usage")
    if levels and usages and columns.inferred("usage") == usages and _may_be_exploded(columns, levels[0], usages[0]):
        title = columns.titles[usages[0]]
        columns.ask(
            "exploded-usage",
            f"'{title}' was read as the quantity for one parent, but an explosion may give "
            f"it for one end item. If so, export the single-level bills. If not, give {flag(title, 'usage')}.",
            column_choices(title, "usage"),
        )


def _may_be_exploded(columns: Columns, level: int, usage: int) -> bool:
    depths = [depth_of(text) or 0 for text in columns.cells.texts(level)]
    quantities = [bare_figure(text) or 1 for text in columns.cells.texts(usage)]
    neighbours = pairwise(zip(depths, quantities, strict=True))
    steps = [(parent, part) for (depth, parent), (below, part) in neighbours if 0 < depth < below and parent != 1]
    # Whole pieces that are no multiple of their parent's quantity cannot have been multiplied by it.
    return any(parent % 1 or part % 1 or not part % parent for parent, part in steps)


DIALECT = Dialect(
    headers={
        "stages": {
            "stage": ("", "vornr"),
            "product": ("", "matnr"),
            "base_quantity": ("", "bmsch"),
            "min_lot": ("", "bstmi"),
            "max_lot": ("", "bstma"),
            "lot_step": ("", "bstrf"),
            "resource": ("", "arbpl"),
            "unit_value": ("", "stprs"),
            "price_quantity": ("", "peinh"),
            "current_lot": ("", "bstfe"),
            "scrap": ("", "ausss"),
            "shelf_life": ("mhdhb", ""),
            "description": ("", "ltxa1"),
        },
        "items": {"unit": ("bun, meins", ""), "description": ("", "maktx")},
        "resources": {
            "machines": ("no of indiv cap, no of individual capacities, individual capacities, aanz", ""),
            "efficiency": ("", "capacity utilization, ngrad"),
            "hours": ("", "operating time"),
            "description": ("", "short text, ktext"),
        },
        "bom": {
            "component": ("idnrk", ""),
            "usage": ("menge", ""),
            "stage": ("vornr", ""),
            "scrap": ("ausch", ""),
            "base_quantity": ("bmeng", ""),
            "unit": ("meins", ""),
            "valid_from": ("datuv", ""),
            "valid_to": ("datub", ""),
            "version": ("stlal, stlan, werks", ""),
            "bom_no": ("", "stlnr"),
        },
    },
    rules=(HeaderRule("price unit", "price_quantity", beside="standard price, moving price, moving average price"),),
    name_columns={"stages": _read_machine_time, "bom": _drop_assembly_tick},
    review_columns=dict.fromkeys(("stages", "items", "bom"), _review),
    edit_rows=dict.fromkeys(("stages", "items", "bom"), _read_scrap),
    unused_fields=(
        UnusedField(
            "component scrap, component scrap %, comp scrap, kausf",
            "raises what each parent needs of this item",
            "Give it in the bill of materials",
        ),
        UnusedField(
            "no of splits, splits, splim",
            "splits a lot among machines, which would shorten its run",
            "Divide the run time by it",
            neutral=(0, 1),
        ),
        UnusedField("vgw01, vgw02, vgw03", "holds a time, perhaps of the setup or the run", "Name it with --column"),
        UnusedField(
            "umrez, umren",
            "converts the operation's unit to the item's",
            "Give the base quantity in the item's unit",
            beside="vornr",
            neutral=(0, 1),
        ),
        UnusedField("fmeng", "marks a quantity that is for a whole lot", "Convert it to one piece"),
        UnusedField("avoau, aufak", "is a loss in the operation", field="scrap (%)"),
    ),
    default_sequence=0,
    version_headers="group counter, plnal, werks",
    currency_headers="crcy, waers",
    phantom_marks={"specialprocurement": "50|phantom.*"},
)
