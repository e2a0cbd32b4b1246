"""Timetables: the exact model against brute force, and the search against both."""

import itertools
import math
import random
from fractions import Fraction

import network_oracle as truth
import numpy as np
import oracle
import pyomo.environ as pyo
import pytest
from makers import STARTS, close

import lotwise
from lotwise.solvers.backends import adapter
from lotwise.solvers.backends.request import Answer
from lotwise.solvers.timetable.search import packing
from lotwise.solvers.timetable.shop import Shop
from lotwise.system.plans.runs import overlaps
from lotwise.system.plant.building import build_plant

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")

SLOT = Fraction(1, 2)
"""Every time in a tiny shop is a multiple of this, and so some best timetable starts only on slots."""


def tiny_shop(seed):
    """Four stages on two machines, as lines or as a network, with cycles of 4 or 8."""
    rng = random.Random(seed)
    shape = [[2, 2], [3, 1], [1, 1, 1, 1], [2, 1, 1]][seed % 4]
    products = []
    for number, count in enumerate(shape):
        stages = [
            {"name": f"s{row}", "setup_cost": rng.choice([5, 40, 300]), "holding_cost": rng.randint(1, 20) / 20}
            | {"resource": rng.choice("aab"), "setup_time": rng.choice([0, 0.5, 0.5, 1]), "start": rng.choice(STARTS)}
            | {"transit_time": rng.choice([0, 0, 1.5]), "ratio": rng.choice(["integer", "integer", "nested"])}
            for row in range(count)
        ]
        products.append({"name": f"p{number}", "demand": rng.randint(5, 20), "stages": stages})
    pairs = [(0, 1), (0, 2), (1, 2)] if seed % 4 == 3 else []
    bom = [{"parent": f"p{parent}", "component": f"p{part}", "usage": 1, "stage": "s0"} for parent, part in pairs]
    document = {
        "cycle_step": 4,
        "cycles": "power-of-two",
        "defaults": {"max_cycle": 8},
        "products": products,
        "bom": bom,
    }
    stages, links = truth.structure(document)
    for key, stage in stages.items():
        stage["rate"] = float(truth.demand_of(key, stages, links)) * rng.choice([4, 8, 8])
    return document


def without_clashes(choices):
    """Every way to take one (start, busy slots) for each stage so that no slot is taken twice, as its starts."""
    ways = [((), 0)]
    for own in choices:
        ways = [((*starts, start), taken | busy) for starts, taken in ways for start, busy in own if not taken & busy]
    return [starts for starts, _ in ways]


def brute_force(document, most_stock=math.inf):
    """Try every start on the slots. A machine's time is a set of slots, so a clash is two sets that meet."""
    network, best = truth.Network(document), math.inf
    keys, slots = list(network.stages), int(8 / SLOT)
    for rows in network.plans():
        cycles, links = dict(zip(keys, (row["cycle"] for row in rows), strict=True)), []
        for number, (source, consumer, _) in enumerate(network.links):
            if consumer:
                flow, delay, *_ = network.link(number, cycles[source], cycles[consumer])
                links.append(
                    (
                        keys.index(source),
                        keys.index(consumer),
                        flow,
                        delay,
                        float(min(cycles[source], cycles[consumer])),
                    )
                )
        choices = []
        for key, stage in network.stages.items():
            cycle, setup = int(cycles[key] / SLOT), int(stage["setup_time"] / SLOT)
            busy = [
                slot + first
                for slot in range(-setup, int(cycle / network.speed(key)))
                for first in range(0, slots, cycle)
            ]
            machine = slots * "ab".index(stage["resource"])
            choices.append(
                [(start / 2, sum(1 << (machine + (start + slot) % slots) for slot in busy)) for start in range(cycle)]
            )
        for starts in without_clashes([choices[0][:1], *choices[1:]]):
            held = [(keys[s], flow * ((starts[t] - starts[s] - delay) % common)) for s, t, flow, delay, common in links]
            if sum(row["stock"] for row in rows) + sum(stock for _, stock in held) <= most_stock:
                waiting = sum(network.stages[key]["holding_cost"] * stock for key, stock in held)
                best = min(best, oracle.cost(rows) + waiting)
    return best


