"""Exports that are laid out for the eye: totals, headings, pages, and names that vary between tables."""

import pandas as pd
import pytest

from lotwise import InputError

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")

ROUTING = "Item,Operation,Demand,Setup Cost,Holding Cost\n"
LIST = "Group,Item,Demand,Setup Cost,Holding Cost\n,M6,100,10,1\n,M8,200,20,2\n"
ITEMS = "item,demand,setup_cost,holding_cost\ncart,100,1,1\nwheel,,1,1\ntube,,1,1\nbolt,,1,1\n"
LINES = [("cart", "wheel", 4), ("cart", "bolt", 8), ("wheel", "tube", 2), ("wheel", "bolt", 1)]


def frame(text):
    header, *rows = (line.split(",") for line in text.splitlines())
    return pd.DataFrame(rows, columns=header)


def flows(problem):
    return {each.name: (each.demand, [stage.setup_cost for stage in each.stages]) for each in problem.products}


@pytest.mark.parametrize(
    "table",
    [
        ROUTING + "A,cut,9,10,1\nA,weld,9,20,2\nA Total,,18,30,3\nB,cut,5,40,1\nB Total,,5,40,1\nGrand Total,,23,70,4",
        ROUTING + "A,cut,9,10,1\nA,weld,9,20,2\nA,Total for A,,30,3\nB,cut,5,40,1\n,Subtotal B,,40,",
        ROUTING + "A,cut,9,10,1\nA,weld,9,20,2\nB,cut,5,40,1\n,,,70,4",
        f",{ROUTING},A,cut,9,10,1\n,A,weld,9,20,2\n*,A,,,30,3\n,B,cut,5,40,1\n**,,,,70,4",
        ROUTING + "A,,9,,\n,cut,,10,1\n,weld,,20,2\nB,,5,,\nB,cut,,40,1",
        ROUTING + "A,,,,\n,cut,9,10,1\n,weld,,20,2\n\nB,,,,\n,cut,5,40,1",
        ROUTING + 'A,cut,9,10,1\n"""",weld,9,20,2\nB,cut,5,40,1\n(3 rows affected)\n```',
        f"Routes,Page 1\n{ROUTING}---,---\nA,cut,9,10,1\nRoutes,Page 2\n{ROUTING[:-1]},\n-,weld,9,20,2\nB,cut,5,40,1",
    ],
)
def test_totals_headings_and_pages_are_no_stages(read, table):
    problem = read(table)
    assert (flows(problem), problem._notes.questions) == ({"A": (9, [10, 20]), "B": (5, [40])}, [])


@pytest.mark.parametrize(
    ("row", "count", "questions"),
    [
        (",Total bolts,300,30,3", 2, 0),
        ("Bolts Total,,300,30,1.5", 2, 0),
        (",Total bolts,300,30,1.5", 3, 1),
        (",Total (2 items),300,,", 2, 0),
        ("Total,2 items,300,,", 2, 0),
        (",Average,150,15,1.5", 3, 1),
        (",Total Care,70,20,2", 3, 0),
        ("Total Care,M9,300,30,3", 3, 0),
    ],
)
def test_an_item_is_told_from_a_total_by_its_figures(read, row, count, questions):
    problem = read(LIST + row)
    assert (len(problem.products), len(problem._notes.questions)) == (count, questions)


def test_a_row_of_a_list_must_name_its_item(read):
    with pytest.raises(InputError, match="row 4: the row names no item"):
        read(LIST + ",,5,1,1")


def test_zeros_before_a_number_that_split_a_product_are_pointed_out(read):
    (warning,) = read(ROUTING + "007,cut,9,1,1\n7,weld,9,1,1")._notes.warnings
    assert "'007' and '7' are taken as two products" in warning


@pytest.mark.parametrize(
    ("rows", "questions"),
    [
        ("CART,Wheel,4,\ncart,BOLT,8,\nWheel,tube,2,\nwheel,bolt,1,", 0),
        ("cart,wheel,4,\ncart,bolt,8,\ncart Total,,12,\nwheel,tube,2,\nwheel,bolt,1,\nwheel,Total,3,", 0),
        ("cart,,,10\n,wheel,40,\n,bolt,80,\nwheel,,,\n,tube,2,\n,bolt,1,", 0),
        ("cart,,,\n,wheel,4,\ncart,bolt,8,\nwheel,tube,2,\nwheel,bolt,1,", 0),
        ("cart,wheel,40,10\n,bolt,80,\nwheel,tube,2,1\n,bolt,1,", 1),
        ("cart,wheel,4,\ncart,bolt,8,\n,cart,1,\n,tube,1,\nwheel,tube,2,\nwheel,bolt,1,", 0),
    ],
)
def test_a_bom_in_groups(read, rows, questions):
    problem = read(ITEMS, bom=frame("Parent,Component,Qty,Base Qty\n" + rows))
    assert [(line.parent, line.component, line.usage) for line in problem.bom] == LINES
    assert len(problem._notes.questions) == questions


