"""Work centres in `solve`, safety stocks, reorder points, and the sheet that goes back to the ERP system."""

import statistics

import openpyxl
import oracle
import pytest
from makers import changed, close, line

import lotwise

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")

Z_95 = 1.6448536269514722
"""From tables of the normal distribution."""


def on_one_press(seed=0, **fields):
    document = changed(line(seed, stages=3), resource="press", rate=100, setup_time=0.4, **fields)
    document["products"][0]["demand"] = 25
    return document


@pytest.mark.parametrize("method", ["auto", "milp", "milp-ratio", "enumerate"])
@pytest.mark.parametrize(("machines", "is_binding"), [(1, True), (3, False)])
def test_a_stated_resource_keeps_its_load_within_its_machines(method, machines, is_binding):
    document = on_one_press(setup_cost=5)
    expected = oracle.optimum(document | {"limits": [{"measure": "load", "max": machines}]})
    problem = lotwise.read(document, resources=[{"name": "press", "machines": machines}])
    result = lotwise.solve(problem, method)
    assert (result.status, result.cost) == ("optimal", close(expected))
    assert (expected > oracle.optimum(document)) == is_binding
    assert (result.limits["name"][0], result.limits["max"][0]) == ("machines of press", machines)
    assert lotwise.solve_model(lotwise.build_model(problem)).cost == close(expected)


def test_dp_is_refused_only_where_the_machines_bind(cli):
    problem = lotwise.read(on_one_press(setup_cost=5), resources=[{"name": "press", "machines": 3}])
    assert lotwise.solve(problem).method == "dp"
    tight = lotwise.read(on_one_press(setup_cost=5), resources=[{"name": "press"}])
    with pytest.raises(lotwise.InputError, match="need more than the machines of press"):
        lotwise.solve(tight, "dp")
    assert "machines of press" in lotwise.evaluate(tight, lotwise.solve(problem)).violations[0]
    lotwise.write(tight, "tight.json")
    assert "The methods agree." in cli("compare", "tight.json").out


def test_efficiency_and_hours_change_times_and_only_efficiency_the_cost_of_a_setup():
    document = changed(on_one_press(), setup_cost=None, setup_rate=300)
    resource = {"name": "press", "machines": 9, "efficiency": "80%", "hours": "16 h/day"}
    stated = lotwise.read(document | {"time_unit": "day"}, resources=[resource], hours_per_day=8)
    by_hand = changed(document, rate=160, setup_time=0.25, setup_cost=150, setup_rate=None)
    assert lotwise.solve(stated).cost == close(oracle.optimum(by_hand))


def test_an_overload_is_never_passed_over():
    document = changed(on_one_press(), rate=60, setup_time=0)
    assert any(
        "more than one machine at press (125%)" in each for each in lotwise.solve(lotwise.read(document)).warnings
    )
    result = lotwise.solve(lotwise.read(document, resources=[{"name": "press"}]))
    assert (result.status, result.conflicts[0]["nearest"]) == ("infeasible", 1.25)
    with pytest.raises(lotwise.InputError, match="p/s0: its mean demand takes 139% of one machine of press"):
        lotwise.solve(lotwise.read(document, resources=[{"name": "press", "efficiency": 0.3}]))


def item(name, **fields):
    product = {key: fields.pop(key) for key in ("demand", "demand_sd", "demand_by_period") if key in fields}
    return {"name": name, "stages": [{"name": "make", "setup_cost": 50, "holding_cost": 0.5} | fields]} | product


def test_the_textbook_reorder_point_in_any_time_unit():
    document = {"time_unit": "week", "products": [item("a", demand=200, demand_sd=40, lead_time=4, service_level=0.95)]}
    plain = lotwise.solve(lotwise.read(changed(document, lead_time=None, service_level=None)))
    result = lotwise.solve(lotwise.read(document))
    assert (result.cost, result.lots, plain.safety_cost) == (plain.cost, plain.lots, None)
    assert result.safety_cost == close(0.5 * Z_95 * 80)
    daily = lotwise.solve(lotwise.read(document, time_unit="day", days_per_week=5))
    for each in (
        result,
        daily,
        lotwise.evaluate(lotwise.read(document), [100]),
        lotwise.schedule(lotwise.read(document)),
    ):
        assert list(each.stages.loc[0, ["safety_stock", "reorder_point"]]) == close([Z_95 * 80, 800 + Z_95 * 80])


def test_a_components_variance_sums_over_end_items_by_whole_usage():
    """The frame reaches the screw by two routes, which add up before they are squared."""
    products = [item("bike", demand=10, demand_sd=3), item("cart", demand=10, demand_sd=4), item("frame")]
    lines = [("bike", "frame", 1), ("bike", "screw", 2), ("frame", "screw", 2), ("cart", "screw", 4)]
    bom = [dict(zip(("parent", "component", "usage"), each, strict=True)) for each in lines]
    screw = item("screw", lead_time=9, service_level=0.95)
    stages = lotwise.solve(lotwise.read({"products": [*products, screw], "bom": bom})).stages.set_index("product")
    assert stages["safety_stock"]["screw"] == close(Z_95 * 20 * 3)
    assert stages["reorder_point"]["screw"] == close(80 * 9 + Z_95 * 60)
    assert stages["reorder_point"].isna().sum() == 3


def test_a_stated_stock_wins_and_dated_demand_supplies_the_deviation():
    periods = [90, 120, 80, 110]
    products = [
        item("a", demand_by_period=periods, lead_time=1),
        item("b", demand=5, safety_stock=7),
        item("c", demand=5),
    ]
    result = lotwise.solve(lotwise.read({"products": products}, service_level="95%"))
    assert list(result.stages["safety_stock"][:2]) == close([Z_95 * statistics.stdev(periods), 7])
    said = " ".join(result.warnings)
    assert "not a forecast's error" in said
    assert "no safety stock at c/make, for want of lead_time" in said


def test_every_report_shows_them_and_the_sheet_can_be_imported_again(cli, tmp_path):
    header = "Part No.,Annual Demand,Demand Std Dev per year,Lead Time (months),Order Cost,Unit Cost,Order Qty"
    (tmp_path / "items.csv").write_text(f"{header}\nA-1,1200,100,3,50,10,400\nB-2,600,50,3,50,20,100\n")
    flags = ["--holding-rate", "20%", "--service-level", "95%"]
    out = cli("solve", "items.csv", *flags, "-o", "plan.xlsx", "-o", "plan.html", "-o", "plan.json").out
    for text in (out, (tmp_path / "plan.html").read_text()):
        assert "Reorder points" in text
        assert "382.2" in text
        assert "Safety stock costs 328.971" in text
    assert list(openpyxl.load_workbook("plan.xlsx")["import"].values) == [
        ("Part No.", "Order Qty", "Safety Stock", "Reorder Point"),
        ("A-1", 245, 83, 383),
        ("B-2", 122, 42, 192),
    ]
    assert lotwise.load_result("plan.json").safety_cost == close(Z_95 * (2 * 50 + 4 * 25))