def assert_runs_fit(result):
    for _, runs in result.runs.groupby("machine"):
        next_setups = [*runs["setup_start"][1:], runs["setup_start"].iloc[0] + result.repeat]
        assert (runs["end"] <= [time + 1e-8 * result.repeat for time in next_setups]).all()


def item(name, demand, rate, setup_time, setup_cost=100, holding_cost=0.1, **fields):
    stage = {"name": "run", "resource": "press", "rate": rate, "setup_time": setup_time, "setup_cost": setup_cost}
    return {"name": name, "demand": demand, "stages": [stage | {"holding_cost": holding_cost} | fields]}


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_model_equals_brute_force_and_the_search_is_never_below_it(seed, counted_time):
    document = tiny_shop(seed)
    best, problem = brute_force(document), lotwise.read(document)
    exact = lotwise.schedule(problem, "milp", gap=0, time_limit=1e9)
    found = lotwise.schedule(problem, "search", time_limit=80)

    if best == math.inf:
        assert (exact.status, found.cost) == ("infeasible", None)
        return
    assert (exact.status, exact.cost) == ("optimal", close(best, 1e-7))
    assert found.bound <= best * (1 + 1e-9) and found.cost >= best * (1 - 1e-9)
    for result in (exact, found):
        stages, simulation = result.stages, lotwise.simulate(problem, result)
        waiting = truth.Network(document).waiting_cost(stages["cycle_time"], stages["start_offset"])
        assert (result.waiting_cost, simulation.backlog) == (pytest.approx(waiting, abs=1e-5), 0)
        assert result.cost == close(simulation.cost, 1e-7) == (stages["setup_cost"] + stages["holding_cost"]).sum()
        assert_runs_fit(result)


@pytest.mark.parametrize("seed", range(8))
def test_on_two_like_machines_the_exact_model_equals_brute_force_over_every_assignment(seed, counted_time):
    document, best = tiny_shop(seed), math.inf
    stages = [stage for product in document["products"] for stage in product["stages"]]
    for machines in itertools.product("a", "ab", "ab", "ab"):
        for stage, machine in zip(stages, machines, strict=True):
            stage["resource"] = machine
        best = min(best, brute_force(document))
    for stage in stages:
        stage["resource"] = "press"
    problem = lotwise.read(document | {"resources": [{"name": "press", "machines": 2}]})
    exact = lotwise.schedule(problem, "milp", gap=0, time_limit=1e9)
    found = lotwise.schedule(problem, "search", time_limit=200)

    assert (exact.status, exact.cost) == ("optimal", close(best, 1e-7))
    assert found.bound <= best * (1 + 1e-9) and found.cost >= best * (1 - 1e-9)
    for result in (exact, found):
        assert set(result.runs["machine"]) <= {"press 1", "press 2"}
        assert_runs_fit(result)


@pytest.mark.parametrize("seed", [1, 4, 7])
def test_a_limit_holds_for_the_stock_with_its_waiting(seed):
    document = tiny_shop(seed)
    most = lotwise.schedule(lotwise.read(document)).stages["average_stock"].sum() * 0.97
    best = brute_force(document, most)
    result = lotwise.schedule(lotwise.read(document, limits=[{"name": "lean", "measure": "stock", "max": most}]), gap=0)

    if best == math.inf:
        assert result.status == "infeasible"
    else:  # between two slots, a start may use up the limit exactly
        assert result.status == "optimal" and result.cost <= best * (1 + 1e-7)
        assert (
            result.limits["value"][0] == close(result.stages["average_stock"].sum()) and result.limits["slack"][0] >= 0
        )


def open_shop(seed, **first_stage):
    """A tiny shop with the best step."""
    document = tiny_shop(seed) | {"cycle_step": None, "defaults": {}}
    document["products"][0]["stages"][0] |= first_stage
    return document


