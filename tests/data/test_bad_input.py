"""Bad input gets exit 2 and a message with the place, the cause and the fix."""

import json
import zipfile

import pytest
from makers import changed, line

import lotwise
from lotwise.system import sizes

HEADER = "stage,rate,setup_cost,holding_cost,successor,max_lot\n"


def test_all_faults_come_in_one_go(cli, tmp_path):
    rows = "cut,900,-5,1,,\nbend,abc,5,nan,,\nweld,200,5,1,,\ncut,900,5,1,,0.5\n"
    (tmp_path / "line.csv").write_text(HEADER + rows)
    run = cli("solve", "line.csv", "--demand", 263, "--json")
    assert (run.code, run.out) == (2, "")
    expected = [
        "line.csv, row 2 (cut): setup_cost is -5, but must be zero or more.",
        "line.csv, row 3 (bend): rate is 'abc', not a number.",
        "line.csv, row 3 (bend): holding_cost is 'nan', not a finite number.",
        "line.csv, row 4 (weld): rate 200 is below the demand of 263, so this stage can never keep up.",
        "line.csv, row 5 (cut): the stage name 'cut' is repeated.",
        "line.csv, row 5 (cut): the lot grid is empty",
    ]
    assert [told[: len(start)] for told, start in zip(run.err.splitlines(), expected, strict=True)] == expected


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", HEADER + "a,,1,1,b,\nb,,1,1,a,\nc,,1,1,,", "a cycle (a -> b -> a)"),
        ("a.csv", HEADER + "a,,1,1,a,", "a cycle (a -> a)"),
        ("a.csv", HEADER + "a,,1,1,wled,\nweld,,1,1,,", "unknown successor 'wled'. Did you mean 'weld'?"),
        ("a.csv", HEADER + "a,,1,1,b,\nb,,1,1,,\nc,,1,1,,", "two last stages (b, c)"),
        ("a.csv", HEADER + "a,,1,1,b,\na,,1,1,c,\nb,,1,1,c,\nc,,1,1,,", "feeds two others, b and c"),
        ("a.csv", HEADER + 'a,,1,1,"b, c",\nb,,1,1,c,\nc,,1,1,,', "feeds two others, b and c"),
        ("a.csv", "stage,holding_cost\na,1\nb,1", "a.csv: the column setup_cost is missing"),
        ("a.csv", "stage,setup_cost,holding_cost\na,1,0,5", "row 2: the row has more cells"),
        ("a.csv", "stage,setup_cost,setup cost,holding_cost\na,1,1,1", "both mean setup_cost"),
        ("a.csv", 'stage,setup_cost,holding_cost\na,1,1\n"b,1,1\nc,1,1\n', "never closed"),
        ("a.csv", "stage,setup_cost,holding_cost\na,1,1\nb,,\nc,1,1", "row 3 (b): setup_cost is missing"),
        ("a.csv", HEADER, "no rows under the header"),
        ("a.csv", "", "nothing in it"),
        ("a.csv", "\x00\x01\x02 binary, not text" + "x" * 99, "not a text file"),
        ("a.xlsx", "not a workbook", "not a readable Excel workbook"),
        ("a.json", '{"products": [}', "a.json, line 1, column 15: broken JSON"),
        ("a.json", '{"products": [], "products": []}', "stands twice"),
        ("a.json", "[1, 2]", "expected the key 'products'"),
        ("a.json", '{"products": 3}', "where a list belongs"),
        ("a.json", '{"products": [{"stages": [4]}]}', "products[0].stages[0]"),
        ("a.json", '{"format": 2, "products": []}', "upgrade Lotwise"),
        ("a.json", '{"product": []}', "Did you mean 'products'?"),
        ("a.json", '{"products": [{"stages": [{"name": "a", "setup_cost": NaN}]}]}', "(a): setup_cost is nan"),
        ("a.json", '{"products": [{"stages": [{"name": "a", "setup_cost": true}]}]}', "is true, not a number"),
        ("a.json", '{"defaults": {"ratio": "nestd"}, "products": []}', "Did you mean 'nested'?"),
        ("a.toml", "products = [", "broken TOML"),
        pytest.param("a.json", "[" * 200_000, "levels deep", id="deep json"),
        pytest.param("a.json", '{"a":' * 150 + "1" + "}" * 150, "levels deep", id="deepish json"),
        pytest.param("a.toml", "a = " + "[" * 200_000, "levels deep", id="deep toml"),
        pytest.param("a.toml", "a" + ".a" * 200_000 + " = 1", "levels deep", id="deep toml keys"),
    ],
)
def test_bad_files(cli, tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    run = cli("solve", name, "--demand", 1)
    assert (run.code, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"measure": "stok", "max": 1}, "Did you mean 'stock'"),
        ({"measure": "stock"}, "neither max nor min"),
        ({"measure": "stock", "min": 2, "max": 1}, "min 2 is above max 1"),
        ({"measure": "stock", "max": 1, "stage": "s9"}, "matches nothing"),
        ({"measure": "load", "max": 1, "resource": "press"}, "No stage has a resource"),
        ({"measure": "stock_value", "max": 1}, "needs unit_value, which is missing on s0"),
        ({"measure": "space", "max": 1}, "needs unit_space"),
        ({"measure": "lead_time", "min": 1}, "max only"),
    ],
)
def test_bad_limits(limit, message):
    with pytest.raises(lotwise.InputError, match=rf"limits\[0\] \(x\): .*{message}"):
        lotwise.read(line(0) | {"limits": [limit | {"name": "x"}]})


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve missing.csv", "no such file"),
        ("solve .", "cannot be read"),
        ("solve example:klapka1", "Did you mean 'klapka-"),
        ("solve example:plant --method dpp", "Did you mean 'dp'"),
        ("solve example:plant --solver hihgs", "Did you mean 'highs'"),
        ("solve example:plant --solver-option presolv=off", "Did you mean 'presolve'"),
        ("solve example:plant --solver-option presolve=maybe", "does not take"),
        ("solve example:plant --gap -1", "gap is -1"),
        ("solve example:plant --gap nan", "gap is nan"),
        ("solve example:plant --time-limit 0", "above zero"),
        ("solve example:plant --alternatives 0", "whole number"),
        ("solve example:plant --demand 5", "own demand"),
        ("solve example:plant --lot-step 0", "--lot-step: lot_step is 0"),
        ("solve example:plant --max-lot 1,250", "--decimal"),
        ("solve example:plant --time-unit eon", "time_unit 'eon' is unknown"),
        ("solve example:plant --output plan.pdf", ".html"),
        ("solve example:plant --output nowhere/plan.csv", "does not exist"),
        ("evaluate example:klapka-1", "no current_lot"),
        ("evaluate example:klapka-1 --lots 1,2", "2 given for 5 stages"),
        ("evaluate example:klapka-1 --lots 1,2,3,4,0", "above zero"),
        ("evaluate example:klapka-1 --lots 1,2,3,4,x", "not a number"),
        ("compare example:plant --methods milp,dp", "cannot honour limits"),
        ("export example:plant model.txt", ".mps"),
        ("generate ring", "unknown"),
        ("generate line --stages 0", "1 or more"),
    ],
)
def test_bad_commands(cli, words, message):
    run = cli(*words.split())
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_constructors_raise_input_error_and_are_frozen():
    with pytest.raises(lotwise.InputError, match="Did you mean 'setup_cost'"):
        lotwise.Stage(name="a", setup_costs=1)
    with pytest.raises(lotwise.InputError, match=r"products\[0\].stages\[0\] \(a\): holding_cost is missing"):
        lotwise.Problem(products=[lotwise.Product(demand=1, stages=[lotwise.Stage(name="a", setup_cost=1)])])
    with pytest.raises(ValueError, match="frozen"):
        lotwise.read(line(0)).products[0].demand = 5


