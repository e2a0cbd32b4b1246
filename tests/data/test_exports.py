"""Tables in the shapes that planners have give the plan of the same problem stated cleanly, or a question."""

import json
import math
import warnings
from functools import cache

import oracle
import pytest
from makers import close

import lotwise

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")

GRID = {"lot_step": 100, "max_lot": 1200}
PLANT = {"demand": "20000/year", "holding_rate": "25%", "hours_per_day": 8, "days_per_year": 250, **GRID}


def line_of(*stages, demand=1000, name="p"):
    """A product for the oracle, whose stages run in the order given."""
    rows = [GRID | {"name": f"s{n}", "successor": f"s{n + 1}"} | stage for n, stage in enumerate(stages)]
    del rows[-1]["successor"]
    return {"name": name, "demand": demand, "stages": rows}


def optimum(*products):
    return sum(optimum_of(json.dumps(product)) for product in products)


@cache
def optimum_of(product):
    return oracle.optimum({"products": [json.loads(product)]})


def costs(*pairs):
    return [{"setup_cost": setup, "holding_cost": holding} for setup, holding in pairs]


SAW_TO_BOX = line_of(*costs((500, 1), (80, 3), (15, 7)))


def told(problem):
    return " ".join(lotwise.solve(problem).warnings)


@pytest.mark.parametrize(
    "table",
    [
        "Operation,{}\n0030,15,7\n0010,500,1\n0020,80,3",
        "Stage,{}\n100,15,7\n20,500,1\n90,80,3",
        "Op,{}\nOP30,15,7\nOP10,500,1\nOP20,80,3",
        "Operation,{}\n20 - drill,80,3\n10 - saw,500,1\n30 - box,15,7",
        "Step,{}\n3,15,7\n1,500,1\n2,80,3",
        "Operation No.,{}\n3,15,7\n2,80,3\n1,500,1",
        "Seq,Operation,{}\n10A,drill,80,3\n100,box,15,7\n10,saw,500,1",
        "Operation,Operation Name,{}\n2,drill,80,3\n3,box,15,7\n1,saw,500,1",
        "No.,Operation,{}\n2,drill,80,3\n3,box,15,7\n1,saw,500,1",
        "Sequence,Oper. No.,Description,{}\n0,30,wash,15,7\n0,10,wash,500,1\n0,20,drill,80,3",
        "Op Seq,Work Centre,{}\n30,A,15,7\n10,A,500,1\n20,B,80,3",
    ],
)
def test_operation_numbers_give_the_order(read, table):
    problem = read(table.format("Setup Cost,Holding Cost"), demand=1000, **GRID)
    assert lotwise.solve(problem).cost == close(optimum(SAW_TO_BOX))
    assert "order of their operation numbers" in told(problem)


@pytest.mark.parametrize(
    ("table", "is_asked"),
    [
        ("Stage,{}\n3,500,1\n2,80,3\n1,15,7", False),
        ("Operation,{}\n3,500,1\n2,80,3\n1,15,7", True),
        ("Stage,{}\n2,500,1\n3,80,3\n1,15,7", True),
        ("product,demand,stage,{}\np,1000,30,500,1\np,1000,10,80,3\np,1000,20,15,7", True),
        ("Work Center,{}\nsaw,500,1\ndrill,80,3\nbox,15,7", False),
        ("Operation,{}\nwash,500,1\ndrill,80,3\nwash,15,7", False),
        ("Operation No.,Next Operation No.,Description,{}\n5,,box,15,7\n10,20,cut,500,1\n20,5,cut,80,3", False),
    ],
)
def test_rows_that_keep_their_flow(read, table, is_asked):
    result = lotwise.solve(read(table.format("Setup Cost,Holding Cost"), demand=1000, **GRID))
    assert (result.cost, bool(result.questions)) == (close(optimum(SAW_TO_BOX)), is_asked)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_written_problem_keeps_its_order(tmp_path, ending):
    stages = [
        stage | {"name": name} for stage, name in zip(costs((9, 1), (5, 2), (1, 3)), ["30", "10", "20"], strict=True)
    ]
    problem = lotwise.Problem(products=[{"demand": 10, "stages": stages}])
    lotwise.write(problem, tmp_path / f"line.{ending}")
    again = lotwise.read(tmp_path / f"line.{ending}")
    assert (again.products, told(again)) == (problem.products, "")


TWO_PRODUCTS = "{},Operation,Setup Cost,Holding Cost\nK1,saw,500,1\nK2,mould,200,2\nK1,box,15,7\nK2,trim,30,5"
BOTH = line_of(*costs((500, 1), (15, 7))), line_of(*costs((200, 2), (30, 5)))


