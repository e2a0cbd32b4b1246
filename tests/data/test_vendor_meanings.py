"""Each vendor's columns mean what the vendor's own system takes them for, or draw a question."""

import datetime
from pathlib import Path

import openpyxl
import pytest

import lotwise
from lotwise import InputError

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")

SHOP = {
    "demand": "2/h",
    "holding_rate": 0.2,
    "unit_value": 9,
    "setup_cost": 50,
    "hours_per_day": 8,
    "days_per_year": 250,
}
LINES = (
    "Routing No.,Operation No.,No.,Setup Time,Setup Time Unit of Meas. Code,Run Time,Run Time Unit of Meas. Code,{}\n"
)
OPERATIONS = "name,type,item,location,owner,priority,duration,duration per unit\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(source, **given):
        settings = SHOP | given | {"source": source}
        for key in settings.keys() & {"source", "items", "bom", "resources"}:
            if isinstance(settings[key], str):
                Path(f"{key}.csv").write_text(settings[key], "utf-8")
                settings[key] = f"{key}.csv"
        return lotwise.read(**settings)

    return read


def values(problem, field):
    found = [getattr(stage, field) for product in problem.products for stage in product.stages]
    return pytest.approx(found)


def codes(problem):
    return [question.code for question in problem.questions]


def book(path, **sheets):
    workbook = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return Path(path)


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("Send-Ahead Quantity", "30,MINUTES,6,MINUTES,0", {"start": "lot-complete"}),
        ("Send-Ahead Quantity", "30,MINUTES,6,MINUTES,", {"start": "lot-complete"}),
        ("Send-Ahead Quantity", "30,MINUTES,6,MINUTES,5", {"start": None, "transfer_batch": 5}),
        ("Unit Cost per", "30,MINUTES,6,MINUTES,2", {"setup_rate": 120}),
        ("Unit Cost per", "30,MINUTES,6,MINUTES,0", {"setup_rate": None}),
        ("Unit Cost per", "0.5,DAYS,0.01,DAYS,48", {"setup_rate": 2, "setup_time": 12, "time_per_piece": 0.24}),
        ("Unit Cost per", "50,100/HOUR,5,100/HOUR,1", {"setup_rate": 100, "setup_time": 0.5, "time_per_piece": 0.05}),
        ("Concurrent Capacities,Unit Cost per", "1,HOURS,0.3,HOURS,3,20", {"time_per_piece": 0.1, "setup_rate": 60}),
        ("Concurrent Capacities", "1,HOURS,0.3,HOURS,0", {"time_per_piece": 0.3}),
        ("Wait Time,Wait Time Unit of Meas. Code,Move Time (min)", "1,HOURS,0,HOURS,1,DAYS,30", {"transit_time": 24.5}),
        ("Wait Time", "20,MINUTES,6,MINUTES,90", {"transit_time": 1.5}),
        ("Fixed Scrap Quantity,Lot Size", "1,HOURS,30,MINUTES,20,10", {"setup_time": 2}),
        ("Scrap Factor %", "1,HOURS,6,MINUTES,25", {"scrap": 0.2}),
    ],
)
def test_a_routing_line_of_business_central(read, headers, cells, expected):
    problem = read(LINES.format(headers) + f"R1,10,SAW,{cells}\nR1,20,BOX,1,HOURS,0,HOURS\n")
    first = problem.products[0].stages[0]
    assert {field: getattr(first, field) for field in expected} == pytest.approx(expected)


def test_a_faulty_figure_of_a_vendor_is_named(read):
    with pytest.raises(InputError, match="row 2: 'Concurrent Capacities' is 'two', not a number"):
        read(LINES.format("Concurrent Capacities") + "R1,10,SAW,1,HOURS,6,MINUTES,two\n")


