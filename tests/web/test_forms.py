"""What is typed and chosen reaches the library as the command line would give it."""

import inspect
import re
import shlex
from pathlib import Path

import pytest
from visitors import LINE

import lotwise
from lotwise.data.tables.catalogue import all_tables
from lotwise.system.numbers import rounded
from lotwise.web.commands import OPTIONS
from lotwise.web.fields import FIELDS, LIMITS

ITEMS = "Item,Annual Demand,Order Cost,Unit Cost\nA,900,50,8\nB,400,50,8\n"
TIMED = "stage,Annual Demand,setup_cost,unit_value,unit_space,Setup Time (h)\ncut,1000,400,5,1,3\n"
YEAR = {"holding_rate": "20", "hours_per_day": "8", "days_per_week": "5", "days_per_year": "250"}


def answered(client, page, label):
    choices = dict(map(reversed, re.findall(r'name="answer" value="(.*?)">(.*?)<', page.body.decode())))
    return client.submit(page.path, answer=choices[label])


def test_every_keyword_of_read_is_on_the_page():
    on_page = {*FIELDS, *(spec.name for spec in all_tables()), "source", "columns", "where"} - OPTIONS - {"stages"}
    assert on_page == inspect.signature(lotwise.read).parameters.keys()
    assert {field.key for field in LIMITS.values()} == set(lotwise.Limit.model_fields["measure"].annotation.__args__)


@pytest.mark.parametrize(
    ("key", "typed", "unit", "setting"),
    [
        ("holding_rate", "22", "", "22%"),
        ("holding_rate", "22,5", "", "22,5%"),
        ("holding_rate", "0.5%", "", "0.5%"),
        ("demand", "120 000", "/month", "120 000/month"),
        ("demand", "500/week", "/year", "500/week"),
        ("demand", "263", "", "263"),
        ("demand", "1e5", "/year", "1e5/year"),
        ("demand", "500 pcs", "/week", "500 pcs/week"),
        ("cycle_step", "1/2", " weeks", "1/2 weeks"),
        ("cycle_step", "2", " days", "2 days"),
        ("hours_per_day", "7,5", "", "7.5"),
    ],
)
def test_a_bare_figure_gets_the_unit_beside_it(key, typed, unit, setting):
    field = FIELDS[key]
    assert field.joined(typed, unit) == setting
    assert field.joined(*field.parted(setting)) == setting
    assert str(field.value(setting)) == setting


@pytest.mark.parametrize(
    ("key", "typed", "advice"),
    [
        ("demand", "120.000", "Type 120000 or 120."),
        ("lot_step", "1,234", "Type 1234 or 1.2340."),
        ("time_limit", "1,000", "Type 1000 or 1."),
        ("holding_rate", "0,22", "Type 20 for a fifth, or 0,22% if that is meant."),
        ("periods", "2.5", "Horizon is '2.5', but must be a whole number."),
    ],
)
def test_a_doubtful_figure_is_refused_and_stays_in_its_field(client, key, typed, advice):
    page = client.solve({"line.csv": LINE}, **{key: typed})
    assert advice in page.text
    assert re.search(rf'name="{key}"[^>]* value="{typed}"', page.body.decode())


@pytest.mark.parametrize(
    ("kind", "typed", "bound"),
    [("load", "50", 0.5), ("setups a week", "2", 100), ("lead_time", "10", 0.04), ("stock", "400,5", 400.5)],
)
def test_a_limit_has_the_unit_of_its_label(client, kind, typed, bound):
    result = client.solve({"line.csv": TIMED}, limit__kind=kind, limit__side="max", limit__value=typed, **YEAR)
    assert re.search(rf'name="limit-0" value="{typed}"', result.body.decode())
    limits = re.findall(r'"max": ([\d.]+)', client.get(f"{result.path}/files/problem.json").text)
    assert list(map(float, limits)) == [pytest.approx(bound)]


def test_a_limit_adds_to_those_of_a_file_and_can_be_changed_and_removed(client, cli):
    files = {"line.csv": LINE, "added-limits.csv": "name,measure,max\nown,setups,100\n"}
    case = client.submit(client.drop(files).path, limit__kind="stock", limit__side="max", limit__value="900")
    result = client.submit(case.path, limit__0="300", run="solve")
    for name, content in files.items():
        Path(name).write_text(content)
    Path("added-limits-2.csv").write_bytes(client.get(f"{result.path}/files/limits.csv").body)
    same = cli(*shlex.split(result.command)[1:], "--json").json
    assert [limit["max"] for limit in same["limits"]] == [100, 300]
    assert f"cost {rounded(same['cost'], 6)}" in result.text
    assert "added-limits-2" not in client.submit(case.path, limit__0="", run="solve").command


def test_a_bad_limit_is_not_blamed_on_a_file(client):
    page = client.solve(
        {"line.csv": LINE}, limit__kind="stock", limit__side="max", limit__value="9", limit__stage="saw"
    )
    assert "The limit that you added: " in page.text
    assert "added-limits" not in page.text