@pytest.mark.parametrize(
    "header",
    [
        "Item No.",
        "ITEM_CODE",
        "ProductID",
        "Material",
        "Material Number",
        "Part #",
        "Internal Reference",
        "Routing No.",
    ],
)
def test_the_usual_columns_for_an_item(read, header):
    assert lotwise.solve(read(TWO_PRODUCTS.format(header), demand=1000, **GRID)).cost == close(optimum(*BOTH))


def test_a_code_tells_apart_what_a_name_does_not(read):
    table = TWO_PRODUCTS.format("Item Name,Item Code").replace("\nK", "\nbracket,K")
    assert [product.name for product in read(table, demand=1).products] == ["K1", "K2"]


def test_an_unknown_column_of_products_is_asked_about(read):
    table = "Výrobek,Operation,Setup Cost,Holding Cost\nK1,saw,500,1\nK1,box,15,7\nK2,mould,200,2\nK2,trim,30,5"
    assert '--column "Výrobek=product"' in lotwise.solve(read(table, demand=1000)).questions[0]
    result = lotwise.solve(read(table, demand=1000, columns={"výrobek": "product"}, **GRID))
    assert (result.cost, result.questions) == (close(optimum(*BOTH)), [])
    assert lotwise.solve(read(table, demand=1000, columns={"Výrobek": None})).warnings == []


@pytest.mark.parametrize(
    ("table", "is_asked"),
    [
        ("SKU,Yearly Demand,Cost per Order,Holding Cost\na,800,25,4\nb,800,50,2\nidle,0,1,1", False),
        ("No.,Description,Annual Usage,Order Cost,Holding Cost\n1,a,800,25,4\n2,b,800,50,2", True),
        ("Name,Demand,Ordering Cost,Holding Cost\na,800,25,4\nb,800,50,2", True),
        ("Name,Demand,Setup Cost,Holding Cost\na,800,25,4\nb,400,100,2", False),
        ("Material,Demand,Order Cost,Price,Holding Cost %\na,800,25,20,20\nb,800,50,10,20", False),
        (
            "Part,Demand,Order Cost,Standard price,Price unit,Holding Rate\na,800,25,2000,100,0.2\nb,800,50,10,0,0.2",
            False,
        ),
    ],
)
def test_a_list_of_items_gets_the_economic_order_quantities(read, table, is_asked):
    result = lotwise.solve(read(table))
    assert (result.lots, result.cost, bool(result.questions)) == ([100, 200], close(800), is_asked)


def test_named_rows_with_one_demand_stay_a_line_and_are_asked_about(read):
    table = "Name,Demand,Setup Cost,Holding Cost\nsaw,1000,500,1\ndrill,1000,80,3\nbox,1000,15,7"
    result = lotwise.solve(read(table, **GRID))
    assert (result.cost, '--column "Name=product"' in result.questions[0]) == (close(optimum(SAW_TO_BOX)), True)
    assert lotwise.solve(read(table, columns={"Name": "stage"})).questions == []


CART = {
    "name": "cart",
    "demand": 500,
    "stages": [
        GRID | {"name": "cart", "setup_cost": 40, "holding_cost": 9},
        GRID | {"name": "wheel", "setup_cost": 90, "holding_cost": 2, "successor": "cart", "usage": 2},
        GRID | {"name": "rim", "setup_cost": 200, "holding_cost": 1, "successor": "wheel"},
        GRID | {"name": "bolt", "setup_cost": 20, "holding_cost": 0.1, "successor": "cart", "usage": 3},
    ],
}


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Level,Name,Qty per", "0,cart,1|1,wheel,2|2,rim,1|1,bolt,3"),
        ("BOM Level,Part Number,Description,Quantity", "1,C,cart,|2,W,wheel,2|3,R,rim,1|2,B,bolt,3"),
        ("Explosion level,Component number,Component quantity", "0,cart,|.1,wheel,2|..2,rim,1|.1,bolt,3"),
        ("ITEM NO.,PART NUMBER,QTY.", "1,cart,1|1.1,wheel,2|1.1.1,rim,1|1.2,bolt,3"),
        ("Item,Parent Item,Qty", "cart,,|wheel,cart,2|rim,wheel,1|bolt,cart,3"),
        ("ID,Name,Parent ID,Quantity", "1,cart,,|2,wheel,1,2|3,rim,2,1|4,bolt,1,3"),
        ("Parent,Component,Quantity", ",cart,|cart,wheel,2|wheel,rim,1|cart,bolt,3"),
    ],
)
def test_bills_of_materials(read, header, rows):
    figures = [f",{stage['setup_cost']},{stage['holding_cost']}" for stage in CART["stages"]]
    table = "\n".join([f"{header},Setup Cost,Holding Cost", *map(str.__add__, rows.split("|"), figures)])
    result = lotwise.solve(read(table, demand=500, **GRID))
    assert (result.cost, result.questions) == (close(optimum(CART)), [])