def test_case_matters_only_where_it_tells_two_items_apart(read):
    routing = ROUTING + "CART,Cut,,1,1\nCART,Final  Pack,,1,1"
    bom = frame("parent,component,stage\nCart,Tube,final pack\nCart,tube,")
    problem = read(routing, items=frame(ITEMS + "Tube,,1,1"), bom=bom)
    assert [(line.component, line.stage) for line in problem.bom] == [("Tube", "Final  Pack"), ("tube", None)]
    with pytest.raises(InputError, match="the component 'TUBE' is not in"):
        read(ITEMS + "Tube,,1,1", bom=frame("parent,component\ncart,TUBE"))


def test_a_part_that_is_named_like_a_total_is_never_dropped_for_a_chance_sum(read):
    assert flows(read(ROUTING + "A,count,9,10,1\nA,check sum,9,10,1")) == {"A": (9, [10, 10])}
    bom = frame("parent,component,qty\ncart,wheel,1\ncart,tube,1\ncart,Total Station,2")
    problem = read(ITEMS + "Total Station,,1,1", bom=bom)
    assert ([line.usage for line in problem.bom], len(problem._notes.questions)) == ([1, 1, 2], 1)


def test_a_parent_in_one_table_may_be_spelled_in_another_case(read):
    table = "Part,Parent,Qty\nCart,,\n007,CART,4\nrim,7,1"
    stages = read(table, demand=9, setup_cost=1, unit_value=1, holding_rate=0.2).products[0].stages
    assert [stage.successor for stage in stages] == [None, "Cart", "007"]


def test_parallel_operations_are_refused_with_a_way_on(read):
    table = "Operation No.,Next Operation No.,Setup Cost,Holding Cost\n10,20|30,1,1\n20,40,2,1\n30,40,3,1\n40,,4,1"
    with pytest.raises(InputError, match=r'^[^\n]*row 2 \(10\): the routing parts here into 20\|30.*No.="\.$'):
        read(table, demand=9)
    assert flows(read(table, demand=9, columns={"Next Operation No.": ""})) == {"line": (9, [1, 2, 3, 4])}


@pytest.mark.parametrize(
    ("table", "costs", "questions"),
    [
        (ROUTING + "A,cut,9,10,1\nA,weld,,10,2\nA,Total assembly,,20,3", [10, 10, 20], 1),
        (ROUTING + "A,cut,9,10,1\nA,Subtotal check,,15,4", [10, 15], 1),
        (f"Key,{ROUTING},A,cut,9,10,1\n,A,weld,,10,1\n*,A,pack,,20,2", [10, 10, 20], 1),
        (LIST + ",Grand Total Gym,70,5,1", [10, 20, 5], 1),
        (f"Owner,{ROUTING}Ann,A,Quality,9,10,1\nQuality,A,pack,9,20,2", [10, 20], 0),
        (f"% Demand,Value Percentage,{ROUTING}50,50,A,cut,9,10,1", [10], 0),
        (LIST + "Total,oil,70,5,1", [10, 20, 5], 0),
        ("Item,Op No,Demand,Setup Cost,Holding Cost\nTotal,10,9,5,1\nTotal,20,9,7,2", [5, 7], 0),
        (f"A,routing\n{ROUTING}A,cut,9,10,1\nA,weld,,20,2\n{ROUTING}B,cut,5,40,1", [10, 20, 40], 0),
    ],
)
def test_honest_rows_are_kept(read, table, costs, questions):
    problem = read(table)
    assert [stage.setup_cost for product in problem.products for stage in product.stages] == costs
    assert len(problem._notes.questions) == questions


def test_a_page_title_and_a_dash_for_the_product_are_announced(read):
    dash, title = read(f"Routes\n{ROUTING}A,cut,9,10,1\nRoutes\n{ROUTING}-,weld,9,20,2")._notes.warnings
    assert ("the dash in row 6" in dash, "skipped as a note or a total: row 4" in title) == (True, True)
    assert flows(read(ROUTING + "-,cut,9,10,1\n-,weld,9,20,2")) == {"-": (9, [10, 20])}
