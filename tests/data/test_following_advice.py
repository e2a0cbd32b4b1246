"""A refusal's advice, followed to the letter, leads to the right plan."""

import re
import shlex

import pytest

import lotwise

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")

COSTS = "demand,setup_cost,holding_cost"


def cheapest(demand, setup_cost, holding_cost):
    """The economic order quantity's cost, in whole pieces."""
    return min(demand * setup_cost / lot + holding_cost * lot / 2 for lot in range(1, 20_000))


A, B = cheapest(900, 50, 2), cheapest(400, 30, 1)


@pytest.fixture
def solve(cli, tmp_path):
    def run(table, *flags, **others):
        for name, text in {"my plant": table, **others}.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return cli("solve", "my plant.csv", *flags, "--json")

    return run


def command_in(refusal):
    assert refusal.code == 2
    program, *words = shlex.split(refusal.err.splitlines()[-1])
    assert program == "lotwise"
    return words


def flag_in(refusal, pattern):
    assert refusal.code == 2
    return shlex.split(re.search(pattern, refusal.err)[0])


@pytest.mark.parametrize(
    ("table", "flags", "cost"),
    [
        pytest.param("Item,Unit Cost\nA,4", [], cheapest(12000, 50, 0.8), id="demand and costs"),
        pytest.param("Item,Setup Time (min)\nA,30", [], cheapest(12000, 30, 2), id="and a calendar"),
        pytest.param("Item,Weekly Demand,Unit Cost\nA,100,4", [], cheapest(5000, 50, 0.8) / 50, id="weeks"),
        pytest.param("Item,Demand,Setup Cost,Holding Cost (per year)\nA,900,50,2", [], A, id="time unit"),
        pytest.param(f"item,{COSTS}\nA,900,,2\nB,400,30,1", [], A + B, id="one setup cost"),
        pytest.param(
            "Item,Annual Demand,Unit Cost,Order Cost\nA,900,,50\nB,400,5,30", [], A + B, id="value behind the rate"
        ),
        pytest.param("Item,Demand,Order Cost,Ordering Cost,Holding Cost\nA,900,50,7,2", [], A, id="rival columns"),
        pytest.param(f"item,Plant,{COSTS}\nA,N,900,50,2\nA,S,1,1,1\nB,N,400,30,1\nB,S,1,1,1", [], A + B, id="plants"),
        pytest.param(
            f"item,stage,Plant,{COSTS}\nB,x,S,1,1,1\n,x,N,400,30,1\nA,x,N,900,50,2\n,x,W,1,1,1", [], A + B, id="merged"
        ),
        pytest.param(f"item,Production Line,{COSTS}\nA,Fill,900,50,2\nA,Pack,900,9,2", [], A, id="lines"),
        pytest.param(f"item,Plant,Machine,{COSTS}\nA,1,Saw,900,50,2\nA,2,Laser,900,9,2", [], A, id="plant first"),
        pytest.param(f"item,Machine,{COSTS}\nA,M1,900,50,2\nA,M2,900,9,2\nB,M3,400,30,1", [], A + B, id="machines"),
        pytest.param(f"item,Op No,Version,{COSTS}\nA,10,,900,50,2\nA,10,V2,900,9,2", [], A, id="versions"),
        pytest.param(
            f"item,Operation,Site,{COSTS}\nA,cut,N,900,50,2\nA,cut,S,9,9,2\nA,bend,S,9,9,2", [], A, id="sites"
        ),
        pytest.param(
            "Item,Plant,Unit Cost\nA,N,4\nA,S,9", ["--setup-cost", "20"], cheapest(12000, 20, 0.8), id="own flags"
        ),
    ],
)
def test_the_one_command_gives_the_right_plan(cli, solve, table, flags, cost):
    assert cli(*command_in(solve(table, *flags))).json["cost"] == pytest.approx(cost)