@pytest.mark.parametrize(
    ("bom", "scrap"),
    [
        ("Production BOM No.,No.,Quantity per,Scrap %\nbag,cloth,2,25", 0.2),
        ("Material,Component,Quantity,Component scrap (%)\nbag,cloth,2,25", 0.2),
        ("Material,Component,Quantity,Component scrap\nbag,cloth,2,25", 0.2),
        ("MATNR,IDNRK,MENGE,AUSCH\nbag,cloth,2,0.5", 0.005 / 1.005),
        ("parent,component,usage,scrap %\nbag,cloth,2,25", 0.25),
    ],
)
def test_a_vendors_component_scrap_is_a_surcharge(read, bom, scrap):
    problem = read(None, items="item,unit_value\nbag,9\ncloth,2\n", bom=bom)
    assert problem.bom[0].scrap == pytest.approx(scrap)


def test_erpnext_times_are_minutes_for_the_bills_quantity(read):
    head = "Item,Quantity,Operation (Operations),Operation Time (Operations),Fixed Time (Operations)\n"
    problem = read(head + "pan,4,press,12,0\n,,dry,30,1\n,,pack,24,0\nlid,1,press,6,0\n")
    assert values(problem, "time_per_piece") == [0.05, None, 0.1, 0.1]
    assert values(problem, "setup_time") == [None, 0.5, None, None]


def test_an_erpnext_batch_size_beside_the_quantity_is_asked_about(read):
    table = "Item,Quantity,Operation,Workstation,Operation Time,Batch Size\npan,4,press,P1,12,20\n"
    (question,) = read(table).questions
    assert values(read(table, **question.choices[0].settings), "time_per_piece") == [0.01]


def test_erpnext_operations_of_one_number_are_all_kept(read):
    problem = read("Item,Sequence ID,Operation,Operation Time\npan,1,cut,1\n,2,rim,1\n,2,etch,1\n,2,dot,1\n,3,box,1\n")
    assert values(problem, "name") == ["cut", "rim", "etch", "dot", "box"]


@pytest.mark.parametrize(
    "headers",
    [
        "Manual Duration,Setup Time,Cleanup Time,Capacity,Time Efficiency",
        "Manual Duration,Work Center/Setup Time,Work Center/Cleanup Time,Work Center/Capacity,"
        "Work Center/Time Efficiency",
        "Operations/Manual Duration,Operations/Work Center/Setup Time,Operations/Work Center/Cleanup Time,"
        "Operations/Work Center/Capacity,Operations/Work Center/Time Efficiency",
        "time_cycle_manual,workcenter_id/time_start,workcenter_id/time_stop,workcenter_id/default_capacity,"
        "workcenter_id/time_efficiency",
    ],
)
def test_odoo_counts_its_work_centre_in_each_operation(read, headers):
    problem = read(f"Product,Operation,Work Center,{headers}\ncup,fire,kiln,12,20,10,5,80\n")
    assert values(problem, "setup_time") == [0.5]
    assert values(problem, "time_per_piece") == [0.05]
    assert not problem.questions


@pytest.mark.parametrize(
    ("cell", "hours"), [("1 d 02:00:00", 26), ("1 02:30:00", 26.5), ("2 days", 48), ("7200", 2), ("03:00:00", 3)]
)
def test_frepple_days_have_24_hours(read, cell, hours):
    assert values(read(OPERATIONS + f"cast,time_per,bell,a,,1,{cell},60\n"), "setup_time") == [hours]


def test_frepple_keeps_the_first_choice_of_its_alternates(read):
    rows = [
        "off,time_per,bell,a,,0",
        "slow,routing,bell,a,,3",
        "slow 1,time_per,,a,slow,1",
        "quick,time_per,bell,a,,2",
        "either,alternate,horn,a,,1",
        "by hand,time_per,,a,either,2",
        "by line,routing,,a,either,1",
        "bend,time_per,,a,by line,20",
        "cut,time_per,,a,by line,10",
    ]
    problem = read(OPERATIONS + "".join(f"{row},,{0 if 'time_per' not in row else 60}\n" for row in rows))
    found = {product.name: [stage.name for stage in product.stages] for product in problem.products}
    assert found == {"bell": ["quick"], "horn": ["cut", "bend"]}
    assert not problem.questions