@pytest.mark.parametrize(
    ("document", "limit"),
    [
        (open_shop(4), None),
        (open_shop(9, ratio=["1/2", "2"]), None),
        (open_shop(12, setup_cost=0), {"measure": "setups", "max": 0.43}),
        (open_shop(13), {"measure": "setups", "min": 0.7}),
        (open_shop(15), {"measure": "stock", "max": 278}),
    ],
)
def test_no_given_step_beats_the_proof_for_the_best_step(document, limit):
    document = document | {"limits": [limit | {"name": "rule"}] if limit else []}
    best = lotwise.schedule(lotwise.read(document), "milp")
    steps = [best.cycle_step * 2 ** (power / 4 - 3) for power in range(4)]
    costs = [lotwise.schedule(lotwise.read(document | {"cycle_step": step}), "milp", gap=0).cost for step in steps]

    assert (best.status, best.warnings, best.cost) == ("optimal", [], close(costs[0], 1e-7))
    assert best.bound <= min(filter(None, costs)) * (1 + 1e-9)


def test_the_best_step_is_the_shortest_common_cycle_that_holds_the_setups():
    """Two like products fill 80% of a press. Setups of 1 each then need a cycle of 10, where the lots alone want 5."""
    products = [item(name, 10, 25, 1, setup_cost=7.5) for name in "ab"]
    result = lotwise.schedule(lotwise.read({"products": products}), "milp")

    assert (result.status, result.cost) == ("optimal", close(2 * (7.5 / 10 + 0.1 * 10 * 0.6 * 10 / 2)))


@pytest.mark.parametrize("seed", [0, 1, 5])
def test_free_setups_leave_the_exact_model_small_and_right(seed):
    document = tiny_shop(seed)
    document["products"][0]["stages"][0]["setup_cost"] = 0
    unbounded = lotwise.read(document | {"defaults": {}})
    exact = lotwise.schedule(unbounded, "milp", gap=0)

    assert exact.status == "optimal" and exact.cost <= brute_force(document) * (1 + 1e-9)
    assert exact.cost == close(lotwise.schedule(lotwise.read(document | {"defaults": {"max_cycle": 256}})).cost, 1e-4)
    assert len(lotwise.build_model(unbounded, "timetable").lots("p0", "s0")) < 10


def test_a_shelf_life_holds_with_a_backlog_under_a_limit_on_stock(counted_time):
    products = [item("a", 15, 90, 0.1, 400, 1, shelf_life=1.5) | {"backlog_cost": 3}, item("b", 5, 50, 0.1)]
    problem = lotwise.read({"products": products}, limits=[{"name": "lean", "measure": "stock", "max": 25}])

    assert lotwise.schedule(problem, "search", time_limit=3000).stages["age"][0] <= 1.5 * (1 + 1e-9)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"measure": "load", "resource": "press", "max": 0.7}, "the runs alone make a load of 0.8"),
        ({"measure": "stock", "max": 50}, "No cycles meet rule and the capacity of press"),  # they need 60
    ],
)
def test_a_limit_that_no_timetable_meets_is_named(limit, words):
    products = [item(name, 10, 25, 1) for name in "ab"]
    result = lotwise.schedule(lotwise.read({"products": products}, limits=[limit | {"name": "rule"}]), "search")

    assert result.status == "infeasible" and words in result.message


@pytest.fixture(scope="module")
def other_cycle():
    """A tiny shop's timetable, the cycle that its first stage does not take, and the cost if it must."""
    document = tiny_shop(0)
    free = lotwise.schedule(lotwise.read(document))
    other = 12 - free.stages["cycle_time"][0]
    document["products"][0]["stages"][0] |= {"min_lot": other * document["products"][0]["demand"], "max_cycle": other}
    return free, other, lotwise.schedule(lotwise.read(document)).cost


def test_own_constraints_and_the_exported_model(solver, other_cycle, tmp_path):
    problem = lotwise.read(tiny_shop(0))
    free, other, other_cost = other_cycle

    def rule(m):
        m.rule = pyo.Constraint(expr=m.setups["p0", "s0"] == 1 / other)
        m.extra_cost += 7

    model = lotwise.build_model(problem, "timetable")
    lotwise.export(model, tmp_path / "shop.lp")

    assert lotwise.solve_model(model, solver=solver).cost == close(free.cost, 1e-4)
    assert lotwise.read_result(model).cost == close(free.cost, 1e-4)
    result = lotwise.schedule(problem, constraints=rule, solver=solver, gap=0)
    assert (result.status, result.cost, result.extra_cost) == ("optimal", close(other_cost + 7, 1e-7), close(7))