def test_the_command_keeps_the_other_operations_of_alternative_machines(cli, solve):
    header = f"item,Op No,Machine,{COSTS}\n"
    refusal = solve(header + "A,10,M1,900,50,1\nA,10,M2,900,9,1\nA,20,M3,900,0,2")
    assert [row["stage"] for row in cli(*command_in(refusal)).json["stages"]] == ["M1", "M3"]


def test_lines_with_other_operations_are_not_chained(cli, solve):
    steps = ["L1,fill", "L1,pack", "L2,fill", "L2,cap", "L2,pack"]
    refusal = solve(f"item,Line,Operation,{COSTS}\n" + "".join(f"A,{step},900,5,1\n" for step in steps))
    assert [row["stage"] for row in cli(*command_in(refusal)).json["stages"]] == ["fill", "pack"]


def test_no_choice_is_offered_that_would_lose_an_operation(solve):
    refusal = solve(f"item,Op No,Machine,{COSTS}\nA,10,M1,9,5,1\nA,10,M2,9,9,1\nA,20,M1,9,0,2\nA,30,M2,9,0,2")
    assert refusal.code == 2
    assert "Keep one row of each." in refusal.err
    assert "--where" not in refusal.err


@pytest.mark.parametrize(
    ("items", "routing", "cost"),
    [
        ("item,unit cost\nA,4", "item,stage\nA,cut", cheapest(12000, 50, 0.8)),
        ("item,Plant,demand\nA,N,900\nA,S,5", "item,Plant,stage,setup_cost,holding_cost\nA,N,cut,50,2\nA,S,cut,1,1", A),
        ("item,Plant,demand\nA,N,900\nA,S,5", "item,stage,setup_cost,holding_cost\nA,cut,50,2", A),
    ],
)
def test_the_one_command_for_several_tables(cli, solve, items, routing, cost):
    refusal = solve(routing, "--items", "items.csv", items=items)
    assert cli(*command_in(refusal)).json["cost"] == pytest.approx(cost)


def test_a_bill_given_as_the_routing_and_then_one_of_its_plants(cli, solve):
    bill = "Parent,Component,Qty,Plant\ncart,wheel,4,N\ncart,tube,3,S"
    flags = [*flag_in(solve(bill), "--bom"), "bill.csv"]
    items = f"item,{COSTS}\ncart,900,50,2\nwheel,,0,0\ntube,,999,0"
    plan = cli(*command_in(solve(items, *flags, "--max-cycle", 9, bill=bill))).json
    assert plan["cost"] == pytest.approx((2 * 900 * 50 * 2) ** 0.5, rel=1e-4)


def test_parallel_operations_run_one_after_another(cli, solve):
    rows = "A,10,20|30,900,0,2\nA,20,40,,0,2\nA,30,40,,0,2\nA,40,,,50,2"
    assert cli(*command_in(solve(f"item,Op No,Next Operation,{COSTS}\n{rows}"))).json["cost"] == pytest.approx(A)


def test_work_centres_that_are_a_line_stay_resources(solve, tmp_path):
    table = f"item,Machine,{COSTS}\nA,M1,900,0,0.5\nA,M2,900,50,2"
    flags = flag_in(solve(table), r'--column "Machine=stage"')
    named = solve(table.replace("Machine", "stage")).json["cost"]
    assert solve(table, *flags).json["cost"] == pytest.approx(named)
    problem = lotwise.read(tmp_path / "my plant.csv", columns={"Machine": "stage"})
    assert [stage.resource for stage in problem.products[0].stages] == ["M1", "M2"]


def test_work_centres_of_several_trades_are_a_line_with_a_question(solve):
    table = f"item,Machine,{COSTS}\nA,Cut,900,5,1\nA,Weld,900,50,2"
    (question,) = solve(table).json["questions"]
    assert not solve(table, *shlex.split(re.search(r'--column ".*"', question)[0])).json["questions"]


