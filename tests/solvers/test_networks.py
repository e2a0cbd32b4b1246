"""Networks and grids of time: every method against brute force over the stock curves, and against each other."""

import math
import random
from fractions import Fraction

import network_oracle as truth
import numpy as np
import pyomo.environ as pyo
import pytest
from makers import close
from scipy.optimize import linprog

import lotwise

pytestmark = pytest.mark.filterwarnings("ignore::lotwise.InputWarning")


def small(seed, **settings):
    """A network of at most five stages that has a plan."""
    for attempt in range(100):
        document = truth.network(100 * seed + attempt, products=3 + seed % 2, **settings)
        if len(truth.structure(document)[0]) <= 5 and truth.optimum(document) is not None:
            return document
    raise AssertionError("no such network")


def with_best_step(document):
    return {key: value for key, value in document.items() if key not in ("cycle_step", "defaults")}


def one_stage(name, setup_cost, holding_cost, demand=None, **fields):
    stage = {"name": "make", "setup_cost": setup_cost, "holding_cost": holding_cost, **fields}
    return {"name": name, "demand": demand, "stages": [stage]}


def depot(**fields):
    """One depot and two shops, all instantaneous."""
    products = [one_stage("north", 8, 2, 4), one_stage("south", 64, 2, 1), one_stage("depot", 80, 1, **fields)]
    return {"products": products, "bom": [{"parent": shop, "component": "depot"} for shop in ("north", "south")]}


def assert_optimal(document, methods):
    best, problem = truth.optimum(document), lotwise.read(document)
    for method in methods:
        result = lotwise.solve(problem, method, gap=0, verify=True)
        assert (result.status, result.cost) == ("infeasible" if best is None else "optimal", close(best)), method


@pytest.mark.parametrize("seed", range(14))
def test_cuts_milp_and_enumeration_meet_the_oracle(seed):
    assert_optimal(small(seed), ["min-cut", "milp", "milp-priced", "enumerate"])


@pytest.mark.parametrize("seed", range(6))
def test_whole_cycles_on_a_network(seed):
    assert_optimal(small(seed, cycles="whole", longest=4), ["auto", "milp", "enumerate"])


@pytest.mark.parametrize("seed", range(18))
def test_limits_lists_and_shared_stores(seed):
    document = small(seed, **({"cycles": "whole", "longest": 4} if seed % 3 == 2 else {}))
    document = truth.with_pair_rules(document, seed) if seed % 2 else document
    assert_optimal(truth.with_limits(document, seed) if seed % 6 != 1 else document, ["auto", "milp", "enumerate"])


@pytest.mark.parametrize("seed", range(6))
def test_a_tree_stated_through_a_bom_equals_the_recursion_on_one_product(seed):
    document = small(seed, tree=True, **({"cycles": "whole", "longest": 4} if seed % 2 else {}))
    stages, links = truth.structure(document)
    rows = [
        stages[source]
        | {"name": "-".join(source)}
        | ({"successor": "-".join(consumer), "usage": usage} if consumer else {})
        for source, consumer, usage in links
    ]
    product = {"demand": document["products"][0]["demand"], "stages": rows}
    assembly = lotwise.solve(lotwise.read(document | {"bom": None, "products": [product]}), "dp")

    assert assembly.cost == close(truth.optimum(document))
    for method in ("auto", "dp"):
        result = lotwise.solve(lotwise.read(document), method)
        assert (result.cost, result.waiting_cost) == (close(assembly.cost), 0)


def test_the_simulated_cost_is_the_cost_plus_the_waiting():
    waited = 0
    for seed in range(12):
        document = truth.network(seed, products=7, rules=False)
        problem = lotwise.read(document)
        result = lotwise.solve(problem, verify=True)
        stages, simulation = result.stages, lotwise.simulate(problem, result)

        expected = truth.Network(document).waiting_cost(stages["cycle_time"], stages["start_offset"])
        assert result.waiting_cost == pytest.approx(expected, abs=1e-6) == stages["waiting_cost"].sum()
        assert (simulation.cost, simulation.backlog) == (close(result.cost + result.waiting_cost), 0)
        assert list(stages["opening_stock"]) == close(list(simulation.stages["opening_stock"]))
        waited += result.waiting_cost > 0
    assert waited >= 6