def test_each_end_item_of_a_bill_is_a_product(read):
    table = "Level,Item,Qty,Setup Cost,Holding Cost\n0,K1,1,15,7\n1,sheet,1,500,1\n0,K2,1,30,5\n1,resin,1,200,2"
    result = lotwise.solve(read(table, demand=1000, **GRID))
    assert (result.cost, set(result.stages["product"])) == (close(optimum(*BOTH)), {"K1", "K2"})


# Stamp: 2 h at 90 an hour, 1.2 min a piece. Paint: 30 min at 60 an hour, 3 min a piece. A year has 120,000 minutes.
ROUTING = line_of(
    {"setup_cost": 180, "holding_cost": 1, "rate": 100_000, "setup_time": 0.001},
    {"setup_cost": 30, "holding_cost": 2, "rate": 40_000, "setup_time": 0.00025},
    demand=20_000,
)
SYSTEMS = {
    "SAP": "Material,Operation,Work center,Control key,Operation short text,Base Quantity,Setup,Unit,Machine,Unit,"
    "Labor rate,Standard price\nF,0020,W2,PP01,paint,10,30,MIN,0.5,H,60,8\nF,0010,W1,PP01,stamp,100,2,H,120,MIN,90,4",
    "Business Central": "Routing No.,Operation No.,Type,No.,Description,Setup Time,Setup Time Unit of Meas. Code,"
    "Run Time,Run Time Unit of Meas. Code,Lot Size,Scrap Factor %,Cost per hour,Unit Cost\n"
    "F,20,Work Center,200,paint,30,MINUTES,3,MINUTES,0,0,60,8\nF,10,Work Center,100,stamp,2,HOURS,12,MINUTES,10,0,90,4",
    "Odoo": "Product,Operations/Sequence,Operations/Operation,Operations/Work Center,Operations/Manual Duration,"
    "Setup Time (min),Cost per hour,Unit Cost\nF,2,paint,W2,3,30,60,8\n,1,stamp,W1,1.2,120,90,4",
    "ERPNext": "Item Code,Sequence ID (Operations),Operation (Operations),Workstation (Operations),Operation Time,"
    "Batch Size,Hour Rate (Operations),Setup Minutes,Valuation Rate\n"
    "F,2,paint,W2,15,5,60,30,8\nF,1,stamp,W1,1.2,1,90,120,4",
    "frePPLe": "name,item,owner,priority,duration,duration per unit,size minimum,size maximum,hourly cost,unit cost\n"
    "paint,F,make F,2,00:30:00,180,1,0,60,8\nstamp,F,make F,1,7200,00:01:12,1,0,90,4",
    "per hundred": "Operation,Setup (h),Run time (min/100 pcs),Hourly Rate,Unit Cost\n"
    "stamp,2,120,90,4\npaint,1/2,300,60,8",
    "by unit alone": "machine_id,setup_minutes,minutes_per_unit,Rate (EUR/h),value\nW1,120,1.2,90,4\nW2,30,3,60,8",
    "one time unit": "Op,Setup Time,Run Time,Time Unit,Labour Rate,Value\nstamp,2,0.02,h,90,4\npaint,30,3,min,60,8",
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_headers_of_erp_systems(read, system):
    result = lotwise.solve(read(SYSTEMS[system], **PLANT))
    assert result.cost == close(optimum(ROUTING))
    assert list(result.stages["setup_time"]) == close([0.001, 0.00025])


def test_any_header_can_be_named_and_its_unit_counts(cli, tmp_path):
    table = "Vorgang;Rüstzeit min;Stückzeit (s);Stundensatz;Wert\nstamp;120;72;90;4\npaint;30;180;60;8"
    (tmp_path / "plan.csv").write_text(table, "utf-8")
    columns = ["Vorgang=stage", "Rüstzeit min=setup_time", "Stückzeit=time_per_piece", "Wert=unit value"]
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in PLANT.items()]
    run = cli(
        "solve",
        "plan.csv",
        "--json",
        *flags,
        *(f"--column={each}" for each in [*columns, "Stundensatz=setup_rate (per h)"]),
    )
    assert run.json["cost"] == close(optimum(ROUTING))
    assert run.json["questions"] == []


