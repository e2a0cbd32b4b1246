import math
from fractions import Fraction

import oracle
from hypothesis import assume, given
from hypothesis import strategies as st
from makers import RATIOS

from lotwise.system.numbers import exact
from lotwise.system.plant.pairs import Coupling, Grid
from lotwise.system.problem.ratios import parse_rule, ratio_set

grids = st.builds(
    lambda least, more, units_per_step: Grid(least, least + more, units_per_step),
    *map(st.integers, (1, 0, 1), (30, 70, 12)),
)


@given(st.sampled_from(RATIOS), grids, grids)
def test_the_progressions_hold_each_allowed_pair_once(rule, own, successor):
    assume(math.gcd(own.units_per_step, successor.units_per_step) == 1)
    ratios = ratio_set(parse_rule(rule))
    cycles = {
        (k, n): (k * own.units_per_step, n * successor.units_per_step)
        for k in own.steps().tolist()
        for n in successor.steps().tolist()
    }
    expected = [pair for pair, (mine, theirs) in cycles.items() if oracle.ratio_allowed(rule, Fraction(theirs, mine))]
    coupling = Coupling(ratios, own, successor)
    assert sorted(map(tuple, coupling.pairs().T.tolist())) == expected
    assert sorted(tuple(pair) for part in coupling.pairs_in_parts(17) for pair in part.T.tolist()) == expected
    assert coupling.count_pairs() == len(expected)
    assert [pair for pair, both in cycles.items() if ratios.allows(*both)] == expected


def test_decimals_and_thirds_are_exact():
    assert [exact(0.1), exact(0.1 + 0.2), exact(1 / 3), exact(8.6)] == [
        Fraction(1, 10),
        Fraction(3, 10),
        Fraction(1, 3),
        Fraction(43, 5),
    ]