def waiting_by_plain_lp(document, cycle_times):
    """The waiting at the cheapest starts with s' - s >= delay - (T' - G) on every link, by the oracle's figures."""
    network = truth.Network(document)
    keys, cycles = list(network.stages), dict(zip(network.stages, map(Fraction, cycle_times), strict=True))
    rows, leads, weights = [], [], []
    for number, (source, consumer, _) in enumerate(network.links):
        if consumer:
            flow, delay, *_ = network.link(number, cycles[source], cycles[consumer])
            common = cycles[source] / (cycles[consumer] / cycles[source]).denominator
            rows.append([(key == consumer) - (key == source) for key in keys])
            leads.append(delay - float(cycles[consumer] - common))
            weights.append(flow * network.stages[source]["holding_cost"])
    starts = linprog(np.array(weights) @ rows, A_ub=-np.array(rows), b_ub=-np.array(leads)).x
    return network.waiting_cost(cycle_times, starts)


@pytest.mark.parametrize(("products", "seed"), [(10, 158), (20, 103)])
def test_goods_wait_no_longer_than_when_whole_cycles_begin_together(products, seed):
    """On these networks, the search's other beginnings all end with more waiting."""
    document = truth.network(seed, products=products, rules=False)
    result = lotwise.solve(lotwise.read(document), verify=True)

    assert 0 < result.waiting_cost <= waiting_by_plain_lp(document, result.stages["cycle_time"]) * (1 + 1e-6)


def test_goods_wait_where_a_slow_route_meets_a_quick_one():
    """Steel goes into the frame at once, and by way of a bracket that is half a cycle on the road."""
    products = [one_stage("frame", 1, 9, 10), one_stage("bracket", 1, 3, transit_time=0.5), one_stage("steel", 1, 1)]
    pairs = [("frame", "bracket"), ("frame", "steel"), ("bracket", "steel")]
    bom = [{"parent": parent, "component": component} for parent, component in pairs]
    problem = lotwise.read({"products": products, "bom": bom, "cycle_step": 1}, max_cycle=1)
    result = lotwise.solve(problem, verify=True)

    assert result.waiting_cost == close(1 * 10 * 0.5) == result.links["waiting_cost"].sum()
    assert "goods wait. That adds 5 per time unit" in result.summary()
    assert lotwise.simulate(problem, result).stock("make", "steel")["stock"].max() == close(10)
    early = lotwise.simulate(problem, result, offsets=[0, 0, 0])
    assert (early.backlog, list(early.stages["opening_stock"])) == (0, close([0, 10, 0]))

    capped = problem.to_dict() | {"limits": [{"name": "cap", "measure": "stock", "max": 11}]}
    assert "With it, these are passed: limit cap (15)" in " ".join(lotwise.solve(lotwise.read(capped)).warnings)


def test_one_depot_with_two_shops_by_hand():
    """Echelon costs give north 8/T + 2T, south 64/T + T/2 and the depot 80/T + 2.5T, or 2T beside a longer south."""
    result = lotwise.solve(lotwise.read(depot(), cycle_step=1))

    assert (result.method, list(result.stages["cycle_time"])) == ("min-cut", [2, 8, 8])
    assert (result.cost, result.lots) == (close(8 + 12 + 30), [8, 8, 40])
    assert lotwise.bounds(lotwise.read(depot())).relaxation == close(8 + 2 * math.sqrt(144 * 3))


@pytest.mark.parametrize("seed", range(8))
def test_no_other_step_beats_the_best(seed):
    document, rng = with_best_step(truth.network(seed, products=8, rules=False)), random.Random(seed)
    for stage in truth.structure(document)[0].values() if seed % 2 else ():
        stage |= rng.choice([{}, {"max_cycle": rng.uniform(3, 9)}, {"min_lot": rng.uniform(5, 40)}])
    problem = lotwise.read(document)
    best, milp = lotwise.solve(problem), lotwise.solve(problem, "milp")

    assert (best.status, milp.status, milp.cost) == ("optimal", "optimal", close(best.cost))
    assert "the proof holds for that step" in " ".join(milp.warnings)
    assert lotwise.evaluate(problem, best).violations == []
    fixed = [lotwise.solve(lotwise.read(problem, cycle_step=best.cycle_step * 2 ** (n / 8 - 5))) for n in range(8)]
    assert {each.status for each in fixed} == {"optimal"}
    assert min(each.cost for each in fixed) == close(best.cost)
    relaxation = lotwise.bounds(problem).relaxation
    assert relaxation <= best.cost * (1 + 1e-9) and (seed % 2 or best.cost <= 1.0202 * relaxation)


def test_bounds_that_leave_less_than_an_octave_choose_the_step():
    def pinned(other):
        products = [one_stage("a", 1, 1, 1, min_lot=3, max_lot=3), one_stage("b", 50, 1, 1, min_lot=other, max_lot=7)]
        return lotwise.solve(lotwise.read({"products": products}, cycles="power-of-two"))

    assert pinned(5).lots == close([3, 6])
    assert "No one step gives a power-of-two cycle within the bounds of each of a/make, b/make" in pinned(6.5).message


