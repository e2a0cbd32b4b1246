"""The paper's Section 6, its tables, and its special cases."""

import math

import numpy as np
import oracle
import pytest
from makers import changed, close, feasible_tree, line
from scipy.linalg import toeplitz

import lotwise
from lotwise.solvers.trees.bounds.theorems import Line
from lotwise.system.plant.building import build_plant


def symbols(document):
    product = document["products"][0]
    stages, demand = product["stages"], product["demand"]
    B = [(1 / demand - 1 / stage["rate"]) / 2 for stage in stages] + [0]
    return demand, [stage["setup_cost"] for stage in stages], [stage["holding_cost"] for stage in stages], B


def g(C1, C2, B, next_B, x, K):
    """Equation (17) as printed, less the misprint."""
    sign, D = np.where(K <= 1, 1, -1), 2 * (next_B - B)
    return C1 / x + x * C2 * sign * (B - K * next_B + D * np.minimum(1, K) * (D * sign > 0))


def continuous_optimum(document, straightened=()):
    """Recursion (52) on a fine geometric grid. At the stages in `straightened`, G of (53) takes the place of g.

    Both are C1 / x plus x times a slope that depends on K alone, and each diagonal of the grid has one K.
    """
    demand, C1, C2, B = symbols(document)
    x = np.geomspace(0.3, 30000, 1400)
    f, K = C1[-1] / x + C2[-1] * B[-2] * x, np.array([x[0] / x, x / x[0]])  # the first column and the first row
    for i in reversed(range(len(C1) - 1)):
        slope = g(0, C2[i], B[i], B[i + 1], 1, K)
        if i in straightened:
            slope = C2[i] * (B[i] + K * (max(2 * (B[i + 1] - B[i]), 0) - B[i + 1]))
        f = C1[i] / x + (x[:, None] * toeplitz(*slope) + f).min(axis=1)
    return demand * f.min()


@pytest.mark.parametrize("seed", range(60))
def test_the_chain_of_bounds(seed):
    problem = lotwise.read(line(seed, stages=1 + seed % 7, lots=900, rising=True))
    found = lotwise.bounds(problem)
    chain = [found.theorem5, found.theorem3, found.relaxation, lotwise.solve(problem).cost, found.upper]
    assert (np.diff(chain) >= -1e-9 * chain[-1]).all()
    assert found.upper == close(lotwise.evaluate(problem, found.upper_lots).cost)


@pytest.mark.parametrize("seed", range(40))
def test_the_relaxation_bounds_every_tree(seed):
    document = feasible_tree(seed)
    found, optimum = lotwise.bounds(lotwise.read(document)), oracle.optimum(document)
    assert found.relaxation <= optimum * (1 + 1e-9)
    assert found.upper == close(optimum)  # these grids are coarse already


def test_theorem_4_and_the_corollary():
    verdicts = set()
    for seed in range(30):
        document = changed(line(seed, stages=4 + seed % 2, rising=True), lot_step=0.001, max_lot=None)
        problem = lotwise.read(document)
        found, levels = lotwise.bounds(problem), Line(build_plant(problem)).levels
        straightened = [n - 1 for n, level in levels.items() if not level.level]
        assert found.theorem3 == close(continuous_optimum(document, straightened), 2e-5)
        assert found.relaxation == close(continuous_optimum(document), 2e-5)
        verdicts.add(found.corollary)
        if found.corollary:
            (demand, C1, C2, B), lots = symbols(document), [*found.theorem4_lots, found.theorem4_lots[-1]]
            policy = sum(g(C1[i], C2[i], B[i], B[i + 1], lots[i], lots[i + 1] / lots[i]) for i in range(len(C1)))
            assert found.theorem3 == close(found.relaxation) == demand * policy
    assert verdicts == {True, False}


@pytest.mark.parametrize("seed", range(15))
def test_the_crowston_wagner_williams_form_of_note_3(seed):
    document = line(seed, lots=12, rising=True)
    stages = document["products"][0]["stages"]
    for stage, rate in zip(stages, sorted((stage["rate"] for stage in stages), reverse=True), strict=True):
        stage["rate"] = rate
    demand, C1, C2, B = symbols(document)
    echelon, lots, f = np.diff([0, *C2]), range(20, 241, 20), None
    for i in reversed(range(len(stages))):
        f = {x: C1[i] / x + x * echelon[i] * B[i] + (min(f[z] for z in lots if x % z == 0) if f else 0) for x in lots}
    problem = lotwise.read(document, system="Crowston-Wagner-Williams")
    assert lotwise.solve(problem).cost == close(demand * min(f.values()))
    assert lotwise.bounds(problem).theorem5 == close(2 * demand * np.sqrt(C1 * echelon * B[:-1]).sum())


def test_one_stage_gives_the_epq_cost():
    document = changed(line(1, stages=1), lot_step=0.001, max_lot=None)
    demand, (setup,), (holding,), (B, _) = symbols(document)
    found = lotwise.bounds(lotwise.read(document))
    assert [found.theorem5, found.theorem3, found.relaxation] == close(
        [2 * demand * math.sqrt(setup * holding * B)] * 3
    )


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"setup_cost": 0}, "setup cost is zero"),
        ({"holding_cost": 1}, "does not rise"),
        ({"rate": 10}, "rate is not above"),
    ],
)
def test_a_failed_assumption_gives_a_reason_and_no_number(fields, reason):
    found = lotwise.bounds(lotwise.read(changed(line(0, rising=True), **fields), demand=10))
    assert (found.theorem3, found.theorem5, found.theorem4_lots) == (None, None, None)
    assert reason in found.reasons["theorem3"]


def test_bounds_of_an_assembly_and_under_limits(cli):
    assembly, plant = (cli("bounds", f"example:{name}", "--json").json for name in ("assembly", "plant"))
    assert assembly["theorem5"] is None
    assert "assembly" in assembly["reasons"]["theorem5"]
    assert plant["upper"] is None
    assert "limit" in plant["reasons"]["upper"]


def test_the_papers_tables(cli):
    entries = cli("paper", "--json").json["entries"]
    assert [(e["example"], e["symbol"], round(e["computed"], 2)) for e in entries if not e["agrees"]] == [
        (2, "E(2)", 70.85)
    ]
    assert [round(e["computed"], 2) for e in entries] == [
        36.29,
        36.65,
        37.77,
        55.65,
        64.09,
        69.78,
        70.85,
        71.79,
        96.46,
        103.14,
    ]
    assert all(entry["computed_lots"] == entry["printed_lots"] for entry in entries)
    assert "71.1526" in cli("paper").out


@pytest.mark.parametrize(
    ("system", "ratio", "start"),
    [
        ("thomas", "integer", "input-ready"),
        ("schussel", "nested", "lot-complete"),
        ("taha-skeith", "nested", "lot-complete"),
        ("crowston-wagner-williams", "nested", "earliest"),
        ("klapka", "integer", "earliest"),
    ],
)
def test_the_named_systems(system, ratio, start):
    document = line(5)
    expected = oracle.optimum(changed(document, ratio=ratio, start=start))
    assert lotwise.solve(lotwise.read(document, system=system)).cost == close(expected)


def test_strecks_split(cli):
    assert (
        round(cli("solve", "example:klapka-1", "--system", "streck", "--split", "s2", "--json").json["cost"], 2)
        == 55.65
    )
    for words in (["streck"], ["streck", "--split", "s5"], ["streck", "--split", "x"], ["thomas", "--ratio", "any"]):
        assert cli("solve", "example:klapka-1", "--system", *words).code == 2