@pytest.mark.parametrize("stages", [1, 3])
def test_there_is_a_timetable_at_99_percent_load(stages, counted_time):
    rng, products = random.Random(stages), []
    shares = [rng.random() + 0.1 for _ in range(12)]
    for number, share in enumerate(shares):
        first = item(f"p{number}", 10, 10 * sum(shares) / share / 0.99, rng.uniform(0.01, 0.3), rng.uniform(5, 500))
        rows = [first["stages"][0] | {"name": f"s{row}", "resource": f"m{row}"} for row in range(stages)]
        products.append(first | {"stages": rows})
    result = lotwise.schedule(lotwise.read({"products": products}), time_limit=300)

    assert result.status == "feasible" and result.lots_cost < result.bound <= result.cost
    assert list(result.machines["running"]) == close([0.99] * stages) and result.machines["load"].max() <= 1 + 1e-9
    assert_runs_fit(result)


def test_a_limit_on_setups_lengthens_the_best_step():
    shop = {"products": [item("a", 10, 40, 0.1), item("b", 5, 50, 0.2, 900)]}
    result = lotwise.schedule(lotwise.read(shop, limits=[{"name": "rare", "measure": "setups", "max": 0.02}]))

    assert (result.status, result.limits["value"][0]) == ("optimal", close(0.02))


def test_ctrl_c_keeps_the_timetable_and_progress_shows_the_gap(ctrl_c):
    lines = []

    def stop_soon(line):
        lines.append(line)
        if "gap" in line:
            ctrl_c()

    crowded = {"products": [item("a", 10, 21, 1), item("b", 10, 25, 2, 900), item("c", 1, 20, 0.5, 3)]}
    with pytest.raises(lotwise.Interrupted) as stop:
        lotwise.schedule(lotwise.read(crowded), progress=stop_soon)

    assert (stop.value.result.status, stop.value.result.verified) == ("feasible", True)
    assert "Ctrl-C keeps" in lines[-1]


def test_the_same_seed_gives_the_same_timetable():
    problem = lotwise.read("example:bikes")
    first, second = (lotwise.schedule(problem, "search", gap=0.12, seed=3) for _ in range(2))

    assert first.status == "optimal" and first.runs.equals(second.runs)


@pytest.mark.parametrize(
    ("products", "words"),
    [
        ([item("a", 6, 10, 0), item("b", 5, 10, 0)], "press is loaded to 110.0% (a/run 60.0%, b/run 50.0%)"),
        ([item("a", 1, 10, 0.1, max_cycle=2), item("b", 3, 10, 0.1, min_lot=30)], "a/run and b/run cannot share press"),
        (
            [item(name, 1, 10, 1, max_cycle=4) for name in "abc"],
            "105.0% (a/run 35.0%, b/run 35.0%, c/run 35.0%) with its",
        ),
    ],
)
def test_an_impossible_shop_names_its_cause(products, words):
    result = lotwise.schedule(lotwise.read({"products": products}))

    assert result.status == "infeasible" and words in result.message


def test_the_opening_stock_lasts_until_each_first_run():
    stages = lotwise.schedule(lotwise.read("example:bomberger")).stages

    assert (stages["start_offset"] - stages["setup_time"] < stages["cycle_time"] * (1 + 1e-9)).all()
    assert list(stages["opening_stock"]) == close(list(stages["start_offset"] * stages["lot"] / stages["cycle_time"]))


def test_evaluate_gives_a_timetables_lots_their_cost_without_waiting(counted_time):
    problem = lotwise.read(tiny_shop(0) | {"cycles": None, "cycle_step": None})
    timetable = lotwise.schedule(problem, "search", time_limit=80)
    lots = lotwise.evaluate(problem, timetable)

    assert (lots.violations, lots.cost) == ([], close(timetable.cost - timetable.waiting_cost))


def test_no_timetable_on_the_step_of_the_lots_is_no_proof_for_the_best_step():
    problem = lotwise.read(
        {"products": [item("a", 10, 50, 0.1)]},
        limits=[{"name": "n", "measure": "setups", "min": 0.1, "max": 0.1}],
        min_lot=50,
        max_lot=400,
    )

    assert lotwise.schedule(problem).status != "infeasible"