@pytest.mark.parametrize("seed", range(6))
def test_costs_over_twelve_decades_lose_nothing(seed):
    """No stage, however small, gains from another cycle: the plan of the small ones is checked on their own scale."""
    document, rng = truth.network(seed, products=12, rules=False), random.Random(seed)
    stages, links = truth.structure(document)
    for stage in stages.values():
        scale = 10 ** rng.uniform(-6, 6)
        stage |= {
            "setup_cost": stage["setup_cost"] * scale,
            "holding_cost": stage["holding_cost"] * scale,
            "ratio": "any",
        }
    result, network = lotwise.solve(lotwise.read(document)), truth.Network(document)
    cycles = dict(zip(stages, map(truth.exact, result.stages["cycle_time"]), strict=True))

    def own_cost(key, cycle):
        trial = cycles | {key: cycle}
        touching = [
            (n, source, consumer or source)
            for n, (source, consumer, _) in enumerate(links)
            if key in (source, consumer)
        ]
        held = (stages[s]["holding_cost"] * network.link(n, trial[s], trial[t])[2] for n, s, t in touching)
        return stages[key]["setup_cost"] / cycle + sum(held)

    assert (result.status, result.gap) == ("optimal", 0)
    for key, cycle in cycles.items():
        assert own_cost(key, cycle) <= min(own_cost(key, truth.exact(other)) for other in (1, 2, 4, 8)) * (1 + 1e-12)


def test_a_cycle_on_the_edge_between_two_roundings_is_still_proven():
    """Together they cost 2 / T + T, which is least at the square root of two."""
    products = [one_stage("a", 1, 2, 1), one_stage("b", 0, 1, ratio="equal"), one_stage("c", 1, 0.5, ratio="equal")]
    bom = [{"parent": "a", "component": "b"}, {"parent": "b", "component": "c"}]
    result = lotwise.solve(lotwise.read({"products": products, "bom": bom, "cycle_step": 1}))

    assert (result.status, result.cost) == ("optimal", close(3))


def test_whole_weeks_on_a_plain_line_go_by_the_recursion():
    line = {"time_unit": "day", "products": [one_stage("p", 300, 0.02, 37.3, lot_step=25)]}
    problem = lotwise.read(line, cycle_step="1 week", days_per_week=5)
    result = lotwise.solve(problem, within=0.01)
    row, weeks = result.stages.iloc[0], np.arange(1, 50)

    assert (result.method, result.cycle_step) == ("dp", 5)
    assert result.cost == close((300 / (5 * weeks) + 0.02 * 37.3 * 5 * weeks / 2).min())
    assert (row["cycle"], row["lot"], row["rounded_lot"]) == ("6 weeks", close(1119), 1125)
    assert lotwise.solve(lotwise.read(line, max_cycle=10)).lots == [350]


def test_todays_lots_are_costed_link_by_link():
    """North's cycle of 2 divides the depot's 6; south's 5.5 shares only half a time unit with it."""
    document = depot(current_lot=30)
    for product, lot in zip(document["products"], (8, 5.5), strict=False):
        product["stages"][0]["current_lot"] = lot
    shops = (8 / 2 + 2 * 8 / 2) + (64 / 5.5 + 2 * 5.5 / 2)
    expected = shops + 80 / 6 + 4 * ((6 + 2) / 2 - 2) + 1 * ((6 + 5.5) / 2 - 0.5)
    result = lotwise.solve(lotwise.read(document))

    assert (result.current_cost, result.saving) == (close(expected), close(expected - result.cost))
    assert lotwise.evaluate(lotwise.read(document)).cost == close(expected)
    assert len(result.current_violations) == 1


@pytest.mark.parametrize("step", [1, 1e-4, 1e-7, 1e-8, 3e-9])
def test_todays_cost_does_not_depend_on_the_step(step):
    """The cycles are 5/3, 10/3 and 20/3, which no step here divides."""
    document = depot(current_lot=5 * 20 / 3) | {"cycle_step": step}
    for product, lot in zip(document["products"], (4 * 5 / 3, 10 / 3), strict=False):
        product["stages"][0]["current_lot"] = lot
    shops = (8 * 3 / 5 + 2 * 4 * 5 / 6) + (64 * 3 / 10 + 2 * 10 / 6)
    expected = shops + 80 * 3 / 20 + 4 * (20 - 5) / 6 + 1 * (20 - 10) / 6

    assert lotwise.evaluate(lotwise.read(document)).cost == close(expected)


