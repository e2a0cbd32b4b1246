"""Price breaks, backlog costs, shelf lives and transfer batches are read and written as the problem holds them."""

import pandas as pd
import pytest

import lotwise
from lotwise.benchmarks import sweep

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")

ROW = {"stage": "mix", "demand (per day)": 40, "setup_cost": 25, "holding_cost (per day)": 0.01}
BREAKS = ((400, 0.72), (1200, 0.68))


def read(*rows, **settings):
    return lotwise.read(pd.DataFrame([ROW | row for row in rows]), **settings)


def stage_of(row, **settings):
    return read(row, **settings).products[0].stages[0]


@pytest.mark.parametrize(
    "row",
    [
        {"unit_value": 0.75, "Price breaks": "400: 0.72; 1,200: 0.68"},
        {"unit_value": 0.75, "Price breaks": "400=0,72 €\n1.200=0,68 €"},
        {"unit_value": 0.75, "Price breaks": [(400, 0.72), (1200, 0.68)]},
        {"Price breaks": "1+ @ $0.75, 400+ @ $0.72, >=1200 @ $0.68"},
        {"Price breaks": "0: 75; 400: 72; 1200: 68", "price_quantity": 100},
        {"Unit Price": 0.75, "Break Qty 1": 400, "Price 1": 0.72, "Qty 2": None, "Price 2": "-"}
        | {"Min Qty 3": 1200, "Unit Price 3 (EUR)": 0.68},
    ],
)
def test_forms_of_breaks(row):
    stage = stage_of(row)
    assert (stage.unit_value, stage.price_breaks) == (0.75, BREAKS)


def test_other_headers_are_mapped_and_a_differing_base_price_is_told():
    columns = {"Ab": "break_lot_1", "Preis": "break_price_1"}
    assert stage_of({"unit_value": 1, "Ab": 400, "Preis": 0.72}, columns=columns).price_breaks == BREAKS[:1]
    with pytest.warns(lotwise.InputWarning, match=r"mix \(1, not 0.75\)"):
        assert stage_of({"unit_value": 1, "price_breaks": "0: 0.75; 400: 0.72"}).unit_value == 1


@pytest.mark.parametrize(
    ("row", "settings", "message"),
    [
        ({"unit_value": 1, "price_breaks": "800: 0.68; 400: 0.72"}, {}, "out of order: 400 follows 800"),
        ({"price_breaks": "400: 0.72"}, {}, "no base price"),
        ({"unit_value": 1, "price_breaks": "400:0,72,800:0,68"}, {}, "not pairs of a lot and its price"),
        ({"unit_value": 9, "price_breaks": "1,200: 5"}, {}, "may be 1.200 or 1200"),
        ({"unit_value (EUR)": 1, "price_breaks": "400: £0.72"}, {}, "in GBP, but other figures are in EUR"),
        ({"unit_value": "1 €", "price_breaks (GBP)": "400: 0.72"}, {}, "in GBP, but other figures are in EUR"),
        ({"unit_value": 1, "Qty 1": 400, "Price 1": None}, {}, "has 'Qty 1' but no 'Price 1'"),
        ({"Backorder cost": 0}, {}, r"\(mix\): backlog_cost is 0"),
        ({"Send-Ahead Quantity": 5}, {"start": "lot-complete"}, "but start is lot-complete"),
        ({"Send-Ahead Quantity": 5}, {"system": "thomas"}, "but start is input-ready"),
    ],
)
def test_messages(row, settings, message):
    with pytest.raises(lotwise.InputError, match=message) as caught:
        read(row, **settings)
    assert len(caught.value.faults) == 1


def test_near_misses_change_nothing():
    others = ["Minimum remaining shelf life", "Stockout cost", "Backorder cost per order", "Discount %", "Discount"]
    assert read(dict.fromkeys([*others, "Price 2", "Price 3"], 5)) == read({})


def test_units_and_zeros():
    row = {"Shelf Life In Days": 10, "Backorder cost per day": 0.2, "Overlap Qty": 0}
    with pytest.warns(lotwise.InputWarning, match="0 under 'Overlap Qty'"):
        (product,) = read(row, time_unit="week", days_per_week=5).products
    assert (product.backlog_cost, product.stages[0].shelf_life, product.stages[0].transfer_batch) == (1, 2, None)
    assert not read({"Total shelf life": 9})._notes.questions
    assert "may be in days" in read({"Total shelf life": 9}, time_unit="week", days_per_week=5)._notes.questions[0]
    with pytest.raises(lotwise.InputError, match="backlog_cost differs"):
        read({"backlog_cost": 1}, {"stage": "fill", "backlog_cost": 2})


def test_an_item_gives_them_to_its_last_stage_and_its_product():
    routing = pd.DataFrame({"item": "jam", "stage": ["boil", "fill"], "setup_cost": 9, "holding_cost": 1})
    item = {"item": "jam", "demand": 9, "backlog cost": 3, "shelf life": 2, "price_quantity": 100}
    (jam,) = lotwise.read(routing, items=[item | {"price breaks": "1: 75; 400: 72; 1200: 68"}]).products
    assert jam.backlog_cost == 3
    assert [(s.unit_value, s.shelf_life, s.price_breaks) for s in jam.stages] == [(0.75, None, None), (0.75, 2, BREAKS)]


def jam(has_bom=False):
    costs = {"setup_cost": 9, "holding_cost": 0.01, "unit_value": 2}
    stages = [
        costs | {"name": "boil", "price_breaks": [[400, 1.125]], "discount": "incremental", "transfer_batch": 5},
        costs | {"name": "fill", "price_breaks": [[1, 1.5], [9, 1.25]], "shelf_life": 30},
    ]
    products = [{"name": "jam", "demand": 9, "backlog_cost": 3, "stages": stages}]
    products += [{"name": "jar", "stages": [costs | {"name": "jar", "price_breaks": BREAKS}]}] * has_bom
    bom = [{"parent": "jam", "component": "jar"}] if has_bom else None
    return lotwise.Problem(time_unit="week", products=products, bom=bom)


@pytest.mark.parametrize("name", ["a.json", "a.toml", "a.csv", "a.xlsx", "bom.xlsx"])
def test_round_trip(tmp_path, name):
    problem = jam(has_bom=name == "bom.xlsx")
    lotwise.write(problem, tmp_path / name)
    again = lotwise.read(tmp_path / name)
    assert again.products == problem.products
    assert not again._notes.warnings


def test_text_in_a_document():
    document = jam().to_dict()
    document["products"][0]["stages"][0]["price_breaks"] = "400: 1.125"
    assert lotwise.read(document) == jam()


@pytest.mark.parametrize("field", ["backlog_cost", "shelf_life", "transfer_batch"])
def test_a_sweep_sets_them(monkeypatch, field):
    seen = []

    def solve_point(job):
        (product,) = job[0].products
        seen.append(getattr(product if field == "backlog_cost" else product.stages[0], field))
        return {"status": "optimal"}

    monkeypatch.setattr(sweep, "_solve_point", solve_point)
    sweep.sweep(read({}), field, [2, 5])
    assert seen == [2, 5]