def test_frepple_alternates_of_one_priority_are_asked_about(read):
    assert codes(read(OPERATIONS + "a,time_per,bell,x,,1,,60\nb,time_per,bell,x,,,,60\n")) == ["equal-alternates"]


def test_a_frepple_routing_may_have_materials_of_its_own(read):
    table = OPERATIONS + "make,routing,bell,a,,1\ncast,time_per,,a,make,1,,360\ntune,time_per,,a,make,2,,720\n"
    flows = "operation,item,quantity\nmake,tin,-6\ntune,wax,-1\ntune,bell,2\n"
    problem = read(table, items="name\nbell\ntin\nwax\n", bom=flows)
    assert [(line.component, line.usage, line.stage) for line in problem.bom] == [
        ("tin", 3, None),
        ("wax", 0.5, "tune"),
    ]
    assert values(problem, "time_per_piece") == [0.05, 0.1, None, None]


def test_a_frepple_operation_without_an_item_does_not_join_the_one_above(read):
    with pytest.raises(InputError, match=r"row 3 \(b\): the operation names no item"):
        read(OPERATIONS + "a,time_per,bell,x,,1,,60\nb,time_per,,x,,1,,60\n")


def test_frepple_locations_are_no_stages_in_series(read):
    table = OPERATIONS + "a,time_per,bell,East,,1,,60\nb,time_per,bell,West,,2,,60\n"
    with pytest.raises(InputError, match='--where "location=West"'):
        read(table)
    assert values(read(table, where={"location": "West"}), "name") == ["b"]


@pytest.mark.parametrize("more", [[], ["description"], ["category", "owner"]])
def test_a_frepple_workbook_whose_items_have_only_names(read, more):
    minute = datetime.timedelta(minutes=1)
    path = book(
        "model.xlsx",
        item=[["Name", *more], ["bell"], ["tin"], ["zinc"]],
        operation=[
            ["Name", "Type", "Item", "Location", "Priority", "Duration", "Duration per unit", "Size minimum", "Cost"],
            ["cast", "time_per", "bell", "a", 1, 1.5, 12 * minute, 10, 0.3],
            ["forge", "time_per", "bell", "a", 2, 1, minute, 10, 0.3],
        ],
        operationmaterial=[
            ["Operation", "Item", "Quantity", "Type", "Name", "Priority"],
            ["cast", "bell", 4, "end"],
            ["cast", "zinc", -8, "start", "metal", 2],
            ["cast", "tin", -2, "start", "metal", 1],
            ["forge", "zinc", -1, "start"],
        ],
    )
    problem = read(path)
    cast = problem.products[0].stages[0]
    assert (cast.setup_time, cast.time_per_piece, cast.min_lot) == pytest.approx((36, 0.05, 40))
    assert cast.unit_value != 0.3
    assert [(line.component, line.usage) for line in problem.bom] == [("tin", 0.5)]
    assert lotwise.solve(problem).status == "optimal"


@pytest.mark.parametrize("header", ["Teardown", "Queue Time", "Efficiency %", "No. of splits", "Post-op time"])
def test_an_unused_field_that_would_change_a_figure_is_asked_about(read, header):
    table = f"Item,Operation,Run Time (min),{header}\ncup,fire,3,{{}}\n"
    (question,) = read(table.format(4)).questions
    assert not read(table.format(4), **question.choices[-1].settings).questions
    assert not read(table.format(0)).questions


@pytest.mark.parametrize("code", ["IDR", "THB", "VND", "AED", "NGN", "PKR", "MYR", "PHP", "ALL", "KES"])
def test_any_iso_code_is_a_currency(read, code):
    assert read(f"Item,Order Cost ({code})\ncup,70\n").currency == code


ROUTING = "Item,Operation,Work Center,Run Time (min),Setup Time (min)\ncup,fire,K1,3,30\n"