def test_max_stock_holds_for_finished_goods():
    result = lotwise.schedule(lotwise.read({"products": [item("a", 10, 50, 0.1, max_stock=40, transit_time=1)]}))

    assert (result.status, result.stages["peak_stock"][0]) == ("optimal", close(40))


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"cycles": "whole"}, {}, "cannot honour whole cycles"),
        ({"defaults": {"max_stock": 900}}, {}, "cannot honour max_stock at p0/s0, p1/s0"),
        (
            {"limits": [{"name": "quick", "measure": "lead_time", "max": 9}]},
            {},
            "cannot honour the lead_time limit quick",
        ),
        ({"limits": [{"name": "busy", "measure": "setups", "min": 0.1}]}, {"method": "search"}, "a limit with a min"),
        ({}, {"constraints": lambda m: m.peak_stock["p0", "s0"].setub(5)}, "cannot honour m.peak_stock"),
        ({}, {"method": "dp"}, "does not make timetables"),
    ],
)
def test_what_a_timetable_cannot_honour_is_refused_by_name(change, options, words):
    with pytest.raises(lotwise.InputError, match=words):
        lotwise.schedule(lotwise.read(tiny_shop(0) | change), **options)


def test_the_check_finds_runs_that_overlap_across_the_end_of_the_repeat():
    def row(name, cycle, start):
        times = {"cycle_time": cycle, "start_offset": start, "run_time": 1, "setup_time": 0.5}
        return {"product": name, "stage": "run", "resource": "press", "lot": 1} | times

    assert not list(overlaps([row("a", 4, 0.5), row("b", 8, 7)]))
    assert set(overlaps([row("a", 4, 0.5), row("b", 8, 7.1)])) == {"b/run and a/run overlap on press"}


def test_solve_says_when_its_own_starts_clash(cli):
    lotwise.write(lotwise.read({"products": [item("a", 1, 10, 0.1), item("b", 2, 10, 0.1)]}), "shop.json")

    assert (
        "runs clash on press (a/run and b/run). For a timetable, use `lotwise schedule`"
        in cli("solve", "shop.json").err
    )
    assert cli("schedule", "shop.json", "--json").json["machines"][0]["running"] == close(0.3)
    one_after_another = {"demand": 1, "stages": [item("a", 1, 10, 0)["stages"][0] | {"name": name} for name in "xy"]}
    assert not lotwise.solve(
        lotwise.read({"products": [one_after_another]}, ratio="equal", start="lot-complete")
    ).warnings


def test_runs_that_fill_a_period_exactly_leave_no_room_for_a_setup():
    """With cycles of 1 and 4 steps, the two runs take 0.2 and 0.8 of one."""
    shop = Shop(build_plant(lotwise.read({"products": [item(name, 1, 5, 0.1) for name in "ab"]}, cycle_step="best")))

    assert packing.packed(shop, np.array([0, 2]), np.zeros(2, int)) is None
    assert packing.packed(shop, np.array([0, 1]), np.zeros(2, int)).step == close((150 / (0.1 * 0.8 * 3 / 2)) ** 0.5)


@pytest.mark.parametrize("setup_time", [0.1, 0.7, 1.1, 1.3, 2.3])
def test_setups_that_fill_a_machine_exactly_still_fit_the_exact_model(setup_time):
    step = 2 * setup_time / (1 - 1 / 3 - 1 / 7)
    products = [item("a", 1, 3, setup_time, max_cycle=step), item("b", 1, 7, setup_time, max_cycle=step)]
    model = lotwise.build_model(
        lotwise.read({"products": products}, cycle_step=step, cycles="power-of-two"), "timetable"
    )

    assert lotwise.solve_model(model).cost == close(200 / step + 0.1 * (2 / 3 + 6 / 7) * step / 2)


@pytest.mark.parametrize("step", [4, None])
def test_a_solver_that_misses_the_known_timetable_proves_nothing(step, monkeypatch):
    monkeypatch.setattr(adapter, "solve", lambda *_, **__: Answer("infeasible", bound=math.inf))
    result = lotwise.schedule(lotwise.read(tiny_shop(0) | {"cycle_step": step}), "milp")

    assert result.status == "feasible"