@pytest.mark.parametrize(
    ("method", "fields", "advice"),
    [
        ("dp", {"lot_step": 1e-9, "max_stock": 500, "transit_time": 1}, "Use a lot_step of"),
        ("milp-arcs", {"lot_step": 1e-3}, "milp-priced"),
        ("milp-compact", {"lot_step": 1e-3}, "milp-priced"),
        ("milp-priced", {"lot_step": 1e-6, "max_stock": 500, "transit_time": 1}, "Use a lot_step of"),
        ("dp-reference", {"lot_step": 1e-4}, "Use method dp"),
        ("enumerate", {"lot_step": 0.1}, "Use method auto"),
        ("enumerate", {"lot_step": 1e-9}, "Use method auto"),
        ("dp", {"lot_step": 1e-4, "ratio": "any", "max_stock": 1000, "transit_time": 1}, "one by one"),
    ],
)
def test_size_limits_name_what_would_work(method, fields, advice):
    with pytest.raises(lotwise.InputError, match=advice):
        lotwise.solve(lotwise.read(changed(line(0), **fields)), method)


def test_oversized_files_are_refused(cli, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sizes.FILE_BYTES + 1)
    assert "limit of 100 MB" in cli("solve", "huge.csv").err
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(tmp_path / "huge.csv", "xl/worksheets/sheet1.xml")
    assert "unpacked, the workbook is larger" in cli("solve", "bomb.xlsx").err
    monkeypatch.setattr(sizes, "STAGES", 3)
    assert "limit of 3" in cli("solve", "-", stdin=json.dumps(line(0))).err
    assert "limit of 3" in cli("solve", "-", stdin=HEADER + "a,1,1,1\n" * 100).err