@pytest.mark.parametrize(
    ("table", "expected", "asked"),
    [
        ("Work Center,Machines,Hours per day,Efficiency\nK1,2,16,85", (2, 0.85, 2), []),
        ("Name,Number of machines,Hours/day,Efficiency %\nK1,2,4,85", (2, 0.85, 0.5), []),
        ("name,machines,hours,efficiency\nK1,2,16 h/day,0.85", (2, 0.85, 2), []),
        ("name,hours\nK1,0.5", (None, None, 0.5), []),
        ("name,hours\nK1,16", (None, None, 2), ["hours-period"]),
        ("name,Available hours\nK1,4 h", (None, None, 0.5), ["hours-period"]),
        ("name,Efficiency %\nK1,0.9", (None, 0.9, None), ["percent-or-share"]),
        ("Resource,Capacity\nK1,3", (3, None, None), ["machines-or-hours"]),
        ("Resource,Capacity\nK1,80", (None, None, None), ["machines-or-hours"]),
        ("Resource,Capacity (h/day)\nK1,4", (None, None, 0.5), []),
        ("Resource,Machines,Hours per day\nK1,2,32", (2, None, 4), ["hours-of-each"]),
        ("Resource,Hours per day,Days per week\nK1,8,6", (None, None, 1), ["unused-figure"]),
        ("Resource,Machines,Shifts\nK1,1,2", (1, None, None), ["unused-figure"]),
        ("Resource,Machines,Rate\nK1,1,60", (1, None, None), ["resource-cost"]),
        ("Code,Name,Machines\nK1,Kiln,2", (2, None, None), []),
        ("Work Center,Code,Machines\nKiln,k1,2", (2, None, None), []),
        ("No.,Name,Unit of Measure Code,Capacity,Efficiency\nK1,Kiln,MINUTES,9,90", (9, 0.9, None), []),
        ("Work Center,Capacity,Time Efficiency\nK1,4,80", (None, 0.8, None), ["unused-figure"]),
        ("Workstation Name,Job Capacity,Total Working Hours\nK1,3,4", (3, None, 0.5), []),
        ("name,type,maximum,efficiency\nK1,default,2,100", (2, 1, None), []),
        ("Work center,No. of indiv. cap.,Capacity utilization\nK1,2,75", (2, 0.75, None), []),
    ],
)
def test_a_list_of_work_centres(read, table, expected, asked):
    problem = read(ROUTING, resources=table)
    (kiln,) = problem.resources
    assert (kiln.name, kiln.machines, kiln.efficiency, kiln.hours) == pytest.approx(("K1", *expected))
    assert codes(problem) == asked
    for choice in (choice for question in problem.questions for choice in question.choices):
        assert not read(ROUTING, resources=table, days_per_week=5, **choice.settings).questions


@pytest.mark.parametrize(
    "table",
    [
        "Work Center,Cost per hour\nK1,90",
        "Workstation,Net Hour Rate\nK1,90",
        "Machine,Hourly Rate\nK1,90",
        "No.,Unit of Measure Code,Unit Cost\nK1,MINUTES,1.5",
        "name,maximum,location,cost\nK1,1,a,90",
    ],
)
def test_a_work_centres_rate_prices_its_setups(read, table):
    assert values(read(ROUTING, resources=table, setup_cost=None), "setup_rate") == [90]


def test_an_odoo_work_centre_gives_its_setup_to_its_operations(read):
    centres = "Work Center,Time Efficiency,Setup Time,Cleanup Time\nK1,100,20,25\n"
    problem = read("Product,Operation,Work Center,Manual Duration\ncup,fire,K1,3\n", resources=centres)
    assert values(problem, "setup_time") == [0.75]


def test_work_centres_under_other_names_than_the_routings_are_asked_about(read):
    assert codes(read(ROUTING, resources="Name,Machines\nKiln,2\n")) == ["unmatched-resources"]
    assert not read(ROUTING, resources="Name,Machines\nK1,2\nK2,1\n").questions