@pytest.mark.parametrize(
    ("header", "cell", "is_asked"),
    [
        ("Scrap %", "4", False),
        ("Scrap", "0.04", False),
        ("Scrap Rate", "4%", False),
        ("Scrap", "1/25", False),
        ("Yield", "0.96", False),
        ("Yield", "96", False),
        ("Yield (%)", "96", False),
        ("Yield (%)", "0.96", True),
    ],
)
def test_scrap_and_yield(read, header, cell, is_asked):
    problem = read(f"Operation,Setup Cost,Holding Cost,{header}\nsaw,500,1,\nbox,15,7,{cell}", demand=1000, **GRID)
    saw, box = costs((500, 1), (15, 7))
    result = lotwise.solve(problem)
    assert (result.cost, bool(result.questions)) == (close(optimum(line_of(saw, box | {"scrap": 0.04}))), is_asked)


def test_a_count_of_scrapped_pieces_is_no_share(read):
    assert "not used: 'Scrap Qty'" in told(read("Operation,Setup Cost,Holding Cost,Scrap Qty\nsaw,5,1,0.5", demand=9))


def test_minimum_order_and_order_multiple(read):
    table = "Item,Order Cost,Holding Cost,Minimum Order Quantity,Order Multiple,Maximum Order Quantity\nx,25,4,{},12,0"
    assert [lotwise.solve(read(table.format(least), demand=800)).lots for least in (0, 130)] == [[96], [132]]


def test_a_lot_size_beside_a_run_time_is_asked_about(read):
    table = "Operation,Lot Size,Run Time (min),Setup Cost,Unit Cost\nstamp,4,4.8,180,4\npaint,1,3,30,8"
    assert '"Lot Size=current_lot" or --column "Lot Size=base_quantity"' in told(read(table, **PLANT))
    result = lotwise.solve(read(table, columns={"Lot Size": "base_quantity"}, **PLANT))
    assert (result.cost, result.questions) == (close(optimum(ROUTING)), [])


def test_a_share_under_a_percent_header_is_asked_about(read):
    table = "SKU,Annual Demand,Order Cost,Unit Cost,Holding Rate (%)\na,800,25,20,0.2"
    result = lotwise.solve(read(table))
    assert (result.lots, "shares (20%), but may be percent (0.2%)" in result.questions[0]) == ([100], True)
    settled = lotwise.solve(read(table, columns={"Holding Rate": "holding_rate (share)"}))
    assert (settled.lots, settled.warnings) == ([100], [])
    assert lotwise.solve(read(table, columns={"Holding Rate": "holding_rate (%)"})).lots == [1000]


@pytest.mark.parametrize(
    ("header", "row", "question"),
    [
        ("Holding Cost,Current Lot", "4,50000", "A saving of 99.6% is hard to believe"),
        ("Unit Cost,Holding Rate", "20,20", "holding_rate is 2,000% a year"),
        ("Unit Cost,Holding Cost", "200,0.2", "0.1% of unit_value a year"),
        ("Holding Cost,Setup Time", "4,30", "setup_time is 30 years"),
        ("Holding Cost,Scrap %", "4,0.02", "percent (0.02%), but may be shares (2%)"),
        ("Holding Cost,Scrap", "4,0.98", "scrap is 98%"),
        ("Holding Cost", "0.00004", "lasts for up to 40 years"),
        ("Holding Cost,Duration", "4,3", "time for a piece or for a lot"),
    ],
)
def test_figures_that_cannot_be_meant(read, header, row, question):
    result = lotwise.solve(read(f"Operation,Annual Demand,Setup Cost,{header}\nsaw,800,25,{row}"))
    assert question in " ".join(result.questions)
    assert "The input raised" in result.summary()