@pytest.mark.parametrize("form", [{"where__value": "P1"}, {"limit__product": "A"}])
def test_half_an_entry_is_not_dropped_in_silence(client, form):
    answer = client.solve({"line.csv": LINE}, **form)
    assert (answer.status, "Go back" in answer.text) == (400, True)


def test_a_plant_is_chosen_by_a_click_and_can_be_switched(client):
    plants = "Plant,Item,demand,setup_cost,holding_cost\nP1,A,100,50,1\nP2,A,400,50,1\nP3,A,900,50,1\n"
    second = answered(client, client.drop({"plants.csv": plants}), "Keep Plant P2")
    assert "cost 200 per" in client.submit(second.path, run="solve").text
    third = client.submit(second.path, where__header="Plant", where__value="P3", run="solve")
    assert "cost 300 per" in third.text
    assert third.command.startswith('lotwise solve plants.csv --where "Plant=P3" --output')
    assert "Keep Plant P1" in client.submit(second.path, remove__where="0").text


@pytest.mark.parametrize(
    ("first", "second", "label", "read"),
    [
        (ITEMS, ITEMS.replace("B,", "C,").replace("A,", "D,") + "E,1,1,1\n", "Use only new.csv", "3 products"),
        (ITEMS, ITEMS.replace("B,", "C,").replace("A,", "D,"), "Use both", "4 products"),
        (LINE, LINE + "pack,1000,5,4\n", "Use only new.csv", "1 product, 3 stages"),
    ],
    ids=["items", "items in two parts", "routing"],
)
def test_an_export_under_a_new_name_is_not_merged_unasked(client, first, second, label, read):
    page = client.drop({"new.csv": second}, on=client.drop({"old.csv": first}).path, holding_rate="20", run="solve")
    assert "Lotwise has read" not in page.text
    assert f"Lotwise has read {read}" in answered(client, page, label).text


def test_a_file_that_was_left_out_counts_again_when_it_is_dropped_again(client):
    page = answered(client, client.drop({"old.csv": LINE, "new.csv": LINE}), "Use only new.csv")
    assert "Which shall count?" in client.drop({"old.csv": LINE}, on=page.path).text
    assert "Lotwise has read" in client.drop({"new.csv": LINE}, on=page.path).text


def test_dated_rows_that_may_be_demand_or_open_orders_draw_a_question(client):
    page = client.drop({"a.csv": ITEMS, "b.csv": "Item,Due Date,Quantity\nA,2031-03-03,5\nA,2031-03-10,5\n"})
    assert "Lotwise has read" not in page.text
    assert '<option value="receipts" selected>' in answered(client, page, "Open orders (receipts)").body.decode()


def test_an_answer_says_which_tables_it_holds_for(client):
    items = "Item,demand,setup_cost,holding_cost,Scrap\nA,100,50,1,0.6\nB,,50,1,0\n"
    page = client.drop({"items.csv": items, "bom.csv": "Parent,Component,Quantity,Scrap\nA,B,1,0.1\n"})
    assert "The answer holds for 'Scrap' in items.csv and bom.csv." in page.text


@pytest.mark.parametrize(("name", "kind"), [("plan.xlsx", "result"), ("report.html", "report")])
def test_a_result_is_not_taken_for_an_export(client, name, kind):
    download = client.get(f"{client.solve({'line.csv': LINE}).path}/files/{name}").body
    assert f"{name}: this is a {kind} of Lotwise" in client.drop({name: download}).text


def test_a_changed_file_is_compared_with_the_one_before(client):
    case = client.drop({"items.csv": ITEMS}, holding_rate="20")
    before = client.submit(case.path, holding_rate="20", run="solve")
    action = re.search(r'action="(/cases/\w+)"', before.body.decode())[1]
    files = {"items.csv": ITEMS.replace("400", "1600")}
    now = client.drop(files, on=action, run="solve", earlier=before.path.rpartition("/")[2])
    assert "the earlier file" in now.text
    assert "Stages that change: 1 of 2" in now.text


def test_a_horizon_opens_the_plan_by_period_and_is_for_that_alone(client):
    case = client.drop({"line.csv": LINE})
    assert "Not yet: there is no demand by period" in client.submit(case.path, run="plan").text
    assert "--periods 3" in client.submit(case.path, run="plan", periods="3").command
    assert "--periods" not in client.submit(case.path, run="solve", periods="3").command


def test_a_column_gets_a_unit_and_is_given_back(client):
    case = client.drop({"line.csv": TIMED.replace(" (h)", "")}, **YEAR)
    timed = client.submit(case.path, column__0__5__unit="min", **YEAR)
    assert '--column "Setup Time=setup_time (min)"' in client.submit(timed.path, run="solve").command
    assert "--column" not in client.submit(timed.path, remove__column="0", run="solve").command


@pytest.mark.parametrize(
    ("content", "fault"),
    [(b"", "there is no table in it"), (b"%PDF-1.7\n", "this is a PDF or a picture"), (b"{1", "broken JSON")],
)
def test_a_file_that_is_no_table_is_named_and_can_be_removed(client, content, fault):
    page = client.drop({"line.csv": LINE, "other": content})
    assert re.search(rf"other[^:]*: {fault}", page.text)
    assert "Lotwise has read" in client.submit(page.path, remove__file="1").text