@pytest.mark.parametrize(
    ("title", "first", "second"), [("Month", "2031-01", "2031-02"), ("Date", "2031-01-01", "2031-02-01")]
)
def test_rows_by_date_become_the_demand_table(solve, title, first, second):
    sales = f"Item,{title},Demand\nA,{first},800\nA,{second},1000"
    refusal = solve(sales)
    assert f"differ in '{title}'" in refusal.err
    assert "--demand " not in refusal.err
    flags = [*flag_in(refusal, "--demand-table"), "sales.csv"]
    plan = solve("Item,Setup Cost,Holding Cost (per month)\nA,50,2", *flags, sales=sales)
    assert plan.json["cost"] == pytest.approx(A)


@pytest.mark.parametrize(("mark", "demand"), [("comma", 1200), ("point", 1.2)])
def test_either_decimal_mark(solve, mark, demand):
    table = "item;demand;setup_cost;holding_cost\nA;1.200;50;2"
    flags = flag_in(solve(table), f"--decimal {mark}")
    assert solve(table, *flags).json["cost"] == pytest.approx(cheapest(demand, 50, 2))


def test_an_unknown_unit(solve):
    table = "Item,Demand (per fortnite),Setup Cost,Holding Cost\nA,900,50,2"
    flags = [word.replace("UNIT", "per week") for word in flag_in(solve(table), r'--column "[^"]*UNIT\)"')]
    assert solve(table, *flags).json["cost"] == pytest.approx(A)


def test_headers_in_another_language(solve):
    table = "Artikel,Bedarf\nX,900"
    option, template = flag_in(solve(table), r'--column "HEADER=field"')
    pairs = [("Artikel", "product"), ("Bedarf", "demand")]
    flags = [word for h, f in pairs for word in (option, template.replace("HEADER", h).replace("field", f))]
    assert solve(table, *flags, *command_in(solve(table, *flags))[-6:]).json["cost"] == pytest.approx(A)


def test_free_holding_takes_a_largest_lot(solve):
    table = f"item,{COSTS}\nA,900,50,0"
    assert solve(table, *flag_in(solve(table), "--max-lot"), 100).json["cost"] == pytest.approx(450)


def test_standard_input_is_read_once(cli):
    table = "Item,Unit Cost\nA,4"
    words = command_in(cli("solve", "-", "--json", stdin=table))
    assert cli(*words, stdin=table).json["cost"] == pytest.approx(cheapest(12000, 50, 0.8))


PLANTS = f"item,Plant,{COSTS}\nA,0100,900,50,2\nA,0200,1,1,1\nB,0200,400,30,1"


def test_where_names_the_items_that_it_loses_and_uses_its_column(solve):
    plan = solve(PLANTS, "--where", "plant=100").json
    assert plan["cost"] == pytest.approx(A)
    assert plan["warnings"] == ["my plant.csv: --where leaves no row of 1 item: B."]


@pytest.mark.parametrize(
    ("where", "message"),
    [("Plnt=100", "no table has a column 'Plnt'. Did you mean 'Plant'?"), ("Plant=300", "It has 0100, 0200.")],
)
def test_where_that_matches_nothing(solve, where, message):
    refusal = solve(PLANTS, "--where", where)
    assert refusal.code == 2
    assert message in refusal.err


def test_where_keeps_units_and_asks_about_rows_without_a_value(solve):
    rows = ",,per year,,per month\nA,,1,1,1\nA,N,900,50,0.5\nB,,400,30,0.5"
    plan = solve(f"item,Plant,{COSTS}\n{rows}", "--where", "Plant=N").json
    assert plan["cost"] == pytest.approx(cheapest(900, 50, 6) + cheapest(400, 30, 6))
    assert "row 5 was kept, and row 3 was left out" in plan["questions"][0]


def test_where_in_python(tmp_path):
    (path := tmp_path / "items.csv").write_text(PLANTS)
    assert [each.name for each in lotwise.read(path, where={"Plant": 200, "item": ["B"]}).products] == ["B"]
    with pytest.raises(lotwise.InputError, match="where must map headers to values"):
        lotwise.read(path, where="Plant=200")
    with pytest.raises(lotwise.InputError, match="It applies to tables"):
        lotwise.read("example:routing", where={"Plant": 200})