def own_rules(m):
    m.rule = pyo.Constraint(expr=m.takes_lot("depot", "make", 40) + m.takes_lot("north", "make", 8) == 0)
    m.extra_cost += 3 * m.peak_stock["depot", "make"]


@pytest.mark.parametrize("cycles", ["power-of-two", "whole"])
def test_own_constraints_and_the_built_model_on_a_network(cycles, solver, tmp_path):
    problem = lotwise.read(depot(), cycle_step=1, cycles=cycles, max_cycle=8)
    best = lotwise.solve(problem, "enumerate", constraints=own_rules).cost
    model = lotwise.build_model(problem)
    own_rules(model)
    lotwise.export(model, tmp_path / "network.lp")

    assert best > lotwise.solve(problem).cost
    assert lotwise.solve_model(model, solver=solver).cost == close(best) == lotwise.read_result(model).cost
    assert lotwise.solve(problem, constraints=own_rules, solver=solver, gap=0).cost == close(best)


def test_side_constraints_far_from_the_free_optimum_are_proven_without_max_cycle():
    document = depot() | {"cycle_step": 1, "limits": [{"name": "rare", "measure": "setups", "max": 0.03}]}
    expected = lotwise.solve(lotwise.read(document, max_cycle=4096), "enumerate").cost

    for method in ("auto", "milp"):
        result = lotwise.solve(lotwise.read(document), method, gap=0)
        assert (result.status, result.cost, result.unconstrained_cost) == ("optimal", close(expected), close(50))
    impossible = lotwise.solve(lotwise.read(document | {"limits": [{"name": "lean", "measure": "stock", "max": 1}]}))
    assert (impossible.status, impossible.conflicts[0]["nearest"]) == ("infeasible", 2.5)


def test_a_generated_network_under_a_limit_agrees_with_the_full_model():
    problem = lotwise.read(lotwise.generate("network", products=25, stages=2, seed=3), cycle_step=1)
    free = lotwise.solve(problem)
    limited = lotwise.read(
        problem, limits=[{"name": "setups", "measure": "setups", "max": 0.8 * free.stages["setups"].sum()}]
    )
    priced, full = (lotwise.solve(limited, method, gap=0) for method in ("auto", "milp"))

    assert (priced.status, full.status, priced.cost) == ("optimal", "optimal", close(full.cost))
    assert priced.cost > free.cost and priced.limits["shadow_price"][0] > 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bom": [{"parent": "depot", "component": "north"}, {"parent": "north", "component": "depot"}]},
         "loop: north needs depot needs north"),
        ({"bom": [{"parent": "nort", "component": "depot"}]}, "parent 'nort' is not among the products. Did you mean"),
        ({"bom": [{"parent": "north", "component": "depot", "stage": "x"}]}, "north has no stage 'x'"),
        ({"bom": [{"parent": "north", "component": "south"}]}, "(depot): demand is missing"),
        ({"cycles": "whole"}, "whole cycles need a cycle_step"),
        ({"cycle_step": 7, "defaults": {"max_cycle": 5}}, "no cycle of 1, 2, 4, ... steps of 7 meets max_cycle 5"),
        ({"limits": [{"name": "quick", "measure": "lead_time", "max": 3}]}, "not defined across a bill of materials"),
        ({"products": [one_stage("north", 8, 0, 4), one_stage("south", 1, 1, 1), one_stage("depot", 1, 0)]},
         "the cycle of north, depot has no end"),
    ],
)  # fmt: skip
def test_a_faulty_network_is_refused_in_words(change, words):
    with pytest.raises(lotwise.InputError) as error:
        lotwise.solve(lotwise.read(depot() | change))

    assert words in str(error.value)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "dp"}, "dp cannot honour a part with several takers"),
        ({"method": "milp-compact"}, "cannot honour power-of-two cycles"),
        ({"within": 0.01}, "within and alternatives do not take"),
        ({"constraints": lambda m: m.takes_ratio("depot", "make", 1)}, "depot has several takers"),
    ],
)
def test_what_cannot_work_on_a_network_is_refused_by_name(options, words):
    with pytest.raises(lotwise.InputError, match=words):
        lotwise.solve(lotwise.read(depot()), **options)


def test_an_item_without_a_setup_cost_stops_at_one_piece():
    result = lotwise.solve(lotwise.read({"products": [one_stage("free", 0, 1, 4)]}, cycles="power-of-two"))

    assert (result.status, result.lots) == ("optimal", close([1]))
    assert "There is no setup cost at make" in result.warnings[0]