def test_warnings_reach_every_report_and_are_told_once(cli, tmp_path):
    (tmp_path / "a.csv").write_text("Operation,Location,Setup Cost,Holding Cost,Lot\n20,hall,5,2,9\n10,hall,9,1,9")
    run = cli("solve", "a.csv", "--demand", 9, "-o", "a.html", "-o", "a.json")
    assert (run.err.count("columns not used: 'Location'."), "did you mean" in run.err) == (1, False)
    assert "order of their operation numbers" in (tmp_path / "a.html").read_text()
    assert len(json.loads((tmp_path / "a.json").read_text())["warnings"]) == 2
    again = lotwise.read(lotwise.read("a.csv", demand=9), max_lot=50)
    assert len(lotwise.evaluate(again).warnings) == 2


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        ("Op No.,Machine,{}\n10,A,1,1\n10,B,1,1", [], "row 3 (B): operation 10 stands in row 2 too"),
        ("Teil,Operation,{}\nA,10,1,1\nA,20,1,1\nB,10,1,1\nB,20,1,1", [], '"HEADER=product"'),
        ("Operation,{}\ncut,1,1\nweld,1,1\ncut,1,1\nweld,1,1", [], "'cut' is repeated"),
        ("Seq,Operation,{}\n1,a,1,1\n,b,1,1", [], "row 3 (b): the row has no operation number"),
        ("Item,Schritt,{}\nx,a,1,1\nx,b,1,1", [], '"HEADER=stage"'),
        ("Level,Name,{}\n0,a,1,1\n2,b,1,1", [], "row 3 (b): level is '2'"),
        ("Operation,Machine,{}\na,#N/A,1,1", [], "row 2 (a): resource is '#N/A'"),
        ("Operation,Scrap,{}\na,2,1,1", [], "must be a share below 1"),
        ("Operation,Scrap,Yield,{}\na,0.1,0.8,1,1", [], "do not add up to 1"),
        ("Operation,Base Qty,Run Time,{}\na,-4,0.1,1,1", [], "base_quantity is -4"),
        ("Operation,Setup Time,Setup Time Unit,{}\na,1,shifts,1,1", [], "unknown unit 'shifts'"),
        ("Operation,Holding Cost\na,1", [], '--column "HEADER=setup_cost"'),
        ("Vorgang,Kosten\na,1", [], '--column "HEADER=field"'),
        ("Operation,{}\na,1,1", ["--column", "Operaton=stage"], "Did you mean 'Operation'"),
        ("Operation,{}\na,1,1", ["--column", "Operation=stag"], "Did you mean 'stage'"),
        ("Operation,{}\na,1,1", ["--column", "Operation"], "Write it like"),
        pytest.param("Operation,{}" + ",x" * 200_000 + "\na,1,1", [], "limit of 1,000", id="wide"),
    ],
)
def test_tables_that_are_refused(cli, tmp_path, table, flags, message):
    (tmp_path / "a.csv").write_text(table.format("Setup Cost,Holding Cost"))
    run = cli("solve", "a.csv", "--demand", 1, *flags)
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_a_limit_cannot_miss_a_renamed_operation(read):
    table = "Item,Operation,Setup Cost,Holding Cost\na,wash,1,1\na,cut,1,2\na,wash,1,3\nb,wash,1,1"
    with pytest.raises(lotwise.InputError, match="Filter by resource"):
        read(table, demand=5, limits=[{"name": "x", "measure": "setups", "stage": "wash", "max": 1}])


def test_only_the_first_of_many_misspellings_get_a_hint(read):
    rows = "".join(f"stage-{n},stage_{n + 1},1,1\n" for n in range(2000))
    with pytest.raises(lotwise.InputError) as error:
        read("stage,successor,setup_cost,holding_cost\n" + rows, demand=1)
    hinted = [fault.text for fault in error.value.faults if "Did you mean" in fault.text]
    assert (len(error.value.faults), "'stage-1'" in hinted[0], len(hinted) < 30) == (2000, True, True)


def test_a_setup_rate_gives_only_a_missing_setup_cost():
    stages = [{"name": "a", "setup_time": 0.001}, {"name": "b", "setup_time": 0.001, "setup_cost": 7}]
    document = {"defaults": {"holding_cost": 1}, "products": [{"demand": 100, "stages": stages}]}
    table = lotwise.evaluate(lotwise.read(document, setup_rate=5000), [100, 100]).stages
    assert list(table["setup_cost"]) == close([5, 7])
    with warnings.catch_warnings(action="error"), pytest.raises(lotwise.InputWarning, match="no effect"):
        lotwise.read(document, setup_rate=5000, setup_cost=3)


def test_check_shows_the_columns_and_the_flow(cli, tmp_path):
    (tmp_path / "sap.csv").write_text(SYSTEMS["SAP"])
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in PLANT.items()]
    seen = cli("check", "sap.csv", "--json", *flags).json
    columns = {column["header"]: column["field"] for column in seen["tables"][0]["columns"]}
    assert (columns["Machine"], columns["Work center"], columns["Control key"]) == ("time_per_piece", "resource", None)
    assert [(row["stage"], row["successor"]) for row in seen["stages"]] == [("0010", "0020"), ("0020", None)]
    assert math.isclose(seen["stages"][0]["setup_cost"], 180)
    assert "1 product, 2 stages" in cli("check", "sap.csv", *flags).out
    refused = cli("check", "sap.csv")
    assert (refused.code, "Base Quantity" in refused.out, "no demand" in refused.err) == (2, True, True)