def cart(limits=(), **stage):
    """A cart of one wheel. With equal cycles T the wheel has no stock, and the cost is 360 / T + 10 T."""
    products = [one_stage("cart", 300, 1, 20, **stage), one_stage("wheel", 60, 0.5)]
    return {"products": products, "bom": [{"parent": "cart", "component": "wheel"}], "limits": list(limits)}


@pytest.mark.parametrize(
    ("document", "cycle", "purchases"),
    [
        (cart(limits=[{"name": "lean", "measure": "stock", "max": 38}]), 3.8, 0),
        (cart(limits=[{"name": "lean", "measure": "stock", "max": 41}], min_lot=80), 4.1, 0),
        (cart(max_stock=90), 4.5, 0),
        (cart(unit_value=10, price_breaks=[[170, 8]]), 8.5, 160),
    ],
)
def test_the_step_suits_limits_stores_and_price_breaks(document, cycle, purchases):
    for method in ("auto", "milp"):
        result = lotwise.solve(lotwise.read(document), method)
        assert (result.status, result.cost) == ("optimal", close(360 / cycle + 10 * cycle + purchases)), method
        assert "proven for its step" in result.summary(), method

    assert lotwise.solve_model(lotwise.build_model(lotwise.read(document))).lots == close([20 * cycle] * 2)


def test_a_verdict_and_a_sweep_say_that_they_are_for_some_steps():
    problem = lotwise.read(cart(limits=[{"name": "lean", "measure": "stock", "max": 39}], min_lot=80))

    assert lotwise.solve(problem).summary().startswith("Infeasible on the steps that were tried")
    assert "for that step" in lotwise.sweep(problem, "lean", [50])["message"][0]


@pytest.mark.parametrize("method", ["auto", "milp", "milp-priced"])
@pytest.mark.parametrize("seed", range(6))
def test_free_setups_need_no_max_cycle(seed, method):
    document = small(seed, cycles=["whole", "power-of-two"][seed % 2], rules=False)
    stages, links = truth.structure(document)
    for source, consumer, _ in links:
        if consumer and (seed < 3 or random.Random(str(source)).random() < 0.5):
            stages[source]["setup_cost"] = 0
    result = lotwise.solve(lotwise.read(document | {"defaults": {}}), method, gap=0)
    wide = lotwise.solve(lotwise.read(document | {"defaults": {"max_cycle": 64}}), "milp")

    assert (result.status, result.cost) == ("optimal", close(wide.cost))


@pytest.mark.parametrize(
    ("stage", "lot", "rounded", "is_warned"),
    [
        ({"unit_value": 10, "price_breaks": [[210, 7]], "lot_step": 100}, 220, 300, False),
        ({"max_cycle": 4, "lot_step": 50}, 80, 50, False),
        ({"shelf_life": 4, "lot_step": 500}, 80, 500, True),
    ],
)
def test_a_rounded_lot_keeps_its_price_and_its_bounds_or_says_so(stage, lot, rounded, is_warned):
    result = lotwise.solve(lotwise.read(cart(**stage), cycle_step=1, cycles="whole"))

    assert (result.lots[0], result.stages["rounded_lot"][0]) == (lot, rounded)
    assert any("rounded_lot of cart" in warning for warning in result.warnings) == is_warned


def test_todays_lots_need_not_be_on_the_grid_but_others_must():
    today = lotwise.evaluate(lotwise.read("example:bikes"))

    assert (today.status, "not on the grid of cycles" in today.warnings[-1]) == ("feasible", True)
    assert lotwise.evaluate(lotwise.read("example:bikes"), today.lots).status == "infeasible"


def test_a_sweep_takes_steps_with_their_units(cli):
    points = cli("sweep", "example:bikes", "--vary", "cycle_step", "--values", "2 days,1 week", "--json").json["points"]
    weekly = cli("solve", "example:bikes", "--cycle-step", "1 week", "--json").json

    assert [(point["value"], point["cost"]) for point in points[1:]] == [(weekly["cycle_step"], close(weekly["cost"]))]


@pytest.mark.parametrize("room", [1, 1.001])
def test_limits_that_leave_one_narrow_range_of_steps_are_met(room):
    limits = [
        {"name": "lean", "measure": "stock", "max": 37.3 * room},
        {"name": "rare", "measure": "setups", "max": 2 / 3.73},
    ]
    result = lotwise.solve(lotwise.read(cart(limits=limits)))

    assert (result.status, result.lots) == ("optimal", close([74.6 * room] * 2, 1e-5))
